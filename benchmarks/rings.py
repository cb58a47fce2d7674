"""Rings of payments in a day, with amounts that shrink, on two lengths of a synthetic history."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from benchmarks.measuring import in_new_process, table, times, verdicts
from benchmarks.timed_graphs import DAY
from gql.output.wording import duration

HOPS = range(3, 7)
_BUILD_AND_COUNT = """
import json, statistics, sys, gql
from benchmarks.synthetic import payment_history
gql.connect(payment_history(int(sys.argv[1])), save=sys.argv[2]).close()
found = []
for query in sys.argv[3:]:
    rows = []
    for _ in range(3):
        with gql.connect(sys.argv[2]) as connection:
            rows += connection.execute(query)
    found.append([rows[0].count, statistics.median(row.seconds for row in rows)])
print(json.dumps(found))
"""


def ring_query(hops: int) -> str:
    path = "".join(f"(n{hop})-[p{hop}]->" for hop in range(hops))
    steps = [
        f"p{a}.time < p{b}.time AND 0.8 * p{a}.amount < p{b}.amount < p{a}.amount"
        for a, b in pairwise(range(hops))
    ]
    window = f"p{hops - 1}.time - p0.time <= {DAY}"
    return f"MATCH {path}(n0) WHERE {' AND '.join(steps)} AND {window} RETURN count(*)"


def run(folder: Path) -> Iterator[str]:
    path, queries = folder / "history.gql", list(map(ring_query, HOPS))
    measured = [in_new_process(_BUILD_AND_COUNT, n * 10**6, path, *queries) for n in (5, 50)]
    path.unlink()
    (small, large), peak = (json.loads(out) for out, _ in measured), measured[1][1]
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
