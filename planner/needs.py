"""The properties that a logical plan reads, which must be loaded before it runs."""

from collections.abc import Iterable, Iterator

from gql.planner.conditions.expressions import Expr, node, walk
from gql.planner.logical import (
    Draw,
    LogicalPlan,
    Match,
    Mine,
    Operation,
    Project,
    Where,
    operations,
)


def _expressions(operation: Operation) -> Iterable[Expr]:
    match operation:
        case Match(_, pattern):
            return pattern.condition, *pattern.keys
        case Where(_, condition):
            return (condition,)
        case Project(_, keys) | Draw(items=keys):
            return keys
        case Mine(label=label, conditions=conditions):
            return Expr("prop", (node(0),), label), *conditions.values()
    return ()


def _properties(expr: Expr) -> Iterator[tuple[str, bool]]:
    for part in walk(expr):
        if part.op == "prop":
            yield part.value, part.args[0].op == "edge"
        elif part.op == "exists":
            yield from _properties(part.value.condition)


def needed_properties(plan: LogicalPlan) -> list[tuple[str, bool]]:
    """Each one's name, and whether it is of relationships."""
    # Motifs share their conditions.
    distinct = {id(e): e for operation in operations(plan.root) for e in _expressions(operation)}
    return list(dict.fromkeys(found for expr in distinct.values() for found in _properties(expr)))
