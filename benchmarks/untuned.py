"""The shapes of `scalegpm` on the graphs that no choice or constant is tuned on."""

from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

from benchmarks import data, scalegpm
from benchmarks.measuring import times, verdicts


def run(folder: Path) -> Iterator[str]:
    yield from scalegpm.baseline_notice()
    graphs = {name: name for name in data.UNTUNED} | {
        "payments": str(data.payments_snapshot(folder))
    }
    (cases,) = scalegpm.measured(graphs, folder, runs=1)
    overall = geometric_mean(case.ratio for case in cases)
    yield verdicts(
        (f"geometric mean of the {len(cases)} cases", times(overall), "100×", overall >= 100),
        scalegpm.error_verdict(cases),
    )
    yield scalegpm.case_table(cases)
