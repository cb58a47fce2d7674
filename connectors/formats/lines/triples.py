"""N-Triples and N-Quads. A literal is a property of its subject, and any other object a node."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, Table
from gql.connectors.columns import Column
from gql.connectors.formats.arrow import string_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.adjacency import all_nodes
from gql.connectors.formats.lines.words import lines_of, matches, rewritten
from gql.connectors.texts import Texts, to_numpy

_NODE = r"<[^<>]*>|_:[^\s<]*[^\s<.]"
_STATEMENT = (
    rf"^(?P<subject>{_NODE})\s*<(?P<predicate>[^<>]+)>\s*(?:(?P<node>{_NODE})"
    r'|"(?P<literal>(?:[^"\\]|\\.)*)"(?:@[\w-]+|\^\^<(?P<kind>[^<>]*)>)?)'
    rf"\s*(?P<graph>{_NODE})?\s*\.\s*(?:#.*)?$"
)
_VALUE_KINDS = (
    r".*#(?i:.*(integer|int|long|short|byte)|decimal|double|float|boolean|date(time)?|gyear)"
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}|.)")
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


def is_triples(document: Document) -> bool:
    return document.starts(rb"(?:<[^<>\s]++>|_:\S++)[ \t]*+<[^<>\s]++>[ \t]*+[<\"_]", b"#")


def _unescaped(text: str) -> str:
    def letter(found: re.Match[str]) -> str:
        return chr(int(found[1][1:], 16)) if len(found[1]) > 1 else _ESCAPED.get(found[1], found[1])

    return _ESCAPE.sub(letter, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _names(terms: pa.Array) -> Texts:
    return rewritten(Texts.of_arrow(pc.utf8_trim(terms, "<>")), r"\\", _unescaped)


def _short_names(predicates: Column) -> Column:
    """What follows the last # or /, unless two predicates share that."""
    whole = predicates.values.arrow()
    short = pc.replace_substring_regex(whole, r"^.*[#/:]([^#/:]+)$", r"\1").dictionary_encode()
    places = to_numpy(short.indices, np.int32)
    both = Texts.end_to_end([Texts.of_arrow(short.dictionary), predicates.values])
    alone = np.bincount(places)[places] == 1
    return replace(
        predicates,
        values=both.take(np.where(alone, places, len(short.dictionary) + np.arange(len(places)))),
    )


def read_triples(document: Document) -> list[Table]:
    lines, place = lines_of(document), document.place
    found = pc.extract_regex(lines.texts.arrow(), _STATEMENT)
    cause = "expected one triple and a full stop, as gql reads N-Triples but not Turtle"
    lines.refuse(~to_numpy(found.is_valid(), bool), cause)
    subjects, predicates, objects, literals, kinds, graphs = found.flatten()
    is_edge = to_numpy(pc.binary_length(objects), np.int64) > 0
    edges, values = np.flatnonzero(is_edge), np.flatnonzero(~is_edge)
    ids = string_column(Texts.end_to_end([_names(subjects), _names(objects).take(edges)]).arrow())
    lines.take(np.append(np.arange(len(lines)), edges)).refuse(ids.codes == 0, "an IRI is empty")
    nodes, whole = all_nodes(place, ids), string_column(predicates)
    short = _short_names(whole)
    texts = rewritten(Texts.of_arrow(literals).take(values), r"\\", _unescaped)
    keys, plain = short.values.take(short.codes[values] - 1), ~matches(kinds, _VALUE_KINDS)[values]
    nodes.properties |= document.properties(
        len(ids.values), ids.codes[values] - 1, keys, texts, plain
    )
    own = {"predicate": whole.take(edges).compacted()}
    if len((named := string_column(_names(graphs).take(edges).arrow())).values):
        own["graph"] = named
    ends = ids.take(edges), ids.take(len(lines) + np.arange(len(edges)))
    return [nodes, EdgeTable(place, *ends, own, short.take(edges).compacted())]
