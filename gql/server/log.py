"""The server's log, on standard error: a line for each statement, without any of its values."""

import re
import sys
import threading
import time
from contextlib import suppress
from queue import Full, Queue
from typing import NamedTuple

from gql.language.source import without_quoted
from gql.output.safety import harmless

_LONGEST_TEXT, _READ_OF_A_TEXT, _MOST_WAITING = 200, 2000, 10_000


class StatementLine(NamedTuple):
    client: str
    user: str
    runner: str
    """gql or neo4j."""
    outcome: str
    """ok, or an error's code. Its message could repeat a value."""
    seconds: float
    text: str

    def __str__(self) -> str:
        code = re.sub(r"\0+", "…", without_quoted(self.text[:_READ_OF_A_TEXT], filler="\0"))
        shown = " ".join(re.sub(r"(?is)(\bPASSWORD\b).*", r"\1 …", code).split())[:_LONGEST_TEXT]
        who = f"{self.client} {self.user[:50] or '-'} {self.runner}"
        return f"{who} {self.outcome} {self.seconds * 1000:.1f} ms: {shown}"


class ServerLog:
    """It writes on a thread of its own, and drops lines sooner than hold up a client."""

    def __init__(self) -> None:
        self._waiting = Queue[tuple[float, object] | None](_MOST_WAITING)
        self._writer = threading.Thread(target=self._write, name="gql-log", daemon=True)
        self._writer.start()

    def _write(self) -> None:
        while entry := self._waiting.get():
            moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(entry[0]))
            with suppress(OSError, ValueError):
                print(moment, harmless(str(entry[1])), file=sys.stderr, flush=True)

    def note(self, line: str | StatementLine) -> None:
        with suppress(Full):
            self._waiting.put_nowait((time.time(), line))

    def close(self) -> None:
        with suppress(Full):
            self._waiting.put_nowait(None)
        self._writer.join(1.0)
