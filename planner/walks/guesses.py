"""Weights that guess how many matches each choice leads to, and bound what a walk can be worth.

Any guess gives an unbiased count, as long as it is 0 only where there is no match. If each guess
is also an upper bound, no walk is worth more than the sum over the roots. Where a guess may fall
short of one, the shortfall is multiplied into a slack.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gql.executor.kernels.weights import ROUGHNESS
from gql.executor.plans import FRESH, SCAN, TABLE, Link, NeighborSum, Step, WeightedSampler
from gql.executor.preparation import tables
from gql.executor.structs import ABSENT
from gql.executor.views import NO_VIEW, View
from gql.planner.auxiliary.support import support_of, supported
from gql.planner.auxiliary.views import Need, Spec
from gql.planner.patterns.formulas import Filters
from gql.planner.patterns.problem import Problem
from gql.planner.walks.products import (
    ONE,
    Factor,
    Product,
    largest,
    multiplied,
    product_of,
    table_of,
    weights_of,
)
from gql.planner.walks.steps import Layout

DEGREES, TREE, SUPPORT = "degrees", "a spanning tree", "triangle support"
# The roots drawn by density alone, beside the others, so that hubs cannot starve a dense corner.
_DENSE_SHARE = {DEGREES: 0.5, TREE: 0.1, SUPPORT: 0.1}
# Weighing by density may lower a walk's guess this many times in all.
_DENSITY_SLACK = 16.0
# A neighbour list's norm of this order stands for its heaviest slot.
_NEAR_MAXIMUM = 8
# A long cycle starts at its hubs, so the node that was drawn last mostly has the shorter list.
_LATER_SOURCE = 0.75


class Style(NamedTuple):
    weights: str = DEGREES
    by_density: bool = False
    """Whether a node's chance to close a cycle follows its density, not its degree."""
    persistence: float | None = 0.4
    """The chance that an edge near a hit is one too, or None not to steer towards hits."""
    by_products: bool = True
    """Whether parallel relationships are expected to meet in a cycle, and so to multiply."""
    stratum: int = 0
    """Triangle support is exact only at the nodes from this one on."""


class Weighted(NamedTuple):
    roots: WeightedSampler
    heaviest: float
    """No walk from these roots is worth more."""


