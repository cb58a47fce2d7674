"""APOC's JSON exports: one object a line, one array, or an object of nodes and relationships."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gql.connectors.assembly import Table
from gql.connectors.formats.document import Document
from gql.connectors.formats.elements import Elements
from gql.connectors.values import from_python


def _items(value: Any) -> Iterator[Any]:
    groups = [value if isinstance(value, list) else [value]]
    if isinstance(value, dict) and "nodes" in value:
        groups = [value["nodes"], value.get("rels", [])]
    for group in groups:
        yield from (
            group.values()
            if isinstance(group, dict)
            else group
            if isinstance(group, list)
            else [group]
        )


def is_apoc(value: Any) -> bool:
    if isinstance(value, dict) and value.keys() & {"links", "edges"}:
        return False
    first = next(_items(value), None)
    if not isinstance(first, dict):
        return isinstance(value, dict) and "rels" in value
    is_node = first.get("type") == "node" and "id" in first
    return is_node or (first.get("type") == "relationship" and isinstance(first.get("start"), dict))


def _properties(item: dict[str, Any]) -> dict[str, Any]:
    return {name: from_python(value) for name, value in (item.get("properties") or {}).items()}


def read_apoc(document: Document, values: list[tuple[int, Any]]) -> list[Table]:
    """`values` are the text's top-level ones, each after its offset."""
    elements = Elements(document.place)
    listed, mentioned = set[str](), dict[str, Any]()
    for offset, item in ((at, item) for at, value in values for item in _items(value)):
        try:
            if item["type"] == "node":
                listed.add(str(item["id"]))
                elements.add_node(str(item["id"]), item.get("labels"), _properties(item))
            else:
                start, end = item["start"], item["end"]
                elements.add_edge(
                    str(start["id"]), str(end["id"]), item["label"], _properties(item)
                )
                for node in (start, end):
                    described = (list(node.get("labels") or ()), _properties(node))
                    mentioned.setdefault(str(node["id"]), described)
        except (KeyError, TypeError, AttributeError):
            line = document.data.decode().count("\n", 0, offset) + 1
            document.fail(line, "this is not a node or a relationship as APOC exports them")
    for name, (labels, properties) in mentioned.items():
        if name not in listed:
            elements.add_node(name, labels, properties)
    return [replace(table, read_as="as APOC exports them") for table in elements.tables()]
