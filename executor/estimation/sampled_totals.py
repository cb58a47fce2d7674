"""Each aggregate function's estimate from a sample's rows, with its interval."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import Column
from gql.executor.estimates import Target
from gql.executor.estimation.enclosures import Enclosure
from gql.executor.estimation.weighings import HalfWidths, Moments, Weighings
from gql.executor.expressions.nodes import constant_of
from gql.executor.hashing import ordered_by_group
from gql.executor.operators import cells
from gql.executor.operators.accumulators import AggregateCall
from gql.executor.structs import Floats

Intervals = Callable[[float, Any], Enclosure]
"""For so many times the samples, the intervals of some groups, which an index or a slice selects."""
ALL_GROUPS = slice(None)


class UnseenReach(NamedTuple):
    """The most that a unit which no sample met could add to an aggregate."""

    limits: Enclosure
    """Of any row's value."""
    rows: float = 1.0
    mass: float = math.inf
    """Of the absolute values."""
    squares: float = math.inf
    sampled: Enclosure | None = None
    """The limits for the rows that are not counted exactly, if those are narrower."""

    @np.errstate(all="ignore")
    def distances(self, centres: Any) -> Any:
        """The most that its values' distances from each centre could add up to."""
        lowest, highest, _ = self.sampled or self.limits
        farthest, away = (
            np.maximum(highest - centres, centres - lowest),
            self.rows * np.abs(centres),
        )
        by_mass = np.maximum(self.mass, away) if lowest >= 0 else self.mass + away
        return np.fmin(self.rows * farthest, by_mass)

    @np.errstate(all="ignore")
    def squared_distances(self, centres: Any) -> Any:
        lowest, highest, _ = self.sampled or self.limits
        farthest = np.maximum(highest - centres, centres - lowest)
        by_squares = (self.squares + self.rows * centres**2) * (1 if lowest >= 0 else 2)
        return np.fmin(self.rows * farthest**2, by_squares)


@dataclass(eq=False)
class SampledTotal(ABC):
    """One aggregate, for all the groups."""

    call: AggregateCall
    weighings: Weighings
    known: Floats | None
    """For each row, 1 if it has a value that counts. None if all have."""
    values: Floats
    reach: UnseenReach

    def __post_init__(self) -> None:
        self._intervals: dict[Target, Intervals] = {}
        self.estimates = self._estimated()
        """NaN stands for null."""

    @abstractmethod
    def _estimated(self) -> Floats: ...

    @abstractmethod
    def _intervals_at(self, target: Target) -> Intervals: ...

    @property
    def is_whole(self) -> bool:
        return False

    @cached_property
    def _of_known(self) -> Moments:
        return self.weighings.of_rows if self.known is None else self.weighings.moments(self.known)

    @property
    def live(self) -> Floats:
        return self._of_known.live

    def column(self) -> Column:
        known = ~np.isnan(self.estimates)
        if not self.is_whole:
            return cells.from_array(self.estimates, known)
        if np.abs(self.estimates[known]).max(initial=0) < 2.0**62:
            return cells.from_array(np.rint(np.nan_to_num(self.estimates)).astype(np.int64), known)
        return cells.column_from([None if x != x else round(x) for x in self.estimates.tolist()])

    def enclosure(self, target: Target, groups: Any, more: float = 1.0) -> Enclosure:
        """For some groups, and so many times the samples."""
        if target not in self._intervals:
            self._intervals[target] = self._intervals_at(target)
        low, high, _ = self._intervals[target](more, groups)
        return Enclosure(low, high, self.is_whole)


class SampledSum(SampledTotal):
    """A count is a sum of ones."""

    def _estimated(self) -> Floats:
        is_a_count = self.call.function == "count"
        self._moments = self._of_known if is_a_count else self.weighings.moments(self.values)
        return self._moments.total

    @property
    def is_whole(self) -> bool:
        return self.reach.limits.whole

    @property
    def live(self) -> Floats:
        return self._moments.live

    def _intervals_at(self, target: Target) -> Intervals:
        half = self.weighings.half_widths(self._moments, self.reach.distances(0.0), target)
        lowest, highest, _ = self.reach.limits
        least, most = 0 if lowest >= 0 else -math.inf, 0 if highest <= 0 else math.inf

        def at(more: float, groups: Any) -> Enclosure:
            middle, own = self.estimates[groups], half(more, groups)
            # What a sample has met is there for sure.
            floor = np.minimum(middle, 1) if self.call.function == "count" else least
            return Enclosure(np.maximum(middle - own, floor), np.minimum(middle + own, most))

        return at


