"""What the schemes share for cliques: an oriented view, walks on it, and its bit sets."""

import math
from collections.abc import Iterator
from functools import partial

from gql.executor.plans import Cliques, Ranks
from gql.executor.preparation import cliques, tables
from gql.executor.samplers import CliqueSampler, OrientedSampler, binomial_table
from gql.executor.views import View
from gql.planner import cost
from gql.planner.auxiliary.oriented import oriented_view
from gql.planner.auxiliary.subgraphs import Subgraphs
from gql.planner.cost import Gain
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.context import NOTHING, Built, Context, Exact, Offer
from gql.planner.walks.anchoring import Anchoring
from gql.planner.walks.steering import steering_for

# A clique's edges are far from independent, so density counts for less than one power each.
_DENSITY_POWER = 0.6
# An edge that is expected to have fewer is counted exactly.
_FEW_CLIQUES = 2.0
# Later neighbours are fewer to pair with, but have higher degrees and so close more often.
_TRIANGLE_STEEPNESS = 0.8
_MOST_PATH_SHARES = 1 << 27


def _sampler_of(subgraphs: Subgraphs, plan: Cliques, weights: str) -> Built:
    if not plan.roots.size:
        return Built(Exact(0.0, lambda _: plan.counted), "bit sets, sparse enough to count")
    widest = int(subgraphs.views.degrees(plan.adjacencies.graph).max())
    return Built(CliqueSampler(plan, widest), f"oriented bit sets; first edge by its {weights}")


def _build(context: Context, size: int, view: View, sharpness: float, _: float) -> Built:
    subgraphs, few = context.subgraphs, 0.0 if context.must_sample else _FEW_CLIQUES
    plan = subgraphs.memory.remember(
        ("cliques", view, size, sharpness, few),
        lambda: cliques.by_common_neighbors(
            view, size, sharpness, few, subgraphs.threads, context.control
        ),
    )
    weights = "common neighbours and their density" if sharpness else "common neighbours"
    return _sampler_of(subgraphs, plan, weights)


def _build_color_paths(context: Context, size: int, view: View, _: float) -> Built:
    subgraphs = context.subgraphs
    plan = subgraphs.memory.remember(
        ("color paths", view, size),
        lambda: cliques.by_color_paths(view, size, subgraphs.threads, context.control),
    )
    return _sampler_of(subgraphs, plan, "colour paths")


def _build_walks(context: Context, problem: Problem, view: View, _: float) -> Built:
    subgraphs, size = context.subgraphs, problem.size
    # A node's later neighbours have at least its degree, so its density bounds their number.
    width = 1 + subgraphs.memory.remember(
        "densest", lambda: int(subgraphs.statistics.density.max(initial=0))
    )
    ways = binomial_table(size - 1, width)
    ways[0] = ways[-1]
    if size == 3:
        ways[2] **= _TRIANGLE_STEEPNESS
    plan = Ranks(view, context.nodes, size, ways, width, steering_for(problem, view))
    make = partial(tables.group_sampler, plan, subgraphs.threads, context.control)
    groups = subgraphs.memory.remember(("groups", view, size), make)
    if not groups.size:
        return NOTHING
    heaviest = plan.steering.most_tilt * groups.total / (_TRIANGLE_STEEPNESS if size == 3 else 1)
    detail = "oriented walks, weighted by rank" + " and steered towards hits" * bool(problem.quotas)
    return Built(OrientedSampler(plan, groups, heaviest), detail)


def _bit_set_work(subgraphs: Subgraphs, view: View, by_density: bool) -> float:
    """The work of the pass that makes the bit sets, which meets every triangle."""
    statistics, slots = subgraphs.statistics, view.slot_count
    per_slot = cost.BIT_SETS_PER_SLOT + cost.BIT_SET_DENSITY_PER_SLOT * by_density
    missing = cost.PAST_THE_CACHE if slots > cost.CACHED_SLOTS else 1
    wedges_per_slot = 2 * statistics.dense_wedges / max(statistics.slot_count, 1)
    work = slots * max(per_slot * missing, cost.BIT_SETS_PER_WEDGE * wedges_per_slot)
    return cost.BIT_SET_PLAN + work


def clique_offers(context: Context) -> Iterator[Offer]:
    """For a clique whose matches need not be reported."""
    problem, size = context.problems[0], context.problems[0].size
    if not context.has_oriented_walks:
        return
    assert problem.clique
    view = oriented_view(context.subgraphs, problem.clique)
    setup = (
        0
        if context.anchorings.often_met
        else cost.ORIENTED_PLAN + cost.RANKS_PER_NODE * context.nodes
    )
    yield Offer(
        "ranks",
        setup,
        partial(_build_walks, context, problem, view),
        context.anchorings.gain(Anchoring.FREE),
    )
    if size > 3 and not problem.quotas:
        sharpness = _DENSITY_POWER * math.comb(size - 2, 2) if size > 4 else 0.0
        setup = _bit_set_work(context.subgraphs, view, by_density=bool(sharpness))
        build = partial(_build, context, size, view, sharpness)
        yield Offer(
            "bit sets",
            setup,
            build,
            Gain.BIT_SETS * Gain.BIT_SETS_PER_NODE ** (size - 4),
            cost.BIT_SET_RUN_PER_LEVEL * (size - 3),
        )
        if size > 4 and size * view.slot_count <= _MOST_PATH_SHARES:
            triangles = context.subgraphs.statistics.dense_wedges / 6
            build = partial(_build_color_paths, context, size, view)
            setup += (cost.COLOR_PATHS_PER_TRIANGLE + cost.COLOR_PATHS_PER_LEVEL * size) * triangles
            yield Offer(
                "colour paths",
                setup,
                build,
                Gain.COLOR_PATHS,
                cost.BIT_SET_RUN_PER_LEVEL * (size - 3),
            )
