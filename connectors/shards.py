"""One partition of a graph, read from its files a piece at a time.

Each worker passes over the files twice and keeps only what touches its own nodes, so a lost
partition can be made again anywhere. The first pass finds the nodes, and the second their edges.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from gql.connectors.assembly import (
    EdgeTable,
    NodeTable,
    Table,
    stacked,
    stacked_properties,
    with_kind_labels,
)
from gql.connectors.columns import Column, concatenate
from gql.connectors.errors import Notify, SourceError, Unreachable, unheard
from gql.connectors.graph import Ints
from gql.connectors.inputs import Input
from gql.connectors.key_sets import Keys, distinct, numbering
from gql.connectors.options import ReadOptions
from gql.connectors.pieces import NotInPieces, raw_tables
from gql.connectors.tables import names as known
from gql.connectors.tables import node_ids
from gql.connectors.tables.given import described
from gql.connectors.tables.id_spaces import with_id_spaces
from gql.connectors.tables.reader import TableReader, is_from_apoc
from gql.connectors.tables.roles import TableReading

PIECE_BYTES, _PIECE_ROWS = 1 << 23, 1 << 19
# Whole numbers of up to 18 digits leave a key's top bits for the number of their id space.
_ID_BITS, _NUMBERED_SPACES = 60, 8


def _key(value: Any, space: str, first: int | None) -> int:
    """A whole number counts on from its space's `first` key; any other id is a negative hash."""
    text = str(value)
    if first is not None and re.fullmatch(r"0|[1-9][0-9]{0,17}", text):
        return first + int(text)
    return -1 - (xxhash.xxh3_64_intdigest(f"{space}\0{text}".encode()) >> 1)


def owners_of(keys: Keys, count: int) -> NDArray[np.uint16]:
    owners = np.empty(len(keys), np.uint16)
    for start in range(0, len(keys), _PIECE_ROWS):
        some = keys[start : start + _PIECE_ROWS].view(np.uint64)
        mixed = some * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)
        owners[start : start + _PIECE_ROWS] = mixed % np.uint64(count)
    return owners


class _IdColumn(NamedTuple):
    """What a column of ids holds, as the first pieces of all the files show."""

    space: str
    first_key: int | None
    label: str = ""
    """For its nodes that have no labels otherwise."""


@dataclass
class _Piece:
    reading: TableReading
    ends: list[int]
    """The column of a node's id, or the two of an edge's ends."""

    def keys(self, columns: Sequence[_IdColumn]) -> Iterator[tuple[Keys, Any]]:
        """For each end, the keys of its ids, and each row's place among them."""
        for end, (space, first, _) in zip(self.ends, columns, strict=True):
            ids = self.reading.ids(end)
            is_whole = ids.kind == "integer" and ids.values.min(initial=0) >= 0
            if first is not None and is_whole and ids.values.max(initial=0) < 10**18:
                keys = ids.values + first if first else ids.values
            else:
                keys = np.array([_key(v, space, first) for v in ids.dictionary[1:]], np.int64)
            yield keys, ids.codes.astype(np.int32) - 1

    def outline(self, item: Input) -> Table:
        """Its ids under their names, and the names of its other columns."""
        reading, names = self.reading, self.reading.names
        others = {names[i]: reading.columns[i] for i in range(len(names)) if i not in self.ends}
        with_ids = self.table([])
        return described(replace(with_ids, properties=others), item)

    def table(self, others: list[int]) -> Table:
        if len(self.ends) == 1:
            return self.reading.nodes(self.ends[0], others)
        return self.reading.edges(self.ends[0], self.ends[1], others)


