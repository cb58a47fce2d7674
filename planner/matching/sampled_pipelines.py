"""Estimates a pipeline's last aggregate from anchors, unless a pilot shows that exact is cheaper."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from gql.executor.control import Progress, Stopped
from gql.executor.errors import EvaluationError, TooLarge
from gql.executor.estimates import Estimate
from gql.executor.estimation.anchor_samples import AnchorSamples, AnchorScan
from gql.executor.estimation.bounds import Bound
from gql.executor.estimation.estimands import Estimands
from gql.executor.estimation.frames import frame_of
from gql.executor.estimation.groups import COVERED_SHARE, GroupEstimator, Groups
from gql.executor.operators.batch import UNIT, Batch
from gql.executor.operators.execution import Execution, Operator, Rows
from gql.executor.searching import OverBudget
from gql.planner import cost
from gql.planner.matching.efforts import Effort, Rival
from gql.planner.matching.session import Counted, seed_of
from gql.planner.options import Options

ANCHORS = "anchors"
# A round aims a little past its forecast, since another would cost more than that.
_OVERSHOOT = 1.05
_SMALL_STEP, _LOOKING_CLOSER, _MOST_GROWTH = 1.2, 4.0, 8.0
_SURPRISE = 4
_SECONDS_PER_ROW = cost.LISTING_A_ROW * cost.SECONDS_PER_WORK


class Forecast(NamedTuple):
    samples: int
    """0 if the exact plan is cheaper."""
    rows: float
    exact_rows: float

    @property
    def seconds(self) -> float:
        return (self.rows if self.samples else self.exact_rows) * _SECONDS_PER_ROW


@dataclass(frozen=True, eq=False)
class SampledPipeline(Operator):
    """Gives the selected groups of an aggregate, whose input it runs for a sample of anchors."""

    scan: AnchorScan
    estimands: Estimands
    work: Bound
    """For each anchor, about how many rows it leads to."""
    options: Options
    exact: Operator
    """Gives the same rows without sampling."""
    effort: Effort
    """The exact plan's."""
    pass_rows: float
    """What each run of the input costs, however few its anchors."""
    bounding: int
    """The relationships that are passed over to build the frame."""

    @property
    def only_lists(self) -> bool:
        """Whether neither it nor its exact plan searches in the kernels."""
        return not (self.pass_rows or self.effort.first_search)

    def produce(self, run: Execution) -> Iterator[Batch]:
        return _Sampling(self, run).batches()

    def forecast(self, run: Execution) -> Forecast:
        return _Sampling(self, run).forecast()


