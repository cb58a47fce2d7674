"""Time to 1% at 99% versus ScaleGPM's program, whose path is in the variable SCALEGPM."""

import os
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from benchmarks import data
from benchmarks.measuring import (
    LONG,
    RESULTS,
    better_threads,
    capped,
    first_rows,
    in_source_order,
    median_seconds,
    note,
    repeated,
    run_peer,
    table,
    times,
    verdicts,
)
from gql.output.wording import duration

SHAPES = {
    "triangle": (3, "clique"),
    "clique(4)": (4, "clique"),
    "clique(6)": (6, "clique"),
    "clique(8)": (8, "clique"),
    "house": (5, "house"),
    "path(5)": (5, "5path"),
    "dumbbell": (6, "dumbbell"),
}
CAP, RUNS = 30.0, 3
_LOADED_BYTES_A_SECOND = 1e8
PLOTTED = (("mico", "clique(4)"), ("wiki-vote", "house"), ("pages", "path(5)"))
PLOT = RESULTS / "time-against-error.svg"
Truths = Callable[[str, str], int | None]
"""From a graph and a query to its exact count."""


class Case(NamedTuple):
    graph: str
    shape: str
    ours: float
    theirs: float | None
    scheme: str
    error: float | None
    """None where no exact count is known."""

    @property
    def ratio(self) -> float:
        return (self.theirs or CAP) / self.ours


def _write_graph(graph: str, prefix: Path) -> None:
    matrix = in_source_order(graph)
    matrix.indptr.astype(np.int64).tofile(f"{prefix}.vertex.bin")
    matrix.indices.astype(np.int32).tofile(f"{prefix}.edge.bin")
    facts = (matrix.shape[0], matrix.nnz, "4 8 1 2", np.diff(matrix.indptr).max(), 0, 0, 0)
    Path(f"{prefix}.meta.txt").write_text("".join(f"{fact}\n" for fact in facts))


def _query(shape: str, error: float) -> str:
    return f"APPROX COUNT MATCH {shape} WITHIN {error * 100:g}% CONFIDENCE 99%"


def _peer_seconds(graph: str, shape: str, error: float, folder: Path) -> float | None:
    if "SCALEGPM" not in os.environ:
        row = first_rows(graph, f"{_query(shape, error)} USING neighborhood", timeout=CAP)[0]
        return row.seconds if row.converged else None
    size, kind = SHAPES[shape]
    command = [
        os.environ["SCALEGPM"],
        folder / Path(graph).stem,
        10000,
        size,
        kind,
        error,
        2.576,
        int(kind == "clique"),
        0,
    ]
    # Its own time leaves out reading and orienting the graph.
    loading = 0.5 + Path(f"{command[1]}.edge.bin").stat().st_size / _LOADED_BYTES_A_SECOND

    def measure(threads: int, cap: float) -> float | None:
        out = run_peer(command, cap + loading, threads)
        seconds = float(re.findall(r"runtime = (\S+) sec", out)[-1]) if out else CAP
        return seconds if seconds < CAP else None

    first, threads = better_threads(measure, CAP)
    if first is None or first > LONG:
        return first
    return statistics.median([first, *(measure(threads, CAP) or CAP for _ in range(4))])


def _case(
    name: str, graph: str, shape: str, folder: Path, was_capped: bool, truth_of: Truths
) -> Case:
    """A case in which the peer has reached its cap once does not run it again."""
    rows, truth = (
        repeated(graph, _query(shape, 0.01), timeout=CAP),
        truth_of(graph, f"COUNT MATCH {shape}"),
    )
    error = None
    if truth is not None:
        error = statistics.median(abs(row.count - truth) / max(truth, 1) for row in rows)
    theirs = None if was_capped else _peer_seconds(graph, shape, 0.01, folder)
    scheme = statistics.mode(row.scheme for row in rows)
    note(str(case := Case(name, shape, median_seconds(rows), theirs, scheme, error)))
    return case


