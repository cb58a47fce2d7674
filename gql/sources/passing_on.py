"""Passes a reading statement that gql cannot run on to the server, and lays its rows out as gql's."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gql.binder.statements import ResultLayout, RowStyle, layout_of
from gql.connectors.errors import SourceError
from gql.connectors.neo import attempts
from gql.connectors.neo.attempts import ServerPlan, ServerQuery
from gql.connectors.neo.causes import Rejected, WouldWrite
from gql.connectors.neo.database import Database
from gql.connectors.neo.visits import Visit
from gql.errors import Error, NotSupportedError, OperationalError
from gql.executor.control import Control
from gql.language.diagnosis import is_a_refused_write
from gql.language.outline import TextOutline, outline_of, with_only_projections
from gql.language.parser import is_within_limits, parse
from gql.language.source import Source, without_quoted
from gql.results.result import PLAN_COLUMNS, Result
from gql.sources.on_server import SCHEME, PlainCypher, sendable_parameter

_TERMINATES = re.compile(r"(?i)\bTERMINATE\s+TRANSACTIONS?\b")
# The server puts commands that show and commands that change things in one class.
_ONLY_SHOWS = re.compile(r"(?i)\s*(USE\s+\S+\s+)?(SHOW|CALL|OPTIONAL|WITH|UNWIND|MATCH)\b")
_EXACT = "APPROX has no effect here: gql cannot run this statement, so Neo4j has."


@dataclass
class RefusedStatement:
    """A statement, and gql's reason not to run it."""

    source: Source
    parameters: Mapping[str, Any]
    style: RowStyle
    refusal: Error

    def _as_cypher(self, outline: TextOutline) -> PlainCypher:
        """Its columns follow from its text, or else from its WITHs and its RETURN alone."""
        text = self.source.text
        for each in (text, with_only_projections(text, outline)):
            with suppress(Error):
                tree: Any = parse(Source(each))
                tree = tree.children[1] if tree.data == "explain" else tree
                layout = layout_of(tree, Source(each), self.parameters, self.style)
                return PlainCypher.of(self.source, tree, layout)
        body = f"{outline.preamble} {text[outline.start : outline.end]}".strip()
        layout = ResultLayout(is_plain=True, is_whole=True, is_approximate=outline.is_approximate)
        return PlainCypher(body, None, layout._replace(is_native=self.style.is_native))

    def _only_reads(self, query: ServerQuery, outline: TextOutline, database: Database) -> bool:
        """Raises the refusal again if the server does not take the statement either."""
        is_valid = isinstance(self.refusal, NotSupportedError)

        def planned(visit: Visit) -> ServerPlan:
            asking = partial(attempts.plan_of, query, visit)
            # A likely typo should not wait for a server that is down.
            return visit.retried(asking) if is_valid else asking()

        try:
            plan = database.visiting(planned)
        except WouldWrite:
            return False
        except SourceError as error:
            if not is_valid:
                raise self.refusal from None
            if isinstance(error, Rejected):
                raise NotSupportedError(f"{self.refusal}\nNeither does {error}") from None
            raise
        code = without_quoted(self.source.text, filler="_")
        if _TERMINATES.search(code):
            return False
        return plan.access == "r" or (
            plan.access == "s" and bool(_ONLY_SHOWS.match(code, outline.start))
        )

    def answered_by(self, database: Database, control: Control) -> Result | None:
        """None for a write, and for a statement that is gql's own."""
        if not is_within_limits(self.source) or is_a_refused_write(self.refusal):
            return None
        outline = outline_of(self.source.text)
        if not outline.is_cypher or outline.wrapper == "profile":
            return None
        cypher = self._as_cypher(outline)
        named = {
            k: sendable_parameter(v) for k, v in self.parameters.items() if str(k) in cypher.text
        }
        if not self._only_reads(query := cypher.query(named), outline, database):
            return None
        if outline.wrapper:
            reason = str(self.refusal).partition(": ")[2].splitlines()[0]
            return Result.of(PLAN_COLUMNS, [("choice", SCHEME, reason, None)])
        waited = control.loading_seconds
        try:
            rows = database.visiting(partial(attempts.answer, query, control.remaining))
        except TimeoutError:
            raise OperationalError("the time ran out before Neo4j had an answer.") from None
        except WouldWrite:
            return None
        except Rejected:
            if isinstance(self.refusal, NotSupportedError):
                raise
            raise self.refusal from None
        control.loading_seconds = waited
        return replace(
            cypher.result(rows, control), warnings=[_EXACT] if outline.is_approximate else []
        )