class SampledAverage(SampledTotal):
    @property
    def _count(self) -> Floats:
        return self._of_known.total

    def _distances(self, values: Floats, centres: Floats) -> Floats:
        found = values - centres.take(self.weighings.row_groups)
        return found if self.known is None else found * self.known

    def _mean_of(self, values: Floats) -> Floats:
        sums = self.weighings.moments(values).total
        return sums / np.where(self._count > 0, self._count, np.nan)

    def _estimated(self) -> Floats:
        return self._mean_of(self.values)

    def _off_by(self, values: Floats, means: Floats, reach: Any, target: Target) -> HalfWidths:
        """A mean is off by the sum of the values' distances from it, over the true count."""
        weighings = self.weighings
        of_sum = weighings.half_widths(
            weighings.moments(self._distances(values, means)), reach, target
        )
        of_count = weighings.half_widths(self._of_known, self.reach.rows, target)

        def at(more: float, groups: Any) -> Floats:
            fewest = self._count[groups] - of_count(more, groups)
            return np.divide(
                of_sum(more, groups), fewest, out=np.full(len(fewest), math.inf), where=fewest > 0
            )

        return at

    def _intervals_at(self, target: Target) -> Intervals:
        means, (lowest, highest, _) = np.nan_to_num(self.estimates), self.reach.limits
        half = self._off_by(self.values, means, self.reach.distances(means), target)

        def at(more: float, groups: Any) -> Enclosure:
            mean, own = means[groups], half(more, groups)
            return Enclosure(np.maximum(mean - own, lowest), np.minimum(mean + own, highest))

        return at


class SampledDeviation(SampledAverage):
    """The root of the mean squared distance from the estimated mean."""

    def _estimated(self) -> Floats:
        self._means = np.nan_to_num(self._mean_of(self.values))
        self._squares = self._distances(self.values, self._means) ** 2
        self._variances = self._mean_of(self._squares)
        is_of_a_sample = self.call.function == "stDev"
        self._bessel = self._count / np.maximum(self._count - is_of_a_sample, 1)
        return np.sqrt(self._variances * self._bessel)

    def _intervals_at(self, target: Target) -> Intervals:
        means, variances = self._means, np.nan_to_num(self._variances)
        reach = np.maximum(self.reach.squared_distances(means), self.reach.rows * variances)
        of_variance = self._off_by(self._squares, variances, reach, target)
        of_mean = self._off_by(self.values, means, self.reach.distances(means), target)

        def at(more: float, groups: Any) -> Enclosure:
            variance, bessel = variances[groups], self._bessel[groups]
            # Distances from the true mean are smaller, by the square of how far off that is.
            half = of_variance(more, groups)
            low = np.maximum(variance - half - of_mean(more, groups) ** 2, 0)
            high = (variance + half) * np.maximum(bessel, 1)
            return Enclosure(np.sqrt(low * bessel), np.sqrt(high))

        return at


class SampledPercentile(SampledAverage):
    """Inverts the interval for the share of the values that lie below the estimate (Woodruff)."""

    @property
    def is_whole(self) -> bool:
        return self.call.function == "percentileDisc" and self.reach.limits.whole

    def _estimated(self) -> Floats:
        weighings, self._share = self.weighings, float(constant_of(self.call.arguments[1]))
        rows = self.values.argsort()
        rows = rows if self.known is None else rows[self.known.take(rows) > 0]
        order, self._starts = ordered_by_group(weighings.row_groups.take(rows), weighings.size)
        rows = rows.take(order)
        self._sorted = np.append(self.values.take(rows), np.nan)
        self._before = np.append(0, np.cumsum(weighings.row_weights.take(rows)))
        if self.call.function == "percentileDisc":
            return self._at(self._share * self._count, "left")
        place = self._share * np.maximum(self._count - 1, 0)
        low, high = (self._at(np.floor(place) + rank, "right") for rank in (0.5, 1.5))
        return low + (high - low) * (place % 1)

    def _at(self, ranks: Floats, side: Any, groups: Any = ALL_GROUPS) -> Floats:
        """Each group's value, at so many rows from its least."""
        firsts, ends = self._starts[:-1][groups], self._starts[1:][groups]
        places = self._before.searchsorted(self._before.take(firsts) + ranks, side) - 1
        return self._sorted.take(np.where(firsts < ends, np.clip(places, firsts, ends - 1), -1))

    def _intervals_at(self, target: Target) -> Intervals:
        share, (lowest, highest, _) = self._share, self.reach.limits
        shares = np.full(self.weighings.size, share)
        middle = self.estimates.take(self.weighings.row_groups)
        reach = self.reach.rows * max(share, 1 - share)
        # Where many values equal the estimate, the shares below it and up to it differ.
        sides = [
            self._off_by(below.astype(float), shares, reach, target)
            for below in (self.values < middle, self.values <= middle)
        ]

        def at(more: float, groups: Any) -> Enclosure:
            count = self._count[groups]
            half = np.minimum(np.maximum(*(each(more, groups) for each in sides)), 1)
            first, last = (share - half) * count - 1, (share + half) * count + 1
            low = np.where(first > 0, self._at(first, "left", groups), lowest)
            high = np.where(last < count, self._at(last, "right", groups), highest)
            low, high = (np.where(half == 0, self.estimates[groups], end) for end in (low, high))
            return Enclosure(low, high)

        return at


SAMPLED_TOTALS: dict[str, type[SampledTotal]] = {
    "count": SampledSum,
    "sum": SampledSum,
    "avg": SampledAverage,
    "stDev": SampledDeviation,
    "stDevP": SampledDeviation,
    "percentileCont": SampledPercentile,
    "percentileDisc": SampledPercentile,
}
"""The other functions stay exact."""
