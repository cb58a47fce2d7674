"""Reads the inputs of one graph into tables of nodes and of relationships."""

import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.errors import Notify, SourceError, Unreachable, unheard
from gql.connectors.folders import archives
from gql.connectors.folders.collections import COLLECTIONS, Documents
from gql.connectors.folders.data_importer import read_mapped
from gql.connectors.folders.importer_model import mappings_of
from gql.connectors.folders.selection import (
    IMPORTER_MODEL,
    ChosenFiles,
    is_named_for_nodes,
    selection_of,
)
from gql.connectors.formats.columnar import is_columnar, read_columnar
from gql.connectors.formats.detection import format_of
from gql.connectors.formats.document import Document, text_document
from gql.connectors.formats.excel import read_sheets
from gql.connectors.formats.objects import read_object
from gql.connectors.formats.unread import refuse_known_bytes, refuse_known_members
from gql.connectors.inputs import STANDARD_INPUT, Input
from gql.connectors.options import ReadOptions
from gql.connectors.tables import names as known
from gql.connectors.tables import node_ids
from gql.connectors.tables.given import described
from gql.connectors.tables.raw import RawTable
from gql.connectors.tables.reader import TableReader
from gql.connectors.text.decoding import decompressed, require_room_for_text
from gql.connectors.text.delimited import read_rows
from gql.connectors.text.dialect import Dialect, find_dialect
from gql.connectors.text.quotes import with_doubled_quotes
from gql.connectors.text.rows import cells_of
from gql.connectors.watching import checkpoint


@dataclass(frozen=True)
class _File:
    place: str
    content: Callable[[], bytes]


def _on_disk(path: Path) -> _File:
    def content() -> bytes:
        require_room_for_text(path.stat().st_size, str(path))
        return path.read_bytes()

    standard = str(path) == STANDARD_INPUT
    return (
        _File("standard input", lambda: sys.stdin.buffer.read())
        if standard
        else _File(str(path), content)
    )


