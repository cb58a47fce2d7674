"""Lets the server try a statement where that is likely to be quicker than gql's copy."""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from statistics import median

from gql.connectors.neo import attempts
from gql.connectors.neo.attempts import ServerQuery
from gql.connectors.neo.database import Database
from gql.connectors.neo.parts.request import Pending
from gql.connectors.watching import Watch
from gql.executor.control import Control
from gql.planner.auxiliary.recent import Recent
from gql.planner.options import Options
from gql.results.result import Result
from gql.sources.on_server import for_a_try
from gql.sources.server_choice import History, LocalCost, shape_of_text
from gql.statements.prepared import Statement

_MOST_HISTORIES, _LOOKS_KEPT = 256, 5


class ServerTries:
    def __init__(self, database: Database, watch: Watch) -> None:
        self._database, self._watch = database, watch
        self._histories, self._looks = Recent(_MOST_HISTORIES), deque[float](maxlen=_LOOKS_KEPT)
        self._tried: tuple[Control | None, float] = None, 0.0
        """The last statement whose try came to nothing, and the seconds that it had."""

    def note_look(self, seconds: float) -> None:
        self._looks.append(seconds)

    def note_local_run(self, statement: Statement, seconds: float) -> None:
        self._histories.get(shape_of_text(statement.text.text), History).note_local_run(seconds)

    def _seconds_tried(self, control: Control) -> float:
        return self._tried[1] if self._tried[0] is control else 0.0

    def _limit(
        self, shape: str, query: ServerQuery, pending: list[Pending], most: float, control: Control
    ) -> float | None:
        # New relationships of an append-only type are fetched as quickly as the server is asked.
        slow = [each for each in pending if each.state in ("read", "check")]
        read, values = sum(each.seconds for each in slow), sum(each.size for each in pending)
        history = self._histories.get(shape, History)
        cost = LocalCost(median(self._looks), read, values)
        if seconds := history.planning_limit(cost):
            plan = self._database.visiting(partial(attempts.try_to_plan, query, min(seconds, most)))
            history.note_plan(plan.rows if plan else None)
            history.has_misled = bool(read) and self._database.is_flagged(shape)
            if not plan:
                self._tried = control, math.inf
        return history.limit(cost)

    def result(
        self,
        statement: Statement,
        options: Options,
        pending: Callable[[], list[Pending]],
        control: Control,
    ) -> Result | None:
        """None if the server was not asked, or had no answer in time."""
        if not (found := for_a_try(statement, options)):
            return None
        (plain, query), shape = found, shape_of_text(statement.text.text)
        history, look = self._histories.get(shape, History), median(self._looks)
        watched = (self._watch.seconds or math.inf) / 2
        most = min(control.remaining, options.seconds or math.inf, watched)
        waited = control.loading_seconds
        with control.loading():
            seconds = None if self._seconds_tried(control) else history.quick_limit(look)
            seconds = seconds or self._limit(shape, query, pending(), most, control)
        # A statement is tried again only if it then gets much longer.
        if not seconds or most <= 0 or seconds <= 2 * self._seconds_tried(control):
            return None
        started, had_misled = time.perf_counter(), history.has_misled
        rows = self._database.visiting(partial(attempts.try_to_answer, query, min(seconds, most)))
        history.note_try(time.perf_counter() - started, rows is not None, look)
        if history.has_misled != had_misled:
            self._database.flag(shape, history.has_misled)
        if rows is None:
            self._tried = control, seconds
            return None
        control.loading_seconds = waited
        return plain.result(rows, control)