class _Sampling:
    """The clock decides only what to say if the limit would end the statement, never the plan."""

    def __init__(self, plan: SampledPipeline, run: Execution) -> None:
        self._plan, self._run, self._control = plan, run, run.control
        self._target = plan.options.target
        self._estimator = GroupEstimator(
            plan.estimands, Execution(run.access, parameters=run.parameters)
        )
        self._rival = Rival(plan.effort, run.access)
        self._groups: Groups | None = None
        self._rate, self._rounds, self._seconds = 0.0, 0, 0.0
        self._rows_per_work, self._judging_per_work = 1.0, 0.0
        """For each unit of the frame's work, what the operators and the estimates have taken."""

    def _is_within(self, rows: float, share: float) -> bool:
        """Whether so many rows are at most this share of the exact plan's."""
        return rows <= share * self._listing_rows or rows <= share * self._exact_rows

    @property
    def _listing_rows(self) -> float:
        effort = self._plan.effort
        if effort.rows < math.inf and (effort.first_search or not self._rounds):
            return effort.rows
        # The same rows for all the anchors are a listing too, and those have been measured.
        return min(effort.rows, float(self._samples.frame.work.sum()) * self._rows_per_work)

    @property
    def _exact_rows(self) -> float:
        return max(self._listing_rows, self._rival.searching_rows)

    @cached_property
    def _samples(self) -> AnchorSamples:
        plan = self._plan
        frame = frame_of(
            plan.scan.drawn, plan.estimands.bounds, plan.work, self._run.access.indexes
        )
        seed, runs_alone = seed_of(plan.options), plan.pass_rows > 0
        return AnchorSamples(
            plan.inputs[0], plan.scan, frame, seed, self._run, runs_alone, plan.options.samples
        )

    def _rows_at(self, rate: float) -> float:
        """What the sample will have cost, when one more round has grown it so."""
        frame = self._samples.frame
        drawing = cost.DRAWING_AN_ANCHOR * float(frame.sample_sizes(rate).sum())
        if not self._plan.pass_rows:
            return drawing + frame.work_at(rate) * (self._rows_per_work + self._judging_per_work)
        share = frame.work_at(rate) / max(float(frame.work.sum()), 1)
        return drawing + (self._rounds + 1) * self._plan.pass_rows + share * self._exact_rows

    def _exact_would_be_late(self) -> bool:
        if self._control.deadline == math.inf:
            return False
        spent = self._rows_at(self._rate) if self._rounds else 0.0
        each = self._seconds / spent if spent > cost.QUICK_ROUND else _SECONDS_PER_ROW
        return self._exact_rows * each > self._control.remaining

    def _first_rate(self) -> float | None:
        if self._target.samples:
            return self._samples.frame.rate_for(self._target.samples)
        building = cost.BOUNDING_A_RELATIONSHIP * self._plan.bounding
        if not self._is_within(max(cost.WORTH_SAMPLING, building / cost.SAMPLING_SHARE), 1.0):
            return None
        frame = self._samples.frame
        rate, least = (
            each / frame.total_allocation for each in (cost.FIRST_ANCHORS, cost.FEWEST_ANCHORS)
        )
        while rate > least and not self._plan.pass_rows and frame.work_at(rate) > cost.FIRST_ROUND:
            rate /= 2
        is_cheap = self._is_within(self._rows_at(rate), cost.SAMPLING_SHARE / 2)
        return rate if is_cheap or self._exact_would_be_late() else None

    def _next_rate(self, growth: float) -> float | None:
        """None if the exact plan should take over."""
        if self._covers_no_group() and not self._exact_would_be_late():
            return None
        spent, wanted = self._rows_at(self._rate), self._rate * growth * _OVERSHOOT
        closer = self._rate * _LOOKING_CLOSER
        if not self._is_within(self._rows_at(wanted), cost.SAMPLING_SHARE):
            # A forecast from few live samples can be far too high.
            is_cheap = self._is_within(self._rows_at(closer), cost.PILOT_SHARE)
            if not is_cheap and not self._exact_would_be_late():
                return None
            wanted = closer
        most = max(cost.QUICK_ROUND, min(_MOST_GROWTH * spent, cost.LONG_ROUND), 2 * spent)
        if self._control.deadline < math.inf:
            most = min(most, spent * (1 + 0.7 * self._control.remaining / max(self._seconds, 1e-6)))
        while wanted > _SMALL_STEP**2 * self._rate and self._rows_at(wanted) > most:
            wanted /= _SMALL_STEP
        return wanted

    def _grow(self, rate: float) -> None:
        """Raises `OverBudget` if the anchors turn out to cost far more than their bounds foretold."""
        grow = partial(self._samples.grow, rate, self._rows_per_work)
        if self._target.samples or self._target.open_ended:
            return grow(math.inf)
        foreseen = max(_SURPRISE * self._rows_at(rate), cost.QUICK_ROUND)
        try:
            return grow(max(foreseen, cost.PILOT_SHARE * self._plan.effort.rows))
        except OverBudget:
            if self._exact_would_be_late():
                return grow(math.inf)
            if (most := cost.SAMPLING_SHARE / 2 * self._exact_rows) < 2 * foreseen:
                raise
        return grow(most)

    def _round(self, rate: float) -> float:
        """Grow the sample and judge it. Returns by how much it must still grow."""
        samples, started = self._samples, self._control.elapsed
        self._grow(rate)
        self._rate, self._rounds = rate, self._rounds + 1
        if samples.is_complete:
            return 1.0
        assert samples.rows
        work, further = samples.frame.work_at(rate), max(samples.rows.size - samples.sizes.sum(), 0)
        self._rows_per_work = samples.rows_handled / work
        self._judging_per_work = cost.JUDGING_A_ROW * further / work
        with self._control.finishing():
            groups = self._estimator.estimated(samples.sample(self._plan.estimands))
            if self._groups:
                # Judging many groups takes long, and the round before has an answer.
                self._control.check()
            growth = self._estimator.growth(groups, self._target)
        self._groups, self._seconds = groups, self._seconds + self._control.elapsed - started
        self._control.on_progress(Progress(1 / growth, self._shown))
        return 1.0 if self._target.samples else math.inf if self._target.open_ended else growth

    @property
    def _shown(self) -> Estimate | None:
        return next(reversed(self._estimator.trace), None)

    def _is_scattered(self, groups: Groups) -> bool:
        """Whether all the groups are asked for, and the samples would meet only some of many."""
        wanted, matches = self._plan.estimands, groups.matches
        if not wanted.keys or wanted.limit is not None or groups.units is None:
            return False
        return bool(matches[groups.units == 1].sum() > COVERED_SHARE * matches.sum())

    def _covers_no_group(self) -> bool:
        """Whether all the groups are asked for, and none is large enough for the bound to cover it."""
        if not self._groups or self._plan.estimands.limit is not None or self._target.samples:
            return False
        return bool(
            self._groups.matches.max(initial=0) < COVERED_SHARE * self._groups.matches.sum()
        )

    def _is_complete(self, groups: Groups) -> bool:
        """Whether it has the groups that the statement needs."""
        may_lack = (
            not groups.batch.size
            or self._is_scattered(groups)
            or self._estimator.may_lack_groups(groups)
        )
        return not may_lack or self._estimator.has_every_group(groups)

    def _sampled(self) -> bool:
        """Sample until the bound holds, and say whether that was done."""
        with self._control.grace():
            if (rate := self._first_rate()) is None:
                return False
            self._estimator.compute_exact_part()
            growth = self._round(rate)
        while growth > 1:
            self._control.check()
            if (rate := self._next_rate(growth)) is None:
                return False
            growth = self._round(rate)
        return self._samples.is_complete or bool(self._groups and self._is_complete(self._groups))

    def _exact_rows_or_none(self) -> Batch | None:
        """The result without estimates, unless the samples give it."""
        run = self._run.unmeasured()
        # A condition may fail for an anchor that has no match, which is no error.
        with suppress(EvaluationError, TooLarge, OverBudget):
            if self._sampled() and self._samples.rows:
                if not self._samples.is_complete:
                    return None
                rows = self._samples.rows
                columns = {v: column for v, column in rows.columns.items() if v != UNIT}
                groups = self._estimator.exactly(Rows.of(replace(rows, columns=columns)))
                return run.collected(self._plan.estimands.selecting_from(groups))
        report = self._control.on_progress
        with self._control.reporting(
            lambda progress: report(Progress(progress.fraction, self._shown))
        ):
            return run.collected(self._plan.exact)

    def batches(self) -> Iterator[Batch]:
        is_complete = True
        try:
            if rows := self._exact_rows_or_none():
                yield rows
                return
        except (Stopped, KeyboardInterrupt) as stop:
            if not (self._groups and self._groups.batch.size):
                raise
            self._control.note_stop(stop)
            with self._control.finishing():
                is_complete = self._is_complete(self._groups)
        assert self._groups
        self._run.log.counts.append(Counted(Estimate.exactly(0), ANCHORS))
        self._estimator.finish(self._groups, self._target, self._run, is_complete)
        selected = self._plan.estimands.selecting_from(Rows.of(self._groups.batch))
        yield from self._run.unmeasured().batches(selected)

    def forecast(self) -> Forecast:
        """From rounds that cost a small share of the exact plan."""
        with suppress(EvaluationError, TooLarge, OverBudget):
            rate = self._first_rate()
            while rate is not None:
                wanted = rate
                if not self._target.samples:
                    self._estimator.compute_exact_part()
                    growth = self._round(rate)
                    wanted = rate * (growth if growth < math.inf else 1)
                rows = self._rows_at(wanted)
                if (
                    wanted == rate
                    or self._is_within(rows, cost.SAMPLING_SHARE)
                    or self._rows_at(rate) > cost.LONG_ROUND
                ):
                    samples = int(self._samples.frame.sample_sizes(wanted).sum())
                    return Forecast(samples, rows, self._listing_rows)
                rate = self._next_rate(growth)
        return Forecast(0, math.inf, self._exact_rows)
