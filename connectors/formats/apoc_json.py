"""APOC's JSON exports: one object a line, one array, or an object of nodes and relationships."""

import json
import re
from collections.abc import Iterator
from typing import Any

from gql.connectors.assembly import Table
from gql.connectors.errors import SourceError
from gql.connectors.formats.elements import Elements
from gql.connectors.values import from_python

_GAP = re.compile(r"\s*")


def _items(text: str, place: str) -> Iterator[tuple[int, Any]]:
    """Each element, and the offset of the document that holds it."""
    decoder, offset = json.JSONDecoder(), len(text) - len(text.lstrip())
    while offset < len(text):
        try:
            document, end = decoder.raw_decode(text, offset)
        except json.JSONDecodeError as error:
            raise SourceError(f"{place}, line {error.lineno}: bad JSON: {error.msg}") from None
        except (RecursionError, ValueError):
            raise SourceError(
                f"{place}: the JSON is nested too deeply, or a number is too long"
            ) from None
        groups = [document if isinstance(document, list) else [document]]
        if isinstance(document, dict) and "nodes" in document:
            groups = [document["nodes"], document.get("rels", [])]
        for group in groups:
            items = group.values() if isinstance(group, dict) else group
            yield from (
                (offset, item) for item in (items if isinstance(group, dict | list) else [group])
            )
        gap = _GAP.match(text, end)
        offset = gap.end() if gap else end


def _properties(item: dict[str, Any]) -> dict[str, Any]:
    return {name: from_python(value) for name, value in (item.get("properties") or {}).items()}


def read_apoc_json(data: bytes, place: str) -> list[Table]:
    text, elements = data.decode(), Elements(place)
    listed, mentioned = set[str](), dict[str, Any]()
    for offset, item in _items(text, place):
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
        except (KeyError, TypeError, AttributeError, RecursionError):
            line = text.count("\n", 0, offset) + 1
            raise SourceError(
                f"{place}, line {line}: this is not a node or a relationship as APOC exports them"
            ) from None
    for name, (labels, properties) in mentioned.items():
        if name not in listed:
            elements.add_node(name, labels, properties)
    return elements.tables()
