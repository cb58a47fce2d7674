"""Time to 5% on MiCo versus Arya. ARYA is the path of its program, ARYA_PATTERNS of its patterns."""

import os
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import (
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

# For each of Arya's pattern files: the shape, and the samples in one of its 20 runs.
SHAPES = {
    "triangle": ("triangle", 20_000),
    "5_house": ("house", 300_000),
    "triangle_triangle": ("dumbbell", 500_000),
    "3_star_2_star": ("(a)--(b), (a)--(c), (a)--(d), (a)--(x), (x)--(y), (x)--(z)", 200_000),
    "7_cycle_2_star": ("(a)--(b)--(c)--(d)--(f)--(g)--(h)--(a)--(x)--(y)", 1_000_000),
    "5_cycle_5_star": (
        "(a)--(b)--(c)--(d)--(f)--(a)--(x), (x)--(g), (x)--(h), (x)--(i), (x)--(j), (x)--(k)",
        1_000_000,
    ),
}
RUNS = 20


def _extrapolated(edges: Path, name: str, samples: int) -> float | None:
    """Arya takes a number of samples, so its time to 5% follows from the spread of its runs."""
    command = [os.environ["ARYA"], edges, Path(os.environ["ARYA_PATTERNS"], name)]

    def runs(count: int, threads: int) -> list[list[float]]:
        out = run_peer([*command, ",".join([str(samples)] * count), threads], None, threads) or ""
        return [
            [float(x) for x in found] for found in re.findall(r"sampling/second\n(\S+) (\S+)", out)
        ]

    counts, micros = zip(*runs(RUNS, 2), strict=True)
    seconds = min(statistics.median(micros), runs(1, 1)[0][1]) / 1e6
    return (
        seconds * (1.96 * statistics.stdev(counts) / statistics.mean(counts) / 0.05) ** 2
        if any(counts)
        else None
    )


def run(folder: Path) -> Iterator[str]:
    has_peer, edges = "ARYA" in os.environ, folder / "mico.edges"
    if has_peer:
        np.savetxt(edges, np.column_stack(in_source_order("mico").nonzero()), "%d")
    else:
        yield "ARYA is not set, so the peer here is gql's own `decomposition`, capped at 30 s."
    rows, ratios, agreements = [], [], []
    for name, (shape, samples) in SHAPES.items():
        query = f"APPROX COUNT MATCH {shape} WITHIN 5%"
        ours = repeated("mico", query)
        theirs = (
            _extrapolated(edges, name, samples)
            if has_peer
            else first_rows("mico", f"{query} USING decomposition", timeout=30)[0].seconds
        )
        ratios += [theirs / median_seconds(ours)] if theirs else []
        rows.append(
            (
                name,
                duration(median_seconds(ours)),
                duration(theirs) if theirs else "no hit",
                times(ratios[-1]) if theirs else "",
            )
        )
        note(str(rows[-1]))
        if "cycle" in name:
            other = first_rows("mico", f"{query} USING neighborhood", timeout=20)[0]
            agreements.append(
                (
                    f"{name}: `{ours[0].scheme}` versus `neighborhood`",
                    f"{ours[0].count:.3g}, {other.count:.3g}",
                    "the intervals overlap",
                    max(ours[0].low, other.low) <= min(ours[0].high, other.high),
                )
            )
    mean = statistics.geometric_mean(ratios)
    yield verdicts(
        (f"geometric mean of {len(ratios)} shapes", times(mean), "100×", mean >= 100), *agreements
    )
    yield table(("shape", "gql", "peer, extrapolated" if has_peer else "peer", "ratio"), rows)
