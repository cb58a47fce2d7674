"""Takes a statement from its text to its rows: prepare, scan, plan and run."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from gql import __version__
from gql.binder.statements import RowStyle
from gql.connectors.catalog import Catalog
from gql.connectors.errors import Changed
from gql.connectors.graph import Graph
from gql.connectors.needs import Needs, PropertyKey, Unread
from gql.connectors.watching import Watch
from gql.errors import InterfaceError, NotSupportedError, ProgrammingError
from gql.executor import kernels
from gql.executor.control import Control, Progress, unwatched
from gql.executor.expressions.metering import Meter
from gql.executor.operators.execution import Execution
from gql.executor.workers import Threads, Workers
from gql.language.parser import load_parser
from gql.language.source import Source
from gql.planner.auxiliary.cache import Cache
from gql.planner.auxiliary.recent import Recent
from gql.planner.auxiliary.subgraphs import SharedGraph
from gql.planner.errors import refuse_partitioned
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.results.result import Result
from gql.sources.source import GraphSource, Scanned
from gql.statements import shows
from gql.statements.advice import Advice
from gql.statements.failures import advising_on_timeouts, no_effect, translated
from gql.statements.prepared import Prepared, Statement
from gql.statements.rows import result_of
from gql.statements.streams import streamed

Used = TypeVar("Used")
MAX_THREADS = 1024
_ATTEMPTS = 3
_MOST_PREPARED, _LONGEST_KEPT = 64, 4000
_COMPILING = "compiling the kernels. This happens once after installing, and takes up to a minute."
_COMPILING_AGAIN = (
    "compiling the kernels, which takes about a minute. They cannot be kept, so this happens each"
    " time. To keep them, set NUMBA_CACHE_DIR to a folder that can be written to."
)


@dataclass(frozen=True)
class Settings:
    seed: int | None
    threads: int | None
    timeout: float | None
    read_timeout: float | None
    cluster: Any
    notify: Callable[[str], None]
    progress: Callable[[Progress], None]
    plain: bool = False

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
    """Holds what statements share: a source, a cache and threads. They can run side by side."""

    def __init__(self, source: GraphSource, settings: Settings, watch: Watch) -> None:
        self.source, self.settings, self._watch = source, settings, watch
        self.threads = Threads(settings.threads)
        self.workers: Workers = self.threads
        self._idle_threads = [self.threads]
        self.cache, self._prepared = Cache(), Recent(_MOST_PREPARED)
        self._running: list[Control] = []
        self._reading = threading.RLock()

    def open(self) -> None:
        with self._statement(control := Control()), self._source_for(control):
            if self.settings.cluster is not None:
                self._load_kernels(control)
                self.workers = self.source.workers(_scheduler(self.settings), self.threads)
            self.source.catalog()

    def _load_kernels(self, control: Control) -> None:
        with control.loading():
            kernels.load(
                lambda kept: self.settings.notify(_COMPILING if kept else _COMPILING_AGAIN),
                self.threads.count,
            )

    @contextmanager
    def _statement(self, control: Control) -> Iterator[None]:
        if control.on_progress is unwatched:
            control.on_progress = self.settings.progress
        control.limit(self.settings.timeout)
        runs_alone = self.settings.cluster is not None
        self._running.append(control)
        try:
            with translated(), Meter(control).as_current(), ExitStack() as held:
                if runs_alone:
                    held.enter_context(self._source_for(control))
                yield
        finally:
            self._running.remove(control)
            self.cache.trim(self.source.graphs)

    @contextmanager
    def _source_for(self, control: Control) -> Iterator[None]:
        """Has the source to itself, and lets the statement's cancel end a read."""
        with (
            control.holding(self._reading),
            self._watch.serving(control.loading, control.obey_cancel),
        ):
            yield

    def _catalog(self, control: Control) -> Catalog:
        graphs = self.source.graphs
        with control.loading():
            catalog = self.source.catalog()
        control.obey_cancel()
        if graphs and graphs is not self.source.graphs:
            # Their plans would keep the old graph in memory.
            self._prepared = Recent(_MOST_PREPARED)
        return catalog

    def _with_retries(self, control: Control, use: Callable[[Catalog], Used]) -> Used:
        """Call `use` for the source as it is now, and again if that changes during a read."""
        with self._source_for(control):
            for _ in range(_ATTEMPTS - 1):
                with suppress(Changed):
                    return use(self._catalog(control))
            return use(self._catalog(control))

    @contextmanager
    def _session(
        self, graph: SharedGraph, control: Control, winners: Recent | None = None
    ) -> Iterator[Session]:
        self._load_kernels(control)
        # A statement has a pool to itself, so that its parts never queue behind a long one's.
        try:
            threads = self._idle_threads.pop()
        except IndexError:
            threads = Threads(self.settings.threads)
        workers = threads if self.workers is self.threads else self.workers
        session = Session(graph, self.cache, control, threads, workers, winners)
        try:
            yield session
        finally:
            session.subgraphs.memory.release()
            if not threads.has_yielded:
                self._idle_threads.append(threads)

    def with_catalog(self, use: Callable[[Catalog], Used]) -> Used:
        with self._statement(control := Control()):
            return self._with_retries(control, use)

    def with_graph(self, use: Callable[[Graph], Used], purpose: str = "this") -> Used:
        def on_graph(catalog: Catalog) -> Used:
            return use(self.source.scan(None, catalog).graph or refuse_partitioned(purpose))

        return self.with_catalog(on_graph)

    def with_session(
        self,
        use: Callable[[Session], Used],
        seconds: float | None = None,
        needs: Needs | None = None,
    ) -> Used:
        with self._statement(control := Control()):
            graph = self._with_retries(control, partial(self.source.scan, needs))
            control.limit(seconds)
            with self._session(graph, control) as session:
                return use(session) if graph.graph else refuse_partitioned("this")

    def run(
        self,
        text: Source,
        parameters: Mapping[str, Any],
        control: Control,
        plain: bool | None = None,
        native: bool = False,
    ) -> Result:
        style = RowStyle(self.settings.plain if plain is None else plain, native)
        with self._statement(control):
            with control.loading():
                load_parser()
            try:
                result = self._answer(self._prepare(text, style), parameters, control)
            except (NotSupportedError, ProgrammingError) as refusal:
                with self._source_for(control):
                    passed_on = self.source.pass_on(text, parameters, style, refusal, control)
                if passed_on is None:
                    raise
                result = passed_on
            return replace(result, text=text.text, interrupted=control.interrupted)

    def _prepare(self, text: Source, style: RowStyle) -> Prepared:
        prepare = partial(Prepared, text, style)
        is_kept = len(text.text) < _LONGEST_KEPT
        return self._prepared.get((text, style), prepare) if is_kept else prepare()

    def _answer(
        self, prepared: Prepared, parameters: Mapping[str, Any], control: Control
    ) -> Result:
        def bound_to(catalog: Catalog) -> tuple[Statement, Options]:
            statement = prepared.statement(parameters, catalog)
            return statement, self._options(statement)

        if self.source.has_a_server and prepared.is_cypher:
            with self._source_for(control):
                if result := self.source.try_query(bound_to, control):
                    return result
        unread = frozenset[PropertyKey]()
        while True:
            scan = partial(self._scanned, prepared, parameters, unread, control)
            try:
                if isinstance(found := self._with_retries(control, scan), Result):
                    return found
                started = control.elapsed
                result = self._result(found, prepared, control)
                self.source.note_run(found.statement, control.elapsed - started)
                return result
            except Unread as more:
                unread |= more.properties

    def _options(self, statement: Statement) -> Options:
        options, seed = statement.plan.options, self.settings.seed
        return (
            options
            if options.seed is not None or seed is None
            else replace(options, seed=int(seed))
        )

    def _scanned(
        self,
        prepared: Prepared,
        parameters: Mapping[str, Any],
        unread: frozenset[PropertyKey],
        control: Control,
        catalog: Catalog,
    ) -> Scanned | Result:
        statement = prepared.statement(parameters, catalog)
        if (shown := statement.bound.plan) == "schema":
            return self.source.schema(catalog)
        if isinstance(shown, str):
            return shows.show_patterns() if shown == "patterns" else shows.show_schemes()
        statement = replace(statement, unread=unread) if unread else statement
        return self.source.scan_for(statement, catalog, self._options(statement), control)

    def _result(self, scanned: Scanned, prepared: Prepared, control: Control) -> Result:
        statement, catalog = scanned.statement, scanned.catalog
        plan, bound = replace(statement.plan, options=self._options(statement)), statement.bound
        with (
            self._session(scanned.graph, control, prepared.winners) as session,
            (advice := statement.advice(catalog)).naming_properties(),
            advising_on_timeouts(plan.options),
        ):
            control.limit(plan.options.seconds)
            if bound.wrapper == "explain":
                from gql.explain.lines import explained

                result = explained(plan, session, scanned.reads)
            elif bound.wrapper == "profile":
                from gql.explain.profile import profiled

                result = profiled(plan, bound, session, scanned.reads)
            else:
                physical = prepared.physical_plan(plan, statement, scanned.graph, session)
                run = Execution(session, parameters=statement.parameters)
                if bound.layout.can_stream and not physical.may_estimate:
                    # A statement starts anew if it finds a property unread, so no row may have left.
                    is_whole = bool(scanned.needs and scanned.needs.may_grow)
                    resumed = partial(self._resumed, control, advice)
                    result = streamed(physical, bound.layout, run, None if is_whole else resumed)
                else:
                    with advising_on_timeouts(plan.options, physical):
                        result = result_of(physical, bound.layout, run)
                if physical.is_ruled_out:
                    result.warnings.append(no_effect(physical))
        return replace(
            result,
            warnings=[*statement.warnings(scanned.kinds, catalog), *result.warnings],
            by_element_id=bool(catalog.id_prefix(False)),
            needs=scanned.needs,
        )

    @contextmanager
    def _resumed(self, control: Control, advice: Advice) -> Iterator[None]:
        with self._statement(control), advice.naming_properties():
            yield

    def cancel(self) -> None:
        """End the statements that are running."""
        for control in list(self._running):
            control.cancel()

    def close(self) -> None:
        self.cache, self._prepared = Cache(), Recent(_MOST_PREPARED)
        with ExitStack() as closing:
            closing.callback(self.source.close)
            for each in dict.fromkeys([self.threads, *self._idle_threads, self.workers]):
                closing.callback(each.close)


def _scheduler(settings: Settings) -> Any:
    from gql.executor.cluster.scheduler import Release, Scheduler

    # A nested function travels whole, so it also runs where gql is missing.
    def installed_version() -> str:
        try:
            return str(import_module("gql").__version__)
        except (ImportError, AttributeError):
            return "not at all"

    return Scheduler(settings.cluster, Release(installed_version, __version__), settings.threads)
