"""Samples a match once for all its aggregates, until the bound holds for each estimated column."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gql.executor.checks import Output
from gql.executor.control import Stopped
from gql.executor.estimates import Estimate, Target
from gql.executor.estimation.estimands import Estimands
from gql.executor.estimation.groups import GroupEstimator, Groups
from gql.executor.estimation.match_samples import CostlyTail, MatchSamples, Outliers
from gql.executor.expressions.nodes import Call, Expr, Variable, conjunction, const, free, variables
from gql.executor.expressions.rewriting import defined, fits_kernels
from gql.executor.grouped_runs import GroupedRun
from gql.executor.operators.batch import Batch
from gql.executor.operators.execution import Definitions, Execution, Operator, Rows
from gql.executor.operators.streaming import Spool, UnionExec
from gql.executor.searching import OverBudget
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.choosing.choice import Choice
from gql.planner.choosing.solving import Solver
from gql.planner.matching.distinct_nodes import distinct_nodes
from gql.planner.matching.efforts import Effort, Rival
from gql.planner.matching.keys import KeyCoding
from gql.planner.matching.scans import MatchOperator, PatternScan, Scan, as_rows
from gql.planner.matching.session import Counted, Session, seed_of, session_of
from gql.planner.matching.unseen_groups import count_unseen_groups
from gql.planner.options import Options
from gql.planner.patterns.problem import Problem
from gql.planner.schemes import LISTING
from gql.planner.schemes.context import Context


def for_each_pattern(expr: Expr, scan: Scan) -> list[Expr] | None:
    """An expression over a scan's columns as each pattern has it, if it is one element's value."""
    found = [defined(expr, dict(zip(scan.names, p.keys, strict=True))) for p in scan.patterns]
    return found if all(fits_kernels(e) and len(variables(e)) <= 1 for e in found) else None


def stored_numbers(expr: Expr, scan: Scan, session: Session) -> np.ndarray | None:
    """The numbers that all the graph's elements have for it, if it is one element's number."""
    columns = list(dict.fromkeys(map(session.column, for_each_pattern(expr, scan) or ())))
    if not columns or not all(c.kind in ("integer", "float") and len(c.values) for c in columns):
        return None
    return np.concatenate([c.values for c in columns]) if columns[1:] else columns[0].values


@dataclass(frozen=True, eq=False)
class SampledAggregate(MatchOperator):
    """An aggregate on a pattern's matches, which the pilots may choose to estimate from samples."""

    scan: PatternScan
    definitions: Definitions
    """What is computed from the scan's columns."""
    estimands: Estimands
    roots: Mapping[Variable, int]
    """For each count of distinct nodes, that node of the pattern."""
    exact: Operator
    """Gives the same rows without sampling."""
    may_count: bool = True
    """Whether an exact scheme would do as well as that plan."""
    multiplicity: Variable | None = None
    """A column of the tail: so many matches are one row together."""
    effort: Effort | None = None
    """The exact plan's, if that should take over from a tail that costs too much."""

    @property
    def tail(self) -> Operator | None:
        """The operators that treat the matches one by one, before they are aggregated."""
        return next(iter(self.inputs), None)

    def choice(self, run: Execution) -> Choice | None:
        return _Estimation(self, run).choice() if self.estimands.contributions else None

    def produce(self, run: Execution) -> Iterator[Batch]:
        found = None
        with suppress(CostlyTail):
            found = _Estimation(self, run).result()
        return run.unmeasured().batches(found or self.exact)


def _rows_of(plan: SampledAggregate, keys: KeyCoding, run: Execution, rows: Longs) -> Batch:
    return run.with_values(plan.definitions, plan.scan.batch_of(rows, keys))


def _can_afford(rival: Rival | None, rows: float) -> bool:
    return not rival or rows < cost.WORTH_SAMPLING or rival.takes_more_than(rows / cost.TAIL_SHARE)


