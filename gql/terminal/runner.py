"""Runs statements and `:commands`, whether they come from a flag, a script or the shell."""

import argparse
import getpass
import json
import logging
import re
import shlex
import sys
from pathlib import Path
from typing import Any, Self

from gql.binder.statements import constant
from gql.connection import Connection, connect
from gql.connectors.notices import Caution
from gql.errors import Error, InterfaceError, NotSupportedError, OperationalError, ProgrammingError
from gql.language.parser import parse
from gql.language.queries import counting_query
from gql.language.source import Source, nearest, split_statements
from gql.planner.logical.operators import CountShapes
from gql.sources.opening import default_graph, is_neo4j
from gql.statements.failures import translated
from gql.statements.prepared import Prepared
from gql.terminal.arguments import GRAPH_FLAGS, build_parser
from gql.terminal.screen import Screen

COMMANDS = {
    ":param": ("NAME => VALUE", "set $NAME; alone, list the parameters"),
    ":use": ("SOURCE [flags]", "open another graph, or another database of this server"),
    ":source": ("FILE", "run the statements in a file"),
    ":help": ("", "show this"),
    ":exit": ("", "leave (also Ctrl-D)"),
}
_HELP = """Statements end with a semicolon. Tab completes, and Ctrl-C keeps the interval so far.

  APPROX COUNT MATCH house WHERE ANY e.org = 'NSDI' WITHIN 5%;
  APPROX MATCH (a)--(b)--(c)--(a) RETURN count(*);
  COUNT MOTIFS 4;    SAMPLE 5 MATCH square;    EXPLAIN COUNT MATCH clique(5);
  SHOW SCHEMA;       SHOW PATTERNS;            SHOW SCHEMES;
"""
_RUN_FLAGS = "seed threads timeout read_timeout cluster partitioned plain"
_MOST_NESTED_SCRIPTS = 16


class Leave(Exception):
    """`:exit`."""


def parameter_value(text: str) -> Any:
    """JSON, a Cypher string in single quotes, or else the text itself."""
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text


