"""A property as a column: a small code for each element, and a dictionary of values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.errors import SourceError
from connectors.values import NANOS_PER_DAY, Temporal, from_json, kind_of, to_json

ARRAY_KINDS = {"integer": np.int64, "float": np.float64, "boolean": np.bool_}
# Nanoseconds in one unit of a temporal column's integers. Its datetimes are in UTC.
TEMPORAL_UNITS = {"date": NANOS_PER_DAY, "datetime": 1000}
_DECODED_AT_A_TIME = 1 << 14


@dataclass(frozen=True, eq=False)
class Texts:
    """Strings as UTF-8 bytes end to end, so that a snapshot can map them."""

    offsets: NDArray[np.int64]
    data: NDArray[np.uint8]

    @classmethod
    def of(cls, strings: Iterable[str]) -> "Texts":
        encoded = [string.encode(errors="surrogatepass") for string in strings]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return cls(offsets, np.frombuffer(b"".join(encoded), np.uint8))

    @classmethod
    def end_to_end(cls, parts: Sequence["Texts"]) -> "Texts":
        lengths = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        data = (part.data[part.offsets[0] : part.offsets[-1]] for part in parts)
        return cls(np.cumsum(lengths, dtype=np.int64), np.concatenate(list(data)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> str:
        piece = self.data[self.offsets[index] : self.offsets[index + 1]]
        return piece.tobytes().decode(errors="surrogatepass")

    def take(self, indices: NDArray[Any]) -> Iterator[str]:
        data = self.data.data
        spans = zip(self.offsets[indices].tolist(), self.offsets[indices + 1].tolist(), strict=True)
        return (str(data[start:end], errors="surrogatepass") for start, end in spans)

    def tolist(self) -> list[str]:
        data, offsets = self.data.tobytes(), self.offsets.tolist()
        spans = zip(offsets, offsets[1:], strict=False)
        return [data[start:end].decode(errors="surrogatepass") for start, end in spans]


def narrow(codes: NDArray[Any], distinct: int) -> NDArray[Any]:
    kind = np.uint8 if distinct < 2**8 else np.uint16 if distinct < 2**16 else np.int32
    return codes.astype(kind, copy=False)


@dataclass(frozen=True, eq=False)
class Column:
    """Code 0 is null, and code c stands for `values[c - 1]`.

    `kind` is integer, float, boolean, date or datetime with an array of values; string with
    `Texts`; or mixed with `Texts` of JSON. A column that could be read in two ways keeps its
    strings and says so in `doubt`, which is an error only for a query that uses it.
    """

    kind: str
    codes: NDArray[Any]
    values: Any
    doubt: str = ""

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Column":
        """The column of some property values, in which 1, 1.0 and true stay apart."""
        types = set(map(type, values)) - {type(None)}
        plain = len(types) <= 1 and tuple not in types
        keys = values if plain else [None if v is None else to_json(v) for v in values]
        numbers = {key: code for code, key in enumerate(dict.fromkeys([None, *keys]))}
        codes = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(keys))
        distinct: list[Any] = list(numbers)[1:]
        if plain:
            return cls.coded(codes, distinct)
        return cls("mixed", narrow(codes, len(distinct)), Texts.of(distinct))

    @classmethod
    def coded(cls, codes: NDArray[Any], distinct: Sequence[Any]) -> "Column":
        """The column with these codes and this dictionary, in the most compact kind that fits."""
        codes, kinds = narrow(codes, len(distinct)), {kind_of(value) for value in distinct}
        kind = "string" if not kinds else kinds.pop() if len(kinds) == 1 else "mixed"
        if kind == "string":
            return cls(kind, codes, Texts.of(distinct))
        if kind in ARRAY_KINDS and (kind != "integer" or max(map(abs, distinct)) < 2**63):
            return cls(kind, codes, np.array(distinct, ARRAY_KINDS[kind]))
        unit = TEMPORAL_UNITS.get(kind)
        if unit and not any(v.nanos % unit or v.offset or v.zone for v in distinct):
            return cls(kind, codes, np.array([v.nanos // unit for v in distinct], np.int64))
        return cls("mixed", codes, Texts.of(map(to_json, distinct)))

    @classmethod
    def constant(cls, value: Any, length: int) -> "Column":
        if value is None:
            return cls.coded(np.zeros(length, np.uint8), [])
        return cls.coded(np.ones(length, np.uint8), [value])

    def __len__(self) -> int:
        return len(self.codes)

    def _decode(self, stored: Any) -> Any:
        if self.kind in TEMPORAL_UNITS:
            return Temporal(self.kind, stored * TEMPORAL_UNITS[self.kind])
        return from_json(stored) if self.kind == "mixed" else stored

    def decoded(self, codes: NDArray[Any]) -> Iterator[Any]:
        """The values of some codes, none of which is 0."""
        taken = self.values.take(codes.astype(np.int64) - 1)
        stored = taken if isinstance(self.values, Texts) else taken.tolist()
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
        stored = self.values.tolist()
        plain = self.kind == "string" or self.kind in ARRAY_KINDS
        return [None, *(stored if plain else map(self._decode, stored))]

    @cached_property
    def kinds(self) -> set[str]:
        """The kinds of value that occur."""
        if self.kind == "mixed":
            return {kind_of(value) for value in self.dictionary[1:]}
        return {self.kind} if len(self.values) else set()

    def at(self, element: int) -> Any:
        code = int(self.codes[element])
        if code == 0:
            return None
        stored = self.values[code - 1]
        return self._decode(stored.item() if isinstance(stored, np.generic) else stored)

    def take(self, elements: NDArray[Any]) -> "Column":
        return replace(self, codes=self.codes[elements])

    def trusted(self) -> "Column":
        if self.doubt:
            raise SourceError(self.doubt)
        return self


def concatenate(parts: Sequence[Column]) -> Column:
    """The columns end to end, with equal values under one code."""
    if len(parts) == 1:
        return parts[0]
    filled = [part for part in parts if len(part.values)]
    kinds = {part.kind for part in filled}
    doubt = next((part.doubt for part in parts if part.doubt), "")
    if len(kinds) == 1 and isinstance(filled[0].values, np.ndarray):
        values, renumbered = np.unique(
            np.concatenate([p.values for p in filled]), return_inverse=True
        )
        merged = Column(kinds.pop(), renumbered + 1, values)
    else:
        merged = Column.of([value for part in parts for value in part.dictionary[1:]])
    pieces, start = [], 0
    for part in parts:
        recode = np.append(0, merged.codes[start : start + len(part.values)])
        pieces.append(narrow(recode, len(merged.values))[part.codes])
        start += len(part.values)
    codes = np.concatenate(pieces) if pieces else np.zeros(0, np.uint8)
    return replace(merged, codes=codes, doubt=doubt)
