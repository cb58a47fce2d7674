"""What a query is checked against: a graph's names, without its arrays."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gql.connectors.amounts import Replacements
from gql.connectors.columns import Column
from gql.connectors.errors import SourceError
from gql.connectors.graph import Graph
from gql.connectors.needs import Unread


class CypherDialect(NamedTuple):
    """Where the conversions of a server's release differ from those of Neo4j 5."""

    reads_literals: bool = False
    """Whether toInteger and toFloat take any number that Cypher does, such as 0x1F."""
    prints_lists: bool = False
    """Whether toString takes lists and maps."""


class Catalog(Protocol):
    @property
    def node_count(self) -> int: ...
    @property
    def relationship_count(self) -> int: ...

    def id_prefix(self, on_edges: bool) -> str:
        """What Neo4j's element ids start with, or nothing for another source."""

    def labels(self, on_edges: bool) -> Collection[str]:
        """The labels of nodes, or the types of relationships."""

    def properties(self, on_edges: bool) -> Collection[str]: ...

    def load(self, name: str, on_edges: bool) -> Collection[str]:
        """Have a property ready for use, and give the kinds of its values. Only this reads any."""

    def amount_replacements(self, name: str, on_edges: bool) -> Replacements:
        """If a property that is at hand holds amounts as text, what to replace to get numbers."""

    def dialect(self, preamble: str) -> CypherDialect:
        """For a statement that starts with this, such as CYPHER 25."""


@dataclass(frozen=True)
class GraphCatalog:
    graph: Graph

    @property
    def node_count(self) -> int:
        return self.graph.topology.node_count

    @property
    def relationship_count(self) -> int:
        return self.graph.topology.relationship_count

    def id_prefix(self, on_edges: bool) -> str:
        return self.graph.id_prefix(on_edges)

    def labels(self, on_edges: bool) -> Collection[str]:
        return self.graph.type_names if on_edges else self.graph.label_names

    def properties(self, on_edges: bool) -> Mapping[str, Column]:
        return self.graph.edge_properties if on_edges else self.graph.node_properties

    def load(self, name: str, on_edges: bool) -> Collection[str]:
        column = self.properties(on_edges).get(name)
        return () if column is None else column.trusted().kinds

    def amount_replacements(self, name: str, on_edges: bool) -> Replacements:
        with suppress(KeyError, Unread):
            return self.properties(on_edges)[name].amount_replacements
        return ()

    def dialect(self, preamble: str) -> CypherDialect:
        return CypherDialect()


def has_long_numbers(catalog: Catalog | None) -> bool:
    """Whether a property has whole numbers past 64 bits, as only a file's or a frame's can."""
    if not isinstance(catalog, GraphCatalog) or catalog.id_prefix(False):
        return False
    return any(
        c.is_long for on_edges in (True, False) for c in catalog.properties(on_edges).values()
    )


class PropertyOutline(NamedTuple):
    kinds: frozenset[str] = frozenset()
    doubt: str = ""
    amount_replacements: Replacements = ()


def _united(parts: Iterable[Mapping[str, PropertyOutline]]) -> dict[str, PropertyOutline]:
    found: dict[str, PropertyOutline] = {}
    for part in parts:
        for name, (kinds, doubt, replacements) in part.items():
            known = found.get(name, PropertyOutline())
            replacements = max(known.amount_replacements, replacements, key=len)
            found[name] = PropertyOutline(known.kinds | kinds, known.doubt or doubt, replacements)
    return found


@dataclass(frozen=True)
class Outline:
    """The catalog of a graph that is elsewhere."""

    node_count: int
    relationship_count: int
    node_labels: set[str]
    types: set[str]
    node_properties: Mapping[str, PropertyOutline]
    edge_properties: Mapping[str, PropertyOutline]

    @classmethod
    def of_parts(cls, parts: Sequence["Outline"], nodes: int, relationships: int) -> "Outline":
        return cls(
            nodes,
            relationships,
            {label for part in parts for label in part.node_labels},
            {name for part in parts for name in part.types},
            _united(part.node_properties for part in parts),
            _united(part.edge_properties for part in parts),
        )

    def id_prefix(self, on_edges: bool) -> str:
        return ""

    def labels(self, on_edges: bool) -> Collection[str]:
        return sorted(self.types if on_edges else self.node_labels)

    def properties(self, on_edges: bool) -> Mapping[str, PropertyOutline]:
        return self.edge_properties if on_edges else self.node_properties

    def load(self, name: str, on_edges: bool) -> Collection[str]:
        kinds, doubt, _ = self.properties(on_edges).get(name, PropertyOutline())
        if doubt:
            raise SourceError(doubt)
        return kinds

    def dialect(self, preamble: str) -> CypherDialect:
        return CypherDialect()

    def amount_replacements(self, name: str, on_edges: bool) -> Replacements:
        return self.properties(on_edges).get(name, PropertyOutline()).amount_replacements
