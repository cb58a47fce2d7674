"""Neighbour sampling that intersects at each step (ScaleGPM), with weights that guess ahead."""

from collections.abc import Iterator
from functools import partial
from itertools import islice, starmap

from gql.planner import cost
from gql.planner.auxiliary.support import stratum_for, support_work
from gql.planner.cost import Gain
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.cliques import clique_offers
from gql.planner.schemes.context import NOTHING, Built, Context, Offer, describe_order
from gql.planner.walks.anchoring import Anchoring
from gql.planner.walks.guesses import DEGREES, SUPPORT, TREE, Style, apply_weights, closed_triangles
from gql.planner.walks.steps import Breaking

_MOST_ORDERS = 4


def build(
    context: Context,
    anchoring: Anchoring,
    choice: int,
    style: Style | None,
    breaking: Breaking,
    _: float,
) -> Built:
    """Without a style, use the one that has done best so far."""
    style = style or context.leading_hint or Style(TREE)
    hubs = context.hub_degree(few_visits=True)
    layouts = context.layouts(anchoring, choice, breaking, hubs, ears=style.weights == SUPPORT)
    sampler = context.sampler(layouts, [apply_weights(layout, style) for layout in layouts])
    if not sampler:
        return NOTHING
    weights = style.weights + " and density" * style.by_density
    weights += " at the hubs" * bool(style.stratum)
    weights += ", without products of parallel relationships" * (not style.by_products)
    return Built(sampler, f"{describe_order(layouts)}; weights from {weights}", style)


def by_a_tree(context: Context, rival: float) -> Built:
    start = context.anchorings.likeliest
    return build(context, start, 0, Style(TREE), Breaking.FIRST_EDGE, rival)


def _table_work(context: Context, size: int, anchoring: Anchoring) -> tuple[float, float]:
    """The set-up of weights from degrees, and of weights from tables."""
    terms = context.anchorings.terms(anchoring)
    cheap = (cost.WALK_PLAN + cost.WEIGHT_PER_NODE * context.nodes * size) * terms
    return cheap, cheap + cost.TABLE_PER_SLOT * context.slots * max(size - 4, 1) * terms**0.5


def beyond_steering(context: Context, anchoring: Anchoring) -> float:
    """What walks set up that steered ones do without: views, and tables for each run of hits."""
    if not context.is_steered:
        return 0.0
    problem = context.problems[0]
    tables = _table_work(context, problem.size, anchoring)[1]
    if anchoring is Anchoring.ENOUGH_HITS:
        return tables * problem.quotas[0].least * len(context.starts(anchoring))
    return tables


def _has_loose_bounds(context: Context, problem: Problem) -> bool:
    """Weights from degrees bound each node past the second level by the largest hub."""
    return bool(context.subgraphs.statistics.skew ** (problem.size - 2.5) > cost.LOOSEST_BOUND)


def _heavy_strata(context: Context, problem: Problem) -> Iterator[tuple[Style, float]]:
    """Triangle support at the hubs alone, with its work, where the pass over all edges is long."""
    whole = support_work(context.subgraphs)
    if whole < cost.LONG_SUPPORT or problem.clique or not closed_triangles(problem):
        return
    for per_slot in cost.HEAVY_SUPPORT_PER_SLOT if _has_loose_bounds(context, problem) else ():
        work = per_slot * context.slots
        yield Style(SUPPORT, stratum=stratum_for(context.subgraphs, work)), work


