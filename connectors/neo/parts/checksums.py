"""A hash of each element, which the server works out from its data, and gql from cached parts.

It is a cubic function of the element's id and its values, so a sum of hashes stays the same after a
change with a chance of about 1 in 2 billion. Cypher cannot look inside a string cheaply, so strings
have a hash only if they are few enough to be numbered.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import TEMPORAL_UNITS, Column
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.decoding import EXAMPLES, as_instant, is_time
from gql.connectors.neo.parts.keys import STRUCTURE, Domain, Field
from gql.connectors.neo.parts.part import Ids, Part, common_ids, places_of
from gql.connectors.times.arrays import Temporals
from gql.connectors.times.calendars import SECOND
from gql.connectors.times.zones import offset_text

_P, _Q = 2_147_483_647, 2_147_483_629
_A, _B, _C = 93_371_227, 41_806_349, 120_573_871
_MOST_NUMBERED, _MOST_NUMBERED_BYTES = 20_000, 1 << 20
_MOST_POWER = 1000
MOST_FIELDS = 16
"""With more terms, their sum could overflow."""
HASH = f"h * h % {_Q} * h % {_P}"


class _Numbering(NamedTuple):
    """For a value, a whole number below 2**62. Its Cypher reads `value`, and `$given` if any."""

    cypher: str
    numbers: Callable[[], Any]
    given: Any = None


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
        f" ELSE toInteger((value * 0 + 1) / 2 * $given * value % {_Q}) END"
    )

    def numbers() -> Any:
        whole = np.fmod(np.ldexp(np.where(finite, values, 0), 53 - least), _Q)
        return np.where(values == 0, 3 + np.signbit(values), np.where(finite, whole, _C))

    return _Numbering(cypher, numbers, 2.0 ** (54 - least))


def _times(times: Temporals) -> _Numbering:
    """A zone goes by its name, and one without a name by its offset."""
    offsets = np.unique(times.offsets).tolist()
    zones = {offset_text(offset): offset for offset in offsets}
    zones |= {name: 10**6 + place for place, name in enumerate(times.names) if name}
    instant = as_instant("value", times.kind)
    given: Any = zones
    of_zone = f"$given[{instant}.timezone]"
    if len(zones) == 1:  # A comparison is quicker than a look into a map.
        ((given, number),) = zones.items()
        of_zone = f"CASE {instant}.timezone WHEN $given THEN {number} END"
    cypher = f"{instant}.epochMillis % {_P} * {_A} + {instant}.nanosecond + {of_zone} * {_C}"
    if times.kind != "datetime":
        cypher = f"CASE WHEN {is_time('value', times.kind)} THEN {cypher} END"

    def numbers() -> Any:
        named = np.array(list(map(bool, times.names)))[times.zones]
        millis, nanos = times.nanos // (SECOND // 1000), times.nanos % SECOND
        zone = np.where(named, 10**6 + times.zones.astype(np.int64), times.offsets)
        return np.fmod(millis, _P) * _A + nanos + zone * _C

    return _Numbering(cypher, numbers, given)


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

    of_a_list = f"reduce(n = 0, text IN value | (n * {_C} + $given[text]) % {_P})"
    return _Numbering(
        "$given[value]"
        if column.kind == "string"
        else f"CASE WHEN value + [] = value THEN {of_a_list} END",
        lambda: np.array(list(map(folded, lists)), np.int64),
        known,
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


def _factor(place: int) -> int:
    """Each field has its own, so that values which swap their fields change the hash."""
    return pow(_A, place + 2, _C)


@dataclass
class Checksum:
    """That of some fields of a domain. If a value is no longer of its kind, no sum comes out right."""

    parts: Mapping[Field, Part]
    _numberings: Mapping[Field, _Numbering]
    """The structure has one only if its domain has several types."""

    @classmethod
    def of(cls, domain: Domain, parts: Mapping[Field, Part]) -> "Checksum":
        """It covers those of the parts that can be numbered."""
        numbered = {
            each: numbering
            for each, part in parts.items()
            if not (each == STRUCTURE and domain.type) and (numbering := _numbering(part.values))
        }
        covered = {*numbered, STRUCTURE} if domain.type else {*numbered}
        return cls({each: part for each, part in parts.items() if each in covered}, numbered)

    def cypher(self, given: QueryParameters, is_brief: bool) -> str:
        """Clauses that keep x, and define h."""
        items, terms = ["x"], [f"id(x) % {_P}"]
        if STRUCTURE in self.parts:
            items += ["a", "b"]
            terms.append(f"id(a) * {_A} + id(b) * {_B}")
        for place, (each, numbering) in enumerate(self._numberings.items()):
            value = f"value{place}"
            read = "type(x)" if each == STRUCTURE else each.cypher(given, is_brief)
            items.append(f"{read} AS {value}")
            number = numbering.cypher.replace("value", value)
            if numbering.given is not None:
                number = number.replace("$given", given.add(numbering.given))
            term = f"({number}) % {_Q} * {_factor(place)}"
            if self.parts[each].values.known_count < len(self.parts[each]):
                term = f"CASE WHEN {value} IS NULL THEN {_B * (place + 1)} ELSE {term} END"
            terms.append(term)
        return f"WITH {', '.join(items)} WITH x, ({' + '.join(terms)}) % {_P} AS h"

    def expected(self) -> tuple[Ids, Ids]:
        """The ids that all the parts have, in rising order, and their hashes."""
        ids = common_ids(self.parts.values())
        parts = {
            each: part if len(part) == len(ids) else part.take(places_of(ids, part.ids))
            for each, part in self.parts.items()
        }
        h = ids % _P
        if STRUCTURE in parts:
            h += parts[STRUCTURE].sources * _A + parts[STRUCTURE].targets * _B
        for place, (each, numbering) in enumerate(self._numberings.items()):
            terms = np.fmod(numbering.numbers().astype(np.int64), _Q) * _factor(place)
            h += np.append(_B * (place + 1), terms)[parts[each].values.codes]
        h = np.fmod(h, _P)
        return ids, np.fmod(h * h % _Q * h, _P)
