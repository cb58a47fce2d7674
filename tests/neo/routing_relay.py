"""Plays a cluster of a leader and three readers, on loopback ports in front of one real server.

Each member has its own start time, and shows only the transactions that came through it.
"""

import re
import socket
import struct
import threading
import time
from contextlib import suppress

from tests.neo.relay import shut

HANDSHAKE = b"\x60\x60\xb0\x17" + bytes([0, 4, 4, 5, 0, 0, 4, 4]) + bytes(8)
RUN, BEGIN = 0x10, 0x11
START_TIME = "attributes.StartTime.value"


def packed(value):
    """PackStream, for the few kinds of value in a routing table."""
    if isinstance(value, int):
        return b"\xcb" + struct.pack(">q", value)
    if isinstance(value, str):
        return b"\xd2" + struct.pack(">I", len(value.encode())) + value.encode()
    if isinstance(value, list):
        return b"\xd4" + bytes([len(value)]) + b"".join(map(packed, value))
    return b"\xd8" + bytes([len(value)]) + b"".join(packed(k) + packed(v) for k, v in value.items())


def first_text(message):
    """The string that a message starts with, and what follows that."""
    width = {0xD0: 1, 0xD1: 2, 0xD2: 4}.get(message[2], 0)
    size = int.from_bytes(message[3 : 3 + width]) if width else message[2] & 15
    return message[3 + width : 3 + width + size].decode(), message[3 + width + size :]


def messages(stream):
    message = b""
    while len(header := stream.read(2)) == 2:
        if size := int.from_bytes(header):
            message += stream.read(size)
        elif message:
            yield message
            message = b""


def chunked(message):
    chunks = (message[at : at + 65535] for at in range(0, len(message), 65535))
    return b"".join(len(chunk).to_bytes(2) + chunk for chunk in chunks) + b"\0\0"


class Member:
    def __init__(self, cluster, number):
        self.cluster, self.number = cluster, number
        self.listener, self.lines = socket.create_server(("127.0.0.1", 0)), []
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.queries, self.starts_shown = [], 0
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self.listener.accept()[0]
                if time.monotonic() < self.cluster.down_until:
                    shut(client)
                    continue
                server = socket.create_connection(("127.0.0.1", self.cluster.port))
                for end in (client, server):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.lines += [client, server]
                threading.Thread(target=self._ask, args=(client, server), daemon=True).start()

    def _own_query(self, text):
        self.starts_shown += START_TIME in text
        own = {line.getsockname()[1] for line in self.lines[1::2] if line.fileno() >= 0}
        addresses = [f"127.0.0.1:{port}" for port in own]
        return text.replace(START_TIME, f"{START_TIME} + {self.number}").replace(
            "status WHERE metaData",
            f"status, clientAddress WHERE clientAddress IN {addresses} AND metaData",
        )

    def _ask(self, client, server):
        with suppress(OSError), client.makefile("rb") as stream:
            stream.read(len(HANDSHAKE))
            server.sendall(HANDSHAKE)
            client.sendall(server.recv(4))
            threading.Thread(target=self._answer, args=(server, client), daemon=True).start()
            begun = b""
            for message in messages(stream):
                begun = message if message[1] == BEGIN else begun
                if message[1] == RUN:
                    text, rest = first_text(message)
                    marks = [m.decode() for m in re.findall(rb"FB:[\w+/=]+", rest + begun)]
                    self.queries.append((text, marks))
                    message, begun = message[:2] + packed(self._own_query(text)) + rest, b""
                server.sendall(chunked(message))
        # The server's side stays open, so that only a TERMINATE can end what runs there.
        shut(client)

    def _answer(self, server, client):
        with suppress(OSError), server.makefile("rb") as stream:
            for message in messages(stream):
                if message.startswith(b"\xb1\x70\xa1\x82rt"):
                    database = "system" if b"system" in message else "neo4j"
                    message = b"\xb1\x70" + packed({"rt": self.cluster.table(database)})
                client.sendall(chunked(message))


class RoutingRelay:
    def __init__(self, port):
        self.port, self.has_a_leader, self.down_until = port, True, 0.0
        self.members = [Member(self, number) for number in range(4)]
        self.leader, *self.readers = self.members
        self.uri = f"neo4j://{self.readers[0].address}"

    def table(self, database):
        readers = [each.address for each in self.readers]
        roles = {
            "READ": readers,
            "ROUTE": readers,
            "WRITE": [self.leader.address] * self.has_a_leader,
        }
        servers = [{"role": role, "addresses": own} for role, own in roles.items() if own]
        return {"ttl": 300, "db": database, "servers": servers}

    def times_sent(self, text):
        return sum(text.decode() in query for each in self.members for query, _ in each.queries)

    def fail_over(self, seconds):
        """All lines drop. After a while the members are back, and another one leads."""
        self.down_until = time.monotonic() + seconds
        self.leader, self.readers[2] = self.readers[2], self.leader
        for each in self.members:
            shut(*each.lines)

    def close(self):
        for each in self.members:
            shut(each.listener, *each.lines)
