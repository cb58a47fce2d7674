"""Turns the kernels' samples of a pattern, and the matches that were counted beside them, into rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gql.executor.estimates import Target
from gql.executor.estimation.bounds import Bound, Formula, evaluated
from gql.executor.estimation.enclosures import Enclosure
from gql.executor.estimation.groups import GroupEstimator, Sample
from gql.executor.estimation.sampled_totals import UnseenReach
from gql.executor.estimation.weighings import Design
from gql.executor.expressions.nodes import Expr, Variable
from gql.executor.grouped_runs import GroupedRun
from gql.executor.operators import cells
from gql.executor.operators.batch import UNIT, Batch, concatenated
from gql.executor.operators.execution import Execution, Log, Metrics, Operator
from gql.executor.structs import Floats, Longs

_PROBED = 32
# With fewer samples than this, and this share of the largest group's, an interval says little.
_FEW_SAMPLES, _FEW_SHARE = 10, 0.01


class CostlyTail(Exception):
    """What follows the match takes so long for the samples that the exact plan is quicker."""


class Outliers(NamedTuple):
    """The matches whose value is larger than `most`, which are counted exactly."""

    value: Expr
    condition: Expr
    most: float
    rows: Batch


@dataclass(eq=False)
class MatchSamples:
    estimator: GroupEstimator
    tail: Operator | None
    """It runs with the matches as its argument, and gives the aggregate's input."""
    multiplicity: Variable | None
    """A match counts as one over this column (Karp and Luby), so equal ones count once together."""
    can_afford: Callable[[float], bool]
    """Whether the tail may handle so many rows in all."""
    patience: float
    """The work after which sampling gives up."""
    rows_of: Callable[[Longs], Batch] = field(init=False)
    """Turns the kernels' rows of codes and a count into matches."""
    outliers: Outliers | None = None
    unseen: Batch | None = None
    """All the matches of the groups that no sample met, if they were counted, and maybe others."""
    _rows_handled: int = 0
    _rows_per_match: float | None = None

    def _is_ordinary(self, batch: Batch) -> Any:
        if not self.outliers:
            return np.ones(batch.size, bool)
        return ~cells.is_true(self.estimator.run.evaluator.column(self.outliers.condition, batch))

    def _sampled(self, keys: Longs) -> Batch:
        return self.rows_of(np.column_stack([keys, np.ones(len(keys), int)]))

    def well_met(self, samples: GroupedRun) -> NDArray[np.bool_]:
        """For each sampled row, whether more than a few stray samples met its group."""
        aggregate = self.estimator.estimands.aggregate
        groups = aggregate.groups_of(self._sampled(samples.keys), self.estimator.run)[1]
        live = np.bincount(groups, samples.sums[3])[groups]
        return live >= min(_FEW_SAMPLES, _FEW_SHARE * float(live.max()))

    def _rows(
        self, samples: GroupedRun, trusted: NDArray[np.bool_] | None
    ) -> tuple[Batch, Floats, int]:
        """The sampled rows, the outliers, and last so many rows of groups that no sample met.

        Each has the sums that `GroupedRun` keeps.
        """
        keys, sums = samples.keys, samples.sums
        if trusted is not None:
            keys, sums = keys[trusted], sums[:, trusted]
        sampled = self._sampled(keys)
        if not (self.outliers or self.unseen):
            return sampled, sums, 0
        counted, unseen_rows = [self.outliers.rows] if self.outliers else [], 0
        if self.unseen:
            both, aggregate = (
                concatenated([sampled, self.unseen]),
                self.estimator.estimands.aggregate,
            )
            groups = aggregate.groups_of(both, self.estimator.run)[1]
            was_met = np.isin(groups[sampled.size :], groups[: sampled.size])
            counted.append(self.unseen.take(~was_met & self._is_ordinary(self.unseen)))
            unseen_rows = counted[-1].size
        sure, ordinary = concatenated(counted), self._is_ordinary(sampled)
        sure_sums = np.zeros((5, sure.size))
        sure_sums[0] = sure.repeats.astype(float) * samples.tally.samples
        batch = concatenated([sampled.take(ordinary), sure])
        return batch, np.hstack([sums[:, ordinary], sure_sums]), unseen_rows

    def _number_for(self, bound: Bound) -> float:
        if not isinstance(bound, Formula):
            return bound  # A partitioned graph has no indexes.
        return evaluated(bound, self.estimator.run.access.indexes)

    @cached_property
    def _reaches(self) -> dict[Variable, UnseenReach]:
        contributions = self.estimator.estimands.contributions
        return {variable: each.reach(self._number_for) for variable, each in contributions.items()}

    def _without_outliers(self, variable: Variable, reach: UnseenReach) -> UnseenReach:
        arguments = self.estimator.estimands.calls[variable].arguments
        if not self.outliers or reach.mass == np.inf or arguments[0] != self.outliers.value:
            return reach
        (low, high, whole), most = reach.limits, self.outliers.most
        return reach._replace(sampled=Enclosure(max(low, -most), min(high, most), whole))

    def _through(self, tail: Operator, matches: Batch) -> Batch:
        metrics = dict[Operator, Metrics]()
        rows = Execution(self.estimator.run.access, Log(metrics), matches).collected(tail)
        self._rows_handled += (handled := sum(each.rows for each in metrics.values()))
        self._rows_per_match = handled / max(matches.size, 1)
        return rows

    def of(self, samples: GroupedRun, trusted: NDArray[np.bool_] | None = None) -> Sample:
        """The groups of the sampled rows that are not `trusted` count as not met."""
        rows, sums, counted_rows = self._rows(samples, trusted)
        if self.tail:
            numbers = cells.elements("node", np.arange(rows.size))
            matches = Batch(rows.size, {**rows.columns, UNIT: numbers})
            if self._rows_per_match is None:
                self._through(
                    self.tail, matches.take(np.arange(0, rows.size, rows.size // _PROBED + 1))
                )
            if not self.can_afford(self._rows_handled + rows.size * (self._rows_per_match or 0)):
                raise CostlyTail
            rows = self._through(self.tail, matches)
        if self.multiplicity:
            times = np.array(cells.numbers_of(rows.columns[self.multiplicity]), float)
            rows = replace(rows, weights=rows.repeats / times)
        reaches = {v: self._without_outliers(v, reach) for v, reach in self._reaches.items()}
        return Sample(rows, Design.of_walks(sums, samples.tally), reaches, counted_rows)

    def growth(self, samples: GroupedRun, target: Target) -> float:
        estimator = self.estimator
        growth = estimator.growth(groups := estimator.estimated(self.of(samples)), target)
        is_hopeless = growth * samples.tally.work > self.patience
        if not is_hopeless or self.tail or not estimator.may_lack_groups(groups):
            return growth
        if (trusted := self.well_met(samples)).all():
            return growth
        # The other groups will be counted together with those that no sample met.
        return estimator.growth(estimator.estimated(self.of(samples, trusted)), target)
