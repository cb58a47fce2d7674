"""Reads Parquet and delimited text a piece at a time, for graphs that are not held whole."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from gql.connectors.errors import Notify, SourceError
from gql.connectors.folders.selection import is_named_for_nodes
from gql.connectors.formats.columnar import is_columnar, naming_damage
from gql.connectors.formats.detection import format_of
from gql.connectors.formats.document import Document
from gql.connectors.inputs import Input
from gql.connectors.options import ReadOptions
from gql.connectors.store.snapshot import is_snapshot
from gql.connectors.tables.raw import RawTable
from gql.connectors.text.decoding import as_utf8, decompressor, naming_bad_compression
from gql.connectors.text.delimited import read_rows
from gql.connectors.text.dialect import Dialect, find_dialect
from gql.connectors.text.quotes import with_doubled_quotes

_NO_TABLE = re.compile(rb"(?s)\s*%\s*bip|PK\x03|\xff\xfe|\xfe\xff|.{0,512}\0")
_BYTES_PER_ROW = 16


class NotInPieces(SourceError):
    """The file is not a plain list of edges or of nodes, in a form that can be cut."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path}: --partitioned reads lists of edges and of nodes, as Parquet or as delimited"
            " text that is not UTF-16"
        )


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _runs_of_lines(path: Path, size: int) -> Iterator[bytes]:
    """Whole lines that do not end inside a quote."""
    with path.open("rb") as file:
        packed, rest = decompressor(file.peek(10)[:10], file), b""
        while True:
            with naming_bad_compression(str(path), bool(packed)):
                more = (packed or file).read(size)
            rest += more
            if len(more) < size:
                break
            cut = rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1
            if rest.count(b'"', 0, cut) % 2:  # Leave the row whose quote is still open.
                opened = rest.rfind(b'"', 0, cut)
                earlier = rest.rfind(b"\n", 0, opened) + 1
                is_closed = rest.count(b'"', 0, earlier) % 2 == 0
                cut = earlier if is_closed and earlier else cut * (len(rest) > 4 * size)
            if cut:
                yield rest[:cut]
                rest = rest[cut:]
        if rest:
            yield rest


def _parquet_tables(path: Path, size: int) -> Iterator[RawTable]:
    from pyarrow import parquet

    with naming_damage(str(path)):
        # Arrow would otherwise keep all that it has read of the file.
        file, first = parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20), 0
        rows = size // max(_BYTES_PER_ROW, 8 * file.metadata.num_columns) + 1
        for batch in file.iter_batches(rows):
            batch.validate()
            yield RawTable.of_arrow(pa.table(batch), str(path), first)
            first += len(batch)


def raw_tables(
    item: Input,
    options: ReadOptions,
    notify: Notify,
    size: int,
    dialect_of: Callable[[bytes, str], Dialect] | None = None,
) -> Iterator[RawTable]:
    """The pieces of an input's files, each of about `size` bytes.

    `dialect_of` takes the first piece of text and its place, for a caller that knows other files.
    """
    dialect = None
    for path in item.paths:
        if is_parquet(path):
            yield from _parquet_tables(path, size)
            continue
        lines = 0
        for piece in _runs_of_lines(path, size):
            if not dialect and (
                _NO_TABLE.match(piece) or is_columnar(piece) or is_snapshot(path) or item.collection
            ):
                raise NotInPieces(path)
            place = f"{path} after line {lines:,}" if lines else str(path)
            text = with_doubled_quotes(as_utf8(piece, place, options.encoding, notify))
            likely = bool(item.for_nodes) or (item.for_nodes is None and is_named_for_nodes(place))
            other = not dialect and format_of(Document(text, place, options, notify), likely)
            if other and other.title != "KONECT":
                raise NotInPieces(path)
            if dialect:
                dialect = replace(dialect, first_line=1)
            elif dialect_of:
                dialect = dialect_of(text, place)
            else:
                dialect = find_dialect(text, place, likely, options, notify)
            yield read_rows(text, dialect, place, notify)
            lines += text.count(b"\n")
