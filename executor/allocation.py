"""Sampling in two phases: a survey finds where values vary, and the run puts its samples there.

That is Neyman's allocation, over the strata in which roots are drawn. Some samples stay spread
evenly, so the bound on a sample's value grows only by a known factor. The survey's own samples
never enter an estimate.
"""

from dataclasses import dataclass, replace

import numpy as np

from gql.executor.control import Control
from gql.executor.kernels.strata import CELLS, place_in_sweep, sweep_length
from gql.executor.samplers import Batches, OrientedSampler, WalkSampler
from gql.executor.scratch import BATCH
from gql.executor.structs import Bytes, Floats
from gql.executor.workers import Workers

Allocatable = WalkSampler | OrientedSampler
LEAST_BATCHES, MOST_BATCHES = 8, 256
_EVEN_SHARES = np.array([0.1, 0.25, 0.5])
# A stratum's variance is taken from so many pairs of samples, in each half of the survey.
_PAIRS = 16


@dataclass
class _Survey:
    sampler: Allocatable
    values: Floats

    def perform(self, part: Batches, halt: Bytes) -> None:
        self.sampler.draw_into(self.values, part, halt)


def survey(
    sampler: Allocatable, seed: int, batches: int, threads: Workers, control: Control
) -> Floats:
    """The values of one sweep, in the order of their strata. `batches` is a power of two."""
    first = 4 * batches
    assert sweep_length(first) == batches
    job = _Survey(sampler, np.zeros(batches * BATCH))
    part = Batches(seed, first, batches * BATCH, 1 << 62, claims=np.zeros(1, np.int64))
    list(threads.run(job, [part] * threads.count, control, sampler.brief))
    places = [place_in_sweep(first + batch, batches) for batch in range(batches)]
    return job.values.reshape(batches, BATCH)[np.argsort(places)].ravel()


def _densities(variances: Floats) -> Floats:
    """For each of the even shares, each stratum's samples in multiples of the mean."""
    padded = np.concatenate([variances[:1], variances, variances[-1:]])
    deviations = np.sqrt(np.convolve(padded, [0.2, 0.6, 0.2], "valid"))
    even = _EVEN_SHARES[:, None]
    return even + (1 - even) * deviations / deviations.mean()


def reallocated(
    sampler: Allocatable, values: Floats, needed: float, to_reveal: float
) -> tuple[Allocatable, float]:
    """The sampler with the allocation that a survey calls for, and the samples that it should need.

    As it is, its variance calls for `needed` samples, and the bound on its values for `to_reveal`.
    An allocation is made from one half of the survey and judged on the other.
    """
    scaled = values / (values.max() or 1.0)
    gaps = (scaled[::2] - scaled[1::2]) ** 2
    halves = gaps.reshape(-1, _PAIRS, 2).sum(axis=1).T
    if not halves.sum(axis=1).all():
        return sampler, max(needed, to_reveal)
    left = sum((judge / _densities(own)).sum(axis=1) for own, judge in (halves, halves[::-1]))
    densities = _densities(halves.sum(axis=0))
    samples = np.maximum(needed * left / halves.sum(), to_reveal / densities.min(axis=1))
    shares = np.append(0, np.cumsum(densities[samples.argmin()]))
    points = np.linspace(0, 1, len(shares))
    allocation = np.interp(np.linspace(0, shares[-1], CELLS + 1), shares, points)
    heaviest = sampler.heaviest * CELLS * float(np.diff(allocation).max())
    plan = replace(sampler.plan, allocation=allocation)
    return replace(sampler, plan=plan, heaviest=heaviest), float(samples.min())  # type: ignore[arg-type]
