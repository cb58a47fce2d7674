"""What clients ask a database about itself, answered for a graph from files.

Each procedure or SHOW command is a small table. In a statement, its call is replaced by a subquery
over that table, so that gql itself runs whatever follows.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gql import __version__
from gql.connectors.catalog import Catalog
from gql.executor.expressions.operators import FUNCTIONS
from gql.handle import Handle
from gql.language.source import without_quoted

RELEASE = "5.26.0"
"""That of Neo4j whose Cypher gql follows."""
DATABASES = ("neo4j", "system")
_ITEM = r"\w+(?:\s+AS\s+\w+)?"
_CALL = re.compile(
    r"(?i)(?<![.:\w$])(?:CALL\s+(?P<procedure>(?:\w+\.)+\w+)(?:\s*\([^()]*\))?"
    r"|SHOW\s+(?:ALL\s+)?(?P<shown>CURRENT\s+USER|(?:HOME|DEFAULT)\s+DATABASE|\w+S)\b)"
    rf"(?:\s+YIELD\s+(?P<items>\*|{_ITEM}(?:\s*,\s*{_ITEM})*))?"
)
_MENTIONS_ONE, _RETURN = re.compile(r"(?i)\b(CALL|SHOW)\s+\w"), re.compile(r"(?i)\bRETURN\b")


@dataclass
class _Table:
    columns: str
    rows: Callable[[], list[Any]] = list


@dataclass
class Introspection:
    graph: Handle
    user: str
    address: str
    has_a_password: bool

    def _names(self, column: str, names: Callable[[Catalog], Any]) -> _Table:
        return _Table(column, lambda: [[name] for name in sorted(self.graph.with_catalog(names))])

    def _databases(self, names: tuple[str, ...]) -> _Table:
        def row(name: str) -> list[Any]:
            is_home = name == DATABASES[0]
            state = [self.address, "primary", False, "online", "online", ""]
            return [
                name,
                "standard" if is_home else name,
                [],
                "read-only",
                *state,
                is_home,
                is_home,
                [],
            ]

        return _Table(
            "name type aliases access address role writer requestedStatus currentStatus"
            " statusMessage default home constituents",
            lambda: list(map(row, names)),
        )

    def _settings(self) -> _Table:
        values = {
            "dbms.security.auth_enabled": str(self.has_a_password).lower(),
            "client.allow_telemetry": "false",
            "browser.allow_outgoing_connections": "false",
        }
        return _Table("name description value", lambda: [[k, "", v] for k, v in values.items()])

    def _tables(self) -> dict[str, _Table]:
        """By the procedure's name, or by the words after SHOW."""
        user = self.user or DATABASES[0]
        tables = {
            "db.labels": self._names("label", lambda catalog: catalog.labels(False)),
            "db.relationshipTypes": self._names("relationshipType", lambda c: c.labels(True)),
            "db.propertyKeys": self._names(
                "propertyKey", lambda c: {*c.properties(False), *c.properties(True)}
            ),
            "db.ping": _Table("success", lambda: [[True]]),
            "db.info": _Table("id name creationDate", lambda: [["gql", DATABASES[0], None]]),
            "dbms.components": _Table(
                "name versions edition",
                lambda: [["Neo4j Kernel", [RELEASE], "community"], ["gql", [__version__], ""]],
            ),
            "dbms.showCurrentUser": _Table("username roles flags", lambda: [[user, [], []]]),
            "dbms.clientConfig": self._settings(),
            "dbms.listConfig": self._settings(),
            "dbms.licenseAgreementDetails": _Table(
                "status daysLeftOnTrial totalTrialDays", lambda: [["yes", 0, 0]]
            ),
            "dbms.queryJmx": _Table("name description attributes"),
            "CURRENT USER": _Table(
                "user roles passwordChangeRequired suspended home",
                lambda: [[user, None, False, None, None]],
            ),
            "DATABASES": self._databases(DATABASES),
            "HOME DATABASE": self._databases(DATABASES[:1]),
            "DEFAULT DATABASE": self._databases(DATABASES[:1]),
            "INDEXES": _Table(
                "id name state populationPercent type entityType labelsOrTypes properties"
            ),
            "CONSTRAINTS": _Table("id name type entityType labelsOrTypes properties"),
            "FUNCTIONS": _Table(
                "name category description signature",
                lambda: [[name, "", "", f"{name}(…)"] for name in FUNCTIONS],
            ),
        }
        procedures = [[name, "", "READ", False, f"{name}()"] for name in tables if "." in name]
        tables["PROCEDURES"] = _Table(
            "name description mode worksOnSystem signature", lambda: procedures
        )
        return {name.lower(): table for name, table in tables.items()}

    def rewritten(self, text: str) -> tuple[str, dict[str, Any]]:
        """The statement without the calls that have a table, and those tables as parameters."""
        if not _MENTIONS_ONE.search(text):
            return text, {}
        code, tables = without_quoted(text, filler="?"), self._tables()
        pieces, parameters, at = [], dict[str, Any](), 0
        for call in _CALL.finditer(code):
            name = " ".join((call["procedure"] or call["shown"]).lower().split())
            if not (table := tables.get(name)):
                continue
            columns, parameter = table.columns.split(), f"rows of {name}"
            parameters[parameter] = [dict(zip(columns, row, strict=True)) for row in table.rows()]
            items = columns if call["items"] in (None, "*") else call["items"].split(",")
            yielded = {item.split()[-1]: item.split()[0] for item in items}
            listed = ", ".join(f"row.{column} AS `{alias}`" for alias, column in yielded.items())
            pieces += [
                text[at : call.start()],
                f"CALL () {{ UNWIND $`{parameter}` AS row RETURN {listed} }} WITH *",
            ]
            at = call.end()
        if parameters and not _RETURN.search(code, at):
            end = len(code.rstrip().removesuffix(";"))
            returned = ", ".join(f"`{alias}`" for alias in yielded)
            return f"{''.join(pieces)}{text[at:end]} RETURN {returned}", parameters
        return "".join(pieces) + text[at:], parameters