@dataclass(frozen=True)
class SharedFiles:
    """Files that every worker can open."""

    inputs: list[Input]
    options: ReadOptions
    count: int
    """The number of partitions."""
    id_columns: list[list[_IdColumn]] = field(default_factory=list)
    """For each input."""

    def surveyed(self, notify: Notify, summarize: Notify) -> "SharedFiles":
        """With the kinds of node that the first piece of each input shows."""
        firsts = [(item, next(self.pieces(item, notify), None)) for item in self.inputs]
        tables = [piece.outline(item) for item, piece in firsts if piece]
        placed, remark = with_id_spaces(tables, self.options.bipartite, notify, whole=False)
        if remark:
            summarize(remark)
        placed = placed[: len(tables)]
        spaces: dict[str, int] = {}

        def id_column(space: str, label: str) -> _IdColumn:
            number = spaces.setdefault(space, len(spaces))
            return _IdColumn(
                space, number << _ID_BITS if number < _NUMBERED_SPACES else None, label
            )

        def id_columns(table: Table) -> list[_IdColumn]:
            if isinstance(table, EdgeTable):
                return list(map(id_column, table.spaces, table.kind_labels))
            if table.adds_properties:
                raise SourceError(f"{table.place}: --partitioned takes one table for each node")
            return [id_column(table.space, *table.kind_labels)]

        columns = [id_columns(placed.pop(0)) if piece else [] for _, piece in firsts]
        return replace(self, id_columns=columns)

    def pieces(self, item: Input, notify: Any = unheard) -> Iterator[_Piece]:
        ends: list[int] = []
        try:
            for raw in raw_tables(item, self.options, notify, PIECE_BYTES):
                reading = TableReading(raw, self.options, notify)
                ends = ends or self._ends(item, reading)
                reading.load(set(ends), whole=False, distinct_ids=len(ends) == 1)
                if len(ends) == 2:
                    reading.skip_rows_without((ends[0], ends[1]))
                    reading.columns = list(map(reading.column, range(len(reading.columns))))
                    reading.rows = None
                yield _Piece(reading, ends)
        except (OSError, EOFError) as error:
            raise Unreachable(
                f"{item.paths[0]}: every worker must be able to read it ({error})"
            ) from None

    def _ends(self, item: Input, reading: TableReading) -> list[int]:
        """The first piece decides for all."""
        raw = reading.raw
        unsure = item.for_nodes is None
        if item.for_nodes or (
            unsure and (node_ids.states_nodes(raw) or known.holds_nodes(raw.names))
        ):
            return [reading.find_id()]
        if is_from_apoc(raw) or TableReader(self.options, unheard).matrix(raw):
            raise NotInPieces(item.paths[0])
        if unsure and node_ids.may_list_nodes(raw):
            raise SourceError(
                f"{raw.place} may list nodes. Name the files with --nodes and --relationships."
            )
        return list(reading.find_ends())

    def own_nodes(self, partition: int) -> tuple[Keys, int]:
        """The sorted keys of a partition's nodes, and how many ends of edges they are."""
        found, end_count = [np.zeros(0, np.int64)], 0
        inputs = zip(self.inputs, self.id_columns, strict=True)
        for piece, columns in ((p, columns) for item, columns in inputs for p in self.pieces(item)):
            for keys, places in piece.keys(columns):
                own = owners_of(keys, self.count) == partition
                found.append(keys[own])
                end_count += int(np.count_nonzero(own[places])) * (len(piece.ends) == 2)
            if sum(map(len, found[1:])) > len(found[0]):
                found = [distinct(found)]
        return distinct(found), end_count


@dataclass
class Shard:
    """A partition's nodes, and the ends of relationships at them. It can stand in for a graph."""

    nodes: Ints
    offsets: Keys
    ends: NDArray[np.uint32]
    """In a sorted row for each node: the other node << 1 | 1 if the relationship leads away."""
    labels: Column
    types: Column
    node_properties: dict[str, Column]
    edge_properties: dict[str, Column]


