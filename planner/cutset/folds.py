"""Computes the tables that a folded quotient names, and keeps them for other quotients."""

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from gql.executor.pairs import PairValues
from gql.executor.preparation.ears import Passes
from gql.executor.remainders import times
from gql.executor.structs import ABSENT, Longs
from gql.planner import cost
from gql.planner.auxiliary.subgraphs import Subgraphs
from gql.planner.auxiliary.support import support_of
from gql.planner.auxiliary.views import Need, Spec
from gql.planner.cutset.folding import (
    UNIT,
    Admitted,
    AtEnds,
    CliquesOnEdge,
    Factors,
    Fold,
    Joined,
    OverNeighbors,
    Squares,
    Tetrahedra,
    Triangles,
    turned,
)
from gql.planner.patterns.formulas import Filters


class Values(NamedTuple):
    """For each node, or each pair from low to high, modulo a prime or 2^64. Absent means 1."""

    each: Longs = ABSENT
    most: float = 1.0
    """No true value is larger."""

    @property
    def is_exact(self) -> bool:
        return self.most < 2**62

    def times(self, other: "Values", prime: int = 0) -> "Values":
        if not (self.each.size and other.each.size):
            return self if self.each.size else other
        most = self.most * other.most
        return Values(times(self.each, other.each, prime * (most >= 2**62)), most)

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
        if not isinstance(fold, Joined | Admitted):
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
        each[CliquesOnEdge] = cost.CLIQUES_ON_EDGES
        per_pair, per_wedge = each.get(type(fold), cost.ADJACENCY)
        return cost.FOLD_CALL + per_pair * pairs + per_wedge * statistics.dense_wedges

    def can_compute(self, factors: Factors) -> bool:
        """Squares and cliques are summed modulo 2^64 only, so they must be sure to stay under it."""
        widest = self._subgraphs.statistics.max_degree
        for fold in within(factors):
            if isinstance(fold, Squares | Tetrahedra):
                if not all(isinstance(side, Joined | Admitted) for side, _ in fold.sides):
                    return False
                edges, nodes = (3, 2) if isinstance(fold, Squares) else (6, 3)
                if math.prod([self.product(fold.sides).most] * edges) * widest**nodes >= 2**62:
                    return False
        return True

    def product(self, factors: Factors, prime: int = 0) -> Values:
        parts = (self._values(fold, prime) for fold, power in factors for _ in range(power))
        return reduce(partial(Values.times, prime=prime), parts, Values())

    def on_pairs(self, factors: Factors, prime: int) -> Longs:
        """An edge's product for each pair from low to high, and then for each from high to low."""
        ways, count = self._ways(factors, prime), self._graph.pair_count
        return np.concatenate(
            [way.each if way.each.size else np.ones(count, np.int64) for way in ways]
        )

    def _values(self, fold: Fold, prime: int) -> Values:
        """Those that are exact serve for every prime."""
        self._subgraphs.control.check()
        if prime and (whole := self._values(fold, 0)).is_exact:
            return whole
        make = partial(self._computed, fold, prime)
        return self._subgraphs.memory.remember((fold, self._rows, prime), make)

    def _ways(self, edge: Factors, prime: int) -> tuple[Values, Values]:
        up, back = self.product(edge, prime), turned(edge)
        return up, up if back == edge else self.product(back, prime)

    def _passing(self, filters: Filters, nodes: Any) -> Values:
        return Values(self._subgraphs.masks.mask(filters, False).astype(np.int64)).at(nodes)

    def _computed(self, fold: Fold, prime: int) -> Values:
        graph, widest = self._graph, self._subgraphs.statistics.max_degree
        match fold:
            case Joined(need):
                marks = self._subgraphs.whole.pair_marks(need.filters, need.direction, self._rows)
                return _made((marks if need.present else ~marks)[: graph.pair_count], 0)
            case Admitted(start, end):
                return self._passing(start, graph.pair_low).times(
                    self._passing(end, graph.pair_high)
                )
            case AtEnds(start, end):
                at_start = self.product(start, prime).at(graph.pair_low)
                return at_start.times(self.product(end, prime).at(graph.pair_high), prime)
            case CliquesOnEdge():
                return _made(
                    self._subgraphs.whole.kept.table(
                        "cliques on pairs", self._passes.cliques_on_pairs
                    ),
                    0,
                )
            case Triangles():
                return self._triangles(fold, prime)
            case Squares(sides):
                return self._walks_of_three(self.product(sides))
            case OverNeighbors(edge, neighbor):
                (up, down), weights = self._ways(edge, prime), self.product(neighbor, prime)
                sums = self._passes.adjacencies(PairValues(up.each, down.each), weights.each, prime)
                return _made(
                    sums, math.inf if prime else max(up.most, down.most) * weights.most * widest
                )
        side = self.product(fold.sides)
        return _made(self._kept("cliques of four", self._passes.cliques_of_four, side), 0)

    def _kept(self, name: str, make: Callable[[Longs], Longs], side: Values) -> Longs:
        """Without filters or weights, the table will serve later commands too."""
        if side.each.size:
            return make(side.each)
        return self._subgraphs.whole.kept.table(name, lambda: make(ABSENT))

    def _triangles(self, fold: Triangles, prime: int) -> Values:
        if fold == Triangles(UNIT, UNIT, UNIT):
            return _made(support_of(self._subgraphs, (Need(),)).weights, 0)
        graph, middle = self._graph, self.product(fold.middle, prime)
        (up, down), far = self._ways(fold.near, prime), self._ways(fold.far, prime)
        near = (
            up.times(middle.at(graph.pair_high), prime),
            down.times(middle.at(graph.pair_low), prime),
        )
        first, second = (PairValues(a.each, b.each) for a, b in (near, far))
        most = math.prod(max(way.most for way in ways) for ways in (near, far))
        bound = math.inf if prime else most * self._subgraphs.statistics.max_degree
        return _made(self._passes.triangles(first, second, prime), bound)

    def _walks_of_three(self, side: Values) -> Values:
        """The squares on each edge, and the walks that go back along one of their edges."""
        graph, square = self._graph, side.times(side)
        around = self._passes.adjacencies(PairValues(square.each, square.each), ABSENT)
        back = around[graph.pair_low] + around[graph.pair_high]
        back = (back - square.each) * side.each if side.each.size else back - 1
        return _made(self._kept("squares", self._passes.squares, side) + back, 0)
