"""Matrix Market and KONECT: edge lists below comments that start with %."""

import re
from dataclasses import replace

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.errors import SourceError
from gql.connectors.formats.document import Document
from gql.connectors.options import ReadOptions
from gql.connectors.tables.matrices import matrix_tables
from gql.connectors.tables.roles import TableReading
from gql.connectors.text.delimited import read_rows
from gql.connectors.text.dialect import Dialect
from gql.connectors.text.rows import SPACES

_FIRST_DATA = re.compile(rb"^[ \t]*+[^%\s].*$", re.MULTILINE)


def _spaced_edges(document: Document, start: int, names: list[str]) -> EdgeTable:
    data = document.data
    first = _FIRST_DATA.search(data, start)
    width = max(len(first[0].split()), 2) if first else 2
    line = document.line_at(first.start()) if first else document.line_at(len(data)) + 1
    delimiter = "\t" if first and data.find(b" ", first.start()) < 0 else SPACES
    dialect = Dialect(delimiter, width, line, [*names, *[""] * width][:width], True)
    raw = read_rows(data, dialect, document.place, document.notify)
    reading = TableReading(raw, ReadOptions(decimal="."), document.notify)
    reading.load({0, 1})
    return reading.edges(0, 1, list(range(width)))


def is_konect(document: Document) -> bool:
    return document.starts(rb"%\s*(sym|asym|bip)\s") and not document.options.columns


def read_konect(document: Document) -> list[Table]:
    """In a bipartite file, the two columns number different nodes."""
    edges = _spaced_edges(document, 0, ["source", "target", "weight", "time"])
    if document.starts(rb"%\s*bip"):
        edges = replace(edges, source_space="left", target_space="right")
    return [edges]


def is_matrix_market(document: Document) -> bool:
    return bool(re.search(rb"(?i)%\s?matrixmarket", document.head[:40]))


def read_matrix_market(document: Document) -> list[Table]:
    """Each stored entry is one relationship, so a symmetric matrix gives one for each pair."""
    data, place = document.data, document.place
    if b"coordinate" not in document.head[:80].split(b"\n")[0].lower():
        document.fail(1, "only Matrix Market's coordinate format lists edges")
    size = _FIRST_DATA.search(data)
    if not size or not re.fullmatch(rb"\s*(\d{1,18}\s+){2}\d{1,18}\s*", size[0]):
        line = document.line_at(size.start() if size else len(data))
        document.fail(line, "expected the numbers of rows, columns and entries")
    rows, columns, entries = map(int, size[0].split())
    edges = _spaced_edges(document, size.end(), ["source", "target", "weight", "imaginary"])
    if len(edges.sources) != entries:
        raise SourceError(f"{place}: it declares {entries} entries but has {len(edges.sources)}")
    for end, limit in ((edges.sources, rows), (edges.targets, columns)):
        if entries and not (
            end.kind == "integer" and 1 <= end.values.min() <= end.values.max() <= limit
        ):
            raise SourceError(f"{place}: an entry lies outside the {rows} by {columns} matrix")
    return matrix_tables(edges, (rows, columns), 1)
