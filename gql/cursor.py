"""The PEP 249 cursor."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any, Generic, Self, TypeVar

from gql import errors
from gql.connectors.errors import import_extra
from gql.executor.control import Control, Progress, unwatched
from gql.executor.operators.batch import BYTES_PER_OBJECT, require_rows
from gql.handle import Handle
from gql.language.source import Source
from gql.results.chunks import Chunk, Chunks, one_table
from gql.results.result import Result, Row
from gql.statements.failures import translated

Owner = TypeVar("Owner", bound=Handle)
Description = tuple[str, str | None, None, None, None, None, None]


class Cursor(Generic[Owner]):
    """Runs statements and holds the last one's rows. In a notebook, it shows them as pictures."""

    def __init__(self, connection: Owner) -> None:
        self.connection = connection
        self.arraysize = 1
        self.messages: list[tuple[type[errors.Warning], errors.Warning]] = []
        self.closed = False
        self._last: Result | None = None
        self._chunks, self._pages = iter(list[Chunk]()), iter(list[list[Row]]())
        self._unread: Iterator[Row] = iter(())
        self._control = Control()
        self._check_open()

    def _check_open(self) -> None:
        if self.closed or self.connection.closed:
            raise errors.InterfaceError(
                f"the {'cursor' if self.closed else 'connection'} is closed"
            )

    @property
    def _result(self) -> Result:
        self._check_open()
        if self._last is None:
            raise errors.ProgrammingError("there are no rows, because no statement has run")
        return self._last

    @property
    def description(self) -> list[Description] | None:
        """For each column, its name and the name of its values' Python type."""
        if self._last is None:
            return None
        chunks = self._last.chunks.at_hand

        def kind(place: int) -> str | None:
            values = (chunk.columns[place].first_known() for chunk in chunks)
            return next((type(value).__name__ for value in values if value is not None), None)

        return [
            (name, kind(place), None, None, None, None, None)
            for place, name in enumerate(self._last.columns)
        ]

    @property
    def rowcount(self) -> int:
        """-1 until the last row of a stream has been found."""
        return self._last.chunks.row_count if self._last and self._last.chunks.is_complete else -1

    def _hold(self, result: Result | None) -> None:
        self._last, self._pages, self._unread = result, iter(()), iter(())
        self._chunks = result.chunks.read() if result else iter(())

    def execute(
        self,
        operation: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        plain: bool | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> Self:
        """Run one statement. After Ctrl-C, the interval so far can still be fetched.

        `plain` and `progress` override the connection's.
        """
        self._check_open()
        if not isinstance(operation, str):
            raise errors.ProgrammingError(f"a query is a string, not a {type(operation).__name__}")
        if not isinstance(parameters, Mapping | None) and (
            not isinstance(parameters, list | tuple) or parameters
        ):
            raise errors.ProgrammingError("parameters are named: pass a dict, and write $name")
        self._hold(None)
        self._control = Control(progress or unwatched)
        result = self.connection.result_of(
            Source(operation), parameters or {}, self._control, plain
        )
        self._hold(result)
        self.messages = [(errors.Warning, errors.Warning(text)) for text in result.warnings]
        for _, warning in self.messages:
            warnings.warn(warning, stacklevel=2)
        if result.interrupted:
            raise KeyboardInterrupt
        return self

    def executemany(self, operation: str, seq_of_parameters: Iterable[Mapping[str, Any]]) -> Self:
        """Run the statement for each set of parameters, and keep all their rows, in order."""
        self._check_open()
        chunks: list[Chunk] = []
        last = Result.of((), [])
        for parameters in seq_of_parameters:
            last = self.execute(operation, parameters)._result
            chunks += self._all_chunks()
        self._hold(replace(last, chunks=Chunks(chunks or last.chunks.all()), plan=None, counts=[]))
        return self

    def fetchone(self) -> Row | None:
        return next(iter(self.fetchmany(1)), None)

    def fetchmany(self, size: int | None = None) -> list[Row]:
        result, size = self._result, max(self.arraysize if size is None else size, 0)
        rows = list(islice(self._unread, size))
        try:
            while len(rows) < size:
                if page := next(self._pages, None):
                    self._unread = iter(page)
                    rows += islice(self._unread, size - len(rows))
                elif chunk := next(self._chunks, None):
                    self._pages, wanted = result.pages(chunk), min(len(rows) + chunk.size, size)
                    with translated():
                        require_rows(wanted, len(chunk.columns), "the result", BYTES_PER_OBJECT)
                else:
                    break
        except BaseException:
            self._unread = iter([*rows, *self._unread])
            raise
        return rows

    def fetchall(self) -> list[Row]:
        return self.fetchmany(sys.maxsize)

    def _all_chunks(self) -> list[Chunk]:
        with translated():
            return self._result.chunks.all()

    def to_pandas(self) -> Any:
        """All the last statement's rows as a data frame. Counts past 64 bits stay Python integers."""
        with translated():
            pandas = import_extra("pandas", "pandas", "to_pandas()")
        chunks = self._all_chunks()

        def series(place: int) -> Any:
            parts = [Chunk(chunk.size, [chunk.columns[place]]) for chunk in chunks]
            if all(part.columns[0].is_flat for part in parts):
                tables = [part.arrow([""]) for part in parts]
                if len({table.schema for table in tables if table[0].null_count < len(table)}) == 1:
                    return one_table(tables).column(0).to_pandas()
            values = [value for part in parts for value in part.columns[0].listed(slice(None))]
            return pandas.Series(values, dtype=None if values else object)

        names = self._result.columns
        frame = pandas.DataFrame({place: series(place) for place in range(len(names))}, copy=False)
        return frame.set_axis(list(names), axis=1)

    def to_arrow(self) -> Any:
        """All the last statement's rows as an Arrow table. Counts past 64 bits become decimals."""
        return one_table([chunk.arrow(self._result.columns) for chunk in self._all_chunks()])

    def report(self) -> str:
        """The last result as one self-contained HTML page, as `--report` writes it."""
        from gql.report.page import assemble

        return assemble([self.connection.report_section(self._result)])

    def _repr_html_(self) -> str | None:
        from gql.report.page import fragment

        usable = self._last is not None and not (self.closed or self.connection.closed)
        return fragment(self.connection.report_section(self._result)) if usable else None

    def cancel(self) -> None:
        """End this cursor's statement, whether it runs or still waits for another's."""
        self._control.cancel()

    def setinputsizes(self, sizes: Any) -> None:
        """Required by PEP 249; gql needs no such hint."""

    def setoutputsize(self, size: int, column: int | None = None) -> None:
        """Required by PEP 249; gql needs no such hint."""

    def close(self) -> None:
        self.closed = True
        if self._last:
            self._last.chunks.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Row:
        if (row := self.fetchone()) is None:
            raise StopIteration
        return row

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
