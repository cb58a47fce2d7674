"""The queries of one piece of work, which share a tag and so can be ended together."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

from gql.connectors.errors import SourceError, Unreachable
from gql.connectors.neo.causes import FAILURES, Passing
from gql.connectors.neo.server import Server

Done = TypeVar("Done")
SESSIONS = 3
# Half a minute in all, which is time for a cluster to elect a leader.
_PAUSES = (0.0, 0.1, 0.5, 1.0, 2.0, 2.4, *[3.0] * 8)
_ENDING_SECONDS, _ENDING_TURNS, _ENDING_PAUSE = 2.0, 24, 0.02
_OWN_TRANSACTIONS = (
    "SHOW TRANSACTIONS YIELD transactionId, metaData, status WHERE metaData.visit = $tag"
    " AND NOT status STARTS WITH 'Terminated' RETURN transactionId"
)


class Marked(NamedTuple):
    rows: list[Any]
    bookmarks: list[str]
    """The database's of now, which any committed write changes."""
    member: str
    """The address of the server that answered."""


class Visit:
    def __init__(self, server: Server) -> None:
        self.server, self.bookmarks = server, list[str]()
        self.tag, self._ended = os.urandom(8).hex(), threading.Event()
        self._sessions: set[Any] = set()

    @contextmanager
    def _session(
        self, bookmarks: Sequence[str], database: str | None = None, on_leader: bool = False
    ) -> Iterator[Any]:
        with self.server.session(bookmarks, database, on_leader) as session:
            self._sessions.add(session)
            try:
                if self._ended.is_set():
                    raise Unreachable("the read was given up")
                yield session
            finally:
                self._sessions.discard(session)

    @contextmanager
    def result(
        self, query: str, parameters: Any = None, seconds: float | None = None
    ) -> Iterator[Any]:
        with self._session(self.bookmarks) as session:
            yield session.run(self.server.query(query, self.tag, seconds), parameters)

    @contextmanager
    def transaction(self, seconds: float | None = None) -> Iterator[Any]:
        """One that only reads, stays on one member, and is never committed."""
        options = self.server.query("", self.tag, seconds)
        with (
            self._session(self.bookmarks) as session,
            closing(session.begin_transaction(options.metadata, options.timeout)) as opened,
        ):
            yield opened

    def retried(self, ask: Callable[[], Done]) -> Done:
        for pause in _PAUSES:
            try:
                return ask()
            except Passing:
                self._ended.wait(pause)
        return ask()

    def rows(self, query: str, **parameters: Any) -> list[Any]:
        def ask() -> list[Any]:
            with self.result(query, parameters) as result:
                return result.values()

        return self.retried(ask)

    def marked_rows(self, query: str, database: str | None = None) -> Marked:
        """A cluster's leader is asked if there is one, since a follower may lag behind."""

        def ask(on_leader: bool) -> Marked:
            with self._session((), database, on_leader) as session:
                result = session.run(self.server.query(query, self.tag))
                rows, member = result.values(), str(result.consume().server.address)
                return Marked(rows, sorted(session.last_bookmarks().raw_values), member)

        if self.server.is_routed:
            with suppress(Passing):
                return ask(on_leader=True)
        return self.retried(partial(ask, on_leader=False))

    def follow_the_leader(self) -> None:
        """Have the queries that follow see all that has been committed, on whichever member."""
        if self.server.is_routed:
            self.bookmarks = self.marked_rows("RETURN 1").bookmarks

    def in_parallel(self, tasks: Iterable[Callable[[], Done]]) -> Iterator[tuple[int, Done]]:
        """Each task's place and its result, as they finish."""
        pool = ThreadPoolExecutor(SESSIONS)
        try:
            places = {pool.submit(task): place for place, task in enumerate(tasks)}
            for future in as_completed(places):
                yield places.pop(future), future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def in_background(self, task: Callable[[], Done]) -> Future[Done]:
        pool = ThreadPoolExecutor(1)
        try:
            return pool.submit(task)
        finally:
            pool.shutdown(wait=False)

    @contextmanager
    def holding_ids(self) -> Iterator[Callable[[], bool]]:
        """Neo4j reuses no id that is freed during an open transaction. Gives a test that it lives."""
        if not self.server.has_spare_connections:
            yield lambda: False
            return
        holding = ExitStack()

        def lives() -> bool:
            with suppress(*FAILURES):
                return bool(transaction.run("RETURN 1").single())
            return False

        transaction = self.retried(lambda: holding.enter_context(self.transaction()))
        try:
            yield lives
        finally:
            with suppress(SourceError):
                holding.close()

    def _terminate(self) -> None:
        """A query that was just being sent shows a moment later, so this looks more than once.

        A member of a cluster shows only its own transactions. The driver picks the least used one,
        so keeping each look open leads it to all of them in turn.
        """
        other = Visit(self.server)
        with suppress(SourceError), ExitStack() as kept_open:
            for _ in range(_ENDING_TURNS):
                if not self._sessions:
                    return
                with suppress(SourceError), ExitStack() as look:
                    transaction = look.enter_context(other.transaction())
                    if own := transaction.run(_OWN_TRANSACTIONS, tag=self.tag).value():
                        transaction.run("TERMINATE TRANSACTIONS $ids", ids=own).consume()
                    if self.server.is_routed:
                        kept_open.push(look.pop_all())
                time.sleep(_ENDING_PAUSE)

    def end_in_background(self) -> threading.Thread:
        """Stop its queries on the server."""
        self._ended.set()
        ending = threading.Thread(target=self._terminate, daemon=True)
        ending.start()
        return ending


def visiting(server: Server, work: Callable[[Visit], Done]) -> Done:
    """If the work fails or is given up, none of its queries goes on."""
    visit = Visit(server)
    try:
        return server.watch.run(server.place, partial(work, visit))
    except BaseException:
        visit.end_in_background().join(_ENDING_SECONDS)
        raise