def _styles(context: Context, problem: Problem) -> Iterator[tuple[Style, float, float]]:
    """The weights worth offering, each with its set-up besides support, and the gain to hope for."""
    anchorings, cycles = context.anchorings, problem.cycles
    cheap, tables = _table_work(context, problem.size, anchorings.likeliest)
    free = anchorings.likeliest is Anchoring.FREE
    # Weighing by density pays only as far as the hubs lie in dense regions.
    hub_density = context.subgraphs.statistics.hub_density if cycles else 0.0
    star = max(map(len, problem.neighbors)) == problem.size - 1
    loose = bool(cycles or (problem.size > cost.SMALL_PATTERN and not star))
    loose = loose and _has_loose_bounds(context, problem)
    if problem.pattern.rows and context.subgraphs.statistics.most_parallel > 1:
        yield Style(TREE), 0, Gain.FIRST
        if cycles:
            # A busy pair that lies on no cycle would draw most of the samples to itself.
            yield Style(TREE, by_products=False), tables, Gain.WITHOUT_PRODUCTS
    elif problem.clique:
        # The oriented walks go first, where they have a chance.
        gain = Gain.DEGREES_FOR_A_CLIQUE if free else Gain.DEGREES_FROM_HITS
        yield Style(DEGREES), cheap * anchorings.often_met, gain
        yield Style(TREE), tables, Gain.TREE_FOR_A_CLIQUE
    elif loose and (free or problem.size > cost.SMALL_PATTERN):
        yield Style(TREE), 0, Gain.FIRST
    elif cycles or problem.quotas or star:
        yield Style(DEGREES), 0, Gain.FIRST
        far_cheaper = 4 * (tables + cost.STRIDES.trying) < cost.SUPPORT_PER_SLOT * context.slots
        gain = Gain.TREE_AMONG_DENSE_HUBS if hub_density > cost.DENSE_HUBS else Gain.TREE
        if far_cheaper and hub_density < cost.SPARSE_HUBS:
            gain = Gain.TREE_AMONG_SPARSE_HUBS
        yield Style(TREE), tables, Gain.TREE_FOR_A_LOOSE_BOUND if loose else gain
    else:
        # On a tree, the dynamic program leaves next to no variance.
        yield Style(TREE), 0, Gain.FIRST
        yield Style(DEGREES), 4 * cheap, Gain.DEGREES_FOR_A_TREE
    if hub_density > cost.SPARSE_HUBS:
        gain = Gain.DENSITY_FOR_A_CLIQUE if problem.clique else Gain.DENSITY
        yield Style(TREE, by_density=True), tables, gain
    if closed := closed_triangles(problem):
        gain = Gain.SUPPORT_FOR_ALL_CYCLES if closed >= cycles else Gain.SUPPORT
        yield Style(SUPPORT), tables, gain if free else Gain.SUPPORT_FROM_HITS
        if closed < cycles and free and hub_density > cost.SPARSE_HUBS:
            yield Style(SUPPORT, by_density=True), tables, Gain.DENSITY_WITH_SUPPORT


def walks_on_a_tree(context: Context) -> Iterator[Offer]:
    if context.is_plain_and_large and not context.problems[0].cycles:
        yield from islice(offers(context), 1)


def offers(context: Context) -> Iterator[Offer]:
    largest = max(context.problems, key=lambda problem: problem.size)
    clique = largest.plain_clique is not None and context.subgraphs.views.can_orient
    if context.forced:
        yield from clique_offers(context)
    if clique and not context.outputs:
        return
    first, *others = context.anchorings.ranked
    breaking = Breaking.ALL if clique else Breaking.FIRST_EDGE

    def offer(
        style: Style | None, setup: float, gain: float, start: Anchoring = first, choice: int = 0
    ) -> Offer:
        way = partial(build, context, start, choice, style, breaking)
        name = f"{start.name} {choice} {style}"
        setup += beyond_steering(context, start)
        if style and style.weights == SUPPORT and not style.stratum:
            support = support_work(context.subgraphs)
            return Offer(name, setup + support, way, gain, shares=(SUPPORT, support))
        return Offer(name, setup, way, gain)

    def tables(start: Anchoring) -> float:
        return _table_work(context, largest.size, start)[1]

    styled = list(starmap(offer, _styles(context, largest)))
    strata = list(_heavy_strata(context, largest))
    if strata and context.anchorings.chance >= cost.MET_WITHOUT_A_START:
        # It goes first, since bounds from degrees alone are no use among such hubs.
        yield offer(strata.pop(0)[0], 0, Gain.FIRST, Anchoring.FREE)
        styled = [
            each._replace(
                setup=each.setup or tables(first), gain=min(each.gain, Gain.AFTER_THE_HUBS)
            )
            for each in styled
        ]
    for style, work in strata:
        yield offer(style, tables(Anchoring.FREE) + work, Gain.SUPPORT, Anchoring.FREE)
    supported = next((each for each in styled if each.shares[0] == SUPPORT), None)
    pays = supported and context.pays_before_a_pilot(supported.setup, cost.PLAIN_SAMPLE)
    if pays and first is Anchoring.FREE:
        styled = [each if each.setup else each._replace(gain=Gain.UNLIKELY) for each in styled]
    yield from styled
    for choice in range(1, context.order_count(first, _MOST_ORDERS)):
        yield offer(None, tables(first), Gain.OTHER_ORDER, choice=choice)
    # Steered walks do better than any start that needs fewer hits than the first.
    for start in [] if context.is_steered and first is not Anchoring.FREE else others:
        setup = tables(start) * (1 if start is Anchoring.FREE else 2)
        yield offer(None, setup, context.anchorings.gain(start), start)
    if not context.is_steered and any(quota.least > 1 for quota in largest.quotas[:1]):
        for persistence in (0.02, 0.15):
            style = Style(TREE, persistence=persistence)
            yield offer(
                style, 2 * tables(Anchoring.ONE_HIT), Gain.OTHER_STEERING, Anchoring.ONE_HIT
            )
