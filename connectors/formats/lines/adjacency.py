"""Lists of each node's neighbours: plain ones, SIF and LGL."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column, without_repeats
from gql.connectors.formats.arrow import string_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.words import Words, without_comments
from gql.connectors.texts import Texts

NETWORKX_HEADER = rb"#.*+\n(?:.*+\n){0,20}?# GMT .*+\n#"
_POINTING = re.compile(rb"(?m)^([ \t]*+[^\s:,;]++)[ \t]*+(?::(?=\s|$)|->)")
_SAMPLE_LINES, _SMALL_BYTES, _FEWEST_WIDTHS = 400, 1 << 20, 3
_SOME_LISTED, _LISTED_SHARE = 0.2, 0.8


def all_nodes(place: str, ids: Column) -> NodeTable:
    """Each of these ids once."""
    distinct = replace(without_repeats(ids.compacted()), coding=None)
    return NodeTable(place, distinct, {"id": distinct})


def _lists(document: Document) -> Words:
    data = without_comments(document.data, b"#%")
    head = data[: 1 << 16]
    # A name may hold spaces where something else separates names.
    lines = [line.strip() for line in head.split(b"\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
    separators = max(
        (b"\t", b",", b";", b" "), key=lambda mark: sum(mark in each for each in lines)
    )
    if _POINTING.search(head):
        separators = next((mark for mark in (b"\t", b",", b";") if mark in head), b" ")
        data = _POINTING.sub(rb"\1" + separators, data)
    if not head.translate(None, b"0123456789 \t\n,;[]:->"):
        separators = b" \t,;[]"
    words = Words.of(replace(document, data=data), separators=separators, quotes=b'"' in data)
    trimmed = Texts.of_arrow(pc.utf8_trim(words.texts.arrow(), ' "'))
    texts, kept = trimmed.without_empty()
    return Words(document, texts, words.lines[kept])


def _is_table(lines: list[bytes], whole: bool) -> bool:
    """Its rows have equally many separators. So have lists that a spreadsheet has padded."""
    bare = [re.sub(rb'"[^"]*"', b"x", line) for line in lines[len(lines) // 2 :]]
    if any(re.search(rb"^\d+\t\d+,\d+,\d+$", line) for line in bare):
        return False
    may_be_padded = whole or not b"".join(lines).translate(None, b"0123456789 \t,;")
    for mark in (b",", b";", b"\t"):
        rows = (line.rstrip(mark + b" ") for line in bare) if may_be_padded else bare
        if len(counts := {row.count(mark) for row in rows}) == 1 and counts != {0}:
            return True
    return False


def is_adjacency(document: Document) -> bool:
    if document.starts(NETWORKX_HEADER) or document.extension == "adjlist":
        return True
    start = replace(document, data=document.head)
    lines = without_comments(start.data, b"#%").split(b"\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    lines = [line for line in lines if line.strip()]
    if len(lines) > 1 and all(map(_POINTING.match, lines)):
        words = _lists(start)
        return words.ids().kind == "integer" or _listed_share(words) > _SOME_LISTED
    widths = {len(re.findall(rb"[^\s,;]+", line)) for line in lines}
    if len(widths) < _FEWEST_WIDTHS or _is_table(lines, len(document.data) < _SMALL_BYTES):
        return False
    words = _lists(start)
    if len(np.unique(words.widths)) < _FEWEST_WIDTHS or not _has_own_lines(words):
        return False
    words = _lists(document)
    return _listed_share(words) >= (_LISTED_SHARE if words.ids().kind == "string" else 0.5)


def _has_own_lines(words: Words) -> bool:
    return len(words.column(0).ids().values) == len(words.firsts)


def _listed_share(words: Words) -> float:
    """Of the neighbours, those that have a line of their own; 0 if a node has two."""
    ids, heads = words.ids(), words.firsts
    lines = np.bincount(ids.codes[heads], minlength=len(ids.values) + 1)
    found = lines[np.delete(ids.codes, heads)]
    return float(found.mean()) if lines.max() == 1 and len(found) else 0.0


def read_adjacency(document: Document) -> list[Table]:
    words = _lists(document)
    if not _has_own_lines(words):
        document.notify(f"{document.place}: a node starts several lines. Do names hold spaces?")
    ids, listed = words.ids(), np.flatnonzero(words.positions)
    edges = EdgeTable(document.place, ids.take(words.firsts[words.rows[listed]]), ids.take(listed))
    return [all_nodes(document.place, ids), edges]


def is_sif(document: Document) -> bool:
    return document.extension == "sif"


def read_sif(document: Document) -> list[Table]:
    """`source type target…`, or a node alone. Names may hold spaces if the file has tabs."""
    words = Words.of(document, separators=b"\t" if b"\t" in document.data else b" ")
    if document.starts(b"PARTICIPANT_A"):
        words.fail(0, "this is Pathway Commons' extended SIF, which gql does not read")
    words.column(0).refuse(words.widths == 2, "expected a target after the type")
    named = np.flatnonzero(words.positions != 1)
    ids, places = words.take(named).ids(), np.cumsum(words.positions != 1) - 1
    targets = np.flatnonzero(words.positions > 1)
    sources = words.firsts[words.rows[targets]]
    types = string_column(words.take(sources + 1).texts.arrow(), trim=True)
    ends = ids.take(places[sources]), ids.take(places[targets])
    properties = {"interaction": types, "type": types}
    return [all_nodes(document.place, ids), EdgeTable(document.place, *ends, properties, types)]


def is_lgl(document: Document) -> bool:
    if not document.starts(rb"# \S++[ \t]*+\n") or document.starts(NETWORKX_HEADER):
        return False
    rows = [line.split() for line in document.head.split(b"\n") if line.strip()]
    heads, others = [r for r in rows if r[0] == b"#"], [r for r in rows if r[0] != b"#"]
    if document.extension == "lgl":
        return True
    if any(len(row) != 2 for row in heads) or any(
        len(row) > 2 or re.search(rb"[,;|]", row[0]) for row in others
    ):
        return False
    named = {row[0] for row in others} & {row[1] for row in heads}
    weighed = all(re.fullmatch(rb"[-+\d.eE]+", row[-1]) for row in others)
    return bool(others) and (all(len(row) == 1 for row in others) or (bool(named) and weighed))


def read_lgl(document: Document) -> list[Table]:
    """`# node`, then a line for each neighbour, with any weight."""
    words = Words.of(document)
    is_head = words.column(0).fit("#")
    words.column(0).refuse(
        (words.widths > 2) | (is_head & (words.widths < 2)), "expected '# node' or 'node weight'"
    )
    if len(words) and not is_head[0]:
        words.fail(0, "expected '# node'")
    ids = words.take(words.firsts + is_head).ids()
    heads = np.flatnonzero(is_head)[np.cumsum(is_head)[~is_head] - 1]
    weights = words.rows_where(~is_head).numbers_by_row({1: "weight"})
    edges = EdgeTable(document.place, ids.take(heads), ids.take(np.flatnonzero(~is_head)), weights)
    return [all_nodes(document.place, ids), edges]
