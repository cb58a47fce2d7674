"""Sampling: each sample is one walk down the search tree, worth one over its probability."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import claim, is_set, present, skip
from gql.executor.kernels.bindings import DRAW_ONE, GLANCE, accepted_ways, bind_edges, write_row
from gql.executor.kernels.candidates import admit
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.draws import ONLY_COUNTED, draw_step
from gql.executor.kernels.machine import smaller
from gql.executor.kernels.randomness import stream
from gql.executor.kernels.starts import START_WIDTH, draw_starts, prefetch_lists
from gql.executor.plans import Walk, Walks
from gql.executor.scratch import BATCH, MAX_QUOTAS, RANDOM, WORK, Scratch
from gql.executor.structs import Floats, Ints

# Columns of a batch's row of statistics.
SIZE, TOTAL, SQUARES, FOURTH_ROOT, LARGEST, LIVE, COST, SEARCH_COST = range(8)
STATISTICS = 8


@inlined
def _only_counts(walk: Walk, level: int, scratch: Scratch) -> bool:
    """Whether this is the last step, and nothing tests or reports its node."""
    step = walk.steps[level]
    tests = len(step.quotas) + len(step.required) + len(step.forbidden)
    return level == len(walk.steps) - 1 and not (tests or walk.check.active or scratch.capacity)


@helper
def _finish(
    walk: Walk, start: Ints, early: int, value: float, scratch: Scratch
) -> tuple[float, float]:
    """Complete one walk. Also returns Knuth's estimate of the cost of searching its whole tree.

    `early` is its place in the batch if its early steps are drawn, or else -1.
    """
    steps, check, state = walk.steps, walk.check, scratch.state
    search_cost = 0.0
    for node in range(check.node_count if check.active else 0):
        scratch.bound[node] = -1
    for level in range(len(steps)):
        step, before = steps[level], state[WORK]
        if level < start[1]:
            node = start[2 + level]
        elif early >= 0 and step.early_parent >= 0:
            search_cost += value * work.TABLE_DRAW * (level > 1)
            node, value = start[2 + level], value * scratch.factors[level * BATCH + early]
        else:
            node, factor = draw_step(step, level, _only_counts(walk, level, scratch), scratch)
            state[WORK] += work.DRAW
            search_cost += value * (state[WORK] - before)
            value *= factor
            if value == 0.0:
                return 0.0, search_cost
            if node == ONLY_COUNTED:
                break
        before = state[WORK]
        alive = admit(step, level, node, scratch)
        if alive and step.checked:
            alive = bind_edges(check, scratch.bound, GLANCE, scratch) > 0.0
        search_cost += value * (state[WORK] - before)
        if not alive:
            return 0.0, search_cost
    before, reached = state[WORK], value
    if check.counts_rows:
        ways = bind_edges(check, scratch.bound, DRAW_ONE, scratch)
        value *= ways
        search_cost += work.ROW_OF_A_SEARCH * value * check.reads_edges
    elif check.active:
        accepted = accepted_ways(walk, scratch)
        value = value / accepted if accepted else 0.0
    search_cost += reached * (state[WORK] - before)
    if present(walk.meetings):
        value /= walk.meetings[scratch.hits[len(steps) * MAX_QUOTAS]]
    return value / walk.symmetry, search_cost


@helper
def summarize(values: Floats, size: int, out: Floats) -> None:
    """Fill a row of statistics. Spread is measured within pairs, since neighbours share strata."""
    total = largest = live = squares = fourths = 0.0
    for i in range(size):
        total += values[i]
        live += values[i] > 0.0
        largest = values[i] if values[i] > largest else largest
    scale = 1.0 / largest if largest > 0.0 else 0.0
    for i in range(0, size, 2):
        gap = (values[i] - (values[i + 1] if i + 1 < size else 0.0)) * scale
        squares += gap * gap
        fourths += gap * gap * gap * gap
    out[SIZE], out[TOTAL], out[LARGEST], out[LIVE] = size, total, largest, live
    out[SQUARES], out[FOURTH_ROOT] = squares * largest * largest, fourths**0.25 * largest


@kernel
def sample_walks(
    plan: Walks,
    seed: int,
    first_batch: int,
    samples: int,
    swept: int,
    starts: Ints,
    given: bool,
    values: Floats,
    statistics: Floats,
    scratch: Scratch,
) -> None:
    """Fill `values[samples]` and `statistics[batches, STATISTICS]`, from `first_batch` on.

    Batches before `swept` belong to sweeps. `starts[BATCH, START_WIDTH]` is scratch space. If
    `given`, it has a row for every sample instead, and `values` holds what those starts are worth.
    """
    state = scratch.state
    while True:
        batch = claim(scratch.claims)
        if batch * BATCH >= samples or is_set(scratch.halt):
            return
        state[RANDOM], state[WORK] = stream(seed, first_batch + batch), 0
        size, search_cost = smaller(BATCH, samples - batch * BATCH), 0.0
        drawn = skip(values, batch * BATCH)
        rows = skip(starts, batch * BATCH * START_WIDTH if given else 0)
        if not given:
            draw_starts(plan, size, first_batch + batch, swept, rows, drawn, scratch)
        for i in range(size):
            if is_set(scratch.halt):
                return
            if i + 8 < size and not given:
                prefetch_lists(plan, rows, drawn, i + 8, True)
                prefetch_lists(plan, rows, drawn, i + 4, False)
            if drawn[i] > 0.0:
                start = skip(rows, i * START_WIDTH)
                walk = plan.walks[start[0]]
                drawn[i], cost = _finish(walk, start, -1 if given else i, drawn[i], scratch)
                search_cost += cost / walk.symmetry
                if drawn[i] > 0.0 and scratch.capacity:
                    write_row(walk.check, scratch.bound, batch * BATCH + i, start[0], scratch)
        out = skip(statistics, batch * STATISTICS)
        summarize(drawn, size, out)
        out[COST], out[SEARCH_COST] = state[WORK], search_cost
