"""Rules that get rid of the projections which WITH and RETURN make."""

from collections.abc import Iterable
from dataclasses import replace

from gql.executor.expressions.nodes import Expr, free
from gql.executor.expressions.rewriting import defined, has_more_parts
from gql.executor.operators.execution import Definitions
from gql.planner.logical.operators import (
    Aggregate,
    Filter,
    Limit,
    Match,
    Operation,
    Project,
    Return,
    Shortest,
    Sort,
)

# Definitions that use each other twice would double an expression's size with each clause.
_MOST_PARTS = 5000


def inlined(operation: Operation, definitions: Definitions) -> Operation | None:
    """The operation with variables replaced by their definitions, unless it would grow too large."""
    known = dict(definitions)
    found = operation.changed(lambda expr: defined(expr, known))
    return None if has_grown_too_large(found.expressions, operation.expressions) else found


def has_grown_too_large(after: Iterable[Expr], before: Iterable[Expr]) -> bool:
    unchanged = set(map(id, before))
    return any(id(e) not in unchanged and has_more_parts(e, _MOST_PARTS) for e in after)


def _alike_in_all(match: Match) -> Definitions:
    first, *others = match.branches
    return tuple(pair for pair in first.definitions if all(pair in b.definitions for b in others))


def inline_projections(operation: Operation) -> Operation | None:
    """Move a projection into the match below it, or into the operators that read it.

    That also writes out the lists over a path of fixed length.

    before: MATCH w = (a)-->(b)-->(c) WITH [x IN nodes(w) | x.k] AS y RETURN sum(y[0] * y[2])
    after: MATCH (a)-->(b)-->(c) RETURN sum(a.k * c.k)
    """
    match operation:
        case Project((Match(inputs, branches) as below,), definitions):
            grown = Match(
                inputs, tuple(branch.with_definitions(definitions) for branch in branches)
            )
            return None if has_grown_too_large(grown.expressions, below.expressions) else grown
        case (
            Aggregate((Match() as below,))
            | Return((Match() as below,))
            | Shortest((Match() as below,))
        ):
            alike = _alike_in_all(below)
            is_read = not free(*operation.expressions).isdisjoint(dict(alike))
            return inlined(operation, alike) if is_read else None
        case Return((Limit((Match() as below,)) | Limit((Sort((Match() as below,)),)),)):
            # Paths are made one by one, so only those of the rows that are returned should be.
            paths = tuple(pair for pair in _alike_in_all(below) if pair[1].op == "path")
            is_read = not free(*operation.expressions).isdisjoint(dict(paths))
            return inlined(operation, paths) if is_read else None
        case Aggregate((Project(inputs, earlier),)) | Return((Project(inputs, earlier),)):
            return inlined(replace(operation, inputs=inputs), earlier)
        case Project((Project(inputs, earlier),)):
            later = inlined(operation, earlier)
            return (
                Project(inputs, earlier + later.definitions) if isinstance(later, Project) else None
            )
        case Filter((Project(inputs, earlier),)) | Sort((Project(inputs, earlier),)):
            lowered = inlined(replace(operation, inputs=inputs), earlier)
            return lowered and Project((lowered,), earlier)
        case Limit((Project(inputs, earlier),)):
            return Project((replace(operation, inputs=inputs),), earlier)
    return None
