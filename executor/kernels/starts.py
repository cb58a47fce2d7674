"""The steps that a batch of walks takes together, so that their cache misses overlap.

Each pass over the batch asks for the memory that the next pass will read.
"""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import present, skip
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import larger, prefetch, smaller
from gql.executor.kernels.randomness import (
    LONGEST_UNMARKED,
    draw_item,
    neighbor_from,
    slot_before,
    uniform,
)
from gql.executor.kernels.sets import adjacent, lower_bound
from gql.executor.kernels.strata import allocated, stretch_of
from gql.executor.plans import CACHED_SLOTS, MAX_NODES, SCAN, TABLE, Walks
from gql.executor.scratch import BATCH, LANES, WORK, Scratch
from gql.executor.structs import Floats, Ints

# A row of `starts` holds the walk's number, how many steps are drawn, and their nodes.
START_WIDTH = MAX_NODES + 2


@inlined
def _draw_roots(
    plan: Walks, size: int, batch: int, swept: int, starts: Ints, values: Floats, scratch: Scratch
) -> None:
    number, state, points = 0, scratch.state, scratch.points
    lowest, width = stretch_of(batch, swept)
    for i in range(size):
        point, worth = allocated(plan.allocation, lowest + width * (i + uniform(state)) / size)
        while number < len(plan.walks) - 1 and plan.cumulative[number] <= point:
            number += 1
        floor = plan.cumulative[number - 1] if number else 0.0
        part, start = plan.cumulative[number] - floor, skip(starts, i * START_WIDTH)
        start[2], factor, points[i] = draw_item(plan.walks[number].roots, (point - floor) / part)
        start[0], start[1], values[i] = number, 1, worth * factor / part
    state[WORK] += work.START * size


@inlined
def _draw_first_edges(plan: Walks, size: int, starts: Ints, values: Floats, points: Floats) -> None:
    """Those that need no table. A search among the first two nodes is left to the walk."""
    for i in range(size):
        start = skip(starts, i * START_WIDTH)
        steps = plan.walks[start[0]].steps
        if len(steps) < 3 or steps[1].draw == SCAN or steps[1].draw == TABLE:
            continue
        items, count = adjacent(steps[1].sources[0].graph, start[2])
        first = lower_bound(items, count, start[2]) if steps[1].above else 0
        count -= first
        start[1], start[3] = 2, items[first + int(points[i] * count)] if count else 0
        values[i] *= count


@helper
def _draw_from_tables(
    plan: Walks, level: int, size: int, starts: Ints, values: Floats, scratch: Scratch
) -> None:
    """Take step `level` in the walks that draw it early. Leaves its factor in `scratch.factors`."""
    points, slots, waiting, count = scratch.points, scratch.slots, skip(scratch.slots, BATCH), 0
    for i in range(size):
        start = skip(starts, i * START_WIDTH)
        steps = plan.walks[start[0]].steps
        if values[i] > 0.0 and level < len(steps) and steps[level].early_parent >= 0:
            table, parent = steps[level].tables[0], start[2 + steps[level].early_parent]
            prefetch(table.totals, parent)
            prefetch(table.graph.starts, parent)
            waiting[count] = i
            count += 1
    scattered = False
    for turn in range(count):
        i = waiting[turn]
        start = skip(starts, i * START_WIDTH)
        step = plan.walks[start[0]].steps[level]
        table = step.tables[0]
        if level > 1:  # The first edge takes what is left of its root's stratified point.
            points[i] = uniform(scratch.state)
        slots[i] = slot_before(table, start[2 + step.early_parent], points[i])
        prefetch(table.graph.neighbors, slots[i])
        prefetch(table.graph.neighbors, slots[i] + LANES - 1)
        prefetch(table.graph.codes, slots[i])
        is_large = table.graph.slot_count > CACHED_SLOTS
        scattered |= is_large and present(table.weights) and not table.bands.shift
    for turn in range(count):
        if scattered:
            ahead = waiting[smaller(turn + 2, count - 1)]
            _prefetch_weights(plan, level, skip(starts, ahead * START_WIDTH), slots[ahead])
        i = waiting[turn]
        start = skip(starts, i * START_WIDTH)
        step = plan.walks[start[0]].steps[level]
        parent = start[2 + step.early_parent]
        start[2 + level], factor = neighbor_from(step.tables[0], parent, points[i], slots[i])
        scratch.factors[level * BATCH + i] = factor
        values[i] *= factor > 0.0
    scratch.state[WORK] += work.TABLE_START * count


@inlined
def _prefetch_weights(plan: Walks, level: int, start: Ints, first: int) -> None:
    step = plan.walks[start[0]].steps[level]
    table, parent = step.tables[0], start[2 + step.early_parent]
    for slot in range(first, smaller(first + LONGEST_UNMARKED, table.graph.ends[parent])):
        prefetch(table.weights, table.graph.neighbors[slot])


@inlined
def draw_starts(
    plan: Walks, size: int, batch: int, swept: int, starts: Ints, values: Floats, scratch: Scratch
) -> None:
    """Draw a batch's roots from its strata, its first edges, and all its early steps."""
    _draw_roots(plan, size, batch, swept, starts, values, scratch)
    _draw_first_edges(plan, size, starts, values, scratch.points)
    levels = 0
    for number in range(len(plan.walks)):
        steps = plan.walks[number].steps
        for level in range(len(steps)):
            levels = larger(levels, (level + 1) * (steps[level].early_parent >= 0))
    for level in range(1, levels):
        _draw_from_tables(plan, level, size, starts, values, scratch)


@inlined
def prefetch_lists(plan: Walks, starts: Ints, values: Floats, i: int, far: bool) -> None:
    """Ask for the neighbour lists that walk i will read, or if it is `far` off, for where they are."""
    start = skip(starts, i * START_WIDTH)
    links = plan.walks[start[0]].prefetched
    for number in range(len(links) if values[i] > 0.0 else 0):
        view, node = links[number].graph, start[2 + links[number].node]
        if far:
            prefetch(view.starts, node)
        else:
            prefetch(view.neighbors, view.starts[node])
            prefetch(view.neighbors, view.starts[node] + LANES)
