"""The driver's records and values as gql's."""

import uuid
from typing import Any, NamedTuple

from neo4j.graph import Entity, Node, Path, Relationship

from gql.connectors import elements
from gql.connectors.errors import SourceError
from gql.connectors.limits import require_memory
from gql.connectors.neo.causes import Undecodable
from gql.connectors.values import Opaque, from_python, vector_of

_YEARS_OF_RIGHT_ZONES = range(1971, 2037)
_BYTES_PER_VALUE, _ROWS_BETWEEN_CHECKS = 200, 20_000
_VECTOR_TYPES = {"i": "INTEGER", "f": "FLOAT"}


class ServerRows(NamedTuple):
    names: list[str]
    rows: list[list[Any]]
    """With gql's values, each element whole or as its id, and dicts for maps."""


def from_driver(given: Any) -> Any:
    """A property's value. In a file or a data frame, a UUID is text instead."""
    if type(given) is list:
        return tuple(map(from_driver, given))
    if isinstance(given, uuid.UUID):
        return Opaque("uuid", str(given))
    if type(given).__name__ == "Vector":
        code = given.dtype.value
        return vector_of(given.to_native(), _VECTOR_TYPES[code[0]] + code[1:])
    is_stand_in = type(given) is dict and given.keys() == {"originalType", "reason"}
    if is_stand_in or type(given).__name__ == "UnsupportedType":
        raise SourceError(
            "Neo4j has a value, such as a VECTOR or a UUID, that this driver cannot read."
            " Run: pip install --upgrade neo4j neo4j-rust-ext"
        )
    return from_python(given)


class RecordReader(NamedTuple):
    by_element_id: bool
    whole: bool
    """Whether elements are given with their properties, or else as ids."""
    distrusts_zones: bool
    """Whether to fail on a time in a named zone that the driver may have wrong."""

    def _id(self, given: Any) -> Any:
        return given.element_id if self.by_element_id else int(given.element_id)

    def _whole(self, given: Entity | Path) -> Any:
        if isinstance(given, Path):
            nodes, edges = self.value(list(given.nodes)), self.value(list(given.relationships))
            return elements.Path(nodes=nodes, relationships=edges)
        own, properties = self._id(given), self.value(dict(given))
        if isinstance(given, Relationship):
            start, end = map(self._id, given.nodes)
            return elements.Relationship(
                id=own, type=given.type, start=start, end=end, properties=properties
            )
        assert isinstance(given, Node)
        return elements.Node(id=own, labels=tuple(sorted(given.labels)), properties=properties)

    def value(self, given: Any) -> Any:
        if self.whole and isinstance(given, Entity | Path):
            return self._whole(given)
        if isinstance(given, Entity):
            return self._id(given)
        if isinstance(given, Path):
            steps = zip(given.relationships, given.nodes[1:], strict=True)
            given = [given.start_node, *(each for step in steps for each in step)]
        if type(given) is list:
            return tuple(map(self.value, given))
        if type(given) is dict:
            return {key: self.value(given[key]) for key in sorted(given)}
        value = from_driver(given)
        is_named = getattr(value, "zone", "")
        if is_named and self.distrusts_zones and given.year not in _YEARS_OF_RIGHT_ZONES:
            raise Undecodable("the driver may have this zone wrong")
        return value

    def rows(self, result: Any) -> ServerRows:
        names, rows = list(result.keys()), list[list[Any]]()
        for record in result:
            rows.append(list(map(self.value, record)))
            if not len(rows) % _ROWS_BETWEEN_CHECKS:
                require_memory(len(rows) * len(names) * _BYTES_PER_VALUE, "Neo4j's answer")
        return ServerRows(names, rows)
