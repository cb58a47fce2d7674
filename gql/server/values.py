"""gql's values as Bolt's structures, and a client's parameters as gql's values."""

import json
import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from neo4j.spatial import CartesianPoint, WGS84Point

from gql.connectors import elements
from gql.connectors.times.calendars import NANOS_PER_DAY, SECOND
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.connectors.times.zones import parse_zone
from gql.connectors.values import Opaque, vector_of, vector_parts
from gql.server.messages import BoltVersion
from gql.server.packstream import Structure

_POINTS = {7203: CartesianPoint, 9157: CartesianPoint, 4326: WGS84Point, 4979: WGS84Point}
# Releases of the driver spell a point in two ways.
_POINT_TEXT = re.compile(r"(\d+) \w+\((.+)\)")
# By Cypher's name, the marker of a vector's items and their layout.
_VECTOR_ITEMS = {
    "INTEGER8": (b"\xc8", ">i1"),
    "INTEGER16": (b"\xc9", ">i2"),
    "INTEGER32": (b"\xca", ">i4"),
    "INTEGER64": (b"\xcb", ">i8"),
    "FLOAT32": (b"\xc6", ">f4"),
    "FLOAT64": (b"\xc1", ">f8"),
}
# A relationship needs a type in Bolt, and one from a file may have none.
_NO_TYPE = "RELATED"


def _structure(letter: str, *fields: Any) -> Structure:
    return Structure(ord(letter), fields)


def _number(element: Any, key: str = "id") -> int:
    """The whole number that Bolt wants beside an element's id. Neo4j's own ids end in it."""
    own = "number" if key == "id" else f"{key}_number"
    return int(element[own] if own in element else str(element[key]).rpartition(":")[2])


class Encoding(NamedTuple):
    """How values are written for one client."""

    version: BoltVersion
    counts_in_utc: bool
    """Whether a datetime's seconds are in UTC. In 4.4 they are local, unless a patch says otherwise."""

    def _ids(self, *ids: Any) -> tuple[str, ...]:
        return tuple(map(str, ids)) if self.version.major >= 5 else ()

    def _relationship(self, value: Any) -> Structure:
        numbers = (_number(value, key) for key in ("id", "start", "end"))
        ids = self._ids(value.id, value.start, value.end)
        return _structure("R", *numbers, value.type or _NO_TYPE, value.properties, *ids)

    def _path(self, value: Any) -> Structure:
        nodes = {_number(each): each for each in value.nodes}
        edges = {_number(each): each for each in value.relationships}
        node_places, edge_places = ({n: i for i, n in enumerate(each)} for each in (nodes, edges))
        steps = []
        for (before, after), edge in zip(pairwise(value.nodes), value.relationships, strict=True):
            way = 1 if _number(edge, "start") == _number(before) else -1
            steps += [way * (edge_places[_number(edge)] + 1), node_places[_number(after)]]
        unbound = [
            _structure("r", number, each.type or _NO_TYPE, each.properties, *self._ids(each.id))
            for number, each in edges.items()
        ]
        return _structure("P", list(nodes.values()), unbound, steps)

    def _time(self, value: Temporal) -> Structure:
        if value.kind == "date":
            return _structure("D", value.nanos // NANOS_PER_DAY)
        if value.kind == "localdatetime":
            return _structure("d", *divmod(value.nanos, SECOND))
        if value.kind == "localtime":
            return _structure("t", value.nanos)
        if value.kind == "time":
            return _structure("T", value.local, value.offset)
        letter, nanos = ("I", value.nanos) if self.counts_in_utc else ("F", value.local)
        letter = letter.lower() if value.zone else letter
        return _structure(letter, *divmod(nanos, SECOND), value.zone or value.offset)

    def _opaque(self, value: Opaque) -> Any:
        if value.kind == "bytes":
            return bytes.fromhex(value.text)
        if value.kind == "map":
            return json.loads(value.text)
        if value.kind == "vector":
            items, item_type = vector_parts(value)
            marker, layout = _VECTOR_ITEMS[item_type]
            has_vectors = self.version.major >= 6
            return (
                _structure("V", marker, np.array(items, layout).tobytes()) if has_vectors else items
            )
        if value.kind != "point" or not (found := _POINT_TEXT.fullmatch(value.text)):
            return value.text
        srid, place = found[1], list(map(float, found[2].replace(",", " ").split()))
        return _structure("X" if len(place) == 2 else "Y", int(srid), *place)

    def converted(self, value: Any) -> Any:
        """One that PackStream has, for any other value in a result."""
        if isinstance(value, elements.Node):
            return _structure(
                "N", _number(value), value.labels, value.properties, *self._ids(value.id)
            )
        if isinstance(value, elements.Relationship):
            return self._relationship(value)
        if isinstance(value, elements.Path):
            return self._path(value)
        if isinstance(value, Temporal):
            return self._time(value)
        if isinstance(value, Duration):
            return _structure("E", value.months, value.days, *divmod(value.nanos, SECOND))
        if isinstance(value, Opaque):
            return self._opaque(value)
        return value.item() if isinstance(value, np.generic) else str(value)


def _datetime(letter: str, seconds: int, nanos: int, place: int | str) -> Temporal:
    zone = parse_zone(place) if isinstance(place, str) else place
    if letter in "Ii":
        return Temporal.at_instant(seconds * SECOND + nanos, zone)
    return Temporal.on_clock("datetime", seconds * SECOND + nanos, zone)


def _of_structure(given: Structure) -> Any:
    match (chr(given.tag), *given.fields):
        case "D", int(days):
            return Temporal.on_clock("date", days * NANOS_PER_DAY, 0)
        case "d", int(seconds), int(nanos):
            return Temporal.on_clock("localdatetime", seconds * SECOND + nanos, 0)
        case "t", int(nanos):
            return Temporal.on_clock("localtime", nanos, 0)
        case "T", int(nanos), int(offset):
            return Temporal.on_clock("time", nanos, offset)
        case ("I" | "i" | "F" | "f") as letter, int(seconds), int(nanos), (int() | str()) as place:
            return _datetime(letter, seconds, nanos, place)
        case "E", int(months), int(days), int(seconds), int(nanos):
            return Duration(months, days, seconds * SECOND + nanos)
        case (("X" | "Y"), int(srid), *coordinates) if srid in _POINTS:
            return _POINTS[srid](map(float, coordinates))
        case "V", bytes(marker), bytes(data):
            for item_type, (own, layout) in _VECTOR_ITEMS.items():
                if own == marker:
                    return vector_of(np.frombuffer(data, layout).tolist(), item_type)
    raise ValueError(f"gql has no value for the structure {given.tag:#x} with these fields")


def from_client(given: Any) -> Any:
    """A parameter as `execute` takes it. One that makes no sense raises ValueError."""
    if type(given) is list:
        is_flat = {list, dict, Structure}.isdisjoint(map(type, given))
        return given if is_flat else list(map(from_client, given))
    if type(given) is dict:
        return {key: from_client(each) for key, each in given.items()}
    try:
        return _of_structure(given) if type(given) is Structure else given
    except (TypeError, OverflowError) as error:
        raise ValueError(str(error)) from None
