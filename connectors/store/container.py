"""The snapshot file: a JSON header and aligned arrays, each part under a checksum."""

import json
import mmap
import os
import struct
import sys
from io import BufferedReader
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
_ALIGNMENT = 64
_DTYPES = {"|u1", "|b1", "<u2", "<i4", "<i8", "<f8"}


class Damaged(SourceError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path}: the snapshot is damaged ({cause}). Save it again from its source."
        )


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def write(path: Path, content: dict[str, Any], arrays: list[NDArray[Any]], durable: bool) -> None:
    """Write the file beside its place and move it in whole, so a reader never sees a part.

    Unless `durable`, it does not wait for the disk: after a power cut it may fail its checksums.
    """
    entries, offset = [], 0
    arrays = [np.ascontiguousarray(array) for array in arrays]
    for array in arrays:
        entries.append([array.dtype.str, len(array), offset, xxhash.xxh3_64_intdigest(array.data)])
        offset += array.nbytes + _padding(array.nbytes)
    header = json.dumps({"content": content, "arrays": entries}).encode()
    header += b" " * _padding(_PREAMBLE.size + len(header))
    temporary = path.with_name(f".{path.name}.{os.urandom(6).hex()}{TEMPORARY_SUFFIX}")
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(
                _PREAMBLE.pack(MAGIC, VERSION, len(header), xxhash.xxh3_64_intdigest(header))
            )
            file.write(header)
            for array in arrays:
                file.write(array.data)
                file.write(bytes(_padding(array.nbytes)))
            file.flush()
            if durable:
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise Unreachable(f"{path}: cannot write the snapshot: {error.strerror}") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def _bytes_of(file: BufferedReader, size: int) -> memoryview:
    """Windows can neither replace nor remove a file while any process maps it, so there it is read."""
    if sys.platform != "win32":
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    room = np.empty(size + _ALIGNMENT, np.uint8)
    aligned = room[_padding(room.ctypes.data) :][:size].data
    return aligned[: file.readinto(aligned)].toreadonly()


def read(path: Path) -> tuple[dict[str, Any], list[NDArray[Any]]]:
    """The header's content and the read-only arrays, once every checksum has been verified."""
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
        if xxhash.xxh3_64_intdigest(arrays[-1].data) != checksum:
            raise Damaged(path, "an array fails its checksum")
    return parsed["content"], arrays
