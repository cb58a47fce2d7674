"""Finds what a statement's last aggregate could have estimated, or the construct that rules that out."""

from dataclasses import dataclass, replace

from gql.executor.estimation.enclosures import Enclosure, enclosure_if_any
from gql.executor.estimation.estimands import Estimands, Selection
from gql.executor.estimation.sampled_totals import SAMPLED_TOTALS
from gql.executor.expressions.nodes import Expr, Variable, constant_of, free, walk
from gql.executor.operators.aggregate import Calls, HashAggregate
from gql.executor.operators.execution import Operator
from gql.executor.operators.ordering import LimitExec, SortExec
from gql.executor.operators.streaming import FilterExec
from gql.planner.errors import RuledOut
from gql.planner.estimation.contributions import chain_of
from gql.planner.logical.operators import Aggregate, Filter, Limit, Operation, Return, Sort
from gql.planner.physical.context import Demand, Place

_NOTHING = "no column is a count, sum, average, deviation or percentile of the last aggregate"
_FILTERED = (
    "a filter on {} needs its exact value. To see the largest groups, use ORDER BY … DESC LIMIT"
)
_FOLLOWED = "clauses go on from the last aggregate's groups, which must then be exact. End with it"
_NO_INTERVAL = (
    "{} goes into a function that gives no interval. Return it by itself, or in arithmetic"
)


def _always_exact(calls: Calls) -> str:
    *others, last = sorted({f"{call.function}()" for call in calls.values()})
    subject = f"{', '.join(others)} and {last} are" if others else f"{last} is"
    return f"{subject} always exact"


def _require_an_interval(expr: Expr, calls: Calls) -> None:
    """That interval arithmetic can take the estimates through the expression."""

    def anything(part: Expr) -> Enclosure | None:
        is_leaf = isinstance(part, Variable) or free(part).isdisjoint(calls)
        return Enclosure(1.0, 1.0) if is_leaf else None

    chooses = any(
        part.op in ("case", "coalesce") and free(part) & calls.keys() for part in walk(expr)
    )
    if chooses or enclosure_if_any(expr, anything) is None:
        raise RuledOut(_NO_INTERVAL.format(min(free(expr) & calls.keys()).name))


@dataclass(frozen=True)
class LastAggregate:
    aggregate: Aggregate
    """With only the calls that can be estimated."""
    exact_calls: Calls
    above: tuple[Operation, ...]
    """The filters, sorts and limits between it and the result, the lowest first."""
    columns: dict[int, Expr]

    @classmethod
    def of(cls, root: Return) -> "LastAggregate":
        chain = chain_of(root.inputs[0])
        places = [
            place for place, each in enumerate(chain) if isinstance(each, Aggregate) and each.calls
        ]
        if not places:
            raise RuledOut(_NOTHING)
        aggregate, above = chain[places[-1]], chain[places[-1] + 1 :]
        assert isinstance(aggregate, Aggregate)
        calls = {v: call for v, call in aggregate.calls.items() if call.function in SAMPLED_TOTALS}
        if not calls:
            raise RuledOut(_always_exact(aggregate.calls))
        for each in above:
            if not isinstance(each, Filter | Sort | Limit):
                raise RuledOut(_FOLLOWED)
            if isinstance(each, Filter) and (read := free(each.condition) & calls.keys()):
                raise RuledOut(_FILTERED.format(min(read).name))
        columns = {
            place: expr for place, expr in enumerate(root.values) if free(expr) & calls.keys()
        }
        criteria = (expr for each in above if isinstance(each, Sort) for expr in each.expressions)
        ranked = [each for each in criteria if free(each) & calls.keys()]
        if not (columns or (ranked and any(isinstance(each, Limit) for each in above))):
            raise RuledOut(_NOTHING)
        for expr in (*columns.values(), *ranked):
            _require_an_interval(expr, calls)
        for place in columns.keys() - {*root.bounded}:
            raise RuledOut(_NO_INTERVAL.format(min(free(columns[place]) & calls.keys()).name))
        for variable, call in calls.items():
            share = constant_of(call.arguments[1]) if call.arguments[1:] else 0
            if type(share) not in (int, float) or not 0 <= share <= 1:
                raise RuledOut(f"the share of {variable.name} is not a constant from 0 to 1")
        exact_calls = {v: call for v, call in aggregate.calls.items() if v not in calls}
        return cls(replace(aggregate, calls=calls), exact_calls, tuple(above), columns)

    @property
    def outputs(self) -> frozenset[Variable]:
        return frozenset([*dict(self.aggregate.keys), *self.aggregate.calls, *self.exact_calls])

    def _selection(self, place: Place) -> Selection:
        found, columns = list[FilterExec | SortExec | LimitExec](), self.outputs
        for each, following in zip(self.above, (*self.above[1:], None), strict=False):
            if isinstance(each, Filter):
                found.append(FilterExec((), columns, place.planned(each.condition)))
            elif isinstance(each, Limit):
                found.append(LimitExec((), columns, each.skip, each.limit))
            elif isinstance(each, Sort):
                criteria = tuple(
                    (place.planned(expr), descends) for expr, descends in each.criteria
                )
                top = None
                if isinstance(following, Limit) and following.limit is not None:
                    top = following.skip + following.limit
                found.append(SortExec((), columns, criteria, top))
        return tuple(found)

    def beside(self, place: Place) -> Operator | None:
        """The plan for the aggregates that stay exact."""
        if not self.exact_calls:
            return None
        columns = self.outputs.difference(self.aggregate.calls)
        return place.plan(replace(self.aggregate, calls=self.exact_calls), Demand(columns), place)

    def estimands(self, grouping: Aggregate, place: Place) -> Estimands:
        """`grouping` has the keys and the calls as they are read from the sample's rows."""
        planned = grouping.changed(place.planned)
        aggregate = HashAggregate((), self.outputs, planned.keys, (planned.calls,))
        columns = {number: place.planned(expr) for number, expr in self.columns.items()}
        return Estimands(aggregate, self._selection(place), columns, {}, beside=self.beside(place))
