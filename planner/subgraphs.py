"""Auxiliary subgraphs: predicates become masks, and masks become views, each built once."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from connectors.columns import Column
from connectors.graph import Graph
from executor.checks import Relationships
from executor.control import Control
from executor.plans import Table
from executor.preparation import adjacency, tables
from executor.structs import ABSENT, Bytes, Floats, Longs
from executor.views import View
from executor.workers import Threads
from planner.conditions.evaluation import Evaluator, truth_mask
from planner.conditions.expressions import Expr
from planner.conditions.formulas import NO_FILTERS, Filters, Test, conjuncts, formula_of
from planner.errors import PlanError
from planner.query import Pattern

Made = TypeVar("Made")
_LEAST_KEPT_BYTES = 1 << 29
LEAST_HUB_DEGREE = 96
# An edge is poor in triangles if it has this share of those on a typical triangle's edge.
_POOR_SUPPORT, _SUPPORT_STRIDE = 0.25, 31


class Need(NamedTuple):
    """A relationship that a pair of nodes must have, or lack. Direction 1 leads away, -1 back."""

    filters: Filters = NO_FILTERS
    direction: int = 0
    present: bool = True

    def reversed(self) -> "Need":
        return self._replace(direction=-self.direction)


class Spec(NamedTuple):
    """Names a view. With `counted`, it keeps loops, and weighs slots by their relationships."""

    needs: tuple[Need, ...] = (Need(),)
    targets: Filters = NO_FILTERS
    counted: bool = False
    oriented: bool = False


class TooManyParallel(PlanError):
    """A slot's weight would not fit in 32 bits."""


