"""Takes a statement from its text to its rows: parse, bind, plan and run."""

import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, TypeVar

from connectors.errors import Changed
from connectors.graph import Graph
from connectors.watching import Watch
from executor import kernels
from executor.control import Control, Progress, Stopped
from executor.workers import Threads, Workers
from gql import __version__, shows
from gql.answers import answer
from gql.errors import InterfaceError
from gql.failures import translated
from gql.language.parser import load_grammar, parse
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
    read_timeout: float | None
    cluster: Any
    notify: Callable[[str], None]
    progress: Callable[[Progress], None]

    def __post_init__(self) -> None:
        if self.threads is not None and not (
            isinstance(self.threads, int) and 1 <= self.threads <= MAX_THREADS
        ):
            raise InterfaceError(f"threads must be from 1 to {MAX_THREADS}, not {self.threads!r}")
        for name in ("timeout", "read_timeout"):
            seconds = getattr(self, name)
            if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
                raise InterfaceError(f"{name} must be a number of seconds above 0, not {seconds!r}")
        if self.seed is not None and not hasattr(self.seed, "__index__"):
            raise InterfaceError(f"seed must be a whole number, not {self.seed!r}")


class Engine:
    def __init__(self, source: GraphSource, settings: Settings, watch: Watch) -> None:
        self.source, self.settings, self.watch = source, settings, watch
        self.threads = Threads(settings.threads)
        self.workers: Workers = self.threads
        self._session: Session | None = None
        self._control = Control()
        self._turn = threading.RLock()
        # A cycle of references would keep a dropped graph in memory until the next collection.
        engine = weakref.proxy(self)
        watch.during, watch.poll = lambda: engine._control.loading(), lambda: engine._obey_cancel()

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
        with self._control.loading():
            kernels.load(lambda: self.settings.notify(_COMPILING))

    def _obey_cancel(self) -> None:
        if self._control.cancelled:
            raise Stopped

    @contextmanager
    def _statement(self) -> Iterator[None]:
        """Waits for the connection's turn, and starts the clock."""
        with self._turn, translated():
            outer, self._control = self._control, Control(self.settings.progress)
            self._control.limit(self.settings.timeout)
            try:
                yield
            finally:
                self._control = outer

    def _on_graph(self, use: Callable[[Graph], Used]) -> Used:
        """Call `use` on the current graph, and again if the source changes under it."""
        for _ in range(_ATTEMPTS - 1):
            with suppress(Changed):
                return use(self._graph())
        return use(self._graph())

    def _graph(self) -> Graph:
        with self._control.loading():
            graph = self.source.graph()
        self._obey_cancel()
        return graph

    def with_graph(self, use: Callable[[Graph], Used]) -> Used:
        with self._statement():
            return self._on_graph(use)

    def with_session(self, use: Callable[[Session], Used], seconds: float | None = None) -> Used:
        with translated():
            self.require_whole_graph("this")
        return self.with_graph(lambda graph: use(self._begin(graph, seconds)))

    def _begin(self, graph: Graph, seconds: float | None) -> Session:
        self._load_kernels()
        if self._session is None or self._session.graph is not graph:
            with self._control.loading():
                self._session = self._new_session(graph)
        self._control.limit(seconds)
        self._session.subgraphs.begin(self._control)
        return self._session

    def _new_session(self, graph: Graph) -> Session:
        return Session(graph, self.threads, self.workers)

    def run(self, source: Source, parameters: Mapping[str, Any]) -> Result:
        with self._statement():
            with self._control.loading():
                load_grammar()
            tree = parse(source)
            return self._on_graph(
                lambda graph: self._answer(bind(tree, source, parameters, graph), graph, source)
            )

    def _answer(self, statement: Statement, graph: Graph, source: Source) -> Result:
        query = statement.query
        if isinstance(query, str):
            return self._show(query, graph)
        if query.options.seed is None and self.settings.seed is not None:
            query = replace(query, options=replace(query.options, seed=int(self.settings.seed)))
        statement = replace(statement, query=query)
        session = self._begin(graph, query.options.seconds)
        if statement.wrapper:
            from gql.explaining import explain_statement

            result = explain_statement(statement, session)
        else:
            result = answer(statement, session)
        plain = None if statement.wrapper else query
        return replace(
            result,
            text=source.text,
            query=plain,
            interrupted=self._control.interrupted,
            warnings=[*statement.warnings, *result.warnings],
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
