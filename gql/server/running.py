"""One of gql's own statements, from its RUN to its last PULL. Its work is done on other threads."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gql.connectors.limits import memory_limit
from gql.connectors.memory import resident_bytes
from gql.executor.control import Control
from gql.results.result import Result
from gql.server.records import Page, pages_of
from gql.server.statuses import OUT_OF_MEMORY, TIMED_OUT, Failure
from gql.server.values import Encoding

Done = TypeVar("Done")
_SHARE_OF_MEMORY, _SECONDS_BETWEEN_CHECKS, _LONG_SECONDS = 0.8, 0.1, 1.0


class Workload:
    """The statements of all clients, and the threads that they run on."""

    def __init__(self, most_threads: int) -> None:
        self.threads = ThreadPoolExecutor(most_threads, "gql-statement")
        self.open: set[RunningStatement] = set()
        """Those that may hold memory, because they run or have rows left."""
        self.last_end = -math.inf
        """When a statement last ended, be it gql's or Neo4j's."""

    def is_busy(self) -> bool:
        return time.monotonic() - self.last_end < _LONG_SECONDS

    async def watch_memory(self, free_what_is_idle: Callable[[], bool]) -> None:
        """While the process holds too much, idle copies go, and then the oldest statement."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_CHECKS)
            if resident_bytes() <= _SHARE_OF_MEMORY * memory_limit() or free_what_is_idle():
                continue
            if self.open:
                oldest = min(self.open, key=lambda each: (not each.is_working, each.started))
                reason = (
                    "gql's memory ran short (GQL_MEMORY_LIMIT), and this statement was the oldest."
                )
                oldest.stop(Failure(OUT_OF_MEMORY, reason))


class RunningStatement:
    def __init__(self, workload: Workload, text: str, deadline: float) -> None:
        """`deadline` is a moment on the monotonic clock."""
        self.text, self.started = text, time.monotonic()
        self.columns, self.warnings, self.rows_sent = tuple[str, ...](), list[str](), 0
        self._workload, self._deadline, self._control = (
            workload,
            deadline,
            Control(yields_after=_LONG_SECONDS, is_crowded=workload.is_busy),
        )
        self._stopped: Failure | None = None
        self._pages: Iterator[Page] = iter(())
        self._page: Page | None = None
        self.is_working = False
        workload.open.add(self)

    def stop(self, reason: Failure) -> None:
        self._stopped = self._stopped or reason
        self._control.cancel()
        if not self.is_working:
            self._let_go()

    def _let_go(self) -> None:
        self._pages, self._page = _NO_MORE, None
        self._workload.open.discard(self)

    def _time_out(self) -> None:
        self.stop(Failure(TIMED_OUT, "the transaction has passed the timeout that its client set."))

    async def _work(self, step: Callable[[], Done]) -> Done:
        loop, left = asyncio.get_running_loop(), self._deadline - time.monotonic()
        timer = loop.call_later(left, self._time_out) if left < math.inf else None
        if left <= 0:
            self._time_out()
        self.is_working = True
        try:
            done = await loop.run_in_executor(self._workload.threads, step)
        except Exception as error:
            raise self._stopped or Failure.of(error) from None
        finally:
            self.is_working = False
            if timer:
                timer.cancel()
        # A cancelled estimate has an interval, but a client expects an error.
        if self._stopped:
            self._let_go()
            raise self._stopped
        return done

    async def start(self, run: Callable[[Control], Result], encoding: Encoding) -> None:
        def first_step() -> None:
            result = run(self._control)
            self.columns, self.warnings = result.columns, result.warnings
            self._pages = pages_of(result, encoding)
            self._page = next(self._pages, None)
            if (
                result.chunks.is_complete
                and self._page
                and self._page.size == result.chunks.row_count
            ):
                self._pages = _NO_MORE

        await self._work(first_step)

    async def has_more(self) -> bool:
        if self._stopped:
            raise self._stopped
        if self._page and not self._page.size:
            is_last = self._pages is _NO_MORE
            self._page = None if is_last else await self._work(lambda: next(self._pages, None))
        return self._page is not None

    def take(self, most: int) -> tuple[bytes, int]:
        """Some RECORD messages and their number, once `has_more` has said so."""
        assert self._page
        count = min(most, self._page.size)
        data, self._page = self._page.split(count)
        self.rows_sent += count
        return data, count


_NO_MORE: Iterator[Page] = iter(())
"""Stands for the pages after the only one, so that no thread need look for them."""
