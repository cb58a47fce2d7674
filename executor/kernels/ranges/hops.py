"""Opens a hop's range, tries its records, and steps through the bindings of some hops."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import is_set, present
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.conditions import may_hold
from gql.executor.kernels.machine import larger, lowest_bit, smaller
from gql.executor.kernels.ranges.records import (
    HIGHEST,
    LOWEST,
    key_at,
    pair_row,
    record_at,
    seek,
    value_of,
    word_of,
)
from gql.executor.routes import BY_PAIR, ENDS, KEY, Fence, Hop, Pairs, Trail
from gql.executor.scratch import BUDGET, ROOT, ROOT_ROW, WORK, Scratch
from gql.executor.structs import Longs

FAILS, PASSES, DOUBTFUL = range(3)
RELATIONSHIP_BITS = 2**32 - 1
# Keeps an infinite value from making the slack NaN.
_LARGEST = 1e200


@inlined
def _bound(fence: Fence, trail: Trail, loose: bool) -> int:
    """The fence's word: with room for all that might pass, or only for what surely does."""
    value = trail.held[fence.cell]
    if fence.plain:
        return word_of(value + fence.offset) + fence.nudge
    size = abs(value)
    slack = fence.relative * (size if size < _LARGEST else _LARGEST) + fence.absolute
    if not loose and fence.margin >= 0.0:
        slack = -slack - fence.margin
    return word_of(fence.slope * value + fence.offset + (slack if fence.upper else -slack)) + (
        fence.nudge
    )


@inlined
def key_range(fences: list[Fence], trail: Trail) -> tuple[int, int]:
    """The lowest key that may pass, and the first that is too high."""
    low, high = LOWEST, HIGHEST
    for i in range(len(fences)):
        word = _bound(fences[i], trail, True)
        if fences[i].upper:
            high = smaller(high, word)
        else:
            low = larger(low, word)
    return low, high


@inlined
def _row(hop: Hop, pairs: Pairs, bound: Longs, scratch: Scratch) -> int:
    if hop.on_root:
        row = scratch.state[ROOT_ROW]
        return row ^ (row < 2 * pairs.count) & ((row & 1) ^ (bound[hop.near] < bound[hop.far]))
    near = bound[hop.near]
    return pair_row(pairs, near, bound[hop.far]) if hop.by == BY_PAIR else near


@inlined
def open_hop(hop: Hop, pairs: Pairs, bound: Longs, scratch: Scratch) -> bool:
    """Put the hop's cursor at the start of its range. False if that is empty."""
    adjacency, trail, hint = hop.adjacency, scratch.trail, -1
    if present(hop.spans.firsts):
        first, end = hop.spans.firsts[scratch.state[ROOT]], hop.spans.ends[scratch.state[ROOT]]
        scratch.state[WORK] += work.OPENING if len(hop.fences) else work.RECORD
    else:
        row = _row(hop, pairs, bound, scratch)
        scratch.state[WORK] += work.OPENING
        if row < 0:
            return False
        first, end = adjacency.starts[row], adjacency.starts[row + 1]
        hint = hop.hints + row if hop.hints >= 0 and present(trail.hints) else -1
    if first >= end:
        return False
    low, high = key_range(hop.fences, trail)
    if low > LOWEST:
        near = trail.hints[hint] if hint >= 0 else trail.cursors[hop.number]
        first = seek(adjacency, first, end, low, near)
        if hint >= 0:
            trail.hints[hint] = first
    if first == end or (high < HIGHEST and key_at(adjacency, first) >= high):
        return False
    trail.cursors[hop.number], trail.ends[hop.number], trail.highs[hop.number] = first, end, high
    for i in range(len(hop.tests)):
        trail.gates[hop.gate + 2 * i] = _bound(hop.tests[i], trail, True)
        trail.gates[hop.gate + 2 * i + 1] = _bound(hop.tests[i], trail, False)
    return True


