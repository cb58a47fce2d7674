"""The SHOW statements."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.connectors.graph import Graph
from gql.executor.expressions.nodes import Edge
from gql.language.cypher import paths
from gql.language.named_patterns import PATTERNS, signature
from gql.planner.schemes import SCHEMES
from gql.planner.shapes.names import NODE_NAMES
from gql.results.result import Result

PropertyTotals = Mapping[str, tuple[Collection[str], int]]
"""For each property, the kinds of its values, and how many elements have it."""


def show_patterns() -> Result:
    rows = []
    for name, named in PATTERNS.items():
        text = paths([Edge(*pair) for pair in named.edges(*named.example)], NODE_NAMES)
        shown = f"; shown is {name}({','.join(map(str, named.example))})" if named.example else ""
        rows.append((signature(name), text, named.description + shown))
    return Result.of(("name", "pattern", "description"), rows)


def show_schemes() -> Result:
    rows = [(s.name, s.exact, s.paper or None, s.idea) for s in SCHEMES.values()]
    return Result.of(("scheme", "exact", "paper", "idea"), rows)


def schema_rows(
    sizes: tuple[int, int],
    labels: Mapping[str, int],
    types: Mapping[str, int],
    node_properties: PropertyTotals,
    edge_properties: PropertyTotals,
) -> Result:
    rows: list[tuple[Any, ...]] = [("nodes", None, None, sizes[0])]
    rows.append(("relationships", None, None, sizes[1]))
    for kind, totals in (("label", labels), ("type", types)):
        rows += [(kind, name, None, total) for name, total in totals.items()]
    for kind, held in (
        ("node property", node_properties),
        ("relationship property", edge_properties),
    ):
        rows += [(kind, name, " or ".join(sorted(k)) or None, n) for name, (k, n) in held.items()]
    return Result.of(("kind", "name", "type", "count"), rows)


def _totals(column: Column, names: list[str]) -> dict[str, int]:
    totals = dict.fromkeys(names, 0)
    sizes = np.bincount(column.codes, minlength=len(column.dictionary))
    for held, size in zip(column.dictionary[1:], sizes[1:].tolist(), strict=True):
        for name in held if isinstance(held, tuple) else [held]:
            totals[name] += size
    return totals


def show_schema(graph: Graph) -> Result:
    return schema_rows(
        (graph.topology.node_count, graph.topology.relationship_count),
        _totals(graph.labels, graph.label_names),
        _totals(graph.types, graph.type_names),
        *(
            {name: (column.kinds, column.known_count) for name, column in columns.items()}
            for columns in (graph.node_properties, graph.edge_properties)
        ),
    )
