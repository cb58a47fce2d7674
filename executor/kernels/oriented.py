"""Cliques by walks on an oriented view, with no table larger than a sixteenth of the nodes.

Every choice is weighted as if the candidates all knew each other. A batch goes through each
stage together, so that its cache misses overlap.
"""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import claim, skip
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.machine import prefetch, smaller
from gql.executor.kernels.randomness import GROUP, draw_item, draw_member, stream, uniform
from gql.executor.kernels.sets import count_common, intersect
from gql.executor.kernels.steering import (
    begin_at,
    count_meeting,
    draw_steered,
    intersect_with_gains,
    take_gains,
)
from gql.executor.kernels.strata import allocated, stretch_of
from gql.executor.kernels.walk import COST, LIVE, STATISTICS, summarize
from gql.executor.plans import Ranks, WeightedSampler
from gql.executor.scratch import BATCH, RANDOM, WORK, Scratch
from gql.executor.structs import Floats, Ints, Longs

# Keeps the slope of the control variate near 0 until some tens of samples back it.
_DOUBT_OF_SLOPE = 1.5


@kernel
def weigh_groups(plan: Ranks, totals: Floats, first: int, end: int) -> None:
    """Sum the guesses of some lowest nodes, by groups of consecutive ones."""
    starts, ends = plan.oriented.starts, plan.oriented.ends
    for group in range(first // GROUP, (end + GROUP - 1) // GROUP):
        total = 0.0
        for node in range(group * GROUP, smaller((group + 1) * GROUP, end)):
            total += plan.ways[ends[node] - starts[node]]
        totals[group] = total


@inlined
def _factor_by_rank(plan: Ranks, count: int, wanted: int, later: int) -> float:
    ways = skip(plan.ways, wanted * plan.width)
    return ways[count] / (ways[later + 1] - ways[later])


@inlined
def _draw_rank(plan: Ranks, count: int, wanted: int, point: float) -> tuple[int, float]:
    """How many of `count` sorted candidates follow the one drawn, and one over its probability."""
    ways = skip(plan.ways, wanted * plan.width)
    later, left, target = 0, count, point * ways[count]
    while left > 1:
        half = left >> 1
        later += half * (ways[later + half] <= target)
        left -= half
    return later, _factor_by_rank(plan, count, wanted, later)


@inlined
def _grow(plan: Ranks, items: Ints, later: int, wanted: int, scratch: Scratch) -> float:
    """Estimate the ways to add `wanted` nodes to `items[0]`, from the `later` items after it."""
    state, node, items, value = scratch.state, items[0], skip(items, 1), 1.0
    out, spare = scratch.buffers, skip(scratch.buffers, scratch.stride)
    while wanted > 1:
        common = intersect(items, later, plan.oriented, node, out, state)
        if common < wanted:
            return 0.0
        later, factor = _draw_rank(plan, common, wanted, uniform(state))
        value *= factor
        items, node = skip(out, common - later), out[common - later - 1]
        out, spare, wanted = spare, out, wanted - 1
        state[WORK] += work.RANK_DRAW
    return value * count_common(items, later, plan.oriented, node, state)


@helper
def _draw_first_edge(plan: Ranks, root: int, point: float, scratch: Scratch) -> tuple[int, float]:
    first, degree = (
        plan.oriented.starts[root],
        plan.oriented.ends[root] - plan.oriented.starts[root],
    )
    begin_at(plan, root, first, scratch.buffers, scratch)
    return draw_steered(plan, scratch.buffers, degree, plan.size - 1, point, 1.0, scratch)


@helper
def _grow_steered(plan: Ranks, root: int, slot: int, tilt: float, scratch: Scratch) -> float:
    """Like `_grow`, from the oriented edge in `slot`, for the cliques that meet the quotas."""
    stride, later, value = scratch.stride, plan.oriented.ends[root] - slot - 1, 1.0
    items, out = skip(scratch.buffers, 2 * stride), skip(scratch.buffers, 4 * stride)
    spare = items
    for i in range(later + 1):
        items[i] = plan.oriented.neighbors[slot + i]
    begin_at(plan, root, slot, skip(items, stride), scratch)
    common = 0
    for wanted in range(plan.size - 2, 0, -1):
        if take_gains(plan.steering, items[stride], scratch):
            return value * _grow(plan, items, later, wanted, scratch)
        common = intersect_with_gains(plan, skip(items, 1), later, items[0], out, scratch)
        if common < wanted:
            return 0.0
        if wanted > 1:
            point = uniform(scratch.state)
            later, more = draw_steered(
                plan, skip(out, stride), common, wanted, point, tilt, scratch
            )
            value *= more * _factor_by_rank(plan, common, wanted, later)
            tilt *= more
            items, out, spare = skip(out, common - later - 1), spare, out
    return value * count_meeting(plan.steering, skip(out, stride), common, scratch)


@helper
def _control_by_wedges(values: Floats, wedges: Floats, gaps: Floats, count: int) -> None:
    """Take from each sample of triangles the part that its luck in wedges explains.

    `wedges[i]` is what the exact wedges of the sample's lowest node are worth, and `gaps[i]` how far
    its own estimate of them is off, as a share. Gaps have mean 0, and the slope comes from earlier
    samples alone, so the mean stays as it is.
    """
    closed = products = gap_sum = 0.0
    squares = _DOUBT_OF_SLOPE
    for i in range(count):
        slope = (products - closed * gap_sum / (i + 1)) / squares
        share = values[i] / wedges[i]
        values[i] -= slope * gaps[i] * wedges[i]
        closed, gap_sum = closed + share, gap_sum + gaps[i]
        products, squares = products + share * gaps[i], squares + gaps[i] * gaps[i]


@kernel
def sample_oriented(
    plan: Ranks,
    groups: WeightedSampler,
    seed: int,
    first_batch: int,
    samples: int,
    swept: int,
    places: Longs,
    room: Floats,
    all_values: Floats,
    statistics: Floats,
    scratch: Scratch,
) -> None:
    """Like `sample_walks`. `places[3, BATCH]` and `room[3, BATCH]` are scratch space."""
    state, points, guesses = scratch.state, scratch.points, scratch.chances
    starts, ends, neighbors = plan.oriented.starts, plan.oriented.ends, plan.oriented.neighbors
    roots, laters, slots = places, skip(places, BATCH), skip(places, 2 * BATCH)
    wedges, gaps, tilts = room, skip(room, BATCH), skip(room, 2 * BATCH)
    is_steered = plan.steering.quota_count > 0
    while True:
        batch = claim(scratch.claims)
        if batch * BATCH >= samples:
            return
        state[RANDOM], state[WORK] = stream(seed, first_batch + batch), 0
        count, values = smaller(BATCH, samples - batch * BATCH), skip(all_values, batch * BATCH)
        floor, width = stretch_of(first_batch + batch, swept)
        for i in range(count):
            point, worth = allocated(plan.allocation, floor + width * (i + uniform(state)) / count)
            roots[i], factor, points[i] = draw_item(groups, point)
            values[i] = worth * factor
            prefetch(starts, roots[i] * GROUP)
            prefetch(starts, roots[i] * GROUP + GROUP // 2)
            prefetch(starts, roots[i] * GROUP + GROUP)
        first, live = -1, 0
        for i in range(count):
            if first != roots[i] * GROUP:
                first = roots[i] * GROUP
                for j in range(GROUP):
                    node = smaller(first + j, plan.node_count - 1)
                    guesses[j] = plan.ways[ends[node] - starts[node]] * (node == first + j)
            member, factor, points[i] = draw_member(guesses, points[i])
            roots[i] = first + member
            values[i] *= factor
            if is_steered:
                prefetch(plan.steering.edge_hits, starts[roots[i]])
                prefetch(plan.steering.edge_hits, ends[roots[i]])
        for i in range(count):
            root, tilts[i] = roots[i], 1.0
            degree = ends[root] - starts[root]
            if plan.size == 3:
                # Stratified ranks would tell of each other, and so bias the control variate.
                points[i] = uniform(state)
            if is_steered:
                laters[i], tilts[i] = _draw_first_edge(plan, root, points[i], scratch)
                factor = _factor_by_rank(plan, degree, plan.size - 1, laters[i])
            else:
                laters[i], factor = _draw_rank(plan, degree, plan.size - 1, points[i])
            wedges[i] = values[i] * plan.ways[degree]
            gaps[i] = tilts[i] * (factor * laters[i] / plan.ways[degree] - 1.0)
            values[i] *= factor * tilts[i]
            slots[i] = ends[root] - laters[i] - 1
            prefetch(neighbors, slots[i])
        for i in range(count):
            prefetch(starts, neighbors[slots[i]])
        for i in range(count):
            ahead = slots[smaller(i + 6, count - 1)]
            prefetch(neighbors, starts[neighbors[ahead]])
            prefetch(neighbors, starts[neighbors[ahead]] + 16)
            prefetch(neighbors, ahead + 16)
            if is_steered:
                prefetch(plan.steering.edge_hits, starts[neighbors[ahead]])
                values[i] *= _grow_steered(plan, roots[i], slots[i], tilts[i], scratch)
            else:
                values[i] *= _grow(
                    plan, skip(neighbors, slots[i]), laters[i], plan.size - 2, scratch
                )
            live += values[i] > 0.0
        if plan.size == 3:
            _control_by_wedges(values, wedges, gaps, count)
        row = skip(statistics, batch * STATISTICS)
        summarize(values, count, row)
        row[LIVE], row[COST] = live, state[WORK] + work.RANK_START * count
