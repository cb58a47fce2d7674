"""The columns of a batch. Besides a property's kinds they can hold elements, or any Python objects.

An element's code is one more than its number.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gql.connectors.columns import (
    ARRAY_KINDS,
    TEMPORAL_UNITS,
    Column,
    Pacing,
    coding_of,
    end_to_end,
)
from gql.connectors.texts import Texts
from gql.connectors.times.moments import Temporal
from gql.connectors.values import EXACT_IN_A_FLOAT
from gql.executor.expressions.composites import EdgeValue, NodeValue
from gql.executor.expressions.semantics import truth
from gql.executor.hashing import group_rows
from gql.executor.kernels.gathering import gather_bytes, gather_ints, gather_longs
from gql.executor.operators.compound import Lists, Variants, lists_by_row, split_by_kind
from gql.executor.structs import ABSENT, Longs

OBJECT = "object"
ELEMENT_KINDS: dict[str, Any] = {"node": NodeValue, "edge": EdgeValue}
_KINDS_OF_TYPES: dict[type, str] = {NodeValue: "node", EdgeValue: "edge"}
# Fewer strings are copied one by one sooner than Arrow is imported.
_FEW_TEXTS = 4096
MANY_ROWS = 64
"""For fewer, Python's loop over the values is quicker than calls of NumPy."""
_GATHERS: dict[int, Any] = {1: gather_bytes, 4: gather_ints, 8: gather_longs}
_GATHERED = {1: np.uint8, 4: np.int32, 8: np.int64}
_NULL_CODE = np.zeros(1, np.int32)


def elements(kind: str, numbers: Any) -> Column:
    """-1 stands for null."""
    return Column(kind, np.add(numbers, 1, dtype=np.int32, casting="unsafe"), ABSENT)


def is_stored(column: Column) -> bool:
    """Whether a property could have these values."""
    return column.kind != OBJECT and column.kind not in ELEMENT_KINDS


def objects(values: Sequence[Any]) -> Any:
    return np.fromiter(values, object, len(values))


def column_from(values: Sequence[Any]) -> Column:
    types = set(map(type, values)) - {type(None)}
    if len(types) == 1 and (kind := _KINDS_OF_TYPES.get(next(iter(types)))):
        return elements(kind, [-1 if value is None else value.number for value in values])
    if len(types) <= 1 and types <= {bool, int, float, str, Temporal}:
        return Column.of(values)
    known = np.array([value is not None for value in values], bool)
    return Column(OBJECT, coding_of(known), objects(values)[known])


def from_array(values: Any, known: Any = None) -> Column:
    """Of numbers or truth values. Integers past 64 bits come as objects."""
    if values.dtype == object:
        return column_from(
            (values if known is None else np.where(known, values, objects([None]))).tolist()
        )
    kind = {"b": "boolean", "f": "float"}.get(values.dtype.kind, "integer")
    values = values.astype(np.int64, copy=False) if kind == "integer" else values
    return Column(kind, coding_of(known), values if known is None else values[known])


def repeated(value: Any, size: int) -> Column:
    return column_from([value]).take(np.zeros(size, np.intp))


def taken(column: Column, places: Any) -> Column:
    """Null for place -1."""
    return replace(column, coding=np.append(column.codes, column.codes.dtype.type(0))[places])


def _used_codes(column: Column) -> tuple[Longs, Longs]:
    """0 and the other codes that occur, and each row's place among them."""
    codes = np.concatenate([_NULL_CODE, column.codes])
    places, firsts = group_rows([codes], len(codes))
    return codes[firsts], places[1:]


def compact(column: Column) -> Column:
    """Without most of the values that no row has."""
    if column.kind in ELEMENT_KINDS or len(column.values) <= 2 * len(column):
        return column
    if isinstance(column.values, Variants):
        return put_together(split_by_kind(column), len(column))
    used, codes = _used_codes(column)
    values, few = column.values, isinstance(column.values, Texts) and len(used) < _FEW_TEXTS
    kept = Texts.of(values.at(used[1:] - 1)) if few else values.take(used[1:] - 1)
    return replace(column, coding=codes.astype(np.int32), values=kept)


def dictionary_of(column: Column, paced: Pacing = iter) -> tuple[Any, Any]:
    """An array of Python's values, with None first, and each row's place in it."""
    if make := ELEMENT_KINDS.get(column.kind):
        used, codes = _used_codes(column)
        return objects([None, *map(make, (used[1:] - 1).tolist())]), codes
    column = compact(column)
    if isinstance(column.values, Lists):
        items, ends = values_of(column.values.flattened()[2], paced), np.cumsum(column.values.sizes)
        lists = (tuple(items[start:end]) for start, end in pairwise([0, *ends.tolist()]))
        return objects([None, *lists]), column.codes
    if isinstance(column.values, Variants):
        each = (value for part in column.values.parts for value in values_of(part))
        return objects([None, *each]), column.codes
    values = column.each_value()
    return objects([None, *(paced(values) if column.kind == "mixed" else values)]), column.codes


