"""Computes the tables that a folded figure names, and keeps them for other figures."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from gql.executor.pairs import PairValues
from gql.executor.preparation.ears import Passes
from gql.executor.structs import ABSENT, Longs
from gql.planner import cost
from gql.planner.auxiliary.subgraphs import Subgraphs
from gql.planner.auxiliary.views import Need, Spec
from gql.planner.conditions.formulas import Filters
from gql.planner.cutset.folding import (
    UNIT,
    Factors,
    Fan,
    Fold,
    Joined,
    Passing,
    Squares,
    Tetrahedra,
    Triangles,
    turned,
)


class Values(NamedTuple):
    """For each node, or each pair from low to high, modulo 2^64. Absent means 1."""

    each: Longs = ABSENT
    most: float = 1.0
    """No true value is larger."""

    @property
    def is_exact(self) -> bool:
        return self.most < 2**62

    def times(self, other: "Values") -> "Values":
        if not (self.each.size and other.each.size):
            return self if self.each.size else other
        return Values(self.each * other.each, self.most * other.most)

    def at(self, nodes: Any) -> "Values":
        return self._replace(each=self.each[nodes]) if self.each.size else self

    def total(self) -> int:
        return (int((self.each >> 32).sum()) << 32) + int((self.each & 0xFFFFFFFF).sum())


def _made(each: Any, bound: float) -> Values:
    most = float(each.max(initial=1)) if bound < 2**62 else math.inf
    return Values(each.astype(np.int64, copy=False), most)


def within(factors: Factors) -> Iterator[Fold]:
    for fold, _ in factors:
        yield fold
        if not isinstance(fold, Joined | Passing):
            yield from (inner for part in vars(fold).values() for inner in within(part))


class Folds:
    def __init__(self, subgraphs: Subgraphs, rows: bool) -> None:
        self._subgraphs, self._rows, self._graph = subgraphs, rows, subgraphs.whole.topology
        self._oriented = subgraphs.views.view(Spec(oriented=True))
        both_ways = subgraphs.views.view(Spec())
        self._passes = Passes(both_ways, self._oriented, subgraphs.threads, subgraphs.control)

    def work(self, fold: Fold) -> float:
        """Of this factor's own pass, from the statistics alone."""
        statistics, pairs = self._subgraphs.statistics, self._graph.pair_count
        each = {Squares: cost.SQUARES, Triangles: cost.TRIANGLES, Tetrahedra: cost.TETRAHEDRA}
        per_pair, per_wedge = each.get(type(fold), cost.FANS)
        return cost.FOLD_CALL + per_pair * pairs + per_wedge * statistics.dense_wedges

    def product(self, factors: Factors) -> Values:
        parts = (self._values(fold) for fold, power in factors for _ in range(power))
        return reduce(Values.times, parts, Values())

    def _values(self, fold: Fold) -> Values:
        self._subgraphs.control.check()
        return self._subgraphs.memory.remember((fold, self._rows), lambda: self._computed(fold))

    def _ways(self, edge: Factors) -> tuple[Values, Values]:
        up, back = self.product(edge), turned(edge)
        return up, up if back == edge else self.product(back)

    def _passing(self, filters: Filters, nodes: Any) -> Values:
        return Values(self._subgraphs.masks.mask(filters, False).astype(np.int64)).at(nodes)

    def _computed(self, fold: Fold) -> Values:
        graph, widest = self._graph, self._subgraphs.statistics.widest_fan
        match fold:
            case Joined(need):
                marks = self._subgraphs.whole.pair_marks(need.filters, need.direction, self._rows)
                return _made((marks if need.present else ~marks)[: graph.pair_count], 0)
            case Passing(start, end):
                return self._passing(start, graph.pair_low).times(
                    self._passing(end, graph.pair_high)
                )
            case Triangles():
                return self._triangles(fold)
            case Squares(sides):
                return self._walks_of_three(self.product(sides))
            case Fan(edge, neighbor):
                (up, down), weights = self._ways(edge), self.product(neighbor)
                sums = self._passes.fans(PairValues(up.each, down.each), weights.each)
                return _made(sums, max(up.most, down.most) * weights.most * widest)
        side = self.product(fold.sides)
        return _made(
            self._kept("cliques of four", self._passes.cliques_of_four, side),
            math.prod([side.most] * 6) * widest**3,
        )

    def _kept(self, name: str, make: Callable[[Longs], Longs], side: Values) -> Longs:
        """Without filters or weights, the table will serve later commands too."""
        if side.each.size:
            return make(side.each)
        return self._subgraphs.whole.kept.table(name, lambda: make(ABSENT))

    def _triangles(self, fold: Triangles) -> Values:
        if fold == Triangles(UNIT, UNIT, UNIT):
            return _made(self._subgraphs.whole.support((Need(),)).weights, 0)
        graph, middle = self._graph, self.product(fold.middle)
        (up, down), far = self._ways(fold.near), self._ways(fold.far)
        near = up.times(middle.at(graph.pair_high)), down.times(middle.at(graph.pair_low))
        sums = self._passes.triangles(*(PairValues(a.each, b.each) for a, b in (near, far)))
        most = math.prod(max(way.most for way in ways) for ways in (near, far))
        return _made(sums, most * self._subgraphs.statistics.widest_fan)

    def _walks_of_three(self, side: Values) -> Values:
        """The squares on each edge, and the walks that go back along one of their edges."""
        graph, square = self._graph, side.times(side)
        around = self._passes.fans(PairValues(square.each, square.each), ABSENT)
        back = around[graph.pair_low] + around[graph.pair_high]
        back = (back - square.each) * side.each if side.each.size else back - 1
        bound = square.most * side.most * self._subgraphs.statistics.widest_fan**2
        return _made(self._kept("squares", self._passes.squares, side) + back, bound)
