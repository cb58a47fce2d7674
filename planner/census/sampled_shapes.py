"""Runs the sampler for all shapes until its bound holds, and gives each shape's interval."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.executor.census.layouts import CODE
from gql.executor.census.trees import BATCH_SAMPLES, HitIntervals, TreeSampling
from gql.executor.control import Control, Progress, Stopped
from gql.executor.estimates import MIN_LIVE, Target
from gql.executor.operators.answer import Answer
from gql.executor.structs import Longs
from gql.executor.workers import Workers
from gql.planner.census.counts import Counts, covered, integers

TREES = "trees"
"""What the column `scheme` says."""
_FIRST_SAMPLES, _MOST_IN_A_ROUND = 2 * BATCH_SAMPLES, 256 * BATCH_SAMPLES
_MOST_SHAPES = 1_000_000


@dataclass(eq=False)
class SampledShapes:
    run: TreeSampling
    tabulate: Callable[[Longs], tuple[Longs, Longs]]
    """From the sampler's rows to the keys and the hits of the result's rows."""
    covers_all: bool
    """Whether the bound is for every row, or only for the larger ones."""
    target: Target
    threads: Workers
    control: Control

    @property
    def is_full(self) -> bool:
        """Labels can tell so many shapes apart that more samples would only add rows."""
        return len(self.run.rows) > _MOST_SHAPES

    def _intervals(self) -> tuple[Longs, Longs, HitIntervals]:
        keys, hits = self.tabulate(self.run.rows)
        worth = 1 / (self.run.samples * self.run.trees.chances(keys[:, CODE]))
        return keys, hits, HitIntervals.of(hits, worth, self.target)

    def samples_needed(self) -> Any:
        """For each row that the bound covers, if the samples go on like these."""
        _, hits, intervals = self._intervals()
        if not hits.any():
            return np.array([math.inf])
        growth = np.maximum(
            (intervals.errors / self.target.goal) ** 2, MIN_LIVE / np.maximum(hits, 1)
        )
        return self.run.samples * (growth if self.covers_all else growth[covered(intervals.counts)])

    def draw(self, is_worthwhile: Callable[[Any, int], bool]) -> None:
        """Go on while the bound is not met, and `is_worthwhile(needed, drawn)` holds.

        The end of the time, or Ctrl-C, ends the run if there are any samples.
        """
        run, target, control = self.run, self.target, self.control
        try:
            with control.grace():
                run.advance(
                    min(target.samples or _FIRST_SAMPLES, _FIRST_SAMPLES), self.threads, control
                )
            while run.samples < (target.samples or math.inf) and not self.is_full:
                needed = np.array([target.samples]) if target.samples else self.samples_needed()
                if target.open_ended and not target.samples:
                    needed = np.append(needed, math.inf)
                if needed.max() <= run.samples or not is_worthwhile(needed, run.samples):
                    return
                control.on_progress(Progress(run.samples / needed.max()))
                control.check()
                more = min(
                    max(1.05 * needed.max() - run.samples, run.samples / 8),
                    run.samples,
                    _MOST_IN_A_ROUND,
                )
                until = run.samples + BATCH_SAMPLES * math.ceil(more / BATCH_SAMPLES)
                run.advance(min(until, target.samples or until), self.threads, control)
        except (Stopped, KeyboardInterrupt) as stop:
            control.note_stop(stop)
            if not run.samples:
                raise

    def counts(self) -> Counts:
        keys, hits, (counts, lows, highs, errors) = self._intervals()
        converged = (errors <= self.target.goal) & (hits >= MIN_LIVE)
        middle = np.maximum(np.round(counts), hits > 0)
        low = np.minimum(np.maximum(np.ceil(lows), hits > 0), middle)
        high = np.maximum(np.floor(np.minimum(highs, self.run.trees.most_subgraphs)), middle)
        bound = converged if self.covers_all else converged[covered(counts)]
        precision = Answer(
            [],
            {0: (integers(low).tolist(), integers(high).tolist())},
            error=np.where(hits > 0, errors.astype(object), None).tolist(),  # type: ignore[call-overload]
            confidence=self.target.confidence,
            exact=False,
            converged=converged.tolist(),
            scheme=TREES,
            samples=self.run.samples,
            met_its_bound=bool(hits.any() and bound.all()),
        )
        if self.is_full and not precision.met_its_bound:
            precision.warnings.append(
                f"sampling ended after it had met {_MOST_SHAPES:,} different shapes"
            )
        return Counts(keys, integers(middle)[None], precision)
