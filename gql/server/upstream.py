"""A client's own connection to Neo4j. Its answers pass on unchanged, in the order of the requests."""

import asyncio
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from gql.errors import InterfaceError
from gql.server.lines import Line
from gql.server.messages import Tag, fields_of

_BOLT_PORT, _SUMMARY_DEPTH = 7687, 400
# In a message's first chunk, after its size and the marker of a structure.
_PLACE_OF_THE_TAG = 3


class Neo4jAddress(NamedTuple):
    host: str
    port: int
    is_routed: bool
    encryption: ssl.SSLContext | None

    @classmethod
    def of(cls, uri: str) -> "Neo4jAddress":
        try:
            parts = urlsplit(uri)
            host, port = parts.hostname or "localhost", parts.port or _BOLT_PORT
        except ValueError:
            raise InterfaceError(
                "-g is not a Neo4j address, such as neo4j://localhost:7687"
            ) from None
        scheme, _, security = parts.scheme.partition("+")
        if scheme not in ("neo4j", "bolt") or security not in ("", "s", "ssc"):
            raise InterfaceError(f"{parts.scheme}:// is not an address that gql opens")
        if "@" in parts.netloc:
            raise InterfaceError(
                "each client brings its own credentials, so the address takes none"
            )
        context = ssl.create_default_context() if security else None
        if context and security == "ssc":
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return cls(host, port, scheme == "neo4j", context)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    async def connected(self) -> Line:
        return Line(*await asyncio.open_connection(self.host, self.port, ssl=self.encryption))


class Summary(NamedTuple):
    """The message that ends the answer to a request."""

    tag: int
    data: bytes
    """As it was sent."""

    @property
    def metadata(self) -> dict[str, Any]:
        body, at = b"", 0
        while size := int.from_bytes(self.data[at : at + 2]):
            body, at = body + self.data[at + 2 : at + 2 + size], at + 2 + size
        return {} if self.tag == Tag.IGNORED else dict(*fields_of(body, _SUMMARY_DEPTH))

    @property
    def code(self) -> str:
        """That of a FAILURE."""
        metadata = self.metadata
        return str(metadata.get("neo4j_code") or metadata.get("code"))


class _Awaited(NamedTuple):
    on_summary: Callable[[Summary], None] | None
    is_passed_on: bool
    then: list[bytes]
    """gql's own replies to the requests that came next."""


class Upstream:
    def __init__(self, server: Line, client: Line) -> None:
        self._server, self._client = server, client
        self._awaited = deque[_Awaited]()

    @property
    def is_settled(self) -> bool:
        return not self._awaited

    async def pass_on(
        self, request: bytes, on_summary: Callable[[Summary], None] | None = None
    ) -> None:
        self._awaited.append(_Awaited(on_summary, True, []))
        self._server.send(request)
        await self._server.drain()

    def ask(self, request: bytes) -> "asyncio.Future[Summary]":
        """Send a request of gql's own, whose answer the client does not see."""
        answer = asyncio.get_running_loop().create_future()

        def keep(summary: Summary) -> None:
            if not answer.done():
                answer.set_result(summary)

        self._awaited.append(_Awaited(keep, False, []))
        self._server.send(request)
        return answer

    def reply(self, data: bytes) -> None:
        """Send a reply of gql's own, after those that Neo4j still owes."""
        if self._awaited:
            self._awaited[-1].then.append(data)
        else:
            self._client.send(data)

    def _deliver(self, data: bytearray) -> int:
        """Pass on the whole messages at the start of the data, and return their length."""
        out, size, at, start, sent = list[bytes](), len(data), 0, 0, 0
        while at + 2 <= size:
            length = data[at] << 8 | data[at + 1]
            at += 2 + length
            if length:
                continue
            # An empty message only keeps the line alive.
            if at - start > 2 and data[start + _PLACE_OF_THE_TAG] != Tag.RECORD and self._awaited:
                awaited = self._awaited.popleft()
                out += (
                    [bytes(data[sent:at]), *awaited.then] if awaited.is_passed_on else awaited.then
                )
                sent = at
                if awaited.on_summary:
                    awaited.on_summary(
                        Summary(data[start + _PLACE_OF_THE_TAG], bytes(data[start:at]))
                    )
            start = at
        if not self._awaited or self._awaited[0].is_passed_on:
            out.append(bytes(data[sent:start]))
        if joined := b"".join(out):
            self._client.send(joined)
        return start

    async def relay(self) -> None:
        """Until Neo4j hangs up."""
        data = bytearray()
        while True:
            data += await self._server.some()
            del data[: self._deliver(data)]
            await self._client.drain()
