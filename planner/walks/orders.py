"""Where a walk starts, and in which order it binds the nodes."""

from typing import NamedTuple

from executor.checks import FIRST_EDGE
from planner.problem import Problem, hit_share
from planner.shapes.symmetry import Colored

_MOST_STARTS = 8
# The chance that a candidate also closes one more edge, as a first guess for any graph.
CLOSING = 0.15


class Start(NamedTuple):
    """One term of a count: the matches whose element in slot `anchor`, if any, is a hit."""

    problem: Problem
    symmetries: Colored
    anchor: int | None = None

    @property
    def anchored_nodes(self) -> tuple[int, ...]:
        if self.anchor is None or self.anchor < FIRST_EDGE:
            return () if self.anchor is None else (self.anchor,)
        return self.problem.pattern.edges[self.anchor - FIRST_EDGE][:2]


def starts_of(problem: Problem, anchored: bool) -> list[Start]:
    """The terms to add up. If `anchored`, each starts on a hit of the first quota."""
    if not anchored or not problem.quotas:
        return [Start(problem, problem.symmetries)]
    if problem.pattern.rows:
        return [
            Start(part, part.symmetries) for part in problem.by_first_hit() if not part.is_empty
        ]
    quota, edges, symmetries = problem.quotas[0], problem.pattern.edges, problem.symmetries
    kept: dict[int, tuple[int, ...]] = {}
    for element in quota.tests:
        nodes = edges[element][:2] if quota.on_edges else (element,)
        seen = any(
            symmetries.maps(way, other) for other in kept.values() for way in {nodes, nodes[::-1]}
        )
        if not seen and hit_share(problem, quota, element):
            kept[element + FIRST_EDGE * quota.on_edges] = nodes
    return [Start(problem, problem.colored(slot), slot) for slot in kept]


def orders_of(start: Start) -> list[list[int]]:
    """Orders that close edges early, the one with the fewest partial matches first."""
    problem, subgraphs = start.problem, start.problem.subgraphs
    neighbors, fixed = problem.neighbors, start.anchored_nodes
    if problem.size == 1:
        return [[0]]
    degree = max(4 * subgraphs.topology.pair_count / subgraphs.topology.node_count, 4.0)
    nodes = [subgraphs.share(filters, False) for filters in problem.node_filters]
    shares = [subgraphs.share(filters, True) for filters in problem.edge_filters]
    ways = {pair: min(shares[e] for e in edges) for pair, edges in problem.between.items()}

    def growth(node: int, order: list[int]) -> float:
        factor = degree / CLOSING * nodes[node]
        for earlier in neighbors[node].intersection(order):
            factor *= CLOSING * ways[earlier, node]
        return factor

    def completed(first: tuple[int, int]) -> tuple[float, list[int]]:
        order = list(first)
        level = cost = nodes[first[0]] * growth(first[1], order[:1])
        while len(order) < problem.size:
            frontier = {b for a in order for b in neighbors[a]}.difference(order)
            # Leaves wait: they cannot fail, and counted last they are never listed.
            node = min(
                frontier,
                key=lambda b: (len(neighbors[b]) == 1, growth(b, order), -len(neighbors[b]), b),
            )
            level *= growth(node, order)
            order.append(node)
            cost += level * (len(order) < problem.size)
        return cost, order

    pairs = [
        (a, b)
        for a, b in problem.between
        if a != b and (a, b)[: len(fixed)] in (fixed, fixed[::-1])
    ]
    pairs.sort(
        key=lambda p: (
            nodes[p[0]] * nodes[p[1]] * ways[p],
            -len(neighbors[p[0]]) - len(neighbors[p[1]]),
            -len(neighbors[p[0]]),
        )
    )
    firsts = (
        pairs[:1] if problem.plain_clique else start.symmetries.distinct(pairs[: 2 * _MOST_STARTS])
    )
    return [
        order
        for _, order in sorted(map(completed, firsts[:_MOST_STARTS]), key=lambda found: found[0])
    ]
