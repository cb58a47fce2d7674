"""A property as a column: its values, and for each element a code unless they are in its order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gql.connectors.amounts import Replacements, replacements_for
from gql.connectors.errors import SourceError
from gql.connectors.texts import Texts, to_numpy
from gql.connectors.times.arrays import Temporals
from gql.connectors.times.calendars import NANOS_PER_DAY
from gql.connectors.times.moments import KINDS, Temporal
from gql.connectors.values import from_json, kind_of, to_json

Pacing = Callable[[Iterable[Any]], Iterable[Any]]
"""Passes items through, and may raise between them if the time is up."""
ARRAY_KINDS = {"integer": np.int64, "float": np.float64, "boolean": np.bool_}
# Nanoseconds in one unit of a temporal column's integers. Its datetimes are in UTC.
TEMPORAL_UNITS = {"date": NANOS_PER_DAY, "datetime": 1000}
# Comparisons double such an integer. Times that lie further away are kept as mixed values.
MOST_UNITS = 2**62
# With more values than this, codes take half the room of numbers, and save little work.
FEW_VALUES = 1 << 16
_DECODED_AT_A_TIME = 1 << 14
# These bytes tell {"Temporal": ["date", from {"Opaque": ["point", and all their like.
_TELLING_PLACES = (2, 13, 15, 19, 20)


def narrow(codes: NDArray[Any], distinct: int) -> NDArray[Any]:
    kind = np.uint8 if distinct < 2**8 else np.uint16 if distinct < 2**16 else np.int32
    return codes.astype(kind, copy=False)


def coding_of(known: NDArray[np.bool_] | None) -> NDArray[np.int32] | None:
    """The codes for values that are listed in the order of the elements that have one."""
    return None if known is None or known.all() else np.cumsum(known, dtype=np.int32) * known


def _is_whole_in_utc(time: Temporal, unit: int) -> bool:
    return (
        not (time.nanos % unit or time.offset or time.zone) and abs(time.nanos) < MOST_UNITS * unit
    )


def _one_of_each_kind(texts: Texts) -> NDArray[np.intp]:
    """Places in a mixed column's JSON. A kind shows in the first byte, a tag, or a number's marks."""
    data, starts = texts.data, texts.offsets[:-1]
    signs = data[starts].astype(np.int64)
    tagged = np.flatnonzero(signs == ord("{"))
    for place in _TELLING_PLACES:
        signs[tagged] = signs[tagged] << 8 | data.take(starts[tagged] + place, mode="clip")
    if len(numbers := np.flatnonzero((signs >= ord("-")) & (signs <= ord("9")))):
        signs[numbers] = np.logical_or.reduceat((data == ord(".")) | (data > ord("9")), starts)[
            numbers
        ]
    changes = np.flatnonzero(np.diff(signs, prepend=-1))
    return changes[np.unique(signs[changes], return_index=True)[1]]


@dataclass(frozen=True, eq=False)
class Column:
    """Code 0 is null, and code c stands for `values[c - 1]`. Values may repeat.

    `kind` is integer, float, boolean, date or datetime with an array of values; string with
    `Texts`; or mixed with `Texts` of JSON. A column that could be read in two ways keeps its
    strings and says so in `doubt`, which is an error only for a query that uses it.
    """

    kind: str
    coding: NDArray[Any] | None
    """Each element's code, or None if the column is *uncoded*: element i has `values[i]`."""
    values: Any
    doubt: str = ""

    def __post_init__(self) -> None:
        # Python 3.11 can crash if two threads are the first to ask for it, as cached properties do.
        vars(self)

    @classmethod
    def of(cls, values: Sequence[Any], paced: Pacing = iter) -> "Column":
        """The column of some property values, in which 1, 1.0 and true stay apart."""
        types = set(map(type, values)) - {type(None)}
        floats = np.array(values if types == {float} and 0 in values else (), float)
        if np.signbit(floats[floats == 0]).any():  # A dict would take -0.0 for 0.0.
            known = np.array([value is not None for value in values])
            return cls("float", coding_of(known), floats[known])
        plain = len(types) <= 1 and tuple not in types
        keys = values if plain else [None if v is None else to_json(v) for v in paced(values)]
        numbers = {key: code for code, key in enumerate(dict.fromkeys([None, *keys]))}
        codes = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(keys))
        distinct: list[Any] = list(numbers)[1:]
        if plain:
            return cls.coded(codes, distinct)
        return cls("mixed", narrow(codes, len(distinct)), Texts.of(distinct))

    @classmethod
    def coded(cls, coding: NDArray[Any] | None, values: Sequence[Any]) -> "Column":
        """The column with these codes and these values, in the most compact kind that fits."""
        coding = None if coding is None else narrow(coding, len(values))
        plain = set(map(type, values)) == {str}
        kinds = {"string"} if plain else {kind_of(value) for value in values}
        kind = "string" if not kinds else kinds.pop() if len(kinds) == 1 else "mixed"
        if kind == "string":
            return cls(kind, coding, Texts.of(values))
        if kind in ARRAY_KINDS and (
            kind != "integer" or -(2**63) <= min(values) <= max(values) < 2**63
        ):
            return cls(kind, coding, np.array(values, ARRAY_KINDS[kind]))
        unit = TEMPORAL_UNITS.get(kind)
        if unit and all(_is_whole_in_utc(value, unit) for value in values):
            return cls(kind, coding, np.array([v.nanos // unit for v in values], np.int64))
        return cls("mixed", coding, Texts.of(map(to_json, values)))

    @classmethod
    def of_temporals(cls, times: Temporals) -> "Column":
        """The uncoded column of these times: integers if they are in UTC and whole, else mixed."""
        unit = TEMPORAL_UNITS.get(times.kind)
        if unit and not (
            times.has_named_zones or times.offsets.any() or (times.nanos % unit).any()
        ):
            return cls(times.kind, None, times.nanos // unit)
        return cls("mixed", None, times.as_json())

    @classmethod
    def true_at(cls, elements: NDArray[Any], length: int) -> "Column":
        """The column of truth values in which only these elements are true."""
        codes = np.ones(length, np.uint8)
        codes[elements] = 2
        return cls.coded(codes, [False, True])

    @classmethod
    def constant(cls, value: Any, length: int) -> "Column":
        if value is None:
            return cls.coded(np.zeros(length, np.uint8), [])
        return cls.coded(np.ones(length, np.uint8), [value])

    def __len__(self) -> int:
        return len(self.values if self.coding is None else self.coding)

    @property
    def codes(self) -> NDArray[Any]:
        return np.arange(1, len(self) + 1, dtype=np.int32) if self.coding is None else self.coding

    def codes_at(self, elements: NDArray[Any]) -> NDArray[Any]:
        """`elements` are numbers, or a truth value for each."""
        if self.coding is not None:
            return self.coding[elements] if elements.dtype == bool else self.coding.take(elements)
        numbers = np.flatnonzero(elements) if elements.dtype == bool else elements
        return np.add(numbers, 1, dtype=np.int32, casting="unsafe")

    @property
    def nbytes(self) -> int:
        return int(self.values.nbytes) + (0 if self.coding is None else self.coding.nbytes)

    @property
    def known_count(self) -> int:
        return len(self) if self.coding is None else int(np.count_nonzero(self.coding))

    def _decode(self, stored: Any) -> Any:
        if self.kind in TEMPORAL_UNITS:
            return Temporal(self.kind, stored * TEMPORAL_UNITS[self.kind])
        return from_json(stored) if self.kind == "mixed" else stored

    def decoded(self, codes: NDArray[Any]) -> Iterator[Any]:
        """The values of some codes, none of which is 0."""
        values, places = self.values, codes.astype(np.int64) - 1
        stored = values.at(places) if isinstance(values, Texts) else values[places].tolist()
        if self.is_long:
            return map(int, stored)
        plain = self.kind == "string" or self.kind in ARRAY_KINDS
        return iter(stored) if plain else map(self._decode, stored)

    def each_value(self) -> Iterator[Any]:
        """The dictionary without null, decoded only as far as it is read."""
        for start in range(1, len(self.values) + 1, _DECODED_AT_A_TIME):
            end = min(start + _DECODED_AT_A_TIME, len(self.values) + 1)
            yield from self.decoded(np.arange(start, end))

    @cached_property
    def dictionary(self) -> list[Any]:
        """The value of each code, null first."""
        return [None, *self.each_value()]

    @cached_property
    def kinds(self) -> set[str]:
        """The kinds of value that occur."""
        if self.kind == "mixed":
            return set(map(kind_of, self.decoded(_one_of_each_kind(self.values) + 1)))
        return {self.kind} if len(self.values) else set()

    @cached_property
    def amount_replacements(self) -> Replacements:
        """If the values are amounts as text, what to replace in them to get numbers."""
        return replacements_for(self.values) if self.kind == "string" else ()

    @cached_property
    def is_long(self) -> bool:
        """Whether the values are whole numbers that are kept as digits, as those past 64 bits are."""
        if self.kind != "mixed" or not len(self.values):
            return False
        data = self.values.data
        if data.max() > ord("9") or ((data < ord("0")) & (data != ord("-"))).any():
            return False
        return bool(np.diff(self.values.offsets).max() >= len(str(2**63)))

    @cached_property
    def nearest_floats(self) -> NDArray[np.float64]:
        """Of a long column's values."""
        return to_numpy(self.values.arrow().cast("float64"), np.float64)

    @cached_property
    def temporals(self) -> Temporals | None:
        """The values of a mixed column, if they are all one kind of time of day or datetime."""
        if (
            self.kind != "mixed"
            or len(self.kinds) != 1
            or (kind := min(self.kinds)) not in KINDS[1:]
        ):
            return None
        if len(self.values) > _DECODED_AT_A_TIME:
            return Temporals.of_json(kind, self.values)
        return Temporals.of(self.dictionary[1:])

    def at(self, element: int) -> Any:
        code = self.codes_at(np.array([element]))
        return next(self.decoded(code)) if code[0] else None

    def take(self, elements: NDArray[Any]) -> "Column":
        return self.with_codes(self.codes_at(elements))

    def with_codes(self, codes: NDArray[Any]) -> "Column":
        return Column(self.kind, codes, self.values, self.doubt)

    def without_codes(self) -> "Column":
        """The uncoded column with one element for each of its values."""
        return Column(self.kind, None, self.values)

    @property
    def value_arrays(self) -> list[NDArray[Any]]:
        """The arrays that hold its values: one, or the offsets and the bytes of texts."""
        values = self.values
        return [values.offsets, values.data] if isinstance(values, Texts) else [values]

    def compacted(self) -> "Column":
        """The column without the values that no element has."""
        used = np.bincount(self.codes, minlength=len(self.values) + 1) > 0
        used[0] = False
        if used[1:].all():
            return self
        coding = narrow(np.cumsum(used), int(used.sum()))[self.codes]
        if self.kind == "mixed" and not self.is_long and not self.temporals:
            return Column.coded(coding, list(self.decoded(np.flatnonzero(used))))
        return replace(self, coding=coding, values=self.values.take(np.flatnonzero(used) - 1))

    def trusted(self) -> "Column":
        if self.doubt:
            raise SourceError(self.doubt)
        return self


def as_json(column: Column, paced: Pacing = iter) -> Texts:
    if column.kind == "mixed":
        return column.values
    if column.kind in TEMPORAL_UNITS and (
        times := Temporals.of_units(column.kind, column.values, TEMPORAL_UNITS[column.kind])
    ):
        return times.as_json()
    return Texts.of(paced(map(to_json, column.each_value())))


def _joined_values(parts: Sequence[Column], paced: Pacing) -> tuple[str, Any]:
    filled = [part for part in parts if len(part.values)]
    if len({part.kind for part in filled}) > 1:
        return "mixed", Texts.end_to_end([as_json(part, paced) for part in filled])
    if filled and isinstance(filled[0].values, np.ndarray):
        return filled[0].kind, np.concatenate([part.values for part in filled])
    return filled[0].kind if filled else "string", Texts.end_to_end([p.values for p in filled])


def end_to_end(parts: Sequence[Column], paced: Pacing = iter) -> Column:
    """The columns as one, without looking for equal values. Any work for each passes `paced`."""
    if len(parts) == 1:
        return parts[0]
    kind, values = _joined_values(parts, paced)
    doubt = next((part.doubt for part in parts if part.doubt), "")
    if parts and all(part.coding is None for part in parts):
        return Column(kind, None, values, doubt)
    starts = np.cumsum([0, *(len(part.values) for part in parts)]).astype(np.int32)
    codes = (
        narrow((part.codes + start) * (part.codes > 0), len(values))
        for part, start in zip(parts, starts, strict=False)
    )
    return Column(kind, np.concatenate([np.zeros(0, np.uint8), *codes]), values, doubt)


def without_repeats(column: Column) -> Column:
    """The column with equal values under one code. Integers are sorted, and texts keep their order."""
    values = column.values
    places: NDArray[Any]
    if isinstance(values, np.ndarray):
        # By their bits, floats keep the sign of a zero.
        stored = values.view(np.int64) if column.kind == "float" else values
        distinct, places = np.unique(stored, return_inverse=True)
        values = distinct.view(values.dtype)
    elif len(values) > _DECODED_AT_A_TIME:
        encoded = values.arrow().dictionary_encode()
        values, places = Texts.of_arrow(encoded.dictionary), to_numpy(encoded.indices, np.int32)
    else:
        texts = Column.of(values.tolist())
        values, places = texts.values, texts.codes.astype(np.int32) - 1
    recode = narrow(np.append(0, places + 1), len(values))
    return replace(column, coding=recode[column.codes], values=values)


def concatenate(parts: Sequence[Column]) -> Column:
    """The columns as one. Equal values get one code, unless most are likely to differ."""
    joined = end_to_end(parts)
    varied = len(joined.values) > max(FEW_VALUES, joined.known_count // 4)
    return joined if len(parts) == 1 or varied else without_repeats(joined)
