"""Draws batches in rounds and merges them in order, until the target is met."""

import math
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

import numpy as np

from gql.executor.control import Control, Progress
from gql.executor.estimates import Tally, Target
from gql.executor.kernels import walk
from gql.executor.kernels.strata import sweep_end, sweep_start
from gql.executor.samplers import Batches, Drawn, Sampler
from gql.executor.structs import Floats
from gql.executor.workers import Threads, Workers

# Waking another thread costs about this many seconds.
_LEAST_SHARED_SECONDS = 0.0003
_BRIEF_SECONDS = 0.1
# For a first round, whose cost is not known yet.
_UNKNOWN_SHARES = 2
_TRACE_GROWTH = 2


def _with_sweep(tally: Tally, sums: list[float], largest: float, fourths: float) -> Tally:
    return Tally(
        tally.samples + sums[walk.SIZE],
        tally.total + sums[walk.TOTAL],
        tally.squares + sums[walk.SQUARES],
        tally.fourths + fourths,
        max(tally.largest, largest),
        tally.live + sums[walk.LIVE],
        tally.work + sums[walk.COST],
        tally.search_work + sums[walk.SEARCH_COST],
        tally.unit,
        tally.blind_spots,
    )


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
        return bool(self.tally.live and not target.open_ended and target.met(self.tally))

    def advance(self, target: Target, until: int, workers: Workers, control: Control) -> None:
        """Sample until the target is reached, `until` batches are merged, or time is up."""
        size, swept = self.sampler.batch_size, self._swept(target)
        until = sweep_end(until) if until < swept else until
        if ahead := [batches for batches in self.waypoints if self.batches < batches <= until]:
            self.batches, self.tally = max(ahead), self.waypoints[max(ahead)]
        waiting = np.zeros((0, walk.STATISTICS))
        while self.batches < until and not self.reached(target):
            if control.over and self.batches:
                return
            first = self.batches + len(waiting)
            end = min(self._round_end(first, swept, target, workers, control), until)
            samples = int(min(size * end, target.samples or math.inf)) - size * first
            round_ = Batches(self.seed, first, samples, swept)
            with closing(self._perform(round_, workers, control)) as pieces:
                for drawn in pieces:
                    waiting = np.concatenate([waiting, *(part.statistics for part in drawn)])
                    waiting = self._merge_sweeps(waiting, target, swept, control)
                    if self.reached(target):
                        break
        self.waypoints[self.batches] = self.tally

    def _merge_sweeps(
        self, waiting: Floats, target: Target, swept: int, control: Control
    ) -> Floats:
        """Returns the batches of a last sweep that is not whole yet."""
        end = self.batches + len(waiting)
        if whole := (sweep_start(end) if end < swept else end) - self.batches:
            self.merge(waiting[:whole], target, swept)
        if whole and self.tally.live and control.is_watched:
            done = self.tally.samples / target.samples_needed(self.tally)
            control.on_progress(Progress(min(done, 1.0), target.estimate(self.tally)))
        return waiting[whole:]

    def _swept(self, target: Target) -> int:
        """A fixed number of samples ends in single batches, as its last sweep would be cut short."""
        if not self.sampler.sweeps:
            return 0
        size = self.sampler.batch_size
        return 1 << 62 if target.samples is None else sweep_start(target.samples // size)

    def without_plan(self) -> "Run":
        """What a later run needs of this one, without the tables that its sampler holds."""
        return replace(self, sampler=Sampler())

    def samples_needed(self, target: Target) -> float:
        return target.samples_needed(self.tally)

    def draw(self, samples: int, workers: Workers, control: Control) -> list[Drawn]:
        """The next samples with their rows, in single batches. They count once they are merged."""
        round_ = Batches(self.seed, self.batches, samples, report=True)
        return [part for drawn in self._perform(round_, workers, control) for part in drawn]

    def _perform(
        self, round_: Batches, workers: Workers, control: Control
    ) -> Generator[list[Drawn], None, None]:
        """The round's parts in order, as many at a time as run together."""
        batches = -(-round_.samples // self.sampler.batch_size)
        seconds = batches * self.seconds_per_batch
        worthwhile = int(seconds / _LEAST_SHARED_SECONDS) if seconds else _UNKNOWN_SHARES
        shares = max(1, min(workers.count, batches, worthwhile))
        short = seconds < _BRIEF_SECONDS if seconds else batches <= workers.least_batches
        brief = self.sampler.brief and short
        if brief and self.sampler.sweeps and not round_.report and isinstance(workers, Threads):
            turns = self._together(round_, shares, seconds, workers, control)
        else:
            shares = shares if seconds else 1
            turns = self._apart(round_, shares, seconds, workers, control, brief)
        self.drawn += round_.samples
        started, done = time.perf_counter(), 0
        with closing(turns):
            for drawn in turns:
                done += sum(len(part.statistics) for part in drawn)
                self.seconds_per_batch = (time.perf_counter() - started) * shares / done
                yield drawn

    def _apart(
        self,
        round_: Batches,
        shares: int,
        seconds: float,
        workers: Workers,
        control: Control,
        brief: bool,
    ) -> Generator[list[Drawn], None, None]:
        """Each worker draws parts of its own, and goes on while the earlier ones are merged."""
        turns = round(seconds / shares / workers.part_seconds)
        parts = round_.split(self.sampler.batch_size, turns, shares)
        with closing(workers.run(self.sampler, parts, control, brief)) as results:
            while drawn := list(islice(results, shares)):
                yield drawn

    def _together(
        self, round_: Batches, shares: int, seconds: float, threads: Threads, control: Control
    ) -> Generator[list[Drawn], None, None]:
        """Threads claim one batch at a time, so a short round never waits for a late thread."""
        turns = round(seconds / shares / threads.part_seconds)
        for part in round_.split(self.sampler.batch_size, turns):
            copies = [part._replace(claims=np.zeros(1, np.int64))] * shares
            first, *others = threads.run(self.sampler, copies, control, brief=True)
            yield [Drawn(sum((other.statistics for other in others), first.statistics))]

    def merge(self, statistics: Floats, target: Target | None = None, swept: int = 0) -> None:
        """Add whole sweeps, up to the first one after which `target` is met."""
        first, starts = self.batches, [0]
        while starts[-1] < len(statistics):
            batch = first + starts[-1]
            starts.append((sweep_end(batch + 1) if batch < swept else batch + 1) - first)
        # Each sweep is summed alone, so it does not matter how the batches were split.
        sweeps = np.add.reduceat(statistics, starts[:-1]).tolist()
        largest, roots = (
            statistics[:, walk.LARGEST].tolist(),
            statistics[:, walk.FOURTH_ROOT].tolist(),
        )
        tally = self.tally._replace(blind_spots=self.sampler.blind_spots)
        stops = target and target.samples is None and not target.open_ended
        for (start, end), sums in zip(pairwise(starts), sweeps, strict=True):
            most = max(largest[start:end])
            tally = tally if tally.unit else tally._replace(unit=most)
            fourths = sum(min(root / tally.unit, 1e70) ** 4 for root in roots[start:end] if root)
            tally = _with_sweep(tally, sums, most, fourths)
            if not self.trace or tally.samples >= _TRACE_GROWTH * self.trace[-1].samples:
                self.trace.append(tally)
            self.tally, self.batches = tally, first + end
            if target and stops and target.could_be_met(tally) and target.met(tally):
                return

    def _round_end(
        self, first: int, swept: int, target: Target, workers: Workers, control: Control
    ) -> int:
        """Where the next round ends: about where the run will, within one round's time."""
        if not self.seconds_per_batch:
            return first + workers.least_batches
        seconds = min(workers.round_seconds, max(control.remaining / 2, 0.002))
        affordable = first + max(int(seconds * workers.count / self.seconds_per_batch), 1)
        known = self.tally if self.tally.samples > self.foreseen.samples else self.foreseen
        needed = target.samples_needed(known) / self.sampler.batch_size
        # Strata get finer, so a forecast is too high, and the more so the further it reaches.
        reach = needed * self.sampler.batch_size / max(known.samples, 1)
        trust = 1.0 if target.samples else min(max(1.2 * max(reach, 1) ** -0.1, 0.5), 1.0)
        wanted = first + max((needed - first) * trust, first / 32, workers.least_batches)
        if target.open_ended or wanted >= affordable:
            return affordable
        return (
            min(sweep_end(math.ceil(wanted)), affordable) if wanted < swept else math.ceil(wanted)
        )
