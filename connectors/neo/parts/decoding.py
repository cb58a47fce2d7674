"""How a batch of values is asked for, and becomes arrays.

A query returns a few rows of long lists. Times come as numbers: the driver's own
objects are slow to make, know only the years 1 to 9999, and are wrong in some named zones.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from gql.connectors.columns import ARRAY_KINDS, Column, end_to_end, without_repeats
from gql.connectors.neo.causes import Undecodable
from gql.connectors.neo.parts.part import Ids, Part, joined
from gql.connectors.neo.records import from_driver
from gql.connectors.times.arrays import MOST_NANOS, Temporals
from gql.connectors.times.calendars import SECOND
from gql.connectors.times.moments import Temporal, parse_temporal
from gql.connectors.times.zones import parse_zone
from gql.connectors.values import kind_of

EXAMPLES = {kind: f"{kind}('2000-01-01')" for kind in ("datetime", "date", "localdatetime")}

# The *form* in which values are asked for: plain, one kind of time in one offset, or any at all.
PLAIN, GENERAL = "plain", "general"


def form_for(kinds: Collection[str], zones: Collection[str]) -> str:
    """For values with these kinds of time, where the empty one stands for any other value."""
    if not any(kinds):
        return PLAIN
    has_one_offset = len(zones) <= 1 and not any(type(parse_zone(z)) is str for z in zones)
    return min(kinds) if len(kinds) == 1 and has_one_offset else GENERAL


def form_of(column: Column) -> str:
    """For values like those that were read before."""
    if column.kind in EXAMPLES:
        return column.kind
    return GENERAL if column.kinds & EXAMPLES.keys() else PLAIN


def is_time(value: str, kind: str) -> str:
    return f"({value} < {EXAMPLES[kind]}) IS NOT NULL"


def as_instant(value: str, kind: str) -> str:
    field = "date" if kind == "date" else "datetime"
    return value if kind == "datetime" else f"datetime({{{field}: {value}, timezone: 'Z'}})"


def _by_kind(value: str, results: Iterable[str], otherwise: str = "null") -> str:
    ways = zip(EXAMPLES, results, strict=True)
    whens = " ".join(f"WHEN {is_time(value, kind)} THEN {result}" for kind, result in ways)
    return f"CASE {whens} ELSE {otherwise} END"


def _spelled(value: str) -> str:
    return _by_kind(value, (f"{{{kind}: toString({value})}}" for kind in EXAMPLES), value)


TIME_KIND = _by_kind("value", (f"'{kind}'" for kind in EXAMPLES))
_INSTANT = _by_kind("value", (as_instant("value", kind) for kind in EXAMPLES))
# Neo4j's epochSeconds round towards 1970, and its epochMillis overflow in the farthest years.
GENERAL_ROWS = (
    f"WITH id, value, {_INSTANT} AS time"
    f" WITH id, value, time, CASE WHEN abs(time.year) < 1e8 THEN {TIME_KIND} END AS kind"
    " RETURN value IS NULL, collect(id), collect(CASE WHEN kind IS NOT NULL THEN time.epochMillis"
    f" WHEN value + [] = value THEN [item IN value | {_spelled('item')}] ELSE {_spelled('value')}"
    " END), kind, time.timezone, time.offsetSeconds, collect(time.nanosecond)"
)


def _numbers(rows: Sequence[Any], place: int) -> Ids:
    return joined([np.array(row[place], np.int64) for row in rows])


def _repeated(each: Any, rows: Sequence[Any], place: int) -> Any:
    return np.repeat(each, [len(row[place]) for row in rows])


def lists_for(value: str, form: str) -> list[str]:
    """What to return for a value that is not of the general form. `column` takes the results."""
    lacking = f"collect(CASE WHEN {value} IS NULL THEN id(x) END)"
    if form == PLAIN:
        return [lacking, f"collect({value})"]
    # Any other kind of value fails here, and so does a time that is too far from today.
    instant = as_instant(value, form)
    nanos = f"{instant}.epochMillis * 1000000"
    if form != "date":
        nanos += f" + {value}.nanosecond % 1000000"
    if form == "datetime":
        return [lacking, f"collect({nanos})", f"collect(DISTINCT {value}.timezone)"]
    return [lacking, f"collect(CASE WHEN {is_time(value, form)} THEN {nanos} END)"]


def _instants(kind: str, numbers: list[int], zones: Sequence[str]) -> Column:
    nanos = np.array(numbers, np.int64)
    if form_for([kind], zones) != kind or not -MOST_NANOS < nanos.min() <= nanos.max() < MOST_NANOS:
        raise Undecodable("the times have several offsets, or lie far from today")
    offsets = np.full(len(nanos), parse_zone(zones[0]) if zones else 0)
    return Column.of_temporals(Temporals(kind, nanos, offsets, np.zeros(len(nanos), np.int64)))


def column(form: str, ids: Ids, lacking: list[int], found: list[Any], zones: Any = ()) -> Column:
    """The value of each of these ids, from the results of `lists_for`."""
    if len(lacking) + len(found) != len(ids):
        raise Undecodable(f"some value is no {form}")
    if not found:
        return Column.constant(None, len(ids))
    known = plain_column(found) if form == PLAIN else without_repeats(_instants(form, found, zones))
    if not lacking:
        return known
    codes = np.zeros(len(ids), known.codes.dtype)
    codes[~np.isin(ids, lacking)] = known.codes
    return known.with_codes(codes)


def _value(given: Any) -> Any:
    if type(given) is dict and len(given) == 1:
        return parse_temporal(*given.popitem())
    # The driver leaves a mark in place of a time that it cannot read.
    if hasattr(given, "year") or type(given).__name__ == "BrokenHydrationObject":
        raise Undecodable("a time came as the driver's own object")
    return tuple(map(_value, given)) if type(given) is list else from_driver(given)


def plain_column(values: list[Any], driver_times: bool = False) -> Column:
    types = set(map(type, values))
    if len(types) == 1 and types <= {int, float, bool}:
        kind = kind_of(values[0])
        return without_repeats(Column(kind, None, np.array(values, ARRAY_KINDS[kind])))
    if types == {list} and set(map(type, chain.from_iterable(values))) <= {str}:
        lists = list(map(tuple, values))
        codes = {each: code for code, each in enumerate(dict.fromkeys(lists), 1)}
        return Column.coded(np.fromiter(map(codes.__getitem__, lists), np.int32), list(codes))
    plain = types <= {str, int, float, bool}
    return Column.of(
        values if plain else list(map(from_driver if driver_times else _value, values))
    )


def _time_column(kind: str, rows: Sequence[Any]) -> Column:
    seconds, nanos = _numbers(rows, 2) // 1000, _numbers(rows, 6)
    zones = [parse_zone(row[4]) for row in rows]
    names, places = np.unique([z if isinstance(z, str) else "" for z in zones], return_inverse=True)
    # Zone databases differ on the years before 1970, and literals follow the local one.
    if np.abs(seconds).max() >= MOST_NANOS // SECOND or (names[-1] and seconds.min() < 0):
        owners = _repeated(np.arange(len(rows)), rows, 1).tolist()
        instants = (s * SECOND + n for s, n in zip(seconds.tolist(), nanos.tolist(), strict=True))
        return Column.of(
            [
                Temporal.at_instant(at, zones[owner]) if kind == "datetime" else Temporal(kind, at)
                for at, owner in zip(instants, owners, strict=True)
            ]
        )
    offsets, places = (_repeated(each, rows, 1) for each in ([row[5] for row in rows], places))
    times = Temporals(kind, seconds * SECOND + nanos, offsets, places, tuple(names.tolist()))
    return without_repeats(Column.of_temporals(times))


def general_values(rows: Sequence[Any]) -> Part:
    """From `GENERAL_ROWS`."""
    by_kind = defaultdict(list)
    for row in rows:
        by_kind["null" if row[0] else row[3]].append(row)
    columns = []
    for kind, own in by_kind.items():
        if kind == "null":
            columns.append(Column.constant(None, sum(len(row[1]) for row in own)))
        elif kind:
            columns.append(_time_column(kind, own))
        else:
            columns.append(plain_column(list(chain.from_iterable(row[2] for row in own))))
    ids = _numbers(list(chain.from_iterable(by_kind.values())), 1)
    return Part.of_values(ids, end_to_end(columns))
