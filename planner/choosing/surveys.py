"""Surveys: a first sample finds the strata in which a long run should put more of its samples."""

import math
from dataclasses import dataclass

from gql.executor import allocation
from gql.executor.estimates import Tally, Target
from gql.executor.scratch import BATCH
from gql.planner import cost
from gql.planner.schemes.context import Built, Context


@dataclass
class SamplerSurvey:
    """A survey of one sampler, judged by what its pilot or its run has shown so far."""

    context: Context
    target: Target
    built: Built
    tally: Tally
    samples: float
    """Those that the sampler needs as it is."""

    @property
    def work_per_batch(self) -> float:
        return BATCH * self.tally.work / self.tally.samples

    @property
    def _least_samples(self) -> float:
        """Those that the sure bound needs, however low the variance."""
        return self.target.samples_to_reveal(self.tally, self.tally.mean)

    def batches(self, work: float, rival: float) -> int:
        """How many batches to draw, or 0 if the survey cannot pay.

        The sampler has `work` ahead of it, and the best other plan has `rival`.
        """
        context, target = self.context, self.target
        to_a_bound = target.samples is None and not target.open_ended
        if context.outputs or context.workers.stepwise or not (to_a_bound and self.tally.live):
            return 0
        least = max(
            cost.LEAST_GAIN_OF_A_SURVEY * self._least_samples,
            self.samples / cost.MOST_GAIN_OF_A_SURVEY,
        )
        if least >= self.samples or work * least / self.samples > min(rival, cost.HOPELESS):
            return 0
        batches = (cost.SURVEY_SHARE * work - cost.JUDGING_A_SURVEY) / self.work_per_batch
        if batches < allocation.LEAST_BATCHES:
            return 0
        return min(1 << int(math.log2(batches)), allocation.MOST_BATCHES)

    def reallocated(self, seed: int, batches: int) -> Built | None:
        """Run the survey. Returns the sampler with a new allocation, if that saves enough samples."""
        built, sampler, context = self.built, self.built.method, self.context
        assert isinstance(sampler, allocation.Allocatable)
        workers = context.subgraphs.pilot_workers
        values = allocation.survey(sampler, seed, batches, workers, context.control)
        better, fewer = allocation.reallocated(sampler, values, self.samples, self._least_samples)
        if cost.WORTH_REALLOCATING * fewer >= self.samples:
            return None
        return built._replace(method=better, detail=f"{built.detail}; reallocated")
