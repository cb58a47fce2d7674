"""A client's connection to a graph from files, which looks like a read-only Neo4j with one database."""

import hmac
import time
from collections.abc import Mapping
from functools import partial
from itertools import count
from typing import Any

from gql.executor.control import Control
from gql.handle import Handle
from gql.language.source import Source
from gql.results.result import Result
from gql.server import statuses
from gql.server.browser import with_own_ids
from gql.server.conversation import Conversation, Surroundings, TransactionSettings
from gql.server.limits import ProtocolError
from gql.server.lines import Line
from gql.server.messages import BoltVersion, Tag, entry, success, text_of
from gql.server.procedures import DATABASES, RELEASE, Introspection
from gql.server.statuses import Failure

# Nothing is ever written, so one bookmark does for all.
_BOOKMARK = "gql:read-only"
_connection_numbers = count()


class FileConversation(Conversation):
    def __init__(
        self,
        line: Line,
        version: BoltVersion,
        surroundings: Surroundings,
        graph: Handle,
        password: str | None,
    ) -> None:
        super().__init__(line, version, surroundings)
        self._graph, self._password = graph, password

    def _check(self, token: dict[str, Any]) -> None:
        """Any name will do."""
        if self._password is not None:
            given = entry(token, "credentials", str, "")
            if not hmac.compare_digest(given.encode(), self._password.encode(errors="replace")):
                raise Failure(
                    statuses.UNAUTHORIZED, "the password is not that of GQL_SERVE_PASSWORD."
                )
        self.admit(token)

    async def greet(self, hello: dict[str, Any]) -> None:
        if not self.version.has_logon:
            self._check(hello)
        more: dict[str, Any] = (
            {"protocol_version": "{}.{}".format(*self.version)} if self.version >= (5, 7) else {}
        )
        if self.version.major < 5 and "utc" in entry(hello, "patch_bolt", list, []):
            self.encoding, more = (
                self.encoding._replace(counts_in_utc=True),
                {"patch_bolt": ["utc"]},
            )
        # Drivers refuse a server of any other name.
        name = f"bolt-{next(_connection_numbers)}"
        self.reply(success(server=f"Neo4j/{RELEASE}", connection_id=name, hints={}, **more))

    async def log_on(self, token: dict[str, Any]) -> None:
        self._check(token)
        self.reply(success())

    @staticmethod
    def _database(given: dict[str, Any]) -> str:
        if entry(given, "imp_user", str):
            raise Failure(statuses.FORBIDDEN, "a graph from files has no users to impersonate.")
        if (name := (entry(given, "db", str) or DATABASES[0]).lower()) not in DATABASES:
            raise Failure(
                statuses.NO_DATABASE, f"there is no database {name!r:.80}, only {DATABASES[0]}."
            )
        return name

    def _result(
        self, address: str, text: str, parameters: Mapping[str, Any], control: Control
    ) -> Result:
        text, parameters = with_own_ids(self._graph, text, parameters)
        introspection = Introspection(self._graph, self.user, address, self._password is not None)
        text, tables = introspection.rewritten(text)
        return self._graph.native_result_of(Source(text), {**parameters, **tables}, control)

    async def _run(self, request: bytes) -> None:
        started = time.monotonic()
        try:
            text, parameters, settings = await self.read_run(request)
            summary = {"db": self._database(settings.given)}
        except Failure as failure:
            self.note("gql", failure.code, started, text_of(request))
            raise
        summary |= {} if self.transaction else {"bookmark": _BOOKMARK}
        await self.run(
            text,
            parameters,
            settings,
            partial(self._result, self.line.address("sockname")),
            summary,
        )

    async def handle(self, tag: Tag, request: bytes) -> None:
        if tag == Tag.RUN:
            await self._run(request)
            return
        fields = self.fields(request)
        if tag in (Tag.PULL, Tag.DISCARD) and (query := self.own_query(fields[0])):
            await self.pull(tag, query, fields[0])
        elif tag == Tag.BEGIN and not self.transaction:
            database, self.transaction = (
                self._database(fields[0]),
                TransactionSettings.of(fields[0]),
            )
            self.reply(success(db=database) if self.version >= (5, 8) else success())
        elif tag in (Tag.COMMIT, Tag.ROLLBACK) and self.transaction:
            self.end_transaction()
            self.reply(success(bookmark=_BOOKMARK) if tag == Tag.COMMIT else success())
        elif tag == Tag.ROUTE:
            self.reply(self.routing_table(fields[0], self._database(fields[2])))
        elif tag == Tag.LOGOFF and self.version.has_logon and not self.transaction:
            self.log_off()
            self.reply(success())
        elif tag in (Tag.RESET, Tag.TELEMETRY):
            self.reply(success())
        else:
            raise ProtocolError(f"{tag.name} is out of place")
