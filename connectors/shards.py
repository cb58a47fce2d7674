"""One partition of a graph, read from its files a piece at a time.

Each worker passes over the files twice and keeps only what touches its own nodes, so a lost
partition can be made again anywhere. The first pass finds the nodes, and the second their edges.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gql.connectors.assembly import (
    EdgeTable,
    NodeTable,
    stacked,
    stacked_properties,
    with_kind_labels,
)
from gql.connectors.columns import Column, concatenate
from gql.connectors.errors import SourceError
from gql.connectors.graph import Ints
from gql.connectors.inputs import Input
from gql.connectors.key_sets import Keys, numbering
from gql.connectors.shared_files import ID_BITS, FilePiece, SharedFiles, owners_of
from gql.connectors.tables.given import described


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
    item: Input, last: FilePiece, kept: list[list[Column]], size: int, as_text: frozenset[str]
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
        shard.node_properties["id"] = Column("integer", None, keys[nodes] % (1 << ID_BITS))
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
