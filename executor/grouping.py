"""Counts by group: sums of rows by key, and a run with an interval for each group."""

import math
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gql.executor.control import Control, Progress, Stopped
from gql.executor.estimates import MIN_LIVE, Estimates, Tally, Target
from gql.executor.kernels.walk import COST, LIVE
from gql.executor.kernels.work import GROUPED_SAMPLE
from gql.executor.sampling import Run
from gql.executor.structs import ABSENT, Floats, Longs
from gql.executor.workers import Workers

COVERED_SHARE = 0.01
"""Without LIMIT, the error bound covers the groups that hold this share of the matches."""
_MOST_BATCHES_A_ROUND = 1024
_MOST_UNMERGED_ROWS = 1 << 21
# The time to leave, of a limit, for making each row of the answer.
_SECONDS_PER_ROW = 3e-6
# A group within this many standard errors of those returned might have been one of them.
_CONTENDING_ERRORS = 4.0


class TooManyGroups(Exception):
    """They would not fit in memory."""


def row_numbers(columns: Iterable[Longs], size: int) -> Longs:
    """Each row's place among the distinct ones, sorted."""
    numbers = np.zeros(size, np.int64)
    for column in columns:
        numbers = numbers * (int(column.max(initial=0)) + 1) + column
        if numbers.max(initial=0) < 4 * size:
            numbers = np.cumsum(np.bincount(numbers) > 0)[numbers] - 1
        else:
            numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


def distinct_rows(keys: Longs) -> tuple[Longs, Longs]:
    """The distinct rows, sorted, and each row's place among them."""
    numbers = row_numbers(keys.T, len(keys))
    distinct = np.zeros((int(numbers.max(initial=-1)) + 1, keys.shape[1]), np.int64)
    distinct[numbers] = keys
    return distinct, numbers


def sum_by_key(rows: Longs, *_: Any) -> Longs:
    """Rows of keys and a weight, with the weights of equal keys added."""
    changes = np.zeros(len(rows), bool)
    changes[:1] = True
    for column in rows.T[:-1]:
        changes[1:] |= column[1:] != column[:-1]
    if 0 < 2 * np.count_nonzero(changes) < len(rows):
        # A search meets the same keys many times running, and these need no sorting.
        firsts = np.flatnonzero(changes)
        rows = np.column_stack([rows[firsts, :-1], np.add.reduceat(rows[:, -1], firsts)])
    keys, places = distinct_rows(rows[:, :-1])
    sums = np.zeros(len(keys), np.int64)
    np.add.at(sums, places, rows[:, -1])
    return np.column_stack([keys, sums])


def merged_rows(batches: Iterable[list[Longs]], key_count: int, most: float) -> Longs:
    """`sum_by_key` of all the rows, without holding many more than there are keys."""
    pieces = [np.zeros((0, key_count + 1), np.int64)]
    for batch in batches:
        pieces += batch
        if sum(map(len, pieces[1:])) > max(_MOST_UNMERGED_ROWS, len(pieces[0])):
            pieces = [sum_by_key(np.concatenate(pieces))]
            if len(pieces[0]) > most:
                raise TooManyGroups(
                    f"the matches fall into more than {most:,} groups, which is all that the memory has"
                    " room for (GQL_MEMORY_LIMIT sets it). Filter more, or use fewer keys."
                )
    return sum_by_key(np.concatenate(pieces)) if pieces[1:] else pieces[0]


@dataclass(eq=False)
class GroupedRun(Run):
    """Stops when the bound holds for the groups that `covered(keys, totals)` picks."""

    covered: Callable[[Longs, Floats], Any] = lambda _, totals: slice(None)
    limit: int | None = None
    """The most groups that will be returned."""
    ranked: bool = False
    """Whether those are picked by their counts."""
    keys: Longs = field(default_factory=lambda: ABSENT)
    sums: Floats = field(default_factory=lambda: np.zeros((5, 0)))
    """For each group: the total, squares, fourth powers, number and largest of its live samples."""
    _covered: Longs = field(default_factory=lambda: np.zeros(0, np.int64))
    _contenders: int = 0

    def _tallies(self, groups: Any) -> Tally:
        total, squares, fourths, live, largest = self.sums[:, groups]
        spread = np.maximum(squares - total**2 / self.tally.samples, 0)
        return self.tally._replace(
            total=total, squares=spread, fourths=fourths, largest=largest, live=live
        )

    def _cover(self) -> None:
        totals, noise = self.sums[0], np.sqrt(self.sums[1])
        self._covered = np.arange(len(self.keys))[self.covered(self.keys, totals)]
        if self.ranked and len(chosen := totals[self._covered]):
            gaps = np.abs(totals - np.clip(totals, chosen.min(), chosen.max()))
            self._contenders = int(np.count_nonzero(gaps <= _CONTENDING_ERRORS * noise))

    def _after_selection(self, target: Target) -> Target:
        """Winners among many are lucky, so they need a higher level (Benjamini and Yekutieli)."""
        if not self._contenders:
            return target
        miss = (1 - target.confidence) * len(self._covered) / self._contenders
        return replace(target, confidence=1 - max(miss, 1e-15))

    def _hardest(self, target: Target) -> Tally:
        if not len(self._covered):
            return self.tally
        tallies = self._tallies(self._covered)
        strain = np.maximum(
            target.half_width(tallies) / target.goal, np.sqrt(MIN_LIVE / tallies.live)
        )
        return self._tallies(self._covered[np.argmax(strain)])

    def reached(self, target: Target) -> bool:
        if target.samples is not None or target.open_ended or not self.tally.live:
            return super().reached(target)
        target = self._after_selection(target)
        return bool(target.met(self._hardest(target)))

    def samples_needed(self, target: Target) -> float:
        target = self._after_selection(target)
        return target.samples_needed(self._hardest(target))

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
            ahead._cover()
            vars(self).update(vars(ahead))
            seconds = control.elapsed - merging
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

    def estimates(self, groups: Longs, target: Target) -> Estimates:
        found = self._after_selection(target).estimates(self._tallies(groups))
        return found._replace(confidence=target.confidence)


@dataclass(eq=False)
class JudgedRun(GroupedRun):
    """Stops when `growth`, the factor by which its samples must still grow, is no more than 1."""

    growth: Callable[[GroupedRun, Target], float] = lambda *_: 1.0
    _verdict: tuple[float, float, Any] = (0.0, 0.0, None)
    """The samples at the last call of `growth`, those that it asked for, and its target."""

    def _cover(self) -> None:
        """Its keys are not the groups."""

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
            return Run.reached(self, target)
        return bool(self.samples_needed(target) <= self.tally.samples)
