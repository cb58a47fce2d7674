"""Joins the node and edge tables that readers produce into one graph."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import FEW_VALUES, Column, concatenate, end_to_end, without_repeats
from gql.connectors.errors import Notify, SourceError
from gql.connectors.graph import Graph, Ints, Topology
from gql.connectors.limits import require_room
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
    key_name: str = ""
    """The column of ids in a plain table, whose name may tell what its nodes are."""
    given_labels: tuple[str, ...] = ()
    """Those that the user gave to all its nodes."""
    kind_labels: tuple[str] = ("",)
    """For its nodes that have no labels otherwise."""
    adds_properties: bool = False
    """Whether its nodes may also be in another table, which then keeps its own properties."""
    is_of_a_whole_graph: bool = False
    """Whether it came with its edges from another library's graph."""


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
    end_names: tuple[str, str] = ("", "")
    """The columns of the ends in a plain table, whose names may tell what its nodes are."""
    kind_labels: tuple[str, str] = ("", "")
    """For sources and for targets that have no labels otherwise."""

    @property
    def ends(self) -> tuple[Column, Column]:
        return self.sources, self.targets

    @property
    def spaces(self) -> tuple[str, str]:
        return self.source_space, self.target_space


Table = NodeTable | EdgeTable


def as_text(column: Column) -> Column:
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
        columns = [(space, as_text(column)) for space, column in columns]
    spaces = defaultdict(list)
    for index, (space, _) in enumerate(columns):
        spaces[space].append(index)
    numbers: list[Any] = [None] * len(columns)
    ids, first = [], 0
    for members in spaces.values():
        parts = [columns[index][1] for index in members]
        each_value = [part.without_codes() for part in parts]
        merged = without_repeats(end_to_end(each_value))
        start = 0
        for index, part in zip(members, parts, strict=True):
            codes = merged.codes[start : start + len(part.values)].astype(np.int32)
            numbers[index] = np.append(np.int32(0), codes + (first - 1))[part.codes]
            start += len(part.values)
        ids.append(merged.without_codes())
        first += len(merged.values)
    return concatenate(ids), numbers


def stacked(columns: Sequence[Column | None], lengths: list[int]) -> Column:
    pairs = zip(columns, lengths, strict=True)
    return concatenate([Column.constant(None, n) if c is None else c for c, n in pairs])


def stacked_by_name(each: Sequence[Mapping[str, Column]], lengths: list[int]) -> dict[str, Column]:
    names = dict.fromkeys(name for columns in each for name in columns)
    return {name: stacked([columns.get(name) for columns in each], lengths) for name in names}


def stacked_properties(tables: Sequence[Table], lengths: list[int]) -> dict[str, Column]:
    return stacked_by_name([table.properties for table in tables], lengths)


def _examples(ids: Column, nodes: Any) -> str:
    return ", ".join(repr(ids.at(node)) for node in nodes[:3]) + (", …" if len(nodes) > 3 else "")


def _first_rows(listed: Ints, count: int) -> Ints:
    """For each of `count` nodes, its first place among the `listed`, or their number if it has none."""
    rows = np.full(count, len(listed), np.int32)
    rows[listed[::-1]] = np.arange(len(listed), dtype=np.int32)[::-1]
    return rows


def _describing_rows(
    nodes: list[NodeTable], listed: Ints, added: Ints, ids: Column, notify: Notify
) -> Ints:
    """For each node, its first row in the node tables, or their length if it has none.

    `added` are the nodes of the tables that only add properties.
    """
    rows = _first_rows(listed, len(ids))
    if nodes:
        place = ", ".join(dict.fromkeys(table.place for table in nodes))
        if len(repeated := np.flatnonzero(np.bincount(listed) > 1)):
            are_graphs = sum(table.is_of_a_whole_graph for table in nodes) > 1
            notify(
                f"{place}: {len(repeated):,} node ids are repeated ({_examples(ids, repeated)});"
                " the first row of each is used"
                + (". To keep the graphs apart, pass them as graphs=[…]." if are_graphs else "")
            )
        if len(missing := np.setdiff1d(np.flatnonzero(rows == len(listed)), added)):
            notify(
                f"{place} lacks {len(missing):,} ids that relationships name"
                f" ({_examples(ids, missing)}); these nodes have no properties"
            )
    return rows


