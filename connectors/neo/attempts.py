"""Has the server run a statement itself: as a try for a limited time, or since gql cannot."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from gql.connectors.errors import SourceError
from gql.connectors.neo.records import RecordReader, ServerRows
from gql.connectors.neo.visits import Visit
from gql.connectors.watching import checkpoint

Done = TypeVar("Done")
_POLL_SECONDS = 0.01


class ServerQuery(NamedTuple):
    text: str
    parameters: dict[str, Any]
    whole: bool
    """Whether its elements are wanted with their properties."""


class ServerPlan(NamedTuple):
    rows: float
    """Those that the server expects of all its operators together."""
    access: str
    """r for reading; s for the schema or the server itself; w or rw for writing."""


def _within(seconds: float, ask: Callable[[], Done], visit: Visit) -> Done:
    """Raises TimeoutError, and ends the queries on the server, if they take longer."""
    end, asking = time.perf_counter() + seconds, visit.in_background(ask)
    while (left := end - time.perf_counter()) > 0:
        checkpoint()
        with suppress(TimeoutError):
            return asking.result(min(_POLL_SECONDS, left))
    visit.end_in_background()
    raise TimeoutError


def _planned_rows(operator: Mapping[str, Any]) -> float:
    own = float(operator.get("args", {}).get("EstimatedRows", 0.0))
    return own + sum(map(_planned_rows, operator.get("children", ())))


def plan_of(query: ServerQuery, visit: Visit) -> ServerPlan:
    with visit.result(f"EXPLAIN {query.text}", query.parameters) as result:
        summary = result.consume()
    return ServerPlan(_planned_rows(summary.plan or {}), summary.query_type)


def try_to_plan(query: ServerQuery, seconds: float, visit: Visit) -> ServerPlan | None:
    """None if the server fails or takes longer."""
    with suppress(SourceError, TimeoutError):
        return _within(seconds, lambda: plan_of(query, visit), visit)
    return None


def try_to_answer(query: ServerQuery, seconds: float, visit: Visit) -> ServerRows | None:
    """Whatever fails there, gql's own run either does better or explains in its own words."""
    reader = RecordReader(visit.server.has_element_ids, query.whole, distrusts_zones=True)

    def ask() -> ServerRows:
        visit.follow_the_leader()
        with visit.result(query.text, query.parameters, seconds) as result:
            return reader.rows(result)

    with suppress(SourceError, TimeoutError):
        return _within(seconds, ask, visit)
    return None


def answer(query: ServerQuery, seconds: float, visit: Visit) -> ServerRows:
    """From a read transaction that is rolled back. Raises TimeoutError after so many seconds."""
    reader = RecordReader(visit.server.has_element_ids, query.whole, distrusts_zones=False)

    def ask() -> ServerRows:
        visit.follow_the_leader()
        with visit.transaction(seconds if seconds < float("inf") else None) as transaction:
            return reader.rows(transaction.run(query.text, query.parameters))

    return _within(seconds, lambda: visit.retried(ask), visit)
