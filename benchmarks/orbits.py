"""Exact counts for each node of the six shapes of four nodes, versus ORCA, whose path is in ORCA."""

import os
import re
import statistics
import time
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

import gql
from benchmarks.measuring import LONG, run_peer, table, times, topology_of, verdicts
from gql.output.wording import duration

GRAPHS = ("wiki-vote", "mico")
# Each shape, and how often the rows at `a` meet an induced shape in which a node has each orbit.
SHAPES = {
    "path": ("(a)--(b)--(c)--(d)", {4: 1, 8: 2, 9: 2, 10: 1, 12: 4, 13: 2, 14: 6}),
    "star": ("(b)--(a)--(c), (a)--(d)", {7: 6, 11: 6, 13: 6, 14: 6}),
    "square": ("(a)--(b)--(c)--(d)--(a)", {8: 2, 12: 2, 13: 2, 14: 6}),
    "tailed triangle": ("(a)--(b)--(c)--(d)--(b)", {9: 2, 12: 4, 14: 6}),
    "diamond": ("(a)--(b)--(c)--(a), (b)--(d)--(c)", {12: 2, 14: 6}),
    "clique": ("(a)--(b)--(c)--(d)--(a)--(c), (b)--(d)", {14: 6}),
}
DISTINCT = " AND ".join(f"{x} <> {y}" for x, y in combinations("abcd", 2))


def _ours(path: Path, node_count: int) -> tuple[list[float], Any]:
    """The six statements on one new connection, by the wall clock, and their counts."""
    seconds, counts = [], np.zeros((len(SHAPES), node_count), np.int64)
    with gql.connect(path) as connection:
        for (pattern, _), found in zip(SHAPES.values(), counts, strict=True):
            started = time.perf_counter()
            rows = connection.execute(
                f"MATCH {pattern} WHERE {DISTINCT} RETURN a, count(*)"
            ).fetchall()
            seconds.append(time.perf_counter() - started)
            found[[row[0] for row in rows]] = [row[1] for row in rows]
    return seconds, counts


def _theirs(edges: Path, folder: Path) -> tuple[float, Any]:
    out = run_peer([os.environ["ORCA"], "node", 4, edges, folder / "orbits"], None, 1) or ""
    orbits = np.loadtxt(folder / "orbits", np.int64)
    counts = [sum(n * orbits[:, o] for o, n in ways.items()) for _, ways in SHAPES.values()]
    return float(re.findall(r"total: (\S+)", out)[-1]), counts


def run(folder: Path) -> Iterator[str]:
    if "ORCA" not in os.environ:
        yield "Skipped: ORCA is not set."
        return
    results, rows = [], []
    for name in GRAPHS:
        graph, path, edges = topology_of(name), folder / f"simple-{name}.gql", folder / "edges"
        gql.connect({"source": graph.pair_low, "target": graph.pair_high}, save=path).close()
        sizes = f"{graph.node_count} {graph.pair_count}"
        np.savetxt(edges, np.c_[graph.pair_low, graph.pair_high], "%d", header=sizes, comments="")
        turns = [_ours(path, graph.node_count) for _ in range(5)]
        first, counts = _theirs(edges, folder)
        more = [_theirs(edges, folder)[0] for _ in range(4 * (first < LONG))]
        ours = statistics.median(sum(seconds) for seconds, _ in turns)
        theirs = statistics.median([first, *more])
        same = np.array_equal(turns[0][1], counts)
        measure = f"{name}: {duration(ours)} versus {duration(theirs)}"
        measure += ", with the same counts" if same else ", **with other counts**"
        results.append((measure, times(theirs / ours), "10×", same and theirs >= 10 * ours))
        each = zip(*(seconds for seconds, _ in turns), strict=True)
        rows.append((name, *(duration(statistics.median(seconds)) for seconds in each)))
    yield verdicts(*results)
    yield table(("graph", *SHAPES), rows)
