"""Turns a column of a batch into Python's values, or into an Arrow array."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.connectors.elements import Node, Relationship
from gql.connectors.graph import Graph
from gql.connectors.texts import to_arrow
from gql.connectors.times.calendars import PYTHON_DAYS
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.connectors.values import Opaque
from gql.executor.operators import cells
from gql.executor.operators.graph_values import at_elements
from gql.executor.preparation.indexes import ends_of

_OWN_TYPES = frozenset([tuple, Temporal, Duration, Opaque])
_UNITS_IN_A_DAY = {"date": 1, "datetime": 86_400 * 10**6}


def to_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return [to_python(item) for item in value]
    if isinstance(value, Duration):
        return value.shown or str(value)
    if isinstance(value, Temporal):
        return value.to_python()
    return str(value) if isinstance(value, Opaque) else value


def python_values(values: Sequence[Any]) -> Sequence[Any]:
    return values if _OWN_TYPES.isdisjoint(map(type, values)) else list(map(to_python, values))


def arrow_of_values(values: Sequence[Any]) -> Any:
    """Integers past 64 bits become decimals, and values of unlike types become text."""
    import pyarrow as pa

    for kind in (None, pa.decimal256(76)):
        try:
            return pa.array(values, kind)
        except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
            continue
    texts = (None if each is None else str(each).encode(errors="replace") for each in values)
    return pa.array(texts, pa.binary()).cast(pa.string())


class ResultColumn:
    """One column of some rows. This base has them as Python's values already."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items

    def listed(self, rows: slice) -> Sequence[Any]:
        return self._items[rows]

    def arrow(self) -> Any:
        return arrow_of_values(self._items)

    @property
    def is_flat(self) -> bool:
        """Whether pandas can take it from Arrow, and gets what it would make of the rows."""
        return False

    def first_known(self) -> Any:
        return next((each for each in self._items if each is not None), None)


@dataclass
class Repeated(ResultColumn):
    value: Any
    size: int

    def listed(self, rows: slice) -> Sequence[Any]:
        return [self.value] * len(range(self.size)[rows])

    def arrow(self) -> Any:
        import pyarrow as pa

        return pa.repeat(arrow_of_values([self.value])[0], self.size)

    @property
    def is_flat(self) -> bool:
        return type(self.value) is not int or abs(self.value) < 2**63

    def first_known(self) -> Any:
        return self.value if self.size else None


@dataclass
class Stored(ResultColumn):
    """Values that a property could have."""

    column: Column
    is_native: bool = False
    """Whether they keep gql's own types."""

    def part(self, rows: slice) -> Column:
        return self.column.take(np.arange(*rows.indices(len(self.column))))

    def listed(self, rows: slice) -> Sequence[Any]:
        part = self.part(rows)
        if part.kind in ("integer", "float", "boolean") and part.known_count == len(part):
            return cells.array_of(part).tolist()
        dictionary, codes = cells.dictionary_of(part)
        if self.is_native:
            return dictionary[codes].tolist()
        if part.kind == "mixed":  # Each row gets a list of its own.
            return python_values(dictionary[codes].tolist())
        return cells.objects(python_values(dictionary))[codes].tolist()

    @cached_property
    def is_flat(self) -> bool:
        column = self.column
        if column.kind in _UNITS_IN_A_DAY and len(column):
            days = cells.array_of(column) // _UNITS_IN_A_DAY[column.kind]
            return int(days.min()) in PYTHON_DAYS and int(days.max()) in PYTHON_DAYS
        return column.kind != "mixed" and self._strings is not False

    @cached_property
    def _strings(self) -> Any:
        """False if a string is not valid UTF-8, as Python allows."""
        import pyarrow as pa

        if self.column.kind != "string" or not self.column.known_count:
            return None
        places = self._masked(np.maximum(self.column.codes.astype(np.int64) - 1, 0))
        strings = self.column.values.arrow().take(places)
        try:
            strings.validate(full=True)
        except pa.ArrowInvalid:
            return False
        return strings.cast(pa.string()) if strings.nbytes < 2**31 else strings

    def _masked(self, values: Any) -> Any:
        import pyarrow as pa

        array = to_arrow(values)
        if self.column.known_count == len(values):
            return array
        buffers = [to_arrow(self.column.codes > 0).buffers()[1], array.buffers()[1]]
        return pa.Array.from_buffers(array.type, len(values), buffers)

    def arrow(self) -> Any:
        import pyarrow as pa

        column = self.column
        if not column.known_count:
            return pa.nulls(len(column))
        if not self.is_flat:
            dictionary, codes = cells.dictionary_of(column)
            return arrow_of_values(python_values(dictionary.tolist())).take(to_arrow(codes))
        if column.kind == "string":
            return self._strings
        array = self._masked(cells.array_of(column))
        if column.kind == "date":
            return array.cast(pa.int32()).cast(pa.date32())
        return array.cast(pa.timestamp("us", "UTC")) if column.kind == "datetime" else array

    def first_known(self) -> Any:
        first = int(np.argmax(self.column.codes > 0)) if len(self.column) else 0
        return next(iter(self.listed(slice(first, first + 1))), None)


