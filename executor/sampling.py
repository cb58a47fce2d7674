"""Draws batches in rounds and merges them in order, until the target is met."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from executor.control import Control, Progress
from executor.estimates import Tally, Target
from executor.kernels import walk
from executor.samplers import Batches, Drawn, Sampler
from executor.structs import Floats
from executor.workers import Workers

_SUMMED = [walk.SIZE, walk.TOTAL, walk.SQUARES, walk.FOURTH_ROOT, walk.HITS, walk.COST]
# Waking another thread costs about this many seconds.
_LEAST_SHARED_SECONDS = 0.0004
_TRACE_GROWTH = 2


def _prefixes(tally: Tally, statistics: Floats) -> Tally:
    """The tally after each batch. The sums run in batch order however the batches were split."""
    largest = statistics[:, walk.LARGEST]
    unit = tally.unit or float(largest[np.argmax(largest > 0)])
    sums = statistics[:, [*_SUMMED, walk.SEARCH_COST]].T.copy()
    sums[3] = (sums[3] / (unit or 1.0)) ** 4
    sums[:, 0] += (*tally[:4], *tally[5:8])
    samples, total, squares, fourths, hits, work, search_work = np.cumsum(sums, axis=1)
    largest = np.maximum.accumulate(np.maximum(largest, tally.largest))
    return Tally(samples, total, squares, fourths, largest, hits, work, search_work, unit)


def _prefix(prefixes: Tally, index: int) -> Tally:
    return Tally._make([*[column.item(index) for column in prefixes[:-1]], prefixes.unit])


@dataclass(eq=False)
class Run:
    """One seeded stream of samples. Where it stops depends on the samples alone."""

    sampler: Sampler
    seed: int
    tally: Tally = field(default_factory=Tally)
    batches: int = 0
    trace: list[Tally] = field(default_factory=list)
    """Tallies along the way, for plots."""
    waypoints: dict[int, Tally] = field(default_factory=dict)
    """Tallies by number of batches. Those of a run with a looser bound spare drawing again."""
    foreseen: Tally = field(default_factory=Tally)
    """A pilot's tally, which sizes the first round."""
    drawn: int = 0
    """The samples actually drawn, with those past the stop."""
    seconds_per_batch: float = 0.0
    """On one worker, by the clock. It sizes the rounds and never affects the answer."""

    def reached(self, target: Target) -> bool:
        if target.samples is not None:
            return bool(self.tally.samples >= target.samples)
        return bool(self.tally.hits and not target.open_ended and target.met(self.tally))

    def advance(self, target: Target, until: int, workers: Workers, control: Control) -> None:
        """Sample until the target is reached, `until` batches are merged, or time is up."""
        size = self.sampler.batch_size
        if ahead := [batches for batches in self.waypoints if self.batches < batches <= until]:
            self.batches, self.tally = max(ahead), self.waypoints[max(ahead)]
        while self.batches < until and not self.reached(target):
            if control.over and self.batches:
                return
            samples = size * min(self._round(target, workers, control), until - self.batches)
            if target.samples is not None:
                samples = min(samples, target.samples - int(self.tally.samples))
            drawn = list(self.draw(samples, workers, control))
            self.merge(np.concatenate([part.statistics for part in drawn]), target)
            if self.tally.hits:
                done = self.tally.samples / target.samples_needed(self.tally)
                control.on_progress(Progress(min(done, 1.0), target.estimate(self.tally)))
        self.waypoints[self.batches] = self.tally

    def without_plan(self) -> "Run":
        """What a later run needs of this one, without the tables that its sampler holds."""
        return replace(self, sampler=Sampler())

    def samples_needed(self, target: Target) -> float:
        return target.samples_needed(self.tally)

    def draw(
        self, samples: int, workers: Workers, control: Control, report: bool = False
    ) -> Iterator[Drawn]:
        """The next samples, in order. They count once they are merged."""
        size = self.sampler.batch_size
        batches = -(-samples // size)
        seconds = batches * self.seconds_per_batch
        shares = max(1, min(workers.count, batches, int(seconds / _LEAST_SHARED_SECONDS)))
        pieces = shares * (3 if shares > 1 and 0.03 < seconds < 0.5 and batches > 8 * shares else 1)
        edges = [batches * piece // pieces for piece in range(pieces + 1)]
        parts = [
            Batches(self.seed, self.batches + a, min(b * size, samples) - a * size, report)
            for a, b in zip(edges, edges[1:], strict=False)
        ]
        started, self.drawn = time.perf_counter(), self.drawn + samples
        yield from workers.run(self.sampler, parts, control, self.sampler.brief and seconds < 0.1)
        self.seconds_per_batch = (time.perf_counter() - started) * shares / batches

    def merge(self, statistics: Floats, target: Target | None = None) -> None:
        """Add batches, up to the first one after which `target` is met."""
        prefixes, last = _prefixes(self.tally, statistics), len(statistics) - 1
        if target and target.samples is None and not target.open_ended:
            with np.errstate(divide="ignore", invalid="ignore"):
                met = target.met(prefixes)
            last = int(np.argmax(met)) if met.any() else last
        while (index := int(_TRACE_GROWTH ** len(self.trace)) - 1 - self.batches) <= last:
            self.trace.append(_prefix(prefixes, max(index, 0)))
        self.tally, self.batches = _prefix(prefixes, last), self.batches + last + 1

    def _round(self, target: Target, workers: Workers, control: Control) -> int:
        """How many batches to draw next: about what is missing, within one round's time."""
        if not self.seconds_per_batch:
            return 4
        seconds = min(workers.round_seconds, max(control.remaining / 2, 0.002))
        affordable = seconds * workers.count / self.seconds_per_batch
        known = self.tally if self.tally.samples > self.foreseen.samples else self.foreseen
        missing = (target.samples_needed(known) - self.tally.samples) / self.sampler.batch_size
        # A round costs more than a few batches too many, unless the forecast rests on little.
        wanted = max(missing * (1.02 if known is self.tally else 0.75), self.batches / 32, 4)
        return max(1, int(affordable if target.open_ended else min(wanted, affordable)))
