"""Graphs and tables in JSON: node-link documents, adjacency lists, and what pandas writes."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, repeat
from typing import Any

import numpy as np
import pyarrow as pa

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column, without_repeats
from gql.connectors.errors import MAX_DEPTH, MAX_PROPERTIES, SourceError, require_memory
from gql.connectors.formats.apoc_json import is_apoc, read_apoc
from gql.connectors.formats.arrow import typed_column
from gql.connectors.formats.document import Document
from gql.connectors.tables.names import find_ends, find_id
from gql.connectors.tables.raw import RawTable
from gql.connectors.values import from_python

_GAP = re.compile(r"\s*")
_MEMORY_PER_BYTE = 20
_NODE_LISTS, _EDGE_LISTS = ("nodes", "vertices"), ("links", "edges", "relationships")
# Where Cytoscape, graphology and the JSON Graph Format keep an element's properties.
_INNER = ("data", "attributes", "metadata", "properties")


def is_json(document: Document) -> bool:
    return document.starts(rb'(?:\[\s*+)?\{\s*+"|\[\s*+\[[^\]]*+\]\s*+[,\]]')


def _documents(document: Document) -> Iterator[tuple[int, Any]]:
    """Each top-level value, after its offset."""
    require_memory(len(document.data) * _MEMORY_PER_BYTE, document.place)
    text, decoder = document.data.decode(), json.JSONDecoder()
    offset = len(text) - len(text.lstrip())
    while offset < len(text):
        try:
            value, end = decoder.raw_decode(text, offset)
        except json.JSONDecodeError as error:
            document.fail(error.lineno, f"bad JSON: {error.msg}")
        except ValueError:
            raise SourceError(f"{document.place}: a number in the JSON is too long") from None
        yield offset, value
        gap = _GAP.match(text, end)
        offset = gap.end() if gap else end


def _check_depth(document: Document) -> None:
    raw = np.frombuffer(document.data.replace(b"\\\\", b"").replace(b'\\"', b""), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    outside = steps.take(raw[~np.bitwise_xor.accumulate(raw == ord('"'))])
    if np.cumsum(outside[outside != 0]).max(initial=0) > MAX_DEPTH:
        raise SourceError(
            f"{document.place}: the limit is {MAX_DEPTH} JSON values within each other"
        )


def _flat(item: Any, what: str, place: str) -> dict[str, Any]:
    if not isinstance(item, dict):
        raise SourceError(
            f"{place}: expected an object for each {what}, not {json.dumps(item)[:60]}"
        )
    inner = next((name for name in _INNER if isinstance(item.get(name), dict)), None)
    return item if inner is None else item[inner] | {k: v for k, v in item.items() if k != inner}


def _all_flat(items: list[Any], what: str, place: str) -> list[dict[str, Any]]:
    plain = set(map(type, items)) <= {dict} and set(_INNER).isdisjoint(chain.from_iterable(items))
    return items if plain else [_flat(item, what, place) for item in items]


def _by_key(rows: list[dict[str, Any]], place: str) -> dict[str, list[Any]]:
    names = dict.fromkeys(chain.from_iterable(rows))
    if len(names) > MAX_PROPERTIES:
        raise SourceError(f"{place}: the limit is {MAX_PROPERTIES:,} properties")
    require_memory(8 * len(names) * len(rows), place)
    return {name: list(map(dict.get, rows, repeat(name))) for name in names}


def _column(values: list[Any]) -> Column:
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) == 1 and kinds <= {int, float, str}:
        with suppress(OverflowError, UnicodeError):
            return typed_column(pa.array(values))
    return Column.of(list(map(from_python, values)))


def _end(value: Any) -> Any:
    """D3 replaces an end by its node."""
    return from_python(value.get("id", value.get("index")) if isinstance(value, dict) else value)


def _node_ids(nodes: dict[str, list[Any]], count: int, ends: set[Any]) -> list[Any]:
    """Under the key that has the links' ends. D3's links may count the nodes instead."""
    names, spelled = list(nodes), set(map(str, ends))
    usual = names[find_id(names) or 0] if names else None
    for name in sorted(names, key=lambda name: name != usual):
        if (
            None not in nodes[name]
            and len(own := set(map(str, nodes[name]))) == count
            and spelled <= own
        ):
            return nodes[name]
    if usual is None or all(type(end) is int and 0 <= end < count for end in ends):
        return list(range(count))
    return nodes[usual]


def _end_keys(document: Document, names: list[str]) -> tuple[str, str]:
    options, found = document.options, find_ends(names)
    if found is None and not (options.source and options.target):
        raise SourceError(
            f"{document.place}: cannot tell which of {', '.join(names[:20])} are a link's ends."
            " Name them with --source and --target."
        )
    first, second = (names[at] for at in found) if found else ("", "")
    return options.source or first, options.target or second


def _node_link(document: Document, nodes: Any, links: Any) -> list[Table]:
    place = document.place
    if isinstance(nodes, dict):
        nodes = [{"id": name} | _flat(node, "node", place) for name, node in nodes.items()]
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise SourceError(f"{place}: expected a list of nodes and a list of links")
    if dict not in set(map(type, nodes)):
        nodes = [{"id": name} for name in nodes]
    if set(map(type, links)) == {list}:
        links = [dict(zip(("source", "target", "weight"), link, strict=False)) for link in links]
    of_nodes = _by_key(_all_flat(nodes, "node", place), place)
    of_links, ends = _by_key(_all_flat(links, "link", place), place), []
    for key in _end_keys(document, list(of_links) if links else ["source", "target"]):
        values = of_links.pop(key, [None] * len(links))
        ends.append(values if set(map(type, values)) <= {int, str} else list(map(_end, values)))
        if None in ends[-1]:
            raise SourceError(f"{place}: link {ends[-1].index(None) + 1} has no {key}")
    own = {name: _column(values) for name, values in of_links.items()}
    edges = EdgeTable(place, _ids(ends[0]), _ids(ends[1]), own)
    if not nodes:
        return [edges]
    ids = _ids(_node_ids(of_nodes, len(nodes), {*ends[0], *ends[1]}))
    return [
        NodeTable(place, ids, {name: _column(values) for name, values in of_nodes.items()}),
        edges,
    ]


def _ids(values: list[Any]) -> Column:
    return without_repeats(_column(values))


def _from_adjacency(graph: dict[str, Any], place: str) -> list[dict[str, Any]]:
    """NetworkX lists an undirected edge at both its nodes."""
    nodes, lists, links = graph["nodes"], graph["adjacency"], []
    if not all(
        isinstance(each, list)
        for each in (nodes, lists, *(lists if isinstance(lists, list) else ()))
    ) or len(nodes) != len(lists):
        raise SourceError(f"{place}: expected a list of neighbours for each node")
    done = set[str]()
    for node, neighbours in zip(nodes, lists, strict=True):
        source = _flat(node, "node", place).get("id")
        for link in (_flat(each, "neighbour", place) for each in neighbours):
            if graph.get("directed") or repr(link.get("id")) not in done:
                own = {name: value for name, value in link.items() if name != "id"}
                links.append({"source": source, "target": link.get("id")} | own)
        done.add(repr(source))
    return links


def _graph(document: Document, value: Any) -> list[Table] | None:
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, dict) and isinstance(v.get("data"), dict) for v in value)
    ):
        parts = {
            kind: [v for v in value if ("source" in v["data"]) == kind] for kind in (False, True)
        }
        return _node_link(document, parts[False], parts[True])
    if not isinstance(value, dict):
        return None
    nodes = next((value[name] for name in _NODE_LISTS if name in value), None)
    links = next((value[name] for name in _EDGE_LISTS if name in value), None)
    if nodes is not None and "adjacency" in value:
        links = _from_adjacency(value, document.place)
    if links is not None or nodes is not None:
        return _node_link(document, nodes or [], links or [])
    inner = (_graph(document, value[name]) for name in ("elements", "graph") if name in value)
    return next(filter(None, inner), None)


def _array(values: list[Any]) -> Any:
    try:
        return pa.array(values)
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError, UnicodeError):
        texts = (v if v is None or isinstance(v, str) else json.dumps(v) for v in values)
        return pa.array(
            [text and text.encode(errors="replace").decode() for text in texts], pa.string()
        )


def _columns(value: Any, place: str) -> dict[str, list[Any]] | None:
    """A table in any of pandas' orientations."""
    if isinstance(value, dict) and isinstance(value.get("data"), list):
        names, value = value.get("columns"), value["data"]
        if isinstance(names, list) and all(isinstance(row, list) for row in value):
            value = [dict(zip(map(str, names), row, strict=False)) for row in value]
    if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
        keys = list(next(iter(value.values())))
        if not keys or any(list(each) != keys for each in value.values()):
            return None
        by_rows = find_ends(keys) or not (find_ends(list(value)) or all(map(str.isdigit, keys)))
        value = list(value.values()) if by_rows else {n: list(v.values()) for n, v in value.items()}
    if isinstance(value, dict):
        even = (
            all(isinstance(v, list) for v in value.values())
            and len(set(map(len, value.values()))) == 1
        )
        return value if even and (find_ends(list(value)) or not _lists_neighbours(value)) else None
    if not isinstance(value, list) or not value:
        return None
    if all(isinstance(row, list) and len(row) == len(value[0]) for row in value):
        return {str(at): list(cells) for at, cells in enumerate(zip(*value, strict=True))}
    if not all(isinstance(row, dict) for row in value):
        return None
    return _by_key(value, place)


