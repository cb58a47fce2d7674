"""Collects nodes and relationships that arrive one at a time."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import FEW_VALUES, Column
from gql.connectors.limits import require_few_properties, require_memory
from gql.connectors.watching import checkpoint

_BETWEEN_CHECKS = 1 << 14


def column_of_values(values: list[Any]) -> Column:
    """Arrow codes many texts or numbers sooner than a dict does."""
    if len(values) > FEW_VALUES and set(map(type, values)) - {type(None)} in (
        {int},
        {float},
        {str},
    ):
        import pyarrow as pa

        from gql.connectors.formats.arrow import typed_column

        with suppress(OverflowError, UnicodeError):
            return typed_column(pa.array(values))
    return Column.of(values)


class _Properties:
    def __init__(self, place: str) -> None:
        self._place = place
        self._values: dict[str, list[Any]] = defaultdict(list)
        self._count = 0

    def add(self, properties: Mapping[Any, Any]) -> None:
        for name, value in properties.items():
            values = self._values[str(name)]
            if len(values) != self._count:
                values[self._count :] = [None] * (self._count - len(values))
            values.append(value)
        self._count += 1
        require_few_properties(len(self._values), self._place)
        if not self._count % _BETWEEN_CHECKS:
            checkpoint()
            require_memory(8 * self._count * len(self._values), self._place)

    def columns(self) -> dict[str, Column]:
        items = self._values.items()
        return {name: column_of_values(v + [None] * (self._count - len(v))) for name, v in items}


class Elements:
    def __init__(self, place: str) -> None:
        self.place = place
        # Flat lists, as the garbage collector would visit a tuple for each element again and again.
        self._nodes: list[Any] = []
        self._edges: list[Any] = []
        self._node_properties, self._edge_properties = _Properties(place), _Properties(place)

    def add_node(self, name: Any, labels: Any, properties: Mapping[Any, Any]) -> None:
        self._nodes += name, tuple(map(str, labels)) if labels else None
        self._node_properties.add(properties)

    def add_edge(self, source: Any, target: Any, kind: Any, properties: Mapping[Any, Any]) -> None:
        self._edges += source, target, None if kind is None else str(kind)
        self._edge_properties.add(properties)

    def tables(self) -> list[Table]:
        ids, labels = (column_of_values(self._nodes[part::2]) for part in range(2))
        sources, targets = (column_of_values(self._edges[part::3]) for part in range(2))
        types = Column.of(self._edges[2::3])
        edges = EdgeTable(self.place, sources, targets, self._edge_properties.columns(), types)
        nodes = NodeTable(self.place, ids, self._node_properties.columns(), labels)
        return [nodes, edges] if self._nodes else [edges]
