"""The offers of `enumerate` and `eager` that go relationship by relationship, through ranges."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from gql.executor.ranging import RouteSampler, weight_sums
from gql.executor.routes import Route, Routes
from gql.executor.structs import Floats, Ints
from gql.planner import cost
from gql.planner.cost import Gain
from gql.planner.ranges.itineraries import itineraries
from gql.planner.ranges.summing import (
    guides_of,
    guiding_sums,
    without_turning_back,
)
from gql.planner.schemes.context import NOTHING, Built, Context, Exact, Offer
from gql.planner.schemes.ranged_counts import Plan, RangedCount

_MOST_OFFERS = 3
_SORTING = "sorted adjacency"


def plans(context: Context, sampled: bool) -> list[Plan]:
    """The most promising first."""
    each = []
    for router in context.routers:
        outputs = context.outputs_of(router.problem)
        wanted = sum({1 << output.variable for output in outputs})
        found = itineraries(router.demands, router.orders, wanted, sampled)
        each.append([(router, itinerary) for itinerary in found])
    count = min(max(map(len, each), default=0), _MOST_OFFERS)
    return [[ways[min(rank, len(ways) - 1)] for ways in each] for rank in range(count)]


def _described(plan: Plan) -> str:
    router, itinerary = plan[0]
    names = router.problem.pattern.edge_names
    listed = ", ".join(names[hop.edge] for hop in itinerary.listed)
    counted = ", ".join(names[hop.edge] for hop in itinerary.counted)
    more = f" and {len(plan) - 1} more" if plan[1:] else ""
    return f"through ranges: binds {listed}" + f"; counts {counted}" * bool(counted) + more


def _exact(context: Context, plan: Plan, _: float) -> Built:
    count = RangedCount(context, plan)
    return Built(Exact(count.work, count.run), _described(plan), routed=plan)


def _scanned(plan: Plan) -> float:
    return sum(hop.tried for _, way in plan for hop in way.listed if hop.avoids >= 0)


def _sampler(context: Context, plan: Plan, _: float) -> Built:
    def weigh(route: Route, slots: Ints) -> Floats:
        each = cost.GUIDING_A_RECORD * len(route.tail) + _scanned(plan)
        work = each * route.hops[0].adjacency.size
        threads, control = context.subgraphs.threads, context.control
        return weight_sums(route, slots, work, threads, control, math.inf)[0]

    routes, totals = [], []
    for router, way in plan:
        order = [*way.listed, *way.tail]
        guides = guides_of(router, order)
        name = ("guiding", router.problem.pattern, *((h.edge, h.near, h.avoids) for h in order))
        make: Callable[[], Any] = partial(guiding_sums, router, order, guides, weigh)
        sums = context.subgraphs.memory.remember(name, make)
        route = router.route(way, sums, context.outputs_of(router.problem), guides)
        if total := float(route.hops[0].sums[-1]) / route.symmetry:
            routes.append(route)
            totals.append(total)
    if not routes:
        return NOTHING
    ends = np.cumsum(totals)
    sampler = RouteSampler(Routes(routes, ends / ends[-1]), float(ends[-1]) * (1 + 1e-9))
    return Built(sampler, f"{_described(plan)}; weights from a tree of ranges", routed=plan)


def _sorting(context: Context) -> float:
    size = max(max(router.demands.sizes) for router in context.routers)
    relationships = context.subgraphs.statistics.relationship_count
    return cost.SORTING_A_RECORD * size + cost.SELECTING_A_RECORD * relationships


def rival_gain_cap(context: Context, approximate: bool) -> float:
    """The gain that offers without ranges may still hope for, or 0 if they need not wait."""
    graph, rows = context.routers[0].views.topology, context.problems[0].pattern.rows
    if approximate and _sorting(context) > cost.LONG_SORT:
        return 0.0
    ranged = [router.ranges for router in context.routers if router.ranges.stated]
    narrow = min(ranges.narrowest for ranges in ranged) < cost.NARROW_RANGE
    parallel = graph.relationship_count > cost.MANY_PARALLEL * graph.pair_count
    if rows and (narrow or (parallel and any(ranges.on_edges for ranges in ranged))):
        return Gain.WITHOUT_RANGES
    return Gain.SHAPES_WITHOUT_RANGES if narrow else 0.0


def offers(context: Context, sampled: bool) -> Iterator[Offer]:
    if not context.routers:
        return
    sorting, leads = _sorting(context), rival_gain_cap(context, context.approximate)
    guided = sum(sum(router.demands.sizes[1:]) for router in context.routers) * sampled
    setup = cost.ROUTE_PLAN + sorting + cost.GUIDING_A_RECORD * guided
    cyclic = any(problem.cycles for problem in context.problems)
    gain = Gain.RANGES if leads or not cyclic else Gain.EXACT
    for rank, plan in enumerate(plans(context, sampled)):
        yield Offer(
            f"ranges {rank}",
            setup + rank * cost.ROUTE_PLAN + bool(rank) * cost.OTHER_ROUTE_IN_SORTS * sorting,
            partial(_sampler if sampled else _exact, context, plan),
            Gain.OTHER_ROUTE if rank else gain,
            shares=(_SORTING, sorting),
        )
        if sampled and not all(problem.is_simple for problem in context.problems):
            onward = [(router, without_turning_back(router, way)) for router, way in plan]
            if scanned := _scanned(onward) * max(plan[0][0].demands.sizes):
                yield Offer(
                    f"ranges {rank} without turning back",
                    setup + scanned,
                    partial(_sampler, context, onward),
                    Gain.OTHER_ROUTE if rank else Gain.RANGES,
                    shares=(_SORTING, sorting),
                )


def best_route(context: Context, sampled: bool) -> Iterator[Offer]:
    if context.routers and rival_gain_cap(context, context.approximate):
        yield from islice(offers(context, sampled), 1)


def with_head_start(entries: list[tuple[str, Offer]], context: Context) -> list[tuple[str, Offer]]:
    """Where ranges should win, the offers that take none cost more and may hope for less."""
    routed = [offer for _, offer in entries if offer.shares[0] == _SORTING]
    if not routed or not (cap := rival_gain_cap(context, context.approximate)):
        return entries
    wait = max(offer.setup for offer in routed if offer.name == "ranges 0")
    return [
        (scheme, o if o in routed else o._replace(setup=o.setup + wait, gain=min(o.gain, cap)))
        for scheme, o in entries
    ]
