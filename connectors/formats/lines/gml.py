"""GML. NetworkX's reader refuses parallel edges and accents, and igraph's loses integers and nulls."""

import html
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.formats.arrow import id_column
from gql.connectors.formats.document import Document
from gql.connectors.formats.lines.words import Words, matches, rewritten
from gql.connectors.limits import MAX_DEPTH
from gql.connectors.texts import Texts


def is_gml(document: Document) -> bool:
    return document.starts(
        rb'(?:(?!graph\s*+\[)[A-Za-z]\w*+\s++(?:"[^"]*+"|[\w.+-]++)\s++(?:#.*+\s++)*+){0,9}+graph\s*+\[',
        b"#",
    )


def _structure(words: Words) -> tuple[Any, Any]:
    """The place of each key, and how many lists it stands in."""
    opens, closes = words.initials == ord("["), words.initials == ord("]")
    depths = np.cumsum(opens.view(np.int8) - closes, dtype=np.int32)
    words.refuse(depths < 0, "nothing is open")
    words.refuse(depths > MAX_DEPTH, f"the limit is {MAX_DEPTH} lists within each other")
    if depths[-1]:
        words.fail(len(words) - 1, "the file ends inside a list or a quote")
    # Without the closing brackets, keys and values take turns.
    is_key = (np.cumsum(~closes) % 2 == 1) & ~closes
    words.refuse(is_key & (opens | np.append(closes[1:], True)), "expected a key and its value")
    keys = np.flatnonzero(is_key)
    named = words.take(keys)
    named.refuse(~named.fit(r"[\pL_][^\"]*"), "expected a key")
    return keys, depths[keys]


class _Elements:
    """The nodes or the edges."""

    def __init__(self, words: Words, starts: Any, owners: Any, keys: Any) -> None:
        self._starts, self._owners = words.take(starts), owners
        self._keys, self._values = words.take(keys), words.take(keys + 1)

    def ids(self, key: str) -> Column:
        chosen = np.flatnonzero(self._keys.fit(key))
        wrong = np.bincount(self._owners[chosen], minlength=len(self._starts)) != 1
        self._starts.refuse(wrong, f"expected one {key}")
        return id_column(self._values.take(chosen).unquoted()[0].arrow().cast(pa.string()), True)

    def properties(self, apart_from: str) -> dict[str, Column]:
        chosen = np.flatnonzero(~self._keys.fit(apart_from) & (self._values.initials != ord("[")))
        texts, quoted = self._values.take(chosen).unquoted()
        # GML's integers have 32 bits, so writers quote larger ones.
        quoted &= ~matches(texts.arrow(), r"-?[1-9]\d{9,}")
        plain = Texts.of_arrow(pc.replace_substring_regex(texts.arrow(), r"^(NaN|NAN)$", ""))
        values, keys = (
            rewritten(plain, r"&#?\w{1,8};", html.unescape),
            self._keys.take(chosen).texts,
        )
        document = self._keys.document
        return document.properties(len(self._starts), self._owners[chosen], keys, values, quoted)


def read_gml(document: Document) -> list[Table]:
    words, place = Words.of(document, b"#", quotes=True, brackets=True), document.place
    keys, depths = _structure(words)
    names, opens = words.take(keys), words.initials[keys + 1] == ord("[")
    is_graph = (depths == 0) & opens & names.fit("graph")
    names.refuse(is_graph & (np.cumsum(is_graph) > 1), "a second graph starts, and gql reads one")

    def latest(depth: int) -> Any:
        return np.maximum.accumulate(np.where(depths == depth, np.arange(len(keys)), 0))

    in_graph, parents = is_graph[latest(0)], latest(1)

    def elements(kind: str) -> _Elements:
        starts = in_graph & (depths == 1) & opens & names.fit(kind)
        own = (depths == 2) & starts[parents]
        return _Elements(words, keys[starts], (np.cumsum(starts) - 1)[own], keys[own])

    nodes, edges = elements("node"), elements("edge")
    ids = nodes.ids("id")
    return [
        NodeTable(place, ids, {"id": ids} | nodes.properties("id")),
        EdgeTable(
            place, edges.ids("source"), edges.ids("target"), edges.properties("source|target")
        ),
    ]
