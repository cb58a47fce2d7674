"""Reads long lists of edges into temporary files, and gives a short table that stands for them.

That table has each column's distinct values. Types are inferred, ids placed and nodes numbered from
it by the code that reads any other table. Only a column with very many values stays in pieces.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa

from gql.connectors.assembly import EdgeTable
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError, unheard
from gql.connectors.external.columns import ColumnPiece, Lookup
from gql.connectors.external.dictionaries import encoded
from gql.connectors.external.spool import SpooledArray, SpooledColumn, Workspace
from gql.connectors.inputs import Input
from gql.connectors.limits import require_countable
from gql.connectors.options import ReadOptions
from gql.connectors.tables import names as known
from gql.connectors.tables.doubts import first_row_notice
from gql.connectors.tables.given import described
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.roles import TableReading
from gql.connectors.tables.weighing import Ends
from gql.connectors.text.inference import Origin, infer, plainly_typed, with_joined_accents
from gql.connectors.text.plain import widened, wider_kind

MOST_CODED_VALUES = 1 << 20
_MOST_NOTICES = 10


@dataclass
class SpooledEdges(EdgeTable):
    """Its ends and properties have only their distinct values. The pieces have the rows."""

    sizes: list[int] = field(default_factory=list)
    end_codes: tuple[list[SpooledArray], ...] = ()
    """For each end and piece, its rows' places among the distinct ids, from 1."""
    type_pieces: list[ColumnPiece] = field(default_factory=list)
    property_pieces: dict[str, list[ColumnPiece]] = field(default_factory=dict)


class _DictionaryReading(TableReading):
    """Its rows are distinct values, so a message names the first relationship that has one."""

    pieces: Sequence[list[SpooledArray] | list[SpooledColumn]]

    def origin(self, name: str) -> Origin:
        return replace(super().origin(name), locate=partial(self._locate, self.names.index(name)))

    def _locate(self, index: int, row: int) -> str:
        code, before = row + (self.columns[index].coding is None), 0
        for piece in self.pieces[index]:
            if isinstance(piece, SpooledColumn):  # The first piece stands in for such a column.
                return f"{self.raw.place}, relationship {row + 1:,}"
            if len(found := np.flatnonzero(piece.read() == code)):
                return f"{self.raw.place}, relationship {before + found[0] + 1:,}"
            before += piece.length
        return self.raw.place


