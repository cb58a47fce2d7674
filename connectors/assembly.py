"""Joins the node and edge tables that readers produce into one graph."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gql.connectors.columns import FEW_VALUES, Column, concatenate, end_to_end, without_repeats
from gql.connectors.errors import Notify, SourceError, require_room
from gql.connectors.graph import Graph, Ints
from gql.connectors.texts import Texts, to_arrow


@dataclass
class NodeTable:
    place: str
    ids: Column
    properties: dict[str, Column] = field(default_factory=dict)
    labels: Column | None = None
    space: str = ""
    """The same id in two spaces is two nodes."""
    read_as: str = ""


@dataclass
class EdgeTable:
    place: str
    sources: Column
    targets: Column
    properties: dict[str, Column] = field(default_factory=dict)
    types: Column | None = None
    source_space: str = ""
    target_space: str = ""
    read_as: str = ""
    """Its ends or its format, for the line that says what was read."""
    guessed: bool = False
    """Whether it took more than the usual names to find its ends."""


Table = NodeTable | EdgeTable


def _as_text(column: Column) -> Column:
    """Ids of several types are matched by their spelling, so 7 in one file is '7' in another."""
    if column.kind == "string":
        return column
    if column.kind == "integer" and len(column.values) > FEW_VALUES:
        spelled = to_arrow(column.values).cast("large_string")
        return Column("string", column.coding, Texts.of_arrow(spelled))
    return Column.coded(column.coding, [str(value) for value in column.dictionary[1:]])


def _number_nodes(columns: list[tuple[str, Column]]) -> tuple[Column, list[Ints]]:
    """Every node's id, and each id column as node numbers."""
    if len({column.kind for _, column in columns if len(column.values)}) > 1:
        columns = [(space, _as_text(column)) for space, column in columns]
    spaces = defaultdict(list)
    for index, (space, _) in enumerate(columns):
        spaces[space].append(index)
    numbers: list[Any] = [None] * len(columns)
    ids, first = [], 0
    for members in spaces.values():
        parts = [columns[index][1] for index in members]
        each_value = [Column(part.kind, None, part.values) for part in parts]
        merged = without_repeats(end_to_end(each_value))
        start = 0
        for index, part in zip(members, parts, strict=True):
            codes = merged.codes[start : start + len(part.values)].astype(np.int32)
            numbers[index] = np.append(np.int32(0), codes + (first - 1))[part.codes]
            start += len(part.values)
        ids.append(Column(merged.kind, None, merged.values))
        first += len(merged.values)
    return concatenate(ids), numbers


def stacked(columns: Sequence[Column | None], lengths: list[int]) -> Column:
    pairs = zip(columns, lengths, strict=True)
    return concatenate([Column.constant(None, n) if c is None else c for c, n in pairs])


def stacked_properties(tables: Sequence[Table], lengths: list[int]) -> dict[str, Column]:
    names = dict.fromkeys(name for table in tables for name in table.properties)
    return {name: stacked([t.properties.get(name) for t in tables], lengths) for name in names}


def _examples(ids: Column, nodes: Any) -> str:
    return ", ".join(repr(ids.at(node)) for node in nodes[:3]) + (", …" if len(nodes) > 3 else "")


def _describing_rows(nodes: list[NodeTable], listed: Ints, ids: Column, notify: Notify) -> Ints:
    """For each node, its first row in the node tables, or their length if it has none."""
    rows = np.full(len(ids), len(listed), np.int32)
    rows[listed[::-1]] = np.arange(len(listed), dtype=np.int32)[::-1]
    if nodes:
        place = ", ".join(dict.fromkeys(table.place for table in nodes))
        if len(repeated := np.flatnonzero(np.bincount(listed) > 1)):
            notify(
                f"{place}: {len(repeated):,} node ids are repeated ({_examples(ids, repeated)});"
                " the first row of each is used"
            )
        if len(missing := np.flatnonzero(rows == len(listed))):
            notify(
                f"{place} lacks {len(missing):,} ids that relationships name"
                f" ({_examples(ids, missing)}); these nodes have no properties"
            )
    return rows


def assemble(tables: Sequence[Table], notify: Notify) -> Graph:
    from gql.connectors.topology import build_topology

    nodes = [table for table in tables if isinstance(table, NodeTable)]
    edges = [table for table in tables if isinstance(table, EdgeTable)]
    columns = [(table.space, table.ids) for table in nodes]
    columns += [(table.source_space, table.sources) for table in edges]
    columns += [(table.target_space, table.targets) for table in edges]
    owners: list[Table] = [*nodes, *edges, *edges]
    for table, (_, column) in zip(owners, columns, strict=True):
        if column.known_count < len(column):
            raise SourceError(f"{table.place}: row {column.codes.argmin() + 1} has no node id")
    # A file that names no id space refers to the only one there is.
    if len(named := {table.space for table in nodes} or {""}) == 1:
        columns = [(space or next(iter(named)), column) for space, column in columns]
    ids, numbers = _number_nodes(columns)
    edge_lengths = [len(table.sources) for table in edges]
    require_room(len(ids), sum(edge_lengths), tables[0].place if tables else "the graph")

    def joined(start: int, count: int) -> Ints:
        parts = numbers[start : start + count]
        return parts[0] if count == 1 else np.concatenate([np.zeros(0, np.int32), *parts])

    rows = _describing_rows(nodes, joined(0, len(nodes)), ids, notify)
    ends = joined(len(nodes), len(edges)), joined(len(nodes) + len(edges), len(edges))
    topology, order = build_topology(*ends, len(ids))
    rows, ids = rows[order], ids.take(order)
    # One more, empty row describes the nodes that no table lists.
    described = [*nodes, NodeTable("", ids)]
    node_lengths = [*(len(table.ids) for table in nodes), 1]
    properties = stacked_properties(described, node_lengths)
    return Graph(
        topology,
        ids,
        stacked([table.labels for table in described], node_lengths).take(rows),
        stacked([table.types for table in edges], edge_lengths),
        {name: column.take(rows) for name, column in properties.items()},
        stacked_properties(edges, edge_lengths),
    )
