"""Runs what the planner chooses, changes plan at checkpoints, and answers when time runs out."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from gql.executor.control import Stopped
from gql.executor.sampling import Run
from gql.executor.searching import OverBudget
from gql.planner import cost
from gql.planner.choosing.candidates import Candidate
from gql.planner.choosing.choice import Choice
from gql.planner.errors import OutOfTime

_ENDLESS = 1 << 62


@dataclass(eq=False)
class Solver:
    """The clock decides only what to say if the limit ends the count, never the plan."""

    choice: Choice
    allowance: float = math.inf
    """What is left for all tries at an exact count. Past it, `solve` raises `OverBudget`."""

    def __post_init__(self) -> None:
        self._control, self._target = self.choice.context.control, self.choice.target
        self._spares: dict[Candidate, Candidate] = {}

    def rehearse(self, work: float) -> Candidate:
        """Run as `solve` would, but only for about this much work, and never an exact count."""
        with suppress(Stopped):
            while (chosen := self.choice.plan()).run and chosen.run.tally.work < work / 2:
                if self._sample(chosen, rehearsal=True):
                    break
            return chosen
        if (best := self.choice.best()) is None or self._control.cancelled:
            raise OutOfTime
        return best

    def solve(self) -> tuple[Candidate, Any]:
        """The candidate that finished, with its exact result or its run."""
        previous, choice = None, self.choice
        try:
            while True:
                chosen = choice.plan(self._hedge)
                if previous not in (None, chosen):
                    choice.changes.append(f"to {chosen.scheme} ({chosen.detail})")
                previous = chosen
                with choice.timed("counting"):
                    result = self._count(chosen) if chosen.exact else self._sample(chosen)
                if result is not None:
                    return chosen, result
        except (Stopped, KeyboardInterrupt) as stop:
            self._control.note_stop(stop)
            choice.cut_short = True
            return self._salvage()

    def _hedge(self, work: float) -> None:
        """Before a step that may outlast the time, draw samples that count only if it does."""
        control, workers = self._control, self.choice.context.workers
        seconds, left = work * cost.SECONDS_PER_WORK / workers.count, control.remaining
        if seconds < cost.RISKY_STEP * left or not (leader := self.choice.best_sampler()):
            return
        spare = self._spares.get(leader)
        if not spare or leader.evidence.batches > spare.evidence.batches:
            assert leader.run is not None
            run = replace(leader.run, trace=list(leader.run.trace), waypoints={})
            spare = self._spares[leader] = replace(leader, run=run)
        assert spare.run is not None
        share = 1.0 if seconds > left else cost.HEDGE
        with control.until(control.elapsed + share * left), suppress(Stopped):
            spare.run.advance(self._target, _ENDLESS, workers, control)
        control.check()

    def _count(self, chosen: Candidate) -> Any:
        assert chosen.exact is not None
        if (work := chosen.remaining(self._target)) > self.allowance:
            raise OverBudget
        self._hedge(work)
        budget = max(cost.OVERRUN * work, 2 * self.choice.alternative_to(chosen), cost.LEAST_BUDGET)
        budget = min(budget, self.allowance)
        try:
            return chosen.exact.run(budget)
        except OverBudget:
            self.allowance -= budget
            chosen.doubt = 3 * budget / max(chosen.exact.work, 1.0)
            return None

    def _sample(self, chosen: Candidate, rehearsal: bool = False) -> Run | None:
        choice, run, target, control = self.choice, chosen.run, self._target, self._control
        assert run is not None
        tally, strides = chosen.evidence.tally, choice.strides
        first = (
            strides.first_checkpoint * tally.samples / max(tally.work, 1) / run.sampler.batch_size
        )
        checkpoint = max(
            int(first) + 2 * strides.pilot_batches, run.batches * (2 if run.batches > 2048 else 3)
        )
        until = _ENDLESS if target.samples is not None and not rehearsal else checkpoint
        run.advance(target, until, choice.context.workers, control)
        if run.reached(target):
            return run
        control.check()
        spent = sum(candidate.run.tally.work for candidate in choice.candidates if candidate.run)
        if (
            control.deadline == math.inf
            and spent > cost.PATIENCE
            and choice.cost_of(choice.plan()) > cost.HOPELESS
        ):
            raise Stopped
        return None

    def _salvage(self) -> tuple[Candidate, Run]:
        """The narrowest interval there is. A pilot serves if no run has got as far."""
        if self._control.interrupted and not self.choice.best_sampler():
            raise KeyboardInterrupt
        with suppress(Stopped):
            self.choice.require_sampler()
        built = [*self.choice.candidates, *self._spares.values()]
        if not (sampled := [c for c in built if c.pilot and c.evidence.batches]):
            raise OutOfTime

        def width(candidate: Candidate) -> tuple[bool, float]:
            tally = candidate.evidence.tally
            return not tally.live, self._target.half_width(tally) if tally.live else -tally.samples

        chosen = min(sampled, key=width)
        return chosen, chosen.evidence
