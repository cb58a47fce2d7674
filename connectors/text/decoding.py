"""From a file's bytes to UTF-8 with plain line ends. Compression is known by its content."""

import codecs
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from gql.connectors.errors import Notify, SourceError
from gql.connectors.limits import require_memory

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CHUNK = 1 << 24
# Parsed columns take a few times the room of their text.
_MEMORY_PER_BYTE = 3
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_FOREIGN_RUN = re.compile(rb"[\x80-\xff]{4}")


def decompressor(head: bytes, stream: IO[bytes]) -> Any:
    if head.startswith(b"\xfd7zXZ\x00"):
        return lzma.open(stream)
    import pyarrow as pa

    known = (
        (rb"\x1f\x8b", "gzip"),
        (rb"BZh[1-9](1AY&SY|\x17rE8)", "bz2"),
        (rb"\x28\xb5\x2f\xfd", "zstd"),
    )
    codec = next((codec for magic, codec in known if re.match(magic, head)), None)
    return codec and pa.CompressedInputStream(stream, codec)


@contextmanager
def naming_bad_compression(place: str, is_compressed: bool = True) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if not is_compressed:
            raise
        raise SourceError(
            f"{place}: the compressed file is damaged or cut short ({error})"
        ) from None


def decompressed(data: bytes, place: str) -> bytes:
    stream = decompressor(data[:10], io.BytesIO(data))
    if stream is None:
        return data
    out = io.BytesIO()
    with naming_bad_compression(place):
        while chunk := stream.read(_CHUNK):
            out.write(chunk)
            require_room_for_text(out.tell(), place)
    return out.getvalue()


def require_room_for_text(size: int, place: str) -> None:
    require_memory(size * _MEMORY_PER_BYTE, place)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(data: bytes, place: str, line: int, notify: Notify) -> str:
    """Windows-1252 is the only guess, and only where nothing speaks against it."""
    advice = "Name its encoding with --encoding"
    if _FOREIGN_RUN.search(data):
        raise SourceError(f"{place}, line {line}: the text is not UTF-8. {advice}, such as gbk.")
    if _UTF8_LETTER.search(data):
        raise SourceError(
            f"{place}, line {line}: a byte is not UTF-8, though others are. {advice}."
        )
    notify(f"{place}: line {line} is not UTF-8, so the file is read as Windows-1252 (--encoding)")
    return "cp1252"


def as_utf8(data: bytes, place: str, encoding: str | None, notify: Notify) -> bytes:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding
    if not encoding and (encoding := _unmarked_utf16(data[:4096])):
        notify(f"{place}: read as {encoding.upper()} (--encoding)")
    try:
        if encoding or not data.isascii():
            try:
                text = data.decode(encoding or "utf-8")
            except UnicodeDecodeError as error:
                if encoding:
                    raise
                encoding = _guess_code_page(data, place, _line_at(data, error.start), notify)
                text = data.decode(encoding)
            # Files joined end to end leave marks inside.
            data = text.replace("\ufeff", "").encode()
    except LookupError:
        raise SourceError(f"--encoding {encoding} is not an encoding that Python knows") from None
    except UnicodeError as error:
        line = _line_at(data, getattr(error, "start", 0))
        raise SourceError(
            f"{place}, line {line}: the text is not {encoding}. Name its encoding with --encoding."
        ) from None
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
