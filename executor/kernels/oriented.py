"""Cliques by walks on an oriented view, with no table larger than a sixteenth of the nodes.

Every choice is weighted as if the candidates all knew each other. A batch goes through each
stage together, so that its cache misses overlap.
"""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import claim, present, skip
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.machine import larger, prefetch, smaller
from gql.executor.kernels.randomness import GROUP, draw_item, draw_member, stream, uniform
from gql.executor.kernels.sets import count_common, intersect, is_marked
from gql.executor.kernels.strata import allocated, stretch_of
from gql.executor.kernels.walk import COST, LIVE, STATISTICS, summarize
from gql.executor.plans import Ranks, StepQuota, WeightedSampler
from gql.executor.scratch import BATCH, RANDOM, WORK, Scratch
from gql.executor.structs import Floats, Ints, Longs

# Keeps the slope of the control variate near 0 until some tens of samples back it.
_DOUBT_OF_SLOPE = 1.5
# Testing another last node against the quotas costs far less than another walk.
_LAST_NODES = 6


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
def _draw_rank(plan: Ranks, count: int, wanted: int, point: float) -> tuple[int, float]:
    """How many of `count` sorted candidates follow the one drawn, and one over its probability."""
    ways = skip(plan.ways, wanted * plan.width)
    later, left, target = 0, count, point * ways[count]
    while left > 1:
        half = left >> 1
        later += half * (ways[later + half] <= target)
        left -= half
    return later, ways[count] / (ways[later + 1] - ways[later])


@helper
def _hits_gained(quota: StepQuota, node: int, others: Longs, count: int) -> int:
    hits = quota.mask[node] if present(quota.mask) else 0
    for i in range(count if len(quota.links) else 0):
        hits += is_marked(quota.links[0].graph, node, others[i])
    return hits


@helper
def _share_that_meets(plan: Ranks, lasts: Ints, count: int, scratch: Scratch) -> float:
    """Estimate the share of the last nodes that, with those in `scratch.bound`, meet the quotas."""
    nodes, lacking, bound, most = scratch.bound, scratch.hits, plan.size - 1, 0
    for number in range(len(plan.quotas)):
        lacking[number] = plan.quotas[number].minimum
        for i in range(bound):
            lacking[number] -= _hits_gained(plan.quotas[number], nodes[i], nodes, i)
        most = larger(most, lacking[number])
    scratch.state[WORK] += work.RANK_QUOTA_PAIR * bound * (bound - 1)
    if most == 0 or most > bound:
        return 0.0 if most else 1.0
    tries, offset, passed = smaller(count, _LAST_NODES), int(uniform(scratch.state) * count), 0
    for turn in range(tries):
        node, meets = lasts[(offset + turn * count // tries) % count], True
        for number in range(len(plan.quotas)):
            meets &= _hits_gained(plan.quotas[number], node, nodes, bound) >= lacking[number]
        passed += meets
    scratch.state[WORK] += work.RANK_QUOTA_TRY * bound * tries
    return passed / tries


@inlined
def _grow(plan: Ranks, slot: int, later: int, scratch: Scratch) -> float:
    """Estimate the cliques on the oriented edge in `slot`, which `later` slots follow at its node."""
    state, nodes, value = scratch.state, scratch.bound, 1.0
    items, node = skip(plan.oriented.neighbors, slot + 1), plan.oriented.neighbors[slot]
    out, spare, common = scratch.buffers, skip(scratch.buffers, scratch.stride), 0
    for wanted in range(plan.size - 2, 0, -1):
        nodes[wanted] = node
        if wanted == 1 and not len(plan.quotas):
            return value * count_common(items, later, plan.oriented, node, state)
        common = intersect(items, later, plan.oriented, node, out, state)
        if common < wanted:
            return 0.0
        if wanted > 1:
            later, factor = _draw_rank(plan, common, wanted, uniform(state))
            value *= factor
            items, node = skip(out, common - later), out[common - later - 1]
            out, spare = spare, out
            state[WORK] += work.RANK_DRAW
    if len(plan.quotas):
        value *= _share_that_meets(plan, out, common, scratch)
    return value * common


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
    """Like `sample_walks`. `places[3, BATCH]` and `room[2, BATCH]` are scratch space."""
    state, points, guesses = scratch.state, scratch.points, scratch.chances
    starts, ends, neighbors = plan.oriented.starts, plan.oriented.ends, plan.oriented.neighbors
    roots, laters, slots = places, skip(places, BATCH), skip(places, 2 * BATCH)
    wedges, gaps = room, skip(room, BATCH)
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
            member, factor, point = draw_member(guesses, points[i])
            root = roots[i] = first + member
            degree = ends[root] - starts[root]
            laters[i], more = _draw_rank(plan, degree, plan.size - 1, point)
            wedges[i] = values[i] * factor * plan.ways[degree]
            gaps[i] = more * laters[i] / plan.ways[degree] - 1.0
            values[i] *= factor * more
            slots[i] = ends[root] - laters[i] - 1
            prefetch(neighbors, slots[i])
        for i in range(count):
            prefetch(starts, neighbors[slots[i]])
        for i in range(count):
            ahead = slots[smaller(i + 6, count - 1)]
            prefetch(neighbors, starts[neighbors[ahead]])
            prefetch(neighbors, starts[neighbors[ahead]] + 16)
            prefetch(neighbors, ahead + 16)
            scratch.bound[0] = roots[i]
            values[i] *= _grow(plan, slots[i], laters[i], scratch)
            live += values[i] > 0.0
        if plan.size == 3:
            _control_by_wedges(values, wedges, gaps, count)
        row = skip(statistics, batch * STATISTICS)
        summarize(values, count, row)
        row[LIVE], row[COST] = live, state[WORK] + work.RANK_START * count