def _table(
    item: Input, last: _Piece, kept: list[list[Column]], size: int, as_text: frozenset[str]
) -> Any:
    """The rows that were kept of one input, with their types. Ids are no longer needed."""
    reading, everything = last.reading, list(range(len(last.reading.names)))
    reading.as_text, ids = (
        as_text,
        Column("integer", np.broadcast_to(np.uint8(1), size), np.zeros(1, np.int64)),
    )
    reading.columns = [concatenate(parts) if parts else ids for parts in kept]
    return described(last.table(everything), item)


def read_shard(
    files: SharedFiles, partition: int, end_count: int, as_text: frozenset[str], keys: Keys
) -> Shard:
    """`keys` are those of all the graph's nodes, sorted; a node's number is its place there."""
    is_own, number = owners_of(keys, files.count) == partition, numbering(keys)
    ends, filled = np.empty(end_count, np.int64), 0
    listed, tables = [np.zeros(0, np.int64)], []
    labelled: list[tuple[str, Keys]] = []
    for item, id_columns in zip(files.inputs, files.id_columns, strict=True):
        kept: list[list[Column]] = []
        size, piece = 0, None
        for piece in files.pieces(item):
            numbers = [number(own_keys)[places] for own_keys, places in piece.keys(id_columns)]
            rows = [np.flatnonzero(is_own[side]) for side in numbers]
            for (*_, label), side, own in zip(id_columns, numbers, rows, strict=True):
                if label:
                    labelled.append((label, np.unique(side[own])))
            if len(numbers) == 1:
                listed.append(numbers[0][rows[0]])
            for side, own in enumerate(rows if len(numbers) == 2 else ()):
                if filled + len(own) > end_count:
                    raise SourceError(f"{item.paths[0]} changed while the cluster was using it")
                ends[filled : filled + len(own)] = (
                    numbers[side][own] << 32 | numbers[1 - side][own] << 1 | 1 - side
                )
                filled += len(own)
            chosen, kept = np.concatenate(rows), kept or [[] for _ in piece.reading.columns]
            size += len(chosen)
            for index, column in enumerate(piece.reading.columns):
                if index not in piece.ends or len(numbers) == 1:
                    kept[index].append(column.take(chosen).compacted())
        if piece:
            tables.append(_table(item, piece, kept, size, as_text))
    nodes = np.flatnonzero(is_own).astype(np.int32)
    shard = _assembled(nodes, ends[:filled], np.concatenate(listed), tables)
    own_ends = [(label, np.searchsorted(nodes, numbers)) for label, numbers in labelled]
    shard.labels = with_kind_labels(shard.labels, own_ends)
    if len(listed) == 1 and keys.min(initial=0) >= 0:
        shard.node_properties["id"] = Column("integer", None, keys[nodes] % (1 << _ID_BITS))
    return shard


def _assembled(nodes: Ints, ends: Keys, listed: Keys, tables: list[Any]) -> Shard:
    edges = [table for table in tables if isinstance(table, EdgeTable)]
    lengths = [len(table.sources) for table in edges]
    types, properties = (
        stacked([t.types for t in edges], lengths),
        stacked_properties(edges, lengths),
    )
    if properties or len(types.values):
        order = np.argsort(ends, kind="stable")
        types, properties = (
            types.take(order),
            {name: c.take(order) for name, c in properties.items()},
        )
    ends.sort()
    listing = [
        *(t for t in tables if isinstance(t, NodeTable)),
        NodeTable("", Column.constant(0, 1)),
    ]
    lengths, rows = [len(table.ids) for table in listing], np.full(len(nodes), len(listed))
    rows[np.searchsorted(nodes, listed[::-1])] = np.arange(len(listed))[::-1]
    labels = stacked([table.labels for table in listing], lengths).take(rows)
    own = {name: column.take(rows) for name, column in stacked_properties(listing, lengths).items()}
    offsets = np.append(np.searchsorted(ends, nodes.astype(np.int64) << 32), len(ends))
    return Shard(nodes, offsets, ends.astype(np.uint32), labels, types, own, properties)
