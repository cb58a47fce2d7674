"""Lists of nodes and of links, and lists of neighbours."""

import json
from itertools import chain, compress
from typing import Any

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column, without_repeats
from gql.connectors.errors import SourceError
from gql.connectors.formats.document import Document
from gql.connectors.formats.elements import column_of_values
from gql.connectors.formats.json_forms.tables import by_key
from gql.connectors.tables.names import find_ends, find_id
from gql.connectors.values import from_python

_NODE_LISTS, _EDGE_LISTS = ("nodes", "vertices"), ("links", "edges", "relationships")
# Where Cytoscape, graphology and the JSON Graph Format keep an element's properties.
_INNER = ("data", "attributes", "metadata", "properties")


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


def _column(values: list[Any]) -> Column:
    nested = not {list, dict}.isdisjoint(map(type, values))
    return column_of_values(list(map(from_python, values)) if nested else values)


def _ids(values: list[Any]) -> Column:
    return without_repeats(_column(values))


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
    of_nodes = by_key(_all_flat(nodes, "node", place), place)
    of_links, ends = by_key(_all_flat(links, "link", place), place), []
    for key in _end_keys(document, list(of_links) if links else ["source", "target"]):
        values = of_links.pop(key, [None] * len(links))
        ends.append(values if set(map(type, values)) <= {int, str} else list(map(_end, values)))
    if None in ends[0] or None in ends[1]:
        whole = [None not in pair for pair in zip(*ends, strict=True)]
        document.notify(
            f"{place}: link {whole.index(False) + 1} lacks an end. Skipped {whole.count(False):,} such."
        )
        ends = [list(compress(values, whole)) for values in ends]
        of_links = {name: list(compress(values, whole)) for name, values in of_links.items()}
    own = {name: _column(values) for name, values in of_links.items()}
    edges = EdgeTable(place, _ids(ends[0]), _ids(ends[1]), own)
    if not nodes:
        return [edges]
    ids = _ids(_node_ids(of_nodes, len(nodes), {*ends[0], *ends[1]}))
    return [
        NodeTable(place, ids, {name: _column(values) for name, values in of_nodes.items()}),
        edges,
    ]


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


def graph_of(document: Document, value: Any) -> list[Table] | None:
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
    inner = (graph_of(document, value[name]) for name in ("elements", "graph") if name in value)
    return next(filter(None, inner), None)


def read_neighbours(document: Document, lists: dict[str, Any]) -> list[Table]:
    links = [
        {"source": name, "target": str(other)}
        | (others[other] if isinstance(others, dict) and isinstance(others[other], dict) else {})
        for name, others in lists.items()
        for other in others
    ]
    return _node_link(document, list(lists), links)
