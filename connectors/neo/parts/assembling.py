"""Joins the parts of one reading into a graph, and keeps graphs while their parts are unchanged."""

from collections import OrderedDict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xxhash

from gql.connectors.columns import Column, concatenate
from gql.connectors.graph import Graph
from gql.connectors.limits import memory_limit
from gql.connectors.needs import TEST_MARK, PropertyKey, Unread
from gql.connectors.neo.parts.keys import STRUCTURE, Domain, PartKey
from gql.connectors.neo.parts.part import (
    NO_IDS,
    VACANT,
    Ids,
    Part,
    distinct,
    joined,
    places_of,
    same_values,
)
from gql.connectors.neo.snapshot_cache import SnapshotCache
from gql.connectors.store import snapshot

Held = Mapping[PartKey, Part]
LABELS_COLUMN = PropertyKey("", False)
_MOST_GRAPHS, _ALWAYS_KEPT = 8, 1 << 22
# With its auxiliary subgraphs.
_BYTES_PER_RELATIONSHIP = 250


class ReadProperties(Mapping[str, Column]):
    """Those that have been read for a graph. To ask for another raises `Unread`.

    Columns are only added, so statements can run on the graph while later ones read more.
    """

    def __init__(self, on_edges: bool) -> None:
        self._on_edges, self._columns, self._unread = on_edges, dict[str, Column](), set[str]()
        self._offered = set[str]()

    def offer(self, columns: Mapping[PropertyKey, Column], keys: Sequence[str]) -> None:
        own = {p.name: c for p, c in columns.items() if p.on_edges == self._on_edges and p.name}
        self._columns = self._columns | {name: c for name, c in own.items() if len(c.values)}
        self._offered |= own.keys()
        self._unread = set(keys) - self._offered

    def __getitem__(self, name: str) -> Column:
        if name in self._unread:
            raise Unread([PropertyKey(name, self._on_edges)])
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        if self._unread:
            raise Unread(PropertyKey(name, self._on_edges) for name in self._unread)
        return iter(sorted(name for name in self._columns if not name.startswith(TEST_MARK)))

    def __len__(self) -> int:
        return len(self._columns)


def _ids_in(parts: Sequence[Part]) -> Ids:
    return joined([part.ids for part in parts])


def _without(ids: Ids, others: Ids) -> Ids:
    return ids[places_of(ids, others) < 0]


def _dangling(structure: Held, columns: Mapping[PropertyKey, Held]) -> tuple[Ids, Ids]:
    """The nodes and relationships that one part has, and another should have but lacks."""
    links = {key.domain: part for key, part in structure.items() if key.field == STRUCTURE}
    edges = [
        _without(links[key.domain].ids, part.ids)
        for column, held in columns.items()
        for key, part in held.items()
        if column.on_edges and part is not VACANT
    ]
    of_nodes = [
        held
        for column, held in columns.items()
        if held and not column.on_edges and VACANT not in held.values()
    ]
    domains = {key.domain for held in of_nodes for key in held}
    wanted = [
        part.ids
        for held in (structure, *of_nodes)
        for k, part in held.items()
        if not k.domain.on_edges
    ]
    for domain, part in links.items():
        if domains & {Domain.nodes(), domain._replace(kind="ends")}:
            wanted += part.ends
    expected = distinct(joined(wanted))
    nodes = [_without(expected, _ids_in([*held.values()])) for held in of_nodes]
    return distinct(joined(nodes)), distinct(joined(edges))


def _structure_of(structure: Held, gone_nodes: Ids, gone_edges: Ids) -> Graph:
    from gql.connectors.topology import build_topology

    pieces = [part for key, part in structure.items() if key.field == STRUCTURE]
    links = pieces[0] if len(pieces) == 1 else Part.of_pieces(pieces)
    lone = _ids_in([part for key, part in structure.items() if key.field != STRUCTURE])
    if len(gone_nodes) or len(gone_edges):
        sound = (places_of(end, gone_nodes) < 0 for end in links.ends)
        links = links.only(np.logical_and(*sound) & (places_of(links.ids, gone_edges) < 0))
    ends = joined(links.ends)
    ids = distinct(joined([ends, _without(lone, gone_nodes)]))
    sources, targets = np.split(places_of(ends, ids), 2)
    topology, order = build_topology(sources, targets, len(ids))
    return Graph(
        topology,
        Column("integer", None, ids).take(order),
        Column.constant(None, len(ids)),
        links.values,
        {},
        {},
        relationship_ids=Column("integer", None, links.ids),
    )


