"""A run of a sampler that keeps its samples by the keys that they report."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gql.executor.control import Control, Progress, Stopped
from gql.executor.estimates import Estimate, Target
from gql.executor.grouping import distinct_rows
from gql.executor.kernels.walk import COST, LIVE
from gql.executor.kernels.work import GROUPED_SAMPLE
from gql.executor.sampling import Run
from gql.executor.structs import ABSENT, Floats, Longs
from gql.executor.workers import Workers

_MOST_BATCHES_A_ROUND = 1024

# The time to leave, of a limit, for making each row of the answer.
_SECONDS_PER_ROW = 3e-6


@dataclass(eq=False)
class GroupedRun(Run):
    """Keeps its samples by the keys that they report, and stops when `growth` is at most 1."""

    growth: Callable[["GroupedRun", Target], float] = lambda *_: 1.0
    """Gives the factor by which the samples must still grow."""
    trace_of_first: Sequence[Estimate] = ()
    """`growth` adds to this the estimate to show while it runs."""
    limit: int | None = None
    """The most groups that will be returned."""
    keys: Longs = field(default_factory=lambda: ABSENT)
    sums: Floats = field(default_factory=lambda: np.zeros((5, 0)))
    """For each key: the total, squares, fourth powers, number and largest of its live samples."""
    _verdict: tuple[float, float, Any] = (0.0, 0.0, None)
    """The samples at the last call of `growth`, those that it asked for, and its target."""

    def samples_needed(self, target: Target) -> float:
        if target.samples is not None or not self.tally.live:
            return target.samples_needed(self.tally)
        samples, (then, needed, judged) = self.tally.samples, self._verdict
        # Judging takes longer than a round, so it waits until it could say something new.
        if judged != (target.error, target.confidence) or then < samples >= min(needed, 4 * then):
            needed = samples * self.growth(self, target)
            self._verdict = samples, needed, (target.error, target.confidence)
        return needed

    def reached(self, target: Target) -> bool:
        if target.samples is not None or target.open_ended or not self.tally.live:
            return super().reached(target)
        return bool(self.samples_needed(target) <= self.tally.samples)

    def advance(self, target: Target, until: int, workers: Workers, control: Control) -> None:
        size, seconds = self.sampler.batch_size, 0.0
        while self.batches < until and not self.reached(target):
            if control.over and self.batches:
                return
            rows = min(len(self.keys), self.limit or math.inf)
            if self.batches and control.remaining < seconds + _SECONDS_PER_ROW * rows:
                raise Stopped
            batches = min(max(self.batches // 3, 4), _MOST_BATCHES_A_ROUND, until - self.batches)
            samples = int(min(batches * size, (target.samples or math.inf) - self.tally.samples))
            drawn = self.draw(samples, workers, control)
            merging = control.elapsed
            keys = np.concatenate([part.rows[:, :-1] for part in drawn])
            statistics = np.concatenate([part.statistics for part in drawn])
            statistics[:, COST] += GROUPED_SAMPLE * statistics[:, LIVE]
            # The round goes into a copy, so that Ctrl-C never leaves half of it counted.
            ahead = copy(self)
            ahead.merge(statistics)
            ahead._add(keys, np.concatenate([part.values for part in drawn]))
            vars(self).update(vars(ahead))
            seconds = control.elapsed - merging
            done = min(self.tally.samples / self.samples_needed(target), 1)
            control.on_progress(Progress(done, next(reversed(self.trace_of_first), None)))

    def _add(self, keys: Longs, values: Floats) -> None:
        scaled = values / (self.tally.unit or 1.0)
        added = np.stack([values, values**2, scaled**4, np.ones(len(values)), values])
        both = np.concatenate([self.sums, added], axis=1)
        self.keys, places = distinct_rows(
            np.concatenate([self.keys, keys]) if len(self.keys) else keys
        )
        self.sums = np.zeros((5, len(self.keys)))
        for part in range(4):
            self.sums[part] = np.bincount(places, both[part], len(self.keys))
        np.maximum.at(self.sums[4], places, both[4])