@dataclass
class _Guess:
    """Works from the last step to the first, handing each step's weight to its parents."""

    layout: Layout
    style: Style

    def __post_init__(self) -> None:
        self.problem, self.subgraphs = self.layout.problem, self.layout.subgraphs
        self.factors: dict[int, Counter[Factor]] = {node: Counter() for node in self.layout.order}
        self.closed: Counter[int] = Counter()
        """For each node, the later ones that form a triangle with it and its only parent."""
        self.slack = 1.0

    def _product(self, step: Step) -> Product:
        """The node's weight, once all later steps are weighed."""
        problem, factors = self.problem, self.factors[step.node]
        for edge in problem.between.get((step.node, step.node), ()) if problem.pattern.rows else ():
            factors[Factor(self.subgraphs.whole.loop_view(problem.edge_filters[edge]), ONE)] += 1
        for link in step.required:
            if link.graph.weights.size:
                self._weigh_tested(link, step.node)
        return product_of(self.subgraphs, factors)

    def _weigh_tested(self, link: Link, node: int) -> None:
        """An edge that is only tested has no more relationships than either end's busiest pair."""
        back = self.subgraphs.views.view(self.problem.spec(node, link.node))
        for end, view in ((link.node, link.graph), (node, back)):
            power = 0.5 / _NEAR_MAXIMUM
            self.factors[end][Factor(view, ONE, power, slot_power=_NEAR_MAXIMUM)] += 1
            self.slack *= ROUGHNESS**power

    def _dropped(self, below: Product) -> Product:
        self.slack *= largest(self.subgraphs, below)
        return ONE

    def weigh(self, place: int, step: Step) -> None:
        below = self._product(step)
        if step.draw == FRESH:
            step.weighted_samplers = [
                self._weighted_sampler(step.node, below, self.problem.node_filters[step.node])
            ]
            self.slack *= step.weighted_samplers[0].total
            return
        if self._steer(place, step) or len(step.sources) > 1 or step.without:
            self._weigh_common(step, below)
            return
        (link,) = step.sources
        view = link.graph
        if closed := self.closed[step.node]:
            # In a clustered graph, an edge's longer cycles grow with its triangles too.
            longer = self.style.by_density and self.problem.cycles > closed_triangles(self.problem)
            spec = self.layout.spec(link.node, step.node)
            view = supported(self.subgraphs, spec, closed, longer, self.style.stratum)
        small = 8 * view.slot_count < self.subgraphs.statistics.slot_count
        if self.style.weights == DEGREES and not small:
            below = self._dropped(below)
        factor = Factor(view, below)
        if factor.needs_table and step.above:
            self._scan(step, below)
        elif factor.needs_table:
            step.draw, step.tables = TABLE, [table_of(self.subgraphs, factor)]
        self.factors[link.node][factor] += 1

    def _scan(self, step: Step, below: Product) -> None:
        step.draw, step.weights = SCAN, weights_of(self.subgraphs, below)
        step.parallels = [link for link in step.sources if link.graph.weights.size]

    def _weigh_common(self, step: Step, below: Product) -> None:
        """For a step whose candidates are not one node's neighbours. Hölder's inequality bounds it."""
        if below or step.steering.size or any(link.graph.weights.size for link in step.sources):
            self._scan(step, below)
        else:
            step.unlisted = len(step.sources) == 2 and not step.without and not step.above
        if self._closes_triangle(step):
            plain = Spec(_common_needs(self.problem) or ())
            if all(self.layout.spec(link.node, step.node) == plain for link in step.sources):
                step.support = support_of(self.subgraphs, plain.needs, self.style.stratum)
                step.first_supported, step.estimated = self.style.stratum, True
            self._dropped(below)
            return
        step.estimated = True
        below = self._dropped(below) if self.style.weights == DEGREES else below
        count, least_share = len(step.sources), 1.0
        if count > 1:
            closing = sum(len(other.sources) > 1 for other in self.layout.steps)
            least_share = _DENSITY_SLACK ** (-1 / closing) if self.style.by_density else 1.0
            self.slack *= ROUGHNESS / least_share
        for link, power in zip(step.sources, self._exponents(step), strict=True):
            slot_power = count if link.graph.weights.size and self.style.by_products else 1
            self.slack *= self.subgraphs.views.heaviest_slot(link.graph) ** (
                (count - slot_power) / count
            )
            self.factors[link.node][Factor(link.graph, below, power, least_share, slot_power)] += 1

    def _exponents(self, step: Step) -> list[float]:
        """How much each source's list counts in the bound on their common nodes. They add up to 1."""
        sources = step.sources
        closes_a_long_cycle = (
            len(sources) == 2 and sources[1].node not in self.problem.neighbors[sources[0].node]
        )
        if closes_a_long_cycle and not (self.layout.start.anchors or self.problem.pattern.rows):
            return [1 - _LATER_SOURCE, _LATER_SOURCE]
        return [1 / len(sources)] * len(sources)

    def _steer(self, place: int, step: Step) -> bool:
        """Favour hits wherever the start alone does not meet the first quota."""
        start, persistence = self.layout.start, self.style.persistence
        if not (persistence and step.quotas and start.needs_more_hits):
            return False
        if place >= len(start.anchored_nodes):
            step.steering = self.layout.steering(place, persistence)
        return bool(step.steering.size)

    def _closes_triangle(self, step: Step) -> bool:
        layout, needs = self.layout, _common_needs(self.problem)
        if self.style.weights != SUPPORT or not needs or layout.start.needs_more_hits:
            return False
        parents = {link.node for link in step.sources}
        for other in layout.steps:
            if len(other.sources) != 1 or other.without or other.above:
                continue
            ends = other.sources[0].node, other.node
            if parents.issuperset(ends) and layout.spec(*ends).needs == needs:
                self.closed[other.node] += 1
                return True
        return False

    def _weighted_sampler(
        self, node: int, product: Product, filters: Filters, first: View = NO_VIEW
    ) -> WeightedSampler:
        """Draws a node that has no parent. `first` is the view of the step after it."""
        layout, subgraphs, problem = self.layout, self.subgraphs, self.problem
        loops = tuple(problem.edge_filters[e] for e in problem.between.get((node, node), ()))
        cyclic = problem.cycles and not problem.plain_clique and first is not NO_VIEW
        share = _DENSE_SHARE[self.style.weights] * bool(cyclic)

        def make() -> WeightedSampler:
            nodes, count = None, subgraphs.statistics.node_count
            if first is not NO_VIEW and subgraphs.views.is_small(first):
                nodes = np.flatnonzero(first.ends > first.starts).astype(np.int32)
                count = len(nodes)
            weights = multiplied(subgraphs, product, nodes)
            if filters or loops:
                eligible = layout.eligible(node, filters)
                weights[:count] *= eligible if nodes is None else eligible[nodes]
            density = subgraphs.statistics.density
            dense = NeighborSum(first.starts, first.ends, ABSENT, problem.size - 2, density)
            listed = ABSENT if nodes is None else nodes
            return tables.root_sampler(
                weights, count, listed, dense, share, subgraphs.threads, subgraphs.control
            )

        size = problem.size if share else 0
        return subgraphs.memory.remember(
            ("roots", product, filters, loops, first, share, size), make
        )

    def roots(self) -> WeightedSampler:
        root, *later = self.layout.steps
        first = later[0].sources[0].graph if later and root.draw != FRESH else NO_VIEW
        return self._weighted_sampler(
            root.node, self._product(root), self.layout.root_filters, first
        )