def aligned(parts: Sequence[Part], ids: Ids) -> Column:
    """The values of the elements with these ids. One that no part has gets null."""
    if not (parts := [part for part in parts if len(part)]):
        return Column.constant(None, len(ids))
    if len(parts) == 1 and np.array_equal(parts[0].ids, ids):
        return parts[0].values
    values = concatenate([*(part.values for part in parts), Column.constant(None, 1)])
    return values.take(places_of(ids, _ids_in(parts))).compacted()


@dataclass
class _Assembled:
    graph: Graph
    columns: dict[PropertyKey, tuple[list[str], Column]] = field(default_factory=dict)
    """Each with the digests of its parts."""

    def make_room(self, wanted: Collection[PropertyKey]) -> None:
        """Drop the columns of earlier statements if they are large, as each new test adds one."""
        others = [values for name, (_, values) in self.columns.items() if name not in wanted]
        size = sum(values.nbytes for values in others)
        if size > _ALWAYS_KEPT and size > memory_limit() / 8:
            self.columns = {name: self.columns[name] for name in wanted if name in self.columns}
            # What was built from the dropped columns could no longer be told to be stale.
            self.graph = _unread(self.graph)


class Graphs:
    """A graph stays the same object, with its auxiliary subgraphs, until something in it changes."""

    def __init__(self, snapshots: SnapshotCache) -> None:
        self._snapshots, self._kept = snapshots, OrderedDict[Hashable, _Assembled]()

    def holds(self, graph: Graph) -> bool:
        return any(each.graph is graph for each in self._kept.values())

    def _structure(self, place: Hashable, structure: Held, gone: tuple[Ids, Ids]) -> _Assembled:
        signature: list[Any] = [part.digest for part in structure.values()]
        signature += [xxhash.xxh3_64_hexdigest(ids.data) for ids in gone]
        name, kept = repr(["graph", *(key.name for key in structure)]), self._kept.pop(place, None)
        if kept and kept.graph.facts["parts"] == signature:
            return kept
        graph = self._snapshots.fetch(name, snapshot.load)
        if not graph or graph.facts["parts"] != signature:
            graph = _structure_of(structure, *gone)
            graph.facts = {"parts": signature}
            self._snapshots.store(name, partial(snapshot.save, graph, durable=False))
        return _Assembled(_unread(graph))

    def _make_room(self) -> None:
        def size() -> int:
            return sum(each.graph.topology.relationship_count for each in self._kept.values())

        while len(self._kept) > 1 and (
            len(self._kept) > _MOST_GRAPHS or size() * _BYTES_PER_RELATIONSHIP > memory_limit() / 4
        ):
            self._kept.popitem(last=False)

    def graph(
        self,
        structure: Held,
        columns: Mapping[PropertyKey, Held],
        keys: Sequence[str],
        mixed: bool,
        has_no_others: bool,
    ) -> Graph:
        """`keys` are the names of all properties. If `mixed`, writes overlapped the reading.

        Unless the graph `has_no_others`, it may have further columns, which may be stale.
        """
        place = tuple(key.name for key in structure), frozenset(columns) if has_no_others else None
        gone = _dangling(structure, columns) if mixed else (NO_IDS, NO_IDS)
        kept = self._kept[place] = self._structure(place, structure, gone)
        kept.make_room(columns)
        for column, held in columns.items():
            digests = [part.digest for part in held.values()]
            if column in kept.columns and kept.columns[column][0] == digests:
                continue
            ids = kept.graph.edge_ids if column.on_edges else kept.graph.ids
            numbers = ids.values if ids.coding is None else ids.values[ids.coding - 1]
            values = aligned([*held.values()], numbers)
            # A part may have changed only in elements that this graph lacks.
            if column in kept.columns and same_values(kept.columns[column][1], values):
                values = kept.columns[column][1]
            elif column in kept.columns:
                kept.graph = _unread(kept.graph)
            kept.columns[column] = digests, values
        graph, offered = kept.graph, {column: kept.columns[column][1] for column in columns}
        graph.labels = offered.get(LABELS_COLUMN, graph.labels)
        for properties in (graph.node_properties, graph.edge_properties):
            assert isinstance(properties, ReadProperties)
            properties.offer(offered, keys)
        self._make_room()
        return graph


def _unread(graph: Graph) -> Graph:
    return replace(
        graph, node_properties=ReadProperties(False), edge_properties=ReadProperties(True)
    )