def measured(
    graphs: dict[str, str], folder: Path, runs: int, truth_of: Truths = data.truth_of
) -> list[list[Case]]:
    """The cases of each run, for graphs by the names to show."""
    for graph in graphs.values():
        _write_graph(graph, folder / Path(graph).stem)
    done, too_slow = list[list[Case]](), set[tuple[str, str]]()
    for _ in range(runs):
        each = product(graphs, SHAPES)
        done.append(
            [
                _case(g, graphs[g], shape, folder, (g, shape) in too_slow, truth_of)
                for g, shape in each
            ]
        )
        too_slow = {case[:2] for case in done[0] if not case.theirs}
    return done


def _median_case(runs: Sequence[Case]) -> Case:
    middle = sorted(runs, key=lambda case: case.ratio)[len(runs) // 2]
    return middle._replace(error=max(case.error or 0 for case in runs))


def baseline_notice() -> Iterator[str]:
    if "SCALEGPM" not in os.environ:
        yield "SCALEGPM is not set, so the peer here is gql's own `neighborhood` sampler."


def error_verdict(cases: list[Case]) -> tuple[str, str, str, bool]:
    worst = max(errors := [case.error for case in cases if case.error is not None])
    among = f", of the {len(errors)} cases with an exact count" * (len(errors) < len(cases))
    return f"the largest median error{among}", f"{worst:.2%}", "1%", worst <= 0.01


def case_table(cases: list[Case]) -> str:
    rows = [
        (c.graph, c.shape, c.scheme, duration(c.ours), capped(c.theirs, CAP), times(c.ratio))
        for c in cases
    ]
    return table(("graph", "shape", "scheme", "gql", "peer", "ratio"), rows)


def _plot(cases: list[Case], folder: Path) -> None:
    from matplotlib import pyplot, rcParams

    rcParams["svg.fonttype"] = "none"
    errors = (0.1, 0.05, 0.02, 0.01)
    figure, panels = pyplot.subplots(
        1, len(PLOTTED), figsize=(9, 3), sharey=True, layout="constrained"
    )
    for (graph, shape), panel in zip(PLOTTED, panels, strict=True):
        case = next(case for case in cases if case[:2] == (graph, shape))
        lines: dict[str, list[Any]] = {
            "ScaleGPM": [
                *(_peer_seconds(graph, shape, e, folder) for e in errors[:-1]),
                case.theirs,
            ],
            "gql": [
                *(median_seconds(repeated(graph, _query(shape, e))) for e in errors[:-1]),
                case.ours,
            ],
        }
        for (name, seconds), color in zip(lines.items(), ("#d9730d", "#2a6fd6"), strict=True):
            panel.loglog(errors, seconds, "o-", color=color, label=name)
        panel.set(title=f"{shape} on {graph}", xlabel="error bound, at 99%", xlim=(0.12, 0.008))
        panel.set_xticks(errors, [f"{error:.0%}" for error in errors])
        panel.minorticks_off()
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="seconds")
    panels[0].legend(frameon=False)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


def run(folder: Path) -> Iterator[str]:
    yield from baseline_notice()
    runs = measured({name: name for name in data.TUNED}, folder, RUNS)
    means = [geometric_mean(case.ratio for case in cases) for cases in runs]
    cases = list(map(_median_case, zip(*runs, strict=True)))
    overall, finished = statistics.median(means), [case.ratio for case in cases if case.theirs]
    least, short = min(case.ratio for case in cases), sum(case.ratio < 3 for case in cases)
    yield verdicts(
        (
            f"geometric mean of the 35 cases (the runs gave {', '.join(map(times, means))})",
            times(overall),
            "150×",
            overall >= 150,
        ),
        (
            f"of the {len(finished)} that the peer finishes",
            times(geometric_mean(finished)),
            "20×",
            geometric_mean(finished) >= 20,
        ),
        (f"the least of any case ({short} under the target)", times(least), "3×", least >= 3),
        error_verdict(cases),
    )
    yield case_table(cases)
    if "SCALEGPM" in os.environ:
        _plot(cases, folder)
