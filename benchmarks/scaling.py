"""More threads, and larger graphs."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import (
    SEEDS,
    first_rows,
    in_new_process,
    medians_in_turns,
    table,
    times,
    verdicts,
)
from gql.output.wording import duration

SHAPES = ("triangle", "clique(5)", "house")
_LONG_RUNS = (
    ("mico", "APPROX COUNT MATCH cycle(6) SAMPLES 4000000"),
    ("dblp-all", "APPROX COUNT MATCH house SAMPLES 3000000"),
    ("wiki-vote", "COUNT MATCH cycle(5)"),
)
_BUILD_AND_COUNT = """
import json, sys, gql
from benchmarks.synthetic import power_law
gql.connect(power_law(int(sys.argv[1])), save=sys.argv[2]).close()
seconds = []
for shape in sys.argv[3:]:
    with gql.connect(sys.argv[2], seed=1) as connection:
        (row,) = connection.execute(f"APPROX COUNT MATCH {shape} WITHIN 1%")
        seconds.append(row.seconds)
print(json.dumps(seconds))
"""


def _gain(graph: str, query: str) -> float:
    turns = [[first_rows(graph, query, seed, threads=n)[0] for n in (1, 2)] for seed in SEEDS]
    one, two = medians_in_turns(turns)
    return one / two


def run(folder: Path) -> Iterator[str]:
    gains = [_gain(*case) for case in _LONG_RUNS]
    measured = [
        in_new_process(_BUILD_AND_COUNT, edges, folder / "large.gql", *SHAPES)
        for edges in (10**7, 10**8)
    ]
    size = (folder / "large.gql").stat().st_size
    (folder / "large.gql").unlink()
    (small, large), peak = (json.loads(out) for out, _ in measured), measured[1][1]
    growth = [b / a for a, b in zip(small, large, strict=True)]
    yield verdicts(
        (
            "two threads versus one, three queries",
            ", ".join(map(times, gains)),
            "1.8×",
            min(gains) >= 1.8,
        ),
        (
            "100 million edges: peak memory, building included (the snapshot has"
            f" {size / 1e8:.0f} bytes an edge)",
            f"{peak / 1e9:.1f} GB",
            "under 8 GB",
            peak < 8e9,
        ),
        (
            "time for 100 million edges versus 10 million, the worst shape",
            times(max(growth)),
            "at most 12×",
            max(growth) <= 12,
        ),
    )
    rows = zip(SHAPES, map(duration, small), map(duration, large), map(times, growth), strict=True)
    yield table(("to 1%", "10 million edges", "100 million", "ratio"), rows)
