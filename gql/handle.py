"""What cursors, the command and the shell may ask of an open graph."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from gql import errors
from gql.connectors.catalog import Catalog
from gql.engine import Engine, Used
from gql.executor.control import Control
from gql.language.source import Source
from gql.results.result import Result
from gql.statements.failures import translated


class Handle:
    """The base of `Connection`. Only the members that the manual lists for that are public."""

    def __init__(self, engine: Engine) -> None:
        self._open_engine: Engine | None = engine
        self._turn = threading.RLock()

    @property
    def _engine(self) -> Engine:
        if self._open_engine is None:
            raise errors.InterfaceError("the connection is closed")
        return self._open_engine

    @property
    def closed(self) -> bool:
        return self._open_engine is None

    @contextmanager
    def _taking_turn(self, control: Control | None = None) -> Iterator[Engine]:
        """A connection's statements run one after another."""
        with ExitStack() as held:
            with translated():
                held.enter_context((control or Control()).holding(self._turn))
            yield self._engine

    def result_of(
        self,
        source: Source,
        parameters: Mapping[str, Any],
        control: Control | None = None,
        plain: bool | None = None,
    ) -> Result:
        """Run a statement. Cancelling its `control` ends it and no other."""
        control = control or Control()
        with self._taking_turn(control) as engine:
            return engine.run(source, parameters, control, plain)

    def native_result_of(
        self, source: Source, parameters: Mapping[str, Any], control: Control
    ) -> Result:
        """Run a statement beside any others, for plain rows with values of gql's own types."""
        return self._engine.run(source, parameters, control, plain=True, native=True)

    def with_catalog(self, use: Callable[[Catalog], Used]) -> Used:
        with self._taking_turn() as engine:
            return engine.with_catalog(use)

    def report_section(self, result: Result) -> str:
        from gql.report.page import section

        with self._taking_turn() as engine:
            return section(result, engine)

    def cancel(self) -> None:
        """End the running query, from another thread or from the progress callback."""
        self._engine.cancel()

    def close(self) -> None:
        if engine := self._open_engine:
            self._open_engine = None
            engine.cancel()
            with self._turn:
                engine.close()
