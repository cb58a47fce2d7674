"""Decomposition: samples of the first sub-pattern come from a pool that later queries share."""

from dataclasses import dataclass, field

import numpy as np

from gql.executor.kernels.starts import START_WIDTH
from gql.executor.kernels.walk import COST
from gql.executor.samplers import Batches, Drawn, Sampler, WalkSampler
from gql.executor.scratch import BATCH
from gql.executor.structs import Bytes, Floats, Ints, Longs

_BLOCK = 16 * BATCH
_MOST_POOLED_BLOCKS = 512


@dataclass(eq=False)
class Pool:
    """Numbered blocks of one sub-pattern's live samples: places, values, nodes and their cost."""

    sampler: WalkSampler
    blocks: dict[tuple[int, int], tuple[Longs, Floats, Ints, float]] = field(default_factory=dict)
    reused: int = 0

    def block(self, seed: int, number: int, halt: Bytes) -> tuple[Longs, Floats, Ints, float]:
        if (seed, number) in self.blocks:
            self.reused += _BLOCK
            return self.blocks[seed, number]
        values, starts = np.zeros(_BLOCK), np.empty((BATCH, START_WIDTH), np.int32)
        part = Batches(seed, number * _BLOCK // BATCH, _BLOCK, report=True)
        drawn = self.sampler.walk_on(part, halt, starts, False, values)
        cost = float(drawn.statistics[:, COST].mean())
        made = np.flatnonzero(values > 0), drawn.values, drawn.rows[:, :-1].astype(np.int32), cost
        if len(self.blocks) < _MOST_POOLED_BLOCKS and not halt[0]:
            self.blocks[seed, number] = made
        return made

    def __getstate__(self) -> dict[str, object]:
        return {"sampler": self.sampler, "blocks": {}, "reused": 0}


@dataclass(eq=False)
class JoiningSampler(Sampler):
    """`whole` starts with the steps that the pool's samples bind, and draws the other parts."""

    pool: Pool
    pool_seed: int
    whole: WalkSampler

    def __post_init__(self) -> None:
        self.brief, self.heaviest = self.whole.brief, self.whole.heaviest

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        first = part.first * BATCH
        starts, values = np.zeros((part.samples, START_WIDTH), np.int32), np.zeros(part.samples)
        costs = np.zeros(-(-part.samples // BATCH))
        seed = self.pool_seed + part.is_pilot
        for number in range(first // _BLOCK, -(-(first + part.samples) // _BLOCK)):
            places, worth, nodes, cost = self.pool.block(seed, number, halt)
            places = places + (number * _BLOCK - first)
            # A last, short batch takes a random part of the strata, not the first ones.
            places = _shuffled_tail(places, part)
            kept = (places >= 0) & (places < part.samples)
            values[places[kept]] = worth[kept]
            starts[places[kept], 2 : 2 + nodes.shape[1]] = nodes[kept]
            starts[places[kept], 1] = nodes.shape[1]
            costs[max(number * _BLOCK - first, 0) // BATCH :] = cost
        drawn = self.whole.walk_on(part, halt, starts, True, values)
        drawn.statistics[:, COST] += costs + 15 * BATCH
        return drawn


def _shuffled_tail(places: Longs, part: Batches) -> Longs:
    whole = part.samples // BATCH * BATCH
    if whole < part.samples:
        tail = (places >= whole) & (places < whole + BATCH)
        places[tail] = (
            whole + np.random.default_rng(part.seed).permutation(BATCH)[places[tail] - whole]
        )
    return places
