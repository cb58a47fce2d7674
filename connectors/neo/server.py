"""A read-only line to one database, whose failures come out as plain messages."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import neo4j
from neo4j import exceptions

from gql.connectors.errors import SourceError, Unreachable
from gql.connectors.neo.causes import FAILURES, Lost, Refused, explained, never_reached
from gql.connectors.watching import Watch, checkpoint

_CONNECT_SECONDS, _MOST_SECONDS = 10, 1e6
_SCHEMES = re.compile(r"(neo4j|bolt)(\+ss?c?)?")
_OLDEST_PROTOCOL, _ELEMENT_IDS_FROM, _FILTERS_FROM = (4, 4), (5, 0), (5, 2)


class Server:
    def __init__(
        self,
        address: Any,
        auth: Any,
        user: str | None,
        password: str | Callable[[], str] | None,
        database: str | None,
        watch: Watch,
        impersonated_user: str | None = None,
    ) -> None:
        """`address` may be a driver, which stays open. A callable `password` is asked if needed."""
        self.database = database or os.environ.get("NEO4J_DATABASE") or None
        self._owns_driver, self.watch = isinstance(address, str), watch
        self._impersonated_user = impersonated_user
        self._protocol: tuple[int, ...] = ()
        if not self._owns_driver:
            if not isinstance(address, neo4j.Driver):
                raise SourceError(f"gql takes a neo4j.Driver, not a {type(address).__name__}")
            self._driver, self.place, self.user = address, "the Neo4j driver", ""
            self.watch.run(self.place, self._greet)
            return
        scheme, _, rest = address.partition("://")
        credentials, _, host = rest.rpartition("@")
        self.place = f"{scheme.lower()}://{host}"
        if not _SCHEMES.fullmatch(scheme.lower()):
            raise SourceError(
                f"{scheme}:// is not an address that gql opens. Use neo4j:// or bolt://, or a file."
            )
        named, _, secret = map(unquote, credentials.partition(":"))
        self.user = user or named or os.environ.get("NEO4J_USERNAME") or "neo4j"
        known = (
            password if isinstance(password, str) else secret or os.environ.get("NEO4J_PASSWORD")
        )
        if auth:
            # Only messages use this name. A token or an auth manager has none.
            self.user = auth[0] if isinstance(auth, tuple) else getattr(auth, "principal", "") or ""
        try:
            self._connect(auth or (known and (self.user, known)) or None)
        except Refused:
            if auth or known or not callable(password):
                raise
            self._connect((self.user, password()))

    def _connect(self, auth: Any) -> None:
        try:
            self._driver = neo4j.GraphDatabase.driver(
                self.place,
                auth=auth,
                telemetry_disabled=True,
                user_agent="gql",
                connection_timeout=_CONNECT_SECONDS,
                connection_acquisition_timeout=2 * _CONNECT_SECONDS,
            )
        except (ValueError, TypeError, exceptions.DriverError):
            raise SourceError(
                f"{self.place} is not a Neo4j address, such as neo4j://localhost:7687"
            ) from None
        try:
            self.watch.run(self.place, self._greet)
        except BaseException:
            self._driver.close()
            raise

    def _greet(self) -> None:
        try:
            with self.session() as session:
                summary = session.run(self.query("RETURN 1", "")).consume()
        except Lost as lost:
            raise never_reached(self.place, lost) from None
        self._protocol = tuple(summary.server.protocol_version)
        if self._protocol < _OLDEST_PROTOCOL:
            raise Unreachable(f"{self.place} is {summary.server.agent}; gql needs 4.4 or later")

    @property
    def has_element_ids(self) -> bool:
        return self._protocol >= _ELEMENT_IDS_FROM

    @property
    def has_spare_connections(self) -> bool:
        """A user's driver may allow so few that one held open would starve the others."""
        pool = getattr(getattr(self._driver, "_pool", None), "pool_config", None)
        return getattr(pool, "max_connection_pool_size", -1) not in (0, 1)

    @property
    def is_routed(self) -> bool:
        """Whether each session may go to another member of a cluster."""
        return isinstance(self._driver, neo4j.Neo4jDriver)

    @contextmanager
    def session(
        self, bookmarks: Sequence[str] = (), database: str | None = None, on_leader: bool = False
    ) -> Iterator[Any]:
        """With bookmarks, any member of a cluster shows at least their writes."""
        checkpoint()
        quiet: dict[str, Any] = {"notifications_min_severity": "OFF"}
        try:
            with self._driver.session(
                database=database or self.database,
                impersonated_user=self._impersonated_user,
                default_access_mode=neo4j.WRITE_ACCESS if on_leader else neo4j.READ_ACCESS,
                bookmarks=neo4j.Bookmarks.from_raw_values(bookmarks),
                fetch_size=20_000,
                **quiet if self._protocol >= _FILTERS_FROM else {},
            ) as session:
                yield session
        except FAILURES as error:
            raise explained(error, self.place, self.user, self.database) from None

    def query(self, text: str, tag: str, seconds: float | None = None) -> neo4j.Query:
        """Under gql's name. The server ends it soon after gql has stopped waiting for it."""
        limit = seconds or self.watch.seconds
        timeout = min(limit + 1, _MOST_SECONDS) if limit else None
        return neo4j.Query(text, {"app": "gql", "visit": tag}, timeout)

    def close(self) -> None:
        if self._owns_driver:
            self._driver.close()