def values_of(column: Column, paced: Pacing = iter) -> list[Any]:
    dictionary, codes = dictionary_of(column, paced)
    return dictionary[codes].tolist()


def _stacked_lists(columns: Sequence[Column]) -> Column:
    filled = [lists_by_row(each.take(each.codes > 0)) for each in columns if each.known_count]
    if not filled:
        return Column.constant(None, sum(map(len, columns)))
    items = stacked([each.flattened()[2] for each in filled])
    lists = Lists.end_to_end(np.concatenate([each.sizes for each in filled]), items)
    return Column(OBJECT, coding_of(np.concatenate([each.codes > 0 for each in columns])), lists)


def _has_plain_kinds(column: Column) -> bool:
    return isinstance(column.values, Variants) or column.kind == "string" or holds_array(column)


def _as_variants(columns: Sequence[Column]) -> Column:
    by_kind, first = defaultdict[str, list[tuple[Longs, Column]]](list), 0
    for column in columns:
        for rows, values in split_by_kind(column):
            by_kind[values.kind] += [(rows + first, values)] if len(rows) else []
        first += len(column)
    kinds = [pieces for pieces in by_kind.values() if pieces]
    if len(kinds) == 1:
        return put_together(kinds[0], first)
    rows = np.concatenate([rows for pieces in kinds for rows, _ in pieces])
    codes = np.zeros(first, np.int32)
    codes[rows] = np.arange(1, len(rows) + 1)
    parts = tuple(stacked([values for _, values in pieces]) for pieces in kinds)
    return Column(OBJECT, codes, Variants(parts))


def put_together(parts: Sequence[tuple[Longs, Column]], size: int) -> Column:
    """Each part has some rows and their values. The other rows are null."""
    parts = [part for part in parts if len(part[0])] or parts[:1]
    places, rows = np.full(size, -1), np.concatenate([rows for rows, _ in parts])
    places[rows] = np.arange(len(rows))
    return taken(stacked([column for _, column in parts]), places)


def as_floats(column: Column) -> Column | None:
    """Variants of integers and floats as floats, if that changes no value."""
    if not isinstance(column.values, Variants):
        return None
    parts = column.values.parts
    if any(part.kind not in ("integer", "float") for part in parts):
        return None
    arrays = list(map(array_of, parts))
    if any(
        each.dtype.kind == "i" and np.abs(each.astype(float)).max() >= EXACT_IN_A_FLOAT
        for each in arrays
    ):
        return None
    return Column("float", column.coding, np.concatenate(arrays, dtype=float))


def stacked(columns: Sequence[Column]) -> Column:
    filled = [column for column in columns if column.known_count] or columns[:1]
    if len(columns) == 1:
        return columns[0]
    if all(c.kind == filled[0].kind and c.values is filled[0].values for c in filled):
        codes = [column.codes.astype(np.int32, copy=False) for column in columns]
        return replace(filled[0], coding=np.concatenate(codes))
    if all(isinstance(each.values, Lists) for each in filled):
        return _stacked_lists(columns)
    if len({column.kind for column in filled}) > 1 or filled[0].kind == OBJECT:
        if sum(map(len, columns)) >= MANY_ROWS and all(map(_has_plain_kinds, filled)):
            return _as_variants(columns)
        return column_from([value for column in columns for value in values_of(column)])
    blank = (c if c.known_count else Column.constant(None, len(c)) for c in columns)
    return end_to_end(list(map(compact, blank)))


def holds_array(column: Column) -> bool:
    """Whether its values are numbers, truth values, dates or datetimes."""
    return column.kind in ARRAY_KINDS or column.kind in TEMPORAL_UNITS


def looked_up(items: Any, codes: Any) -> Any:
    """`items[codes - 1]`, with a zero for code 0."""
    gather = _GATHERS.get(items.itemsize)
    if not len(items) or (not gather and len(items) < len(codes)):
        return np.append(items.dtype.type(0), items).take(codes)
    if not gather or not items.flags.c_contiguous:
        found = items.take(np.subtract(codes, 1, dtype=np.int64))
        return found if codes.all() else np.where(codes > 0, found, items.dtype.type(0))
    out = np.empty(len(codes), _GATHERED[items.itemsize])
    gather(items.view(out.dtype), np.ascontiguousarray(codes, np.int32), len(codes), out)
    return out.view(items.dtype)


def array_of(column: Column) -> Any:
    """Each row's value, and 0 for null, where the column holds an array."""
    return column.values if column.coding is None else looked_up(column.values, column.coding)


def is_true(column: Column) -> Any:
    if column.kind == "boolean":
        return array_of(column)
    dictionary, codes = dictionary_of(column)
    used = np.unique(codes)
    found = np.zeros(len(dictionary), bool)
    found[used] = [truth(value) is True for value in dictionary[used]]
    return found[codes]


def numbers_of(column: Column) -> Any | None:
    """With 0 for null. None unless they are all integers, or all floats."""
    if column.kind in ("integer", "float"):
        return array_of(column)
    return None if column.known_count else np.zeros(len(column), np.int64)
