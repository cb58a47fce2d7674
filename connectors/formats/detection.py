"""Picks a file's reader by its content."""

import re
from dataclasses import replace

import pyarrow as pa

from gql.connectors.assembly import Table
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats import research
from gql.connectors.formats.apoc_json import read_apoc_json
from gql.connectors.formats.excel import read_sheets
from gql.connectors.formats.graphml import read_graphml
from gql.connectors.formats.objects import table_of_arrow
from gql.connectors.options import ReadOptions
from gql.connectors.text.decoding import as_utf8, decompressed
from gql.connectors.text.delimited import RawTable, read_rows
from gql.connectors.text.dialect import find_dialect
from gql.connectors.text.names import find_ends, is_export
from gql.connectors.text.roles import holds_nodes, interpret

_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)")
_LG = re.compile(
    rb"(\s*#.*\n)*\s*(t\s+(#|\d+\s+\d+\s*\n\s*v\s)|v\s+\S+\s+\S+\s*\n\s*[ve]\s+\S+\s+\S)"
)
# A code fence or // comments, as around text that was pasted from somewhere.
_WRAPPING = re.compile(rb"(\s*(```|// ).*\n)+")
_NODE_FILE = re.compile(r"(?i)(nodes?|vertices|vertex)(?![a-z])[^/\\]*$")


class FileReader:
    """Reads the files of one graph. A part without a header takes that of the part before it."""

    def __init__(self, options: ReadOptions, notify: Notify) -> None:
        self._options, self._notify = options, notify
        self._last_header: list[str] = []

    def read(self, pieces: list[bytes], place: str, for_nodes: bool | None) -> list[Table]:
        """`pieces` are joined end to end. With `for_nodes` None, the header and the name decide."""
        options, notify = self._options, self._notify
        pieces[:] = [decompressed(piece, place) for piece in pieces]
        if pieces[0].startswith((b"PAR1", b"ARROW1")):
            return self._interpret(self._columnar(pieces[0], place), for_nodes)
        if pieces[0].startswith(b"PK\x03\x04"):
            sheets = read_sheets(pieces[0], place, bool(for_nodes), options.sheet, notify)
            plain = replace(options, delimiter=",")
            return [
                t for name, text, role in sheets for t in self._delimited(text, name, role, plain)
            ]
        if pieces[0].startswith(b"\xd0\xcf\x11\xe0"):
            raise SourceError(f"{place}: this is Excel's old .xls format. Save it as .xlsx or CSV.")
        declared = _DECLARED_ENCODING.match(pieces[0])
        encoding = options.encoding or (declared and declared[1].decode()) or None
        pieces[:] = [as_utf8(piece, place, encoding, notify) for piece in pieces]
        data = b"\n".join(pieces)
        pieces.clear()
        if wrapping := _WRAPPING.match(data, 0, 4096):
            # Blank lines keep the line numbers.
            inside = data[wrapping.end() :].rstrip().removesuffix(b"```")
            data = b"\n" * wrapping[0].count(b"\n") + inside
        head = data[:4096].lstrip()
        if head.count(0) > 2 + len(head) / 16 or re.search(
            rb"[\x01-\x08].*[\x0e-\x1a]", head[:200], re.DOTALL
        ):
            raise SourceError(f"{place}: this is not text, nor a format that gql reads")
        if re.match(rb"<(\?xml|!|(\w+:)?graphml)", head):
            return read_graphml(data, place, options, notify)
        if re.match(rb'(\[\s*)?\{\s*"', head):
            return read_apoc_json(data, place)
        if b"%%matrixmarket" in head[:40].lower():
            return research.read_matrix_market(data, place, notify)
        if re.match(rb"%\s*(sym|asym|bip)\s", head) and not options.columns:
            return research.read_konect(data, place, notify)
        if not for_nodes and _LG.match(head):
            return research.read_lg(data, place, options, notify)
        return self._delimited(data, place, for_nodes, options)

    @staticmethod
    def _columnar(data: bytes, place: str) -> RawTable:
        from pyarrow import feather, parquet

        try:
            source = pa.BufferReader(data)
            table = (
                parquet.ParquetFile(source).read()
                if data.startswith(b"PAR1")
                else feather.read_table(source)
            )
        except (pa.ArrowException, OSError) as error:
            raise SourceError(f"{place}: the file is damaged or cut short ({error})") from None
        return table_of_arrow(table, place)

    def _delimited(
        self, data: bytes, place: str, for_nodes: bool | None, options: ReadOptions
    ) -> list[Table]:
        likely = bool(_NODE_FILE.search(place)) if for_nodes is None else for_nodes
        if for_nodes is None and not likely and self._continues_last_part(data, place):
            options = replace(options, columns=tuple(self._last_header))
        dialect = find_dialect(data, place, likely, options, self._notify)
        if dialect.names and not likely and not holds_nodes(dialect.names):
            self._last_header = dialect.names
        return self._interpret(read_rows(data, dialect, place), for_nodes)

    def _continues_last_part(self, data: bytes, place: str) -> bool:
        if not self._last_header:
            return False
        first = re.split(r"[,;|\t ]", data[:4096].lstrip().split(b"\n")[0].decode(errors="ignore"))
        dialect = find_dialect(
            data, place, False, replace(self._options, header=False), self._notify
        )
        is_header = find_ends(first) or holds_nodes(first)
        return dialect.width == len(self._last_header) and not is_header

    def _interpret(self, raw: RawTable, for_nodes: bool | None) -> list[Table]:
        if for_nodes is None:
            named = bool(_NODE_FILE.search(raw.place)) and not find_ends(raw.names or [])
            for_nodes = named or holds_nodes(raw.names)
        elif not for_nodes and raw.names and is_export(raw.names) and holds_nodes(raw.names):
            raise SourceError(f"{raw.place} lists nodes. Pass it with --nodes, or pass its folder.")
        return interpret(raw, for_nodes, self._options, self._notify)
