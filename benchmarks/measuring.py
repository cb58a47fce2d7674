"""What the suites share: first queries, peers' programs, and tables."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import gql
from benchmarks import data
from gql.connectors.graph import Topology
from gql.output.wording import duration

RESULTS = Path(__file__).parent / "results"
SEEDS = range(1, 6)
# One run is enough for anything that takes this many seconds.
LONG = 5.0


def warm_up() -> None:
    """Load the kernels and the modules, which no measure counts."""
    with gql.connect(notify=lambda _: None) as connection:
        for tail in (
            "clique(5) WITHIN 1%",
            "house USING decomposition SAMPLES 9",
            "house USING cutset",
        ):
            connection.execute(f"APPROX COUNT MATCH {tail}")


def first_rows(graph: str, query: str, seed: int = 1, **options: Any) -> list[Any]:
    """The query as the first on a new connection, so that it reuses nothing."""
    with data.connect(graph, seed=seed, **options) as connection:
        return connection.execute(query).fetchall()


def repeated(graph: str, query: str, seeds: Sequence[int] = SEEDS, **options: Any) -> list[Any]:
    rows = first_rows(graph, query, seeds[0], **options)[:1]
    return rows + [
        first_rows(graph, query, s, **options)[0] for s in seeds[1:] if rows[0].seconds < LONG
    ]


def median_seconds(rows: Iterable[Any]) -> float:
    return statistics.median(row.seconds for row in rows)


def medians_in_turns(turns: Sequence[Sequence[Any]]) -> list[float]:
    """Each rival's median time. They take turns, as the machine's speed drifts."""
    note(str([[row.seconds for row in turn] for turn in turns]))
    return [median_seconds(rows) for rows in zip(*turns, strict=True)]


def timed(action: Callable[[], Any]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def topology_of(graph: str) -> Topology:
    with data.connect(graph) as connection:
        return connection._engine.with_graph(lambda opened: opened.topology)


def in_source_order(graph: str) -> Any:
    """The simple graph as a symmetric SciPy matrix, with nodes in the order of their own ids."""
    from scipy.sparse import csr_array

    with data.connect(graph) as connection:
        opened = connection._engine.with_graph(lambda opened: opened)
    topology, order = opened.topology, np.argsort(list(opened.ids.decoded(opened.ids.codes)))
    matrix = csr_array(
        (np.ones(len(topology.neighbors), bool), topology.neighbors, topology.offsets)
    )
    return matrix[order][:, order].sorted_indices()


def run_peer(command: Sequence[Any], cap: float | None, threads: int) -> str | None:
    """A program's output, or None if it reached the cap."""
    environment = {**os.environ, "OMP_NUM_THREADS": str(threads)}
    try:
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            timeout=cap,
            env=environment,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return None
    return done.stdout


def better_threads(
    measure: Callable[[int, float], float | None], cap: float
) -> tuple[float | None, int]:
    """A peer's time with the better of two threads and one, or None if both reach the cap."""
    two = measure(2, cap)
    one = measure(1, cap if two is None else min(two + 1, cap))
    return (one, 1) if one is not None and (two is None or one < two) else (two, 2)


def in_new_process(code: str, *arguments: Any) -> tuple[str, float]:
    """What Python code prints, and its peak memory in bytes."""
    peak = "\nprint(next(l.split()[1] for l in open('/proc/self/status') if l.startswith('VmHWM')))"
    out = subprocess.run(
        [sys.executable, "-c", code + peak, *map(str, arguments)],
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout
    *printed, kilobytes = out.splitlines()
    return "\n".join(printed), int(kilobytes) * 1024.0


def times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 20 else 1 if ratio >= 3 else 2}f}×"


def capped(seconds: float | None, cap: float) -> str:
    return f">{duration(cap)}" if seconds is None else duration(seconds)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def verdicts(*rows: tuple[str, str, str, Any]) -> str:
    """Rows of a measure, its value, its target and whether that is met."""
    return table(
        ("measure", "measured", "target", ""),
        [(*row[:3], "met" if row[3] else "**missed**") for row in rows],
    )


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
