"""Turns the columns of a table into ids, ends, labels, types and properties."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gql.connectors.assembly import EdgeTable, NodeTable
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.arrow import (
    id_column,
    is_varied,
    string_column,
    typed_column,
    uncoded_string_column,
)
from gql.connectors.limits import MAX_FIELD_BYTES
from gql.connectors.options import ColumnNumber, ReadOptions
from gql.connectors.tables import names as known
from gql.connectors.tables.doubts import odd_ids
from gql.connectors.tables.ends import weighed_ends
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.vocabulary import PREDICATES
from gql.connectors.tables.weighing import Ends, Weighing
from gql.connectors.text.inference import DECLARED_TYPES, Origin, declared, infer, unwrapped
from gql.connectors.text.plain import plain_column

_DECLARATION = re.compile(r"(.*):(\w+)(\(\w+\))?(\[\])?(\{.*\})?")
_MOST_GUESSED_NAMES = 1000


def _spoken(name: str) -> str:
    return repr(name[:40]) if name.lower() in ("from", "to") or not name.isidentifier() else name


def _trimmed(name: Any) -> str:
    return str(name or "").strip()


def label_lists(column: Column, separators: str = "[;:]") -> Column:
    lists = [
        v if isinstance(v, tuple) else re.split(separators, str(v)) for v in column.dictionary[1:]
    ]
    return Column.coded(
        column.codes, [tuple(filter(None, map(_trimmed, names))) for names in lists]
    )


@dataclass
class TableReading:
    """One table on its way from raw columns to nodes or relationships."""

    raw: RawTable
    options: ReadOptions
    notify: Notify
    as_text: frozenset[str] = frozenset()
    """Columns that stay text, whatever their values here."""

    def __post_init__(self) -> None:
        self.names = self.raw.shown_names
        self.exported = known.is_export(self.raw.given_names)
        self.rows: Any = None
        self.shared = False
        """Whether nodes and relationships are both here, each with the other's columns empty."""

    def origin(self, name: str) -> Origin:
        return Origin(name, self.locate, self.raw.delimiter or "", self.options, self.notify)

    def _text_column(self, index: int, values: Any, whole: bool) -> Column:
        name = self.names[index]
        if not is_varied(values):
            is_type = known.marked([name], "type") is not None
            return string_column(values, trim=is_type or not self.exported)
        inferred = whole and ":" not in name and not name.startswith(("_", "~"))
        plain = plain_column(values, self.origin(name).plainly_allowed) if inferred else None
        return plain or uncoded_string_column(values, trim=not self.exported)

    def load(self, id_columns: set[int], whole: bool = True, distinct_ids: bool = True) -> None:
        """Encode every column. Types wait if the table is not `whole`."""

        def encode(index: int, values: Any) -> Column:
            is_text = self.raw.delimiter is not None
            if index in id_columns:
                return id_column(values, is_text, distinct_ids)
            if is_text:
                return self._text_column(index, values, whole)
            return typed_column(values, lambda notice: notices.append(f"{place(index)} {notice}"))

        def place(index: int) -> str:
            return f"{self.raw.place}: column {self.names[index]}"

        def consume(index: int) -> Column:
            try:
                column = encode(index, self.raw.columns[index])
            except SourceError as error:
                raise SourceError(f"{place(index)}: {error}") from None
            self.raw.columns[index] = None
            pa.default_memory_pool().release_unused()
            return column

        notices = list(self.raw.notices)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            self.columns = list(pool.map(consume, range(len(self.names))))
        for notice in sorted(notices):
            self.notify(notice)
        for index, column in enumerate(self.columns):
            if column.kind != "string" or not len(column.values):
                continue
            sizes = np.diff(column.values.offsets)
            if sizes.max() > MAX_FIELD_BYTES:
                row = self.raw.locate(int(np.argmax(column.codes == sizes.argmax() + 1)))
                raise SourceError(f"{row}: a field is over the size limit ({MAX_FIELD_BYTES})")
            if self.raw.delimiter and column.values[0][:1] in '"n':
                self.columns[index] = unwrapped(column)

    def column(self, index: int) -> Column:
        column = self.columns[index]
        return column if self.rows is None else column.take(self.rows).compacted()

    def skip_rows_without(self, ends: Ends) -> None:
        if all(self.columns[end].known_count == len(self.columns[end]) for end in ends):
            return
        rows = np.arange(len(self.columns[0])) if self.rows is None else self.rows
        whole = np.logical_and(*(self.columns[end].codes_at(rows) > 0 for end in ends))
        if whole.all():
            return
        place, count = self.locate(int(whole.argmin())), int((~whole).sum())
        first = rows[whole.argmin()]
        empty = next(self.names[end] for end in ends if not self.columns[end].codes[first])
        if not whole.any():
            raise SourceError(
                f"{place}: the node id in column {empty} is empty, and no row has both ends"
            )
        self.notify(
            f"{place}: the node id in column {empty} is empty. Skipped {count:,}"
            f" {'row' if count == 1 else 'rows'} without an end."
        )
        self.rows = rows[whole]

    def locate(self, row: int) -> str:
        return self.raw.locate(row if self.rows is None else int(self.rows[row]))

    def named(self, name: str, flag: str) -> int:
        for names, wanted in (
            (self.names, name),
            ([n.casefold() for n in self.names], name.casefold()),
        ):
            if wanted in names:
                return names.index(wanted)
        if isinstance(name, ColumnNumber):
            given = self.options.source, self.options.target, self.options.id
            if "0" in given and 0 <= int(name) < len(self.names):
                return int(name)
            if 1 <= int(name) <= len(self.names) and str(len(self.names)) not in given:
                raise SourceError(
                    f"{self.raw.place}: {flag[2:]}={name} could count the columns from 0 or from 1."
                    f" Pass its name, {self.names[int(name)]!r} or {self.names[int(name) - 1]!r}."
                )
        if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise SourceError(
            f"{self.raw.place}: {flag} {name} is not a column. There are: {', '.join(self.names[:100])}"
        )

    def ids(self, index: int) -> Column:
        column = self.column(index)
        if not column.codes.all():
            place = self.locate(int(column.codes.argmin()))
            raise SourceError(f"{place}: the node id in column {self.names[index]} is empty")
        return column

    def _doubt_ids(self, ids: dict[int, Column]) -> None:
        said = set()
        for index, column in ids.items():
            other = next((each for at, each in ids.items() if at != index), None)
            for text, reason in odd_ids(column, other) if column.kind == "string" else ():
                if reason not in said:
                    said.add(reason)
                    self.notify(f"{self.origin(self.names[index]).find(column, text)} {reason}")

    def marked(self, role: str) -> Column | None:
        index = known.marked(self.names, role)
        return None if index is None else self.column(index)

    def has_inferred_type(self, index: int) -> bool:
        """Whether the column is text that no header gives a type."""
        typed = _DECLARATION.fullmatch(self.names[index])
        return bool(self.raw.delimiter) and not (typed and typed[2].lower() in DECLARED_TYPES)

    def properties(self, indexes: list[int]) -> dict[str, Column]:
        found: dict[str, Column] = {}
        for index in indexes:
            name, column = self.names[index], self.column(index)
            special = any(
                known.marked([name], role) is not None for role in ("id", "labels", "type")
            )
            if special or name.upper().endswith(":IGNORE"):
                continue
            if not column.known_count and (self.shared or name == f"column{index + 1}"):
                continue
            if self.raw.delimiter and column.kind == "string" and name not in self.as_text:
                origin, typed = self.origin(name), _DECLARATION.fullmatch(name)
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
        self._doubt_ids({id_index: ids})
        properties = self.properties([index for index in others if index != id_index])
        if known.marked([name], "id") is None:
            properties.setdefault(self.raw.given_names[id_index] or "id", ids)
        elif ":" in name and (prefix := name.split(":")[0]):
            properties.setdefault(prefix, ids)
        labels = self.marked("labels") or guessed_names(properties, ("labels", "label"))
        lists = labels and label_lists(labels)
        space, key_name = known.id_space(name), "" if self.exported else name
        return NodeTable(self.raw.place, ids, properties, lists, space, f"by {name}", key_name)

    def edges(self, source: int, target: int, others: list[int]) -> EdgeTable:
        ids = {source: self.ids(source), target: self.ids(target)}
        self._doubt_ids(ids)
        properties = self.properties([index for index in others if index not in ids])
        types = self.marked("type") or guessed_names(properties, ("type",))
        first, second = self.names[source], self.names[target]
        return EdgeTable(
            self.raw.place,
            ids[source],
            ids[target],
            properties,
            types or self._predicates(source, target, properties),
            known.id_space(first),
            known.id_space(second),
            f"from {_spoken(first)} to {_spoken(second)}",
            end_names=("", "") if self.exported else (first, second),
        )

    def _predicates(self, source: int, target: int, properties: dict[str, Column]) -> Column | None:
        """What stands between the subject and the object of a triple is its type."""
        between = self.raw.given_names[source + 1] if target == source + 2 else "?"
        named = (name for name in properties if name.casefold() in PREDICATES - {"p", "property"})
        own = (
            self.names[source + 1]
            if between.casefold() in PREDICATES or (not between and len(self.names) == 3)
            else None
        )
        column = properties.get(own or next(named, ""))
        return column if column and column.kind == "string" and not column.doubt else None

    def find_id(self) -> int:
        if self.options.id:
            return self.named(self.options.id, "--id")
        return known.find_id(self.raw.names or []) or 0

    def find_ends(self) -> Ends:
        options, place = self.options, self.raw.place
        if len(self.names) < 2:
            raise SourceError(
                f"{self.raw.locate(0)}: found one column, but an edge needs two ends."
                " If the separator is unusual, name it with --delimiter."
            )
        source = self.named(options.source, "--source") if options.source else None
        target = self.named(options.target, "--target") if options.target else None
        if source is None or target is None:
            given = target if source is None else source
            usual = known.find_ends(self.raw.names or [])
            if given is not None and usual and given not in usual:
                ends = usual
            else:
                marked = known.marked_ends(self.names)
                ends = marked or weighed_ends(Weighing(self.raw, self.notify, given))
            ends = ends[::-1] if source == ends[1] or target == ends[0] else ends
            source, target = (
                ends[0] if source is None else source,
                ends[1] if target is None else target,
            )
        if source == target:
            raise SourceError(f"{place}: both ends are in one column. Give --source and --target.")
        return source, target


def guessed_names(properties: dict[str, Column], spellings: tuple[str, ...]) -> Column | None:
    """A text column called type or label also gives types or labels, if it has few values."""
    for name, column in properties.items():
        few = len(column.values) <= min(_MOST_GUESSED_NAMES, max(len(column) - 1, 8))
        listed = name == "labels" and column.kinds == {"list"}
        if name.casefold() in spellings and few and (column.kind == "string" or listed):
            return column
    return None
