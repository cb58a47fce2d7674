"""Counts by group: sums of rows by key, and a run with an interval for each group."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from executor.control import Control, Progress
from executor.estimates import MIN_HITS, Estimate, Tally, Target
from executor.sampling import Run
from executor.structs import ABSENT, Floats, Longs
from executor.workers import Workers

_MOST_BATCHES_A_ROUND = 1024


def distinct_rows(keys: Longs) -> tuple[Longs, Longs]:
    """The distinct rows, sorted, and each row's place among them."""
    numbers = np.zeros(len(keys), np.int64)
    for column in keys.T:
        numbers = numbers * (int(column.max(initial=0)) + 1) + column
        if numbers.max(initial=0) < 4 * len(keys):
            numbers = np.cumsum(np.bincount(numbers) > 0)[numbers] - 1
        else:
            numbers = np.unique(numbers, return_inverse=True)[1]
    distinct = np.zeros((int(numbers.max(initial=-1)) + 1, keys.shape[1]), np.int64)
    distinct[numbers] = keys
    return distinct, numbers


def sum_by_key(rows: Longs, *_: Any) -> Longs:
    """Rows of keys and a weight, with the weights of equal keys added."""
    keys, places = distinct_rows(rows[:, :-1])
    sums = np.zeros(len(keys), np.int64)
    np.add.at(sums, places, rows[:, -1])
    return np.column_stack([keys, sums])


@dataclass(eq=False)
class GroupedRun(Run):
    """Stops when the bound holds for the groups that `covered(keys, totals)` picks."""

    covered: Callable[[Longs, Floats], Any] = lambda _, totals: slice(None)
    keys: Longs = field(default_factory=lambda: ABSENT)
    sums: Floats = field(default_factory=lambda: np.zeros((5, 0)))
    """For each group: the total, squares, fourth powers, hits and largest of its samples."""

    def _tallies(self, groups: Any) -> Tally:
        total, squares, fourths, hits, largest = self.sums[:, groups]
        spread = np.maximum(squares - total**2 / self.tally.samples, 0)
        return self.tally._replace(
            total=total, squares=spread, fourths=fourths, largest=largest, hits=hits
        )

    def _hardest(self, target: Target) -> Tally:
        groups = np.arange(len(self.keys))[self.covered(self.keys, self.sums[0])]
        if not len(groups):
            return self.tally
        tallies = self._tallies(groups)
        strain = np.maximum(
            target.half_width(tallies) / target.goal, np.sqrt(MIN_HITS / tallies.hits)
        )
        return self._tallies(groups[np.argmax(strain)])

    def reached(self, target: Target) -> bool:
        if target.samples is not None or target.open_ended or not self.tally.hits:
            return super().reached(target)
        return bool(target.met(self._hardest(target)))

    def samples_needed(self, target: Target) -> float:
        return target.samples_needed(self._hardest(target) if self.tally.hits else self.tally)

    def advance(self, target: Target, until: int, workers: Workers, control: Control) -> None:
        size = self.sampler.batch_size
        while self.batches < until and not self.reached(target):
            if control.over and self.batches:
                return
            batches = min(max(self.batches // 3, 4), _MOST_BATCHES_A_ROUND, until - self.batches)
            samples = int(min(batches * size, (target.samples or math.inf) - self.tally.samples))
            drawn = self.draw(samples, workers, control)
            keys = np.concatenate([part.rows[:, :-1] for part in drawn])
            # The round goes into a copy, so that Ctrl-C never leaves half of it counted.
            ahead = copy(self)
            ahead.merge(np.concatenate([part.statistics for part in drawn]))
            ahead._add(keys, np.concatenate([part.values for part in drawn]))
            vars(self).update(vars(ahead))
            control.on_progress(Progress(min(self.tally.samples / self.samples_needed(target), 1)))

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

    def estimate(self, group: int, target: Target) -> Estimate:
        return target.estimate(self._tallies(group))
