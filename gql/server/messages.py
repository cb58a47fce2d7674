"""Bolt's messages: their tags, their chunks, and their fields in each version."""

from enum import IntEnum
from typing import Any, NamedTuple

from gql.server.limits import ProtocolError
from gql.server.packstream import Structure, Unpacker, pack

MOST_IN_A_CHUNK = 0xFFFF
END_OF_MESSAGE = b"\0\0"


class Tag(IntEnum):
    HELLO = 0x01
    GOODBYE = 0x02
    RESET = 0x0F
    RUN = 0x10
    BEGIN = 0x11
    COMMIT = 0x12
    ROLLBACK = 0x13
    DISCARD = 0x2F
    PULL = 0x3F
    TELEMETRY = 0x54
    ROUTE = 0x66
    LOGON = 0x6A
    LOGOFF = 0x6B
    SUCCESS = 0x70
    RECORD = 0x71
    IGNORED = 0x7E
    FAILURE = 0x7F


_FIELDS: dict[int, tuple[type, ...]] = {
    **dict.fromkeys(
        [Tag.GOODBYE, Tag.RESET, Tag.COMMIT, Tag.ROLLBACK, Tag.LOGOFF, Tag.IGNORED], ()
    ),
    **dict.fromkeys([Tag.HELLO, Tag.LOGON, Tag.BEGIN, Tag.PULL, Tag.DISCARD], (dict,)),
    **dict.fromkeys([Tag.SUCCESS, Tag.FAILURE], (dict,)),
    Tag.RUN: (str, dict, dict),
    Tag.ROUTE: (dict, list, dict),
    Tag.TELEMETRY: (int,),
}


class BoltVersion(NamedTuple):
    major: int
    minor: int

    @property
    def has_logon(self) -> bool:
        """Before, the credentials came with HELLO."""
        return self >= (5, 1)


def chunked(data: bytes) -> bytes:
    """A message as it is sent."""
    chunks = (data[at : at + MOST_IN_A_CHUNK] for at in range(0, len(data), MOST_IN_A_CHUNK))
    return b"".join([len(chunk).to_bytes(2) + chunk for chunk in chunks]) + END_OF_MESSAGE


def message(tag: Tag, *fields: Any) -> bytes:
    return chunked(pack(Structure(tag, fields)))


def success(**metadata: Any) -> bytes:
    return message(Tag.SUCCESS, metadata)


IGNORED = message(Tag.IGNORED)


def tag_of(data: bytes) -> Tag:
    if len(data) < 2 or data[0] & 0xF0 != 0xB0 or data[1] not in _FIELDS:
        raise ProtocolError("this is no message of Bolt's")
    return Tag(data[1])


def fields_of(data: bytes, most_depth: int) -> tuple[Any, ...]:
    """Those of a message, checked for their number and their types."""
    tag, fields = tag_of(data), Unpacker(data, most_depth).whole().fields
    if tuple(map(type, fields)) != _FIELDS[tag]:
        raise ProtocolError(f"{tag.name} has the wrong fields")
    return tuple(fields)


def text_of(run: bytes) -> str:
    """A RUN's statement. Its parameters, which may be long, are not read."""
    if type(text := Unpacker(run, 0, start=2).value()) is not str:
        raise ProtocolError("RUN has the wrong fields")
    return text


def entry(given: dict[str, Any], key: str, kind: type, default: Any = None) -> Any:
    """An entry of a message's map, which may be missing or null."""
    if (value := given.get(key)) is None:
        return default
    if type(value) is not kind:
        raise ProtocolError(f"{key} has a value of the wrong type")
    return value
