"""PackStream, the encoding of Bolt's values."""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from gql.server.limits import ProtocolError

_INTEGERS = {0xC8: ">b", 0xC9: ">h", 0xCA: ">i", 0xCB: ">q"}
_CONSTANTS = {0xC0: None, 0xC2: False, 0xC3: True}
# For each kind with a size, the marker that holds a size below 16, and the first of the others.
_STRING, _LIST, _MAP, _BYTES = (0x80, 0xD0), (0x90, 0xD4), (0xA0, 0xD8), (None, 0xCC)
_FLOAT, _STRUCTURE = 0xC1, 0xB0


class Structure(NamedTuple):
    """A message, or a value such as a node or a date."""

    tag: int
    fields: tuple[Any, ...] = ()


def _header(kind: tuple[int | None, int], size: int) -> bytes:
    tiny, first = kind
    if size < 16 and tiny is not None:
        return bytes([tiny + size])
    step = 0 if size < 1 << 8 else 1 if size < 1 << 16 else 2
    return bytes([first + step]) + size.to_bytes(1 << step)


def list_header(size: int) -> bytes:
    return _header(_LIST, size)


def _integer(value: int) -> bytes:
    """One past 64 bits becomes a float."""
    if -16 <= value < 128:
        return bytes([value & 0xFF])
    for step in range(4):
        if -(1 << (8 << step) - 1) <= value < 1 << (8 << step) - 1:
            return bytes([0xC8 + step]) + value.to_bytes(1 << step, signed=True)
    if value.bit_length() > 1023:
        return pack(float("inf") if value > 0 else float("-inf"))
    return pack(float(value))


def pack(value: Any, convert: Callable[[Any], Any] | None = None) -> bytes:
    """`convert` turns any other value into one that PackStream has."""
    kind = type(value)
    if kind is str:
        data = value.encode(errors="replace")
        return _header(_STRING, len(data)) + data
    if kind is int:
        return _integer(value)
    if kind is float:
        return struct.pack(">Bd", _FLOAT, value)
    if value is None or kind is bool:
        return b"\xc0" if value is None else b"\xc3" if value else b"\xc2"
    if kind in (list, tuple):
        return _header(_LIST, len(value)) + b"".join([pack(item, convert) for item in value])
    if kind is dict:
        entries = [pack(key) + pack(item, convert) for key, item in value.items()]
        return _header(_MAP, len(value)) + b"".join(entries)
    if kind is Structure:
        fields = [pack(each, convert) for each in value.fields]
        return bytes([_STRUCTURE + len(fields), value.tag]) + b"".join(fields)
    if kind is bytes:
        return _header(_BYTES, len(value)) + value
    if convert is None:
        raise TypeError(f"PackStream has no {kind.__name__}")
    return pack(convert(value), convert)


class Unpacker:
    """Reads values one after another. Whatever is wrong with the data is a `ProtocolError`."""

    def __init__(self, data: bytes, most_depth: int, start: int = 0) -> None:
        self._data, self._at, self._most_depth = data, start, most_depth

    def _take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise ProtocolError("a message ends in the middle of a value")
        return self._data[start : self._at]

    def _size(self, marker: int, kind: tuple[int | None, int]) -> int | None:
        """None if the marker is of another kind."""
        tiny, first = kind
        if marker & 0xF0 == tiny:
            return marker & 0x0F
        if not first <= marker <= first + 2:
            return None
        size = int.from_bytes(self._take(1 << marker - first))
        if size > len(self._data) - self._at:
            raise ProtocolError("a value claims to be longer than its message")
        return size

    def _key(self) -> str:
        if type(key := self.value(self._most_depth)) is not str:
            raise ProtocolError("the keys of a map must be strings")
        return key

    def value(self, depth: int = 0) -> Any:
        (marker,) = self._take(1)
        if marker < 0x80 or marker >= 0xF0:
            return marker if marker < 0x80 else marker - 0x100
        if marker in _CONSTANTS:
            return _CONSTANTS[marker]
        if layout := (">d" if marker == _FLOAT else _INTEGERS.get(marker)):
            return struct.unpack(layout, self._take(struct.calcsize(layout)))[0]
        if (size := self._size(marker, _STRING)) is not None:
            try:
                return self._take(size).decode()
            except UnicodeError:
                raise ProtocolError("a string is not in UTF-8") from None
        if (size := self._size(marker, _BYTES)) is not None:
            return self._take(size)
        if depth >= self._most_depth:
            raise ProtocolError(f"values are nested past the limit of {self._most_depth}")
        if (size := self._size(marker, _LIST)) is not None:
            return [self.value(depth + 1) for _ in range(size)]
        if (size := self._size(marker, _MAP)) is not None:
            return {self._key(): self.value(depth + 1) for _ in range(size)}
        if marker & 0xF0 != _STRUCTURE:
            raise ProtocolError(f"no value starts with the byte {marker:#x}")
        (tag,) = self._take(1)
        return Structure(tag, tuple(self.value(depth + 1) for _ in range(marker & 0x0F)))

    def whole(self) -> Any:
        """The one value that is left."""
        found = self.value()
        if self._at < len(self._data):
            raise ProtocolError("a message goes on after its end")
        return found
