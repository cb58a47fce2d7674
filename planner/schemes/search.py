"""`enumerate`: an exact, ordered search. Its cost is estimated by random walks down it (Knuth)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from gql.executor.checks import FIRST_EDGE
from gql.executor.estimates import Target
from gql.executor.grouping import (
    GroupCounting,
)
from gql.executor.plans import Walks, WeightedSampler
from gql.executor.preparation import tables
from gql.executor.samplers import WalkSampler
from gql.executor.sampling import Run
from gql.executor.searching import Search
from gql.executor.structs import Longs
from gql.executor.views import View
from gql.planner import cost
from gql.planner.cost import Gain
from gql.planner.schemes.context import NOTHING, Built, Context, Exact, Offer, describe_order
from gql.planner.schemes.eager import beyond_steering
from gql.planner.walks.anchoring import Anchoring
from gql.planner.walks.steps import Breaking, Layout

_PILOT_BATCHES = 2
_MOST_ORDERS = 4


def _roots(layout: Layout, views: list[View]) -> WeightedSampler:
    eligible, known = layout.eligible(layout.order[0], layout.root_filters), layout.subgraphs.views
    if small := next(filter(known.is_small, views), None):
        nodes = np.flatnonzero(small.ends > small.starts).astype(np.int32)
        sizes: Any = (view.ends[nodes] - view.starts[nodes] for view in views)
        found = tables.weighted(math.prod(sizes, start=eligible[nodes]), evenness=0.1)
        return replace(found, items=nodes[found.items])
    return tables.weighted(math.prod(map(known.degrees, views), start=eligible), evenness=0.1)


def exact_walks(context: Context, layouts: list[Layout]) -> Walks:
    """Walks that meet each match once. Their roots' weights matter only to the cost estimate."""
    roots = []
    for layout in layouts:
        root, filters = layout.order[0], layout.root_filters
        views = [
            link.graph for step in layout.steps[1:] for link in step.sources if link.node == root
        ][:2]

        looped = (root, root) in layout.problem.between
        make = partial(_roots, layout, views)
        roots.append(
            make()
            if looped
            else context.subgraphs.memory.remember(("searched", filters, *views), make)
        )
    return context.walks(layouts, roots)


def predict(context: Context, plan: Walks) -> tuple[float, float]:
    """The work of searching the plan, and a rough count of its matches."""
    pilot = Run(WalkSampler(plan), seed=1)
    pilot.advance(
        Target(open_ended=True), _PILOT_BATCHES, context.subgraphs.pilot_workers, context.control
    )
    tally, walks = pilot.tally, plan.walks
    listed = context.outputs is not None or any(w.meetings.size or w.check.active for w in walks)
    firsts = sum(len(k.graph.neighbors) for w in walks for s in w.steps[1:2] for k in s.sources)
    per_match = cost.REPORTING_A_MATCH if context.outputs else cost.CHECKING_A_MATCH
    per_match *= listed and not walks[0].check.counts_rows
    work = (
        tally.search_work / tally.samples
        + cost.SEARCH_PER_FIRST_SLOT * firsts
        + per_match * tally.mean
    )
    return work + sum(
        cost.SEARCH_PER_ROOT * w.roots.size + cost.SEARCH_CALL for w in walks
    ), tally.mean


def count_groups(
    context: Context, plan: Walks, work: float, budget: float, keys: Sequence[Sequence[int]] = ()
) -> Any:
    """By all the outputs. With `keys`, a match counts for each of these choices among them."""
    key_count = len(keys[0] if keys else plan.walks[0].check.outputs)
    groups = GroupCounting(context.problems[0].pattern.rows, key_count, context.most_rows)

    def add_up_by_each(rows: Longs, *_: Any) -> Longs:
        return groups.add_up(np.concatenate([rows[:, [*each, -1]] for each in keys]))

    search = Search(plan, add_up_by_each if keys else groups.add_up)
    slices = search.run(work, context.workers, context.control, budget)
    return groups.counts(found.rows for _, found in slices)


def _build(context: Context, anchoring: Anchoring, choice: int, _: float) -> Built:
    hubs = context.hub_degree(few_visits=anchoring is not Anchoring.FREE)
    layouts = context.layouts(anchoring, choice, Breaking.ALL, hubs)
    plan = exact_walks(context, layouts)
    if not plan.walks:
        return NOTHING
    work, _matches = predict(context, plan)
    if context.outputs:
        return Built(
            Exact(work, partial(count_groups, context, plan, work)), describe_order(layouts)
        )
    run = partial(Search(plan).count, work, context.workers, context.control)
    return Built(Exact(work, run), describe_order(layouts))


def in_the_first_order(context: Context, rival: float) -> Built:
    return _build(context, context.anchorings.likeliest, 0, rival)


def _least_work(context: Context, anchoring: Anchoring) -> float:
    """A search that does not start on hits visits every edge that the filters leave."""
    if anchoring is not Anchoring.FREE:
        return 0.0
    share = min(
        context.subgraphs.masks.share(filters, on_edges)
        for problem in context.problems
        for on_edges, each in ((True, problem.edge_filters), (False, problem.node_filters))
        for filters in each
    )
    pivots_instead = context.problems[0].plain_clique and not context.outputs
    per_slot = cost.CLIQUE_SEARCH_PER_SLOT if pivots_instead else cost.SEARCH_PER_SLOT
    # Rows break no symmetry, so their search also meets each wedge, or intersects its neighbour lists.
    first, wedges = context.problems[0], 0.0
    if first.pattern.rows and first.size > 3 and not first.beyond_distinctness:
        wedges = cost.SEARCH_PER_WEDGE * context.subgraphs.statistics.dense_wedges
    return per_slot * context.slots * share + wedges * share**3


def from_few_hits(context: Context) -> Iterator[Offer]:
    """Where the hits of a quantifier lead to so few partial matches that a search is quick."""
    anchoring = context.anchorings.ranked[0]
    if anchoring is Anchoring.FREE or context.routers:
        return
    guess = sum(orders.partial_matches for _, orders in context.starts(anchoring))
    if guess * context.nodes < cost.FEW_PARTIAL_MATCHES:
        yield from islice(offers(context), 1)


def _work_per_match(context: Context) -> float:
    """Matches are met one by one under quotas, and listed if a key is a relationship's."""
    outputs = context.outputs_of(context.problems[0])
    if any(output.variable >= FIRST_EDGE for output in outputs):
        return cost.REPORTING_A_MATCH
    return cost.MEETING_A_MATCH * any(problem.quotas for problem in context.problems)


def offers(context: Context) -> Iterator[Offer]:
    for rank, anchoring in enumerate(context.anchorings.ranked):
        setup = cost.SEARCH_PLAN + cost.SEARCH_PLAN_PER_NODE * context.nodes
        setup *= 1 + context.anchorings.terms(anchoring)
        setup += beyond_steering(context, anchoring)
        for choice in range(context.order_count(anchoring, _MOST_ORDERS) if rank == 0 else 1):
            yield Offer(
                f"{anchoring.name} {choice}",
                setup,
                partial(_build, context, anchoring, choice),
                gain=Gain.OTHER_SEARCH if choice or rank else Gain.EXACT,
                least=_least_work(context, anchoring),
                per_match=_work_per_match(context),
                searches=True,
            )
