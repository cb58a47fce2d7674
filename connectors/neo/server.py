"""A read-only line to one database, whose failures come out as plain messages."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import neo4j
from neo4j import exceptions

from gql.connectors.errors import Changed, SourceError, Unreachable
from gql.connectors.watching import Watch, checkpoint

_CONNECT_SECONDS, _MOST_SECONDS = 10, 1e6
_SCHEMES = re.compile(r"(neo4j|bolt)(\+ss?c?)?")


class Refused(Unreachable):
    """The server did not accept the credentials."""


class Undecodable(SourceError):
    """The driver has no Python value for something that the server sent."""


class Server:
    def __init__(
        self,
        address: Any,
        auth: Any,
        user: str | None,
        password: str | Callable[[], str] | None,
        database: str | None,
        watch: Watch,
    ) -> None:
        """`address` may be a driver, which stays open. A callable `password` is asked if needed."""
        self.database = database or os.environ.get("NEO4J_DATABASE") or None
        self._owns_driver, self.watch = isinstance(address, str), watch
        if not self._owns_driver:
            if not isinstance(address, neo4j.Driver):
                raise SourceError(f"gql takes a neo4j.Driver, not a {type(address).__name__}")
            self._driver, self.place, self.user = address, "the Neo4j driver", ""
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
        if isinstance(auth, tuple):
            self.user = auth[0]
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
                connection_timeout=_CONNECT_SECONDS,
                connection_acquisition_timeout=2 * _CONNECT_SECONDS,
            )
        except (ValueError, TypeError, exceptions.DriverError):
            raise SourceError(
                f"{self.place} is not a Neo4j address, such as neo4j://localhost:7687"
            ) from None
        try:
            self.watch.run(self.place, self.version)
        except BaseException:
            self._driver.close()
            raise

    @contextmanager
    def session(self) -> Iterator[Any]:
        checkpoint()
        try:
            with self._driver.session(
                database=self.database,
                default_access_mode=neo4j.READ_ACCESS,
                notifications_min_severity="OFF",
                fetch_size=20_000,
            ) as session:
                yield session
        except (exceptions.Neo4jError, exceptions.DriverError, OSError, ValueError) as error:
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> SourceError:
        code, message = (
            getattr(error, "code", None) or "",
            getattr(error, "message", None) or str(error),
        )
        if "Security" in code and "Forbidden" not in code:
            return Refused(
                f"{self.place} refused the password of {self.user or 'the user'}"
                f" ({code.rpartition('.')[2]}). Set NEO4J_PASSWORD, and --user or NEO4J_USERNAME."
            )
        if isinstance(error, exceptions.BrokenRecordError):
            return Undecodable(
                f"{self.place} sent a value that its driver cannot read: {error.__cause__}"
            )
        if "DatabaseNotFound" in code:
            return Unreachable(f"{self.place} has no database {self.database!r} (--database)")
        if "EntityNotFound" in code:
            return Changed(f"{self.place} was written to during the read")
        if "AccessMode" in code:
            return SourceError(f"{self.place}: the projection would write, and gql only reads")
        if ".Statement." in code:
            return SourceError(f"{self.place}: {message}")
        return Unreachable(
            f"cannot reach {self.place}, or the connection was lost:"
            f" {message.splitlines()[0] if message else code}"
        )

    def limited(self, query: str) -> neo4j.Query:
        """The server ends a query soon after gql has stopped waiting for it."""
        seconds = self.watch.seconds
        return neo4j.Query(query, timeout=min(seconds + 1, _MOST_SECONDS) if seconds else None)

    def rows(self, query: str, **parameters: Any) -> list[Any]:
        with self.session() as session:
            return session.run(self.limited(query), parameters).values()

    def version(self) -> list[str]:
        """A bookmark, which any committed write changes."""
        with self.session() as session:
            session.run("RETURN 1").consume()
            return sorted(session.last_bookmarks().raw_values)

    def close(self) -> None:
        if self._owns_driver:
            self._driver.close()
