"""One step of a sampled walk: a candidate, and one over its probability."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import ints_at, present, skip
from gql.executor.kernels.candidates import count_taken, find_candidates, is_taken
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import larger, lowest_bit, popcount, prefetch, smaller
from gql.executor.kernels.randomness import draw_item, draw_neighbor, uniform
from gql.executor.kernels.sets import (
    adjacent,
    common_hub_count,
    intersect_part,
    linked,
    neighbors_among,
    pair_slot,
    position,
    search_each,
)
from gql.executor.plans import FRESH, LONG_LIST, MAX_NODES, SCAN, TABLE, Step
from gql.executor.scratch import LANES, MAX_QUOTAS, WORK, Scratch
from gql.executor.structs import Floats, Ints, Longs
from gql.executor.views import View

ONLY_COUNTED = -1
_MANY = 8
_WINDOW, _STRATA, _WORTH_WINDOWS = 32, 3, 384
# Past this, two bit sets take longer to compare than windows do.
_MOST_HUB_WORDS = 1024


@helper
def _apply_to_neighbors(
    items: Ints, size: int, view: View, node: int, out: Floats, add: bool
) -> None:
    """For each neighbour of `node`, add 1 to its entry, or multiply it by its slot weight."""
    others, other_size = adjacent(view, node)
    swapped = size > other_size
    for i in range(smaller(size, other_size)):
        found = (
            position(items, size, others[i]) if swapped else position(others, other_size, items[i])
        )
        if found >= 0:
            index, slot = (found, i) if swapped else (i, found)
            if add:
                out[index] += 1.0
            else:
                out[index] *= view.weights[view.starts[node] + slot]


@helper
def _draw_scanned(step: Step, level: int, scratch: Scratch) -> tuple[int, float]:
    """Weigh every candidate, then draw one."""
    items, size = ints_at(scratch.lists[level]), scratch.sizes[level]
    chances, bound = scratch.chances, scratch.bound
    steered = present(step.steering)
    for i in range(size):
        chances[i] = 0.0 if steered else 1.0
    if steered:
        quota = step.quotas[0]
        for i in range(len(quota.links)):
            _apply_to_neighbors(
                items, size, quota.links[i].graph, bound[quota.links[i].node], chances, True
            )
        for i in range(size):
            gain = quota.mask[items[i]] if present(quota.mask) else int(chances[i])
            chances[i] = step.steering[scratch.hits[level * MAX_QUOTAS] + gain]
    for i in range(len(step.parallels)):
        link = step.parallels[i]
        _apply_to_neighbors(items, size, link.graph, bound[link.node], chances, False)
    for node in range(MAX_NODES if step.distinct else 0):
        if step.distinct >> node & 1:
            taken = position(items, size, bound[node])
            if taken >= 0:
                chances[taken] = 0.0
    total = 0.0
    for i in range(size):
        if present(step.weights):
            chances[i] *= step.weights[items[i]]
        total += chances[i]
    scratch.state[WORK] += work.SCAN + size * (
        work.SCANNED + work.STEERED * steered + work.PARALLEL * len(step.parallels)
    )
    target = uniform(scratch.state) * total
    for i in range(size - 1, -1, -1):
        target -= chances[i]
        if target < 0.0:
            return items[i], total / chances[i]
    return 0, 0.0


@helper
def _draw_from_windows(
    items: Ints, size: int, view: View, node: int, out: Ints, state: Longs
) -> tuple[int, float]:
    """One of the items that is a neighbour of `node`, and an unbiased estimate of their number.

    The last items have the highest degrees and are all tested. The others form equal strata, and
    of each one random window is tested. So the estimate never passes `size`.
    """
    windows, chosen, total = (size - _WINDOW) // (_STRATA * _WINDOW), 0, 0
    firsts, limits, spans, common = (
        out,
        skip(out, LANES),
        skip(out, 2 * LANES),
        skip(out, 3 * LANES),
    )
    for stratum in range(_STRATA + 1):
        window = int(uniform(state) * windows) if stratum < _STRATA else 0
        first = firsts[stratum] = (stratum * windows + window) * _WINDOW
        last = first + _WINDOW - 1 if stratum < _STRATA else size - 1
        limits[2 * stratum], limits[2 * stratum + 1] = items[first], items[last]
        prefetch(items, first + LANES)
    if node < view.first_hub:
        others, other_size = adjacent(view, node)
        search_each(limits, 2 * _STRATA + 2, others, other_size, spans)
        state[WORK] += work.GALLOPED * (2 * _STRATA + 2)
    for stratum in range(_STRATA + 1):
        first, span = firsts[stratum], skip(spans, 2 * stratum)
        length, worth = (_WINDOW, windows) if stratum < _STRATA else (size - first, 1)
        found = worth * intersect_part(skip(items, first), length, view, node, span, common, state)
        total += found
        place = int(uniform(state) * total)
        if place < found:
            chosen = common[place // worth]
    return chosen, float(total)


@inlined
def _taken_in_common(step: Step, bound: Longs) -> int:
    first, second, nodes, taken = step.sources[0], step.sources[1], step.distinct, 0
    while nodes:
        node = bound[lowest_bit(nodes)]
        if linked(first.graph, bound[first.node], node):
            taken += linked(second.graph, bound[second.node], node)
        nodes &= nodes - 1
    return taken


@helper
def _draw_unlisted(step: Step, level: int, counted: bool, scratch: Scratch) -> tuple[int, float]:
    """A common node of two neighbour lists, and their number. -1 for that if listing is cheaper."""
    short, long, state = step.sources[0], step.sources[1], scratch.state
    a, b = scratch.bound[short.node], scratch.bound[long.node]
    if adjacent(short.graph, a)[1] > adjacent(long.graph, b)[1]:
        short, long, a, b = long, short, b, a
    items, size = adjacent(short.graph, a)
    if size < LONG_LIST:
        return 0, -1.0
    out = skip(scratch.buffers, 2 * level * scratch.stride)
    are_hubs = a >= short.graph.first_hub and b >= long.graph.first_hub
    if present(step.support.weights) and larger(a, b) >= step.first_supported:
        count = step.support.weights[pair_slot(step.support, a, b)]
        state[WORK] += work.SUPPORT_LOOKUP
    elif are_hubs and long.graph.hub_words < smaller(2 * size, _MOST_HUB_WORDS):
        count = common_hub_count(short.graph, a, long.graph, b)
        state[WORK] += work.HUB_OVERLAP + long.graph.hub_words // work.HUB_WORDS_PER_UNIT
    elif step.estimated and size >= _WORTH_WINDOWS:
        return _draw_from_windows(items, size, long.graph, b, out, state)
    else:
        return 0, -1.0
    if count == 0:
        return 0, 0.0
    if counted:
        # Among many, the few that are taken hardly count, so only some samples look for them.
        rarity = larger(count // (_MANY * larger(popcount(step.distinct), 1)), 1)
        if uniform(state) * rarity < 1.0:
            state[WORK] += work.LINK_TEST * popcount(step.distinct)
            count -= rarity * _taken_in_common(step, scratch.bound)
        return ONLY_COUNTED, float(count)
    if count <= 8 * popcount(step.distinct) or 16 * size > count * (size + LONG_LIST):
        return 0, -1.0
    tries, found = smaller(size // count + 1, LANES), skip(out, scratch.stride)
    while True:
        for i in range(tries):
            out[i] = items[int(uniform(state) * size)]
        if neighbors_among(out, tries, long.graph, b, found, state):
            return found[0], float(count)


@inlined
def draw_step(step: Step, level: int, counted: bool, scratch: Scratch) -> tuple[int, float]:
    """One candidate, and one over its probability; 0 if there is none.

    If `counted`, nothing depends on which it is, so it may be `ONLY_COUNTED`.
    """
    if step.draw == TABLE:
        scratch.state[WORK] += work.TABLE_DRAW
        parent = scratch.bound[step.sources[0].node]
        return draw_neighbor(step.tables[0], parent, uniform(scratch.state))
    if step.draw == FRESH:
        scratch.state[WORK] += work.FRESH_DRAW
        return draw_item(step.weighted_samplers[0], uniform(scratch.state))[:2]
    if step.unlisted:
        node, count = _draw_unlisted(step, level, counted, scratch)
        if count >= 0.0:
            return node, count
    size = find_candidates(step, level, scratch)
    if size == 0:
        return 0, 0.0
    if step.draw == SCAN:
        return _draw_scanned(step, level, scratch)
    items = ints_at(scratch.lists[level])
    node = items[int(uniform(scratch.state) * size)]
    if size > 8 * popcount(step.distinct):
        return node, float(size)
    # In a short list, taken nodes would end too many walks: leave them out.
    free = size - count_taken(items, size, step.distinct, scratch.bound)
    while free and is_taken(node, step.distinct, scratch.bound):
        node = items[int(uniform(scratch.state) * size)]
    return node, float(free)