class Runner:
    def __init__(self, flags: argparse.Namespace, screen: Screen) -> None:
        self.flags, self.screen = flags, screen
        self.parameters = {name: parameter_value(value) for name, value in flags.param}
        self.converged = True
        self._connection: Connection | None = None
        self._reported: list[str] = []
        self._depth = 0
        self._password: str | None = None
        # Libraries log the failures that gql reports itself.
        logging.getLogger().addHandler(logging.NullHandler())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._connection:
            self._connection.close()

    def _ask_password(self) -> str:
        if self._password is None:
            try:
                self._password = getpass.getpass("Neo4j password: ")
            except EOFError:
                raise OperationalError("no password was given") from None
        return self._password

    def _notify(self, notice: str) -> None:
        (self.screen.warning if isinstance(notice, Caution) else self.screen.notice)(notice)

    def _open(self, flags: argparse.Namespace, save: str | None = None) -> Connection:
        self.screen.begin()
        return connect(
            flags.graph,
            **{name: getattr(flags, name) for name in GRAPH_FLAGS},
            **{name: getattr(self.flags, name) for name in _RUN_FLAGS.split()},
            # A report shows gql's plan and some matches, for which it must read the graph.
            local=flags.local or self.flags.local or bool(self.flags.report),
            save=save,
            password=self._ask_password if sys.stdin and sys.stdin.isatty() else None,
            progress=self.screen.progress,
            notify=self._notify,
            summarize=self.screen.notice,
        )

    @property
    def connection(self) -> Connection:
        if self._connection is None:
            self._connection = self._open(self.flags)
        return self._connection

    def open_and_save(self, path: str) -> None:
        """A large graph is then built in that place, and needs no copy in the cache."""
        self._connection = self._open(self.flags, path)

    def run_file(self, name: str) -> int:
        from gql.connectors.text.decoding import as_utf8

        place = "standard input" if name == "-" else name
        try:
            data = sys.stdin.buffer.read() if name == "-" else Path(name).expanduser().read_bytes()
        except OSError as error:
            raise OperationalError(f"{name}: {error.strerror}") from None
        if self._depth >= _MOST_NESTED_SCRIPTS:
            raise ProgrammingError(f"scripts are nested more than {_MOST_NESTED_SCRIPTS} deep")
        with translated():
            script = as_utf8(data, place, None, self.screen.notice).decode()
        self._depth += 1
        try:
            return self.run_script(script, place)
        finally:
            self._depth -= 1

    def run_text(self, text: str) -> None:
        if not self.run_script(text, ""):
            self._run_statement(Source(text))

    def run_script(self, script: str, place: str) -> int:
        """Run each statement until one fails, and return how many there were."""
        statements = list(split_statements(script))
        if self.flags.output and sum(not text.startswith(":") for _, text in statements) > 1:
            raise InterfaceError(
                "--output takes the result of one statement, and there are several"
            )
        for line, text in statements:
            try:
                if text.startswith(":"):
                    self._run_command(*text.strip().rstrip(";").split(None, 1))
                else:
                    self._run_statement(Source(text, line))
            except Error as error:
                if not place or isinstance(error, InterfaceError):
                    raise
                line += text.count("\n", 0, len(text) - len(text.lstrip()))
                where = "" if str(error).startswith("line ") else f"line {line}: "
                raise type(error)(f"{place}, {where}{error}") from error
        return len(statements)

    def _opened_for(self, source: Source) -> Connection:
        """A typing error should not wait for a large graph to load."""
        flags = self.flags
        try:
            with translated():
                parse(source)
        except Error as refusal:
            has_a_server = is_neo4j(flags.graph or default_graph())
            if not has_a_server or flags.local or flags.report or flags.projection:
                raise
            # Only the server can say whether it runs the statement.
            try:
                return self.connection
            except OperationalError:
                if isinstance(refusal, NotSupportedError):
                    raise
                raise refusal from None
        return self.connection

    def _run_statement(self, source: Source) -> None:
        if self.flags.to_cypher:
            self.screen.text(self._as_cypher(source))
            return
        connection = self._connection or self._opened_for(source)
        self.screen.begin()
        result = connection.result_of(source, self.parameters)
        self.screen.result(result, self.flags.output)
        self.converged &= result.converged
        if result.interrupted:
            raise KeyboardInterrupt
        if self.flags.report:
            from gql.report.page import assemble

            self._reported.append(connection.report_section(result))
            try:
                Path(self.flags.report).write_text(assemble(self._reported), encoding="utf-8")
            except OSError as error:
                raise OperationalError(
                    f"{self.flags.report}: cannot write the report: {error.strerror}"
                ) from None

    def _as_cypher(self, source: Source) -> str:
        with translated():
            plan = Prepared(source).statement(self.parameters, None).bound.plan
            if isinstance(plan, str) or not isinstance(plan.root, CountShapes):
                raise NotSupportedError(
                    "--to-cypher takes COUNT MATCH, without SUBGRAPH, PER or AGAINST."
                    " MATCH … RETURN count(*) is Cypher already."
                )
            return counting_query(plan.root.patterns[0])

    def _run_command(self, name: str, argument: str = "") -> None:
        name = {":quit": ":exit", ":params": ":param"}.get(name.lower(), name.lower())
        if name not in COMMANDS:
            raise ProgrammingError(f"unknown command {name}. {nearest(name, COMMANDS)}")
        if name == ":exit":
            raise Leave
        if name == ":help":
            self.screen.text(
                _HELP
                + "".join(f"\n  {f'{n} {form}':24}{use}" for n, (form, use) in COMMANDS.items())
            )
        elif name == ":param":
            self._set_parameter(argument)
        elif not argument:
            raise ProgrammingError(f"write {name} {COMMANDS[name][0]}")
        elif name == ":source":
            self.run_file(argument.strip("'\""))
        else:
            self._use(argument)

    def _set_parameter(self, argument: str) -> None:
        if not argument:
            self.screen.text(
                "\n".join(f"{name} => {value!r}" for name, value in self.parameters.items())
                or "no parameters"
            )
        elif found := re.fullmatch(r"\$?(\w+)\s*(?:=>|[=:\s])\s*(.+)", argument):
            try:
                self.parameters[found[1]] = constant(found[2], self.parameters)
            except Error:
                self.parameters[found[1]] = parameter_value(found[2])
        else:
            raise ProgrammingError("write :param NAME => VALUE")

    def _use(self, argument: str) -> None:
        try:
            words = [argument] if Path(argument).exists() else shlex.split(argument)
            words = words if words[0].startswith("-") else ["-g", *words]
            flags, extra = build_parser().flags_and_words(words)
            if extra:
                raise ValueError(argument)
        except (ValueError, SystemExit):
            raise ProgrammingError("write :use SOURCE, with any flags for reading it") from None
        server = self.flags.graph or default_graph()
        if (
            is_neo4j(server)
            and isinstance(flags.graph, str)
            and not is_neo4j(flags.graph)
            and not Path(flags.graph).exists()
        ):
            flags.graph, flags.database, flags.user = server, flags.graph, self.flags.user
        else:
            self._password = None
        opened = self._open(flags)
        self.__exit__()
        self._connection, self.flags.graph = opened, flags.graph