def _or_else(first: Column | None, second: Column) -> Column:
    """The values of the first column, and where it has null those of the second."""
    if first is None:
        return second
    places = np.arange(len(first)) + len(first) * (first.codes == 0)
    return concatenate([first, second]).take(places)


def with_kind_labels(labels: Column, ends: Sequence[tuple[str, Any]]) -> Column:
    """Nodes' labels, where those without any get their kind's. Each of `ends` is a label and nodes."""
    if not ends:
        return labels
    names = sorted({label for label, _ in ends})
    codes = np.zeros(len(labels), np.int32)
    for label, nodes in reversed(ends):
        codes[nodes] = names.index(label) + 1
    return _or_else(labels, Column.coded(codes, [(name,) for name in names]))


def _joined(parts: Sequence[Ints]) -> Ints:
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, np.int32), *parts])


def _numbered(tables: Sequence[Table]) -> tuple[Column, dict[int, list[Ints]]]:
    """Every node's id, and by each table's identity its ids, or its two ends, as node numbers."""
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
    by_table = defaultdict(list)
    for table, own in zip(owners, numbers, strict=True):
        by_table[id(table)].append(own)
    return ids, by_table


class BuiltEdges(NamedTuple):
    topology: Topology
    order: Any
    """For each node of the topology, the number that it had in the tables."""
    types: Column
    properties: dict[str, Column]


EdgeBuilder = Callable[[list[EdgeTable], list[list[Ints]], int], BuiltEdges]
"""Takes the tables, the two ends of each as node numbers, and the number of nodes."""


def build_in_memory(edges: list[EdgeTable], ends: list[list[Ints]], node_count: int) -> BuiltEdges:
    from gql.connectors.topology import build_topology

    lengths = [len(table.sources) for table in edges]
    require_room(node_count, sum(lengths), edges[0].place if edges else "the graph")
    sources, targets = (_joined([own[end] for own in ends]) for end in (0, 1))
    return BuiltEdges(
        *build_topology(sources, targets, node_count),
        stacked([table.types for table in edges], lengths),
        stacked_properties(edges, lengths),
    )


def assemble(
    tables: Sequence[Table], notify: Notify, build: EdgeBuilder = build_in_memory
) -> Graph:
    nodes = [t for t in tables if isinstance(t, NodeTable) and not t.adds_properties]
    additions = [t for t in tables if isinstance(t, NodeTable) and t.adds_properties]
    edges = [table for table in tables if isinstance(table, EdgeTable)]
    ids, numbers = _numbered(tables)
    listed, added = (_joined([numbers[id(t)][0] for t in each]) for each in (nodes, additions))
    rows = _describing_rows(nodes, listed, added, ids, notify)
    built = build(edges, [numbers[id(table)] for table in edges], len(ids))
    order = built.order
    # One more, empty row describes the nodes that no table lists.
    described = [*nodes, NodeTable("", ids)]
    node_lengths = [*(len(table.ids) for table in nodes), 1]
    by_precedence: list[Table] = [*nodes, *additions, *edges]
    labelled = [
        (label, own)
        for table in by_precedence
        for label, own in zip(table.kind_labels, numbers[id(table)], strict=True)
        if label
    ]
    labels = stacked([table.labels for table in described], node_lengths).take(rows)
    labels, rows = with_kind_labels(labels, labelled).take(order), rows[order]
    properties = {
        name: column.take(rows)
        for name, column in stacked_properties(described, node_lengths).items()
    }
    for table in additions:
        listed = numbers[id(table)][0]
        own_rows, lengths = _first_rows(listed, len(ids))[order], [len(listed), 1]
        labels = _or_else(labels, stacked([table.labels, None], lengths).take(own_rows))
        for name, column in table.properties.items():
            values = stacked([column, None], lengths).take(own_rows)
            properties[name] = _or_else(properties.get(name), values)
    return Graph(built.topology, ids.take(order), labels, built.types, properties, built.properties)
