"""Where a walk starts, and in which order it binds the nodes."""

from itertools import combinations
from typing import NamedTuple

from gql.executor.checks import FIRST_EDGE
from gql.planner.conditions.formulas import NO_FILTERS, Filters
from gql.planner.cost import CLOSING
from gql.planner.problem import Problem, hit_share
from gql.planner.shapes.symmetry import Colored
from gql.planner.walks.anchoring import Anchoring, can_start_on_enough_hits

_MOST_STARTS = 8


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
    kept: list[tuple[int, ...]] = []
    forms: set[object] = set()
    for chosen in combinations(possible, quota.least if enough else 1):
        marked = symmetries.marking([edges[i][:2] if quota.on_edges else (i,) for i in chosen])
        if (form := marked.canonical()[0]) not in forms:
            forms.add(form)
            kept.append(tuple(element + FIRST_EDGE * quota.on_edges for element in chosen))
    return [Start(problem, problem.colored(variables), variables) for variables in kept]


def _reach(neighbors: list[set[int]], node: int) -> int:
    """The steps from a node to the furthest one."""
    seen, steps = {node}, 0
    while len(seen) < len(neighbors):
        seen, steps = seen.union(*(neighbors[a] for a in seen)), steps + 1
    return steps


def orders_of(start: Start) -> list[list[int]]:
    """Orders that close edges early, the one with the fewest partial matches first."""
    problem, subgraphs = start.problem, start.problem.subgraphs
    neighbors, fixed = problem.neighbors, start.anchored_nodes
    if problem.size == 1:
        return [[0]]
    degree = max(2 * subgraphs.statistics.slot_count / subgraphs.statistics.node_count, 4.0)
    nodes = [
        subgraphs.masks.share(filters | start.hit_filters(node), False)
        for node, filters in enumerate(problem.node_filters)
    ]
    shares = [
        subgraphs.masks.share(filters | start.hit_filters(FIRST_EDGE + edge), True)
        for edge, filters in enumerate(problem.edge_filters)
    ]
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
            # Leaves wait: they cannot fail, and counted last they are never listed. Ties go to
            # the first node's side, which has the shorter fan if the first edge is oriented.
            node = min(
                sorted(frontier, key=lambda b: (order[0] not in neighbors[b], b)),
                key=lambda b: (len(neighbors[b]) == 1, growth(b, order), -len(neighbors[b])),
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
            # From a tree's centre, its branches share their tables.
            _reach(neighbors, p[0]) if problem.pair_count < problem.size else 0,
        )
    )
    firsts = (
        pairs[:1] if problem.plain_clique else start.symmetries.distinct(pairs[: 2 * _MOST_STARTS])
    )
    return [
        order
        for _, order in sorted(map(completed, firsts[:_MOST_STARTS]), key=lambda found: found[0])
    ]
