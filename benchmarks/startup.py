"""Whole commands, versus what Python itself needs."""

import os
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks import data
from benchmarks.measuring import timed, times, verdicts
from gql.output.wording import duration

_HEADLINE = "APPROX COUNT MATCH house WHERE ANY e.org='NSDI' WITHIN 5%"
_GQL = str(Path(sys.executable).with_name("gql"))


def _seconds(*command: str, runs: int = 9, **environment: str) -> float:
    def once() -> None:
        subprocess.run(command, check=True, capture_output=True, env={**os.environ, **environment})

    return statistics.median(timed(once) for _ in range(runs))


def run(folder: Path) -> Iterator[str]:
    headline = _seconds(_GQL, _HEADLINE, "-g", data.arguments("dblp")["graph"])
    imports, bare = (
        _seconds(sys.executable, "-c", code) for code in ("import numba, lark", "pass")
    )
    helping = max(_seconds(_GQL, flag) for flag in ("--help", "--version"))
    compiling = _seconds(
        _GQL, _HEADLINE, "--refresh", runs=1, NUMBA_CACHE_DIR=str(folder / "numba")
    )
    yield verdicts(
        (
            f"the headline command on dblp ({duration(headline)}) versus `import numba, lark`",
            times(headline / imports),
            "at most 2×",
            headline <= 2 * imports,
        ),
        (
            f"`--help` or `--version` ({duration(helping)}) versus `python -c pass`",
            times(helping / bare),
            "at most 5×",
            helping <= 5 * bare,
        ),
        (
            "the first command, which compiles the kernels",
            duration(compiling),
            "under 30 s",
            compiling < 30,
        ),
    )
