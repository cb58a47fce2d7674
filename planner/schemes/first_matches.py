"""Which nodes take part in some match. The search leaves each at its first."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gql.executor.checks import Output
from gql.executor.control import unwatched
from gql.executor.plans import Walk, Walks, WeightedSampler
from gql.executor.searching import Search
from gql.executor.structs import ABSENT, Ints, Longs
from gql.executor.workers import Workers
from gql.planner import cost
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.context import Context
from gql.planner.shapes.symmetry import Colored
from gql.planner.walks.checks import build_check
from gql.planner.walks.orders import Start
from gql.planner.walks.steps import Breaking, Layout, reuse_intersections


def _first_column(rows: Longs, *_: Any) -> Longs:
    return rows[:, 0].copy()


def layout_from(problem: Problem, root: int, sizes: Sequence[int]) -> Layout:
    """Closes edges early. `sizes` has about the number of candidates for each node."""
    order, neighbors = [root], problem.neighbors
    while len(order) < problem.size:
        frontier = {b for a in order for b in neighbors[a]}.difference(order)
        ranks = {b: (-len(neighbors[b] & {*order}), -len(neighbors[b]), sizes[b]) for b in frontier}
        order.append(min(ranks, key=ranks.__getitem__))
    layout = Layout(Start(problem, Colored((0,), ((0,),))), order, Breaking.NONE)
    reuse_intersections(layout.steps)
    return layout


def matched_roots(layout: Layout, roots: Ints, workers: Workers, budget: float = math.inf) -> Ints:
    """Sorted. The roots must pass their own filters."""
    subgraphs, check = (
        layout.problem.subgraphs,
        build_check(layout.problem, [Output(layout.order[0])]),
    )
    walk = Walk(layout.steps, WeightedSampler(roots, ABSENT, ABSENT, len(roots)), check)
    plan = Walks.sharing([walk], [1.0], subgraphs.statistics.max_degree)
    with subgraphs.control.reporting(unwatched):
        slices = Search(plan, _first_column, first_only=True).run(
            cost.FIRST_MATCH_PER_ROOT * len(roots), workers, subgraphs.control, budget
        )
        found = [piece for _, each in slices for piece in each.rows]
    return np.sort(np.concatenate([np.zeros(0, np.int64), *found])).astype(np.int32)


def rooted(problem: Problem, root: int) -> tuple[Layout, Ints]:
    """With the nodes that could be the root."""
    sizes = [problem.subgraphs.masks.passing(filters, False) for filters in problem.node_filters]
    layout = layout_from(problem, root, sizes)
    return layout, np.flatnonzero(layout.eligible(root, layout.root_filters)).astype(np.int32)


def nodes_with_a_match(context: Context, root: int, budget: float) -> Ints:
    (problem,) = context.problems
    return matched_roots(*rooted(problem, root), context.workers, budget)
