"""Parses JSON, and finds which of the known shapes it has."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from gql.connectors.assembly import Table
from gql.connectors.errors import SourceError
from gql.connectors.formats.document import Document
from gql.connectors.formats.json_forms.apoc import is_apoc, read_apoc
from gql.connectors.formats.json_forms.node_link import graph_of, read_neighbours
from gql.connectors.formats.json_forms.tables import as_array, lists_neighbours, table_columns
from gql.connectors.limits import MAX_DEPTH, require_memory
from gql.connectors.tables.names import find_ends
from gql.connectors.tables.raw import RawTable

_GAP = re.compile(r"\s*")
_MEMORY_PER_BYTE = 20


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
    if tables := graph_of(document, value):
        return tables
    if columns := table_columns(value, place) or (
        isinstance(value, dict) and find_ends(list(value)) and table_columns([value], place)
    ):
        names = [name.encode(errors="replace").decode() for name in columns]
        return RawTable.of_arrow(pa.table(list(map(as_array, columns.values())), names), place)
    if lists_neighbours(value):
        return read_neighbours(document, value)
    raise SourceError(
        f"{place}: this JSON is not nodes and links, lists of neighbours, a table or APOC's export"
    )
