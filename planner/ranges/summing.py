"""Dynamic programs over a tree of hops: exact counts, or upper bounds for a sampler to draw by."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from gql.executor.routes import BY_SOURCE, BY_TARGET, Hop, Route
from gql.executor.structs import ABSENT, Floats, Ints
from gql.planner.ranges.bounds import Bound
from gql.planner.ranges.demands import PlannedHop
from gql.planner.ranges.itineraries import Itinerary
from gql.planner.ranges.routing import HopBuilder, Router

Weigh = Callable[[Route, Ints], Floats]
"""Sums the count of each of a route's roots, in the order of some slots."""


def _from_one_hop(
    router: Router, parent: PlannedHop, tail: Sequence[Callable[[HopBuilder], Hop]]
) -> tuple[Route, Ints]:
    """A route whose roots are the parent's records, and where the parent's own rows have them."""
    builder = HopBuilder(router, sweeps=True)
    root = builder.place(parent, router.source(parent).line, BY_SOURCE, ())
    builder.hold(parent, root)
    route = Route([root], [make(builder) for make in tail], router.views.pairs)
    return route, router.adjacency(parent)[0].slots


def exact_sums(router: Router, itinerary: Itinerary, weigh: Weigh) -> dict[int, Floats]:
    """For each edge that has hops below it, the ways to bind them from each of its records."""
    sums: dict[int, Floats] = {}

    def add(parent: PlannedHop) -> None:
        if children := itinerary.below.get(parent.edge):
            for child in children:
                add(child)
            counted = partial(HopBuilder.counted, known=parent.variables, sums=sums)
            tail = [partial(counted, hop=child) for child in children]
            sums[parent.edge] = weigh(*_from_one_hop(router, parent, tail))

    for hop in itinerary.tail:
        add(hop)
    return sums


def _same_pair(a: PlannedHop, b: PlannedHop) -> bool:
    return {a.near, a.far} == {b.near, b.far}


def guides_of(router: Router, order: list[PlannedHop]) -> dict[int, PlannedHop]:
    """For each hop but the first, the earlier one that bounds its range best.

    A hop that closes a cycle has only a bound on its count, so it guides no other.
    """
    demands, guides, guiding = router.demands, {}, order[:1]
    for hop in order[1:]:

        def looseness(other: PlannedHop, hop: PlannedHop = hop) -> tuple[bool, float, int]:
            share = 1.0 if hop.key is None else demands.share(hop.key, other.variables)
            sources = demands.operands_of.get(other.owns.bit_length() - 1, ())
            bounds = [b for s in sources for b in router.ranges.between.get((hop.key or 0, s), ())]
            gap = min((bound.via.bit_count() for bound in bounds if not bound.upper), default=0)
            return not (hop.closes and _same_pair(hop, other)), float(f"{share:.1e}"), gap

        ends = 1 << hop.near | hop.closes << hop.far
        guides[hop.edge] = guide = min((h for h in guiding if h.variables & ends), key=looseness)
        guiding += [hop] * (not hop.closes or _same_pair(hop, guide))
    return guides


def without_turning_back(router: Router, itinerary: Itinerary) -> Itinerary:
    """Where edges repeat, going to and fro in a busy pair would get nearly all the weight."""
    guides = guides_of(router, [*itinerary.listed, *itinerary.tail])

    def avoiding(hop: PlannedHop) -> PlannedHop:
        guide = guides[hop.edge]
        if hop.near not in (guide.near, guide.far):
            return hop
        behind = guide.near + guide.far - hop.near
        return hop._replace(avoids=behind) if hop.apart >> behind & 1 else hop

    root, *others = itinerary.listed
    return replace(itinerary, listed=[root, *map(avoiding, others)])


def _span(router: Router, bounds: list[Bound]) -> float:
    """How far apart two keys of one range can lie, rounded up so that like windows share it."""

    def spans() -> Iterator[float]:
        for high in (bound for bound in bounds if bound.upper):
            for low in (bound for bound in bounds if not bound.upper):
                if (low.source, low.slope) == (high.source, high.slope):
                    reach = router.ranges.measured[low.source].reach
                    slack = sum(
                        b.absolute + (b.relative and b.relative * reach) for b in (low, high)
                    )
                    yield max(high.offset - low.offset + 2 * slack, 0.0)

    fraction, exponent = math.frexp(min(spans(), default=math.inf))
    return math.ldexp((fraction * 32 // 1 + 1) / 32, exponent) if 0 < fraction < 1 else fraction


def _at_most(
    builder: HopBuilder, hop: PlannedHop, guide: PlannedHop, sums: Mapping[int, Floats]
) -> Hop:
    """A hop whose count is no less than the ways to bind this one and all that it guides."""
    router, views = builder.router, builder.router.views
    bounds = [] if hop.key is None else builder.bounds(hop.key, guide.variables)
    if not hop.closes or _same_pair(hop, guide):
        made = builder.place(hop, *router.adjacency(hop), bounds)
        return replace(made, sums=sums.get(hop.edge, ABSENT))
    source = router.source(hop)
    near, far = source.ends if guide.variables >> source.ends[0] & 1 else source.ends[::-1]
    by = BY_SOURCE if near == source.ends[0] else BY_TARGET
    made = builder.place(
        hop._replace(near=near, far=far), views.spread(source.line, by), by, bounds
    )
    return replace(made, caps=views.caps(source.line, by, _span(router, bounds)))


def guiding_sums(
    router: Router, order: list[PlannedHop], guides: Mapping[int, PlannedHop], weigh: Weigh
) -> dict[int, Floats]:
    """For the first hop and each that guides others, a bound on the ways on from each record."""
    sums: dict[int, Floats] = {}
    for parent in reversed(order):
        children = [hop for hop in order[1:] if guides[hop.edge] is parent]
        children.sort(key=lambda hop: hop.tried)

        if children or parent is order[0]:
            tail = [partial(_at_most, hop=child, guide=parent, sums=sums) for child in children]
            sums[parent.edge] = weigh(*_from_one_hop(router, parent, tail))
    return sums
