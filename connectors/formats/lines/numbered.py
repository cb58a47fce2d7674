"""DIMACS and METIS, whose first line counts nodes that are numbered from 1."""

import re

import numpy as np

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import SourceError
from gql.connectors.formats.arrow import integer_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.words import Words
from gql.connectors.limits import MAX_ELEMENTS, MAX_PROPERTIES, require_room
from gql.connectors.tables.matrices import numbered

_ARC_VALUES = {"max": ("weight",), "min": ("low", "capacity", "cost")}
_METIS_HEADER = re.compile(
    rb"(?:\s*+%.*+)*+\s*+(\d{1,10})[ \t]+(\d{1,10})"
    rb"(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,4}))?)?[ \t]*+(?:\n|$)"
)
_METIS_NAMES = ("graph", "mgraph", "metis", "chaco")
_FEWEST_IN_A_RING = 5


def numbered_nodes(
    place: str, count: int, properties: dict[str, Column], first: int = 1
) -> NodeTable:
    ids = numbered(count, first)
    return NodeTable(place, ids, {"id": ids} | properties)


def is_dimacs(document: Document) -> bool:
    return document.starts(
        rb"p[ \t]+[a-zA-Z]+[ \t]+\d+[ \t]+\d+[ \t]*+(\n\s*+([aenc]\s|\d)|\s*+$)", b"c%#"
    )


def read_dimacs(document: Document) -> list[Table]:
    """`p kind nodes edges`, then `e` or `a` for each edge, and `n` for a node's value."""
    words, place = Words.of(document, b"c%#"), document.place
    if not len(words) or words.texts[0] != "p" or words.widths[0] != 4:
        document.fail(words.lines[0] if len(words) else 1, "expected 'p kind nodes edges'")
    if (kind := words.texts[1].lower()) in ("cnf", "wcnf", "sat"):
        words.fail(0, "this is a DIMACS formula, which gql does not read")
    count, declared = words.part(2, 4).integers(0, MAX_ELEMENTS, "a count").tolist()
    require_room(count, 0, place)
    body = words.part(4, len(words))
    marks = body.column(0)
    is_node, bare = marks.fit("n"), marks.fit(r"\d+")
    marks.refuse(
        ~(bare if bare.all() else is_node | marks.fit("[ae]")),
        "expected a line that starts with e, a, n or c",
    )
    edges, start = body.rows_where(~is_node), int(not bare.all())
    edges.require_width(start + 2, "two nodes")
    ends = (
        integer_column(edges.column(start + end).integers(1, count, "a node")) for end in (0, 1)
    )
    values = edges.numbers_by_row(dict(enumerate(_ARC_VALUES.get(kind, ("weight",)), start + 2)))
    values |= {"capacity": values["weight"]} if kind == "max" and values else {}
    # Many colouring instances count each edge twice.
    if declared not in (found := len(edges.firsts), 2 * found):
        document.notify(f"{place}: it declares {declared:,} edges but has {found:,}")
    nodes = body.rows_where(is_node)
    nodes.require_width(2, "a node")
    valued = nodes.rows_where(nodes.widths > 2)
    owners = valued.column(1).integers(1, count, "a node") - 1
    keys = Column.constant("value", 1).values.take(np.zeros(len(owners), int))
    own = document.properties(
        count, owners, keys, valued.column(2).texts, np.zeros(len(owners), bool)
    )
    return [numbered_nodes(place, count, own), EdgeTable(place, next(ends), next(ends), values)]


def is_metis(document: Document) -> bool:
    """Short of its name, only a file that keeps all the rules is taken for one."""
    if not (header := _METIS_HEADER.match(document.data)):
        return False
    count, body = int(header[1]), document.data[header.end() : header.end() + (1 << 16)]
    widths = {
        len(line.split()) for line in body.split(b"\n")[:-1] if line.strip() and line[:1] != b"%"
    }
    named = document.extension in _METIS_NAMES
    if named and len(widths) > 1:
        return True
    if not count or (not named and widths == {2} and not header[3] and count < _FEWEST_IN_A_RING):
        return False
    lines = document.data.count(b"\n", header.end())
    try:
        return abs(lines - count) <= 1 + count // 100 + document.data.count(b"%") + 8 and bool(
            read_metis(document)
        )
    except SourceError:
        return False


def read_metis(document: Document) -> list[Table]:
    """Line i lists the neighbours of node i, so each edge stands twice. It is one relationship."""
    data, place = document.data, document.place
    if not (header := _METIS_HEADER.match(data)):
        document.fail(1, "expected the numbers of nodes and edges")
    count, declared, top = int(header[1]), int(header[2]), document.line_at(header.start(1))
    require_room(count, 0, place)
    sized, weighed, step = (digit == "1" for digit in (header[3] or b"").decode().zfill(3))
    weights = min(int(header[4] or 1), MAX_PROPERTIES) * weighed
    own = ["size"] * sized + (
        ["weight"] if weights == 1 else [f"weight{i + 1}" for i in range(weights)]
    )
    words = Words.of(document, b"%")
    words = words.part(words.widths[0], len(words))
    comments = np.array([found.start() for found in re.finditer(rb"(?m)^[ \t]*+%", data)], int)
    comment_lines = (
        np.searchsorted(np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")), comments) + 1
    )
    nodes = words.lines - top - np.searchsorted(comment_lines[comment_lines > top], words.lines)
    words.refuse(nodes > count, f"there are more lines than the {count:,} nodes")
    uneven = (words.widths < len(own)) | ((words.widths - len(own)) % (1 + step) > 0)
    words.column(0).refuse(uneven, "a weight is missing on this line")
    after = words.positions - len(own)
    listed = np.flatnonzero((after >= 0) & (after % (1 + step) == 0))
    sources, targets = (
        nodes[listed].astype(np.int64),
        words.take(listed).integers(1, count, "a node"),
    )
    onward, back = sources < targets, sources > targets
    keys = np.sort((sources << 32 | targets)[onward]), np.sort((targets << 32 | sources)[back])
    if not np.array_equal(*keys):
        raise SourceError(
            f"{place}: METIS lists each edge at both its nodes, and this file does not"
        )
    if declared not in (found := int((~back).sum()), len(listed), len(listed) // 2):
        document.fail(top, f"it declares {declared:,} edges but has {found:,}")
    values = (
        {"weight": document.typed("weight", words.take(listed[~back] + 1).texts.arrow())}
        if step
        else {}
    )
    rows = np.full(count, len(words.firsts))
    rows[nodes[words.firsts] - 1] = np.arange(len(words.firsts))
    if own and len(words.firsts) < count:
        raise SourceError(f"{place}: it declares {count:,} nodes but has {len(words.firsts):,}")
    properties = {
        name: c.take(rows) for name, c in words.numbers_by_row(dict(enumerate(own))).items()
    }
    ends = integer_column(sources[~back]), integer_column(targets[~back])
    return [numbered_nodes(place, count, properties), EdgeTable(place, *ends, values)]
