"""Lets the server try a statement itself, for less time than reading its data would take."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from neo4j.graph import Entity, Node, Path, Relationship

from gql.connectors import elements
from gql.connectors.errors import SourceError
from gql.connectors.neo.causes import Undecodable
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.keys import PartKey
from gql.connectors.neo.visits import Visit
from gql.connectors.values import from_python, kind_of
from gql.connectors.watching import checkpoint

_SHARE_OF_THE_READ, _LEAST_SECONDS, _PLANNING_SECONDS = 0.1, 0.2, 2.0
# For each row that the server's planner expects of an operator, and by how much it may be short.
_SECONDS_FOR_A_ROW, _MARGIN = 1e-7, 10
_POLL_SECONDS = 0.01
_SAMPLED_ELEMENTS, _SAMPLED_VALUES = 2000, 20
_YEARS_OF_RIGHT_ZONES = range(1971, 2037)


class ServerRows(NamedTuple):
    names: list[str]
    rows: list[list[Any]]
    """With gql's values, each element whole or as its id, and dicts for maps."""
    seconds: float


def _whole(given: Entity | Path, by_element_id: bool) -> Any:
    def part(each: Any, whole: bool = True) -> Any:
        return _value(each, by_element_id, whole)

    if isinstance(given, Path):
        nodes, edges = part(list(given.nodes)), part(list(given.relationships))
        return elements.Path(nodes=nodes, relationships=edges)
    own, properties = part(given, whole=False), part(dict(given))
    if isinstance(given, Relationship):
        start, end = part(list(given.nodes), whole=False)
        return elements.Relationship(
            id=own, type=given.type, start=start, end=end, properties=properties
        )
    assert isinstance(given, Node)
    return elements.Node(id=own, labels=tuple(sorted(given.labels)), properties=properties)


def _value(given: Any, by_element_id: bool, whole: bool) -> Any:
    if whole and isinstance(given, Entity | Path):
        return _whole(given, by_element_id)
    if isinstance(given, Entity):
        return given.element_id if by_element_id else int(given.element_id)
    if isinstance(given, Path):
        steps = zip(given.relationships, given.nodes[1:], strict=True)
        given = [given.start_node, *(each for step in steps for each in step)]
    if type(given) is list:
        return tuple(_value(each, by_element_id, whole) for each in given)
    if type(given) is dict:
        return {key: _value(given[key], by_element_id, whole) for key in sorted(given)}
    value = from_python(given)
    if getattr(value, "zone", "") and given.year not in _YEARS_OF_RIGHT_ZONES:
        raise Undecodable("the driver may have this zone wrong")
    return value


def _planned_rows(operator: Mapping[str, Any]) -> float:
    own = float(operator.get("args", {}).get("EstimatedRows", 0.0))
    return own + sum(map(_planned_rows, operator.get("children", ())))


def allowed_seconds(read_seconds: float, planned_rows: float = float("inf")) -> float:
    """A share of the read, or up to all of it if the server's own plan promises to need less."""
    expected = planned_rows * _SECONDS_FOR_A_ROW
    promised = min(_MARGIN * expected, read_seconds) if expected < read_seconds else 0.0
    return max(_SHARE_OF_THE_READ * read_seconds, promised, _LEAST_SECONDS)


def _within(
    visit: Visit, query: str, parameters: Any, seconds: float, whole: bool = False
) -> tuple[Any, ...] | None:
    """The names, the rows and the plan, or None if the server fails or takes longer."""
    end = time.perf_counter() + seconds

    def ask() -> tuple[Any, ...]:
        with visit.result(query, parameters, seconds) as result:
            rows = [_value(list(record), visit.server.has_element_ids, whole) for record in result]
            return result.keys(), rows, result.consume().plan

    asking = visit.in_background(ask)
    while time.perf_counter() < end:
        checkpoint()
        try:
            return asking.result(_POLL_SECONDS)
        except TimeoutError:
            continue
        except SourceError:
            return None
    visit.end_in_background()
    return None


def attempt(
    query: str,
    parameters: Mapping[str, Any],
    whole: bool,
    read_seconds: float,
    most: float,
    visit: Visit,
) -> ServerRows | None:
    """Whatever fails there, gql's own run either does better or explains in its own words."""
    started = time.perf_counter()
    planning = min(max(_PLANNING_SECONDS, allowed_seconds(read_seconds)), most)
    if not (planned := _within(visit, f"EXPLAIN {query}", dict(parameters), planning)):
        return None
    left = most - (time.perf_counter() - started)
    seconds = min(allowed_seconds(read_seconds, _planned_rows(planned[2] or {})), left)
    if seconds <= 0 or not (found := _within(visit, query, dict(parameters), seconds, whole)):
        return None
    return ServerRows(list(found[0]), found[1], time.perf_counter() - started)


def sampled_kinds(keys: Sequence[PartKey], visit: Visit) -> set[str]:
    """The kinds of the first values in some parts."""
    kinds = set()
    for domain, field in keys:
        given = QueryParameters()
        element = "b AS x" if domain.kind == "ends" else "x"
        rows = visit.rows(
            f"MATCH {domain.pattern} WITH {element} LIMIT {_SAMPLED_ELEMENTS}"
            f" WITH {field.cypher(given)} AS value WHERE value IS NOT NULL"
            f" RETURN value LIMIT {_SAMPLED_VALUES}",
            **given,
        )
        kinds |= {kind_of(from_python(value)) for (value,) in rows}
    return kinds