def _quota_slack(layout: Layout) -> float:
    """The most that steering and the division by a match's meetings can multiply a walk by."""
    if not layout.start.anchors:
        return 1.0
    # By the hits so far: a candidate is drawn no less often than its share of the best steering.
    slacks = {0: 1.0}
    for step in layout.steps:
        quota, reached = step.quotas[0], dict[int, float]()
        most = len(quota.links) + bool(quota.mask.size)
        for hits, slack in slacks.items():
            for now in range(max(hits, quota.minimum), hits + most + 1):
                odds = step.steering[hits + most] / step.steering[now] if step.steering.size else 1
                reached[now] = max(reached.get(now, 0.0), slack * odds)
        slacks = reached
    anchors = len(layout.start.anchors)
    return max((slack / math.comb(hits, anchors) for hits, slack in slacks.items()), default=0.0)


def _common_needs(problem: Problem) -> tuple[Need, ...] | None:
    """The one undirected view that all edges use, if shapes are counted."""
    needs = {problem.needs(a, b) for a, b in problem.between if a != b}
    if problem.pattern.rows or len(needs) != 1 or any(need.direction for need in min(needs)):
        return None
    return needs.pop()


def closed_triangles(problem: Problem) -> int:
    """How many of the pattern's triangles support can stand for."""
    neighbors = problem.neighbors
    corners = sum(len(neighbors[a] & neighbors[b]) for a, b in problem.between if a != b)
    return (
        corners // 6
        if corners and problem.subgraphs.views.can_orient and _common_needs(problem)
        else 0
    )


def apply_weights(layout: Layout, style: Style) -> Weighted:
    """Set how each of the layout's steps draws."""
    guess = _Guess(layout, style)
    for place in range(len(layout.steps) - 1, 0, -1):
        guess.weigh(place, layout.steps[place])
    roots = guess.roots()
    return Weighted(roots, roots.total * guess.slack * _quota_slack(layout) / layout.symmetry)


def tree_bound(layout: Layout) -> float:
    """A sure upper bound on the layout's matches: the homomorphisms of a spanning tree."""
    factors: dict[int, Counter[Factor]] = {node: Counter() for node in layout.order}
    for step in reversed(layout.steps[1:]):
        link = min(step.sources, key=lambda link: len(link.graph.neighbors))
        factors[link.node][
            Factor(link.graph, product_of(layout.subgraphs, factors[step.node]))
        ] += 1
    root, problem = layout.order[0], layout.problem
    weights = (
        weights_of(layout.subgraphs, product_of(layout.subgraphs, factors[root]))
        if layout.steps[1:]
        else 1.0
    )
    total = float(np.sum(weights * layout.eligible(root, layout.root_filters)))
    if problem.pattern.rows:
        in_tree = sum(
            min(len(problem.between[a, step.node]) for a in layout.parents(p))
            for p, step in enumerate(layout.steps)
            if p
        )
        total *= float(layout.subgraphs.statistics.most_parallel) ** (
            len(problem.pattern.edges) - in_tree
        )
    return total / layout.symmetry * (1 + 1e-9)
