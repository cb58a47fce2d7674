"""The calibration of sampled sums, averages and distinct counts."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import calibration
from benchmarks.measuring import verdicts


def run(_: Path) -> Iterator[str]:
    pairs = calibration.aggregate_pairs()
    yield calibration.heading(pairs)
    yield verdicts(*calibration.coverage_checks(pairs))
