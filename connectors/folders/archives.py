"""Zip and tar archives. Their files are read into memory, and nothing is written."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from gql.connectors.errors import SourceError
from gql.connectors.folders.selection import MOST_FILES
from gql.connectors.text.decoding import require_room_for_text

MOST_NESTED = 3
MOST_FOLDERS = 32
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    NotImplementedError,
    RecursionError,
)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(data: bytes) -> bool:
    return data[257:262] == b"ustar" and b"\0" in data[:512]


@dataclass
class Member:
    size: int
    content: Callable[[], bytes]


def _guarded(place: str, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except _DAMAGE as error:
        raise SourceError(f"{place}: the archive is damaged or cut short ({error})") from None


def _zip_members(data: bytes, place: str) -> list[tuple[str, Member]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if any(info.flag_bits & 1 for info in archive.infolist()):
        raise SourceError(f"{place}: the archive needs a password. Unpack it.")

    def content(info: zipfile.ZipInfo) -> bytes:
        with archive.open(info) as file:  # A size that is given bounds each step of unpacking.
            return b"".join(iter(partial(file.read, 1 << 24), b""))

    return [
        (info.filename, Member(info.file_size, partial(content, info)))
        for info in archive.infolist()
    ]


def _tar_members(data: bytes, place: str) -> list[tuple[str, Member]]:
    archive, found = tarfile.TarFile(fileobj=io.BytesIO(data)), list[tuple[str, Member]]()

    def content(info: tarfile.TarInfo) -> bytes:
        file = archive.extractfile(info) if info.isfile() else None
        if file is None:
            raise SourceError(f"{place}: {info.name} is a link or a device. Unpack the archive.")
        return file.read()

    while len(found) <= MOST_FILES and (info := archive.next()) is not None:
        size = 0 if info.isdir() else info.size if info.isfile() else 1
        found.append((info.name, Member(size, partial(content, info))))
    # Python takes a header that is cut short for the end.
    if len(found) <= MOST_FILES and (
        len(data) <= archive.offset or data[archive.offset : archive.offset + 512].strip(b"\0")
    ):
        raise tarfile.ReadError("it ends early")
    return found


def members_of(data: bytes, place: str) -> dict[str, Member]:
    """The files that are not empty, by their names."""
    listed = _guarded(place, lambda: (_zip_members if is_zip(data) else _tar_members)(data, place))
    if len(listed) > MOST_FILES:
        raise SourceError(f"{place}: the limit is {MOST_FILES:,} files")
    members = {}
    for name, member in listed:
        parts = [part for part in PurePosixPath(name.replace("\\", "/")).parts if part.strip("/.")]
        if len(parts) > MOST_FOLDERS:
            raise SourceError(f"{place}: the limit is {MOST_FOLDERS} folders within each other")
        if member.size > 0 and parts:
            if (path := "/".join(parts)) in members:
                raise SourceError(f"{place}: the archive holds {path} twice. Unpack it.")
            members[path] = Member(
                member.size, partial(_guarded, f"{place}/{path}", member.content)
            )
    return members


@dataclass
class Unpacked:
    """All that one graph has taken out of archives, so that nesting does not multiply the limit."""

    size: int = 0

    def add(self, size: int, place: str) -> None:
        self.size += size
        require_room_for_text(self.size, place)
