"""Tables in JSON, as pandas writes them."""

import json
from itertools import chain, repeat
from typing import Any

import pyarrow as pa

from gql.connectors.errors import SourceError
from gql.connectors.limits import MAX_COLUMNS, require_few_properties, require_memory
from gql.connectors.tables.names import find_ends


def by_key(rows: list[dict[str, Any]], place: str) -> dict[str, list[Any]]:
    names = dict.fromkeys(chain.from_iterable(rows))
    require_few_properties(len(names), place)
    require_memory(8 * len(names) * len(rows), place)
    return {name: list(map(dict.get, rows, repeat(name))) for name in names}


def as_array(values: list[Any]) -> Any:
    try:
        return pa.array(values)
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError, UnicodeError):
        texts = (v if v is None or isinstance(v, str) else json.dumps(v) for v in values)
        return pa.array(
            [text and text.encode(errors="replace").decode() for text in texts], pa.string()
        )


def lists_neighbours(value: Any) -> bool:
    if not isinstance(value, dict) or not all(isinstance(v, list | dict) for v in value.values()):
        return False
    listed = [str(each) for others in value.values() for each in others]
    return len(value) > 2 and sum(each in value for each in listed) > len(listed) / 2


def table_columns(value: Any, place: str) -> dict[str, list[Any]] | None:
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
        return value if even and (find_ends(list(value)) or not lists_neighbours(value)) else None
    if not isinstance(value, list) or not value:
        return None
    if all(isinstance(row, list) and len(row) == len(value[0]) for row in value):
        if len(value[0]) > MAX_COLUMNS:
            raise SourceError(f"{place}: the limit is {MAX_COLUMNS:,} columns")
        return {str(at): list(cells) for at, cells in enumerate(zip(*value, strict=True))}
    if not all(isinstance(row, dict) for row in value):
        return None
    return by_key(value, place)
