"""Horvitz-Thompson totals by group, and the half-widths of their intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gql.executor.estimates import Tally, Target
from gql.executor.hashing import longs, sums_by
from gql.executor.kernels import frames
from gql.executor.structs import ABSENT, Floats, Longs

HalfWidths = Callable[[float, Any], Floats]
"""For so many times the samples, if those go on alike, the half-widths of some groups."""
_LEAST_SAMPLED_SHARE = 0.01
# With more groups, each holds so little of a stratum that its mean there is about 0.
_MOST_CENTRED = 1 << 20


class Design(NamedTuple):
    """How a sample was drawn. The values of units of one kind count by the same factors."""

    factors: Floats
    """A row for each kind, with the columns that `frames.weigh_cells` reads."""
    kinds: Longs
    """For each unit."""
    strata: int
    """If there are several, they are the kinds."""
    samples: int
    unit: float
    """The factor for fourth powers is in units of this to the fourth."""
    missed: Callable[[Target], float]
    """How many units of weight 1 all the samples could have missed."""
    fading: int = 3
    """The power of the samples by which a forecast has the fourth powers shrink.

    For walks it is 2, which errs high, since the choice of a scheme rests on a short pilot.
    """

    @classmethod
    def of_walks(cls, sums: Floats, tally: Tally) -> "Design":
        """For independent samples, from the sums that `GroupedRun` keeps."""
        (total, squares, fourths, live, largest), n = sums, tally.samples
        factors = np.zeros((len(total), frames.FACTORS))
        factors[:, frames.TOTAL], factors[:, frames.SQUARES] = total / n, squares / n**2
        factors[:, frames.FOURTHS], factors[:, frames.LARGEST] = fourths, largest / n
        factors[:, frames.LIVE], factors[:, frames.CENTRING] = live, total * (live > 0) / n**1.5
        kinds = np.arange(len(total))
        return cls(
            factors, kinds, 1, int(n), tally.unit / n, lambda target: target.hidden(tally), 2
        )

    @classmethod
    def of_strata(cls, strata: Longs, drawn: Longs, sizes: Longs, weights: Floats) -> "Design":
        """For so many units of each stratum, drawn without replacement."""
        inverse, left = sizes / drawn, 1 - drawn / sizes
        squares = left * inverse**2 * drawn / np.maximum(drawn - 1, 1)
        factors = np.ones((len(sizes), frames.FACTORS))
        factors[:, frames.TOTAL], factors[:, frames.SQUARES] = inverse, squares
        factors[:, frames.FOURTHS], factors[:, frames.LARGEST] = squares**2, left * inverse
        factors[:, frames.CERTAIN], factors[:, frames.CENTRING] = (
            left == 0,
            np.sqrt(squares / drawn),
        )
        heaviest = float((weights * inverse)[left > 0].max(initial=0))
        return cls(factors, strata, len(sizes), len(strata), 1.0, lambda t: t.unseen * heaviest)


class Moments(NamedTuple):
    """Of some values, for each group. The last three are in units of `scale`."""

    total: Floats
    live: Floats
    """The samples behind the total. Fewer will do where most of it is certain."""
    scale: float
    variance: Floats
    fourths: Floats
    largest: Floats


@dataclass(eq=False)
class Weighings:
    """A cell has the rows that one unit gives to one group. `kinds` and `groups` are by cell."""

    design: Design
    kinds: Longs
    groups: Longs
    size: int
    exact: Any
    """For each group, whether all its rows were counted."""
    cells: Longs | None = None
    """For each row. None if each is a cell."""
    repeats: Floats | None = None

    def _by_row(self, of_cells: Any) -> Any:
        return of_cells if self.cells is None else of_cells.take(self.cells)

    @cached_property
    def row_groups(self) -> Longs:
        return self._by_row(self.groups)

    @cached_property
    def row_weights(self) -> Floats:
        """How many rows each stands for, in all the graph."""
        weights = self._by_row(self.design.factors[:, frames.TOTAL].take(self.kinds))
        return weights if self.repeats is None else weights * self.repeats

    @cached_property
    def of_rows(self) -> Moments:
        return self.moments(np.ones(len(self.groups if self.cells is None else self.cells)))

    def moments(self, values: Floats) -> Moments:
        """Of a value for each row."""
        values = values if self.repeats is None else values * self.repeats
        values = values if self.cells is None else sums_by(self.cells, len(self.groups), values)
        design, scale = self.design, max(values.max(initial=0), -values.min(initial=0)) or 1.0
        is_centred = self.size * design.strata <= _MOST_CENTRED
        sums = np.zeros((self.size, frames.MOMENTS))
        by_stratum = np.zeros((self.size, design.strata * is_centred))
        frames.weigh_cells(
            np.ascontiguousarray(values, float),
            longs(self.groups),
            longs(self.kinds),
            len(values),
            float(scale),
            design.factors,
            design.strata,
            sums,
            by_stratum if is_centred else ABSENT,
        )
        total, squares, fourths, largest, live, certain, mass = sums.T
        sampled = 1 - certain / np.where(mass > 0, mass, 1)
        live = np.where(self.exact, math.inf, live / np.maximum(sampled, _LEAST_SAMPLED_SHARE) ** 2)
        variance = np.maximum(squares - (by_stratum**2).sum(axis=1), 0)
        return Moments(total, live, scale, variance, fourths, largest)

    def half_widths(self, moments: Moments, reach: Any, target: Target) -> HalfWidths:
        """For their total. A unit of weight 1 that was missed adds up to `reach`."""
        _, _, scale, variance, fourths, largest = moments
        missed = np.where(self.exact, 0, self.design.missed(target) * reach)

        def at(more: float, groups: Any) -> Floats:
            # With a total of 1, a relative width is an absolute one.
            faded = fourths[groups] / more**self.design.fading
            tally = Tally(1.0, 1.0, variance[groups] / more, faded, largest[groups] / more)
            own = target.half_width(tally._replace(unit=self.design.unit))
            return np.maximum(own * scale, missed[groups] / more)

        return at
