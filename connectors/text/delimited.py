"""Reads the rows of a delimited file: by Arrow if they are tidy, otherwise one at a time."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pyarrow as pa
from pyarrow import csv as arrow_csv

from gql.connectors.errors import SourceError
from gql.connectors.text.dialect import SPACES, Dialect, Row, split_rows
from gql.connectors.text.names import is_export

_ROWS_AT_A_TIME = 1 << 16


@dataclass
class RawTable:
    """Named Arrow columns whose roles are not known yet. `locate` names a row for a message."""

    place: str
    names: list[str] | None
    columns: list[Any]
    locate: Callable[[int], str]
    delimiter: str | None = None
    """None unless the columns are text whose types must be inferred."""


def _offset_of_line(data: bytes, line: int) -> int:
    offset = 0
    for _ in range(line - 1):
        offset = data.find(b"\n", offset) + 1
        if offset == 0:
            return len(data)
    return offset


def _is_tidy(data: bytes, start: int, dialect: Dialect) -> bool:
    """Whether Arrow, which knows no comments and no padding around quotes, would read it right."""

    def has(text: bytes) -> bool:
        return data.find(text, start) >= 0

    if dialect.padded and is_export(dialect.names or []):
        return False  # A database's values are not trimmed later.
    if any(has(mark) and has(b"\n" + mark) for mark in (b"#", b"%", b"`")):
        return False
    # Looking for one byte is several times quicker than looking for a word.
    header = (dialect.names[0] + dialect.delimiter).encode() if dialect.names else b""
    if header and has(header[:1]) and has(b"\n" + header):
        return False
    if dialect.delimiter == SPACES:
        # Runs of spaces make too many fields, which Arrow refuses by itself.
        return not has(b"\t") and not has(b'"')
    if has(b'"'):
        padded = rb'(?:^|[\n%s]) +"' % re.escape(dialect.delimiter.encode())
        return data.count(b'"', start) % 2 == 0 and not (has(b' "') and re.search(padded, data))
    return True


def _read_tidy(data: bytes, start: int, dialect: Dialect) -> list[Any] | None:
    names = [str(column) for column in range(dialect.width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=dialect.delimiter, newlines_in_values=b'"' in data),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def _rows(data: bytes, start: int, dialect: Dialect, place: str) -> Iterator[Row]:
    stream = io.BytesIO(data)
    stream.seek(start)
    lines = io.TextIOWrapper(stream, "utf-8", newline="\n")
    for line, cells in split_rows(lines, dialect.delimiter, place, dialect.first_line):
        commented = cells[0].startswith(("#", "%"))
        if commented and (dialect.numeric_start or len(cells) != dialect.width):
            continue
        if cells == dialect.names and cells[0] != cells[-1]:
            continue  # Files joined end to end repeat their header.
        if len(cells) != dialect.width:
            unnamed = dialect.names and not any(dialect.names[len(cells) :])
            if any(cells[dialect.width :]) or (len(cells) < dialect.width and not unnamed):
                raise SourceError(
                    f"{place}, line {line}: expected {dialect.width} fields but found {len(cells)}:"
                    f" {dialect.delimiter.join(cells)[:80]!r}"
                )
            cells = (cells + [""] * dialect.width)[: dialect.width]
        yield line, cells


def read_rows(data: bytes, dialect: Dialect, place: str) -> RawTable:
    """Every column as text. A row of bare separators may stay, with all its cells empty."""
    start = _offset_of_line(data, dialect.first_line)
    columns = _read_tidy(data, start, dialect) if _is_tidy(data, start, dialect) else None
    if columns is None:
        chunks: list[list[Any]] = [[] for _ in range(dialect.width)]
        rows = _rows(data, start, dialect, place)
        while some := [cells for _, cells in islice(rows, _ROWS_AT_A_TIME)]:
            for chunk, cells in zip(chunks, zip(*some, strict=True), strict=True):
                chunk.append(pa.array(cells, pa.string()))
        columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]

    def locate(row: int) -> str:
        line, _ = next(islice(_rows(data, start, dialect, place), row, None), (row + 1, None))
        return f"{place}, line {line}"

    return RawTable(place, dialect.names, columns, locate, dialect.delimiter)
