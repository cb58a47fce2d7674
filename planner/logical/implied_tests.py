"""The tests of single elements that a condition implies, also along chains of comparisons.

From `p.at >= 100 AND p.at < q.at` follow `p.at >= 100` and `q.at >= 100`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from gql.connectors.conditions import are_ordered
from gql.connectors.times.calendars import NANOS_PER_DAY, SECOND
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.connectors.values import is_sendable
from gql.executor.expressions.nodes import (
    ELEMENTS,
    Call,
    Constant,
    Element,
    Expr,
    Property,
    Variable,
    const,
    walk,
)
from gql.executor.expressions.rewriting import kind_in_text

Tests = frozenset[Expr]
"""Each reads `SUBJECT` in place of its element."""
SUBJECT = Element("node", 0)
# A server gives each of these the meaning that gql does.
_OPERATORS = {
    *("and", "or", "xor", "not", "isnull", "=", "<", "<=", "IN", "=~"),
    *("STARTS WITH", "ENDS WITH", "CONTAINS", "toLower", "toUpper", "trim", "size"),
    *("+", "-", "*", "/", "%", "abs", "coalesce", "date", "datetime", "component"),
}
_LONGEST_CONSTANT = 20_000
# Far more than a float's rounding.
_SLACK = 1e-12


def _is_element(expr: Expr) -> bool:
    return isinstance(expr, Element | Variable) and kind_in_text(expr) in ELEMENTS


def _reads_an_element(expr: Expr) -> bool:
    return expr.op in ("prop", "id") and _is_element(expr.args[0])


def _on_the_subject(expr: Expr) -> Expr | None:
    if _reads_an_element(expr):
        return expr._replace(args=(SUBJECT,))
    if isinstance(expr, Constant):
        fits = len(expr.spelling) < _LONGEST_CONSTANT and is_sendable(expr.value)
        return expr if fits else None
    if not isinstance(expr, Call) or expr.op not in _OPERATORS:
        return None
    arguments = [found for each in expr.args if (found := _on_the_subject(each))]
    return expr._replace(args=tuple(arguments)) if len(arguments) == len(expr.args) else None


def single_test(condition: Expr) -> tuple[Expr, Expr] | None:
    """The element and its test, if the condition reads nothing else."""
    if not (test := _on_the_subject(condition)):
        return None
    elements = {part.args[0] for part in walk(condition) if _reads_an_element(part)}
    return (elements.pop(), test) if len(elements) == 1 else None


class _Step(NamedTuple):
    """`low` is at most `high` plus all the amounts. Each end is a property or a constant."""

    low: Expr
    high: Expr
    amounts: tuple[Any, ...]


def _terms(expr: Expr, sign: int) -> Iterator[tuple[int, Expr]]:
    if expr.op in ("+", "-") and len(expr.args) == 2:
        yield from _terms(expr.args[0], sign)
        yield from _terms(expr.args[1], sign if expr.op == "+" else -sign)
    else:
        yield sign, expr


def _is_operand(expr: Expr) -> bool:
    return isinstance(expr, Property) and _is_element(expr.args[0])


def _step(low: Expr, high: Expr) -> _Step | None:
    ends, amounts = [], []
    for sign, term in (*_terms(low, -1), *_terms(high, 1)):
        if isinstance(term, Constant) and type(term.value) in (int, float, Duration):
            amounts.append(term.value if sign > 0 else -term.value)
        else:
            ends.append((sign, term))
    if all(_is_operand(end) or isinstance(end, Constant) for end in (low, high)):
        return _Step(low, high, ())
    if sorted(sign for sign, _ in ends) != [-1, 1] or not all(_is_operand(e) for _, e in ends):
        return None
    return _Step(dict(ends)[-1], dict(ends)[1], tuple(amounts))


def _steps(conditions: Iterable[Expr]) -> Iterator[_Step]:
    for condition in conditions:
        if condition.op in ("<", "<=", "="):
            orders = [condition.args, condition.args[::-1]]
            for low, high in orders if condition.op == "=" else orders[:1]:
                if found := _step(low, high):
                    yield found


def _most_nanos(duration: Duration) -> int:
    """How far it can move a time forwards. A zone's clocks have skipped as much as a day."""
    days = duration.days + duration.months * (31 if duration.months > 0 else 28)
    spare = 2 + 3 * bool(duration.months) if duration.months or duration.days else 0
    return (days + spare) * NANOS_PER_DAY + duration.nanos


def _moved(value: Any, amounts: tuple[Any, ...], direction: int) -> Any:
    """A value that is sure to lie at or past this one, once the amounts have moved it up or down."""
    if not amounts and is_sendable(value):
        return value
    if type(value) in (int, float) and not any(type(each) is Duration for each in amounts):
        slack = _SLACK * (abs(value) + sum(map(abs, amounts)))
        moved = value + direction * (sum(amounts) + slack)
        return moved if math.isfinite(moved) else None
    if type(value) is not Temporal or not value.has_date:
        return None
    if not all(type(each) is Duration for each in amounts):
        return None
    # Dates drop the hours of each amount, and equal instants are ordered by their zones.
    unit = SECOND if value.has_time else NANOS_PER_DAY
    reach = sum(map(_most_nanos, amounts)) + unit * (len(amounts) + 2)
    return Temporal(value.kind, (value.nanos + direction * reach) // unit * unit)


def _closure(steps: list[_Step], direction: int) -> dict[Expr, Any]:
    """For each property, its tightest bound from above (1) or from below (-1)."""
    bounds: dict[Expr, Any] = {}
    for _ in range(len(steps)):
        before = dict(bounds)
        for low, high, amounts in steps:
            bounded, by = (low, high) if direction > 0 else (high, low)
            known = by.value if isinstance(by, Constant) else bounds.get(by)
            found = _moved(known, amounts, direction)
            if not _is_operand(bounded) or not are_ordered(found, found) or not is_sendable(found):
                continue
            old = bounds.setdefault(bounded, found)
            if are_ordered(found, old):
                bounds[bounded] = min(found, old) if direction > 0 else max(found, old)
        if bounds == before:
            break
    return bounds


def _of_element(test: Expr, element: Expr) -> Expr:
    return (
        element
        if test == SUBJECT
        else test._replace(args=tuple(_of_element(a, element) for a in test.args))
    )


def chained_tests(
    conditions: Iterable[Expr], known: Mapping[Expr, Tests]
) -> Iterator[tuple[Expr, Expr]]:
    """Elements and tests that follow from all the conditions, and from what is known already."""
    stated = [
        _of_element(test, each) for each, tests in known.items() for test in sorted(tests, key=repr)
    ]
    steps = list(_steps([*stated, *conditions]))
    for direction in (1, -1):
        for operand, value in _closure(steps, direction).items():
            sides = operand._replace(args=(SUBJECT,)), const(value)
            yield operand.args[0], Call("<=", sides if direction > 0 else sides[::-1])
