"""The snapshot file: a JSON header and aligned arrays, each part under a checksum."""

import json
import mmap
import os
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedRandom, BufferedReader
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from gql.connectors.errors import SourceError, Unreachable

MAGIC = b"\x89GQL\r\n\x1a\n"
VERSION = 2
TEMPORARY_SUFFIX = ".partial"
# After the magic: the version, the header's length, and the header's checksum.
_PREAMBLE = struct.Struct("<8sQQQ")
_ALIGNMENT, _HEADER_ROOM = 64, 1 << 23
_DTYPES = {"|u1", "|b1", "<u2", "<i4", "<i8", "<f8"}


class Damaged(SourceError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path}: the snapshot is damaged ({cause}). Save it again from its source."
        )


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def _header(content: dict[str, Any], entries: list[Any], room: int = 0) -> bytes:
    """With its preamble. It is padded to `room` bytes, or else to the alignment."""
    header = json.dumps({"content": content, "arrays": entries}).encode()
    size = _PREAMBLE.size + len(header)
    header += b" " * (max(room - size, 0) or _padding(size))
    return _PREAMBLE.pack(MAGIC, VERSION, len(header), xxhash.xxh3_64_intdigest(header)) + header


@contextmanager
def _replacing(path: Path, durable: bool) -> Iterator[BufferedRandom]:
    """A file beside its place that is moved in whole, so a reader never sees a part.

    Unless `durable`, it does not wait for the disk: after a power cut it may fail its checksums.
    """
    temporary = path.with_name(f".{path.name}.{os.urandom(6).hex()}{TEMPORARY_SUFFIX}")
    try:
        with open(temporary, "x+b", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise Unreachable(f"{path}: cannot write the snapshot: {error.strerror}") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def write(path: Path, content: dict[str, Any], arrays: list[NDArray[Any]], durable: bool) -> None:
    entries, offset = [], 0
    arrays = [np.ascontiguousarray(array) for array in arrays]
    for array in arrays:
        entries.append([array.dtype.str, len(array), offset, xxhash.xxh3_64_intdigest(array.data)])
        offset += array.nbytes + _padding(array.nbytes)
    with _replacing(path, durable) as file:
        file.write(_header(content, entries))
        for array in arrays:
            file.write(array.data)
            file.write(bytes(_padding(array.nbytes)))


class Reserved:
    """An array of a `GrowingFile`, which is written from its start to its end."""

    def __init__(self, file: BufferedRandom, offset: int, dtype: Any, length: int) -> None:
        self._file, self._offset, self._checksum = file, offset, xxhash.xxh3_64()
        self.array: Any = np.broadcast_to(np.zeros(1, dtype), length)
        """Stands in for it. It has the type and the length, but none of the values."""
        self.filled = 0

    def append(self, values: NDArray[Any]) -> None:
        values = np.ascontiguousarray(values, self.array.dtype)
        self._file.seek(_HEADER_ROOM + self._offset + self.filled * values.itemsize)
        self._file.write(values.data)
        self._checksum.update(values.data)
        self.filled += len(values)

    def read(self, first: int, end: int) -> NDArray[Any]:
        values = np.empty(end - first, self.array.dtype)
        self._file.seek(_HEADER_ROOM + self._offset + first * values.itemsize)
        self._file.readinto(values.view(np.uint8).data)
        return values

    @property
    def entry(self) -> list[Any]:
        assert self.filled == len(self.array)
        return [self.array.dtype.str, self.filled, self._offset, self._checksum.intdigest()]


class GrowingFile:
    """Takes arrays piece by piece, and its header last."""

    def __init__(self, file: BufferedRandom) -> None:
        self._file, self._size, self._reserved = file, 0, dict[int, Reserved]()

    def reserve(self, dtype: Any, length: int) -> Reserved:
        reserved = Reserved(self._file, self._size, dtype, length)
        self._size += reserved.array.nbytes + _padding(reserved.array.nbytes)
        self._reserved[id(reserved.array)] = reserved
        return reserved

    def finish(self, content: dict[str, Any], arrays: list[NDArray[Any]]) -> None:
        """`arrays` may be stand-ins for reserved ones."""
        entries = []
        for array in arrays:
            if not (reserved := self._reserved.get(id(array))):
                reserved = self.reserve(array.dtype, len(array))
                reserved.append(array)
            entries.append(reserved.entry)
        if len(header := _header(content, entries, _HEADER_ROOM)) > _HEADER_ROOM:
            raise SourceError(f"the graph's names and notices take over {_HEADER_ROOM:,} bytes")
        self._file.truncate(_HEADER_ROOM + self._size)
        self._file.seek(0)
        self._file.write(header)


@contextmanager
def growing(path: Path, durable: bool) -> Iterator[GrowingFile]:
    with _replacing(path, durable) as file:
        yield GrowingFile(file)


def _bytes_of(file: BufferedReader, size: int) -> memoryview:
    """Windows can neither replace nor remove a file while any process maps it, so there it is read."""
    if sys.platform != "win32":
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    room = np.empty(size + _ALIGNMENT, np.uint8)
    aligned = room[_padding(room.ctypes.data) :][:size].data
    return aligned[: file.readinto(aligned)].toreadonly()


def read(path: Path, verify: bool = True) -> tuple[dict[str, Any], list[NDArray[Any]]]:
    """The header's content and the read-only arrays. Only to `verify` their checksums reads them."""
    with path.open("rb") as file:
        if (size := os.fstat(file.fileno()).st_size) < _PREAMBLE.size:
            raise Damaged(path, "it is cut short")
        stored = _bytes_of(file, size)
    magic, version, length, checksum = _PREAMBLE.unpack_from(stored)
    if magic != MAGIC or version == 0:
        raise Damaged(path, "its first bytes are wrong")
    if version > VERSION:
        raise SourceError(
            f"{path}: the snapshot has format version {version}, and this gql reads up to"
            f" {VERSION}. Upgrade gql, or save it again from its source."
        )
    start = _PREAMBLE.size + length
    header = bytes(stored[_PREAMBLE.size : min(start, len(stored))])
    if xxhash.xxh3_64_intdigest(header) != checksum:
        raise Damaged(path, "its header fails its checksum")
    parsed, arrays = json.loads(header), []
    for dtype, count, offset, checksum in parsed["arrays"]:
        if dtype not in _DTYPES or min(count, offset) < 0 or (start + offset) % _ALIGNMENT:
            raise Damaged(path, "its header is wrong")
        if start + offset + count * np.dtype(dtype).itemsize > len(stored):
            raise Damaged(path, "it is cut short")
        arrays.append(np.frombuffer(stored, dtype, count, start + offset))
        if verify and xxhash.xxh3_64_intdigest(arrays[-1].data) != checksum:
            raise Damaged(path, "an array fails its checksum")
    return parsed["content"], arrays
