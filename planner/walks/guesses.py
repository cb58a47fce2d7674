"""Weights that guess how many matches each choice leads to.

Any guess gives an unbiased count, as long as it is 0 only where there is no match.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from executor import tables
from executor.plans import SCAN, TABLE, Lottery, Step, Table
from executor.structs import ABSENT, Floats
from executor.views import View
from planner.problem import Problem
from planner.subgraphs import Need, Subgraphs
from planner.walks.steps import Layout

DEGREES, TREE, SUPPORT = "degrees", "a spanning tree", "triangle support"
# The part of the roots drawn by density alone, so that hubs cannot hide a dense corner.
_DENSE_SHARE = 0.1
_ALL = slice(None)


class Style(NamedTuple):
    weights: str = DEGREES
    by_density: bool = False
    """Whether a node's chance to close a cycle follows its density, not its degree."""
    persistence: float = 0.4
    """The chance that an edge near a hit is one too."""


class Factor(NamedTuple):
    """For each node, the sum of `below`'s product over its row of `view`, to some power."""

    view: View
    below: "Product"
    power: float = 1.0
    by_density: bool = False


Product = frozenset[tuple[Factor, int]]
ONE: Product = frozenset()


def table_of(subgraphs: Subgraphs, view: View, below: Product) -> Table:
    return subgraphs.remember(
        ("table", view, below),
        lambda: subgraphs.table(view, _weights_within(subgraphs, below, view)),
    )


def _weights_within(subgraphs: Subgraphs, product: Product, view: View) -> Floats:
    """The weights of at least the nodes that the view leads to."""
    if not product or not subgraphs.is_small(view):
        return weights_of(subgraphs, product)
    weights = np.empty(subgraphs.topology.node_count)
    weights[view.neighbors] = _product(subgraphs, product, view.neighbors)
    return weights


def _factor(subgraphs: Subgraphs, factor: Factor, nodes: Any) -> Floats:
    view = factor.view
    degrees = (
        subgraphs.degrees(view) if nodes is _ALL else 1.0 * (view.ends[nodes] - view.starts[nodes])
    )
    summed = factor.below or view.weights.size
    sums = table_of(subgraphs, view, factor.below).totals[nodes] if summed else degrees
    if factor.by_density:
        sums = sums * np.minimum((subgraphs.topology.density[nodes] + 1) / (degrees + 1), 1)
    return sums if factor.power == 1 else sums**factor.power


def _product(subgraphs: Subgraphs, product: Product, nodes: Any) -> Floats:
    arrays = []
    for factor, count in product:
        make = partial(_factor, subgraphs, factor, nodes)
        arrays.append(_power(subgraphs.remember(factor, make) if nodes is _ALL else make(), count))
    # Floats multiply alike only in one order, and a set has none from run to run.
    if len(arrays) > 2:
        arrays.sort(key=lambda array: float(array.sum()))
    return reduce(np.multiply, arrays)


def weights_of(subgraphs: Subgraphs, product: Product) -> Floats:
    make = partial(_product, subgraphs, product, _ALL)
    return subgraphs.remember(("weights", product), make) if product else ABSENT


