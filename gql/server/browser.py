"""Lets Neo4j Browser join and expand the nodes that it draws, where their ids are text.

Bolt gives such a node a number too, and Browser's own two queries take that for its `id()`.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gql.connectors.catalog import Catalog, GraphCatalog
from gql.handle import Handle
from gql.language.cypher import literal

_JOINS = "MATCH (a)-[r]->(b) WHERE id(a) IN $existingNodeIds AND id(b) IN $newNodeIds"
_EXPANDS = re.compile(
    r"MATCH (p=)?\(a\)(--\(\))? WHERE id\(a\) = \d+\s.*allNeighboursCount", re.DOTALL
)
_NUMBERS = re.compile(r"(?<=id\(a\) = )\d+|(?<=id\(o\) IN \[)[\d,]+")


def _ids_of(numbers: Any, catalog: Catalog) -> Any:
    if not isinstance(catalog, GraphCatalog) or catalog.graph.ids.kind == "integer":
        return numbers
    known = [each for each in numbers if type(each) is int and 0 <= each < catalog.node_count]
    return catalog.graph.ids_of(np.array(known, np.int64))


def with_own_ids(
    graph: Handle, text: str, parameters: Mapping[str, Any]
) -> tuple[str, Mapping[str, Any]]:
    """Any other statement stays as it is."""

    def ids_of(numbers: Any) -> Any:
        return graph.with_catalog(lambda catalog: _ids_of(numbers, catalog))

    def written(found: re.Match[str]) -> str:
        numbers = [int(each[:19]) for each in found[0].split(",") if each]
        return ", ".join(map(literal, ids_of(numbers))) or "null"

    if text.startswith(_JOINS):
        return text, {name: ids_of(v) if type(v) is list else v for name, v in parameters.items()}
    return _NUMBERS.sub(written, text) if _EXPANDS.match(text) else text, parameters
