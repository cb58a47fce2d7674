"""A database's graph, read again only when the database has been written to."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache as memoized
from functools import cached_property, partial
from typing import Any, TypeVar

from gql.connectors.assembly import assemble
from gql.connectors.columns import Column
from gql.connectors.errors import Changed, Notify, Unreachable
from gql.connectors.graph import Graph
from gql.connectors.neo.reading import RELATIONSHIP_IDS, DatabaseReader
from gql.connectors.neo.server import Server
from gql.connectors.store import cache, snapshot

Read = TypeVar("Read")
_ATTEMPTS = 3
# Raised when the values read for a property change, so that cached ones are read again.
_PROPERTY_REVISION = 1


class LazyProperties(Mapping[str, Column]):
    """Fetches each property when it is first asked for. One that no element has is unknown."""

    def __init__(
        self,
        fetch: Callable[[str], Column],
        exists: Callable[[str], bool],
        list_names: Callable[[], list[str]],
    ) -> None:
        self._fetch, self._exists, self._list_names = fetch, memoized(exists), list_names
        self._columns: dict[str, Column] = {}

    def __contains__(self, name: Any) -> bool:
        if name in self._columns:
            return bool(len(self._columns[name].values))
        return bool(name) and self._exists(name)

    def __getitem__(self, name: str) -> Column:
        if name and name not in self._columns:
            self._columns[name] = self._fetch(name)
        if not name or not len(self._columns[name].values):
            raise KeyError(name)
        return self._columns[name]

    @cached_property
    def _names(self) -> list[str]:
        return self._list_names()

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _age(seconds: float) -> str:
    units = ((86_400, "days"), (3600, "hours"), (60, "minutes"))
    size, unit = next(((size, unit) for size, unit in units if seconds >= 2 * size), (1, "seconds"))
    return f"{seconds / size:.0f} {unit}"


@dataclass
class Database:
    server: Server
    projection: str | None
    refresh: bool
    stale_ok: bool
    notify: Notify
    on_progress: Callable[[float], None]

    def __post_init__(self) -> None:
        self._reader = DatabaseReader(self.server, self.on_progress)
        self._graph: Graph | None = None
        self._told_version: list[str] | None = None

    @cached_property
    def _key(self) -> list[Any]:
        """The database's own id tells apart those behind one address, or behind any driver."""
        ((identity,),) = self.server.rows("CALL db.info() YIELD id RETURN id")
        return [self.server.place, identity, self.server.user, self.projection]

    def _watched(self, read: Callable[..., Read], *arguments: Any) -> Read:
        return self.server.watch.run(self.server.place, partial(read, *arguments))

    def graph(self) -> Graph:
        self._graph = self._watched(self._current, self._graph)
        return self._graph

    def _current(self, graph: Graph | None) -> Graph:
        version = self.server.version()
        if graph is None and not self.refresh:
            stored = cache.fetch(self._key, snapshot.load)
            graph = stored and self._with_properties(stored)
        if graph and (not version or graph.facts["version"] != version):
            if not self.stale_ok:
                graph = None
            elif self._told_version != version:
                age = _age(time.time() - graph.facts["read_at"])
                self.notify(f"the database has changed; using its snapshot, which is {age} old")
                self._told_version = version
        if graph is None:
            fresh = self._read()
            cache.store(self._key, partial(snapshot.save, fresh, durable=False), self.notify)
            graph = self._with_properties(fresh)
        return graph

    def _read(self) -> Graph:
        for attempt in range(1, _ATTEMPTS + 1):
            version, read_at = self.server.version(), time.time()
            lenient = self.stale_ok and attempt == _ATTEMPTS
            try:
                tables, prefix = (
                    (self._reader.projected(self.projection), "")
                    if self.projection
                    else self._reader.tables(lenient)
                )
            except Changed:
                continue
            steady = self.server.version() == version
            if steady or lenient:
                if not steady:
                    self.notify(
                        "the database was written to during the read, so the graph mixes moments"
                    )
                graph = assemble(tables, self.notify)
                graph.facts = {
                    "version": version,
                    "read_at": read_at,
                    "id_prefix": prefix,
                    "reading": os.urandom(8).hex(),
                }
                return graph
        raise Unreachable(
            f"{self.server.place} was written to during each of {_ATTEMPTS} reads."
            " Try again when it is quiet, or accept an older or mixed graph with --stale-ok."
        )

    def _with_properties(self, graph: Graph) -> Graph:
        if self.projection:
            return graph
        nodes, edges = (
            LazyProperties(
                partial(self._watched, self._property, graph, on_edges),
                partial(self._watched, self._has_property, graph, on_edges),
                partial(self._watched, self._property_names, graph, on_edges),
            )
            for on_edges in (False, True)
        )
        ids = graph.edge_properties[RELATIONSHIP_IDS]
        return replace(graph, node_properties=nodes, edge_properties=edges, relationship_ids=ids)

    def _property_names(self, graph: Graph, on_edges: bool) -> list[str]:
        names = self._reader.property_names(on_edges)
        if self._is_current(graph):
            return names
        return [name for name in names if len(self._property(graph, on_edges, name).values)]

    def _is_current(self, graph: Graph) -> bool:
        """Raises `Changed` for an outdated graph, unless that is allowed."""
        current = bool(self.server.version() == graph.facts["version"])
        if not current and not self.stale_ok:
            raise Changed(
                f"{self.server.place} keeps being written to while its properties are read."
                " Try again when it is quiet, or use --stale-ok."
            )
        return current

    def _stored(self, graph: Graph, on_edges: bool, name: str) -> Column | None:
        count = graph.topology.relationship_count if on_edges else graph.topology.node_count
        load = partial(snapshot.load_column, graph.facts["reading"], count)
        return cache.fetch([*self._key, on_edges, name, _PROPERTY_REVISION], load)

    def _has_property(self, graph: Graph, on_edges: bool, name: str) -> bool:
        """To rule a property out takes a pass over all elements, so then it is read and cached."""
        stored = self._stored(graph, on_edges, name)
        if stored is None and self._reader.has_property_early(name, on_edges):
            return True
        return bool(
            len((self._property(graph, on_edges, name) if stored is None else stored).values)
        )

    def _property(self, graph: Graph, on_edges: bool, name: str) -> Column:
        if (stored := self._stored(graph, on_edges, name)) is not None:
            return stored
        ids = graph.edge_properties[RELATIONSHIP_IDS] if on_edges else graph.ids
        key, reading = [*self._key, on_edges, name, _PROPERTY_REVISION], graph.facts["reading"]
        numbers = ids.values[ids.codes - 1] if len(ids) else ids.codes.astype("int64")
        last_node = int(graph.ids.values.max()) if len(graph.ids) else -1
        column = self._reader.property(name, on_edges, numbers, last_node)
        if not self._is_current(graph):
            self.notify(f"{name} was not in the snapshot, so it has the values of now")
        cache.store(key, partial(snapshot.save_column, column, reading), self.notify)
        return column

    def close(self) -> None:
        self.server.close()
