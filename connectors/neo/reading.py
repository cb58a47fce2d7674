"""Reads nodes, relationships and properties in batches, each returned as a few long lists."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column, concatenate
from gql.connectors.errors import Changed, SourceError, require_room
from gql.connectors.neo.quoting import quoted_name
from gql.connectors.neo.server import Server, Undecodable
from gql.connectors.times.moments import parse_temporal
from gql.connectors.values import from_python
from gql.connectors.watching import checkpoint

Ids = NDArray[np.int64]
# Kept beside the properties, under a name that Neo4j does not allow for one.
RELATIONSHIP_IDS = ""
_BATCH = 100_000
_SESSIONS = 3
_NODES = "UNWIND range($first, $last) AS i MATCH (x) WHERE id(x) = i"
_RELATIONSHIPS = "UNWIND range($first, $last) AS i MATCH (a)-[x]->(b) WHERE id(a) = i"


class _HasTimes(Exception):
    pass


def _as_text(value: str, otherwise: str) -> str:
    """The driver knows only the years 1 to 9999, and its own zones, so the server spells times out."""
    ways = (
        f"WHEN ({value} < {kind}('2000-01-01')) IS NOT NULL THEN {{{kind}: toString({value})}}"
        for kind in ("datetime", "date", "localdatetime")
    )
    return f"CASE {' '.join(ways)} ELSE {otherwise} END"


_AS_TEXT = _as_text(
    "value", f"CASE WHEN value + [] = value THEN [v IN value | {_as_text('v', 'v')}] ELSE value END"
)


def _value(given: Any) -> Any:
    if type(given) is dict:
        return parse_temporal(*given.popitem())
    # The driver leaves a mark in place of a time that it cannot read.
    if hasattr(given, "year") or type(given).__name__ == "BrokenHydrationObject":
        raise _HasTimes
    return tuple(map(_value, given)) if type(given) is list else from_python(given)


def _ids(lists: Sequence[Any]) -> Ids:
    return np.concatenate([np.zeros(0, np.int64), *lists])


def _repeated(values: list[Any], lists: list[Ids]) -> Column:
    return Column.of(values).take(np.repeat(np.arange(len(lists)), [len(ids) for ids in lists]))


@dataclass
class DatabaseReader:
    server: Server
    on_progress: Callable[[float], None]

    def _batches(
        self, query: str, last_node: int, expected: int, convert: Callable[[Any], Any]
    ) -> Iterator[Any]:
        """The converted rows of `query` over ranges of node ids that hold about a batch each."""
        step = min(max(int(_BATCH * (last_node + 1) / max(expected, 1)), 1), _BATCH)
        firsts = range(0, last_node + 1, step)

        def fetch(first: int) -> list[Any]:
            return [
                convert(row)
                for row in self.server.rows(
                    query, first=first, last=min(first + step - 1, last_node)
                )
            ]

        pool = ThreadPoolExecutor(_SESSIONS)
        try:
            for done, rows in enumerate(pool.map(fetch, firsts)):
                yield from rows
                self.on_progress((done + 1) / len(firsts))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _grouped(self, query: str, last_node: int, expected: int, width: int) -> list[list[Any]]:
        """The columns of a query that returns a key and lists of ids."""
        rows = list(
            self._batches(
                query,
                last_node,
                expected,
                lambda r: [r[0], *(np.array(ids, np.int64) for ids in r[1:])],
            )
        )
        return [[row[column] for row in rows] for column in range(width)]

    def tables(self, repair: bool) -> tuple[list[Table], str]:
        """The structure without properties, and the prefix of element ids.

        A write can leave a relationship seen twice, or without its node. With `repair` such ones
        are dropped; otherwise they raise `Changed`.
        """
        place = self.server.place
        ((node_count, last, example),) = self.server.rows(
            "MATCH (x) WITH count(x) AS nodes, max(id(x)) AS last"
            " OPTIONAL MATCH (x) WHERE id(x) = last RETURN nodes, coalesce(last, -1), elementId(x)"
        )
        ((edge_count,),) = self.server.rows("MATCH ()-[x]->() RETURN count(x)")
        require_room(node_count, edge_count, place)
        labels, listed = self._grouped(
            f"{_NODES} RETURN labels(x), collect(i)", last, node_count, 2
        )
        query = f"{_RELATIONSHIPS} RETURN type(x), collect(id(x)), collect(i), collect(id(b))"
        types, *lists = self._grouped(query, last, edge_count, 4)
        nodes, (edges, sources, targets) = _ids(listed), map(_ids, lists)
        code = np.zeros(last + 2, np.int32)
        code[nodes] = np.arange(1, len(nodes) + 1)
        ends = [code[np.minimum(end, last + 1)] for end in (sources, targets)]
        ordered, first = np.unique(edges, return_index=True)
        sound = (ends[0][first] > 0) & (ends[1][first] > 0)
        if not repair and not (
            sound.all() and len(first) == len(edges) == edge_count and len(nodes) == node_count
        ):
            raise Changed(f"{place} was written to during the read")
        kept = first[sound]
        ids = Column("integer", np.arange(1, len(kept) + 1, dtype=np.int32), ordered[sound])
        source, target = (Column("integer", end[kept], nodes) for end in ends)
        return [
            NodeTable(
                place,
                Column("integer", code[nodes], nodes),
                {},
                _repeated([tuple(names) for names in labels], listed),
            ),
            EdgeTable(
                place,
                source,
                target,
                {RELATIONSHIP_IDS: ids},
                _repeated(types, lists[0]).take(kept),
            ),
        ], (example or "").removesuffix(str(last))

    def property(self, name: str, on_edges: bool, ids: Ids, last_node: int) -> Column:
        """One property of the elements with these ids."""
        query = (
            f"{_RELATIONSHIPS if on_edges else _NODES} WITH id(x) AS id, x.{quoted_name(name)} AS value"
            " WHERE value IS NOT NULL RETURN collect(id), "
        )

        def convert(row: Any) -> tuple[Ids, Column]:
            plain = set(map(type, row[1])) <= {str, int, float, bool}
            return np.array(row[0], np.int64), Column.of(
                row[1] if plain else list(map(_value, row[1]))
            )

        try:
            parts = list(self._batches(f"{query}collect(value)", last_node, len(ids), convert))
        except (_HasTimes, Undecodable):
            parts = list(self._batches(f"{query}collect({_AS_TEXT})", last_node, len(ids), convert))
        owners, values = _ids([p[0] for p in parts]), concatenate([p[1] for p in parts])
        codes, order = np.zeros(len(ids), values.codes.dtype), np.argsort(ids)
        if len(ids):
            places = order[np.minimum(np.searchsorted(ids[order], owners), len(ids) - 1)]
            known = ids[places] == owners
            codes[places[known]] = values.codes[known]
        return Column(values.kind, codes, values.values)

    def has_property_early(self, name: str, on_edges: bool) -> bool:
        """Whether one of the first elements has it."""
        match = "MATCH ()-[x]->()" if on_edges else "MATCH (x)"
        test = f"x.{quoted_name(name)} IS NOT NULL"
        return bool(
            self.server.rows(f"{match} WITH x LIMIT {_BATCH} WHERE {test} RETURN 1 LIMIT 1")
        )

    def property_names(self, on_edges: bool) -> list[str]:
        match = "MATCH ()-[x]->()" if on_edges else "MATCH (x)"
        return sorted(
            name
            for (name,) in self.server.rows(f"{match} UNWIND keys(x) AS key RETURN DISTINCT key")
        )

    def projected(self, query: str) -> list[Table]:
        """The graph whose edges are a query's rows. Its ends are nodes, or any values as ids."""
        from neo4j.graph import Node, Relationship

        from gql.connectors.formats.elements import Elements
        from gql.connectors.text.names import find_ends

        elements, seen = Elements("the projection"), set[str]()

        def values(items: Any) -> dict[str, Any]:
            return {name: from_python(value) for name, value in items}

        def end(value: Any) -> Any:
            if not isinstance(value, Node):
                return from_python(value)
            if value.element_id not in seen:
                seen.add(value.element_id)
                elements.add_node(value.element_id, sorted(value.labels), values(value.items()))
            return value.element_id

        with self.server.session() as session:
            result = session.run(self.server.limited(query))
            names = list(result.keys())
            if len(names) < 2:
                raise SourceError(
                    "the projection must return a source and a target, then any properties"
                )
            source, target = find_ends(names) or (0, 1)
            for record in result:
                checkpoint()
                others = {
                    name: record[i] for i, name in enumerate(names) if i not in (source, target)
                }
                for name, value in list(others.items()):
                    if isinstance(value, Relationship):
                        others = {"type": others.pop(name).type, **dict(value.items()), **others}
                    elif isinstance(value, Node):
                        others[name] = value.element_id
                elements.add_edge(
                    end(record[source]),
                    end(record[target]),
                    others.get("type"),
                    values(others.items()),
                )
        return elements.tables()
