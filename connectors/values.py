"""Property values that Python has no exact type for, and their JSON form."""

import datetime as dt
import decimal
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.connectors.times.durations import Duration, shown_as
from gql.connectors.times.moments import Temporal, parse_temporal

# A float holds every whole number up to this one.
EXACT_IN_A_FLOAT = 2**53


@dataclass(frozen=True)
class Opaque:
    """A point, a map, bytes, a vector or a UUID: it can be tested for equality, but has no order."""

    kind: str
    text: str

    def __str__(self) -> str:
        return self.text


def vector_of(items: list[Any], item_type: str) -> Opaque:
    """`item_type` is Cypher's name, such as FLOAT32."""
    return Opaque("vector", f"vector({json.dumps(items)}, {len(items)}, {item_type})")


def vector_parts(vector: Opaque) -> tuple[list[Any], str]:
    """Its items, and the name of their type."""
    items, _, item_type = vector.text.removeprefix("vector(").removesuffix(")").rsplit(", ", 2)
    return json.loads(items), item_type


def from_python(value: Any) -> Any:
    """The property value for a Python, NumPy or Neo4j driver object."""
    if value is None or type(value) in (str, int, float, bool, Temporal, Duration, Opaque):
        return value
    if isinstance(value, np.datetime64):
        return _temporal_from_numpy(value)
    if isinstance(value, np.generic | np.ndarray):
        return from_python(value.tolist())
    name = type(value).__name__
    if name in ("NAType", "NaTType"):
        return None
    if name == "Duration":
        nanos = value.seconds * 10**9 + value.nanoseconds
        return Duration(value.months, value.days, nanos, str(value))
    if isinstance(value, dt.timedelta):
        return shown_as(str(value))
    if name == "MonthDayNano":
        return Duration(value.months, value.days, value.nanoseconds)
    if name.endswith("Point"):
        return Opaque("point", f"{getattr(value, 'srid', '')} {value}".strip())
    if isinstance(value, list | tuple | set | frozenset):
        return tuple(from_python(item) for item in value)
    if hasattr(value, "isoformat") or hasattr(value, "iso_format"):
        return _temporal_from_python(value)
    if isinstance(value, decimal.Decimal):
        has_places = not value.is_finite() or int(value.as_tuple().exponent) < 0
        return float(value) if has_places else int(value)
    if isinstance(value, bytes | bytearray):
        return Opaque("bytes", value.hex())
    if isinstance(value, dict):
        return Opaque("map", json.dumps(value, sort_keys=True, default=str))
    return next((base(value) for base in (int, float) if isinstance(value, base)), str(value))


def _temporal_from_numpy(value: np.datetime64) -> Temporal | None:
    """By its text, since `item()` gives an integer for nanoseconds and for years past 9999."""
    if np.isnat(value):
        return None
    unit = np.datetime_data(value.dtype)[0]
    text = str(value if unit in ("D", "ms", "us", "ns") else value.astype("M8[s]"))
    signed = "+" + text if text.index("-") > len("9999") else text
    return parse_temporal("date" if unit == "D" else "datetime", signed)


def _temporal_from_python(value: Any) -> Temporal:
    text = value.iso_format() if hasattr(value, "iso_format") else value.isoformat()
    if not hasattr(value, "hour"):
        return parse_temporal("date", text)
    kind = "datetime" if hasattr(value, "year") else "time"
    if value.tzinfo is None:
        # Neo4j keeps local times apart; Python's naive ones are taken as UTC, like a file's.
        return parse_temporal(f"local{kind}" if hasattr(value, "iso_format") else kind, text)
    zone = getattr(value.tzinfo, "zone", None) or getattr(value.tzinfo, "key", None)
    named = zone and zone != "UTC" and kind == "datetime"
    return parse_temporal(kind, f"{text}[{zone}]" if named else text)


def is_sendable(value: Any) -> bool:
    """Whether it reaches a Neo4j server unchanged, by way of Python's own types."""
    if type(value) is tuple:
        return all(map(is_sendable, value))
    if type(value) is Temporal:
        is_whole = not value.nanos % 1000 and not value.zone
        return is_whole and not isinstance(value.to_python(), str)
    if type(value) is int:
        return abs(value) < 2**63
    return value is None or type(value) in (str, float, bool, Duration)


def kind_of(value: Any) -> str:
    return _KINDS.get(type(value)) or value.kind


_KINDS = {
    type(None): "null",
    bool: "boolean",
    int: "integer",
    float: "float",
    str: "string",
    tuple: "list",
}


def to_json(value: Any) -> str:
    return json.dumps(value, default=_tagged)


def _tagged(value: Temporal | Duration | Opaque) -> dict[str, list[Any]]:
    if isinstance(value, Duration):
        return {"Opaque": [value.kind, value.shown or str(value)]}
    return {type(value).__name__: list(vars(value).values())}


def from_json(text: str) -> Any:
    return from_python(json.loads(text, object_hook=_revive))


def _revive(tagged: dict[str, list[Any]]) -> Temporal | Duration | Opaque:
    if "Temporal" in tagged:
        return Temporal(*tagged["Temporal"])
    kind, text = tagged["Opaque"]
    return shown_as(text) if kind == "duration" else Opaque(kind, text)
