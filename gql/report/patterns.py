"""A pattern with its condition, and its matches with their ids and values."""

from collections.abc import Sequence
from typing import Any

from gql.connectors.graph import Graph
from gql.executor.checks import FIRST_EDGE
from gql.executor.expressions.nodes import (
    TRUE,
    Exists,
    Expr,
    HitCount,
    Pattern,
    Property,
    conjuncts_of,
    edge,
    variables,
    walk,
)
from gql.language.cypher import Writer
from gql.language.queries import opening_query
from gql.output import wording
from gql.report.drawings import escaped, pattern_drawing

_MOST_DRAWN, _MOST_VALUES = 24, 3
_MEASURES = {"integer", "float", "date", "datetime", "localdatetime"}


def _quantified(expr: Expr, pattern: Pattern) -> str:
    """A quantifier in words, if it is one whose test reads a single element."""
    if not isinstance(expr, HitCount) or any(len(variables(test)) != 1 for test in expr.args):
        return ""
    low, high, size = expr.least, expr.most, len(expr.args)
    bounded = f"at least {low}" if high == size else f"at most {high}"
    amount = f"exactly {low}" if low == high else bounded
    test = Writer(["v"] * pattern.size, ["e"] * len(pattern.edges)).write(expr.args[0])
    kind = "edges" if min(variables(expr)) >= FIRST_EDGE else "nodes"
    return f"{amount} of its {size} {kind}: {test}"


def _short(expr: Expr, pattern: Pattern) -> str:
    """An expression on one element, without that element's name."""
    return Writer([""] * pattern.size, [""] * len(pattern.edges)).write(expr).lstrip(".")


def _drawing(pattern: Pattern, notes: dict[int, list[str]]) -> str:
    on_nodes = ["\n".join(notes.get(node, ())) for node in range(pattern.size)]
    on_edges = ["\n".join(notes.get(FIRST_EDGE + i, ())) for i in range(len(pattern.edges))]
    return pattern_drawing(pattern.names, pattern.edges, on_nodes, on_edges)


def with_condition(pattern: Pattern) -> str:
    """Each test of one element stands beside it, and the other conditions below."""
    given = pattern.edge_names or [""] * len(pattern.edges)
    links = [name if name.isidentifier() else f"r{i + 1}" for i, name in enumerate(given)]
    notes, named = dict[int, list[str]](), set[int]()
    below = ["no other edges among its nodes"] * pattern.induced
    for part in filter(TRUE.__ne__, conjuncts_of(pattern.condition)):
        used, words = variables(part), _quantified(part, pattern)
        if (
            len(used) == 1
            and not words
            and all(not isinstance(piece, Exists) for piece in walk(part))
        ):
            notes.setdefault(min(used), []).append(_short(part, pattern))
        else:
            below.append(words or Writer(pattern.names, links).write(part))
            named |= set() if words else used
    for variable in (variable for variable in named if variable >= FIRST_EDGE):
        notes.setdefault(variable, []).insert(0, links[variable - FIRST_EDGE])
    return _drawing(pattern, notes) + "".join(f'<p class="soft">{escaped(t)}</p>' for t in below)


def values_to_show(pattern: Pattern, graph: Graph) -> tuple[Expr, ...]:
    """Where the condition relates relationships, what it reads of them, and other times and amounts."""
    relating = (
        part
        for part in conjuncts_of(pattern.condition)
        if len(variables(part)) > 1 and not _quantified(part, pattern)
    )
    reads = (piece for part in relating for piece in walk(part) if isinstance(piece, Property))
    names = [read.name for read in reads if read.args[0].op == "edge"]
    columns = graph.edge_properties if names else {}
    names += [name for name in columns if columns[name].kind in _MEASURES]
    kept = [name for name in dict.fromkeys(names) if name in columns][:_MOST_VALUES]
    return tuple(Property((edge(i),), name) for i in range(len(pattern.edges)) for name in kept)


def matches(
    pattern: Pattern, items: Sequence[Expr], rows: Sequence[Sequence[Any]], by_element_id: bool
) -> str:
    """A row has a match's nodes, and then its values of `items`."""

    def figure(row: Sequence[Any]) -> str:
        ids, values = row[: pattern.size], row[pattern.size :]
        notes = {
            node: [str(name).rpartition(":")[2] if by_element_id else str(name)]
            for node, name in enumerate(ids)
        }
        for item, value in zip(items, values, strict=True):
            if item.args and len(used := variables(item)) == 1 and value is not None:
                name = item.name if isinstance(item, Property) else _short(item, pattern)
                shown = wording.cell(value).replace("+00:00", "Z")
                notes.setdefault(min(used), []).append(f"{name} {shown}")
        cypher = escaped(opening_query(pattern, ids, by_element_id))
        return f"<figure>{_drawing(pattern, notes)}<pre>{cypher}</pre></figure>"

    figures = "".join(map(figure, rows[:_MOST_DRAWN]))
    wide = " wide" * (pattern.size > 5 or bool(items))
    return figures and f'<div class="matches{wide}">{figures}</div>'
