"""A statement's one clock, and how the statement is watched and ended from outside."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import chain, islice
from threading import RLock, Thread, local
from typing import TypeVar

import numpy as np

from gql.executor.estimates import Estimate
from gql.executor.structs import Bytes

Item = TypeVar("Item")
POLL_SECONDS = 0.02
AWAITED = "gql-awaited"
"""The name of a thread that a statement may leave behind."""
# However short its limit, a statement may take this long to find something to say.
_LEAST_SECONDS = 1.0
_FINISHING_SECONDS = 0.12
_this_thread = local()


class Stopped(Exception):
    """The deadline passed or the query was cancelled while a job ran."""


class ClusterError(Exception):
    """A cluster cannot be reached or cannot do the work."""


@dataclass(frozen=True)
class Progress:
    """How far a query is, from 0 to 1, and its estimate so far if it is sampling."""

    fraction: float
    estimate: Estimate | None = None
    relationships_read: int | None = None
    """While a database is being read."""


def result_if_ready(future: Future[Item]) -> Item:
    """The future's result, or `TimeoutError` if that takes longer than one poll."""
    try:
        return future.result(POLL_SECONDS)
    except RuntimeError as error:
        # Ctrl-C can strike just after the wait has let go of its lock, which then fails to release.
        if isinstance(error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


def mark_as_worker() -> None:
    _this_thread.is_worker = True


def is_on_a_worker() -> bool:
    """Whether this thread is one of a pool's. It then gives up its job when `halt` is set."""
    return getattr(_this_thread, "is_worker", False)


def unwatched(_: Progress) -> None:
    """Stands for the lack of a progress callback."""


@dataclass(eq=False)
class Control:
    """Moments are seconds on the statement's clock, which stands still while the graph loads."""

    on_progress: Callable[[Progress], None] = unwatched
    deadline: float = math.inf
    last_chance: float = math.inf
    """The deadline for work without which there would be no answer."""
    loading_seconds: float = 0.0
    yields_after: float = math.inf
    """The moment from which its threads give way to those of other statements."""
    is_crowded: Callable[[], bool] = lambda: False
    """Whether other statements are about, so that after that moment it leaves them a core."""
    cancelled: bool = False
    interrupted: bool = False
    """Whether it was Ctrl-C that cancelled it."""
    halt: Bytes = field(default_factory=lambda: np.zeros(1, np.uint8))
    """Kernels poll this flag."""
    _started: float = field(default_factory=time.perf_counter)
    _next_poll: float = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started - self.loading_seconds

    @property
    def remaining(self) -> float:
        return self.deadline - self.elapsed

    @property
    def over(self) -> bool:
        return self.cancelled or self.remaining <= 0

    @property
    def is_watched(self) -> bool:
        return self.on_progress is not unwatched

    def note_stop(self, cause: BaseException) -> None:
        """Remember whether it was Ctrl-C that ended work whose result so far is kept."""
        self.interrupted |= isinstance(cause, KeyboardInterrupt)

    def check(self) -> None:
        if self.over or (self.halt[0] and is_on_a_worker()):
            raise Stopped

    def obey_cancel(self) -> None:
        if self.cancelled:
            raise Stopped

    @contextmanager
    def holding(self, lock: "RLock") -> Iterator[None]:
        """Wait for a lock, off the clock, unless the statement is cancelled meanwhile."""
        with self.loading():
            while not lock.acquire(timeout=POLL_SECONDS):
                self.obey_cancel()
        try:
            yield
        finally:
            lock.release()

    def limit(self, seconds: float | None) -> None:
        self.deadline = min(self.deadline, seconds or math.inf)
        self.last_chance = max(self.deadline, _LEAST_SECONDS)

    @contextmanager
    def loading(self) -> Iterator[None]:
        started, before = time.perf_counter(), self.loading_seconds
        try:
            yield
        finally:
            self.loading_seconds = before + time.perf_counter() - started

    @contextmanager
    def until(self, deadline: float, last_chance: float | None = None) -> Iterator[None]:
        kept = self.deadline, self.last_chance
        self.deadline, self.last_chance = deadline, last_chance or self.last_chance
        try:
            yield
        finally:
            self.deadline, self.last_chance = kept

    def grace(self, extra: float = 0.0) -> AbstractContextManager[None]:
        return self.until(self.last_chance + extra)

    def grace_if(self, is_approximate: bool) -> AbstractContextManager[None]:
        """An estimate may prepare past a short limit, so that it has some interval to give."""
        return self.grace() if is_approximate else nullcontext()

    def finish(self) -> None:
        """Leave time to make the rows of an answer that is known. An earlier cancel asked for them."""
        self.cancelled, self.deadline = False, self.last_chance + _FINISHING_SECONDS

    @contextmanager
    def finishing(self) -> Iterator[None]:
        """Like `finish`, for a step after which the statement's work goes on."""
        cancelled = self.cancelled
        try:
            with self.until(self.deadline):
                self.finish()
                yield
        finally:
            self.cancelled |= cancelled

    def paced(self, items: Iterable[Item], run_length: int = 4096) -> Iterator[Item]:
        """The items, with a look at the clock between long runs of them."""

        def runs(rest: Iterator[Item]) -> Iterator[list[Item]]:
            while run := list(islice(rest, run_length)):
                yield run
                if len(run) == run_length:
                    self.check()

        return chain.from_iterable(runs(iter(items)))

    def polled(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with a look at the clock before each, for those that may take any time.

        Like `paced`, it does not stop brief work. Nested loops count as one.
        """
        if (now := time.perf_counter()) > self._next_poll + POLL_SECONDS:
            self._next_poll = now + POLL_SECONDS
        for item in items:
            if (now := time.perf_counter()) > self._next_poll:
                self._next_poll = now + POLL_SECONDS
                self.check()
            yield item

    def awaited(self, compute: Callable[[], Item]) -> Item:
        """Runs a long call that changes nothing, and leaves it behind if the time runs out."""
        future = Future[Item]()

        def run() -> None:
            try:
                future.set_result(compute())
            except BaseException as error:
                future.set_exception(error)

        Thread(target=run, name=AWAITED).start()
        while True:
            try:
                return result_if_ready(future)
            except TimeoutError:
                self.check()

    @contextmanager
    def reporting(self, on_progress: Callable[[Progress], None]) -> Iterator[None]:
        kept, self.on_progress = self.on_progress, on_progress
        try:
            yield
        finally:
            self.on_progress = kept

    @contextmanager
    def step(self, done: int, total: int) -> Iterator[None]:
        """Report what happens within as the next of `total` equal steps, which never goes back."""
        report, furthest = self.on_progress, 0.0

        def scaled(progress: Progress) -> None:
            nonlocal furthest
            furthest = max(furthest, progress.fraction)
            report(Progress((done + furthest) / total))

        with self.reporting(scaled):
            yield
            scaled(Progress(1.0))

    def cancel(self) -> None:
        self.cancelled = True
        self.halt[0] = 1
