"""A client's connection in front of Neo4j. gql runs its own statements, and passes on all else."""

import asyncio
import re
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from gql.language.outline import is_gqls_own
from gql.language.source import without_quoted
from gql.server import statuses
from gql.server.conversation import Conversation, Surroundings, TransactionSettings
from gql.server.copies import Copies, Rights
from gql.server.lines import Line
from gql.server.messages import IGNORED, BoltVersion, Tag, chunked, entry, message, success, text_of
from gql.server.statuses import Failure
from gql.server.upstream import Neo4jAddress, Summary, Upstream

_TOKEN_KEYS = ("scheme", "principal", "credentials", "realm", "parameters")
_ENDINGS = (Tag.RESET, Tag.COMMIT, Tag.ROLLBACK)
_MAY_WRITE = re.compile(r"(?i)\b(CREATE|MERGE|INSERT|SET|DELETE|REMOVE|CALL)\b")
_HAS_WRITTEN = (
    "this transaction has written, and gql counts only what is committed. Commit first, or run the"
    " statement in a transaction of its own."
)


@dataclass(eq=False)
class _Passed:
    """A statement that Neo4j runs."""

    text: str
    started: float
    is_in_a_transaction: bool
    query: int | None = None


class ProxyConversation(Conversation):
    def __init__(
        self,
        line: Line,
        version: BoltVersion,
        surroundings: Surroundings,
        server: Line,
        address: Neo4jAddress,
        copies: Copies,
    ) -> None:
        super().__init__(line, version, surroundings)
        self.upstream, self._address, self._copies = Upstream(server, line), address, copies
        self._token: dict[str, Any] = {}
        self._passed: list[_Passed] = []
        """Those whose results are still open."""
        self._last_passed: list[_Passed] = []
        self._has_written = self._server_has_failed = False
        self._changed, self._refusal = asyncio.Event(), ""

    def reply(self, data: bytes) -> None:
        self.upstream.reply(data)

    def interrupt(self) -> None:
        super().interrupt()
        self._changed.set()

    async def hold(self, login_deadline: float, *others: Any) -> None:
        try:
            await super().hold(login_deadline, self.upstream.relay(), *others)
        finally:
            self._note_passed("disconnected", list(self._passed))

    @property
    def is_idle(self) -> bool:
        return super().is_idle and self.upstream.is_settled and not self._passed

    async def _accepted(self, request: bytes) -> dict[str, Any]:
        """What Neo4j says to a step of logging in. A refusal ends the connection."""
        summary = await self.upstream.ask(request)
        if summary.tag != Tag.SUCCESS:
            self.line.send(summary.data)
            self.surroundings.log.note(f"{self.client} was refused by Neo4j: {summary.code}")
            raise EOFError
        return summary.metadata

    async def greet(self, hello: dict[str, Any]) -> None:
        if self._address.is_routed or hello.get("routing") is not None:
            # With this, a member of a cluster hands writes to its leader.
            context = entry(hello, "routing", dict, {})
            hello = hello | {"routing": context | {"address": str(self._address)}}
        metadata = await self._accepted(message(Tag.HELLO, hello))
        # gql sends nothing while it counts, so the client must not take silence for a fault.
        metadata.get("hints", {}).pop("connection.recv_timeout_seconds", None)
        if "utc" in metadata.get("patch_bolt", ()):
            self.encoding = self.encoding._replace(counts_in_utc=True)
        if not self.version.has_logon:
            self._token = {key: hello[key] for key in _TOKEN_KEYS if key in hello}
            self.admit(self._token)
        self.reply(success(**metadata))

    async def log_on(self, token: dict[str, Any]) -> None:
        metadata = await self._accepted(message(Tag.LOGON, token))
        metadata.pop("advertised_address", None)
        self._token = token
        self.admit(token)
        self.reply(success(**metadata))

    def _note_passed(self, outcome: str, statements: list[_Passed]) -> None:
        for each in statements:
            if each in self._passed:
                self._passed.remove(each)
                self.note("neo4j", outcome, each.started, each.text)

    def _on_summary(self, tag: Tag, concerned: list[_Passed], summary: Summary) -> None:
        """`concerned` are the statements that the request started, read from or ended."""
        self._changed.set()
        if summary.tag != Tag.SUCCESS:
            self._server_has_failed = True
            self._note_passed(summary.code if summary.tag == Tag.FAILURE else "ignored", concerned)
        elif tag in _ENDINGS:
            self._server_has_failed = self._has_written = False
            self._note_passed(statuses.TERMINATED if tag == Tag.RESET else "ok", concerned)
        elif tag == Tag.RUN:
            concerned[0].query = summary.metadata.get("qid")
        elif concerned and not (metadata := summary.metadata).get("has_more"):
            writes = "w" in metadata.get("type", "") or bool(metadata.get("stats"))
            self._has_written |= (
                concerned[0].is_in_a_transaction and writes and "plan" not in metadata
            )
            self._note_passed("ok", concerned)

    async def _pass_on(self, tag: Tag, request: bytes, concerned: list[_Passed]) -> None:
        await self.upstream.pass_on(chunked(request), partial(self._on_summary, tag, concerned))

    async def _has_its_turn(self) -> bool:
        """Waits for Neo4j's earlier answers. If one was a failure, the request is ignored."""
        while not self.upstream.is_settled and not self.is_interrupted:
            self._changed.clear()
            await self._changed.wait()
        if self._server_has_failed or self.is_interrupted:
            self.reply(IGNORED)
            return False
        return True

    async def _answered(self, *requests: bytes) -> dict[str, Any] | None:
        """The last summary of some requests of gql's own. A failure is passed on to the client."""
        summaries = await asyncio.gather(*map(self.upstream.ask, requests))
        if failed := next((each for each in summaries if each.tag != Tag.SUCCESS), None):
            self._server_has_failed, self._refusal = True, failed.code
            self.reply(failed.data)
            return None
        return summaries[-1].metadata

    async def _run_own(self, request: bytes) -> None:
        started = time.monotonic()
        if not await self._has_its_turn():
            return
        try:
            text, parameters, settings = await self.read_run(request)
            unread = (without_quoted(each.text) for each in self._passed)
            if self.transaction and (self._has_written or any(map(_MAY_WRITE.search, unread))):
                raise Failure(statuses.UNSUPPORTED, _HAS_WRITTEN)
        except Failure as failure:
            self.note("gql", failure.code, started, text_of(request))
            raise
        # Neo4j judges the user and the database anew for each statement, and waits for its bookmarks.
        extra = {} if self.transaction else settings.given
        probe = message(Tag.RUN, "RETURN 1", {}, extra), message(Tag.PULL, {"n": -1})
        if (accepted := await self._answered(*probe)) is None:
            self.note("gql", self._refusal, started, text)
            return
        rights = Rights(self._token, accepted["db"], entry(settings.given, "imp_user", str) or None)
        summary: dict[str, Any] = {
            key: accepted[key] for key in ("db", "bookmark") if key in accepted
        }
        await self.run(text, parameters, settings, partial(self._copies.result_of, rights), summary)

    async def _pull(self, tag: Tag, request: bytes) -> None:
        (pull,) = self.fields(request)
        if query := self.own_query(pull):
            if await self._has_its_turn():
                await self.pull(tag, query, pull)
            return
        named = [
            each
            for each in self._passed
            if each.query is not None and each.query == pull.get("qid")
        ]
        await self._pass_on(tag, request, named or self._last_passed)

    async def _route(self, request: bytes) -> None:
        context, bookmarks, extra = self.fields(request)
        asked = message(Tag.ROUTE, context | {"address": str(self._address)}, bookmarks, extra)
        if await self._has_its_turn() and (found := await self._answered(asked)):
            self.reply(self.routing_table(context, found["rt"].get("db")))

    async def handle(self, tag: Tag, request: bytes) -> None:
        if tag == Tag.RUN and is_gqls_own(text := text_of(request)):
            await self._run_own(request)
        elif tag == Tag.RUN:
            self._last_passed = [_Passed(text, time.monotonic(), self.transaction is not None)]
            self._passed, self.last_query = self._passed + self._last_passed, None
            await self._pass_on(tag, request, self._last_passed)
        elif tag in (Tag.PULL, Tag.DISCARD):
            await self._pull(tag, request)
        elif tag == Tag.ROUTE:
            await self._route(request)
        else:
            if tag == Tag.BEGIN:
                self.transaction = TransactionSettings.of(*self.fields(request))
            elif tag in (Tag.COMMIT, Tag.ROLLBACK):
                self.end_transaction()
            elif tag == Tag.LOGOFF:
                self._token = {}
                self.log_off()
            await self._pass_on(tag, request, list(self._passed) if tag in _ENDINGS else [])
