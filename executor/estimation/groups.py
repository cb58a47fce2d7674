"""Estimates each group's aggregates from a run's samples, and says when those are enough."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gql.executor.estimates import MIN_LIVE, Estimate, Target
from gql.executor.estimation.bounds import evaluated
from gql.executor.estimation.enclosures import Enclosure, enclosure
from gql.executor.estimation.estimands import Estimands
from gql.executor.estimation.sampled_totals import (
    ALL_GROUPS,
    SAMPLED_TOTALS,
    SampledTotal,
    UnseenReach,
)
from gql.executor.estimation.weighings import Design, Weighings
from gql.executor.expressions.nodes import Expr, Variable, free
from gql.executor.hashing import sums_by
from gql.executor.operators import cells
from gql.executor.operators.accumulators import AggregateCall
from gql.executor.operators.answer import Answer
from gql.executor.operators.batch import GROUP, UNIT, Batch, equivalence, grouped
from gql.executor.operators.execution import Execution, Operator, Rows
from gql.executor.operators.keys import identities
from gql.executor.operators.streaming import FilterExec
from gql.executor.structs import Floats, Longs

COVERED_SHARE = 0.01
"""Without LIMIT, the error bound covers the groups that hold this share of the matches."""
MAY_BE_MISSING = (
    "the order, limit or filter could select a group that no sample met, and there was no time to"
    " count such groups, so rows may be missing or out of place. Filter on the keys in MATCH, allow"
    " more time, or leave out APPROX."
)
# A group within this many half-widths of those returned might have been one of them.
_CONTENDING_WIDTHS = 2.0
_GROWTH_STEP, _MOST_STEPS = 1.3, 64


class Sample(NamedTuple):
    """The aggregate's input, as far as it was drawn. Without a column UNIT, each row is a unit."""

    rows: Batch
    design: Design
    reaches: Mapping[Variable, UnseenReach]
    counted_rows: int = 0
    """So many rows at the end are all those of their groups."""


class Groups(NamedTuple):
    """The aggregate's rows by the samples so far."""

    batch: Batch
    totals: dict[Variable, SampledTotal]
    matches: Floats
    exact: Any
    """For each group, whether all its matches were counted."""
    samples: int = 0
    units: Longs | None = None
    """For each group, how many different units it was met in."""


class _Selected(NamedTuple):
    """The groups that the statement returns."""

    rows: Batch
    numbers: Longs
    covered: Any
    miss: float
    """The chance that an interval may fail with."""


class _Intervals(NamedTuple):
    """Of one column, for each row."""

    ends: Enclosure
    middles: Floats
    errors: Floats
    """The relative half-widths."""
    live: Floats
    """The fewest live samples of the column's aggregates."""

    @classmethod
    def of(cls, ends: Enclosure, middles: Floats, live: Floats) -> "_Intervals":
        with np.errstate(all="ignore"):
            half = np.maximum(ends.high - middles, middles - ends.low)
            errors = np.where(half == 0, 0, half / np.abs(middles))
        return cls(ends, middles, np.where(errors < math.inf, errors, math.inf), live)

    def are_met(self, target: Target, more: float = 1.0) -> Any:
        return (self.errors <= target.goal) & (self.live * more >= MIN_LIVE)

    def first(self, target: Target, samples: int) -> Estimate | None:
        low, high, middle, error = (float(each[0]) for each in (*self.ends[:2], *self[1:3]))
        if not math.isfinite(low + high + middle + error):
            return None
        if self.ends.whole:
            middle, low, high = round(middle), round(low), round(high)
        is_met = bool(self.are_met(target)[0])
        return Estimate(middle, low, high, error, target.confidence, False, is_met, samples)


