"""Where a walk starts, and in which order it binds the nodes."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from gql.executor.checks import FIRST_EDGE
from gql.planner.cost import CLOSING
from gql.planner.patterns.formulas import NO_FILTERS, Filters
from gql.planner.patterns.problem import Problem, hit_share
from gql.planner.patterns.variants import colored_pattern
from gql.planner.shapes.symmetry import Colored
from gql.planner.walks.anchoring import Anchoring, can_start_on_enough_hits

_MOST_STARTS, _FEW_STARTS = 8, 4


class Start(NamedTuple):
    """One term of a count: the matches whose elements in the variables `anchors` are hits."""

    problem: Problem
    symmetries: Colored
    anchors: tuple[int, ...] = ()

    @property
    def anchored_nodes(self) -> tuple[int, ...]:
        """The nodes of a single anchor, which are bound first."""
        if len(self.anchors) != 1 or self.anchors[0] < FIRST_EDGE:
            return self.anchors if len(self.anchors) == 1 else ()
        return self.problem.pattern.edges[self.anchors[0] - FIRST_EDGE][:2]

    @property
    def needs_more_hits(self) -> bool:
        return bool(self.anchors) and self.problem.quotas[0].least > len(self.anchors)

    def hit_filters(self, variable: int) -> Filters:
        if variable not in self.anchors:
            return NO_FILTERS
        quota = self.problem.quotas[0]
        return frozenset([quota.tests[variable - FIRST_EDGE * quota.on_edges]])


def starts_of(problem: Problem, anchoring: Anchoring) -> list[Start]:
    """The terms to add up: one for each set of elements to take from the hits, up to symmetry."""
    if anchoring is Anchoring.FREE or not problem.quotas:
        return [Start(problem, problem.symmetries)]
    if problem.pattern.rows:
        return [
            Start(part, part.symmetries) for part in problem.by_first_hit() if not part.is_empty
        ]
    quota, edges, symmetries = problem.quotas[0], problem.pattern.edges, problem.symmetries
    possible = [element for element in quota.tests if hit_share(problem, quota, element)]
    enough = anchoring is Anchoring.ENOUGH_HITS and can_start_on_enough_hits(problem)
    elements = {i: edges[i][:2] if quota.on_edges else (i,) for i in possible}
    count = quota.least if enough else 1

    def unlike_sets() -> list[tuple[int, ...]]:
        forms: dict[object, tuple[int, ...]] = {}
        nodes = range(problem.size)
        twin = [next(b for b in nodes if symmetries.twins(a, b)) for a in nodes]
        alike = {tuple(twin[a] for a in elements[i]): i for i in reversed(possible)}
        for chosen in combinations(possible if count > 1 else sorted(alike.values()), count):
            marked = symmetries.marking([elements[i] for i in chosen])
            forms.setdefault(
                chosen if symmetries.group_size == 1 else marked.canonical()[0], chosen
            )
        return list(forms.values())

    sets = problem.subgraphs.memory.planned((symmetries, count, *elements.items()), unlike_sets)
    kept = [tuple(element + FIRST_EDGE * quota.on_edges for element in chosen) for chosen in sets]
    return [Start(problem, colored_pattern(problem, variables), variables) for variables in kept]


def rough_share(share: float) -> float:
    """Within a factor of about two, so that like conditions get the same plan."""
    return 2.0 ** round(math.log2(share)) if share else 0.0


def _reach(neighbors: list[set[int]], node: int) -> int:
    """The steps from a node to the furthest one."""
    seen, steps = {node}, 0
    while len(seen) < len(neighbors):
        seen, steps = seen.union(*(neighbors[a] for a in seen)), steps + 1
    return steps


class Orders(NamedTuple):
    each: list[list[int]]
    """The one with the fewest partial matches first."""
    partial_matches: float
    """A guess of its, for each node of the graph."""


def orders_of(start: Start) -> Orders:
    """Orders that close edges early."""
    problem, subgraphs = start.problem, start.problem.subgraphs
    if problem.size == 1:
        return Orders([[0]], 1.0)
    nodes = tuple(
        rough_share(subgraphs.masks.share(filters | start.hit_filters(node), False))
        for node, filters in enumerate(problem.node_filters)
    )
    edges = tuple(
        rough_share(subgraphs.masks.share(filters | start.hit_filters(FIRST_EDGE + edge), True))
        for edge, filters in enumerate(problem.edge_filters)
    )
    key = problem.pattern.edges, start[1:], nodes, edges, problem.plain_clique is None
    return subgraphs.memory.planned(key, lambda: _orders(start, nodes, edges))


def with_an_ear_last(problem: Problem, order: list[int]) -> list[int]:
    """Put a node last that only closes a triangle, since support counts those without a draw."""
    if problem.quotas or problem.needs_check:
        return order
    for place in range(len(order) - 1, 1, -1):
        ends = problem.neighbors[order[place]]
        is_ear = len(ends) == 2 and max(ends) in problem.neighbors[min(ends)]
        if is_ear and ends <= set(order[:place]):
            return [*order[:place], *order[place + 1 :], order[place]]
    return order


def _orders(start: Start, nodes: Sequence[float], shares: Sequence[float]) -> Orders:
    """For the shares of the graph's nodes and edges that can be bound to each of the pattern's."""
    problem, statistics = start.problem, start.problem.subgraphs.statistics
    neighbors, fixed = problem.neighbors, start.anchored_nodes
    degree = max(2 * statistics.slot_count / statistics.node_count, 4.0)
    ways = {pair: min(shares[e] for e in edges) for pair, edges in problem.between.items()}

    def completed(first: tuple[int, int]) -> tuple[float, list[int]]:
        order, frontier = list[int](), set[int]()
        growth = [degree / CLOSING * share for share in nodes]
        level, cost = nodes[first[0]], 0.0
        while len(order) < problem.size:
            # Leaves wait: they cannot fail, and counted last they are never listed. Ties go to
            # the first node's side, which has the shorter neighbour list if the first edge is oriented.
            node = min(
                frontier if order[1:] else first[len(order) :][:1],
                key=lambda b: (
                    len(neighbors[b]) == 1,
                    growth[b],
                    -len(neighbors[b]),
                    first[0] not in neighbors[b],
                    b,
                ),
            )
            level *= growth[node] if order else 1
            order.append(node)
            cost += level * (1 < len(order) < max(problem.size, 3))
            frontier = (frontier | neighbors[node]).difference(order)
            for later in neighbors[node] & frontier:
                growth[later] *= CLOSING * ways[node, later]
        return cost, order

    pairs = [
        (a, b)
        for a, b in problem.between
        if a != b and (a, b)[: len(fixed)] in (fixed, fixed[::-1])
    ]
    is_tree = problem.pair_count < problem.size
    reaches = [_reach(neighbors, node) if is_tree else 0 for node in range(problem.size)]
    pairs.sort(
        key=lambda p: (
            nodes[p[0]] * nodes[p[1]] * ways[p],
            -len(neighbors[p[0]]) - len(neighbors[p[1]]),
            -len(neighbors[p[0]]),
            # From a tree's centre, its branches share their tables.
            reaches[p[0]],
        )
    )
    if len(start.anchors) > 1:
        # There are many such terms, and each does best to start on one of its hits.
        pairs = pairs[:_FEW_STARTS]
    firsts = (
        pairs[:1] if problem.plain_clique else start.symmetries.distinct(pairs[: 2 * _MOST_STARTS])
    )
    ranked = sorted(map(completed, firsts[:_MOST_STARTS]), key=lambda found: found[0])
    return Orders([order for _, order in ranked], ranked[0][0])
