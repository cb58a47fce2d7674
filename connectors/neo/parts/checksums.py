"""Sums that the server works out from its data, and gql from a cached part, block by block.

Each element adds a cubic hash of its id and its value, so a changed block keeps its sum with a
chance of about 1 in 2 billion. Cypher cannot look inside a string cheaply, so strings have a sum
only if they are few enough to be numbered.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import TEMPORAL_UNITS, Column
from gql.connectors.neo.parts.decoding import EXAMPLES, as_instant, is_time
from gql.connectors.neo.parts.part import Ids, Part
from gql.connectors.times.arrays import Temporals
from gql.connectors.times.calendars import SECOND
from gql.connectors.times.zones import offset_text

_P, _Q = 2_147_483_647, 2_147_483_629
_A, _B, _C = 93_371_227, 41_806_349, 120_573_871
_MOST_NUMBERED, _MOST_NUMBERED_BYTES = 20_000, 1 << 20
_MOST_POWER = 1000
HASH = f"h * h % {_Q} * h % {_P}"


class Checksum(NamedTuple):
    """`cypher` gives h from x and `value`, or null where it cannot. `expected` gives the same."""

    cypher: str
    parameters: Mapping[str, Any]
    expected: Callable[[], Ids]


def hashed(h: Ids) -> Ids:
    return np.fmod(h * h % _Q * h, _P)


class _Numbering(NamedTuple):
    """For a value, a whole number below 2**62."""

    cypher: str
    numbers: Callable[[], Any]
    parameters: Mapping[str, Any] = {}


def _floats(values: Any) -> _Numbering | None:
    """A power of two makes them all whole, and both that and a remainder are exact."""
    finite = np.isfinite(values)
    sizes = np.abs(values[finite & (values != 0)])
    least, most = (int(np.frexp(size)[1]) for size in (sizes.min(initial=1), sizes.max(initial=1)))
    if 53 - least + most > _MOST_POWER:
        return None
    # The first factor is 0 for an integer, and a half for a float.
    cypher = (
        "CASE WHEN value = 0 THEN size(toString(value))"
        f" ELSE toInteger((value * 0 + 1) / 2 * $scale * value % {_Q}) END"
    )

    def numbers() -> Any:
        whole = np.fmod(np.ldexp(np.where(finite, values, 0), 53 - least), _Q)
        return np.where(values == 0, 3 + np.signbit(values), np.where(finite, whole, _C))

    return _Numbering(cypher, numbers, {"scale": 2.0 ** (54 - least)})


def _times(times: Temporals) -> _Numbering:
    """A zone goes by its name, and one without a name by its offset."""
    offsets = np.unique(times.offsets).tolist()
    zones = {offset_text(offset): offset for offset in offsets}
    zones |= {name: 10**6 + place for place, name in enumerate(times.names) if name}
    instant = as_instant("value", times.kind)
    cypher = (
        f"CASE WHEN {is_time('value', times.kind)} THEN {instant}.epochMillis % {_P} * {_A}"
        f" + {instant}.nanosecond + $numbers[{instant}.timezone] * {_C} END"
    )

    def numbers() -> Any:
        named = np.array(list(map(bool, times.names)))[times.zones]
        millis, nanos = times.nanos // (SECOND // 1000), times.nanos % SECOND
        zone = np.where(named, 10**6 + times.zones.astype(np.int64), times.offsets)
        return np.fmod(millis, _P) * _A + nanos + zone * _C

    return _Numbering(cypher, numbers, {"numbers": zones})


def _few_strings(column: Column) -> _Numbering | None:
    """Or lists of them, such as labels."""
    if len(column.values) > _MOST_NUMBERED or len(column.values.data) > _MOST_NUMBERED_BYTES:
        return None
    values = column.dictionary[1:]
    lists = [(each,) for each in values] if column.kind == "string" else values
    if not all(type(each) is tuple and set(map(type, each)) <= {str} for each in lists):
        return None
    known = {text: place for place, text in enumerate({t for each in lists for t in each}, 1)}

    def folded(texts: tuple[str, ...]) -> int:
        number = 0
        for text in texts:
            number = (number * _C + known[text]) % _P
        return number

    of_a_list = f"reduce(n = 0, text IN value | (n * {_C} + $numbers[text]) % {_P})"
    return _Numbering(
        "$numbers[value]"
        if column.kind == "string"
        else f"CASE WHEN value + [] = value THEN {of_a_list} END",
        lambda: np.array(list(map(folded, lists)), np.int64),
        {"numbers": known},
    )


def _numbering(column: Column) -> _Numbering | None:
    """A value of another kind gives null, a float or an error, so no sum comes out right."""
    kind, values = column.kind, column.values
    if kind == "integer":
        return _Numbering("value", lambda: values)
    if kind == "boolean":
        return _Numbering("CASE value WHEN true THEN 1 WHEN false THEN 0 END", lambda: values)
    if kind == "float":
        return _floats(values)
    if kind in TEMPORAL_UNITS:
        times = Temporals.of_units(kind, values, TEMPORAL_UNITS[kind])
        return _times(times) if times and len(values) else None
    if column.temporals and column.temporals.kind in EXAMPLES:
        return _times(column.temporals)
    return _few_strings(column)


def of_structure(part: Part, typed: bool) -> Checksum | None:
    """Unless the domain is `typed`, the types count too."""
    kinds = None if typed else _few_strings(part.values)
    if not typed and not kinds:
        return None

    def expected() -> Ids:
        h = part.ids % _P + part.anchors * _A + part.targets * _B
        return (h + kinds.numbers()[part.values.codes - 1] * _C if kinds else h) % _P

    by_type = f" + $numbers[type(x)] * {_C}" * (not typed)
    cypher = f"(id(x) % {_P} + id(a) * {_A} + id(b) * {_B}{by_type}) % {_P}"
    return Checksum(cypher, kinds.parameters if kinds else {}, expected)


def of_values(part: Part) -> Checksum | None:
    if not (numbering := _numbering(part.values)):
        return None

    def expected() -> Ids:
        known = np.fmod(numbering.numbers().astype(np.int64), _Q) * _A + _B
        return np.fmod(part.ids % _P + np.append(0, known)[part.values.codes], _P)

    known = f"({numbering.cypher}) % {_Q} * {_A} + {_B}"
    cypher = f"(id(x) % {_P} + CASE WHEN value IS NULL THEN 0 ELSE {known} END) % {_P}"
    return Checksum(cypher, numbering.parameters, expected)