class Subgraphs:
    local = True
    """Whether the rows of views are in this process."""

    def __init__(
        self, graph: Graph, threads: Threads, bindings_of: Callable[[Pattern], Longs]
    ) -> None:
        """`bindings_of` gives the distinct keys of a pattern that stands as a condition."""
        self.graph, self.topology, self.threads = graph, graph.topology, threads
        self.control = Control()
        self._bindings_of = bindings_of
        self._made: dict[Hashable, Any] = {}
        self._bytes = 0

    def begin(self, control: Control) -> None:
        """Start a query. What earlier ones built is dropped once it outgrows the graph."""
        self.control = control
        self.trim()

    def trim(self) -> None:
        if self._bytes > max(_LEAST_KEPT_BYTES, self.topology.neighbors.nbytes):
            self._made, self._bytes = {}, 0

    def remember(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if (found := self._made.get(key)) is None:
            found = self._made[key] = make()
            self._bytes += _own_bytes(vars(found) if hasattr(found, "__dict__") else found)
        return found

    @property
    def widest_row(self) -> int:
        """The largest degree, and one more for a loop."""
        return self.remember("widest", lambda: 1 + int(np.diff(self.topology.offsets[-2:]).sum()))

    def node_degrees(self) -> Longs:
        return np.diff(self.topology.offsets)

    @cached_property
    def _bands(self) -> list[tuple[int, float, int]]:
        """Runs of nodes of like degree, each as its slots, its mean degree and a typical density."""
        offsets, density = self.topology.offsets, self.topology.density
        cuts = sorted({len(offsets) - round(len(offsets) ** (i / 32)) for i in range(33)})
        bands = pairwise(zip(cuts, offsets[cuts].tolist(), strict=True))
        return [(y - x, (y - x) / (b - a), int(density[(a + b) // 2])) for (a, x), (b, y) in bands]

    @property
    def wedges(self) -> float:
        """About the sum of the squared degrees."""
        return sum(slots * degree for slots, degree, _ in self._bands)

    @property
    def skew(self) -> float:
        """The largest degree, in multiples of the mean degree at the end of an edge."""
        return self.widest_row * len(self.topology.neighbors) / max(self.wedges, 1)

    @property
    def dense_wedges(self) -> float:
        """Like `wedges`, with density for one of the degrees: about six times the most triangles."""
        return sum(slots * density for slots, _, density in self._bands)

    @property
    def hub_density(self) -> float:
        """Near 1 where hubs lie in dense regions, and near 0 where their neighbours are small."""
        return self.dense_wedges / max(self.wedges, 1)

    def relationships(self) -> Relationships:
        graph = self.topology
        pairs = self.view(Spec(oriented=True))
        members = graph.member_starts, graph.members, graph.ascending
        return Relationships(pairs, graph.pair_count, *members, graph.most_parallel)

    def column(self, expr: Expr, on_edges: bool) -> Column:
        evaluator = Evaluator(self.graph, self.control, self._nodes_that_start)
        return self.remember((expr, on_edges), lambda: evaluator.column(expr, on_edges))

    def mask(self, filters: Filters, on_edges: bool) -> Bytes:
        """1 for each element that passes all the filters; absent if there are none."""

        def make() -> Bytes:
            self.control.check()
            if len(filters) > 1:
                return np.minimum.reduce([self.mask(frozenset([f]), on_edges) for f in filters])
            ((expr, outcomes),) = filters
            return truth_mask(self.column(expr, on_edges), outcomes)

        return self.remember(("mask", filters, on_edges), make) if filters else ABSENT

    def passing(self, filters: Filters, on_edges: bool) -> int:
        if not filters:
            return self.topology.relationship_count if on_edges else self.topology.node_count
        key = ("passing", filters, on_edges)
        return self.remember(
            key, lambda: int(np.count_nonzero(self.mask(filters, on_edges).view(bool)))
        )

    def share(self, filters: Filters, on_edges: bool) -> float:
        return self.passing(filters, on_edges) / max(self.passing(NO_FILTERS, on_edges), 1)

    def pair_marks(self, filters: Filters, direction: int = 0, counted: bool = False) -> Any:
        """For each pair, its passing relationships that lead up (1), down (-1) or either way.

        Loops count as leading down. Unless `counted`, the result only says whether there are any.
        """

        def make() -> Any:
            graph = self.topology
            if not filters and not direction:
                counts = np.diff(graph.member_starts)
                return counts if counted else counts > 0
            chosen: Any = self.mask(filters, True).view(bool) if filters else True
            if direction:
                chosen = chosen & (graph.ascending == (direction > 0))
            size = len(graph.member_starts) - 1
            if counted:
                return np.bincount(graph.pair_of[chosen], minlength=size).astype(np.int32)
            return adjacency.marked_pairs(chosen, graph.pair_of, size)

        return self.remember(("marks", filters, direction, counted), make)

    def loops(self, filters: Filters) -> Any:
        return self.pair_marks(filters, 0, True)[self.topology.pair_count :]

    def loop_view(self, filters: Filters) -> View:
        """The view in which a node with loops leads to itself, weighted by their number."""

        def make() -> View:
            counts = self.loops(filters)
            nodes = np.flatnonzero(counts).astype(np.int32)
            return View.of(np.append(0, np.cumsum(counts > 0)), nodes, counts[nodes])

        return self.remember(("loops", filters), make)

    def view(self, spec: Spec) -> View:
        return self.remember(spec, lambda: self._build(spec))

    def _build(self, spec: Spec) -> View:
        self.control.check()
        graph = self.topology
        if spec.targets and self.share(spec.targets, False) < 1:
            return adjacency.filtered(
                self.view(spec._replace(targets=NO_FILTERS)), self.mask(spec.targets, False)
            )
        trivial = all(
            n.present and not n.direction and self.share(n.filters, True) == 1 for n in spec.needs
        )
        if trivial and not (spec.counted and (graph.has_loops or graph.most_parallel > 1)):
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
        if spec.counted and graph.has_loops:
            loops = _product([self.loops(need.filters) for need in spec.needs])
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
            return _product(marks)
        marks = [m if need.present else ~m for m, need in zip(marks, spec.needs, strict=True)]
        return marks[0] if len(marks) == 1 else np.logical_and.reduce(marks)

    def degrees(self, view: View) -> Floats:
        return self.remember(
            ("degrees", view), lambda: np.subtract(view.ends, view.starts, dtype=float)
        )

    def longest_row(self, view: View) -> float:
        if view.slot_count == len(self.topology.neighbors) and not view.weights.size:
            return float(self.widest_row)
        return self.remember(("longest", view), lambda: float(self.degrees(view).max(initial=0)))

    def heaviest_slot(self, view: View) -> float:
        return self.remember(("heaviest", view), lambda: float(view.weights.max(initial=1)))

    def is_small(self, view: View) -> bool:
        """Whether it is cheaper to visit the view's slots than all the nodes."""
        return self.local and 4 * view.slot_count < self.topology.node_count

    def table(self, view: View, weights: Floats, slot_power: int) -> Table:
        self.control.check()
        return tables.table(view, weights, slot_power, self.threads, self.control)

    def coexist(self, each: frozenset[Filters]) -> bool:
        """Whether some pair has a relationship for each of these sets of filters."""
        return self.remember(
            ("coexist", each),
            lambda: bool(np.logical_and.reduce([self.pair_marks(f) for f in each]).any()),
        )

    def with_hubs(self, view: View, least: int = LEAST_HUB_DEGREE) -> View:
        return self.remember(("hubs", view, least), lambda: adjacency.with_hub_bits(view, least))

    def marked(self, filters: Filters) -> View:
        """All the edges, oriented, with a code of 1 on those that have a passing relationship."""
        marks, edges = self.pair_marks(filters).view(np.uint8), self.view(Spec(oriented=True))
        return self.remember(("marked", filters), lambda: replace(edges, codes=marks))

    def support(self, needs: tuple[Need, ...]) -> View:
        """The oriented edges of an undirected subgraph, weighted by the triangles on them."""
        oriented = self.view(Spec(needs, oriented=True))
        return self.remember(
            ("support", oriented),
            lambda: adjacency.triangle_support(
                oriented, self.widest_row, self.threads, self.control
            ),
        )

    def supported(self, spec: Spec, power: int, steeper: bool) -> View:
        """The view of an undirected spec, which bounds a slot's worth by a power of its support.

        If `steeper`, edges that are not poor in triangles count by one power more.
        """

        def coded() -> View:
            if spec.targets:
                whole = self.supported(spec._replace(targets=NO_FILTERS), power, steeper)
                return adjacency.filtered(whole, self.mask(spec.targets, False))
            support = self.support(spec.needs)
            return support if spec.oriented else adjacency.mirrored(support, self.view(spec))

        def make() -> View:
            view = self.remember(("coded", spec), coded)
            pivot = np.inf
            if steeper:
                support = self.support(spec.needs).weights[::_SUPPORT_STRIDE].astype(float)
                pivot = max(_POOR_SUPPORT * (support @ support) / max(support.sum(), 1), 1)
            return replace(view, weights=ABSENT, levels=adjacency.support_levels(power, pivot))

        return self.remember(("supported", spec, power, steeper), make)

    def _nodes_that_start(self, expr: Expr) -> Column:
        rows = self._bindings_of(expr.value)
        found = np.ones(self.topology.node_count, np.uint8)
        found[rows[(rows == rows[:, :1]).all(axis=1), 0]] = 2
        return Column.coded(found, [False, True])

    def joined_by(self, pattern: Pattern) -> View:
        """The view that leads from a pattern's first key to its second."""
        tests = list(conjuncts(formula_of(pattern.condition)))
        if len(pattern.edges) == 1 and all(isinstance(t, Test) and t.slot > 1 for t in tests):
            filters = frozenset(test.filter for test in tests if isinstance(test, Test))
            edge = pattern.edges[0]
            direction = edge.directed * (1 if edge.source == pattern.keys[0].value else -1)
            return self.view(Spec((Need(filters, direction),), counted=True))

        def make() -> View:
            rows = self._bindings_of(pattern)
            offsets = np.searchsorted(rows[:, 0], np.arange(self.topology.node_count + 1))
            return View.of(offsets, rows[:, 1].astype(np.int32))

        return self.remember(("joined", pattern), make)


def _own_bytes(made: Any) -> int:
    """The size of its arrays, apart from those that are mapped."""
    if isinstance(made, dict | tuple):
        return sum(map(_own_bytes, made.values() if isinstance(made, dict) else made))
    return made.nbytes if isinstance(made, np.ndarray) and made.flags.writeable else 0


def _product(counts: list[Any]) -> Any:
    if len(counts) == 1:
        return counts[0]
    product = np.prod(counts, axis=0, dtype=float)
    if product.max(initial=0) >= 2**31:
        raise TooManyParallel(
            "the pattern repeats an edge between nodes with too many relationships"
        )
    return product.astype(np.int32)
