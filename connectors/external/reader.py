"""Reads the inputs of a large graph: plain lists of edges in pieces, and all else as usual."""

from dataclasses import replace
from itertools import chain

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.errors import Notify, unheard
from gql.connectors.external.edges import EdgeSpooler, header_of
from gql.connectors.external.spool import Workspace
from gql.connectors.formats.detection import format_of
from gql.connectors.formats.document import text_document
from gql.connectors.inputs import Input
from gql.connectors.options import ReadOptions
from gql.connectors.pieces import NotInPieces, raw_tables
from gql.connectors.reading import GraphReader
from gql.connectors.tables import node_ids
from gql.connectors.tables.doubts import first_cells
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.reader import TableReader, is_from_apoc
from gql.connectors.tables.roles import TableReading
from gql.connectors.text.dialect import Dialect

_JUDGED_ROWS = 1 << 16


class SpoolingReader(GraphReader):
    def __init__(self, options: ReadOptions, notify: Notify, work: Workspace) -> None:
        super().__init__(options, notify)
        self._work = work
        self._spooler: EdgeSpooler | None = None

    def _add_paths(self, item: Input) -> None:
        if item.for_nodes or item.member or not self._spool(item):
            self._finish_table()
            super()._add_paths(item)

    def _spool(self, item: Input) -> bool:
        """Whether it is a plain list of edges."""

        def dialect_of(data: bytes, place: str) -> Dialect:
            document = text_document(
                [data], place, replace(self._options, encoding=None), self._notify
            )
            if len(document.data) != len(data) or format_of(document, False):
                raise NotInPieces(item.paths[0])
            return self._dialect(data, place, self._options, item.for_nodes)

        pieces = raw_tables(item, self._options, self._notify, self._work.piece_bytes, dialect_of)
        try:
            first = next((piece for piece in pieces if piece.row_count), None)
        except NotInPieces:
            return False
        if first is None:
            return False
        if not (self._spooler and self._spooler.fits(first)):
            if not (spooler := self._spooler_for(first, item)):
                return False
            self._finish_table()
            self._spooler = spooler
        self._spooler.add(item, chain([first], pieces))
        return True

    def _spooler_for(self, first: RawTable, item: Input) -> EdgeSpooler | None:
        """The first rows decide for all, as the usual reader takes them."""
        unsure = item.for_nodes is None
        if is_from_apoc(first) or (
            unsure and (node_ids.states_nodes(first) or node_ids.may_list_nodes(first))
        ):
            return None
        start = replace(first, columns=[column.slice(0, _JUDGED_ROWS) for column in first.columns])
        table, *others = TableReader(self._options, unheard).edges(start)
        if others or not isinstance(table, EdgeTable) or not table.read_as.startswith("from "):
            return None
        ends = self._tables.ends(TableReading(first, self._options, self._notify))
        return EdgeSpooler(
            header_of(first),
            first_cells(first),
            ends,
            table.guessed,
            self._options,
            self._notify,
            self._work,
        )

    def _finish_table(self) -> None:
        if self._spooler:
            self._read.append(self._spooler.table())
        self._spooler = None

    def tables(self) -> list[Table]:
        self._finish_table()
        return super().tables()
