"""Results on standard output; notices, errors and progress on standard error."""

import os
import shutil
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gql.output.redrawing import Redrawing
from gql.output.safety import harmless

if TYPE_CHECKING:
    from gql.executor.control import Progress
    from gql.results.result import Result


class Screen:
    def __init__(self, output_format: str) -> None:
        self.format = output_format
        self._redrawing, self._drawn = Redrawing(), False
        self._live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")

    def _styled(self, text: str, style: str, stream: Any) -> str:
        plain = (
            os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb" or not stream.isatty()
        )
        return text if plain else f"\x1b[{style}m{text}\x1b[0m"

    def begin(self) -> None:
        """Start a piece of work. Its progress shows only if it takes a noticeable time."""
        self._redrawing = Redrawing()

    def progress(self, progress: "Progress") -> None:
        if not self._live or not self._redrawing.take_turn():
            return
        from gql.output import wording

        self._drawn = True
        line = wording.progress_line(progress)
        sys.stderr.write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
        sys.stderr.flush()

    def _clear(self) -> None:
        if self._drawn:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
            self._drawn = False

    def _tell(self, label: str, style: str, text: str) -> None:
        self._clear()
        print(
            self._styled(label, style, sys.stderr),
            harmless(text, keep="\n"),
            file=sys.stderr,
            flush=True,
        )

    def notice(self, text: str) -> None:
        self._tell("gql:", "2", text)

    def warning(self, text: str) -> None:
        self._tell("gql: warning:", "33", text)

    def error(self, text: str) -> None:
        self._tell("gql: error:", "31", text)

    def text(self, text: str) -> None:
        self._clear()
        print(harmless(text, keep="\n"), flush=True)

    def _print(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._clear()
            sys.stdout.write(text)
            sys.stdout.flush()

    def result(self, result: "Result", file: str | None = None) -> None:
        from gql.output import formats

        self._clear()
        for warning in result.warnings:
            self.warning(warning)
        if file:
            from gql.output.files import write

            write(result, file)
            count = result.chunks.row_count
            self.notice(f"wrote {count:,} row{'' if count == 1 else 's'} to {file}")
        elif self.format == "table" and sys.stdout.isatty() and not result.chunks.is_stream:
            self._readable(result)
        elif self.format == "csv":
            self._print(formats.as_csv(result, sys.stdout.isatty()))
        else:
            self._print((formats.as_json if self.format == "json" else formats.as_table)(result))
        sys.stdout.flush()
        if not result.converged and not result.interrupted:
            self.notice("a limit ended the run before the error bound held")

    def _readable(self, result: "Result") -> None:
        from gql.output import readable

        if lines := readable.summary(result):
            print(
                self._styled(lines[0], "1", sys.stdout),
                *lines[1:-1],
                self._styled(lines[-1], "2", sys.stdout),
                sep="\n",
            )
            return
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        headings, cells, numeric, closing = readable.table(result)
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="")
        for heading, right in zip(headings, numeric, strict=True):
            table.add_column(
                Text(harmless(heading)), justify="right" if right else "left", overflow="fold"
            )
        for row in cells:
            table.add_row(*(Text(harmless(text)) for text in row))
        Console(highlight=False, color_system=None).print(table)
        if closing:
            print(self._styled(closing, "2", sys.stdout))
