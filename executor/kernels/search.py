"""Exact counting by an ordered, symmetry-broken search that can pause and resume."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import ints_at, is_set, present
from gql.executor.kernels.bindings import (
    COUNT_ALL,
    FIND_ONE,
    GLANCE,
    accepted_ways,
    bind_edges,
    write_row,
)
from gql.executor.kernels.candidates import admit, count_taken, find_candidates
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.plans import Step, Walk
from gql.executor.scratch import BUDGET, DEPTH, FILLED, MAX_QUOTAS, NEXT_ROOT, WORK, Scratch
from gql.executor.structs import Longs

FINISHED, PAUSED, FULL = range(3)


@inlined
def _quotas_met(step: Step, level: int, scratch: Scratch) -> bool:
    met = True
    for i in range(len(step.quotas)):
        met &= scratch.hits[level * MAX_QUOTAS + i] >= step.quotas[i].minimum
    return met


@inlined
def _record(walk: Walk, tally: Longs, scratch: Scratch) -> int:
    """Count the bound match. Returns 1 if it is accepted, 0 if not, and -1 if the rows are full."""
    check, state = walk.check, scratch.state
    filled, meetings, ways = state[FILLED], 1, 1
    if check.counts_rows:
        ways = int(bind_edges(check, scratch.bound, COUNT_ALL, scratch))
    else:
        meetings = accepted_ways(walk, scratch) if check.active else 1
        if present(walk.meetings):
            meetings *= walk.meetings[scratch.hits[len(walk.steps) * MAX_QUOTAS]]
        if meetings and scratch.capacity:
            write_row(check, scratch.bound, filled, meetings, scratch)
            state[FILLED] += 1
    if state[FILLED] > scratch.capacity:
        state[FILLED] = filled
        return -1
    tally[meetings] += ways
    return int(meetings > 0 and ways > 0)


@kernel
def search(
    walk: Walk, stride: int, first_only: bool, budget: int, tally: Longs, scratch: Scratch
) -> int:
    """Search from every `stride`-th root, until `budget` is spent or the scratch rows are full.

    `tally[j]` gains the bindings whose match is met j times. With `first_only`, a root is left
    at its first match. The position is kept in `scratch`, so the next call goes on from there.
    """
    steps, state, cursors, check = walk.steps, scratch.state, scratch.cursors, walk.check
    last, level = len(steps) - 1, state[DEPTH]
    in_bulk = not (check.active or present(walk.meetings) or scratch.capacity)
    pruning = GLANCE if len(walk.witness.hops) else FIND_ONE
    status, state[BUDGET] = PAUSED, budget
    while state[WORK] < budget and tally[1] < 1 << 61 and not is_set(scratch.halt):
        step = steps[level]
        if level == 0:
            if state[NEXT_ROOT] >= walk.roots.size:
                return FINISHED
            node = walk.roots.items[state[NEXT_ROOT]]
            state[NEXT_ROOT] += stride
        elif cursors[level] == scratch.sizes[level]:
            scratch.bound[step.node] = -1
            level -= 1
            continue
        else:
            node = ints_at(scratch.lists[level])[cursors[level]]
            cursors[level] += 1
        state[WORK] += work.VISIT
        if not admit(step, level, node, scratch):
            continue
        if level == last:
            outcome = _record(walk, tally, scratch)
            if outcome < 0:
                cursors[level] -= 1
                state[NEXT_ROOT] -= stride if level == 0 else 0
                status = FULL
                break
            while outcome and first_only and level > 0:
                scratch.bound[steps[level].node] = -1
                level -= 1
        elif not step.checked or bind_edges(check, scratch.bound, pruning, scratch) > 0.0:
            following = steps[level + 1]
            size = find_candidates(following, level + 1, scratch)
            if in_bulk and level + 1 == last and _quotas_met(following, last, scratch):
                items = ints_at(scratch.lists[last])
                tally[1] += size - count_taken(items, size, following.distinct, scratch.bound)
                state[WORK] += work.BULK_COUNT
            else:
                level += 1
                cursors[level] = 0
    state[DEPTH] = level
    return status
