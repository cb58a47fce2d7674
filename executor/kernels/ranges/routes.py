"""Searches a route, weighs its roots, or samples it."""

import math

from gql.executor.kernels import work
from gql.executor.kernels.addresses import claim, is_set, present, skip
from gql.executor.kernels.bindings import write_row
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.machine import smaller
from gql.executor.kernels.randomness import stream, uniform
from gql.executor.kernels.ranges.hops import (
    advance,
    enter_root,
    is_over,
    leaves_room,
    open_hop,
    take,
)
from gql.executor.kernels.ranges.tails import count_tail, range_end, weigh_until, weight_between
from gql.executor.kernels.ranges.witnesses import meetings_of
from gql.executor.kernels.search import FINISHED, FULL, PAUSED
from gql.executor.kernels.strata import stretch_of
from gql.executor.kernels.walk import COST, SEARCH_COST, STATISTICS, summarize
from gql.executor.routes import Hop, Route, Routes
from gql.executor.scratch import BATCH, DEPTH, FILLED, RANDOM, WORK, Scratch
from gql.executor.structs import Floats, Ints, Longs

EXACT_IN_A_FLOAT = 2.0**53


@kernel
def search_route(
    route: Route, tally: Longs, total: Floats, slots: Ints, weights: Floats, scratch: Scratch
) -> int:
    """Go on through the roots that the first hop is open for, until they or the rows run out.

    `tally[j]` gains the bindings whose match is met j times, and `total[0]` all of them, rounded.
    With `weights`, a route of one hop writes each root's count to its place in `slots` instead.
    """
    state, trail, last = scratch.state, scratch.trail, len(route.hops) - 1
    while advance(route.hops, state[DEPTH], route.pairs, scratch.bound, scratch):
        state[DEPTH] = last
        ways = count_tail(route, False, scratch.bound, scratch)
        if present(weights):
            root = trail.cursors[0] - 1
            weights[slots[root] if present(slots) else root] = ways
        elif ways > 0.0:
            meetings = 1
            if len(route.witness.hops):
                meetings = meetings_of(route, scratch)
                ways = 1.0 if meetings else 0.0
            trail.largest[0] = ways if ways > trail.largest[0] else trail.largest[0]
            total[0] += ways
            whole = int(ways) if ways < EXACT_IN_A_FLOAT else 1
            tally[meetings] += whole
            if scratch.capacity and meetings:
                weight = meetings * route.symmetry if len(route.witness.hops) else whole
                write_row(route.reported, scratch.bound, state[FILLED], weight, scratch)
                state[WORK] += work.REPORT
                state[FILLED] += 1
                if state[FILLED] == scratch.capacity:
                    return FULL
            if tally[1] > 1 << 62:
                return PAUSED
        if is_over(scratch):
            break
    return PAUSED if is_over(scratch) else FINISHED


@inlined
def _draw(hop: Hop, first: int, end: int, point: float) -> tuple[int, float]:
    """The slot at `point` of a range's weight, and one over its probability; 0 without weight."""
    total = weight_between(hop, first, end)
    if not present(hop.sums):
        return smaller(first + int(point * total), end - 1), total
    base, size = hop.sums[first], end - first
    while size > 1:
        half = size >> 1
        first += half * (hop.sums[first + half] - base <= point * total)
        size -= half
    weight = weight_between(hop, first, first + 1)
    return first, total / weight if weight > 0.0 else 0.0


@inlined
def _draw_avoiding(hop: Hop, first: int, end: int, scratch: Scratch) -> tuple[int, float]:
    total = weigh_until(hop, first, end, math.inf, scratch.bound)[1]
    slot = weigh_until(hop, first, end, uniform(scratch.state) * total, scratch.bound)[0]
    scratch.state[WORK] += end + slot - 2 * first
    weight = weight_between(hop, slot, slot + 1)
    return slot, total / weight if weight > 0.0 else 0.0


@helper
def _sample(route: Route, point: float, scratch: Scratch) -> tuple[float, float]:
    """One sample's worth, and Knuth's estimate of the work of searching the whole route."""
    state, bound, value, search_cost = scratch.state, scratch.bound, 1.0, 0.0
    for level in range(len(route.hops)):
        hop, before = route.hops[level], state[WORK]
        if level == 0:
            slot, factor = _draw(hop, 0, hop.adjacency.longest, point)
            enter_root(hop, slot, bound, scratch)
            if not leaves_room(hop, slot):
                return 0.0, factor * work.RECORD
        elif open_hop(hop, route.pairs, bound, scratch):
            first = scratch.trail.cursors[hop.number]
            end = range_end(hop, scratch)
            if hop.avoids < 0:
                slot, factor = _draw(hop, first, end, uniform(state))
            else:
                slot, factor = _draw_avoiding(hop, first, end, scratch)
        else:
            slot, factor = 0, 0.0
        search_cost += value * (state[WORK] - before)
        value *= factor
        state[WORK] += work.RANGE_DRAW
        before = state[WORK]
        alive = value > 0.0 and take(hop, slot, bound, scratch)
        search_cost += value * (state[WORK] - before + work.RECORD)
        if not alive:
            return 0.0, search_cost
    before, costing = state[WORK], not present(route.hops[0].sums)
    ways = count_tail(route, not costing and not len(route.witness.hops), bound, scratch)
    if ways > 0.0 and len(route.witness.hops):
        meetings = meetings_of(route, scratch)
        ways = 1.0 / (meetings * route.symmetry) if meetings else 0.0
    reporting = work.REPORT if ways > 0.0 and len(route.reported.outputs) else 0
    return value * ways, search_cost + value * (state[WORK] - before + reporting)


@kernel
def sample_routes(
    plan: Routes,
    seed: int,
    first_batch: int,
    samples: int,
    swept: int,
    values: Floats,
    statistics: Floats,
    scratch: Scratch,
) -> None:
    """Like `sample_walks`. Roots without weights also tell the work of a search."""
    state = scratch.state
    while True:
        batch = claim(scratch.claims)
        if batch * BATCH >= samples:
            return
        state[RANDOM], state[WORK] = stream(seed, first_batch + batch), 0
        size, search_cost = smaller(BATCH, samples - batch * BATCH), 0.0
        drawn, number = skip(values, batch * BATCH), 0
        lowest, width = stretch_of(first_batch + batch, swept)
        for i in range(size):
            if is_set(scratch.halt):
                return
            point = lowest + width * (i + uniform(state)) / size
            while number < len(plan.routes) - 1 and plan.cumulative[number] <= point:
                number += 1
            floor = plan.cumulative[number - 1] if number else 0.0
            route, part = plan.routes[number], plan.cumulative[number] - floor
            value, cost = _sample(route, (point - floor) / part, scratch)
            drawn[i] = value / part
            search_cost += 0.0 if present(route.hops[0].sums) else cost / part
            if value > 0.0 and scratch.capacity:
                write_row(route.reported, scratch.bound, batch * BATCH + i, number, scratch)
        out = skip(statistics, batch * STATISTICS)
        summarize(drawn, size, out)
        out[COST], out[SEARCH_COST] = state[WORK], search_cost
