"""Property values that Python has no exact type for, and their JSON form."""

import datetime as dt
import decimal
import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

NANOS_PER_DAY = 86_400 * 10**9
MICROS_PER_DAY = NANOS_PER_DAY // 1000
_EPOCH = dt.datetime(1970, 1, 1)
_ISO = re.compile(
    r"(\d{4})(?:-?(\d\d)(?:-?(\d\d))?)?"
    r"(?:[T ](\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d{1,9}))?)?)?"
    r" ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?(?:\[(.+)\])?)?"
)


@dataclass(frozen=True, order=True)
class Temporal:
    """A date, datetime, localdatetime, time or localtime, ordered as in Cypher.

    `nanos` counts from 1970 or from midnight, in UTC where there is an `offset` in seconds.
    """

    kind: str
    nanos: int
    offset: int = 0
    zone: str = ""

    def to_python(self) -> dt.date | dt.datetime | dt.time:
        moment = _EPOCH + dt.timedelta(seconds=self.offset, microseconds=self.nanos // 1000)
        if self.kind in ("datetime", "time"):
            moment = moment.replace(tzinfo=dt.timezone(dt.timedelta(seconds=self.offset)))
        if self.kind == "date":
            return moment.date()
        return moment if self.kind.endswith("datetime") else moment.timetz()

    def __str__(self) -> str:
        """The ISO form that Cypher's function of the same name reads."""
        value = self.to_python()
        if not isinstance(value, dt.datetime | dt.time):
            return value.isoformat()
        text = value.isoformat(timespec="seconds")
        cut = len(text) - (6 if value.tzinfo else 0)
        fraction = f".{self.nanos % 10**9:09d}".rstrip("0").rstrip(".")
        zone = f"[{self.zone}]" if self.zone else ""
        return text[:cut] + fraction + text[cut:].replace("+00:00", "Z") + zone


@dataclass(frozen=True)
class Opaque:
    """A duration, a point or bytes: it can be tested for equality, but has no order."""

    kind: str
    text: str

    def __str__(self) -> str:
        return self.text


def parse_temporal(kind: str, text: str) -> Temporal:
    """Read an ISO date or date and time. A datetime without an offset is in UTC."""
    if kind in ("time", "localtime"):
        today = parse_temporal("datetime", f"1970-01-01T{text}")
        return Temporal(kind, today.nanos, today.offset)
    found = _ISO.fullmatch(text)
    if not found or (kind == "date" and found[4]) or (kind == "localdatetime" and found[8]):
        raise ValueError(f"{text!r} is not a {kind} in ISO form, such as 2024-05-31")
    year, month, day = (int(part or 1) for part in found.groups()[:3])
    hour, minute, second = (int(part or 0) for part in found.groups()[3:6])
    moment, offset, zone = dt.datetime(year, month, day, hour, minute, second), 0, found[9] or ""
    if found[8] and found[8][0] in "+-":
        digits = found[8][1:].replace(":", "").ljust(4, "0")
        offset = int(found[8][0] + "1") * (int(digits[:2]) * 3600 + int(digits[2:]) * 60)
    elif zone and not found[8]:
        offset = _zone_offset(zone, moment)
    seconds = (moment - _EPOCH) // dt.timedelta(seconds=1) - offset
    return Temporal(kind, seconds * 10**9 + int((found[7] or "").ljust(9, "0")), offset, zone)


def _zone_offset(zone: str, moment: dt.datetime) -> int:
    from zoneinfo import ZoneInfo

    try:
        return int((ZoneInfo(zone).utcoffset(moment) or dt.timedelta()).total_seconds())
    except (KeyError, OSError):
        raise ValueError(f"unknown time zone {zone!r}") from None


def from_python(value: Any) -> Any:
    """The property value for a Python, NumPy or Neo4j driver object."""
    if value is None or type(value) in (str, int, float, bool, Temporal, Opaque):
        return value
    if isinstance(value, np.datetime64):
        return from_python(
            value.astype("datetime64[D]" if "[D]" in str(value.dtype) else "M8[us]").item()
        )
    if isinstance(value, np.generic | np.ndarray):
        return from_python(value.tolist())
    name = type(value).__name__
    if name == "Duration" or name.endswith("Point") or isinstance(value, dt.timedelta):
        kind = "point" if name.endswith("Point") else "duration"
        return Opaque(kind, f"{getattr(value, 'srid', '')} {value}".strip())
    if isinstance(value, list | tuple | set | frozenset):
        return tuple(from_python(item) for item in value)
    if hasattr(value, "isoformat") or hasattr(value, "iso_format"):
        return _temporal_from_python(value)
    if isinstance(value, decimal.Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, bytes | bytearray):
        return Opaque("bytes", value.hex())
    if isinstance(value, dict):
        return Opaque("map", json.dumps(value, sort_keys=True, default=str))
    return next((base(value) for base in (int, float) if isinstance(value, base)), str(value))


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


def kind_of(value: Any) -> str:
    if isinstance(value, Temporal | Opaque):
        return value.kind
    return _KINDS[type(value)]


_KINDS = {
    type(None): "null",
    bool: "boolean",
    int: "integer",
    float: "float",
    str: "string",
    tuple: "list",
}


def to_json(value: Any) -> str:
    return json.dumps(value, default=lambda v: {type(v).__name__: list(vars(v).values())})


def from_json(text: str) -> Any:
    return from_python(json.loads(text, object_hook=_revive))


def _revive(tagged: dict[str, list[Any]]) -> Temporal | Opaque:
    return Temporal(*tagged["Temporal"]) if "Temporal" in tagged else Opaque(*tagged["Opaque"])
