"""The views of a graph that is in this process: masks become marks on pairs, and those a CSR."""

from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.connectors.graph import Topology
from gql.connectors.store.tables import KeptTables
from gql.executor.checks import Relationships
from gql.executor.expressions.nodes import Among, Members, Pattern, edge
from gql.executor.plans import NO_BANDS, Bands, Table
from gql.executor.preparation import adjacency, tables
from gql.executor.structs import ABSENT, Floats, Ints
from gql.executor.views import View
from gql.executor.workers import Workers
from gql.planner.auxiliary import subqueries
from gql.planner.auxiliary.cache import Memory
from gql.planner.auxiliary.masks import Masks
from gql.planner.auxiliary.statistics import Statistics
from gql.planner.auxiliary.views import LEAST_HUB_DEGREE, Spec, Views, Weight
from gql.planner.errors import PlanError
from gql.planner.patterns.formulas import NO_FILTERS, Filters, Predicate


class TooManyParallel(PlanError):
    """A slot's weight would not fit in 32 bits."""


class WholeViews(Views):
    can_orient = True

    def __init__(
        self,
        topology: Topology,
        statistics: Statistics,
        memory: Memory,
        masks: Masks,
        threads: Workers,
        bindings_of: subqueries.BindingsOf,
        kept: KeptTables,
    ) -> None:
        super().__init__(statistics, memory)
        self.topology, self._masks, self._threads = topology, masks, threads
        self._bindings_of, self.kept = bindings_of, kept

    def relationships(self) -> Relationships:
        graph = self.topology
        pairs = self.view(Spec(oriented=True))
        members = graph.member_starts, graph.members, graph.ascending
        return Relationships(pairs, graph.pair_count, *members, graph.most_parallel)

    def pairs_both_ways(self, with_loops: bool = False) -> tuple[Ints, Ints]:
        """The starts and ends of the pairs from low to high, from high to low, and then any loops."""
        low, high = self.topology.pair_low, self.topology.pair_high

        def make() -> tuple[Ints, Ints]:
            looped = np.arange(self.topology.node_count if with_loops else 0, dtype=np.int32)
            return np.concatenate([low, high, looped]), np.concatenate([high, low, looped])

        return self._memory.remember(("both ways", with_loops), make)

    def pair_marks(self, filters: Filters, direction: int = 0, counted: bool = False) -> Any:
        """For each pair, its passing relationships that lead up (1), down (-1) or either way.

        Loops count as leading down. Unless `counted`, the result only says whether there are any.
        """

        def make() -> Any:
            graph = self.topology
            if not filters and not direction:
                counts = np.diff(graph.member_starts)
                return counts if counted else counts > 0
            chosen: Any = self._masks.mask(filters, True).view(bool) if filters else True
            if direction:
                chosen = chosen & (graph.ascending == (direction > 0))
            size = len(graph.member_starts) - 1
            if not counted:
                return adjacency.marked_pairs(chosen, graph.pair_of, size)
            weight = _weight_in(filters)
            amounts, prime = (weight.remainders, weight.prime) if weight else (ABSENT, 0)
            return adjacency.summed_by_pair(chosen, amounts, prime, graph.pair_of, size)

        return self._memory.remember(("marks", filters, direction, counted), make)

    def one_for_each_pair(self, filters: Filters, directed: bool) -> Filters:
        """Filters that pass just one of the passing relationships of a pair, or of each direction."""

        def make() -> Filters:
            graph = self.topology
            passing = np.flatnonzero(self._masks.mask(filters, True)) if filters else graph.members
            chosen = np.full((2, len(graph.member_starts)), -1, np.int32)
            chosen[graph.ascending[passing] * np.uint8(directed), graph.pair_of[passing]] = passing
            is_chosen = Column.true_at(chosen[chosen >= 0], graph.relationship_count)
            return frozenset([Predicate(Among((edge(0),), Members(is_chosen)))])

        if self.topology.most_parallel <= 1:
            return filters
        return self._memory.remember(("one for each pair", filters, directed), make)

    def loops(self, filters: Filters) -> Any:
        return self.pair_marks(filters, 0, True)[self.topology.pair_count :]

    def loop_view(self, filters: Filters) -> View:
        """The view in which a node with loops leads to itself, weighted by their number."""

        def make() -> View:
            counts = self.loops(filters)
            nodes = np.flatnonzero(counts).astype(np.int32)
            return View.of(np.append(0, np.cumsum(counts > 0)), nodes, counts[nodes])

        return self._memory.remember(("loops", filters), make)

    def _build(self, spec: Spec) -> View:
        self._memory.control.check()
        graph = self.topology
        if spec.targets and self._masks.share(spec.targets, False) < 1:
            return adjacency.filtered(
                self.view(spec._replace(targets=NO_FILTERS)), self._masks.mask(spec.targets, False)
            )
        trivial = all(
            n.present and not n.direction and self._masks.share(n.filters, True) == 1
            for n in spec.needs
        )
        looped = graph.has_loops and not spec.without_loops
        weighs = spec.counted and (
            looped or graph.most_parallel > 1 or any(_weight_in(n.filters) for n in spec.needs)
        )
        if trivial and not weighs:
            if spec.oriented:
                return View.of(graph.pair_offsets, graph.pair_high)
            return View.of(graph.offsets, graph.neighbors)
        pairs = graph.pair_count
        up = self._weights(spec, 1)[:pairs]
        down = self._weights(spec, -1)[:pairs] if any(n.direction for n in spec.needs) else up
        kept = np.flatnonzero(up if down is up or spec.oriented else np.logical_or(up, down))
        if 2 * len(kept) > pairs:
            kept = slice(None)  # type: ignore[assignment]
        loops = ABSENT
        if spec.counted and looped:
            loops = _product([self.loops(need.filters) for need in spec.needs], _prime_of(spec))
        ups = up[kept].astype(np.int32, copy=False)
        downs = (
            ABSENT
            if spec.oriented
            else ups
            if down is up
            else down[kept].astype(np.int32, copy=False)
        )
        weighted = spec.counted and any(part.max(initial=0) > 1 for part in (ups, downs, loops))
        ends = graph.pair_low[kept], graph.pair_high[kept]
        return adjacency.view_of_pairs(graph.node_count, *ends, ups, downs, loops, weighted)

    def _weights(self, spec: Spec, sign: int) -> Any:
        marks = [self.pair_marks(n.filters, n.direction * sign, spec.counted) for n in spec.needs]
        if spec.counted:
            return _product(marks, _prime_of(spec))
        marks = [m if need.present else ~m for m, need in zip(marks, spec.needs, strict=True)]
        return marks[0] if len(marks) == 1 else np.logical_and.reduce(marks)

    def is_small(self, view: View) -> bool:
        return 4 * view.slot_count < self.topology.node_count

    def table(self, view: View, weights: Floats, slot_power: int, bands: Bands = NO_BANDS) -> Table:
        self._memory.control.check()
        blank = tables.blank_table(view, weights, slot_power, bands)
        return tables.filled(blank, self._threads, self._memory.control)

    def rises_by_degree(self, view: View) -> bool:
        return view.neighbors is self.topology.neighbors

    def coexist(self, each: frozenset[Filters]) -> bool:
        return self._memory.remember(
            ("coexist", each),
            lambda: bool(np.logical_and.reduce([self.pair_marks(f) for f in each]).any()),
        )

    def with_hubs(self, view: View, least: int = LEAST_HUB_DEGREE) -> View:
        return self._memory.remember(
            ("hubs", view, least), lambda: adjacency.with_hub_bits(view, least)
        )

    def marked(self, filters: Filters) -> View:
        """All the edges, oriented, with a code of 1 on those that have a passing relationship."""
        marks, edges = self.pair_marks(filters).view(np.uint8), self.view(Spec(oriented=True))
        return self._memory.remember(("marked", filters), lambda: replace(edges, codes=marks))

    def joined_by(self, pattern: Pattern) -> View:
        """The view that leads from a pattern's first key to its second."""
        if spec := subqueries.as_one_edge(pattern):
            return self.view(spec)
        make = partial(
            subqueries.joined_pairs, self._bindings_of, self.topology.node_count, pattern
        )
        return self._memory.remember(("joined", pattern), make)


def _weight_in(filters: Filters) -> Weight | None:
    """There are several where a quotient has merged weighted edges, and these multiply."""
    tests = (each.expr.members for each in filters if isinstance(each.expr, Among))
    weights = [each for each in tests if isinstance(each, Weight)]
    if len(weights) < 2:
        return next(iter(weights), None)
    prime = weights[0].prime
    return Weight(_product([each.remainders for each in weights], prime).astype(np.int32), prime)


def _prime_of(spec: Spec) -> int:
    return next((w.prime for need in spec.needs if (w := _weight_in(need.filters))), 0)


def _product(counts: list[Any], prime: int) -> Any:
    if len(counts) == 1:
        return counts[0]
    if prime:
        return reduce(lambda a, b: a.astype(np.int64) * b % prime, counts).astype(np.int32)
    product = np.prod(counts, axis=0, dtype=float)
    if product.max(initial=0) >= 2**31:
        raise TooManyParallel(
            "the pattern repeats an edge between nodes with too many relationships"
        )
    return product.astype(np.int32)
