"""Sparsification: each sample is an exact count in a randomly thinned graph, scaled up."""

from dataclasses import dataclass, replace

import numpy as np

from gql.executor.estimates import BlindSpot
from gql.executor.kernels import walk as columns
from gql.executor.kernels.work import THINNED_SLOT, THINNING
from gql.executor.plans import Link, Walks
from gql.executor.preparation.adjacency import filtered
from gql.executor.samplers import Batches, Drawn, Sampler
from gql.executor.searching import UNLIMITED, Search, Slice
from gql.executor.structs import Bytes
from gql.executor.views import View


@dataclass(eq=False)
class ThinningSampler(Sampler):
    """Keeps node pairs at `rate`, or those within one of `colors`. Matches survive at `survival`."""

    plan: Walks
    survival: float
    cores: tuple[BlindSpot, ...]
    """For each size, the most matches that share so many nodes, and the chance that those survive."""
    rate: float = 1.0
    colors: int = 0
    pilot_budget: int = UNLIMITED
    """A pilot raises `OverBudget` if one of its counts takes more work."""

    batch_size = 2
    brief = False

    @property
    def blind_spots(self) -> tuple[BlindSpot, ...]:
        return self.cores

    def _count_once(self, seed: int, budget: int, halt: Bytes) -> tuple[float, int]:
        thinned: dict[View, View] = {}

        def thin(link: Link) -> Link:
            if link.graph not in thinned:
                thinned[link.graph] = filtered(
                    link.graph, seed=seed, rate=self.rate, colors=self.colors
                )
            return Link(link.node, thinned[link.graph])

        walks = [
            replace(
                walk, steps=[replace(s, sources=list(map(thin, s.sources))) for s in walk.steps]
            )
            for walk in self.plan.walks
        ]
        search = Search(replace(self.plan, walks=walks))
        found = [search.perform(Slice(number, 0, 1, budget), halt) for number in range(len(walks))]
        work = sum(f.work for f in found) + THINNED_SLOT * sum(len(v.neighbors) for v in thinned)
        return float(sum(f.matches for f in found)) / self.survival, work + THINNING * len(walks)

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        statistics = self.blank_statistics(part)
        budget = self.pilot_budget if part.is_pilot else UNLIMITED
        for batch, row in enumerate(statistics):
            size = min(self.batch_size, part.samples - batch * self.batch_size)
            seeds = np.random.default_rng([part.seed, part.first + batch]).integers(
                1 << 62, size=size
            )
            counted = [self._count_once(int(seed), budget, halt) for seed in seeds if not halt[0]]
            values = [value for value, _ in counted] + [0.0, 0.0]
            gap = abs(values[0] - values[1])
            row[[columns.SIZE, columns.TOTAL, columns.LARGEST]] = size, sum(values), max(values)
            row[[columns.SQUARES, columns.FOURTH_ROOT]] = gap**2, gap
            row[columns.LIVE] = np.count_nonzero(values)
            row[columns.COST] = sum(work for _, work in counted)
        return Drawn(statistics)
