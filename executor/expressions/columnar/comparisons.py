"""=, <, <= and IN."""

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from gql.connectors.columns import ARRAY_KINDS, TEMPORAL_UNITS
from gql.connectors.texts import Texts, arrow_text, to_numpy
from gql.connectors.times.moments import Temporal
from gql.connectors.values import EXACT_IN_A_FLOAT, kind_of
from gql.executor.expressions.columnar.numbers import Columnar, extremes
from gql.executor.expressions.semantics import family
from gql.executor.expressions.vectors import LISTED, Vector

_ARROW_NAMES = {operator.eq: "equal", operator.lt: "less", operator.le: "less_equal"}


def _fits_a_float(operand: Vector) -> bool:
    return operand.kind == "float" or max(map(abs, extremes(operand))) <= EXACT_IN_A_FLOAT


def _half_units(moment: Temporal) -> int:
    """A time's place among a column's: twice their number, and odd if it equals none of them."""
    whole, rest = divmod(moment.nanos, TEMPORAL_UNITS[moment.kind])
    place = (rest, moment.offset, moment.zone)
    return 2 * whole + (place > (0, 0, "")) - (place < (0, 0, ""))


def _compare_times(test: Callable[[Any, Any], Any], a: Vector, b: Vector) -> Any:
    if not (a.constant or b.constant):
        return test(a.values, b.values)
    moment, others = (a, b) if a.constant else (b, a)
    place = _half_units(moment.values)
    bound, values = (place, 2 * others.values) if place % 2 else (place // 2, others.values)
    return test(bound, values) if a.constant else test(values, bound)


def _compare_numbers(test: Callable[[Any, Any], Any], a: Vector, b: Vector) -> Any:
    """-0.0 comes before zero."""
    found = test(a.values, b.values)
    meets_zero = not any(each.constant and each.values for each in (a, b))
    if test is not operator.eq and "float" in (a.kind, b.kind) and meets_zero:
        ties = np.flatnonzero(a.values == b.values)
        x, y = (np.signbit(each.values if each.constant else each.values[ties]) for each in (a, b))
        found[ties] = test(y, x)
    return found


def _compare_long(test: Callable[[Any, Any], Any], a: Vector, b: Vector) -> Vector | None:
    """Whole numbers past 64 bits with a constant. Rounding keeps their order, so only ties are read."""
    given, long = (a, b.long) if a.constant else (b, a.long)
    if not (long and given.constant and type(bound := given.values) in (int, float)):
        return None
    if not 0 < abs(bound) < 1e300 and (bound != 0 or type(bound) is float):
        return None

    def holds(value: Any, bound: Any) -> Any:
        return test(bound, value) if a.constant else test(value, bound)

    found = holds(floats := long.nearest_floats(), float(bound))
    values, which = long.distinct_at(ties := np.flatnonzero(floats == float(bound)))
    found[ties] = np.array([holds(value, bound) for value in values], bool)[which]
    return Vector("boolean", found)


def comparison(test: Callable[[Any, Any], Any]) -> Columnar:
    def compare(a: Vector, b: Vector) -> Vector | None:
        if LISTED in (a.kind, b.kind):
            return _compare_long(test, a, b)
        if family(a.kind) != family(b.kind):
            never = np.zeros(len((b if a.constant else a).values), bool)
            return Vector("boolean", never, None if test is operator.eq else never)
        if a.kind == "string":
            import pyarrow.compute as pc

            both = [arrow_text(x.values) if x.constant else x.values.arrow() for x in (a, b)]
            return Vector("boolean", to_numpy(pc.call_function(_ARROW_NAMES[test], both), bool))
        if a.kind in TEMPORAL_UNITS:
            return Vector("boolean", _compare_times(test, a, b))
        exact = a.kind == b.kind or (_fits_a_float(a) and _fits_a_float(b))
        return Vector("boolean", _compare_numbers(test, a, b)) if exact else None

    return compare


@lru_cache(8)
def _candidates(kind: str, _: int, listed: tuple[Any, ...]) -> Any:
    """The items that a value of this kind can equal. The list's identity keeps 1 and true apart."""
    items = [item for item in listed if family(kind_of(item)) == family(kind)]
    if kind == "string":
        return Texts.of(items).arrow()
    if kind in TEMPORAL_UNITS:
        items = [place // 2 for place in map(_half_units, items) if not place % 2]
    elif kind == "integer":
        items = [int(item) for item in items if -(2**63) <= item < 2**63 and item == int(item)]
    elif kind == "float":
        items = [x for x in items if type(x) is float or (abs(x) < 2**1023 and float(x) == x)]
    return np.array(items, ARRAY_KINDS.get(kind, np.int64))


def forget_lists() -> None:
    """Let go of the lists that IN was last given, which may be large parameters."""
    _candidates.cache_clear()


def member(operand: Vector, items: Vector) -> Vector | None:
    if operand.constant or operand.kind == LISTED or items.kind != "list" or not items.values:
        return None
    candidates = _candidates(operand.kind, id(items.values), items.values)
    if operand.kind == "string":
        import pyarrow.compute as pc

        found = to_numpy(pc.is_in(operand.values.arrow(), candidates), bool)
    else:
        found = np.isin(operand.values, candidates)
    return Vector("boolean", found, found if None in items.values else None)
