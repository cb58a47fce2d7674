"""Sampling: each sample is one walk down the search tree, worth one over its probability."""

from executor.kernels.addresses import ints_at, is_set, present, skip
from executor.kernels.bindings import DRAW_ONE, FIND_ONE, accepted_ways, bind_edges, write_row
from executor.kernels.candidates import admit, count_taken, find_candidates, is_taken
from executor.kernels.compiler import helper, inlined, kernel
from executor.kernels.machine import popcount, prefetch, smaller
from executor.kernels.randomness import draw_item, draw_neighbor, stream, uniform
from executor.kernels.sets import lower_bound, position, row
from executor.plans import FRESH, MAX_NODES, SCAN, TABLE, Step, Walk, Walks
from executor.scratch import BATCH, MAX_QUOTAS, RANDOM, WORK, Scratch
from executor.structs import Floats, Ints, Longs
from executor.views import View

# Columns of a batch's row of statistics.
SIZE, TOTAL, SQUARES, FOURTH_ROOT, LARGEST, HITS, COST, SEARCH_COST = range(8)
STATISTICS = 8
# A row of `starts` holds the walk's number, how many steps are drawn, and their nodes.
START_WIDTH = MAX_NODES + 2


@helper
def _apply_row(items: Ints, size: int, view: View, node: int, out: Floats, add: bool) -> None:
    """For each item in the row of `node`, add 1 to its entry, or multiply it by its slot weight."""
    others, other_size = row(view, node)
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
            _apply_row(items, size, quota.links[i].graph, bound[quota.links[i].node], chances, True)
        for i in range(size):
            gain = quota.mask[items[i]] if present(quota.mask) else int(chances[i])
            chances[i] = step.steering[scratch.hits[level * MAX_QUOTAS] + gain]
    for i in range(len(step.parallels)):
        link = step.parallels[i]
        _apply_row(items, size, link.graph, bound[link.node], chances, False)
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
    scratch.state[WORK] += 20 + size * (2 + 4 * steered + 10 * len(step.parallels))
    target = uniform(scratch.state) * total
    for i in range(size - 1, -1, -1):
        target -= chances[i]
        if target < 0.0:
            return items[i], total / chances[i]
    return 0, 0.0


@inlined
def _draw(step: Step, level: int, scratch: Scratch) -> tuple[int, float]:
    """One candidate, and one over its probability; 0 if there is none."""
    if step.draw == TABLE:
        scratch.state[WORK] += 60
        parent = scratch.bound[step.sources[0].node]
        return draw_neighbor(step.tables[0], parent, uniform(scratch.state))
    if step.draw == FRESH:
        scratch.state[WORK] += 20
        return draw_item(step.lotteries[0], uniform(scratch.state))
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


@helper
def _finish(walk: Walk, start: Ints, value: float, scratch: Scratch) -> tuple[float, float]:
    """Complete one walk. Also returns Knuth's estimate of the cost of searching its whole tree."""
    steps, check, state = walk.steps, walk.check, scratch.state
    search_cost = 0.0
    for node in range(check.node_count if check.active else 0):
        scratch.bound[node] = -1
    for level in range(len(steps)):
        step, before = steps[level], state[WORK]
        if level < start[1]:
            node = start[2 + level]
        else:
            node, factor = _draw(step, level, scratch)
            state[WORK] += 18
            search_cost += value * (state[WORK] - before)
            value *= factor
            if value == 0.0:
                return 0.0, search_cost
        before = state[WORK]
        alive = admit(step, level, node, scratch)
        if alive and step.checked:
            alive = bind_edges(check, scratch.bound, FIND_ONE, scratch) > 0.0
        search_cost += value * (state[WORK] - before)
        if not alive:
            return 0.0, search_cost
    before, reached = state[WORK], value
    if check.counts_rows:
        ways = bind_edges(check, scratch.bound, DRAW_ONE, scratch)
        value *= ways
        search_cost += 30.0 * value * check.reads_edges
    elif check.active:
        accepted = accepted_ways(check, scratch)
        value = value / accepted if accepted else 0.0
    search_cost += reached * (state[WORK] - before)
    if walk.anchored:
        value /= scratch.hits[len(steps) * MAX_QUOTAS]
    return value / walk.symmetry, search_cost