@dataclass
class ListsOf(ResultColumn):
    known: Any
    offsets: Any
    items: ResultColumn

    def listed(self, rows: slice) -> Sequence[Any]:
        start, end, _ = rows.indices(len(self.known))
        offsets = self.offsets[start : end + 1]
        items = self.items.listed(slice(offsets[0], offsets[-1]))
        spans = zip(
            pairwise((offsets - offsets[0]).tolist()), self.known[rows].tolist(), strict=True
        )
        return [list(items[first:last]) if known else None for (first, last), known in spans]

    def arrow(self) -> Any:
        import pyarrow as pa

        offsets, nulls = to_arrow(self.offsets.astype(np.int32)), to_arrow(~self.known)
        return pa.ListArray.from_arrays(offsets, self.items.arrow(), mask=nulls)

    def first_known(self) -> Any:
        return [] if self.known.any() else None


def ids_of(elements: Column, graph: Graph) -> ResultColumn:
    on_edges = elements.kind == "edge"
    if on_edges and graph.relationship_ids is None:
        numbers = cells.from_array(
            np.subtract(elements.codes, 1, dtype=np.int64), elements.codes > 0
        )
        return Stored(numbers)
    if not graph.id_prefix(on_edges):
        return Stored(at_elements(graph.edge_ids if on_edges else graph.ids, elements.codes))
    known, ids = elements.codes > 0, np.full(len(elements), None, object)
    ids[known] = cells.objects(graph.ids_of(elements.codes[known] - 1, on_edges))
    return ResultColumn(ids.tolist())


def _numbers_of(codes: Any, graph: Graph, on_edges: bool) -> ResultColumn:
    """The elements' ids if those are whole numbers, and else their places in the graph."""
    ids = graph.relationship_ids if on_edges else graph.ids
    if ids is not None and ids.kind == "integer":
        return Stored(at_elements(ids, codes))
    return Stored(cells.from_array(np.subtract(codes, 1, dtype=np.int64), codes > 0))


def _labels(stored: Column) -> Column:
    """With an empty list in place of null."""
    dictionary, codes = cells.dictionary_of(stored)
    return Column.of([each or () for each in dictionary]).take(codes)


class WholeElements(ResultColumn):
    """Nodes with their labels, or relationships with their types and ends, and their properties."""

    def __init__(self, elements: Column, graph: Graph, is_native: bool = False) -> None:
        codes, on_edges = elements.codes, elements.kind == "edge"
        self._known, self._kind = codes > 0, Relationship if on_edges else Node
        self._fields = {"id": ids_of(elements, graph)}
        if on_edges:
            ends = np.zeros((2, len(codes)), np.int32)
            ends[:, self._known] = ends_of(graph.topology, codes[self._known])
            start, end = (ids_of(cells.elements("node", each - 1), graph) for each in ends)
            self._fields |= {
                "type": Stored(at_elements(graph.types, codes)),
                "start": start,
                "end": end,
            }
            numbered = {"number": codes, "start_number": ends[0], "end_number": ends[1]}
        else:
            self._fields["labels"] = Stored(_labels(at_elements(graph.labels, codes)))
            numbered = {"number": codes}
        for name, own in numbered.items() if is_native else ():
            self._fields[name] = _numbers_of(own, graph, on_edges and name == "number")
        named = graph.edge_properties if on_edges else graph.node_properties
        columns = {name: at_elements(named[name], codes) for name in sorted(named)}
        self._properties: Mapping[str, ResultColumn] = {
            name: Stored(column.trusted(), is_native)
            for name, column in columns.items()
            if column.known_count
        }

    def listed(self, rows: slice) -> Sequence[Any]:
        known = self._known[rows]
        found: list[Any] = [None] * len(known)
        fields = {name: values.listed(rows) for name, values in self._fields.items()}
        properties = {name: values.listed(rows) for name, values in self._properties.items()}
        for row in np.flatnonzero(known).tolist():
            own = {name: each[row] for name, each in properties.items() if each[row] is not None}
            found[row] = self._kind(
                {name: each[row] for name, each in fields.items()}, properties=own
            )
        return found

    def arrow(self) -> Any:
        import pyarrow as pa

        arrays = {name: values.arrow() for name, values in self._fields.items()}
        own = [values.arrow() for values in self._properties.values()]
        # Parquet has no struct without fields.
        arrays["properties"] = (
            pa.StructArray.from_arrays(own, list(self._properties))
            if own
            else pa.nulls(len(self._known))
        )
        return pa.StructArray.from_arrays(
            [*arrays.values()], [*arrays], mask=to_arrow(~self._known)
        )

    def first_known(self) -> Any:
        first = int(np.argmax(self._known)) if len(self._known) else 0
        return next(iter(self.listed(slice(first, first + 1))), None)
