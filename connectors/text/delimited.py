"""Reads the rows of a delimited file: by Arrow if they are tidy, otherwise one at a time."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from gql.connectors.errors import Notify, SourceError
from gql.connectors.tables.names import is_export
from gql.connectors.tables.raw import RawTable
from gql.connectors.text import quotes
from gql.connectors.text.dialect import Dialect
from gql.connectors.text.rows import COMMENT_MARKS, SPACES, Row, cells_of, is_number, split_rows

_ROWS_AT_A_TIME = 1 << 16


def _offset_of_line(data: bytes, line: int) -> int:
    ends: Any = []
    for size in (1 << 16, len(data)):
        if len(ends) < line - 1:
            ends = np.flatnonzero(np.frombuffer(data, np.uint8)[:size] == ord("\n"))
    return 0 if line == 1 else int(ends[line - 2]) + 1 if len(ends) >= line - 1 else len(data)


@dataclass(frozen=True)
class _Body:
    """The rows below a header."""

    data: bytes
    start: int
    dialect: Dialect
    place: str
    by_lines: bool = False

    def has(self, text: bytes) -> bool:
        return self.data.find(text, self.start) >= 0

    @property
    def _marks_may_be_ids(self) -> bool:
        dialect = self.dialect
        return bool(dialect.names) and not dialect.numeric_start and dialect.width > 1

    def _is_tidy(self) -> bool:
        """Whether Arrow, which knows no comments and no padding around quotes, would read it right."""
        data, dialect, has = self.data, self.dialect, self.has
        if dialect.padded and is_export(dialect.names or []):
            return False  # A database's values are not trimmed later.
        ids = self._marks_may_be_ids and dialect.delimiter != SPACES
        # A comment has the wrong number of fields, which Arrow refuses by itself.
        for mark in (b"`",) if ids and not has(b'"') else (b"#", b"%", b"`"):
            if has(mark) and (has(b"\n" + mark) or data.startswith(mark, self.start)):
                return False
        # Looking for one byte is several times quicker than looking for a word.
        header = (dialect.names[0] + dialect.delimiter).encode() if dialect.names else b""
        if header and has(header[:1]) and has(b"\n" + header):
            return False
        if dialect.delimiter == SPACES and has(b"\t"):
            return False
        if self.by_lines or not has(b'"'):
            return True  # Runs of spaces make too many fields.
        mark = re.escape(dialect.delimiter.encode())
        before = rb"[\n ] " if dialect.delimiter == SPACES else rb"(?:^|[\n%s]) ++" % mark
        padded = has(b' "') and re.search(before + b'"', data)
        return data.count(b'"', self.start) % 2 == 0 and not padded

    def _read_tidy(self) -> list[Any] | None:
        names = [str(column) for column in range(self.dialect.width)]
        quoted = not self.by_lines and self.has(b'"')
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.data).slice(self.start)),
                arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
                arrow_csv.ParseOptions(
                    delimiter=self.dialect.delimiter,
                    quote_char=quoted and '"',
                    newlines_in_values=quoted,
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = table.columns
        return list(map(quotes.without_enclosing_quotes, columns) if self.by_lines else columns)

    def _may_end_a_quote(self, comment: str) -> bool:
        return self.by_lines and comment.count('"') % 2 == 1

    def _is_data(self, comment: str) -> bool:
        if self._may_end_a_quote(comment):
            return True
        cells = cells_of(comment, self.dialect.delimiter) if self._marks_may_be_ids else []
        return len(cells) == self.dialect.width and bool(cells[0].strip("#%`"))

    def rows(self, commented_out: list[int] | None = None) -> Iterator[Row]:
        dialect, stream = self.dialect, io.BytesIO(self.data)
        stream.seek(self.start)
        lines = io.TextIOWrapper(stream, "utf-8", newline="\n")
        for line, cells in split_rows(
            lines, dialect.delimiter, self.place, dialect.first_line, self.by_lines, self._is_data
        ):
            fits = len(cells) == dialect.width
            commented = cells[0].startswith(COMMENT_MARKS) and (dialect.numeric_start or not fits)
            if commented and not self._may_end_a_quote("".join(cells)):
                like_a_row = fits and any(map(is_number, cells))
                # Among numbers, #7 is a row that was commented out, and #tag an id.
                if not (like_a_row and dialect.names and cells[0][1:2].isalpha()):
                    if like_a_row and commented_out is not None:
                        commented_out.append(line)
                    continue
            if cells == dialect.names and cells[0] != cells[-1] and not is_number(cells[0]):
                continue  # Files joined end to end repeat their header.
            if not fits:
                unnamed = dialect.names and not any(dialect.names[len(cells) :])
                if any(cells[dialect.width :]) or (len(cells) < dialect.width and not unnamed):
                    raise SourceError(
                        f"{self.place}, line {line}: expected {dialect.width} fields but found"
                        f" {len(cells)}: {dialect.delimiter.join(cells)[:80]!r}"
                        + ". For lists of neighbours, say --read-as adjacency"
                        * (not dialect.names)
                    )
                cells = (cells + [""] * dialect.width)[: dialect.width]
            yield line, cells

    def line_of(self, row: int) -> int:
        return next(islice(self.rows(), row, None), (row + 1, None))[0]

    def locate(self, row: int, count: int) -> str:
        one_a_line = self.data.rstrip(b"\n").count(b"\n", self.start) + 1 == count
        line = self.dialect.first_line + row if one_a_line else self.line_of(row)
        return f"{self.place}, line {line}"

    def table(self, notify: Notify) -> RawTable:
        columns, skipped = self._read_tidy() if self._is_tidy() else None, list[int]()
        if columns is None:
            chunks: list[list[Any]] = [[] for _ in range(self.dialect.width)]
            rows = self.rows(skipped)
            while some := [cells for _, cells in islice(rows, _ROWS_AT_A_TIME)]:
                for chunk, cells in zip(chunks, zip(*some, strict=True), strict=True):
                    chunk.append(pa.array(cells, pa.string()))
            columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
        if skipped:
            notify(
                f"{self.place}, line {skipped[0]}: skipped as a comment, though it looks like a row"
                + f", and {len(skipped) - 1:,} more" * (len(skipped) > 1)
            )
        columns = _without_bare_separators(columns)
        count, dialect = len(columns[0]), self.dialect
        return RawTable(
            self.place,
            dialect.names,
            columns,
            lambda row: self.locate(row, count),
            dialect.delimiter,
        )


def _without_bare_separators(columns: list[Any]) -> list[Any]:
    import pyarrow.compute as pc

    filled = None
    for column in columns:
        if filled is None and pc.min(pc.binary_length(column)).as_py() != 0:
            return columns
        own = pc.binary_length(pc.utf8_trim_whitespace(column)).cast(pa.bool_())
        filled = own if filled is None else pc.or_(filled, own)
        if pc.all(filled).as_py():
            return columns
    return [column.filter(filled) for column in columns]


def read_rows(data: bytes, dialect: Dialect, place: str, notify: Notify) -> RawTable:
    """Every column as text."""
    body = _Body(data, _offset_of_line(data, dialect.first_line), dialect, place)
    if not body.has(b'"'):
        return body.table(notify)
    if dialect.delimiter == "\t":
        with suppress(SourceError):  # If every line is a whole row, no quote joins two.
            return replace(body, by_lines=True).table(notify)
    table = body.table(notify)
    if (row := quotes.swallowing_row(table.columns, dialect.delimiter)) is not None:
        line = body.line_of(row)
        if quotes.closes_in_mid_field(data[_offset_of_line(data, line) :], dialect.delimiter):
            raise SourceError(
                f"{place}, line {line}: a stray quote takes in the rows below. Double or remove it."
            )
        notify(f"{place}, line {line}: a quoted field holds what look like further rows")
    return table
