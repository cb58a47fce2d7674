"""The cell magic `%%gql`, for Jupyter and IPython."""

import re
import sys
from contextlib import ExitStack
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import Magics, cell_magic, magics_class
from IPython.core.magic_arguments import argument, magic_arguments, parse_argstring
from IPython.display import display

from gql.connection import Connection, connect
from gql.errors import Error
from gql.executor.control import Progress
from gql.language.source import split_statements, without_quoted
from gql.output.redrawing import Redrawing
from gql.output.safety import harmless
from gql.output.wording import progress_line


class LiveLine:
    """One line under the cell, with the interval so far. A quick statement shows none."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._redrawing = Redrawing()

    def __enter__(self) -> None:
        self._handle, self._redrawing = None, Redrawing()

    def show(self, progress: Progress) -> None:
        if not self._redrawing.take_turn():
            return
        content = {"text/plain": progress_line(progress)}
        if self._handle:
            self._handle.update(content, raw=True)
        else:
            self._handle = display(content, raw=True, display_id=True)

    def __exit__(self, *_: object) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)


def _notify(text: str) -> None:
    print("gql:", harmless(text, keep="\n"), file=sys.stderr)


@magics_class
class GqlMagics(Magics):
    def __init__(self, shell: Any) -> None:
        super().__init__(shell)
        self._variables: dict[str, Any] = shell.user_ns
        self._line = LiveLine()
        self._current: Connection | None = None
        self._source: Any = None
        self._opened = ExitStack()
        """Closes the current connection, unless that is the user's own."""

    def _connection(self, name: str | None) -> Connection:
        """To the named source, or else to that of the last cell."""
        source = self._source if name is None else self._variables.get(name, name)
        # A connection sees changes to a file or a database, but not to a data frame.
        is_same = (
            isinstance(source, str) and isinstance(self._source, str) and source == self._source
        )
        if self._current and (name is None or is_same):
            return self._current
        if isinstance(source, Connection):
            self._opened.close()
            self._current = source
        else:
            opened = connect(source, progress=self._line.show, notify=_notify, summarize=_notify)
            self._opened.close()
            self._current = self._opened.enter_context(opened)
        self._source = source
        return self._current

    def _frame(self, connection: Connection, script: str, plain: bool | None) -> Any:
        """The last statement's rows. After an interrupt, those are the interval so far."""
        cursor = connection.cursor()
        for line, text in split_statements(script):
            names = set(re.findall(r"\$(\w+)", without_quoted(text))) & self._variables.keys()
            parameters = {name: self._variables[name] for name in names}
            try:
                # The blank lines make an error name its line in the cell.
                in_place = "\n" * (line - 1) + text
                cursor.execute(in_place, parameters, plain=plain, progress=self._line.show)
            except KeyboardInterrupt:
                if cursor.description is None:
                    raise
                _notify("interrupted, so this is the interval so far")
                break
        return cursor.to_pandas() if cursor.description else None

    @magic_arguments()
    @argument(
        "source",
        nargs="?",
        help="a variable that holds a connection or a graph, or else a path or a Neo4j address",
    )
    @argument("--into", metavar="NAME", help="assign the data frame to this variable")
    @argument("--plain", action="store_true", default=None, help="give Neo4j's columns only")
    @cell_magic
    def gql(self, line: str, cell: str) -> Any:
        """Run the cell's statements, and return the last one's rows as a pandas data frame.

        `$name` is the notebook's variable of that name.
        """
        flags = parse_argstring(self.gql, line)
        try:
            with self._line:
                connection = self._connection(flags.source and flags.source.strip("'\""))
                frame = self._frame(connection, cell, flags.plain)
        except Error as error:
            raise UsageError(harmless(str(error), keep="\n")) from None
        if flags.into:
            self._variables[flags.into] = frame
        return frame


def register(shell: Any) -> None:
    shell.register_magics(GqlMagics)
