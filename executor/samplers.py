"""Jobs that draw numbered batches of samples."""

import math
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from gql.executor.estimates import BlindSpot
from gql.executor.kernels.cliques import sample_cliques
from gql.executor.kernels.oriented import sample_oriented
from gql.executor.kernels.starts import START_WIDTH
from gql.executor.kernels.walk import STATISTICS, sample_walks
from gql.executor.plans import Cliques, Ranks, Walks, WeightedSampler
from gql.executor.scratch import BATCH, LANES, Scratch
from gql.executor.structs import ABSENT, Bytes, Floats, Ints, Longs

_TAPER = [6, 3, 1]


class Batches(NamedTuple):
    """`samples` samples of the stream `seed`, from batch `first` on."""

    seed: int
    first: int
    samples: int
    swept: int = 0
    """The batches before this one belong to sweeps. Each of the others is unbiased on its own."""
    report: bool = False
    """Whether to return the live samples too."""
    claims: Longs = ABSENT
    """A counter through which threads share these batches. Each leaves the others' rows at 0."""

    @property
    def is_pilot(self) -> bool:
        """Pilots have odd seeds and runs even ones, so they never share a stream."""
        return bool(self.seed & 1)

    def split(self, batch_size: int, turns: int, shares: int = 1) -> list["Batches"]:
        """A part for each share of each turn. The last turn tapers, so that all shares end together."""
        batches = -(-self.samples // batch_size)
        turns = max(min(turns, batches // shares), 1)
        lengths = [sum(_TAPER)] * (turns - 1) + (
            _TAPER if min(turns, shares) > 1 else [sum(_TAPER)]
        )
        ends = list(accumulate(length for length in lengths for _ in range(shares)))
        cuts = dict.fromkeys([0, *(batches * end // ends[-1] for end in ends)])
        return [
            self._replace(
                first=self.first + a, samples=min(b * batch_size, self.samples) - a * batch_size
            )
            for a, b in pairwise(cuts)
        ]


class Drawn(NamedTuple):
    statistics: Floats
    values: Floats = ABSENT
    rows: Longs = ABSENT
    """For each live sample, the check's outputs and then the number of its walk."""

    @classmethod
    def of(cls, statistics: Floats, values: Floats, rows: Longs) -> "Drawn":
        live = np.flatnonzero(values > 0)
        return cls(statistics, values[live], rows[live])


class Sampler:
    """An unbiased estimator of one count."""

    batch_size = BATCH
    brief = True
    """Whether a sample's cost is bounded by the graph's degrees."""
    sweeps = False
    """Whether it heeds `Batches.swept` and `Batches.claims`."""
    heaviest = 0.0
    """No sample is worth more. The interval rests on this, so it must be a sure bound."""

    @property
    def blind_spots(self) -> tuple[BlindSpot, ...]:
        return (BlindSpot.of_heaviest(self.heaviest),)

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        raise NotImplementedError

    def blank_statistics(self, part: Batches) -> Floats:
        return np.zeros((-(-part.samples // self.batch_size), STATISTICS))


@dataclass(eq=False)
class WalkSampler(Sampler):
    plan: Walks
    heaviest: float = 0.0
    """Left out if the walks only cost a search, or feed another sampler."""
    sweeps = True

    def __post_init__(self) -> None:
        self.brief = not any(walk.check.reads_edges for walk in self.plan.walks)

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        return self.draw_into(np.empty(part.samples), part, halt)

    def draw_into(self, values: Floats, part: Batches, halt: Bytes) -> Drawn:
        return self.walk_on(part, halt, np.empty((BATCH, START_WIDTH), np.int32), False, values)

    def walk_on(
        self, part: Batches, halt: Bytes, starts: Ints, given: bool, values: Floats
    ) -> Drawn:
        """Run the kernel, on `given` starts with their values or on starts that it draws."""
        plan, statistics = self.plan, self.blank_statistics(part)
        width = len(plan.walks[0].check.outputs) + 1
        rows = np.zeros((part.samples, width), np.int64) if part.report else ABSENT
        scratch = Scratch.sized(halt, plan.max_degree, plan.walks, rows, part.claims)
        sample_walks(plan, *part[:4], starts, given, values, statistics, scratch)
        scratch.raise_fault()
        return Drawn.of(statistics, values, rows) if part.report else Drawn(statistics)


def binomial_table(most_chosen: int, width: int) -> Floats:
    """`table[r, c]` is c choose r."""
    table = np.ones((most_chosen + 1, width))
    for chosen in range(1, most_chosen + 1):
        table[chosen] = table[chosen - 1] * np.maximum(np.arange(width) - chosen + 1, 0) / chosen
    return table.round()


@dataclass(eq=False)
class CliqueSampler(Sampler):
    plan: Cliques
    max_degree: int
    sweeps = True

    def __post_init__(self) -> None:
        self.heaviest = self.plan.roots.total * self.plan.excess
        self._binomials = binomial_table(self.plan.size, self.max_degree + 1 + LANES)

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        members = np.zeros(math.ceil(self.max_degree / 64) + 1, np.int64)
        scratch = Scratch.sized(halt, self.max_degree, [], members, part.claims)
        statistics = self.blank_statistics(part)
        sample_cliques(self.plan, *part[:4], self._binomials, np.empty(BATCH), statistics, scratch)
        return Drawn(statistics)


@dataclass(eq=False)
class OrientedSampler(Sampler):
    """Cliques, with next to no set-up."""

    plan: Ranks
    groups: WeightedSampler
    heaviest: float = field()
    sweeps = True

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        return self.draw_into(np.empty(part.samples), part, halt)

    def draw_into(self, values: Floats, part: Batches, halt: Bytes) -> Drawn:
        scratch = Scratch.sized(halt, self.plan.width, [], claims=part.claims)
        statistics = self.blank_statistics(part)
        room = np.empty(3 * BATCH, np.int64), np.empty(3 * BATCH)
        sample_oriented(self.plan, self.groups, *part[:4], *room, values, statistics, scratch)
        return Drawn(statistics)
