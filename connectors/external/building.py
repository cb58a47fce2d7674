"""Writes the relationships of a large graph's tables into its snapshot."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from gql.connectors.assembly import BuiltEdges, EdgeTable
from gql.connectors.columns import Column
from gql.connectors.external.columns import ColumnPiece, Lookup, write_column
from gql.connectors.external.edges import SpooledEdges
from gql.connectors.external.spool import Workspace
from gql.connectors.external.topology import write_topology
from gql.connectors.graph import Ints
from gql.connectors.limits import memory_limit, require_countable, require_memory
from gql.connectors.store.container import GrowingFile

BUCKET_ROWS, PIECE_BYTES = 1 << 24, 1 << 26
# Those two sizes need about this much memory, and shrink in step with a lower limit.
_WORKING_BYTES = 6 * 10**9
_BYTES_PER_NODE = 100


def workspace(folder: Path) -> closing[Workspace]:
    share = min(memory_limit() / _WORKING_BYTES, 1.0)
    return closing(Workspace(folder, int(BUCKET_ROWS * share), int(PIECE_BYTES * share)))


@dataclass
class _Ends:
    """Can be passed over again and again."""

    tables: list[EdgeTable]
    numbers: list[list[Ints]]

    def __iter__(self) -> Iterator[tuple[Ints, Ints]]:
        for table, (sources, targets) in zip(self.tables, self.numbers, strict=True):
            if not isinstance(table, SpooledEdges):
                yield sources, targets
                continue
            for source_codes, target_codes in zip(*table.end_codes, strict=True):
                yield sources.take(source_codes.read() - 1), targets.take(target_codes.read() - 1)


def _size_of(table: EdgeTable) -> int:
    return sum(table.sizes) if isinstance(table, SpooledEdges) else len(table.sources)


def _pieces_of(table: EdgeTable, name: str | None) -> list[ColumnPiece]:
    """Of a property, or without a name of the types."""
    if isinstance(table, SpooledEdges):
        if pieces := table.type_pieces if name is None else table.property_pieces.get(name):
            return pieces
        sizes = table.sizes
    elif column := table.types if name is None else table.properties.get(name):
        return [Lookup(column, partial(np.arange, len(column)))]
    else:
        sizes = [len(table.sources)]
    null = Column.constant(None, 1)
    return [Lookup.constant(null, size) for size in sizes]


def write_edges(
    work: Workspace,
    out: GrowingFile,
    tables: list[EdgeTable],
    numbers: list[list[Ints]],
    node_count: int,
) -> BuiltEdges:
    """With its first two arguments, an `EdgeBuilder`."""
    count, place = sum(map(_size_of, tables)), tables[0].place if tables else "the graph"
    require_countable(max(count, node_count), place)
    require_memory(_BYTES_PER_NODE * node_count, place)

    def column(name: str | None) -> Column:
        pieces = [piece for table in tables for piece in _pieces_of(table, name)]
        with closing(work.spool()) as spool:
            return write_column(pieces, count, spool, out)

    each = (t.property_pieces if isinstance(t, SpooledEdges) else t.properties for t in tables)
    names = dict.fromkeys(name for own in each for name in own)
    types, properties = column(None), {name: column(name) for name in names}
    ends = _Ends(tables, numbers)
    return BuiltEdges(*write_topology(ends, node_count, count, work, out), types, properties)