@inlined
def _draw_starts(plan: Walks, size: int, starts: Ints, values: Floats, state: Longs) -> None:
    """Draw the first two nodes of a whole batch, so that their cache misses overlap.

    Sample i starts in the i-th of `size` equal strata of the weights.
    """
    number = 0
    for i in range(size):
        point, start = (i + uniform(state)) / size, skip(starts, i * START_WIDTH)
        while number < len(plan.walks) - 1 and plan.cumulative[number] <= point:
            number += 1
        floor = plan.cumulative[number - 1] if number else 0.0
        part = plan.cumulative[number] - floor
        start[2], factor = draw_item(plan.walks[number].roots, (point - floor) / part)
        start[0], start[1], values[i] = number, 1, factor / part
    for i in range(size):
        start = skip(starts, i * START_WIDTH)
        steps = plan.walks[start[0]].steps
        if len(steps) < 3 or steps[1].draw == SCAN or steps[2].base == 1:
            continue
        step = steps[1]
        if step.draw == TABLE:
            start[3], factor = draw_neighbor(step.tables[0], start[2], uniform(state))
            state[WORK] += 40
        else:
            items, count = row(step.sources[0].graph, start[2])
            first = lower_bound(items, count, start[2]) if step.above else 0
            count = (lower_bound(items, count, start[2]) if step.below else count) - first
            start[3] = items[first + int(uniform(state) * count)] if count else 0
            factor = float(count)
        start[1] = 2
        values[i] *= factor
    state[WORK] += 30 * size


@inlined
def _prefetch_row(plan: Walks, start: Ints, far: bool) -> None:
    steps = plan.walks[start[0]].steps
    if start[1] == 2 and len(steps[2].sources):
        view = steps[2].sources[len(steps[2].sources) - 1].graph
        if far:
            prefetch(view.starts, start[3])
        else:
            prefetch(view.neighbors, view.starts[start[3]])
            prefetch(view.neighbors, view.starts[start[3]] + 16)
            prefetch(view.neighbors, view.starts[start[2]])


@helper
def summarize(values: Floats, size: int, out: Floats) -> None:
    """Fill a row of statistics. Spread is measured within pairs, since neighbours share strata."""
    total = largest = hits = squares = fourths = 0.0
    for i in range(size):
        total += values[i]
        hits += values[i] > 0.0
        largest = values[i] if values[i] > largest else largest
    scale = 1.0 / largest if largest > 0.0 else 0.0
    for i in range(0, size, 2):
        gap = (values[i] - (values[i + 1] if i + 1 < size else 0.0)) * scale
        squares += gap * gap
        fourths += gap * gap * gap * gap
    out[SIZE], out[TOTAL], out[LARGEST], out[HITS] = size, total, largest, hits
    out[SQUARES], out[FOURTH_ROOT] = squares * largest * largest, fourths**0.25 * largest


@kernel
def sample_walks(
    plan: Walks,
    seed: int,
    first_batch: int,
    samples: int,
    starts: Ints,
    given: bool,
    values: Floats,
    statistics: Floats,
    scratch: Scratch,
) -> None:
    """Fill `values[samples]` and `statistics[batches, STATISTICS]`, from `first_batch` on.

    `starts[BATCH, START_WIDTH]` is scratch space. If `given`, it has a row for every sample
    instead, and `values` holds what those starts are worth.
    """
    state = scratch.state
    for batch in range((samples + BATCH - 1) // BATCH):
        if is_set(scratch.halt):
            return
        state[RANDOM], state[WORK] = stream(seed, first_batch + batch), 0
        size, search_cost = smaller(BATCH, samples - batch * BATCH), 0.0
        drawn = skip(values, batch * BATCH)
        rows = skip(starts, batch * BATCH * START_WIDTH if given else 0)
        if not given:
            _draw_starts(plan, size, rows, drawn, state)
        for i in range(size):
            if i + 8 < size and not given:
                _prefetch_row(plan, skip(rows, (i + 8) * START_WIDTH), True)
                _prefetch_row(plan, skip(rows, (i + 4) * START_WIDTH), False)
            if drawn[i] > 0.0:
                start = skip(rows, i * START_WIDTH)
                walk = plan.walks[start[0]]
                drawn[i], cost = _finish(walk, start, drawn[i], scratch)
                search_cost += cost / walk.symmetry
                if drawn[i] > 0.0 and scratch.capacity:
                    write_row(walk.check, scratch.bound, batch * BATCH + i, start[0], scratch)
        out = skip(statistics, batch * STATISTICS)
        summarize(drawn, size, out)
        out[COST], out[SEARCH_COST] = state[WORK], search_cost