@dataclass
class EdgeSpooler:
    """Takes the pieces of inputs that have the same columns."""

    header: RawTable
    """Without any rows."""
    first_cells: list[str]
    ends: Ends
    guessed: bool
    options: ReadOptions
    notify: Notify
    work: Workspace

    def __post_init__(self) -> None:
        self._id_spool, self._spool = self.work.spool(), self.work.spool()
        self._columns: list[list[SpooledColumn]] = [[] for _ in self.header.columns]
        self._inputs: list[tuple[Input, list[int]]] = []
        """Each with the sizes of its pieces."""
        self._notices: dict[str, None] = {}

    def _notify_once(self, notice: str) -> None:
        """Any piece may give the same kind of notice again."""
        if notice not in self._notices and len(self._notices) <= _MOST_NOTICES:
            self._notices[notice] = None
            is_last = len(self._notices) > _MOST_NOTICES
            self.notify(f"{self.header.place}: further notices are left out" if is_last else notice)

    def fits(self, raw: RawTable) -> bool:
        return _form_of(raw) == _form_of(self.header)

    def add(self, item: Input, pieces: Iterator[RawTable]) -> None:
        self._inputs.append((item, sizes := list[int]()))
        for raw in pieces:
            if not self.fits(raw):
                raise SourceError(f"{raw.place} has other columns than {self.header.place}")
            if not raw.row_count:
                continue
            reading = TableReading(raw, self.options, self._notify_once)
            reading.load(set(self.ends), whole=False, distinct_ids=False)
            reading.skip_rows_without(self.ends)
            for index, kept in enumerate(self._columns):
                spool = self._id_spool if index in self.ends else self._spool
                kept.append(spool.add_column(column := reading.column(index)))
            sizes.append(len(column))
            require_countable(sum(self.sizes), raw.place)

    @property
    def sizes(self) -> list[int]:
        return [size for _, sizes in self._inputs for size in sizes]

    def _reading(self, columns: list[Column], notify: Notify) -> TableReading:
        reading = TableReading(self.header, self.options, notify)
        reading.columns = columns
        return reading

    def _typed_alone(self, index: int) -> list[SpooledColumn] | None:
        """The pieces with their types, or None if those depend on all the values together."""
        pieces, reading = self._columns[index], self._reading([], self._notify_once)
        if not self.header.delimiter:
            return pieces
        if not reading.has_inferred_type(index):
            each = (
                self._reading([p.read()] * (index + 1), unheard).properties([index]) for p in pieces
            )
            return [self._spool.add_column(c) for found in each for c in found.values()]
        origin, typed, kind = reading.origin(reading.names[index]), [], ""
        for piece in pieces:
            if (plain := plainly_typed(text := piece.read(), origin)) is None:
                found = infer(text, origin)
                if found.kind != "string" or found.doubt:
                    return None
                return [self._spool.add_column(with_joined_accents(p.read())) for p in pieces]
            if len(plain.values) and not (kind := wider_kind(kind, plain.kind) or ""):
                return None
            typed.append(self._spool.add_column(plain))
        return [
            self._spool.add_column(widened(p.read(), kind))
            if p.value_count and p.kind != kind
            else p
            for p in typed
        ]

    def _stand_in(self, index: int) -> tuple[Column, list[SpooledArray] | list[SpooledColumn]]:
        """A column with a row for each code, and the pieces' codes; or a piece, and all the pieces."""
        pieces, is_id = self._columns[index], index in self.ends
        spool = self._spool
        found = None if is_id else encoded(pieces, spool, most=MOST_CODED_VALUES)
        if not (found or is_id) and (typed := self._typed_alone(index)) is not None:
            return pieces[0].read(), typed
        values, codes = found or encoded(pieces, spool, is_id) or (None, [])
        assert values is not None
        return values if is_id else values.with_codes(
            np.arange(len(values) + 1, dtype=np.int32)
        ), codes

    def table(self) -> SpooledEdges:
        stand_ins, pieces = zip(*map(self._stand_in, range(len(self._columns))), strict=True)
        self._id_spool.close()
        reading = _DictionaryReading(self.header, self.options, self._notify_once)
        reading.columns, reading.pieces, everything = list(stand_ins), pieces, range(len(pieces))
        table = reading.edges(*self.ends, list(everything))
        quiet = self._reading(list(stand_ins), unheard)
        indexes = {
            name: i for i in everything if i not in self.ends for name in quiet.properties([i])
        }

        def pieces_of(column: Column, index: int) -> list[ColumnPiece]:
            return [
                Lookup(column, p.read) if isinstance(p, SpooledArray) else p for p in pieces[index]
            ]

        own = {name: pieces_of(table.properties[name], index) for name, index in indexes.items()}
        types = None
        if table.types and table.types.known_count:
            named = (
                indexes[name] for name, each in table.properties.items() if each is table.types
            )
            index = next(named, known.marked(reading.names, "type"))
            assert index is not None
            types = pieces_of(table.types, index)
        is_unnamed = self.first_cells and not self.header.names and self.options.header is None
        start, rows = (
            replace(self.header, locate=lambda _: f"{self.header.place}, row 1"),
            sum(self._inputs[0][1]),
        )
        if is_unnamed and (notice := first_row_notice(start, self.first_cells, rows, ())):
            self.notify(notice)
        given_types, given = self._given(table)
        if more := len(self._inputs) - 1:
            table.place += f" and {more:,} more {'file' if more == 1 else 'files'}"
        return SpooledEdges(
            **vars(replace(table, guessed=self.guessed)),
            sizes=self.sizes,
            end_codes=tuple(pieces[end] for end in self.ends),
            type_pieces=types or given_types,
            property_pieces=own | {name: each for name, each in given.items() if name not in own},
        )

    def _given(self, table: EdgeTable) -> tuple[list[ColumnPiece], dict[str, list[ColumnPiece]]]:
        """The types and the properties that each input gives all its rows."""
        null = Column.constant(None, 1)
        rows = [described(EdgeTable(table.place, null, null), item) for item, _ in self._inputs]

        def spread(columns: list[Column | None]) -> list[ColumnPiece]:
            each = zip(columns, self._inputs, strict=True)
            return [Lookup.constant(c or null, size) for c, (_, sizes) in each for size in sizes]

        names = dict.fromkeys(name for row in rows for name in row.properties)
        types = spread([row.types if isinstance(row, EdgeTable) else None for row in rows])
        return types, {name: spread([row.properties.get(name) for row in rows]) for name in names}


def _form_of(raw: RawTable) -> tuple[object, ...]:
    return raw.given_names, raw.delimiter, [column.type for column in raw.columns]


def header_of(raw: RawTable) -> RawTable:
    """The table without its rows."""
    columns = [pa.array([], column.type) for column in raw.columns]
    return RawTable(place := raw.place, raw.names, columns, lambda _: place, raw.delimiter)
