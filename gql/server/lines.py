"""A stream of bytes to a peer, over TCP or inside a WebSocket, and the messages in it."""

import asyncio
from collections.abc import Callable
from http import HTTPStatus

from websockets.frames import Frame, Opcode
from websockets.http11 import Request
from websockets.protocol import State
from websockets.server import ServerProtocol

from gql.server.limits import ProtocolError

_READ_BYTES = 1 << 18
# A frame also holds the headers of its message's chunks.
_FRAME_OVERHEAD = 1.01


class Line:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer, self._unread = reader, writer, bytearray()

    async def _received(self) -> bytes:
        """Raises EOFError once the peer has left."""
        if not (data := await self._reader.read(_READ_BYTES)):
            raise EOFError
        return data

    async def some(self) -> bytes:
        """Whatever has arrived."""
        data, self._unread = bytes(self._unread), bytearray()
        return data or await self._received()

    async def peek(self, size: int) -> bytes:
        while len(self._unread) < size:
            self._unread += await self._received()
        return bytes(self._unread[:size])

    async def exactly(self, size: int) -> bytes:
        data = await self.peek(size)
        del self._unread[:size]
        return data

    async def message(self, most_bytes: Callable[[], int]) -> bytes:
        """The next one, without the headers of its chunks."""
        data = bytearray()
        while (size := int.from_bytes(await self.exactly(2))) or not data:
            if len(data) + size > most_bytes():
                raise ProtocolError(f"a message passes the limit of {most_bytes():,} bytes")
            data += await self.exactly(size)
        return bytes(data)

    def send(self, data: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(data)

    async def drain(self) -> None:
        """Wait while the peer is behind with reading."""
        await self._writer.drain()

    def address(self, side: str) -> str:
        """`side` is peername or sockname."""
        host, port, *_ = self._writer.get_extra_info(side) or ("?", 0)
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def close(self) -> None:
        self._writer.close()

    def abort(self) -> None:
        """Close it without waiting for the peer to read what was sent."""
        self._writer.transport.abort()


class WebSocketLine(Line):
    def __init__(self, line: Line, most_bytes: int) -> None:
        super().__init__(line._reader, line._writer)
        self._tcp, self._protocol = line, ServerProtocol(max_size=int(most_bytes * _FRAME_OVERHEAD))
        self.allowance: int | None = None
        """How many more bytes may arrive. A frame is held whole, so this bounds those of strangers."""

    def _flush(self) -> None:
        if data := b"".join(self._protocol.data_to_send()):
            self._tcp.send(data)

    async def _events(self) -> list[Request | Frame]:
        if self._protocol.state in (State.CLOSING, State.CLOSED) or self._protocol.handshake_exc:
            raise EOFError
        data = await self._tcp.some()
        if self.allowance is not None:
            self.allowance -= len(data)
            if self.allowance < 0:
                raise ProtocolError("the client sent too much before logging in")
        self._protocol.receive_data(data)
        self._flush()
        await self._tcp.drain()
        return [
            each for each in self._protocol.events_received() if isinstance(each, Request | Frame)
        ]

    async def accept(self, allows: Callable[[str], bool]) -> None:
        """Answer the request to open it. `allows` judges the origin of a web page."""
        while not (events := await self._events()):
            continue
        # No frame may come before the answer.
        if not isinstance(request := events[0], Request) or events[1:] or self._protocol.parser_exc:
            raise ProtocolError("the request to open a WebSocket is malformed")
        if refused := [each for each in request.headers.get_all("Origin") if not allows(each)]:
            reason = f"pages from {refused[0]:.100} may not connect. See --allow-origin."
            self._protocol.send_response(self._protocol.reject(HTTPStatus.FORBIDDEN, reason))
            self._flush()
            raise ProtocolError(reason)
        self._protocol.send_response(self._protocol.accept(request))
        self._flush()
        if self._protocol.state is not State.OPEN:
            raise EOFError

    async def _received(self) -> bytes:
        while True:
            frames = [each for each in await self._events() if isinstance(each, Frame)]
            if data := b"".join(f.data for f in frames if f.opcode in (Opcode.BINARY, Opcode.CONT)):
                return data

    def send(self, data: bytes) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_binary(data)
            self._flush()

    def close(self) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_close()
            self._flush()
        super().close()
