"""Stands between gql and a test's server on loopback, to count what passes and to cause faults."""

import socket
import threading
from contextlib import suppress

_SYNTAX_ERROR = b"Neo.ClientError.Statement.SyntaxError"
_FORBIDDEN = b"Neo.ClientError.Security.Forbidden".ljust(len(_SYNTAX_ERROR))


class Relay:
    """What gql sends is held up if it has `trigger`, until `on_trigger` says what becomes of it."""

    def __init__(self, port):
        self.trigger, self.on_trigger = None, lambda: "hang"
        self.sent, self._answers, self._refusing = [], [], False
        self._port, self._sockets = port, [socket.create_server(("127.0.0.1", 0))]
        self.uri = f"bolt://127.0.0.1:{self._sockets[0].getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def bytes_for(self, action):
        """How many the server sends meanwhile."""
        before = sum(self._answers)
        action()
        return sum(self._answers) - before

    def times_sent(self, text):
        return sum(data.count(text) for data in self.sent)

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._sockets[0].accept()[0]
                server = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += (client, server)
                for end in (client, server):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._ask, args=(client, server), daemon=True).start()
                threading.Thread(target=self._answer, args=(server, client), daemon=True).start()

    def _ask(self, client, server):
        with suppress(OSError):
            while data := client.recv(1 << 16):
                self.sent.append(data)
                trigger = self.trigger
                fate = self.on_trigger() if trigger and trigger in data else None
                if fate == "hang":
                    return
                if fate == "drop":
                    break
                if fate == "forbid":
                    # Community has no roles, so another of its errors is given that code.
                    data, self._refusing = data.replace(trigger, b"?" * len(trigger)), True
                server.sendall(data)
        shut(client, server)

    def _answer(self, server, client):
        with suppress(OSError):
            while data := server.recv(1 << 16):
                self._answers.append(len(data))
                client.sendall(data.replace(_SYNTAX_ERROR, _FORBIDDEN) if self._refusing else data)

    def close(self):
        shut(*self._sockets)


def shut(*sockets):
    for each in sockets:
        with suppress(OSError), each:
            each.shutdown(socket.SHUT_RDWR)
