"""A server that stops answering, behind a relay on loopback."""

import socket
import threading
from contextlib import suppress

import pytest

import gql
from tests.support import command, count, quietly, rows

WEIGHED = "MATCH ()-[r]->() WHERE r.w > 1 RETURN count(*)"


class Relay:
    """Passes bytes on, until a query holds `trigger`. Then it calls `on_hang` and passes none."""

    def __init__(self, uri):
        self.trigger, self.on_hang = None, lambda: None
        self._port = int(uri.rpartition(":")[2])
        self._sockets = [socket.create_server(("127.0.0.1", 0))]
        self.uri = f"bolt://127.0.0.1:{self._sockets[0].getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = (
                    self._sockets[0].accept()[0],
                    socket.create_connection(("127.0.0.1", self._port)),
                )
                self._sockets += ends
                for way in (ends, ends[::-1]):
                    threading.Thread(target=self._pump, args=way, daemon=True).start()

    def _pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if self.trigger and self.trigger in data:
                    self.on_hang()
                    return
                sink.sendall(data)

    def close(self):
        for each in self._sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def relay(server, cypher, cache_dir):
    cypher("CREATE (a)-[:R {w: 1}]->(b)-[:R {w: 2}]->(c)-[:R {w: 3}]->(a)")
    opened = Relay(server.uri)
    yield opened
    opened.close()


@pytest.mark.parametrize("trigger", [b"RETURN 1", b"type(x)"])
def test_a_read_timeout_bounds_the_first_read(server, relay, trigger):
    relay.trigger = trigger
    with pytest.raises(gql.OperationalError, match=r"took more than 1 s \(--read-timeout\)"):
        quietly(relay.uri, auth=server.auth, read_timeout=1)
    done = command(WEIGHED, "-g", relay.uri, "--read-timeout", 1, NEO4J_PASSWORD=server.auth[1])
    assert done.returncode == 1 and done.stderr.endswith("(--read-timeout)\n")


@pytest.mark.parametrize("trigger", [b"RETURN 1", b"type(x)", b"AS value"])
def test_a_cancel_ends_any_read_and_the_connection_lives_on(server, cypher, relay, trigger):
    with quietly(relay.uri, auth=server.auth) as connection:
        cypher("CREATE ()-[:R {w: 4}]->()")
        relay.trigger, relay.on_hang = trigger, connection.cancel
        with pytest.raises(gql.OperationalError, match="cancelled"):
            connection.execute(WEIGHED)
        relay.trigger = None
        assert count(connection, WEIGHED) == 3


def test_reading_a_property_shows_in_the_profile_and_not_in_the_limit(server, relay, monkeypatch):
    from gql.connectors.neo.reading import DatabaseReader

    def slow_read(*arguments, read=DatabaseReader.property):
        threading.Event().wait(1.5)
        return read(*arguments)

    monkeypatch.setattr(DatabaseReader, "property", slow_read)
    with quietly(relay.uri, auth=server.auth, timeout=1.4) as connection:
        lines = {line.item: line for line in rows(connection, f"PROFILE {WEIGHED}")}
    assert lines["loading"].seconds >= 1.5 and lines["count"].detail == "2"
