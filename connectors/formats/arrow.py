"""Turns Arrow arrays into columns."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.columns import Column, narrow
from connectors.errors import SourceError
from connectors.texts import Texts
from connectors.values import from_python

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def _numpy(array: Any, dtype: Any) -> Any:
    """A view of an array without nulls. Arrow's own conversion would import pandas."""
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(
        array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize
    )


def _chunks(values: Any) -> list[Any]:
    return list(values.chunks) if isinstance(values, pa.ChunkedArray) else [values]


def _encode(values: Any) -> tuple[Any, Any]:
    """Codes, with 0 for null, and the distinct values."""
    chunks = _chunks(pc.dictionary_encode(values))
    distinct = chunks[-1].dictionary if chunks else pa.array([], values.type)
    indices = [c.indices.fill_null(-1) if c.null_count else c.indices for c in chunks]
    codes = [narrow(_numpy(part, np.int32) + 1, len(distinct)) for part in indices]
    return np.concatenate([np.zeros(0, np.uint8), *codes]), distinct


def _texts(strings: Any) -> Texts:
    if not len(strings):
        return Texts.of([])
    _, offsets, data = strings.cast(pa.large_string()).buffers()
    ends = np.frombuffer(offsets, np.int64, len(strings) + 1)
    return Texts(ends, np.frombuffer(data or b"", np.uint8, ends[-1]))


def arrow_strings(column: Column) -> Any:
    """The dictionary of a string column."""
    buffers = pa.py_buffer(column.values.offsets), pa.py_buffer(column.values.data)
    return pa.Array.from_buffers(pa.large_string(), len(column.values), [None, *buffers])


def string_column(values: Any, trim: bool = False) -> Column:
    """Text from a file, in which an empty cell is null."""
    codes, distinct = _encode(values)
    cleaned = pc.utf8_trim(distinct, " \t\xa0\x00") if trim else distinct
    lengths = pc.binary_length(cleaned)
    if len(distinct) and (not cleaned.equals(distinct) or pc.min(lengths).as_py() == 0):
        kept = pc.if_else(lengths.cast(pa.bool_()), cleaned, pa.nulls(len(cleaned), cleaned.type))
        recode, distinct = _encode(kept)
        codes = np.append(recode.dtype.type(0), recode)[codes]
    return Column("string", codes, _texts(distinct))


def integer_column(numbers: Any) -> Column:
    """Dense numbers are coded through a table, which is faster than hashing them."""
    if (
        len(numbers)
        and numbers.min() >= 0
        and (top := int(numbers.max())) < 4 * len(numbers) + 1000
    ):
        seen = np.zeros(top + 1, np.bool_)
        seen[numbers] = True
        return Column("integer", np.cumsum(seen, dtype=np.int32)[numbers], np.flatnonzero(seen))
    codes, distinct = _encode(pa.array(numbers, pa.int64()))
    return Column("integer", codes, _numpy(distinct, np.int64))


def _as_written_integers(values: Any) -> Any:
    """The numbers, if every text is the one way to write a whole number."""
    parts = []
    for chunk in _chunks(values):
        try:
            parts.append(_numpy(chunk.cast(pa.int64()), np.int64))
        except pa.ArrowInvalid:
            return None
        if chunk.null_count:
            return None
        if len(chunk):
            # Arrow also reads 007, -0 and 0x1F.
            offsets = np.frombuffer(chunk.buffers()[1], np.int32, len(chunk) + 1, 4 * chunk.offset)
            first = np.frombuffer(chunk.buffers()[2], np.uint8)[offsets[:-1]]
            if (first < ord("0")).any() or ((first == ord("0")) & (np.diff(offsets) > 1)).any():
                return None
    return np.concatenate([np.zeros(0, np.int64), *parts])


def _uncoded(numbers: Any) -> Column:
    return Column(
        "integer", np.arange(1, len(numbers) + 1, dtype=np.int32), numbers.astype(np.int64)
    )


def id_column(values: Any, is_text: bool, distinct: bool = True) -> Column:
    """Ids as written. They are kept as integers only where that loses nothing.

    Unless `distinct`, the column's values may repeat, which saves hashing them.
    """
    column_of = integer_column if distinct else _uncoded
    if is_text:
        numbers = _as_written_integers(values)
        if numbers is not None:
            return column_of(numbers)
        column = string_column(values, trim=True)
        numbers = _as_written_integers(arrow_strings(column).cast(pa.string()))
        return column if numbers is None else Column("integer", column.codes, numbers)
    if pa.types.is_signed_integer(values.type) and not values.null_count:
        width = f"i{values.type.bit_width // 8}"
        return column_of(
            np.concatenate([np.zeros(0, width), *(_numpy(c, width) for c in _chunks(values))])
        )
    column = typed_column(values)
    if column.kind == "float" and (column.values % 1 == 0).all():
        if np.abs(column.values).max(initial=0) >= 2**53:
            raise SourceError(
                "node ids are floats past 2^53, which have lost digits. Pass them as text."
            )
        return Column("integer", column.codes, column.values.astype(np.int64))
    return column


def typed_column(values: Any) -> Column:
    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        return typed_column(values.cast(kind.value_type))
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        codes, distinct = _encode(values.cast(pa.large_string()))
        return Column("string", codes, _texts(distinct))
    if types.is_floating(kind):
        codes, distinct = _encode(values.cast(pa.float64()))
        return Column("float", codes, _numpy(distinct, np.float64))
    if types.is_integer(kind) and kind != pa.uint64():
        codes, distinct = _encode(values.cast(pa.int64()))
        return Column("integer", codes, _numpy(distinct, np.int64))
    if types.is_timestamp(kind):
        codes, distinct = _encode(values.cast(pa.int64()))
        ticks, per_second = _numpy(distinct, np.int64), _PER_SECOND[kind.unit]
        micros = ticks // 1000 if kind.unit == "ns" else ticks * (10**6 // per_second)
        return Column("datetime", codes, micros)
    return Column.of([from_python(value) for value in values.to_pylist()])
