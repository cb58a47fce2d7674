"""What a predicate costs, as it gets rarer."""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gql
from benchmarks.measuring import median_seconds, note, table, times, topology_of, verdicts
from gql.output.wording import duration

SHARES = (0.5, 1e-1, 1e-2, 1e-4, 1e-6)
_BOUND = "WITHIN 1%"
_CAP = 20


def _snapshot(folder: Path) -> Path:
    """MiCo, in which `e.rarity >= i` holds for a random share SHARES[i - 1] of the edges."""
    graph = topology_of("mico")
    ranks = np.random.default_rng(1).permutation(graph.pair_count)
    rarity = sum((ranks < round(share * graph.pair_count)).astype(np.int64) for share in SHARES)
    edges = {"source": graph.pair_low, "target": graph.pair_high, "rarity": rarity}
    gql.connect(edges, save=folder / "rarity.gql").close()
    return folder / "rarity.gql"


def _rows(path: Path, query: str) -> list[Any]:
    rows: list[Any] = []
    while len(rows) < 3 and sum(row.seconds for row in rows) < 3:
        with gql.connect(path, seed=len(rows), timeout=_CAP) as connection:
            rows += connection.execute(f"APPROX COUNT MATCH {query}")
    return rows


def run(folder: Path) -> Iterator[str]:
    path, rows, ratios = _snapshot(folder), [], []
    for shape in ("triangle", "clique(4)", "house"):
        plain = median_seconds(_rows(path, f"{shape} {_BOUND}"))
        for quantifier in ("ANY", "AT LEAST 50%"):
            found = [
                median_seconds(
                    _rows(path, f"{shape} WHERE {quantifier} e.rarity >= {i + 1} {_BOUND}")
                )
                / plain
                for i in range(len(SHARES))
            ]
            rows.append((shape, duration(plain), f"`{quantifier}`", *map(times, found)))
            ratios += found
            note(str(rows[-1]))
    # OR hides the quantifier from the planner, which then samples everything and tests afterwards.
    rare = "house WHERE ANY e.rarity >= 4"
    ours = median_seconds(_rows(path, f"{rare} USING eager"))
    gain = median_seconds(_rows(path, f"{rare} OR ALL e.rarity < 0 USING eager")) / ours
    middle, over = statistics.median(ratios), sum(ratio > 8 for ratio in ratios)
    yield verdicts(
        (
            "house, `ANY` of 1 edge in 10,000 to 5%, versus filtering afterwards",
            times(gain),
            "10×",
            gain >= 10,
        ),
        (
            f"time to 1% versus no predicate, the median of {len(ratios)}",
            times(middle),
            "2×",
            middle <= 2,
        ),
        (f"the worst ({over} over the target)", times(max(ratios)), "8×", not over),
    )
    yield table(
        ("shape", "no predicate", "quantifier", *(f"1 in {1 / share:,.0f}" for share in SHARES)),
        rows,
    )
