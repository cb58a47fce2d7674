"""Clique walks under quantifiers: each draw favours the candidates that bring the hits still lacking.

A candidate's gains are the hits that it would add, in one byte for each quota. They travel with it
through the intersections, so the last level is counted exactly.
"""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import present, skip
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.machine import (
    common_lanes,
    copy_lanes,
    larger,
    popcount,
    smaller,
)
from gql.executor.kernels.sets import adjacent, next_blocks, pair_slot
from gql.executor.plans import Ranks, Steering
from gql.executor.scratch import WORK, Scratch
from gql.executor.structs import Bytes, Ints
from gql.executor.views import View

_LOW_BITS, _HIGH_BITS = 0x01010101, 0x80808080
_BITS_TO_BYTES = 0x00204081
# The walk has the rows of `scratch.buffers` before this one.
_SPARE_ROW = 6


@kernel
def copy_marks(marked: View, part: View, marks: Bytes, first: int, end: int) -> None:
    """Copy the codes of an oriented view to the slots of a part of it, for some nodes."""
    for node in range(first, end):
        for slot in range(part.starts[node], part.ends[node]):
            marks[slot] = marked.codes[pair_slot(marked, node, part.neighbors[slot])]


@inlined
def _as_gains(bits: int) -> int:
    return bits * _BITS_TO_BYTES & _LOW_BITS


@inlined
def take_gains(steering: Steering, gains: int, scratch: Scratch) -> bool:
    """Lower what the quotas lack, which is in `scratch.hits`. Returns whether all are met."""
    met = True
    for quota in range(steering.quota_count):
        scratch.hits[quota] = larger(scratch.hits[quota] - (gains >> 8 * quota & 255), 0)
        met &= scratch.hits[quota] == 0
    return met


@helper
def begin_at(plan: Ranks, root: int, first: int, gains: Ints, scratch: Scratch) -> None:
    """Set what the quotas lack at a lowest node, and the gains of its neighbours from slot `first`."""
    steering, count = plan.steering, plan.oriented.ends[root] - first
    for quota in range(steering.quota_count):
        scratch.hits[quota] = steering.minimums[quota]
    if present(steering.edge_hits):
        hits = skip(steering.edge_hits, first)
        for i in range(count):
            gains[i] = _as_gains(hits[i])
    else:
        for i in range(count):
            gains[i] = 0
    if present(steering.node_hits):
        take_gains(steering, _as_gains(steering.node_hits[root]), scratch)
        for i in range(count):
            gains[i] += _as_gains(steering.node_hits[plan.oriented.neighbors[first + i]])


@helper
def draw_steered(
    plan: Ranks, gains: Ints, count: int, wanted: int, point: float, tilt: float, scratch: Scratch
) -> tuple[int, float]:
    """How many candidates follow the one drawn, and how many times less likely than by rank it was.

    Some of the chance stays with the ranks alone, so that `tilt` times that is within its limit.
    """
    ways, chances = skip(plan.ways, wanted * plan.width), scratch.chances
    promise = skip(plan.steering.promise, wanted * plan.steering.width)
    lacking, total = scratch.hits[0], 0.0
    for later in range(count):
        chance = promise[larger(lacking - (gains[count - 1 - later] & 255), 0)]
        total += (ways[later + 1] - ways[later]) * chance
        chances[later] = total
    by_rank = tilt / plan.steering.most_tilt
    steered = (1.0 - by_rank) * ways[count] / total if by_rank < 1.0 else 0.0
    later, left, target = wanted - 1, count - wanted + 1, point * ways[count]
    while left > 1:
        half = left >> 1
        before = by_rank * ways[later + half] + steered * chances[later + half - 1]
        later += half * (before <= target)
        left -= half
    scratch.state[WORK] += work.RANK_DRAW + count
    chance = promise[larger(lacking - (gains[count - 1 - later] & 255), 0)]
    return later, 1.0 / (by_rank + steered * chance)


@helper
def intersect_with_gains(
    plan: Ranks, items: Ints, count: int, node: int, out: Ints, scratch: Scratch
) -> int:
    """Keep the neighbours of `node`, and add their edges' hits. Gains lie a stride after the items."""
    others, other_count = adjacent(plan.oriented, node)
    gains, out_gains = skip(items, scratch.stride), skip(out, scratch.stride)
    hits, first = plan.steering.edge_hits, plan.oriented.starts[node]
    brought = skip(scratch.buffers, _SPARE_ROW * scratch.stride)
    found = i = j = 0
    while i < count and j < other_count:
        lanes = common_lanes(skip(items, i), count - i, skip(others, j), other_count - j)
        copy_lanes(skip(items, i), count - i, lanes, skip(out, found))
        copy_lanes(skip(gains, i), count - i, lanes, skip(out_gains, found))
        if present(hits):
            theirs = common_lanes(skip(others, j), other_count - j, skip(items, i), count - i)
            copy_lanes(skip(hits, first + j), other_count - j, theirs, skip(brought, found))
        found += popcount(lanes)
        i, j = next_blocks(items, count, i, others, other_count, j)
    for i in range(found if present(hits) else 0):
        out_gains[i] += _as_gains(brought[i])
    scratch.state[WORK] += work.MERGE + count + j
    return found


@inlined
def count_meeting(steering: Steering, gains: Ints, count: int, scratch: Scratch) -> int:
    """The last nodes whose gains make up for all that is lacking."""
    lacking, meeting = 0, 0
    for quota in range(steering.quota_count):
        lacking |= smaller(scratch.hits[quota], 127) << 8 * quota
    for i in range(count):
        # A byte keeps its high bit unless more is taken from it than it has.
        meeting += ((gains[i] | _HIGH_BITS) - lacking) & _HIGH_BITS == _HIGH_BITS
    return meeting
