"""The text formats of graph collections: Matrix Market, KONECT and `.lg`."""

import re
from dataclasses import replace

import numpy as np

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError, require_room
from gql.connectors.formats.elements import Elements
from gql.connectors.options import ReadOptions
from gql.connectors.text.delimited import read_rows
from gql.connectors.text.dialect import SPACES, Dialect
from gql.connectors.text.inference import Origin, infer
from gql.connectors.text.roles import interpret

_FIRST_DATA = re.compile(rb"^[ \t]*[^%\s].*$", re.MULTILINE)


def _spaced_edges(
    data: bytes, start: int, names: list[str], place: str, notify: Notify
) -> EdgeTable:
    first = _FIRST_DATA.search(data, start)
    width = max(len(first[0].split()), 2) if first else 2
    line = data.count(b"\n", 0, first.start() if first else None) + (1 if first else 2)
    names = [*names, *[""] * width][:width]
    delimiter = (
        "\t" if first and b" " not in first[0] and b" " not in data[first.start() :] else SPACES
    )
    raw = read_rows(data, Dialect(delimiter, width, line, names, True), place)
    (edges,) = interpret(raw, False, ReadOptions(decimal="."), notify)
    assert isinstance(edges, EdgeTable)
    return edges


def read_konect(data: bytes, place: str, notify: Notify) -> list[Table]:
    """In a bipartite file, the two columns number different nodes."""
    edges = _spaced_edges(data, 0, ["source", "target", "weight", "time"], place, notify)
    if re.match(rb"\s*%\s*bip", data):
        edges = replace(edges, source_space="left", target_space="right")
    return [edges]


def matrix_tables(edges: EdgeTable, shape: tuple[int, int], first: int) -> list[Table]:
    """A square matrix joins nodes of one kind; any other joins its rows to its columns."""
    require_room(max(shape), len(edges.sources), edges.place)
    sides = {"": shape[0]} if shape[0] == shape[1] else {"Row": shape[0], "Column": shape[1]}
    tables: list[Table] = []
    for space, count in sides.items():
        ids = Column("integer", np.arange(1, count + 1, dtype=np.int32), np.arange(count) + first)
        labels = Column.constant((space,), count) if space else None
        tables.append(NodeTable(edges.place, ids, {"id": ids}, labels, space))
    return [*tables, replace(edges, source_space=[*sides][0], target_space=[*sides][-1])]


def read_matrix_market(data: bytes, place: str, notify: Notify) -> list[Table]:
    """Each stored entry is one relationship, so a symmetric matrix gives one for each pair."""
    if b"coordinate" not in data.lstrip()[:80].split(b"\n")[0].lower():
        raise SourceError(f"{place}, line 1: only Matrix Market's coordinate format lists edges")
    size = _FIRST_DATA.search(data)
    if not size or not re.fullmatch(rb"\s*(\d{1,18}\s+){2}\d{1,18}\s*", size[0]):
        line = data.count(b"\n", 0, size.start() if size else None) + 1
        raise SourceError(
            f"{place}, line {line}: expected the numbers of rows, columns and entries"
        )
    rows, columns, entries = map(int, size[0].split())
    edges = _spaced_edges(
        data, size.end(), ["source", "target", "weight", "imaginary"], place, notify
    )
    if len(edges.sources) != entries:
        raise SourceError(f"{place}: it declares {entries} entries but has {len(edges.sources)}")
    for end, limit in ((edges.sources, rows), (edges.targets, columns)):
        if entries and not (
            end.kind == "integer" and 1 <= end.values.min() <= end.values.max() <= limit
        ):
            raise SourceError(f"{place}: an entry lies outside the {rows} by {columns} matrix")
    return matrix_tables(edges, (rows, columns), 1)


def read_lg(data: bytes, place: str, options: ReadOptions, notify: Notify) -> list[Table]:
    """Lines of `v id label` and `e source target label`."""
    elements, graphs = Elements(place), 0
    for number, line in enumerate(data.decode().split("\n"), 1):
        match line.split():
            case ["v", name, *label]:
                elements.add_node(_lg_id(name), None, {"label": " ".join(label) or None})
            case ["e", source, target, *label]:
                elements.add_edge(
                    _lg_id(source), _lg_id(target), None, {"label": " ".join(label) or None}
                )
            case ["t", *rest]:
                graphs += rest[-1:] != ["-1"]
                if graphs > 1:
                    raise SourceError(
                        f"{place}, line {number}: a second graph starts; gql reads one"
                    )
            case [first, *_] if not first.startswith(("#", "%")):
                raise SourceError(
                    f"{place}, line {number}: expected 'v id label' or 'e id id label'"
                )
    tables = elements.tables()
    for table in tables:
        if "label" in table.properties:
            origin = Origin(
                "label", lambda row: f"{place}, element {row + 1}", " ", options, notify
            )
            table.properties["label"] = infer(table.properties["label"], origin)
    return tables


def _lg_id(text: str) -> int | str:
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,17}", text) else text
