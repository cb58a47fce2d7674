"""The SHOW statements."""

import numpy as np

from gql.connectors.graph import Graph
from gql.language.cypher import paths
from gql.language.named_patterns import NODE_NAMES, PATTERNS, signature
from gql.planner.query import Edge
from gql.planner.schemes import SCHEMES
from gql.results import Result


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


def show_schema(graph: Graph) -> Result:
    topology = graph.topology
    rows = [
        ("nodes", None, None, topology.node_count),
        ("relationships", None, None, topology.relationship_count),
    ]
    found: list[tuple[str, str | None, str | None, int]] = list(rows)
    for kind, column, names in (
        ("label", graph.labels, graph.label_names),
        ("type", graph.types, graph.type_names),
    ):
        totals, sizes = (
            dict.fromkeys(names, 0),
            np.bincount(column.codes, minlength=len(column.dictionary)),
        )
        for held, size in zip(column.dictionary[1:], sizes[1:].tolist(), strict=True):
            for name in held if kind == "label" else [held]:
                totals[name] += size
        found += [(kind, name, None, total) for name, total in totals.items()]
    for kind, columns in (
        ("node property", graph.node_properties),
        ("relationship property", graph.edge_properties),
    ):
        found += [
            (kind, name, " or ".join(sorted(c.kinds)) or None, c.known_count)
            for name, c in columns.items()
        ]
    return Result.of(("kind", "name", "type", "count"), found)