class GraphReader:
    """A part without a header takes that of the part before it."""

    def __init__(self, options: ReadOptions, notify: Notify) -> None:
        self._options, self._notify = options, notify
        self._tables, self._unpacked = TableReader(options, notify), archives.Unpacked()
        self._last_header: list[str] = []
        self._last_stem = ""
        self._read: list[Table] = []
        self._waiting: list[tuple[RawTable, Input]] = []
        """Tables that may list nodes, which shows best beside the relationships."""

    def add(self, item: Input) -> None:
        for notice in item.notices:
            self._notify(notice)
        if item.paths:
            self._add_paths(item)
        else:
            self._accept(read_object(item.content, bool(item.for_nodes), self._notify), item)

    def _add_paths(self, item: Input) -> None:
        self._add_files(list(map(_on_disk, item.paths)), item, 0)

    def tables(self) -> list[Table]:
        if not self._waiting:
            return self._read
        if not any(isinstance(table, EdgeTable) for table in self._read):
            self._read_join_tables()
        ends = node_ids.KnownEnds([table for table in self._read if isinstance(table, EdgeTable)])
        while self._waiting:
            raw, item = self._waiting.pop(0)
            like_edges = self._tables.has_read_edges_like(raw)
            if item.for_nodes or (not like_edges and node_ids.lists_nodes(raw, ends, self._notify)):
                self._accept(self._tables.nodes(raw, ends), item)
            else:
                self._accept(self._tables.edges(raw), item)
        return self._read

    def _read_join_tables(self) -> None:
        """Those that wait only since their first column happens to be unique."""
        waiting, self._waiting = self._waiting, []
        for raw, item in waiting:
            if not item.for_nodes and node_ids.is_join_table(raw):
                self._accept(self._tables.edges(raw), item)
            else:
                self._waiting.append((raw, item))

    def _accept(self, found: list[Table] | RawTable, item: Input) -> None:
        checkpoint()
        if not isinstance(found, RawTable):
            self._read += [described(table, item) for table in found]
        elif item.for_nodes or (item.for_nodes is None and node_ids.states_nodes(found)):
            self._waiting.append((found, replace(item, for_nodes=True)))
        elif item.for_nodes is None and node_ids.may_list_nodes(found):
            self._waiting.append((found, item))
        else:
            self._accept(self._tables.edges(found), item)

    def _unwrapped(self, file: _File, depth: int) -> bytes:
        data = decompressed(packed := file.content(), file.place)
        self._unpacked.add(len(data) if depth and data is not packed else 0, file.place)
        return data

    def _document(self, file: _File, depth: int) -> Document:
        return text_document(
            [self._unwrapped(file, depth)], file.place, self._options, self._notify
        )

    def _add_files(self, files: list[_File], item: Input, depth: int) -> None:
        checkpoint()
        if item.collection:
            documents = {Path(f.place).as_posix(): partial(self._document, f, depth) for f in files}
            if item.collection in COLLECTIONS:
                return self._accept(COLLECTIONS[item.collection](documents), item)
            return self._add_importer_archive(files, documents, item, depth)
        pieces = [self._unwrapped(file, depth) for file in files]
        place, options = "+".join(file.place for file in files), self._options
        binary = is_columnar(pieces[0]) or archives.is_zip(pieces[0]) or archives.is_tar(pieces[0])
        if binary and len(files) > 1:  # Only text can be joined.
            for file, piece in zip(files, pieces, strict=True):
                self._add_files([_File(file.place, partial(bytes, piece))], item, depth)
            return None
        if is_columnar(pieces[0]) and not item.member:
            return self._accept(read_columnar(pieces.pop(), place), item)
        if binary and not is_columnar(pieces[0]):
            return self._add_archive(pieces.pop(), place, item, depth)
        if item.member:
            raise Unreachable(f"{place}/{item.member}: no such file or folder")
        refuse_known_bytes(pieces[0], place)
        document = text_document(pieces, place, options, self._notify)
        likely = item.for_nodes or (item.for_nodes is None and is_named_for_nodes(place))
        if found := format_of(document, likely):
            return self._accept(found.tables(document), item)
        raw = self._delimited(document, item.for_nodes)
        del document
        return self._accept(raw, item)

    def _add_archive(self, data: bytes, place: str, item: Input, depth: int) -> None:
        if depth >= archives.MOST_NESTED:
            raise SourceError(
                f"{place}: the limit is {archives.MOST_NESTED} archives within each other"
            )
        members = archives.members_of(data, place)
        if "[Content_Types].xml" in members and any(name.startswith("xl/") for name in members):
            options = replace(self._options, delimiter=",")
            for name, text, role in read_sheets(
                data, place, bool(item.for_nodes), options.sheet, self._notify
            ):
                sheet = self._delimited(Document(text, name, options, self._notify), role)
                self._accept(sheet, replace(item, for_nodes=role))
            return
        refuse_known_members(members, place)
        if wanted := item.member:
            inside = {n: m for n, m in members.items() if n == wanted or n.startswith(f"{wanted}/")}
            if not (members := inside):
                raise Unreachable(f"{place}/{wanted}: no such file or folder")
        selection = selection_of(list(members), place, only=len(members) == 1)
        self._unpacked.add(
            sum(members[n].size for group in selection.groups for n in group.names), place
        )
        files = {name: _File(f"{place}/{name}", each.content) for name, each in members.items()}
        self._add_selection(selection, files, item, depth + 1)

    def _add_importer_archive(
        self, files: list[_File], documents: Documents, item: Input, depth: int
    ) -> None:
        """If its model maps no file, the other files are read as any folder's."""
        path = min((each for each in documents if each.endswith(IMPORTER_MODEL)), key=len)
        model, folder = documents[path](), Path(path).parent
        if mappings := mappings_of(model):
            return self._accept(read_mapped(model, mappings, documents), item)
        others = {Path(file.place).relative_to(folder).as_posix(): file for file in files}
        del others[IMPORTER_MODEL]
        return self._add_selection(selection_of(list(others), str(folder)), others, item, depth)

    def _add_selection(
        self, selection: ChosenFiles, files: Mapping[str, _File], item: Input, depth: int
    ) -> None:
        for notice in selection.notices:
            self._notify(notice)
        for group in selection.groups:
            alone = len(selection.groups) == 1
            for_nodes = item.for_nodes if alone else item.for_nodes or group.for_nodes
            inner = Input(
                None, for_nodes, item.names, item.constants + group.constants, group.collection
            )
            self._add_files([files[name] for name in group.names], inner, depth)

    def _delimited(self, document: Document, for_nodes: bool | None) -> RawTable:
        data, place = with_doubled_quotes(document.data), document.place
        dialect = self._dialect(data, place, document.options, for_nodes)
        return read_rows(data, dialect, place, self._notify)

    def _dialect(
        self, data: bytes, place: str, options: ReadOptions, for_nodes: bool | None
    ) -> Dialect:
        likely = is_named_for_nodes(place) if for_nodes is None else for_nodes
        if for_nodes is None and not likely and self._continues_last_part(data, place):
            options = replace(options, columns=tuple(self._last_header))
        dialect = find_dialect(data, place, likely, options, self._notify, unsure=for_nodes is None)
        if dialect.names and not likely and not known.holds_nodes(dialect.names):
            self._last_header, self._last_stem = dialect.names, _stem(place)
        return dialect

    def _continues_last_part(self, data: bytes, place: str) -> bool:
        if not self._last_header or (
            node_ids.is_about_nodes(place) and _stem(place) != self._last_stem
        ):
            return False
        plain = replace(self._options, header=False)
        dialect = find_dialect(data, place, False, plain, unheard)
        if dialect.width != len(self._last_header):
            return False
        first = data[:4096].lstrip().split(b"\n")[0].decode(errors="ignore")
        if _stem(place) != self._last_stem:
            with suppress(SourceError):
                quiet = find_dialect(data, place, False, self._options, unheard, unsure=True)
                return not quiet.names
        cells = cells_of(first, dialect.delimiter)
        is_header = known.find_ends(cells) or known.holds_nodes(cells)
        return not (is_header or set(cells) & set(self._last_header) or first[:1] in "#%")


def _stem(place: str) -> str:
    return re.sub(r"\d+", "", Path(place).name.partition(".")[0])
