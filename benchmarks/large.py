"""First queries on synthetic graphs of 50 and 100 million edges, versus ScaleGPM's program.

Only `communities` is tuned on.
"""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gql
from benchmarks import data, scalegpm, synthetic
from benchmarks.measuring import median_seconds, note, repeated, times, verdicts
from gql.output.wording import duration

GENERATORS = {"communities": synthetic.communities, "R-MAT": synthetic.kronecker}
_HOUSE = "APPROX COUNT MATCH house WITHIN 1%"
_HEADLINE = "APPROX COUNT MATCH house WHERE ANY e.org='NSDI' WITHIN 5%"
_EXACT_SECONDS = 15


def _snapshot(name: str, edges: int, folder: Path) -> str:
    """One edge in 100 has the headline's property."""
    import pyarrow as pa

    places = np.random.default_rng(9).integers(100, size=edges, dtype=np.int8)
    organisations = ["NSDI", *(f"org {number}" for number in range(99))]
    table = GENERATORS[name](edges) | {"org": pa.DictionaryArray.from_arrays(places, organisations)}
    gql.connect(table, save=(path := folder / "large.gql")).close()
    return str(path)


def _exact_count(graph: str, query: str) -> int | None:
    with data.connect(graph, timeout=_EXACT_SECONDS) as connection:
        try:
            return int(connection.execute(query).fetchall()[0].count)
        except gql.OperationalError:
            return None


def _shape_verdicts(name: str, cases: list[scalegpm.Case]) -> list[tuple[str, str, str, Any]]:
    mean, least = statistics.geometric_mean(c.ratio for c in cases), min(c.ratio for c in cases)
    return [
        (
            f"{name}, 50 million edges: geometric mean of the 7 shapes",
            times(mean),
            "30×",
            mean >= 30,
        ),
        (f"{name}: the least of them", times(least), "3×", least >= 3),
    ]


def run(folder: Path) -> Iterator[str]:
    yield from scalegpm.baseline_notice()
    rows, cases = [], []
    for name in GENERATORS:
        graph = _snapshot(name, 50_000_000, folder)
        (own,) = scalegpm.measured({name: graph}, folder, 1, _exact_count)
        rows += _shape_verdicts(name, own)
        cases += own
        graph = _snapshot(name, 100_000_000, folder)
        for title, query in (("a house to 1%", _HOUSE), ("the headline query", _HEADLINE)):
            found = repeated(graph, query, timeout=scalegpm.CAP)
            seconds, done = median_seconds(found), all(row.converged for row in found)
            note(f"{name} {title}: {[row.seconds for row in found]}")
            rows.append(
                (
                    f"{name}, 100 million edges: {title}",
                    duration(seconds),
                    "under 1 s",
                    done and seconds < 1,
                )
            )
        Path(graph).unlink()
    yield verdicts(*rows, scalegpm.error_verdict(cases))
    yield scalegpm.case_table(cases)
