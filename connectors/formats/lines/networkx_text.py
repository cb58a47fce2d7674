"""NetworkX's edge lists and multi-line adjacency lists, whose edges end in a Python dict."""

import ast
import re
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.columns import Column
from gql.connectors.formats.arrow import id_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.adjacency import NETWORKX_HEADER, all_nodes
from gql.connectors.formats.lines.words import Words, lines_of, matches, rewritten
from gql.connectors.texts import Texts, to_arrow, to_numpy

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_FLAT = rf"""(?:{_STRING}|[^'"()\[\]{{}}])"""
_NESTED = rf"[(\[{{](?:{_FLAT}|[(\[{{](?:{_FLAT}|[(\[{{]{_FLAT}*[)\]}}])*[)\]}}])*[)\]}}]"
_VALUE = rf"""{_STRING}|[^'"()\[\]{{}},]*(?:{_NESTED})?"""
_ENTRY = rf"({_STRING}|[\w.]+): ({_VALUE})"
_SIMPLE_ENTRY = r"'\w+': (?:[\w.+-]+|'[^'\\,:]*')"
_DICT = r"\{(?:['\"\d].*)?\}"
_BETWEEN = "\x1f"


def _unescaped(literal: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(literal))
    except (SyntaxError, ValueError):
        return literal[1:-1]


def _plain(literals: Any) -> tuple[Texts, Any]:
    """The texts that literals stand for, and whether each is a string."""
    if matches(literals, r"np\..*|None|nan").any():
        for pattern in (r"^np\.\w+\((.*)\)$", r"^np\.(True|False)_$", r"^(?:None|nan)()$"):
            literals = pc.replace_substring_regex(literals, pattern, r"\1")
    quoted = matches(literals, _STRING)
    simple = quoted & ~to_numpy(pc.match_substring(literals, "\\"), bool)
    bare = pc.if_else(to_arrow(simple), pc.utf8_slice_codeunits(literals, 1, -1), literals)
    escaped = Texts.of_arrow(bare)
    return rewritten(escaped, r"""^['"].*\\""", _unescaped) if (
        quoted > simple
    ).any() else escaped, quoted


def _entries(dicts: Words) -> tuple[Any, Texts]:
    """How many entries each dict has, and all their keys and values in turn."""
    inner = pc.utf8_slice_codeunits(dicts.texts.arrow(), 1, -1)
    if dicts.fit(rf"\{{(?:{_SIMPLE_ENTRY}(?:, {_SIMPLE_ENTRY})*)?\}}").all():
        pieces = pc.split_pattern(pc.replace_substring(inner, ": ", ", "), ", ")
    else:
        whole = dicts.fit(rf"\{{(?:{_ENTRY}(?:, {_ENTRY})*)?\}}")
        dicts.refuse(~whole, "expected a Python dict, nested at most four deep")
        dicts.refuse(dicts.fit(f".*{_BETWEEN}.*"), "a control character is not escaped")
        marked = pc.replace_substring_regex(
            inner, rf"{_ENTRY}(?:, |$)", rf"\1{_BETWEEN}\2{_BETWEEN}"
        )
        pieces = pc.split_pattern(marked, _BETWEEN)
    ends = to_numpy(pieces.offsets, np.int32)
    counts = np.diff(ends)
    # A dict's last piece is empty if it is left over.
    kept = np.delete(np.arange(ends[-1]), ends[1:][counts % 2 == 1] - 1)
    return counts // 2, Texts.of_arrow(pieces.flatten()).take(kept)


def _properties(dicts: Words) -> dict[str, Column]:
    counts, flat = _entries(dicts)
    names = flat.take(np.arange(0, len(flat), 2)).arrow().dictionary_encode()
    keys = _plain(names.dictionary)[0].take(to_numpy(names.indices, np.int32))
    values, quoted = _plain(flat.take(np.arange(1, len(flat), 2)).arrow())
    quoted = quoted | (np.diff(values.offsets) == 0)
    owners = np.repeat(np.arange(len(dicts)), counts)
    return dicts.document.properties(len(dicts), owners, keys, values, quoted)


def _fields(lines: Words, pattern: str, form: str) -> list[Any]:
    found = pc.extract_regex(lines.texts.arrow(), f"^{pattern}$")
    lines.refuse(~to_numpy(found.is_valid(), bool), f"expected {form}")
    return found.flatten()


def _three_fields(lines: Words, mark: str) -> list[Any]:
    # Testing a pattern is many times quicker than extracting its groups.
    if lines.fit(rf"[^{mark}(]+{mark}[^{mark}(]+{mark}{_DICT}").all():
        parts = pc.split_pattern(lines.texts.arrow(), mark, max_splits=2).flatten()
        return [parts.take(to_arrow(np.arange(field, len(parts), 3))) for field in range(3)]
    node = rf"\([^()]*\)|[^{mark}]+"
    form = "two nodes and a dict. Where names hold spaces, write the file with delimiter='\\t'"
    return _fields(lines, rf"(?P<a>{node}){mark}(?P<b>{node}){mark}(?P<d>{_DICT})", form)


def _dicts(lines: Words, texts: Any) -> Words:
    return Words(lines.document, Texts.of_arrow(texts), lines.lines)


def _ids(texts: Any) -> Column:
    return id_column(texts.cast(pa.string()), True)


def is_edge_list(document: Document) -> bool:
    return document.starts(rb"[^{\n\"]{3,2000}[ \t,;]\{(?:'[^'\n]*+': .*)?\}[ \t]*+(?:\n|$)", b"#")


def read_edge_list(document: Document) -> list[Table]:
    lines = lines_of(document)
    mark = re.findall(r"[ \t,;](?=\{)", lines.texts[0])[0]
    sources, targets, dicts = _three_fields(lines, mark)
    return [
        EdgeTable(document.place, _ids(sources), _ids(targets), _properties(_dicts(lines, dicts)))
    ]


def is_multiline(document: Document) -> bool:
    if b"{" not in document.data:
        return False
    announced = rb"(?:[^{\n]+[ \t,]0\n)*+[^{\n]+[ \t,]\d++\n[^{\n]+[ \t,]\{.*\}(?:\n|$)"
    return document.starts(announced, b"#") and (
        document.starts(NETWORKX_HEADER) or b"{'" in document.head or b"{}" in document.head
    )


def read_multiline(document: Document) -> list[Table]:
    """`node count`, then a line with a neighbour and a dict for each."""
    lines = lines_of(document)
    names, rest = _fields(
        lines, rf"(?P<a>.+?)[ \t,](?P<d>{_DICT}|\d{{1,9}})", "a node, then a count or a dict"
    )
    is_head, ids = matches(rest, r"\d+"), _ids(names)
    heads, others = np.flatnonzero(is_head), np.flatnonzero(~is_head)
    counts = _dicts(lines, rest).take(heads).integers(0, 10**9, "a count")
    wrong = counts != np.diff(heads, append=len(lines)) - 1
    lines.take(heads).refuse(wrong, "another number of neighbours follows")
    properties = _properties(_dicts(lines, rest).take(others))
    edges = EdgeTable(
        document.place, ids.take(np.repeat(heads, counts)), ids.take(others), properties
    )
    return [all_nodes(document.place, ids), edges]
