"""Opens a hop's range, tries its records, and steps through the bindings of some hops."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import is_set, present
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.conditions import may_hold
from gql.executor.kernels.machine import larger, lowest_bit, prefetch, smaller
from gql.executor.kernels.ranges.records import (
    HIGHEST,
    LOWEST,
    bisect,
    key_at,
    pair_row,
    record_at,
    row_of,
    seek,
    value_of,
    word_of,
)
from gql.executor.routes import BY_PAIR, ENDS, KEY, Fence, Hop, Pairs, Trail
from gql.executor.scratch import BUDGET, ROOT_ROW, WORK, Scratch
from gql.executor.structs import Longs

FAILS, PASSES, DOUBTFUL = range(3)
RELATIONSHIP_BITS = 2**32 - 1
# Keeps an infinite value from making the slack NaN.
_LARGEST = 1e200
_AHEAD = 4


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
def open_hop(hop: Hop, pairs: Pairs, bound: Longs, scratch: Scratch) -> bool:
    """Put the hop's cursor at the start of its range. False if that is empty."""
    adjacency, trail, row = hop.adjacency, scratch.trail, bound[hop.near]
    scratch.state[WORK] += work.OPENING
    if hop.on_root:
        row = scratch.state[ROOT_ROW]
        row ^= (row < 2 * pairs.count) & ((row & 1) ^ (bound[hop.near] < bound[hop.far]))
    elif hop.by == BY_PAIR:
        row = pair_row(pairs, row, bound[hop.far])
        if row < 0:
            return False
    first, end = adjacency.starts[row], adjacency.starts[row + 1]
    if first == end:
        return False
    low, high = key_range(hop.fences, trail)
    if low > LOWEST:
        if hop.hints >= 0 and present(trail.hints):
            first = seek(adjacency, first, end, low, trail.hints[hop.hints + row])
            trail.hints[hop.hints + row] = first
        else:
            first = bisect(adjacency, first, end, low)
    if first == end or key_at(adjacency, first) >= high:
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
    scratch.state[ROOT_ROW] = hop.adjacency.pair_rows[slot]


@inlined
def _look_ahead(root: Hop, slot: int, trail: Trail) -> None:
    """Fetch where later roots' rows start, and for nearer ones the records there."""
    timeline = root.adjacency
    if slot + 2 * _AHEAD >= timeline.longest:
        return
    for i in range(len(root.foresights)):
        sight = root.foresights[i]
        adjacency, hinted = sight.adjacency, sight.hints >= 0 and present(trail.hints)
        row = row_of(timeline, sight.by, slot + 2 * _AHEAD) ^ sight.turned
        prefetch(adjacency.starts, row)
        prefetch(trail.hints, sight.hints + row if hinted else 0)
        row = row_of(timeline, sight.by, slot + _AHEAD) ^ sight.turned
        place = larger(adjacency.starts[row], trail.hints[sight.hints + row] if hinted else 0)
        prefetch(adjacency.records, (place - 1) * adjacency.width)
        prefetch(adjacency.records, (place + 3) * adjacency.width)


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
                enter_root(hop, slot, bound, scratch)
                _look_ahead(hop, slot, trail)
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
