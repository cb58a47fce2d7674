"""Turns Arrow arrays into columns."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.columns import (
    FEW_VALUES,
    Column,
    coding_of,
    end_to_end,
    narrow,
    without_repeats,
)
from gql.connectors.errors import Notify, SourceError, unheard
from gql.connectors.formats import arrow_times
from gql.connectors.texts import Texts, to_arrow, to_numpy
from gql.connectors.values import EXACT_IN_A_FLOAT, from_python

_MOST_DECIMAL_DIGITS = 76
_PADDING = " \t\xa0\x00"
_IS_PADDING = np.isin(np.arange(256), list(_PADDING.encode()))
# If this share of a sample of this size differs, a column has tens of thousands of values.
_SAMPLE, _VARIED = 8192, 0.8


def chunks_of(values: Any) -> list[Any]:
    return list(values.chunks) if isinstance(values, pa.ChunkedArray) else [values]


def is_varied(values: Any) -> bool:
    """Whether a column has so many values that coding it would cost much and save little."""
    if len(values) <= FEW_VALUES:
        return False
    stride = len(values) // _SAMPLE
    sample = pa.concat_arrays(
        [c.take(to_arrow(np.arange(0, len(c), stride))) for c in chunks_of(values)]
    )
    sample = sample.drop_null()
    if pa.types.is_string(sample.type) or pa.types.is_large_string(sample.type):
        sample = sample.filter(pc.binary_length(sample).cast(pa.bool_()))
    return len(sample.unique()) > max(_VARIED * len(sample), _SAMPLE / 8)


def _encode(values: Any) -> tuple[Any, Any]:
    """Codes, with 0 for null, and the distinct values."""
    chunks = chunks_of(pc.dictionary_encode(values))
    distinct = chunks[-1].dictionary if chunks else pa.array([], values.type)
    indices = [c.indices.fill_null(-1) if c.null_count else c.indices for c in chunks]
    codes = [narrow(to_numpy(part, np.int32) + 1, len(distinct)) for part in indices]
    return np.concatenate([np.zeros(0, np.uint8), *codes]), distinct


def _encoded_if_useful(values: Any) -> tuple[Any, list[Any]]:
    """The coding, and the values in chunks."""
    if not is_varied(values):
        codes, distinct = _encode(values)
        return codes, [distinct]
    if not values.null_count:
        return None, chunks_of(values)
    known = np.concatenate([to_numpy(chunk.is_valid(), bool) for chunk in chunks_of(values)])
    return coding_of(known), chunks_of(values.drop_null())


def _array_column(kind: str, values: Any, dtype: Any) -> Column:
    coding, chunks = _encoded_if_useful(values)
    return Column(kind, coding, np.concatenate([to_numpy(chunk, dtype) for chunk in chunks]))


def string_column(values: Any, trim: bool = False) -> Column:
    """Text from a file, with equal texts under one code. An empty cell is null."""
    codes, distinct = _encode(values)
    cleaned = pc.utf8_trim(distinct, _PADDING) if trim else distinct
    lengths = pc.binary_length(cleaned)
    if len(distinct) and (not cleaned.equals(distinct) or pc.min(lengths).as_py() == 0):
        kept = pc.if_else(lengths.cast(pa.bool_()), cleaned, pa.nulls(len(cleaned), cleaned.type))
        recode, distinct = _encode(kept)
        codes = np.append(recode.dtype.type(0), recode)[codes]
    return Column("string", codes, Texts.of_arrow(distinct))


def _trimmed(chunk: Any) -> Texts:
    texts = Texts.of_arrow(chunk)
    edges = (texts.data.take(at, mode="clip") for at in (texts.offsets[:-1], texts.offsets[1:] - 1))
    padded = len(texts.data) and any(_IS_PADDING.take(edge).any() for edge in edges)
    return Texts.of_arrow(pc.utf8_trim(chunk, _PADDING)) if padded else texts


def uncoded_string_column(values: Any, trim: bool) -> Column:
    """The same for a varied column, whose texts stay in the order of their rows."""
    texts = Texts.end_to_end(list(map(_trimmed if trim else Texts.of_arrow, chunks_of(values))))
    texts, known = texts.without_empty()
    return Column("string", coding_of(known), texts)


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
    return Column("integer", codes, to_numpy(distinct, np.int64))


def _as_written_integers(values: Any) -> Any:
    """The numbers, if every text is the one way to write a whole number."""
    numbers, filled = np.empty(len(values), np.int32), 0
    for chunk in filter(len, chunks_of(values)):
        try:
            part = to_numpy(chunk.cast(pa.int64()), np.int64)
        except pa.ArrowInvalid:
            return None
        if chunk.null_count:
            return None
        # Arrow also reads 007, -0 and 0x1F.
        texts = Texts.of_arrow(chunk)
        first = texts.data.take(texts.offsets[:-1])
        doubtful = np.flatnonzero(first <= ord("0"))
        if (texts.offsets[doubtful + 1] - texts.offsets[doubtful] > 1).any():
            return None
        numbers = numbers if part.max() < 2**31 else numbers.astype(np.int64, copy=False)
        numbers[filled : filled + len(part)] = part
        filled += len(part)
    return numbers


def id_column(values: Any, is_text: bool, distinct: bool = True) -> Column:
    """Ids as written. They are kept as integers only where that loses nothing.

    Unless `distinct`, the column's values may repeat, which saves hashing them.
    """
    column_of = (
        integer_column if distinct else lambda ids: Column("integer", None, ids.astype(np.int64))
    )
    if is_text:
        numbers = _as_written_integers(values)
        if numbers is not None:
            return column_of(numbers)
        column = string_column(values, trim=True)
        numbers = _as_written_integers(column.values.arrow().cast(pa.string()))
        return (
            column if numbers is None else Column("integer", column.codes, numbers.astype(np.int64))
        )
    if pa.types.is_signed_integer(values.type) and not values.null_count:
        width = f"i{values.type.bit_width // 8}"
        return column_of(
            np.concatenate([np.zeros(0, width), *(to_numpy(c, width) for c in chunks_of(values))])
        )
    if pa.types.is_decimal(values.type) and (whole := _without_fractions(values)) is not None:
        return _whole_numbers(whole)
    column = typed_column(values)
    if column.kind == "float" and np.isnan(column.values).any():
        column = replace(
            column, coding=column.codes * np.append(False, ~np.isnan(column.values))[column.codes]
        ).compacted()
    if column.kind == "float" and (column.values % 1 == 0).all():
        if np.abs(column.values).max(initial=0) >= EXACT_IN_A_FLOAT:
            raise SourceError(
                "node ids are floats past 2^53, which have lost digits. Pass them as text."
            )
        return Column("integer", column.codes, column.values.astype(np.int64))
    return column


def _converted(column: Column, values: Column) -> Column:
    """The column with each of its values replaced by the one at that place of `values`."""
    if values.coding is None:
        return replace(values, coding=column.coding)
    return replace(values, coding=np.append(0, values.codes).astype(np.int32)[column.codes])


def _dictionary_column(values: Any) -> Column:
    """Reads each of the dictionaries once, and never spells out its rows."""
    runs: list[tuple[Any, list[Any]]] = []
    for chunk in chunks_of(values):
        if not runs or not chunk.dictionary.equals(runs[-1][0]):
            runs.append((chunk.dictionary, []))
        places = chunk.indices.cast(pa.int64()).fill_null(-1)
        runs[-1][1].append(to_numpy(places, np.int64) + 1)
    parts = []
    for dictionary, codes in runs:
        entries = Column("integer", np.concatenate(codes), np.arange(len(dictionary))).compacted()
        parts.append(_converted(entries, typed_column(dictionary.take(to_arrow(entries.values)))))
    return without_repeats(end_to_end(parts))


def _whole_numbers(values: Any) -> Column:
    """Of integers or decimals that may not fit in 64 bits. Then their digits are their JSON."""
    digits = typed_column(values.cast(pa.large_string()))
    try:
        numbers = to_numpy(digits.values.arrow().cast(pa.int64()), np.int64)
    except pa.ArrowInvalid:
        return replace(digits, kind="mixed")
    return replace(digits, kind="integer", values=numbers)


def _without_fractions(decimals: Any) -> Any:
    """The decimals with a scale of 0, or None if one of them has a fraction."""
    try:
        return decimals.cast(pa.decimal256(_MOST_DECIMAL_DIGITS))
    except pa.ArrowInvalid:
        return None


def _decimal_column(values: Any, notify: Notify) -> Column:
    """The type decides between integers and floats, so 10.00 is a float."""
    if values.type.scale <= 0 and (whole := _without_fractions(values)) is not None:
        return _whole_numbers(whole)
    # Arrow's direct cast can miss the nearest float, which is the one that a literal has.
    digits = typed_column(values.cast(pa.large_string()))
    floats = to_numpy(digits.values.arrow().cast(pa.float64()), np.float64)
    may_merge = values.type.precision > sys.float_info.dig
    if may_merge and len(np.unique(floats)) < len(digits.values.arrow().unique()):
        notify("has decimals that differ only past the digits of a float, and so compare as equal")
    return replace(digits, kind="float", values=floats)


def _temporal_column(values: Any, convert: Callable[[Any, Any], Column]) -> Column:
    stored = values.cast(pa.int32() if values.type.bit_width == 32 else pa.int64())
    ticks = _array_column("integer", stored.cast(pa.int64()), np.int64)
    return _converted(ticks, convert(ticks.values, values.type))


def typed_column(values: Any, notify: Notify = unheard) -> Column:
    """The column of an Arrow array. A notice says what the column has, without naming it."""
    kind, types = values.type, pa.types
    if types.is_dictionary(kind):
        return _dictionary_column(values)
    if types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind):
        coding, chunks = _encoded_if_useful(values.cast(pa.large_string()))
        return Column("string", coding, Texts.end_to_end(list(map(Texts.of_arrow, chunks))))
    if types.is_floating(kind):
        return _array_column("float", values.cast(pa.float64()), np.float64)
    if types.is_integer(kind) and (kind != pa.uint64() or (pc.max(values).as_py() or 0) < 2**63):
        return _array_column("integer", values.cast(pa.int64()), np.int64)
    if types.is_integer(kind):
        return _whole_numbers(values)
    if types.is_decimal(kind):
        return _decimal_column(values, notify)
    if types.is_boolean(kind):
        return _array_column("boolean", values, bool)
    if types.is_date(kind):
        return _temporal_column(values, arrow_times.dates)
    if types.is_timestamp(kind):
        return _temporal_column(values, arrow_times.timestamps)
    if types.is_time(kind):
        return _temporal_column(values, arrow_times.times_of_day)
    try:
        return Column.of([from_python(value) for value in values.to_pylist()])
    except (OverflowError, ValueError) as error:
        raise SourceError(f"a value of type {kind} is out of range: {error}") from None
