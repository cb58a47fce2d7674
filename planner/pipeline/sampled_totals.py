"""Counts, sums and averages from samples, each with its interval.

Samples are kept by what they report, so a value weighs all those that share it at once.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.executor.estimates import Tally, Target
from gql.executor.structs import Floats, Longs
from gql.planner.pipeline import cells
from gql.planner.pipeline.enclosures import Enclosure
from gql.planner.pipeline.frames import sums_by


@dataclass(eq=False)
class Weighings:
    """For each row of a frame, its group and the sums that `GroupedRun` keeps."""

    groups: Longs
    size: int
    sums: Floats
    tally: Tally

    def _by_group(self, amounts: Floats) -> Floats:
        return sums_by(self.groups, self.size, amounts)

    def total(self, values: Floats) -> Floats:
        return self._by_group(self.sums[0] * values) / self.tally.samples

    def live(self, values: Floats) -> Floats:
        return self._by_group(self.sums[3] * (values != 0))

    def half_widths(self, values: Floats, reach: Any, target: Target) -> tuple[Floats, Floats]:
        """From the samples' spread, and from what they could have missed of values up to `reach`."""
        scale = float(np.abs(values).max(initial=0)) or 1.0
        shares, largest, samples = np.abs(values) / scale, np.zeros(self.size), self.tally.samples
        np.maximum.at(largest, self.groups, self.sums[4] * shares)
        drawn = self._by_group(self.sums[0] * (self.sums[3] > 0) * values / scale)
        squares = np.maximum(self._by_group(self.sums[1] * shares**2) - drawn**2 / samples, 0)
        fourths = self._by_group(self.sums[2] * shares**4)
        # With a total of 1, a relative width is an absolute one.
        seen = Tally(samples, 1.0, squares, fourths, largest, unit=self.tally.unit)
        missed = target.hidden(self.tally) * reach
        return target.half_width(seen) * scale / samples, missed + np.zeros(self.size)


@dataclass(eq=False)
class SampledTotal:
    function: str
    weighings: Weighings
    known: Floats
    """1 for each row that has a value."""
    values: Floats
    limits: Enclosure
    """Of any match's value."""
    sampled: Enclosure
    """The same for those that are not counted exactly."""

    @cached_property
    def _count(self) -> Floats:
        return self.weighings.total(self.known)

    @cached_property
    def estimates(self) -> Floats:
        sums = self.weighings.total(self.values)
        return (
            sums / np.where(self._count > 0, self._count, np.nan)
            if self.function == "avg"
            else sums
        )

    @cached_property
    def live(self) -> Floats:
        return self.weighings.live(self.known if self.function == "avg" else self.values)

    @property
    def is_whole(self) -> bool:
        return self.function != "avg" and self.limits.whole

    def column(self) -> Column:
        if not self.is_whole:
            return cells.from_array(self.estimates, ~np.isnan(self.estimates))
        if np.abs(self.estimates).max(initial=0) < 2.0**62:
            return cells.from_array(np.rint(self.estimates).astype(np.int64))
        return cells.column_from(list(map(round, self.estimates.tolist())))

    def enclosure(self, target: Target, with_missed: bool = True) -> Enclosure:
        weighings, estimates, (least, most, _) = self.weighings, self.estimates, self.limits
        lowest, highest, _ = self.sampled

        def half_width(values: Floats, reach: Any) -> Floats:
            seen, missed = weighings.half_widths(values, reach, target)
            return np.maximum(seen, missed) if with_missed else seen

        if self.function != "avg":
            half = half_width(self.values, max(abs(lowest), abs(highest)))
            low = np.maximum(estimates - half, 0 if least >= 0 else -math.inf)
            return Enclosure(
                low, np.minimum(estimates + half, 0 if most <= 0 else math.inf), self.is_whole
            )
        # An average is off by the sum of the values' distances from it, over the true count.
        means = np.nan_to_num(estimates)
        distances = (self.values - means[weighings.groups]) * self.known
        half = half_width(distances, np.maximum(highest - means, means - lowest))
        fewest = self._count - half_width(self.known, 1.0)
        half = np.divide(half, fewest, out=np.full(len(half), math.inf), where=fewest > 0)
        return Enclosure(np.maximum(means - half, least), np.minimum(means + half, most))