def _lists_neighbours(value: Any) -> bool:
    if not isinstance(value, dict) or not all(isinstance(v, list | dict) for v in value.values()):
        return False
    listed = [str(each) for others in value.values() for each in others]
    return len(value) > 2 and sum(each in value for each in listed) > len(listed) / 2


def _neighbours(document: Document, lists: dict[str, Any]) -> list[Table]:
    links = [
        {"source": name, "target": str(other)}
        | (others[other] if isinstance(others, dict) and isinstance(others[other], dict) else {})
        for name, others in lists.items()
        for other in others
    ]
    return _node_link(document, list(lists), links)


def read_json(document: Document) -> list[Table] | RawTable:
    _check_depth(document)
    found, place = list(_documents(document)), document.place
    value: Any = found[0][1] if len(found) == 1 else [each for _, each in found]
    if is_apoc(found[0][1]):
        return read_apoc(document, found)
    if isinstance(
        first := value[0] if isinstance(value, list) else value, dict
    ) and first.keys() & {"@context", "@id", "@graph"}:
        raise SourceError(
            f"{place}: this is JSON-LD, which gql does not read. Save it as N-Triples."
        )
    if tables := _graph(document, value):
        return tables
    if columns := _columns(value, place) or (
        isinstance(value, dict) and find_ends(list(value)) and _columns([value], place)
    ):
        names = [name.encode(errors="replace").decode() for name in columns]
        return RawTable.of_arrow(pa.table(list(map(_array, columns.values())), names), place)
    if _lists_neighbours(value):
        return _neighbours(document, value)
    raise SourceError(
        f"{place}: this JSON is not nodes and links, lists of neighbours, a table or APOC's export"
    )