class _Estimation:
    def __init__(self, plan: SampledAggregate, run: Execution) -> None:
        self._plan, self._run, self._session = plan, run, session_of(run)
        self._estimands = plan.estimands
        self._groups = GroupEstimator(plan.estimands, Execution(run.access))
        can_afford = partial(_can_afford, plan.effort and Rival(plan.effort, run.access))
        self._samples = MatchSamples(
            self._groups, plan.tail, plan.multiplicity, can_afford, cost.PATIENCE
        )

    def choice(self) -> Choice | None:
        plan, groups, samples = self._plan, self._groups, self._samples
        new_run = partial(
            GroupedRun,
            growth=samples.growth,
            trace_of_first=groups.trace,
            limit=self._estimands.limit,
        )
        choice, self._keys = plan.scan.planned(plan.patterns, self._session, new_run)
        samples.rows_of = partial(_rows_of, plan, self._keys, groups.run)
        return choice

    def count_outliers(self, affordable: float) -> bool:
        """A few large values would otherwise set the bound on what the samples could have missed."""
        scan, contributions = self._plan.scan, self._estimands.contributions
        calls = (
            self._estimands.calls[v] for v, own in contributions.items() if own.mass is not None
        )
        summed = {call.arguments[0] for call in calls}
        if len(summed) != 1 or self._plan.tail:
            return False
        value = defined(summed_value := summed.pop(), dict(self._plan.definitions))
        if (values := stored_numbers(value, scan, self._session)) is None:
            return False
        sizes = np.abs(values[:: len(values) // 50_000 + 1].astype(float))
        most = float(np.quantile(sizes, 1 - cost.OUTLIERS))
        if cost.FAR_OUT * most > max(-float(values.min()), float(values.max())):
            return False
        test = Call("<", (const(most), Call("abs", (value,))))
        scans = tuple(
            replace(
                scan,
                patterns=(pattern._replace(condition=conjunction([pattern.condition, own])),),
                options=Options(seed=scan.options.seed),
                allowance=affordable,
            )
            for pattern, own in zip(scan.patterns, for_each_pattern(test, scan) or (), strict=True)
        )
        with suppress(OverBudget):
            rows = Execution(self._session).collected(UnionExec(scans, scan.columns))
            rows = self._run.with_values(self._plan.definitions, rows)
            self._samples.outliers = Outliers(summed_value, test, most, rows)
        return self._samples.outliers is not None

    def _count_unseen(self, samples: GroupedRun, context: Context) -> NDArray[np.bool_] | None:
        """Count the groups that few samples met, or none. Returns the sampled rows to keep.

        None means that they could not be counted.
        """
        plan, known = self._plan, dict(self._plan.definitions)
        inputs = free(*(defined(expr, known) for _, expr in self._estimands.aggregate.keys))
        places = [place for place, name in enumerate(plan.scan.names) if name in inputs]
        if not places:  # Constant keys make one group.
            return np.ones(len(samples.keys), bool)
        classes = {place: Output(0, self._keys.equivalence(place)) for place in places}

        def keys(problem: Problem) -> list[Output]:
            outputs = self._keys.outputs[problem.pattern]
            return [
                Output(outputs[at].variable, classes[at].of(outputs[at].codes)) for at in places
            ]

        met = np.column_stack([classes[at].of(samples.keys[:, at]) for at in places])
        well_met = self._samples.well_met(samples)
        for trusted in [well_met] if well_met.all() else [well_met, np.ones(len(met), bool)]:
            rows = count_unseen_groups(self._session, context, keys, met[trusted])
            if rows is not None:
                self._samples.unseen = self._samples.rows_of(rows) if len(rows) else None
                return trusted
        return None

    def _count_distinct(self, target: Target) -> bool:
        pattern, seed = self._plan.patterns[0]._replace(keys=()), seed_of(self._plan.options)
        for variable, root in self._plan.roots.items():
            context = self._session.context([pattern], Options())
            searchable = context.problems and not context.routers
            if not (found := searchable and distinct_nodes(context, root, target, seed)):
                return False
            self._groups.counts[variable] = found
        return True

    def _without_outliers(self, choice: Choice) -> Choice:
        """The same choice, or a new one if it pays to count the largest values exactly."""
        try:
            choice.require_sampler()
            work = choice.cost_of(best) if (best := choice.best_sampler()) else 0.0
            if work > cost.WORTH_COUNTING_OUTLIERS and self.count_outliers(work / 2):
                return self.choice() or choice
        except Stopped:
            pass
        except KeyboardInterrupt:
            # The solver then answers from the pilot.
            self._run.control.interrupted = True
            self._run.control.cancel()
        return choice

    def result(self) -> Operator | None:
        """What gives the groups, or None if they are better counted by the exact plan."""
        if not (choice := self.choice()) or not self._count_distinct(choice.target):
            return None
        self._groups.compute_exact_part()
        if not self._estimands.contributions:
            self._run.log.counts.append(Counted(Estimate.exactly(0), LISTING))
            return self._finished(self._groups.estimated(None), choice.target)
        if choice.options.samples is None and not choice.target.open_ended and self._has_values:
            choice = self._without_outliers(choice)
        try:
            chosen, result = Solver(choice, math.inf if self._plan.may_count else 0.0).solve()
        except OverBudget:
            return None
        self._run.log.counts.append(Counted(Estimate.exactly(0), chosen.scheme, choice, chosen))
        if isinstance(result, GroupedRun):
            return self._of_samples(result, choice)
        if self._plan.roots:
            return None
        rows, tail = (
            self._samples.rows_of(as_rows(result, len(self._plan.scan.names))),
            self._plan.tail,
        )
        source = Spool((Rows.of(rows), tail), tail.columns) if tail else Rows.of(rows)
        return self._groups.exactly(source)

    @property
    def _has_values(self) -> bool:
        return any(call.function != "count" for call in self._estimands.calls.values())

    def _of_samples(self, samples: GroupedRun, choice: Choice) -> Operator | None:
        target, keys = choice.target, self._estimands.aggregate.keys
        if keys and not samples.tally.live:
            if self._has_values or self._plan.tail or self._estimands.beside:
                return None
            # No group is known, but there is a bound on all of them together.
            bound = target.estimate(samples.tally, self._session.ceiling(choice.context))
            self._groups.counts = dict.fromkeys(self._estimands.calls, bound)
            return self._finished(self._groups.estimated(None), target)
        with self._run.control.finishing():
            groups = self._groups.estimated(self._samples.of(samples))
            is_complete = not self._groups.may_lack_groups(groups)
        if not groups.batch.size:
            return None
        if is_complete:
            return self._finished(groups, target)
        if self._plan.tail:
            return self._exactly_or_else(groups, target)
        trusted = self._count_unseen(samples, choice.context)
        with self._run.control.finishing():
            groups = self._groups.estimated(self._samples.of(samples, trusted))
        return self._finished(groups, target, is_complete=trusted is not None)

    def _exactly_or_else(self, groups: Groups, target: Target) -> Operator:
        """The groups that no sample met cannot be told from the matches alone."""
        if self._groups.has_every_group(groups):
            return self._finished(groups, target)
        try:
            return Rows.of(self._run.unmeasured().collected(self._plan.exact))
        except (Stopped, KeyboardInterrupt) as stop:
            self._run.control.note_stop(stop)
            return self._finished(groups, target, is_complete=False)

    def _finished(self, groups: Groups, target: Target, is_complete: bool = True) -> Rows:
        self._groups.finish(groups, target, self._run, is_complete)
        return Rows.of(groups.batch)