@inlined
def verdict_of(hop: Hop, record: Longs, trail: Trail) -> int:
    verdict = PASSES
    for i in range(len(hop.tests)):
        upper, word = hop.tests[i].upper != 0, record[hop.tests[i].word]
        if (word >= trail.gates[hop.gate + 2 * i]) == upper:
            return FAILS
        if (word >= trail.gates[hop.gate + 2 * i + 1]) == upper:
            verdict = DOUBTFUL
    return verdict


@inlined
def is_among(element: int, variables: int, bound: Longs) -> bool:
    found = False
    while variables:
        found |= bound[lowest_bit(variables)] == element
        variables &= variables - 1
    return found


@inlined
def is_fresh(hop: Hop, ends: int, bound: Longs) -> bool:
    """Whether the record's far node and relationship differ from those that they must."""
    taken = is_among(ends >> 32, hop.apart, bound)
    return not (taken | is_among(ends & RELATIONSHIP_BITS, hop.rivals, bound))


@helper
def _decide(hop: Hop, verdict: int, bound: Longs, scratch: Scratch) -> bool:
    if verdict == DOUBTFUL and not may_hold(hop.doubts, bound, scratch):
        return False
    return may_hold(hop.rest, bound, scratch)


@inlined
def take(hop: Hop, slot: int, bound: Longs, scratch: Scratch) -> bool:
    """Bind a record of the hop's range, if it passes all that can be decided now."""
    record, trail = record_at(hop.adjacency, slot), scratch.trail
    verdict = verdict_of(hop, record, trail)
    if verdict == FAILS or not is_fresh(hop, record[ENDS], bound):
        return False
    bound[hop.far], bound[hop.variable] = record[ENDS] >> 32, record[ENDS] & RELATIONSHIP_BITS
    trail.held[hop.cell + KEY] = value_of(record[KEY])
    word = KEY + 1
    while word < hop.adjacency.width:
        trail.held[hop.cell + word] = value_of(record[word])
        word += 1
    if verdict == DOUBTFUL or len(hop.rest.program):
        return _decide(hop, verdict, bound, scratch)
    return True


@inlined
def enter_root(hop: Hop, slot: int, bound: Longs, scratch: Scratch) -> None:
    bound[hop.near] = hop.adjacency.sources[slot]
    scratch.state[ROOT], scratch.state[ROOT_ROW] = slot, hop.adjacency.pair_rows[slot]


@inlined
def leaves_room(root: Hop, slot: int) -> bool:
    room = True
    for i in range(len(root.needed)):
        room &= root.needed[i].firsts[slot] < root.needed[i].ends[slot]
    return room


@inlined
def is_over(scratch: Scratch) -> bool:
    return is_set(scratch.halt) or 0 < scratch.state[BUDGET] <= scratch.state[WORK]


@inlined
def advance(hops: list[Hop], level: int, pairs: Pairs, bound: Longs, scratch: Scratch) -> bool:
    """Go on from the open hop at `level` to the next binding of all the hops, if there is one."""
    trail, last = scratch.trail, len(hops) - 1
    while level >= 0:
        hop = hops[level]
        first = slot = trail.cursors[hop.number]
        end, high, taken = trail.ends[hop.number], trail.highs[hop.number], False
        while not taken and slot < end and key_at(hop.adjacency, slot) < high:
            if present(hop.adjacency.sources):
                while slot < end - 1 and not leaves_room(hop, slot):
                    slot += 1
                enter_root(hop, slot, bound, scratch)
            taken = take(hop, slot, bound, scratch)
            slot += 1
        trail.cursors[hop.number] = slot
        scratch.state[WORK] += work.RECORD * (slot - first)
        if not taken:
            level -= 1
            if is_over(scratch):
                return False
        elif level == last:
            return True
        else:
            level += open_hop(hops[level + 1], pairs, bound, scratch)
    return False
