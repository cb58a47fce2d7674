"""Searches a candidate space: to the end, or until a branch is light enough to be sampled.

The walks that would share a heavy branch prune it once between them. So a batch of a billion
samples costs only those that reach a branch which may hold a match.
"""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import is_set, skip
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.forest import times
from gql.executor.kernels.machine import keep_apart, lowest_bit, popcount, wrapping_add
from gql.executor.kernels.randomness import stream, uniform
from gql.executor.kernels.spaces.pruning import (
    DEAD,
    choose,
    copy_sets,
    free_choices,
    next_member,
    propagate,
    size_of,
)
from gql.executor.kernels.spaces.trees import next_to_branch, plant_forest, walk_forest
from gql.executor.scratch import FILLED, RANDOM, WORK
from gql.executor.spaces import Descent, Space

# Cells of `Descent.sums`. COUNTED are bindings, TREES those at the top, and FORECAST is work.
# The rest are in walks: where the next one starts, how far the light branches reach, and so on.
COUNTED, TREES, FORECAST, NEXT, COVERED, WALKS, WAITING = range(7)
WORTH, SQUARES, FOURTHS, LARGEST, LIVE = range(7, 12)
CELLS = 12
# A branch gets a tree of its own if its walks would cost this many times as much as planting one.
_PLANTINGS_TO_BRANCH = 8.0
# Slices of an exact search share the branches above this depth.
_SLICED_DEPTH = 3


@helper
def _enter(space: Space, depth: int, changed: int, prime: int, descent: Descent) -> int:
    """Prune, and multiply out the nodes that depend on no other. Returns those left, or DEAD."""
    keep_apart()
    sets = skip(descent.sets, depth * space.size * space.width)
    undecided = propagate(space, sets, descent.undecided[depth], changed, descent.state)
    descent.state[WORK] += work.SPACE_BRANCH
    waiting = 0 if undecided == DEAD else undecided
    while waiting:
        u = lowest_bit(waiting)
        waiting &= waiting - 1
        choices = -1 if space.neighbors[u] & undecided else free_choices(space, sets, u, undecided)
        if choices == 0:
            return DEAD
        if choices > 0:
            undecided ^= 1 << u
            waiting |= space.kin[u] & undecided
            descent.factors[depth] *= choices
            descent.remainders[depth] = times(descent.remainders[depth], choices, prime)
        descent.state[WORK] += work.SPACE_RIVAL
    descent.undecided[depth] = undecided
    return undecided


@helper
def record_walk(worth: float, descent: Descent) -> None:
    """Spread is measured within pairs, since neighbouring walks come from neighbouring strata."""
    keep_apart()
    sums = descent.sums
    sums[WORTH] += worth
    sums[LIVE] += worth > 0.0
    sums[LARGEST] = worth if worth > sums[LARGEST] else sums[LARGEST]
    if int(sums[WALKS]) & 1:
        square = (worth - sums[WAITING]) * (worth - sums[WAITING])
        sums[SQUARES] += square
        sums[FOURTHS] += square * square
    sums[WAITING] = 0.0 if int(sums[WALKS]) & 1 else worth
    sums[WALKS] += 1.0


@helper
def _sample_light(space: Space, depth: int, rate: float, descent: Descent) -> None:
    """Walk from the first node's light candidates, `rate` times for each tree, and drop them."""
    keep_apart()
    sets, undecided = skip(descent.sets, depth * space.size * space.width), descent.undecided[depth]
    forest, sums, state = descent.forest, descent.sums, descent.state
    before = state[WORK]
    trees = descent.factors[depth] * plant_forest(space, sets, undecided, forest, state)
    sums[TREES] = sums[TREES] if depth else trees
    heavy = (state[WORK] - before) * _PLANTINGS_TO_BRANCH / (work.SPACE_STEP * popcount(undecided))
    u, row = forest.order[0], 64 * space.width
    own = skip(sets, u * space.width)
    x = next_member(own, space.words[u], 0)
    while x >= 0:
        walks = rate * trees * forest.weights[u * row + x] / forest.sums[u * row] if trees else 0.0
        if walks < heavy:
            own[x >> 6] ^= 1 << (x & 63)
            sums[COVERED] += walks
            while sums[NEXT] < sums[COVERED]:
                record_walk(walk_forest(space, sets, undecided, x, descent), descent)
                sums[NEXT] = sums[WALKS] + uniform(state)
        x = next_member(own, space.words[u], x + 1)
    descent.branching[depth] = u


@inlined
def _keep_one(space: Space, depth: int, descent: Descent) -> float:
    """Leave the branching node one candidate at random, and return how many it had."""
    sets, u = skip(descent.sets, depth * space.size * space.width), descent.branching[depth]
    own = skip(sets, u * space.width)
    size, x = size_of(own, space.words[u]), -1
    for _ in range(1 + int(uniform(descent.state) * size)):
        x = next_member(own, space.words[u], x + 1)
    choose(space, sets, u, x)
    return float(size)


@kernel
def descend(
    space: Space,
    seed: int,
    batch: int,
    rate: float,
    forecasting: bool,
    first: int,
    stride: int,
    prime: int,
    budget: int,
    descent: Descent,
) -> bool:
    """Add to `descent.sums`, and say whether that was done within the budget.

    With a `rate`, light branches are sampled. If `forecasting`, one random path estimates the work
    of an exact search (Knuth). Otherwise slice `first` of `stride` is counted, and `state[FILLED]`
    gets its bindings modulo `prime`, or 2^64.
    """
    state, sums, frame = descent.state, descent.sums, space.size * space.width
    state[RANDOM] = stream(seed, batch)
    sums[NEXT] = uniform(state)
    copy_sets(space.candidates, descent.sets, frame)
    changed = descent.undecided[0] = (1 << space.size) - 1
    descent.factors[0], descent.remainders[0] = 1.0, 1
    depth, turn, paths = 0, 0, 1.0
    while state[WORK] <= budget and not is_set(descent.halt):
        before = state[WORK]
        turn += depth == _SLICED_DEPTH
        foreign = depth == _SLICED_DEPTH and turn % stride != first
        undecided = DEAD if foreign else _enter(space, depth, changed, prime, descent)
        sums[FORECAST] += paths * (state[WORK] - before)
        if undecided == 0 and (depth >= _SLICED_DEPTH or first == 0):
            sums[COUNTED] += descent.factors[depth]
            state[FILLED] = times(wrapping_add(state[FILLED], descent.remainders[depth]), 1, prime)
        if undecided <= 0:
            depth -= 1
        elif rate > 0.0:
            _sample_light(space, depth, rate, descent)
        else:
            sets = skip(descent.sets, depth * frame)
            descent.branching[depth] = next_to_branch(space, sets, undecided, undecided)
            paths *= _keep_one(space, depth, descent) if forecasting else 1.0
        u = x = -1
        while depth >= 0 and x < 0:
            u = descent.branching[depth]
            x = next_member(skip(descent.sets, depth * frame + u * space.width), space.words[u], 0)
            depth -= x < 0
        if depth < 0:
            record_walk(0.0, descent)
            return True
        sets = skip(descent.sets, depth * frame)
        sets[u * space.width + (x >> 6)] ^= 1 << (x & 63)
        copy_sets(sets, skip(sets, frame), frame)
        choose(space, skip(sets, frame), u, x)
        depth, changed = depth + 1, 1 << u
        descent.undecided[depth] = descent.undecided[depth - 1]
        descent.factors[depth] = descent.factors[depth - 1]
        descent.remainders[depth] = descent.remainders[depth - 1]
    return False
