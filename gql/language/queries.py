"""Writes whole Cypher queries for a pattern: one that counts it, and one that shows a match."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from gql.executor.expressions.nodes import (
    TRUE,
    Pattern,
)
from gql.language.cypher import Writer, literal, name, paths


def _variables(pattern: Pattern) -> tuple[list[str], list[str], str]:
    prefix = "x"
    while any(text.startswith(prefix) for text in pattern.names):
        prefix += "x"
    stem = "r" if not any(re.fullmatch(r"r\d+", text) for text in pattern.names) else f"{prefix}_r"
    return (
        [name(text) for text in pattern.names],
        [f"{stem}{i + 1}" for i in range(len(pattern.edges))],
        prefix,
    )


def counting_query(pattern: Pattern) -> str:
    """Plain Cypher whose one row is the exact number of the pattern's distinct matches."""
    nodes, links, prefix = _variables(pattern)
    tests = [f"{a} <> {b}" for a, b in combinations(nodes, 2)]
    ways = {way for e in pattern.edges for way in ([e[:2]] if e.directed else [e[:2], e[1::-1]])}
    for a, b in combinations(range(pattern.size), 2) if pattern.induced else ():
        missing = [(x, y) for x, y in ((a, b), (b, a)) if (x, y) not in ways]
        tests += [
            f"NOT ({nodes[x]})--{'>' * (len(missing) == 1)}({nodes[y]})" for x, y in missing[:1]
        ]
    if pattern.condition != TRUE:
        tests.append(f"({Writer(nodes, links, prefix).write(pattern.condition)})")
    pairs = [
        f"[elementId({nodes[a]}), elementId({nodes[b]}), {literal(edge.directed)}]"
        for edge in pattern.edges
        for a, b in ([edge[:2]] if edge.directed else [edge[:2], edge[1::-1]])
    ] or [f"elementId({nodes[0]})"]
    lines = [f"MATCH {paths(pattern.edges, nodes, links)}"]
    lines += ["WHERE " + "\n  AND ".join(tests)] if tests else []
    lines += [
        f"WITH DISTINCT {', '.join(nodes)}",
        "WITH DISTINCT COLLECT {",
        "  UNWIND [" + ",\n          ".join(pairs) + f"] AS {prefix}",
        f"  RETURN DISTINCT {prefix} ORDER BY {prefix}",
        f"}} AS {prefix}pairs",
        "RETURN count(*) AS count",
    ]
    return "\n".join(lines)


def opening_query(pattern: Pattern, ids: Sequence[Any], by_element_id: bool) -> str:
    """Cypher that shows one match in Neo4j Browser."""
    nodes, links, _ = _variables(pattern)
    keys = [f"elementId({node})" if by_element_id else f"{node}.id" for node in nodes]
    tests = " AND ".join(f"{key} = {literal(value)}" for key, value in zip(keys, ids, strict=True))
    return f"MATCH {paths(pattern.edges, nodes, links)} WHERE {tests} RETURN *"
