"""What gql says about the files that it reads."""

from collections.abc import Sequence

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.graph import Graph

_MOST_NAMED = 3


class Caution(str):
    """A notice of something that looks wrong."""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _some(texts: Sequence[str]) -> str:
    more = len(texts) - _MOST_NAMED
    return "; ".join(texts[:_MOST_NAMED]) + f"; and {more:,} more" * (more > 0)


def summary_of(graph: Graph, tables: Sequence[Table]) -> str:
    places: dict[str, dict[str, None]] = {}
    for table in tables:
        if isinstance(table, EdgeTable):
            places.setdefault(table.read_as, {})[table.place] = None
    edges = [
        f"{how} in {next(iter(own))}".strip()
        + f" and {_counted(len(own) - 1, 'more file')}" * (len(own) > 1)
        for how, own in places.items()
    ]
    nodes = [
        f"{t.read_as} in {t.place}" for t in tables if not isinstance(t, EdgeTable) and t.read_as
    ]
    topology = graph.topology
    return (
        f"read {_counted(topology.node_count, 'node')}"
        + f" ({_some(nodes)})" * bool(nodes)
        + f" and {_counted(topology.relationship_count, 'relationship')}"
        + f" ({_some(edges)})" * bool(edges)
    )