@dataclass(eq=False)
class GroupEstimator:
    estimands: Estimands
    run: Execution
    counts: dict[Variable, Estimate] = field(default_factory=dict)
    """The aggregates that were estimated in another way."""
    trace: list[Estimate] = field(default_factory=list)
    """The first row's first estimate, each time that the samples were judged."""
    exact_part: Batch | None = None
    """All the groups, with the aggregates that stay exact, if there are such."""

    def compute_exact_part(self) -> None:
        if self.estimands.beside and not self.exact_part:
            with self.run.control.grace():
                self.exact_part = self.run.collected(self.estimands.beside)

    def exactly(self, rows: Operator) -> Operator:
        """What gives the groups, if these are all the aggregate's input."""
        found = replace(self.estimands.aggregate, inputs=(rows,))
        return (
            Rows.of(self._with_exact_part(self.run.collected(found))) if self.exact_part else found
        )

    def _with_exact_part(self, groups: Batch) -> Batch:
        if not (whole := self.exact_part):
            return groups
        keys = [cells.stacked([whole.columns[k], groups.columns[k]]) for k in self.estimands.keys]
        # Groups are numbered as they first appear, so those of `whole` keep their places.
        places = equivalence(keys, whole.size + groups.size, self.run.control)[0][whole.size :]
        return groups.with_columns(whole.take(places).columns)

    def _weighings(self, sample: Sample) -> tuple[Batch, Weighings]:
        rows, design, _, counted_rows = sample
        units = rows.columns.get(UNIT)
        own = {variable: c for variable, c in rows.columns.items() if variable != UNIT}
        keys, groups = self.estimands.aggregate.groups_of(Batch(rows.size, own), self.run)
        exact = np.zeros(keys.size, bool)
        exact[groups[rows.size - counted_rows :]] = True
        if units is None:
            return keys, Weighings(design, design.kinds, groups, keys.size, exact)
        repeats = None if rows.weights is None else rows.weights.astype(float)
        numbers = np.subtract(units.codes, 1, dtype=np.int64)
        places = None
        if not (numbers[1:] > numbers[:-1]).all():
            places, firsts = grouped([numbers, groups], rows.size, self.run.control)
            numbers, groups = numbers.take(firsts), groups.take(firsts)
        kinds = design.kinds.take(numbers)
        return keys, Weighings(design, kinds, groups, keys.size, exact, places, repeats)

    def _total(
        self, call: AggregateCall, rows: Batch, weighings: Weighings, reach: UnseenReach
    ) -> SampledTotal:
        values, known = np.zeros(0), None
        if call.arguments:
            given = self.run.evaluator.column(call.arguments[0], rows)
            known = None if given.known_count == rows.size else (given.codes > 0).astype(float)
        if call.distinct:
            # The anchor sees to it that a value occurs in only one unit.
            keys = [*identities(given, self.run.control), weighings.row_groups]
            is_first = np.zeros(rows.size)
            is_first[grouped(keys, rows.size, self.run.control)[1]] = 1
            weighings = replace(weighings, repeats=is_first)
            known = is_first if known is None else known * is_first
        if call.function != "count":
            if (numbers := cells.numbers_of(cells.as_floats(given) or given)) is None:
                numbers = np.array([value or 0 for value in cells.values_of(given)])
            values = numbers.astype(float, copy=False)
        return SAMPLED_TOTALS[call.function](call, weighings, known, values, reach)

    def estimated(self, sample: Sample | None) -> Groups:
        keys = Batch.of_nulls(self.estimands.keys, 1)
        found = Groups(keys, {}, np.ones(1), np.zeros(1, bool))
        if sample:
            (keys, weighings), calls = self._weighings(sample), self.estimands.calls
            totals = {
                variable: self._total(calls[variable], sample.rows, weighings, reach)
                for variable, reach in sample.reaches.items()
            }
            matches = weighings.of_rows.total
            units = sums_by(weighings.groups, keys.size)
            found = Groups(keys, totals, matches, weighings.exact, sample.design.samples, units)
        columns = {variable: total.column() for variable, total in found.totals.items()}
        columns |= {v: cells.repeated(each.count, 1) for v, each in self.counts.items()}
        columns[GROUP] = cells.elements("node", np.arange(keys.size))
        return found._replace(batch=self._with_exact_part(keys.with_columns(columns)))

    def _returned(self, groups: Groups) -> Batch:
        return self.run.collected(self.estimands.selecting_from(Rows.of(groups.batch)))

    def _selected(self, groups: Groups, rows: Batch, target: Target) -> _Selected:
        numbers, miss = rows.columns[GROUP].codes - 1, 1 - target.confidence
        if self.estimands.limit is None:
            matches = groups.matches[numbers]
            least = min(COVERED_SHARE * groups.matches.sum(), matches.max(initial=0))
            return _Selected(rows, numbers, matches >= least, miss)
        if (ranking := self.estimands.ranking) and groups.totals and len(numbers):
            # Winners among many are lucky, so they need a higher level (Benjamini and Yekutieli).
            ranked = groups.totals[ranking[0]]
            middle, chosen = ranked.estimates, ranked.estimates[numbers]
            gaps = np.abs(middle - np.clip(middle, chosen.min(), chosen.max()))
            reach = ranked.enclosure(target, ALL_GROUPS).high - middle
            miss *= len(numbers) / max(np.sum(gaps <= _CONTENDING_WIDTHS * reach), len(numbers))
        return _Selected(rows, numbers, np.ones(len(numbers), bool), miss)

    def has_every_group(self, groups: Groups) -> bool:
        """Whether that is sure without a search."""
        if whole := self.exact_part:
            return whole.size == groups.batch.size
        most = evaluated(self.estimands.most_groups, self.run.access.indexes)
        return not self.estimands.keys or bool(groups.batch.size >= most)

    def may_lack_groups(self, groups: Groups) -> bool:
        """Whether the result needs the groups that no sample met, if there are any."""
        if self.exact_part:
            return not self.has_every_group(groups)
        return self._could_select_unseen(groups)

    def _could_select_unseen(self, groups: Groups) -> bool:
        """Whether a group that no sample met could belong among, or before, the rows returned."""
        wanted = self.estimands
        if not wanted.keys or not wanted.selection or wanted.limit == 0:
            return False
        rows, (variable, descends) = self._returned(groups), wanted.ranking or (None, False)
        if not variable or not descends or not wanted.is_a_total(variable):
            return True
        # An unseen group's count or sum is about 0.
        if not (groups.totals[variable].estimates[rows.columns[GROUP].codes - 1] > 0).all():
            return True
        if wanted.limit is not None:
            return rows.size != wanted.limit or wanted.compares_all
        return any(isinstance(each, FilterExec) for each in wanted.selection)

    def _column(
        self, expr: Expr, groups: Groups, selected: _Selected, more: float = 1.0
    ) -> _Intervals:
        parts = [groups.totals[variable] for variable in free(expr) & groups.totals.keys()]
        target = Target(confidence=1 - max(selected.miss / len(parts), 1e-15))

        if isinstance(expr, Variable):
            middles = parts[0].estimates[selected.numbers]
            ends = parts[0].enclosure(target, selected.numbers, more)
            return _Intervals.of(ends, middles, parts[0].live[selected.numbers])

        def of_rows(part: Expr, width: bool) -> Enclosure | None:
            if isinstance(part, Variable) and (total := groups.totals.get(part)):
                middle = total.estimates[selected.numbers]
                point = Enclosure(middle, middle, total.is_whole)
                return total.enclosure(target, selected.numbers, more) if width else point
            if free(part) & groups.totals.keys():
                return None
            column = self.run.evaluator.column(part, selected.rows)
            is_number = column.kind in ("integer", "float")
            numbers = np.array(cells.values_of(column), float) if is_number else np.nan
            return Enclosure(numbers, numbers, column.kind == "integer")

        found, middle = (enclosure(expr, partial(of_rows, width=each)) for each in (True, False))
        live = np.min([part.live[selected.numbers] for part in parts], axis=0)
        return _Intervals.of(found, middle.low, live)

    def growth(self, groups: Groups, target: Target) -> float:
        """The factor by which the samples must grow until the bound holds for the covered rows."""
        if not groups.batch.size:
            return _GROWTH_STEP**_MOST_STEPS
        selected = self._selected(groups, self._returned(groups), target)
        rows, numbers = selected.rows.take(selected.covered), selected.numbers[selected.covered]
        if self.estimands.compares_all:
            # Any of the others could turn out to belong among those returned.
            numbers = np.append(numbers, np.setdiff1d(np.arange(groups.batch.size), numbers))
            rows = groups.batch.take(numbers)
        selected = selected._replace(rows=rows, numbers=numbers)
        watched = dict.fromkeys([*self.estimands.columns.values(), *self.estimands.hidden])
        summed = [expr for expr in watched if free(expr) & groups.totals.keys()]
        now = [self._column(expr, groups, selected) for expr in summed]
        if rows.size and now and (shown := now[0].first(target, groups.samples)):
            self.trace.append(shown)
        unmet = [
            (e, own) for e, own in zip(summed, now, strict=True) if not own.are_met(target).all()
        ]
        steps = 0

        def suffices(expr: Expr, step: int) -> bool:
            more = _GROWTH_STEP**step
            return bool(self._column(expr, groups, selected, more).are_met(target, more).all())

        for expr, own in sorted(unmet, key=lambda each: -each[1].errors.max()):
            if steps and suffices(expr, steps):
                continue
            # An interval mostly narrows with the root of the samples, or faster.
            too_wide = min(max(own.errors.max() / target.goal, 1), _GROWTH_STEP**_MOST_STEPS)
            likely = max(math.ceil(2 * math.log(too_wide, _GROWTH_STEP)), steps + 1)
            if likely < _MOST_STEPS and suffices(expr, likely):
                first, last = max(steps + 1, likely // 2), likely
            else:
                first, last = steps + 1, _MOST_STEPS
            steps = bisect_left(range(last), True, first, key=partial(suffices, expr))
        return _GROWTH_STEP**steps

    def finish(self, groups: Groups, target: Target, run: Execution, is_complete: bool) -> None:
        """Have the statement's answer completed from these groups, however little time is left."""

        def add_intervals(answer: Answer, rows: Batch) -> Answer:
            answer = self._with_intervals(answer, groups, rows, target)
            if is_complete:
                return answer
            return replace(answer, converged=False, met_its_bound=False, warnings=[MAY_BE_MISSING])

        run.control.finish()
        if groups.totals and not (self.trace and self.trace[-1].samples == groups.samples):
            self.growth(groups, target)  # The trace ends with the answer.
        run.log.add_intervals, run.log.trace = add_intervals, self.trace

    def _with_intervals(
        self, answer: Answer, groups: Groups, rows: Batch, target: Target
    ) -> Answer:
        """Complete the answer whose `rows` were selected from these groups."""
        selected, intervals, samples = self._selected(groups, rows, target), {}, groups.samples
        errors, met = np.zeros(rows.size), np.ones(rows.size, bool)
        exact = groups.exact[selected.numbers] | (not groups.totals)
        for expr in self.estimands.hidden:
            own = self._column(expr, groups, selected)
            errors, met = np.maximum(errors, own.errors), met & own.are_met(target)
        for place, expr in self.estimands.columns.items():
            if isinstance(expr, Variable) and (counted := self.counts.get(expr)):
                intervals[place] = [counted.low] * rows.size, [counted.high] * rows.size
                errors = np.maximum(errors, math.inf if counted.error is None else counted.error)
                met, exact = met & counted.converged, exact & counted.exact
                samples = max(samples, counted.samples)
                continue
            own, middles = (
                self._column(expr, groups, selected),
                cells.values_of(answer.columns[place]),
            )
            low, high, whole = own.ends
            intervals[place] = _ends(low, middles, whole, min), _ends(high, middles, whole, max)
            errors, met = np.maximum(errors, own.errors), met & own.are_met(target)
        return replace(
            answer,
            intervals=intervals,
            error=np.where(
                errors < math.inf, errors.astype(object), cells.objects([None])
            ).tolist(),
            confidence=np.where(exact, 1.0, target.confidence).tolist(),
            exact=exact.tolist(),
            converged=met.tolist(),
            samples=samples,
            met_its_bound=bool(met[selected.covered].all()),
        )


def _ends(ends: Floats, middles: list[Any], whole: bool, outer: Any) -> list[Any]:
    """Of the same type as the estimates, which they hold."""
    inward = math.ceil if outer is min else math.floor
    typed = (inward(end) if whole and math.isfinite(end) else end for end in ends.tolist())
    return [
        None if middle is None else outer(end, middle)
        for end, middle in zip(typed, middles, strict=True)
    ]
