"""Reads the tables of one graph as nodes, relationships or matrices."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError
from gql.connectors.options import ReadOptions
from gql.connectors.tables import names as known
from gql.connectors.tables.doubts import first_cells, first_row_notice
from gql.connectors.tables.hierarchies import parent_rows
from gql.connectors.tables.matrices import read_matrix
from gql.connectors.tables.node_ids import KnownEnds, id_by_evidence
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.roles import TableReading, guessed_names, label_lists
from gql.connectors.tables.weighing import Ends

_BROWSER_RELATIONSHIP = re.compile(r"\[:`?(.+?)`?( \{.*\})?\]", re.DOTALL)
_BROWSER_NODE = re.compile(r"\(((?::\w+)*).*\)", re.DOTALL)
_APOC_COLUMNS = ("_start", "_end", "_id")


def _apoc_tables(reading: TableReading, source: int, target: int, id_index: int) -> list[Table]:
    """APOC puts nodes and relationships in one file."""
    reading.load({id_index, source, target})
    is_edge = reading.columns[source].codes > 0
    reading.rows, reading.shared = np.flatnonzero(~is_edge), True
    others = [i for i in range(len(reading.names)) if i not in (source, target, id_index)]
    nodes = reading.nodes(id_index, others)
    reading.rows = np.flatnonzero(is_edge)
    reading.skip_rows_without((source, target))
    return [nodes, reading.edges(source, target, others)]


def _browser_tables(reading: TableReading) -> list[Table]:
    """`RETURN a, r, b` from Neo4j Browser, where a node is known only by how it is printed."""
    reading.load({0, 2})
    place, printed = reading.raw.place, reading.columns[1]
    reading.notify(
        f"{place}: nodes that are printed alike are one node, and properties are not read"
    )
    found = [_BROWSER_RELATIONSHIP.fullmatch(text) for text in printed.dictionary[1:]]
    types = Column.of([None, *(match and match[1] for match in found)]).take(printed.codes)
    ends = reading.ids(0), reading.ids(2)
    ids = list(dict.fromkeys(str(text) for end in ends for text in end.dictionary[1:]))
    labels = Column.of([(match := _BROWSER_NODE.fullmatch(text)) and match[1] for text in ids])
    return [
        NodeTable(place, Column.of(ids), {}, label_lists(labels)),
        EdgeTable(place, *ends, {}, types, read_as="as Neo4j Browser's rows"),
    ]


def _hierarchy_tables(reading: TableReading, key: int, pointer: int, parents: Any) -> list[Table]:
    """Each row is a node, and a relationship to the row that it points at. Both get its values."""
    reading.load({key, pointer})
    others = [index for index in range(len(reading.names)) if index != pointer]
    nodes = replace(reading.nodes(key, others), read_as="", adds_properties=True)
    reading.columns[pointer], reading.rows = nodes.ids.take(parents), np.flatnonzero(parents >= 0)
    edges = reading.edges(key, pointer, [])
    shared = {name: c for name, c in nodes.properties.items() if name != reading.names[key]}
    properties = {name: column.take(reading.rows) for name, column in shared.items()}
    told = reading.options.source and reading.options.target
    return [
        replace(nodes, labels=None),
        replace(
            edges,
            properties=properties,
            types=guessed_names(properties, ("type",)),
            guessed=not told,
            end_names=(reading.names[key],) * 2,
        ),
    ]


def is_from_apoc(raw: RawTable) -> bool:
    return set(_APOC_COLUMNS) <= {name.lower() for name in raw.given_names}


class TableReader:
    """Tables with one header have their ends in the same columns."""

    def __init__(self, options: ReadOptions, notify: Notify) -> None:
        self._options, self._notify = options, notify
        self._ends: dict[tuple[str, ...], Ends] = {}

    def has_read_edges_like(self, raw: RawTable) -> bool:
        return bool(raw.names) and tuple(raw.given_names) in self._ends

    def matrix(self, raw: RawTable) -> list[Table] | None:
        options = self._options
        said = options.read_as == "edges" or options.source or options.target or options.columns
        if options.read_as != "matrix" and (said or known.is_export(raw.given_names)):
            return None
        return read_matrix(raw, options.read_as == "matrix", self._notify)

    def ends(self, reading: TableReading) -> Ends:
        header = tuple(reading.raw.given_names)
        if not self.has_read_edges_like(reading.raw):
            self._ends[header] = reading.find_ends()
        return self._ends[header]

    def edges(self, raw: RawTable) -> list[Table]:
        """And any nodes that the same table describes."""
        reading = TableReading(raw, self._options, self._notify)
        names = reading.names
        if is_from_apoc(raw):
            return _apoc_tables(reading, *map([n.lower() for n in names].index, _APOC_COLUMNS))
        if known.is_export(names) and known.holds_nodes(names):
            raise SourceError(f"{raw.place} lists nodes. Pass it with --nodes, or pass its folder.")
        if names and (tables := self.matrix(raw)):
            return tables
        unnamed = raw.delimiter and not raw.names and self._options.header is None
        first = first_cells(raw)
        if len(first) == 3 and _BROWSER_RELATIONSHIP.fullmatch(first[1]):
            return _browser_tables(reading)
        source, target = ends = self.ends(reading)
        may_be_hierarchy = raw.names and not (known.find_ends(names) or self._options.bipartite)
        if may_be_hierarchy and (parents := parent_rows(raw, ends)) is not None:
            return _hierarchy_tables(reading, source, target, parents)
        reading.load({source, target})
        reading.skip_rows_without(ends)
        edges = reading.edges(source, target, list(range(len(names))))
        if (
            unnamed
            and first
            and (notice := first_row_notice(raw, first, len(edges.sources), edges.ends))
        ):
            self._notify(notice)
        told = known.find_ends(names) or (self._options.source and self._options.target)
        return [replace(edges, guessed=not told and (bool(raw.names) or len(names) > 2))]

    def nodes(self, raw: RawTable, ends: KnownEnds) -> list[Table]:
        if is_from_apoc(raw):
            return self.edges(raw)
        if not raw.columns and raw.index is None:
            raise SourceError(f"{raw.place} has no columns")
        index: int | None = (
            TableReading(raw, self._options, self._notify).find_id() if raw.columns else None
        )
        if index is not None:
            name = raw.given_names[index]
            if not (self._options.id or name.casefold() == "id" or known.is_export([name])):
                index = id_by_evidence(raw, index, ends)
        if index is None:
            index, raw = (
                0,
                replace(raw, names=["", *(raw.names or [])], columns=[raw.index, *raw.columns]),
            )
        reading = TableReading(raw, self._options, self._notify)
        reading.load({index})
        return [reading.nodes(index, list(range(len(raw.columns))))]
