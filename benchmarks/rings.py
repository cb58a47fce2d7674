"""Rings of payments in a day, with amounts that shrink, on two lengths of a synthetic history."""

import json
import os
import shutil
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from benchmarks.measuring import first_rows, in_new_process, median_seconds, table, times, verdicts
from benchmarks.synthetic import FIRST_SECOND
from benchmarks.timed_graphs import DAY
from gql.output.wording import duration

HOPS = range(3, 7)
_BUILD_AND_COUNT = """
import json, sys, gql
from benchmarks.rings import count_and_time, HOPS, ring_query
from benchmarks.synthetic import payment_history
gql.connect(payment_history(int(sys.argv[1])), save=sys.argv[2]).close()
print(json.dumps([count_and_time(sys.argv[2], ring_query(hops)) for hops in HOPS]))
"""


def ring_query(hops: int) -> str:
    path = "".join(f"(n{hop})-[p{hop}]->" for hop in range(hops))
    steps = [
        f"p{a}.time < p{b}.time AND 0.8 * p{a}.amount < p{b}.amount < p{a}.amount"
        for a, b in pairwise(range(hops))
    ]
    window = f"p{hops - 1}.time - p0.time <= {DAY}"
    return f"MATCH {path}(n0) WHERE {' AND '.join(steps)} AND {window} RETURN count(*)"


def count_and_time(path: str | Path, query: str, runs: int = 3) -> tuple[int, float]:
    rows = [first_rows(str(path), query)[0] for _ in range(runs)]
    return rows[0].count, median_seconds(rows)


def _with_less_sorting(path: Path, truth: int, folder: Path) -> Iterator[tuple[str, str]]:
    query = ring_query(HOPS[0])
    with patch.dict(os.environ, GQL_CACHE_TABLES="1", GQL_CACHE_DIR=str(folder / "kept")):
        for title, runs in (("the first query, which also fills the cache", 1), ("later ones", 3)):
            count, seconds = count_and_time(path, query, runs)
            assert count == truth
            yield title, duration(seconds)
    shutil.rmtree(folder / "kept")
    early = " AND ".join(f"p{hop}.time < {FIRST_SECOND + 5 * DAY}" for hop in range(HOPS[0]))
    count, seconds = count_and_time(path, query.replace("WHERE", f"WHERE {early} AND"))
    assert 0 < count < truth
    yield "without the cache, filtered to the first 1% of the days", duration(seconds)


def run(folder: Path) -> Iterator[str]:
    path = folder / "history.gql"
    measured = [in_new_process(_BUILD_AND_COUNT, n * 10**6, path) for n in (5, 50)]
    (small, large), peak = (json.loads(out) for out, _ in measured), measured[1][1]
    less_sorting = list(_with_less_sorting(path, large[0][0], folder))
    path.unlink()
    growth = [b[1] / a[1] for a, b in zip(small, large, strict=True)]
    yield verdicts(
        (
            "time for 50 million payments versus 5 million, the worst ring",
            times(max(growth)),
            "at most 13×",
            max(growth) <= 13,
        ),
        ("peak memory, building included", f"{peak / 1e9:.1f} GB", "under 12 GB", peak < 12e9),
    )
    rows = [
        (hops, f"{a[0]:,}", duration(a[1]), f"{b[0]:,}", duration(b[1]), times(ratio))
        for hops, a, b, ratio in zip(HOPS, small, large, growth, strict=True)
    ]
    yield table(("hops", "rings in 5 million", "time", "in 50 million", "time", "ratio"), rows)
    yield table(("3 hops in 50 million", "time"), less_sorting)
