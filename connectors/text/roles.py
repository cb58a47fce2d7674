"""Decides which columns of a table are ids, ends, labels, types and properties."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import MAX_FIELD_BYTES, Notify, SourceError
from gql.connectors.formats.arrow import (
    id_column,
    is_varied,
    string_column,
    typed_column,
    uncoded_string_column,
)
from gql.connectors.options import ReadOptions
from gql.connectors.text import names as known
from gql.connectors.text.delimited import RawTable
from gql.connectors.text.inference import DECLARED_TYPES, Origin, declared, infer, odd_id, unwrapped
from gql.connectors.text.plain import plain_column

_DECLARATION = re.compile(r"(.*):(\w+)(\(\w+\))?(\[\])?(\{.*\})?")
_BROWSER_RELATIONSHIP = re.compile(r"\[:`?(.+?)`?( \{.*\})?\]", re.DOTALL)
_BROWSER_NODE = re.compile(r"\(((?::\w+)*).*\)", re.DOTALL)
_MOST_GUESSED_NAMES = 1000


def label_lists(column: Column, separators: str = "[;:]") -> Column:
    lists = [
        v if isinstance(v, tuple) else re.split(separators, str(v)) for v in column.dictionary[1:]
    ]
    return Column.coded(column.codes, [tuple(str(n) for n in names if n) for names in lists])


@dataclass
class TableReading:
    """One table on its way from raw columns to nodes or relationships."""

    raw: RawTable
    options: ReadOptions
    notify: Notify
    as_text: frozenset[str] = frozenset()
    """Columns that stay text, whatever their values here."""

    def __post_init__(self) -> None:
        given = self.raw.names or [""] * len(self.raw.columns)
        self.names = [name or f"column{i + 1}" for i, name in enumerate(given)]
        self.exported = known.is_export(given)
        self.rows: Any = None

    def _origin(self, name: str) -> Origin:
        return Origin(name, self.locate, self.raw.delimiter or "", self.options, self.notify)

    def _text_column(self, index: int, values: Any, whole: bool) -> Column:
        if not is_varied(values):
            return string_column(values, trim=not self.exported)
        name = self.names[index]
        inferred = whole and ":" not in name and not name.startswith(("_", "~"))
        plain = plain_column(values, self._origin(name).plainly_allowed) if inferred else None
        return plain or uncoded_string_column(values, trim=not self.exported)

    def load(self, id_columns: set[int], whole: bool = True, distinct_ids: bool = True) -> None:
        """Encode every column, and drop the empty rows. Types wait if the table is not `whole`."""

        def encode(index: int, values: Any) -> Column:
            is_text = self.raw.delimiter is not None
            if index in id_columns:
                return id_column(values, is_text, distinct_ids)
            return self._text_column(index, values, whole) if is_text else typed_column(values)

        def consume(index: int) -> Column:
            column = encode(index, self.raw.columns[index])
            self.raw.columns[index] = None
            pa.default_memory_pool().release_unused()
            return column

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.columns = list(pool.map(consume, range(len(self.names))))
        first_ids = self.columns[min(id_columns)]
        if self.raw.delimiter and first_ids.known_count < len(first_ids):
            filled = np.logical_or.reduce([column.codes > 0 for column in self.columns])
            self.columns = [column.take(filled) for column in self.columns]
        for index, column in enumerate(self.columns):
            if column.kind != "string" or not len(column.values):
                continue
            sizes = np.diff(column.values.offsets)
            if sizes.max() > MAX_FIELD_BYTES:
                place = self.raw.locate(int(np.argmax(column.codes == sizes.argmax() + 1)))
                raise SourceError(f"{place}: a field is over the size limit ({MAX_FIELD_BYTES})")
            if self.raw.delimiter and column.values[0][:1] in '"n':
                self.columns[index] = unwrapped(column)

    def column(self, index: int) -> Column:
        return self.columns[index] if self.rows is None else self.columns[index].take(self.rows)

    def locate(self, row: int) -> str:
        return self.raw.locate(row if self.rows is None else int(self.rows[row]))

    def named(self, name: str, flag: str) -> int:
        for names, wanted in (
            (self.names, name),
            ([n.casefold() for n in self.names], name.casefold()),
        ):
            if wanted in names:
                return names.index(wanted)
        if name.isdigit() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise SourceError(
            f"{self.raw.place}: {flag} {name} is not a column. There are: {', '.join(self.names)}"
        )

    def ids(self, index: int) -> Column:
        column = self.column(index)
        if not column.codes.all():
            place = self.locate(int(column.codes.argmin()))
            raise SourceError(f"{place}: the node id in column {self.names[index]} is empty")
        if self.raw.delimiter and column.kind == "string" and (odd := odd_id(column)):
            place = self._origin(self.names[index]).find(column, odd[0])
            self.notify(f"{place} {odd[1]}; ids stay as written")
        return column

    def marked(self, role: str) -> Column | None:
        index = known.marked(self.names, role)
        return None if index is None else self.column(index)

    def properties(self, indexes: list[int]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for index in indexes:
            name, column = self.names[index], self.column(index)
            special = any(
                known.marked([name], role) is not None for role in ("id", "labels", "type")
            )
            if special or name.upper().endswith(":IGNORE"):
                continue
            if not column.known_count and (self.rows is not None or name == f"column{index + 1}"):
                continue
            if self.raw.delimiter and column.kind == "string" and name not in self.as_text:
                origin, typed = self._origin(name), _DECLARATION.fullmatch(name)
                if typed and typed[2].lower() in DECLARED_TYPES:
                    name, column = (
                        typed[1],
                        declared(column, typed[2].lower(), bool(typed[4]), origin),
                    )
                else:
                    column = infer(column, origin)
            if name in found:
                doubt = f"{self.raw.place}: two columns are named {name}. Name them with --columns."
                column = replace(column, doubt=doubt)
            found[name] = column
        return found

    def nodes(self, id_index: int, others: list[int]) -> NodeTable:
        ids, name = self.ids(id_index), self.names[id_index]
        properties = self.properties([index for index in others if index != id_index])
        if known.marked([name], "id") is None:
            properties.setdefault(name if self.raw.names else "id", ids)
        elif ":" in name and (prefix := name.split(":")[0]):
            properties.setdefault(prefix, ids)
        labels = self.marked("labels") or _guessed_names(properties, ("labels", "label"))
        lists = labels and label_lists(labels)
        return NodeTable(self.raw.place, ids, properties, lists, known.id_space(name))

    def edges(self, source: int, target: int, others: list[int]) -> EdgeTable:
        properties = self.properties([index for index in others if index not in (source, target)])
        types = self.marked("type") or _guessed_names(properties, ("type",))
        spaces = known.id_space(self.names[source]), known.id_space(self.names[target])
        return EdgeTable(
            self.raw.place, self.ids(source), self.ids(target), properties, types, *spaces
        )

    def find_id(self) -> int:
        if self.options.id:
            return self.named(self.options.id, "--id")
        index = known.find_id(self.raw.names or [])
        if index is None and self.raw.names:
            self.notify(f"{self.raw.place}: node ids are taken from {self.names[0]} (--id)")
        return index or 0

    def find_ends(self) -> tuple[int, int]:
        options, place, count = self.options, self.raw.place, len(self.names)
        if count < 2:
            raise SourceError(
                f"{self.raw.locate(0)}: found one column, but an edge needs two ends."
                " If the separator is unusual, name it with --delimiter."
            )
        ends = known.find_ends(self.raw.names or [])
        # A leading column without a name, or called id, numbers the rows.
        skip = int(
            count > 2 and (self.raw.names or ["?"])[0].casefold() in ("", "id", "index", "#")
        )
        source, target = ends or (skip, skip + 1)
        if options.source:
            source = self.named(options.source, "--source")
        if options.target:
            target = self.named(options.target, "--target")
        if source == target:
            raise SourceError(f"{place}: both ends are in one column. Give --source and --target.")
        if not (ends or (options.source and options.target)) and (self.raw.names or count > 2):
            self.notify(
                f"{place}: edges lead from {self.names[source]} to {self.names[target]}"
                " (--source, --target)"
            )
        return source, target


def _guessed_names(properties: dict[str, Column], spellings: tuple[str, ...]) -> Column | None:
    """A text column called type or label also gives types or labels, if it has few values."""
    for name, column in properties.items():
        few = len(column.values) <= min(_MOST_GUESSED_NAMES, max(len(column) - 1, 8))
        listed = name == "labels" and column.kinds == {"list"}
        if name.casefold() in spellings and few and (column.kind == "string" or listed):
            return column
    return None


def _apoc_tables(reading: TableReading, source: int, target: int, id_index: int) -> list[Table]:
    """APOC puts nodes and relationships in one file, each with the other's columns empty."""
    reading.load({id_index, source, target})
    is_edge = reading.columns[source].codes > 0
    reading.rows = np.flatnonzero(~is_edge)
    others = [i for i in range(len(reading.names)) if i not in (source, target, id_index)]
    nodes = reading.nodes(id_index, others)
    reading.rows = np.flatnonzero(is_edge)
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
        EdgeTable(place, *ends, {}, types),
    ]


def holds_nodes(names: list[str] | None) -> bool:
    """Whether a header is that of a node file."""
    return bool(names and not known.find_ends(names) and known.find_id(names) is not None)


def interpret(raw: RawTable, for_nodes: bool, options: ReadOptions, notify: Notify) -> list[Table]:
    reading = TableReading(raw, options, notify)
    names, everything = reading.names, list(range(len(reading.names)))
    folded = [name.lower() for name in names]
    if {"_id", "_start", "_end"} <= set(folded):
        return _apoc_tables(reading, *map(folded.index, ("_start", "_end", "_id")))
    if for_nodes:
        reading.load({index := reading.find_id()})
        return [reading.nodes(index, everything)]
    printed = raw.delimiter and len(names) == 3 and len(raw.columns[1])
    if printed and _BROWSER_RELATIONSHIP.fullmatch(raw.columns[1][0].as_py()):
        return _browser_tables(reading)
    source, target = reading.find_ends()
    reading.load({source, target})
    return [reading.edges(source, target, everything)]
