"""Agrees on a version of Bolt, with a client or with Neo4j."""

from collections.abc import Collection, Iterable

from gql.server.limits import ProtocolError
from gql.server.lines import Line
from gql.server.messages import BoltVersion

MAGIC, MANIFEST, NO_VERSION = b"\x60\x60\xb0\x17", b"\0\0\x01\xff", bytes(4)
# There is no 5.5.
SPOKEN = frozenset([BoltVersion(4, 4), *(BoltVersion(5, m) for m in (0, 1, 2, 3, 4, 6, 7, 8))])
RELAYED = SPOKEN | {BoltVersion(6, 0)}
"""6.0 only adds vectors, which pass through."""
_PROPOSALS, _LONGEST_VARINT, _MOST_RANGES = 4, 10, 256


def _in_range(proposal: bytes) -> set[BoltVersion]:
    _, lower, minor, major = proposal
    return {BoltVersion(major, each) for each in range(max(minor - lower, 0), minor + 1)}


def _ranges(versions: Iterable[BoltVersion]) -> list[bytes]:
    """The newest first."""
    ranges: list[list[int]] = []
    for major, minor in sorted(versions, reverse=True):
        if ranges and ranges[-1][3] == major and ranges[-1][2] - ranges[-1][1] == minor + 1:
            ranges[-1][1] += 1
        else:
            ranges.append([0, 0, minor, major])
    return list(map(bytes, ranges))


def _as_bytes(version: BoltVersion) -> bytes:
    return bytes([0, 0, version.minor, version.major])


async def _varint(line: Line) -> int:
    number = 0
    for place in range(_LONGEST_VARINT):
        (byte,) = await line.exactly(1)
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return number
    raise ProtocolError("a number in the handshake is too long")


class ClientHandshake:
    """A client proposes versions, or asks for a manifest of the server's and chooses from that."""

    def __init__(self, line: Line, proposals: list[bytes]) -> None:
        self._line, self._proposals = line, proposals

    @classmethod
    async def begun(cls, line: Line) -> "ClientHandshake":
        if await line.exactly(len(MAGIC)) != MAGIC:
            raise ProtocolError("the client does not speak Bolt")
        return cls(line, [await line.exactly(4) for _ in range(_PROPOSALS)])

    def possible(self, versions: Collection[BoltVersion]) -> set[BoltVersion]:
        """Those that the client has named. If it has named none of them, it may still have any."""
        named = set[BoltVersion]().union(*map(_in_range, self._proposals)).intersection(versions)
        return named or (set(versions) if MANIFEST in self._proposals else set())

    async def agree_on(self, versions: Collection[BoltVersion]) -> BoltVersion:
        for proposal in self._proposals:
            if proposal == MANIFEST and versions:
                ranges = _ranges(versions)
                self._line.send(MANIFEST + bytes([len(ranges)]) + b"".join(ranges) + b"\0")
                *_, minor, major = await self._line.exactly(4)
                await _varint(self._line)
                if (chosen := BoltVersion(major, minor)) not in versions:
                    raise ProtocolError("the client chose a version of Bolt that was not offered")
                return chosen
            if common := _in_range(proposal).intersection(versions):
                self._line.send(_as_bytes(max(common)))
                return max(common)
        self._line.send(NO_VERSION)
        raise ProtocolError("the client has no version of Bolt from 4.4 to 5.8")


async def agree_with_both(client: ClientHandshake, server: Line) -> BoltVersion:
    """One version for the client and for Neo4j, so that messages can pass unchanged."""
    proposals = [MANIFEST, *_ranges(client.possible(SPOKEN))]
    server.send(MAGIC + b"".join(proposals[:_PROPOSALS]).ljust(4 * _PROPOSALS, b"\0"))
    if (answer := await server.exactly(4)) != MANIFEST:
        return await client.agree_on(_in_range(answer) & SPOKEN)
    offered = set[BoltVersion]()
    for _ in range(min(await _varint(server), _MOST_RANGES)):
        offered |= _in_range(await server.exactly(4))
    await _varint(server)
    version = await client.agree_on(offered & RELAYED)
    server.send(_as_bytes(version) + b"\0")
    return version
