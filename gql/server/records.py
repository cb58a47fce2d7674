"""Encodes a result's rows as RECORD messages, a column at a time where there are many."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.texts import Texts, to_arrow
from gql.executor.operators import cells
from gql.results.chunks import Chunk
from gql.results.result import Result
from gql.results.values import ResultColumn, Stored
from gql.server.messages import END_OF_MESSAGE, MOST_IN_A_CHUNK, Tag, chunked
from gql.server.packstream import list_header, pack
from gql.server.values import Encoding

# Fewer rows are encoded one by one sooner than Arrow is called.
_ROWS_IN_A_PAGE, _LEAST_FOR_ARROW = 8192, 500
_FIXED = {"integer": (0xCB, ">i8"), "float": (0xC1, ">f8")}
_LONG_STRING = 0xD2


class Page(NamedTuple):
    """Messages end to end, and the offset of each, with the end last."""

    data: bytes
    offsets: Any

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    def split(self, count: int) -> tuple[bytes, "Page"]:
        """The first messages, and a page of the others."""
        count = min(count, self.size)
        return self.data[self.offsets[0] : self.offsets[count]], Page(
            self.data, self.offsets[count:]
        )


def _binary(texts: Texts) -> Any:
    import pyarrow as pa

    return texts.arrow().view(pa.large_binary())


def _of_bytes(items: list[bytes]) -> Any:
    offsets = np.cumsum([0, *map(len, items)], dtype=np.int64)
    return _binary(Texts(offsets, np.frombuffer(b"".join(items), np.uint8)))


def _numbers(values: Any, layout: str, marker: int | None = None) -> Any:
    """Each number in this layout, after the marker if there is one."""
    data = values.astype(layout).view(np.uint8).reshape(len(values), -1)
    if marker is not None:
        data = np.column_stack([np.full(len(values), marker, np.uint8), data])
    return _binary(Texts(np.arange(len(values) + 1) * data.shape[1], data.ravel()))


def _joined(*parts: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    arrays = (pa.scalar(p, pa.large_binary()) if type(p) is bytes else p for p in (*parts, b""))
    return pc.binary_join_element_wise(*arrays)


def _encoded(column: ResultColumn, rows: slice, encoding: Encoding) -> Any:
    """An Arrow array with the bytes of each value. Equal values are encoded once."""
    import pyarrow as pa

    if not isinstance(column, Stored):
        return _of_bytes([pack(value, encoding.converted) for value in column.listed(rows)])
    part = cells.compact(column.part(rows))
    if part.kind in _FIXED and len(part.values):
        marker, layout = _FIXED[part.kind]
        known = _numbers(part.values, layout, marker)
    elif part.kind == "string" and len(part.values) and _is_utf8(part.values):
        sizes = _numbers(np.diff(part.values.offsets), ">u4", _LONG_STRING)
        known = _joined(sizes, _binary(part.values))
    else:
        known = _of_bytes([pack(value, encoding.converted) for value in part.each_value()])
    return pa.concat_arrays([_of_bytes([pack(None)]), known]).take(to_arrow(part.codes))


def _is_utf8(texts: Texts) -> bool:
    """Python's strings may hold lone surrogates, which no client would take."""
    try:
        texts.data.tobytes().decode()
    except UnicodeError:
        return False
    return True


def _page_of(messages: list[bytes]) -> Page:
    return Page(b"".join(messages), list(accumulate(map(len, messages), initial=0)))


def _page(chunk: Chunk, rows: slice, encoding: Encoding) -> Page:
    start = bytes([0xB1, Tag.RECORD])
    if rows.stop - rows.start < _LEAST_FOR_ARROW:
        listed = zip(*(column.listed(rows) for column in chunk.columns), strict=True)
        return _page_of([chunked(start + pack(row, encoding.converted)) for row in listed])
    columns = [_encoded(column, rows, encoding) for column in chunk.columns]
    bodies = _joined(start + list_header(len(columns)), *columns)
    sizes = np.diff(Texts.of_arrow(bodies).offsets)
    if sizes.max() > MOST_IN_A_CHUNK:
        return _page_of(list(map(chunked, bodies.to_pylist())))
    messages = Texts.of_arrow(_joined(_numbers(sizes, ">u2"), bodies, END_OF_MESSAGE))
    return Page(messages.data.tobytes(), messages.offsets)


def pages_of(result: Result, encoding: Encoding) -> Iterator[Page]:
    """A stream's statement runs on as these are read."""
    for chunk in result.chunks.read():
        for first in range(0, chunk.size, _ROWS_IN_A_PAGE):
            yield _page(chunk, slice(first, min(first + _ROWS_IN_A_PAGE, chunk.size)), encoding)
