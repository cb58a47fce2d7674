"""The files of a partitioned graph, read a piece at a time, and the partition of each node."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from gql.connectors.assembly import (
    EdgeTable,
    Table,
)
from gql.connectors.errors import Notify, SourceError, Unreachable, unheard
from gql.connectors.inputs import Input
from gql.connectors.key_sets import Keys, distinct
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
ID_BITS, _NUMBERED_SPACES = 60, 8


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
class FilePiece:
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
            return _IdColumn(space, number << ID_BITS if number < _NUMBERED_SPACES else None, label)

        def id_columns(table: Table) -> list[_IdColumn]:
            if isinstance(table, EdgeTable):
                return list(map(id_column, table.spaces, table.kind_labels))
            if table.adds_properties:
                raise SourceError(f"{table.place}: --partitioned takes one table for each node")
            return [id_column(table.space, *table.kind_labels)]

        columns = [id_columns(placed.pop(0)) if piece else [] for _, piece in firsts]
        return replace(self, id_columns=columns)

    def pieces(self, item: Input, notify: Any = unheard) -> Iterator[FilePiece]:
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
                yield FilePiece(reading, ends)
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
