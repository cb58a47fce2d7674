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

    def note_look(self, seconds: float) -> None:
        self._looks.append(seconds)

    def history_of(self, statement: Statement) -> History:
        return self._histories.get(hash(shape_of_text(statement.text.text)), History)

    def _limit(
        self, history: History, query: ServerQuery, pending: list[Pending], most: float
    ) -> float | None:
        # New relationships of an append-only type are fetched as quickly as the server is asked.
        slow = [each for each in pending if each.state in ("read", "check")]
        read, values = sum(each.seconds for each in slow), sum(each.size for each in pending)
        cost = LocalCost(median(self._looks), read, values)
        if seconds := history.planning_limit(cost):
            plan = self._database.visiting(partial(attempts.try_to_plan, query, min(seconds, most)))
            history.note_plan(plan and plan.rows, cost)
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
        (plain, query), history, look = found, self.history_of(statement), median(self._looks)
        most = min(
            control.remaining, options.seconds or math.inf, (self._watch.seconds or math.inf) / 2
        )
        waited = control.loading_seconds
        with control.loading():
            seconds = history.quick_limit(look) or self._limit(history, query, pending(), most)
        if not seconds or most <= 0:
            return None
        started = time.perf_counter()
        rows = self._database.visiting(partial(attempts.try_to_answer, query, min(seconds, most)))
        history.note_try(time.perf_counter() - started if rows else seconds, rows is not None, look)
        if rows is None:
            return None
        control.loading_seconds = waited
        return plain.result(rows, control)
