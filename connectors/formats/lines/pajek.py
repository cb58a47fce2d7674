"""Pajek's networks and projects."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.columns import Column
from gql.connectors.formats.arrow import integer_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.numbered import numbered_nodes
from gql.connectors.formats.lines.words import NUMBER, Words
from gql.connectors.limits import MAX_ELEMENTS, require_room
from gql.connectors.tables.matrices import weights
from gql.connectors.texts import Texts, to_numpy

MOST_SECTIONS = 1000
_SHAPES = "ellipse|box|diamond|triangle|cross|empty|house|man|woman"


def is_pajek(document: Document) -> bool:
    """A few lines of anything may come first."""
    return document.starts(rb"(?i:(?:.*+\n){0,30}?[ \t]*+\*(?:vertices|nodes)[ \t]++\d)", b"%")


def _attributes(rows: Words, start: int, leading: tuple[str, ...]) -> tuple[Any, Texts, Texts, Any]:
    """From position `start`: numbers that have these names, any shape, then keys with values."""
    offsets, numeric = rows.positions - start, rows.fit(NUMBER)
    others = np.cumsum(~numeric & (offsets >= 0))
    in_run = (offsets >= 0) & (
        others == (others - (~numeric & (offsets >= 0)))[rows.firsts][rows.rows]
    )
    named = np.flatnonzero(in_run & (offsets < len(leading)))
    rest = (
        offsets - np.add.reduceat(in_run, rows.firsts, dtype=int)[rows.rows]
        if len(rows)
        else offsets
    )
    shapes = (rest == 0) & rows.fit(_SHAPES)
    rest = rest - np.isin(rows.rows, rows.rows[shapes])
    last = rows.positions == rows.widths[rows.rows] - 1
    keys = np.flatnonzero((rest >= 0) & (rest % 2 == 0) & ~last & rows.fit(r'[\pL_"].*'))
    names = [Texts.of(leading).take(offsets[named]), rows.take(keys).unquoted()[0]]
    values = rows.take(np.append(named, keys + 1))
    return rows.rows[np.append(named, keys)], Texts.end_to_end(names), *values.unquoted()


@dataclass
class _Network:
    document: Document
    count: int = -1
    first_mode: int = 0
    """In a network of two modes, how many nodes the first has."""
    first: int = 1
    properties: dict[str, Column] = field(default_factory=dict)
    edges: list[EdgeTable] = field(default_factory=list)
    relations: dict[str, str] = field(default_factory=dict)

    def numbers(self, words: Words) -> Any:
        return words.integers(self.first, self.count + self.first - 1, "a vertex")

    def vertices(self, heading: Words, body: Words) -> None:
        heading.require_width(2, "the number of vertices")
        if self.count >= 0:
            heading.fail(0, "a second network starts; gql reads one")
        self.count = int(heading.part(1, 2).integers(0, MAX_ELEMENTS, "a count")[0])
        if len(heading) > 2 and heading.fit(r"\d+")[2]:
            self.first_mode = int(heading.part(2, 3).integers(0, self.count, "a count")[0])
        require_room(self.count, 0, self.document.place)
        self.first = int(not len(body) or body.texts[0] != "0")
        owners, labelled = self.numbers(body.column(0)) - self.first, body.widths > 1
        labels, quoted = body.rows_where(labelled).column(1).unquoted()
        keys = Texts.of(["label"]).take(np.zeros(len(labels), int))
        rows, *attributes = _attributes(body, 2, ("x", "y", "z"))
        self.properties = self.document.properties(self.count, owners[rows], *attributes)
        self.properties |= self.document.properties(
            self.count, owners[labelled], keys, labels, quoted
        )
        if self.first_mode:
            self.properties["mode"] = integer_column(1 + (np.arange(self.count) >= self.first_mode))

    def add(
        self, heading: Words, sources: Any, targets: Any, properties: dict[str, Column]
    ) -> None:
        relation = heading.texts[1][1:] if len(heading) > 1 and heading.texts[1][0] == ":" else ""
        if relation and len(heading) > 2:
            self.relations[relation] = heading.unquoted()[0][2]
        name = self.relations.get(relation, relation)
        types = Column.constant(name, len(sources)) if name else None
        ends = integer_column(sources), integer_column(targets)
        if len(sources):
            self.edges.append(EdgeTable(self.document.place, *ends, properties, types))

    def pairs(self, heading: Words, body: Words) -> None:
        prefixed = body.column(0).fit(r"\d+:")
        if prefixed.any():
            body.column(0).refuse(~prefixed, "expected the number of a relation")
            relations, body = body.column(0), body.take(np.flatnonzero(body.positions))
            relations.refuse(~np.isin(relations.lines, body.lines), "expected two vertices")
        body.require_width(2, "two vertices")
        properties = self.document.properties(len(body.firsts), *_attributes(body, 2, ("weight",)))
        self.add(heading, self.numbers(body.column(0)), self.numbers(body.column(1)), properties)
        if prefixed.any():
            numbers = relations.ids()
            names = [self.relations.get(text[:-1], text[:-1]) for text in numbers.dictionary[1:]]
            self.edges[-1] = replace(self.edges[-1], types=Column.coded(numbers.codes, names))

    def lists(self, heading: Words, body: Words) -> None:
        signed = replace(body, texts=Texts.of_arrow(pc.utf8_ltrim(body.texts.arrow(), "-")))
        numbers, listed = self.numbers(signed), np.flatnonzero(body.positions)
        self.add(heading, numbers[body.firsts[body.rows[listed]]], numbers[listed], {})

    def matrix(self, heading: Words, body: Words) -> None:
        rows = self.first_mode or self.count
        columns = self.count - self.first_mode
        if len(body) != rows * columns:
            heading.fail(0, f"expected {rows:,} by {columns:,} entries, but found {len(body):,}")
        body.refuse(~body.fit(NUMBER), "expected a number")
        entries = to_numpy(body.texts.arrow().cast(pa.float64()), float)
        sources, targets = np.divmod(found := np.flatnonzero(entries), max(columns, 1))
        ends = sources + self.first, targets + self.first + self.first_mode
        self.add(heading, *ends, {"weight": weights(entries[found])})

    def values(self, heading: Words, body: Words) -> None:
        """A partition or a vector has a number for each vertex."""
        name = " ".join(heading.unquoted()[0].tolist()[1:]).rsplit(".", 1)[0]
        if name and len(body) == self.count:
            self.properties.setdefault(name, self.document.typed(name, body.texts.arrow()))


def read_pajek(document: Document) -> list[Table]:
    words, network = Words.of(document, b"%", quotes=True), _Network(document)
    rows = np.flatnonzero(words.initials[words.firsts] == ord("*"))
    starts = [*words.firsts[rows].tolist(), len(words)]
    if len(rows) > MOST_SECTIONS:
        words.fail(starts[MOST_SECTIONS], f"the limit is {MOST_SECTIONS:,} sections")
    readers = {
        **dict.fromkeys(("arcs", "edges", "links"), network.pairs),
        **dict.fromkeys(("arcslist", "edgeslist"), network.lists),
        "matrix": network.matrix,
    }
    about: Words | None = None
    for start, width, end in zip(starts, words.widths[rows].tolist(), starts[1:], strict=False):
        heading, body = words.part(start, start + width), words.part(start + width, end)
        kind = heading.texts[0][1:].lower()
        if kind in ("partition", "vector", "permutation", "cluster", "hierarchy", "network"):
            about = None if kind == "network" else heading
        elif kind in ("vertices", "nodes"):
            network.values(about, body) if about else network.vertices(heading, body)
        elif kind not in readers:
            heading.fail(0, f"gql does not read Pajek's section {heading.texts[0][:40]}")
        elif network.count < 0:
            heading.fail(0, "expected *Vertices first")
        else:
            readers[kind](heading, body)
    if network.count < 0:
        document.fail(1, "this Pajek file has no network")
    return [
        numbered_nodes(document.place, network.count, network.properties, network.first),
        *network.edges,
    ]
