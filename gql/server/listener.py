"""Accepts clients, keeps them within the limits, and ends in good order."""

import asyncio
import ipaddress
import socket
import ssl
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from gql.connection import Connection
from gql.errors import InterfaceError, OperationalError
from gql.server import statuses
from gql.server.before_neo4j import ProxyConversation
from gql.server.conversation import Conversation, Surroundings
from gql.server.copies import Copies
from gql.server.handshake import SPOKEN, ClientHandshake, agree_with_both
from gql.server.limits import Limits, ProtocolError
from gql.server.lines import Line, WebSocketLine
from gql.server.log import ServerLog
from gql.server.over_files import FileConversation
from gql.server.running import Workload
from gql.server.statuses import Failure
from gql.server.upstream import Neo4jAddress

_POLL_SECONDS, _CLOSING_SECONDS = 0.05, 2.0
_GONE = (EOFError, OSError)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Door:
    """Where the server listens, and whom it lets come as far as logging in."""

    host: str
    port: int
    encryption: ssl.SSLContext | None = None
    origins: Sequence[str] = ()
    password: str | None = field(default=None, repr=False)
    """For a graph from files."""
    limits: Limits = field(default_factory=Limits)


@dataclass(frozen=True)
class Neo4jBehind:
    address: Neo4jAddress
    copies: Copies


class Listener:
    def __init__(self, door: Door, graph: Connection | Neo4jBehind, log: ServerLog) -> None:
        self._door, self._graph, self._log = door, graph, log
        self._surroundings = Surroundings(door.limits, Workload(door.limits.connections), log)
        self._clients: dict[asyncio.Task[None], Conversation | None] = {}
        self._is_open = isinstance(graph, Connection) and door.password is None

    def _allows(self, origin: str) -> bool:
        """Any page may try a password. Without one, only those from this machine may connect."""
        named = [each.rstrip("/").lower() for each in self._door.origins]
        if origin.lower() in named or "*" in named or not (named or self._is_open):
            return True
        with suppress(ValueError):
            return is_loopback(urlsplit(origin).hostname or "")
        return False

    async def _opened(self, line: Line) -> Line:
        """The line that carries Bolt."""
        limits = self._door.limits
        if await line.peek(1) != b"G":  # Of GET.
            return line
        inner = WebSocketLine(line, limits.message_bytes)
        inner.allowance = 3 * limits.login_message_bytes
        await inner.accept(self._allows)
        return inner

    async def _conversation(self, line: Line, held: list[Line]) -> Conversation:
        handshake, graph = await ClientHandshake.begun(line), self._graph
        if isinstance(graph, Connection):
            version = await handshake.agree_on(SPOKEN)
            return FileConversation(line, version, self._surroundings, graph, self._door.password)
        try:
            held.append(server := await graph.address.connected())
        except OSError as error:
            failure = Failure(
                statuses.UNAVAILABLE, f"gql cannot reach Neo4j at {graph.address}: {error}"
            )
            version = await handshake.agree_on(SPOKEN)
            await line.message(lambda: self._door.limits.login_message_bytes)
            line.send(failure.message(version))
            raise failure from None
        version = await agree_with_both(handshake, server)
        return ProxyConversation(
            line, version, self._surroundings, server, graph.address, graph.copies
        )

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        limits, task, line = self._door.limits, asyncio.current_task(), Line(reader, writer)
        assert task
        client, held, deadline = (
            line.address("peername"),
            [line],
            time.monotonic() + limits.login_seconds,
        )
        if len(self._clients) >= limits.connections:
            self._log.note(f"{client} was refused: the limit is {limits.connections} connections")
            return line.abort()
        self._clients[task] = None
        try:
            # Python turns Nagle's algorithm off only for sockets that it has made itself.
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            async with asyncio.timeout(limits.login_seconds):
                if self._door.encryption:
                    await writer.start_tls(self._door.encryption)
                held[0] = await self._opened(line)
                conversation = self._clients[task] = await self._conversation(held[0], held)
            await conversation.hold(deadline)
        except TimeoutError:
            self._log.note(f"{client} was refused: no login within {limits.login_seconds:g} s")
        except (ProtocolError, Failure, ssl.SSLError) as error:
            self._log.note(f"{client} was refused: {error}")
        except (*_GONE, asyncio.CancelledError):
            pass
        except Exception as error:
            # Its message could hold a client's data.
            place = traceback.extract_tb(error.__traceback__)[-1]
            fault = f"{type(error).__name__} in {Path(place.filename).name}, line {place.lineno}"
            self._log.note(f"{client} was dropped for a fault in gql: {fault}")
        finally:
            del self._clients[task]
            for each in held:
                each.close()
                asyncio.get_running_loop().call_later(_CLOSING_SECONDS, each.abort)

    async def _wind_down(self) -> None:
        """Idle clients go at once, and the others as they finish or run out of time."""
        end = time.monotonic() + self._door.limits.shutdown_seconds
        while self._clients:
            for task, conversation in list(self._clients.items()):
                if not conversation or conversation.is_idle or time.monotonic() > end:
                    task.cancel()
            await asyncio.sleep(_POLL_SECONDS)

    def _socket(self) -> socket.socket:
        host, port = self._door.host, self._door.port
        try:
            # IPv4 comes first, as most clients take localhost for that.
            family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
            if self._is_open and not is_loopback(str(address[0])):
                raise InterfaceError(
                    f"to listen on {host}, set GQL_SERVE_PASSWORD. Without it, anybody could read all."
                )
            return socket.create_server(address[:2], family=family)
        except OSError as error:
            raise OperationalError(
                f"cannot listen on {host}:{port}: {error.strerror} (--listen)"
            ) from None

    async def serve(self, on_ready: Callable[[str], None], stop: asyncio.Event) -> None:
        """`on_ready` gets the address."""
        graph, workload = self._graph, self._surroundings.workload
        server = await asyncio.start_server(
            self._attend, sock=self._socket(), backlog=self._door.limits.connections
        )
        host, port, *_ = server.sockets[0].getsockname()
        free_one = graph.copies.close_one if isinstance(graph, Neo4jBehind) else lambda: False
        watching = asyncio.create_task(workload.watch_memory(free_one))
        on_ready(f"bolt://[{host}]:{port}" if ":" in host else f"bolt://{host}:{port}")
        await stop.wait()
        server.close()
        await self._wind_down()
        watching.cancel()
        workload.threads.shutdown(wait=False, cancel_futures=True)
