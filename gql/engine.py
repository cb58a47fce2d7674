"""Takes a statement from its text to its rows: parse, bind, plan and run."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, TypeVar

from connectors.errors import Changed
from connectors.graph import Graph
from executor import kernels
from executor.control import Control, Progress
from executor.workers import Threads, Workers
from gql import __version__, shows
from gql.answers import answer
from gql.errors import InterfaceError
from gql.failures import translated
from gql.language.parser import parse
from gql.language.source import Source
from gql.language.statements import Statement, bind
from gql.opening import GraphSource
from gql.results import Result
from planner.session import Session

Used = TypeVar("Used")
MAX_THREADS = 1024
_ATTEMPTS = 3
_COMPILING = "compiling the kernels. This happens once after installing, and takes under a minute."


@dataclass(frozen=True)
class Settings:
    seed: int | None
    threads: int | None
    timeout: float | None
    cluster: Any
    notify: Callable[[str], None]
    progress: Callable[[Progress], None]

    def __post_init__(self) -> None:
        if self.threads is not None and not (
            isinstance(self.threads, int) and 1 <= self.threads <= MAX_THREADS
        ):
            raise InterfaceError(f"threads must be from 1 to {MAX_THREADS}, not {self.threads!r}")
        if self.timeout is not None and not (
            isinstance(self.timeout, int | float) and self.timeout > 0
        ):
            raise InterfaceError(
                f"timeout must be a number of seconds above 0, not {self.timeout!r}"
            )
        if self.seed is not None and not hasattr(self.seed, "__index__"):
            raise InterfaceError(f"seed must be a whole number, not {self.seed!r}")


class Engine:
    def __init__(self, source: GraphSource, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self.threads = Threads(settings.threads)
        self.workers: Workers = self.threads
        self._session: Session | None = None
        self._control = Control()
        self._turn = threading.RLock()

    def open(self) -> None:
        with translated():
            self._join_cluster()
            self.source.graph()

    def _join_cluster(self) -> None:
        if self.settings.cluster is not None:
            from executor.cluster.replicated import Replicated

            self.workers = Replicated(self._link(), self.threads)

    def _link(self) -> Any:
        from executor.cluster.link import Link, Release

        # A nested function travels whole, so it also runs where gql is missing.
        def installed_version() -> str:
            try:
                return str(import_module("gql").__version__)
            except (ImportError, AttributeError):
                return "not at all"

        self._load_kernels()
        return Link(
            self.settings.cluster, Release(installed_version, __version__), self.settings.threads
        )

    def _load_kernels(self) -> None:
        kernels.load(lambda: self.settings.notify(_COMPILING))

    def with_graph(self, use: Callable[[Graph], Used]) -> Used:
        """Call `use` on the current graph, and again if the source changes under it."""
        with self._turn, translated():
            for _ in range(_ATTEMPTS - 1):
                try:
                    return use(self.source.graph())
                except Changed:
                    continue
            return use(self.source.graph())

    def with_session(self, use: Callable[[Session], Used], seconds: float | None = None) -> Used:
        with translated():
            self.require_whole_graph("this")
        return self.with_graph(lambda graph: use(self._begin(graph, seconds)))

    def _begin(self, graph: Graph, seconds: float | None) -> Session:
        self._load_kernels()
        if self._session is None or self._session.graph is not graph:
            self._session = self._new_session(graph)
        deadline = time.perf_counter() + min(seconds or math.inf, self.settings.timeout or math.inf)
        self._control = Control(deadline, self.settings.progress)
        self._session.subgraphs.begin(self._control)
        return self._session

    def _new_session(self, graph: Graph) -> Session:
        return Session(graph, self.threads, self.workers)

    def run(self, source: Source, parameters: Mapping[str, Any]) -> Result:
        with translated():
            tree = parse(source)
        return self.with_graph(
            lambda graph: self._answer(bind(tree, source, parameters, graph), graph, source)
        )

    def _answer(self, statement: Statement, graph: Graph, source: Source) -> Result:
        query = statement.query
        if isinstance(query, str):
            return self._show(query, graph)
        if query.options.seed is None and self.settings.seed is not None:
            query = replace(query, options=replace(query.options, seed=int(self.settings.seed)))
        statement = replace(statement, query=query)
        if statement.wrapper:
            from gql.explaining import explain_statement

            result = explain_statement(
                statement,
                lambda timed: self._begin(graph, query.options.seconds if timed else None),
            )
        else:
            result = answer(statement, self._begin(graph, query.options.seconds))
        plain = None if statement.wrapper else query
        return replace(
            result,
            text=source.text,
            query=plain,
            interrupted=self._control.interrupted,
            warnings=statement.warnings,
            by_element_id=bool(graph.facts.get("id_prefix")),
        )

    def _show(self, what: str, graph: Graph) -> Result:
        if what == "schema":
            return shows.show_schema(graph)
        return shows.show_patterns() if what == "patterns" else shows.show_schemes()

    def require_whole_graph(self, purpose: str) -> None:
        """Raises if the graph is partitioned. Here it is whole."""

    def describe(self) -> str:
        topology = self.with_graph(lambda graph: graph.topology)
        return f"{topology.node_count:,} nodes and {topology.relationship_count:,} relationships"

    def cancel(self) -> None:
        self._control.cancel()

    def close(self) -> None:
        self.cancel()
        with self._turn:
            self._session = None
            for resource in (self.workers, self.threads, self.source):
                resource.close()