def _power(values: Floats, exponent: int) -> Floats:
    result = values
    for _ in range(exponent - 1):
        result = result * values
    return result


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

    def product(self, node: int) -> Product:
        return frozenset(self.factors[node].items())

    def weigh(self, place: int, step: Step) -> None:
        below, cheap = self.product(step.node), self.style.weights == DEGREES
        weighted = [link for link in step.sources if link.graph.weights.size]
        if self._steer(place, step) or len(step.sources) > 1 or step.without:
            if below or weighted or step.steering.size:
                step.draw, step.parallels = SCAN, weighted
                step.weights = weights_of(self.subgraphs, below)
            if not self._closes_triangle(step):
                for link in step.sources:
                    shared = len(step.sources) > 1
                    factor = Factor(
                        link.graph,
                        ONE if cheap else below,
                        1 / len(step.sources),
                        shared and self.style.by_density,
                    )
                    self.factors[link.node][factor] += 1
            return
        (link,) = step.sources
        view = link.graph
        if self.closed[step.node]:
            needs = _common_needs(self.problem) or ()
            view = self.subgraphs.supported(
                needs, self.problem.node_filters[step.node], self.closed[step.node]
            )
        small = 8 * len(view.neighbors) < len(self.subgraphs.topology.neighbors)
        below = below if small or not cheap else ONE
        if (below or view.weights.size) and not step.above:
            step.draw, step.tables = TABLE, [table_of(self.subgraphs, view, below)]
        self.factors[link.node][Factor(view, below)] += 1

    def _steer(self, place: int, step: Step) -> bool:
        """Favour hits wherever the start alone does not meet the first quota."""
        anchored = self.layout.start.anchor is not None
        if not step.quotas or self.problem.quotas[0].least <= anchored or not anchored:
            return False
        if place < len(self.layout.start.anchored_nodes):
            return False
        step.steering = self.layout.steering(place, self.style.persistence)
        return True

    def _closes_triangle(self, step: Step) -> bool:
        if (
            self.style.weights != SUPPORT
            or len(step.sources) < 2
            or not _common_needs(self.problem)
        ):
            return False
        layout, parents = self.layout, [link.node for link in step.sources]
        for place, other in enumerate(layout.steps):
            plain = len(other.sources) == 1 and not other.without and not other.above
            anchored = place == 1 and len(layout.start.anchored_nodes) == 2
            steered = bool(self.problem.quotas) and self.problem.quotas[0].least > 1
            if (
                plain
                and not anchored
                and not steered
                and {other.node, other.sources[0].node} <= set(parents)
            ):
                self.closed[other.node] += 1
                return True
        return False

    def roots(self) -> Lottery:
        layout, subgraphs, root = self.layout, self.subgraphs, self.layout.order[0]
        product, filters = self.product(root), layout.root_filters
        loops = tuple(
            self.problem.edge_filters[e] for e in self.problem.between.get((root, root), ())
        )
        cyclic = self.problem.pair_count >= self.problem.size and not self.problem.plain_clique

        first = layout.steps[1].sources[0].graph if layout.steps[1:] else None

        def make() -> Lottery:
            few = first is not None and subgraphs.is_small(first)
            nodes: Any = np.flatnonzero(first.ends > first.starts) if first and few else _ALL
            weights: Any = _product(subgraphs, product, nodes) if product else 1.0
            if filters or loops or not product:
                weights = weights * layout.eligible(root, filters)[nodes]
            if first and cyclic and (total := weights.sum()):
                dense = _power(subgraphs.topology.density[nodes] * 1.0, self.problem.size - 2)
                dense *= _factor(subgraphs, Factor(first, ONE), nodes) * (weights > 0)
                weights = weights + dense * (_DENSE_SHARE * total / max(dense.sum(), 1.0))
            lottery = tables.lottery(weights)
            return replace(lottery, items=nodes[lottery.items].astype(np.int32)) if few else lottery

        return subgraphs.remember(
            ("roots", product, filters, loops, first, cyclic, layout.problem.size), make
        )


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
    return corners // 6 if corners and problem.subgraphs.local and _common_needs(problem) else 0


def apply_weights(layout: Layout, style: Style) -> Lottery:
    """Set how each of the layout's steps draws, and return the lottery of its roots."""
    guess = _Guess(layout, style)
    for place in range(len(layout.steps) - 1, 0, -1):
        guess.weigh(place, layout.steps[place])
    return guess.roots()


def tree_bound(layout: Layout) -> float:
    """A sure upper bound on the layout's matches: the homomorphisms of a spanning tree."""
    factors: dict[int, Counter[Factor]] = {node: Counter() for node in layout.order}
    for step in reversed(layout.steps[1:]):
        link = min(step.sources, key=lambda link: len(link.graph.neighbors))
        factors[link.node][Factor(link.graph, frozenset(factors[step.node].items()))] += 1
    root, problem = layout.order[0], layout.problem
    weights = (
        weights_of(layout.subgraphs, frozenset(factors[root].items())) if layout.steps[1:] else 1.0
    )
    total = float(np.sum(weights * layout.eligible(root, layout.root_filters)))
    if problem.pattern.rows:
        in_tree = sum(
            min(len(problem.between[a, step.node]) for a in layout.parents(p))
            for p, step in enumerate(layout.steps)
            if p
        )
        total *= float(layout.subgraphs.topology.most_parallel) ** (
            len(problem.pattern.edges) - in_tree
        )
    return total / layout.symmetry * (1 + 1e-9)
