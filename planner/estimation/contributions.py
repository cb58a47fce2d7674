"""Bounds what one unit can add to an aggregate, by taking a sum down through the operators below it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from gql.connectors.values import EXACT_IN_A_FLOAT
from gql.executor.estimation.bounds import (
    Bound,
    Combined,
    Magnitude,
    ValueCount,
    for_null,
    is_positive,
    largest,
    plus,
    smallest,
    times,
)
from gql.executor.estimation.enclosures import Enclosure
from gql.executor.estimation.estimands import Contribution
from gql.executor.estimation.frames import Anchor
from gql.executor.expressions.nodes import (
    NULL,
    Call,
    Expr,
    Subquery,
    Variable,
    conjuncts_of,
    constant_of,
    free,
    walk,
)
from gql.executor.expressions.rewriting import defined
from gql.executor.operators.accumulators import AggregateCall
from gql.executor.operators.execution import Definitions
from gql.planner.errors import RuledOut
from gql.planner.estimation.anchors import given_the_anchor
from gql.planner.estimation.elimination import Elimination, Summand
from gql.planner.estimation.provenance import Provenance
from gql.planner.logical.element_tests import element_test
from gql.planner.logical.operators import (
    Aggregate,
    Apply,
    Filter,
    Match,
    Operation,
    Project,
    Union,
    Unwind,
    defined_in,
)

_MOST_SUMMANDS = 512
_ROUNDING = 1 + 1e-9
_NO_LIMITS = (
    "nothing bounds the values of {}, so a sample could miss any amount. Aggregate stored numbers,"
    " or arithmetic on them whose divisors cannot be 0"
)
_NO_LENGTH = "nothing bounds the length of a list that UNWIND takes"


def chain_of(top: Operation) -> list[Operation]:
    """The operators from the first to this one, without those of subplans."""
    return [*chain_of(top.inputs[0]), top] if top.inputs else [top]


@dataclass
class Contributions:
    """Gives bounds for every unit of the `anchor`, or else for any row of the first match."""

    top: Operation
    """The aggregate's input."""
    known: Provenance
    anchor: Anchor | None
    is_for_work: bool = False
    """Then the rows count that a condition rejects, as they are listed first."""

    def _constant(self, expr: Expr) -> list[Summand]:
        limits = self.known.limits(expr)
        if not limits or not math.isfinite(most := max(-limits.low, limits.high)):
            raise RuledOut(_NO_LIMITS.format("an expression"))
        return [Summand(scale=float(most))]

    def _product(self, a: Summand, b: Summand) -> Summand:
        if a.pending and b.pending:
            b = b._replace(pending=None, per_unit=times(b.per_unit, self._most(b.pending)))
        for factor in b.factors.items():
            a = a.with_factor(*factor)
        per_unit = times(a.per_unit, b.per_unit)
        a = a.scaled(b.scale)._replace(per_unit=per_unit, pending=a.pending or b.pending)
        return a.telling_apart(b.factors)

    def _products(self, these: Iterable[Summand], those: Iterable[Summand]) -> list[Summand]:
        return [self._product(a, b) for a, b in product(these, those)]

    def _settled(self, summand: Summand) -> Summand:
        """With the largest value of its pending factor in place of that."""
        if not summand.pending:
            return summand
        return summand._replace(pending=None).scaled(self._constant(summand.pending)[0].scale)

    def _most(self, expr: Expr) -> Bound:
        """No one value is larger than the sum of all that the unit has."""
        with suppress(RuledOut):
            return self._constant(expr)[0].scale
        first = next((op for op in chain_of(self.top) if free(expr) <= defined_in(op)), None)
        if not first:
            raise RuledOut(_NO_LIMITS.format("a product in a subquery"))
        return self._for_units(self._down(first, [Summand(pending=expr)]))

    def _pending_call(self, expr: Expr | None) -> Variable | None:
        """The aggregate that an expression is, or whose list it measures."""
        inner = expr.args[0] if expr and expr.op == "size" else expr
        if not isinstance(inner, Variable) or inner not in self.known.aggregates:
            return None
        is_a_list = self.known.aggregates[inner].function == "collect"
        return inner if is_a_list == (inner is not expr) else None

    def _magnitudes(self, expr: Expr) -> list[Summand]:
        """Products whose sum is at least the absolute value."""
        known, expr = self.known, self.known.resolved(expr)
        if expr == NULL:
            return []
        own = known.element_value(expr)
        if own and known.needs_its_column(expr) and known.stored_limits(expr):
            if known.is_even(own):
                return self._constant(expr)
            return [Summand({own.variable: Magnitude(own.value, own.types)})]
        call = known.aggregates.get(expr) if isinstance(expr, Variable) else None
        if call and call.function not in ("count", "sum"):
            with suppress(RuledOut):
                return self._constant(expr)
        if self._pending_call(expr):
            return [Summand(pending=expr)]
        if isinstance(expr, Subquery) and expr.kind == "count":
            return self._down(expr.root, [Summand()])
        match expr.op, expr.args:
            case "size", (Subquery() as collecting,):
                return self._down(collecting.root, [Summand()])
            case "+" | "-" | "coalesce" | "abs" | "toFloat" | "toInteger", parts:
                return [each for part in parts for each in self._magnitudes(part)]
            case "case", parts:
                return [
                    each for part in (*parts[1::2], parts[-1]) for each in self._magnitudes(part)
                ]
            case "floor" | "ceil" | "sqrt", (part,):
                return [*self._magnitudes(part), Summand()]
            case "round", (part, *_):
                return [*(each.scaled(2.0) for each in self._magnitudes(part)), Summand()]
            case "*", (a, b):
                return self._products(self._magnitudes(a), self._magnitudes(b))
            case "/", (a, b) if (limits := known.limits(b)) and max(limits.low, -limits.high) > 0:
                return [
                    s.scaled(1 / float(max(limits.low, -limits.high))) for s in self._magnitudes(a)
                ]
        if any(known.varies(each) and each not in known.types for each in free(expr)):
            return [Summand(pending=expr)]
        return self._constant(expr)

    def _given(self, summand: Summand, definitions: Definitions) -> list[Summand]:
        """With the pending factor worked out, if it reads these."""
        own = {v: expr for v, expr in definitions if summand.pending and v in free(summand.pending)}
        if not (summand.pending and own):
            return [summand]
        value = defined(summand.pending, own)
        return self._products([summand._replace(pending=None)], self._magnitudes(value))

    def _below_match(self, match: Match, summand: Summand) -> Iterator[Summand]:
        def is_given(variable: Variable) -> bool:
            return self.known.matched_by.get(variable) is not match or variable in self._bound

        branches = match.branches
        if match is chain_of(self.top)[1]:
            if not self.anchor:
                yield summand
                return
            branches = given_the_anchor(match, self.anchor).branches
        own = {
            v
            for branch in branches
            for v in branch.variables
            if v not in self.known.types or not is_given(v)
        }
        if branches[1:] and not summand.counts(*own):
            yield summand.without(*own)
            return
        for branch in branches:
            elimination = Elimination(branch, is_given, self.known, self.is_for_work)
            yield from map(elimination.summed_out, self._given(summand, branch.definitions))

    @property
    def _bound(self) -> frozenset[Variable]:
        return self.anchor.variables if self.anchor else frozenset()

    def _below_aggregate(self, aggregate: Aggregate, summand: Summand) -> list[Summand]:
        known, pending = self.known, self._pending_call(summand.pending)
        keys = known.sources(*(expr for _, expr in aggregate.keys))
        if pending and pending in aggregate.calls:
            call, rest = aggregate.calls[pending], summand._replace(pending=None, told_apart=None)
            if call.distinct:
                rest = rest._replace(told_apart=keys | known.sources(call.arguments[0]))
            if call.function in ("count", "collect"):
                return [rest]
            # A deviation is at most the distance between two values, so at most their sum.
            return self._products([rest], self._magnitudes(call.arguments[0]))
        if summand.counts(*aggregate.calls):
            return [summand._replace(told_apart=keys)]
        return [summand]

    def _below_unwind(self, unwind: Unwind, summand: Summand) -> list[Summand]:
        items, variable = self.known.resolved(unwind.items), unwind.variable
        summand = self._at_most(summand, [variable])
        if summand.pending and variable in free(summand.pending):
            if items.op == "list":
                summand = summand.telling_apart(self.known.sources(items))
                return [s for item in items.args for s in self._given(summand, ((variable, item),))]
            summand = self._settled(summand)
        if not summand.counts(variable):
            return [summand]
        listed = self.known.items(items)
        if listed and math.isfinite(listed.most):
            return [summand.telling_apart(self.known.sources(items)).scaled(float(listed.most))]
        while items.op in ("slice", "for each"):
            items = items.args[0]
        try:
            sizes = self._magnitudes(Call("size", (items,)))
        except RuledOut:
            raise RuledOut(_NO_LENGTH) from None
        # A value that is no list gives one row.
        sizes += [] if listed else [Summand()]
        return self._products([summand.telling_apart(self.known.sources(items))], sizes)

    def _at_most(self, summand: Summand, variables: Iterable[Variable]) -> Summand:
        """With the largest value of their factors in place of those."""
        for variable in (each for each in variables if each in summand.factors):
            own = summand.factors[variable]
            most = Combined("maximum", (largest(own), for_null(own)))
            summand = summand.without(variable).scaled(most)
        return summand

    def _below_apply(self, apply: Apply, summand: Summand) -> list[Summand]:
        inner = apply.inputs[1]
        own = defined_in(inner) - defined_in(apply.inputs[0]) - self._bound - {*apply.parameters}
        own = {each for each in own if self.known.resolved(each) == each}
        if not summand.counts(*own):
            return [summand.without(*own)]
        outer = summand.telling_apart(self.known.sources(*apply.parameters)).told_apart
        found = [self._at_most(each, own) for each in self._down(inner, [summand])]
        if apply.optional and not (summand.pending and summand.pending in own):
            nulls = [
                for_null(bound) for variable, bound in summand.factors.items() if variable in own
            ]
            alone = summand.without(*own).scaled(times(*nulls))
            found.append(
                self._settled(alone) if alone.pending and free(alone.pending) & own else alone
            )
        return [each._replace(told_apart=outer) for each in found if each.scale != 0.0]

    def _down(self, operation: Operation, summands: list[Summand]) -> list[Summand]:
        """The same sum, over the rows of the argument at the bottom."""
        if len(summands) > _MOST_SUMMANDS:
            raise RuledOut("it has too many optional parts and lengths to bound its rows")
        match operation:
            case Union(inputs):
                return [each for part in inputs for each in self._down(part, summands)]
            case Match():
                summands = [each for s in summands for each in self._below_match(operation, s)]
            case Project(_, definitions):
                summands = [each for s in summands for each in self._given(s, definitions)]
            case Unwind():
                summands = [each for s in summands for each in self._below_unwind(operation, s)]
            case Apply():
                summands = [each for s in summands for each in self._below_apply(operation, s)]
            case Aggregate(_, keys, calls):
                # Without keys it gives a row, whether or not it gets any.
                ended, below = [], []
                for each in summands:
                    if keys or self._pending_call(each.pending) in calls:
                        below += self._below_aggregate(operation, each)
                    else:
                        ended.append(each)
                return [*ended, *self._down(operation.inputs[0], below)]
        return self._down(operation.inputs[0], summands) if operation.inputs else summands

    def _for_units(self, summands: list[Summand]) -> Bound:
        parts = []
        for summand in map(self._settled, summands):
            summand = self._at_most(summand, sorted(summand.factors.keys() - self._bound))
            own = (
                self.anchor.unit_bound(summand.factors, summand.scale)
                if self.anchor
                else summand.scale
            )
            parts.append(times(own, summand.per_unit))
        return plus(*parts)

    def _sum_of(self, value: Expr | None, told_apart: frozenset[Variable] | None = None) -> Bound:
        """Of the value's magnitude over the rows, or else of 1."""
        summands = [Summand(told_apart=told_apart)]
        summands = self._products(summands, self._magnitudes(value)) if value else summands
        return self._for_units(self._down(self.top, summands))

    def _threshold(self, test: Expr) -> tuple[Expr, float] | None:
        """The count or sum that the test wants to reach a positive number, and that number."""
        if test.op not in ("<", "<=", "="):
            return None
        least, value = map(self.known.resolved, test.args)
        if test.op == "=" and value.op == "const":
            least, value = value, least
        number, limits = constant_of(least), self._pending_call(value) and self.known.limits(value)
        if type(number) not in (int, float) or not abs(number) < EXACT_IN_A_FLOAT:
            return None
        if not limits or limits.high < math.inf:
            return None
        number = math.floor(number) + 1 if test.op == "<" and limits.whole else number
        return (value, float(number)) if number > 0 else None

    def _by_thresholds(self) -> Iterator[Bound]:
        """If each row needs an aggregate of at least t, there are at most its total over t."""
        filters = (each.condition for each in chain_of(self.top) if isinstance(each, Filter))
        tests = (each for condition in filters for each in conjuncts_of(condition))
        for value, least in filter(None, map(self._threshold, tests)):
            with suppress(RuledOut):
                yield Combined("floor_divide", (times(self._sum_of(value), _ROUNDING), least))

    def _is_the_anchors_value(self, expr: Expr) -> bool:
        own, anchor = self.known.element_value(self.known.resolved(expr)), self.anchor
        return bool(own and anchor and (own.variable, own.value) == (anchor.element, anchor.value))

    def _has_one_row(self) -> bool:
        """Whether the anchor's value is all that the rows were last grouped by."""
        for operation in reversed(chain_of(self.top)):
            if isinstance(operation, Aggregate):
                return all(self._is_the_anchors_value(expr) for _, expr in operation.keys)
            if isinstance(operation, Match | Apply | Unwind):
                break
        return False

    def of(self, call: AggregateCall, name: str) -> Contribution:
        told_apart = self.known.sources(call.arguments[0]) if call.distinct else None
        caps = list(self._by_thresholds())
        is_single = self._has_one_row() or (
            call.distinct and self._is_the_anchors_value(call.arguments[0])
        )
        rows = smallest(self._sum_of(None, told_apart), *caps, *[1.0] * is_single)
        if call.function == "count":
            return Contribution(Enclosure(0.0, 1.0, True), rows)
        value = call.arguments[0]
        if not (limits := self.known.limits(value)):
            raise RuledOut(_NO_LIMITS.format(name))
        if call.function.startswith("percentile"):
            return Contribution(limits, rows)
        powers = [value, *[Call("*", (value, value))] * call.function.startswith("stDev")]
        try:
            sums = [self._sum_of(each, told_apart) for each in powers]
        except RuledOut:
            raise RuledOut(_NO_LIMITS.format(name)) from None
        return Contribution(
            limits, rows, *(times(s, is_positive(rows) if caps else 1.0) for s in sums)
        )

    def _listed(self, operation: Operation) -> Iterator[Summand]:
        """The rows that an operator takes in if it is an aggregate, and those of its subqueries."""
        if isinstance(operation, Aggregate):
            yield from self._down(operation.inputs[0], [Summand()])
        parts = (part for expr in operation.expressions for part in walk(expr))
        for root in (part.root for part in parts if isinstance(part, Subquery)):
            own = [each._replace(told_apart=None) for each in self._down(root, [Summand()])]
            # A match tests its conditions on its own rows.
            yield from self._down(
                operation if isinstance(operation, Match) else operation.inputs[0], own
            )

    def work(self, last: Aggregate, relationship_count: int) -> Bound:
        """About how many rows the operators up to the last aggregate handle."""
        own = replace(self, is_for_work=True)
        try:
            return plus(1.0, own._for_units([s for op in chain_of(last) for s in own._listed(op)]))
        except RuledOut:
            return float(relationship_count)


def most_groups(keys: Definitions, known: Provenance) -> Bound:
    """The combinations of values that the keys could have, if each is one element's."""
    counts: list[Bound] = []
    for _, expr in keys:
        own = known.element_value(known.resolved(expr))
        if not own or own.variable in known.nullable:
            return math.inf
        match = known.matched_by[own.variable]
        assert isinstance(match, Match)
        kind = "node" if own.types is None else "edge"
        conditions = match.branches[0].conditions if len(match.branches) == 1 else ()
        test = element_test(conditions, own.variable, kind, False).test
        counts.append(ValueCount(own.value, test, own.types))
    return times(*counts)
