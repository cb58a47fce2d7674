"""Neighbourhood sampling (ASAP): grow a spanning tree edge by edge, and close it afterwards."""

import math
from collections.abc import Iterator
from functools import partial

from gql.executor.preparation import tables
from gql.planner import cost
from gql.planner.cost import Gain
from gql.planner.schemes.context import NOTHING, Built, Context, Offer, describe_order
from gql.planner.walks.guesses import TREE, Style, Weighted, apply_weights
from gql.planner.walks.steps import Breaking, Layout


def _uniform(layout: Layout) -> Weighted:
    subgraphs, pattern = layout.subgraphs, layout.problem.pattern
    weights = layout.eligible(layout.order[0], layout.root_filters)
    for step in layout.steps[1:2]:
        weights = weights * subgraphs.views.degrees(step.sources[0].graph)
    roots = tables.weighted(weights, evenness=0)
    growth = math.prod(
        subgraphs.views.longest_list(step.sources[0].graph) for step in layout.steps[2:]
    )
    if pattern.rows:
        growth *= float(subgraphs.statistics.most_parallel) ** len(pattern.edges)
    return Weighted(roots, roots.total * growth / layout.symmetry)


def _build(context: Context, uniform: bool, _: float) -> Built:
    layouts = context.layouts(context.anchorings.likeliest, 0, Breaking.NONE)
    for step in (step for layout in layouts for step in layout.steps):
        step.sources, step.required = step.sources[-1:], step.sources[:-1]
        step.without, step.forbidden = [], step.without
    weigh = _uniform if uniform else partial(apply_weights, style=Style(TREE, persistence=None))
    sampler = context.sampler(layouts, list(map(weigh, layouts)))
    alike = "neighbours" if uniform else "trees"
    return Built(sampler, f"{describe_order(layouts)}; all {alike} alike") if sampler else NOTHING


def offers(context: Context) -> Iterator[Offer]:
    if context.ranks_suffice:
        return
    terms = context.anchorings.terms(context.anchorings.likeliest)
    setup = (cost.UNIFORM_PLAN + cost.UNIFORM_PER_NODE * context.nodes) * terms
    yield Offer("uniform", setup, partial(_build, context, True), Gain.UNLIKELY)
    # Among hubs or busy pairs, uniform growth could be worth so much that no interval narrows.
    setup += (
        cost.TABLE_PER_SLOT
        * context.slots
        * max(problem.size for problem in context.problems)
        * terms
    )
    gain = Gain.TREE_FOR_A_LOOSE_BOUND if context.forced else Gain.UNLIKELY
    yield Offer("trees", setup, partial(_build, context, False), gain)
