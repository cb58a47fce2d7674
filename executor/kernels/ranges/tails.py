"""Counts the ways to bind a route's tail, from range sizes and prefix sums."""

import math

from gql.executor.kernels import work
from gql.executor.kernels.addresses import present, skip
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import float_remainder, lowest_bit
from gql.executor.kernels.randomness import uniform
from gql.executor.kernels.ranges.hops import (
    PASSES,
    is_among,
    is_fresh,
    key_range,
    open_hop,
    take,
    verdict_of,
)
from gql.executor.kernels.ranges.records import (
    HIGHEST,
    LOWEST,
    bisect,
    gallop,
    key_at,
    pair_row,
    record_at,
    seek,
)
from gql.executor.routes import BY_TARGET, ENDS, Hop, Pairs, Route
from gql.executor.scratch import WORK, Scratch
from gql.executor.structs import Longs

# Up to so many records are tried sooner than the few that fail are looked up.
_SHORT_RANGE = 48
# A sample tries no more records of a range than this.
_MOST_TRIED = 64


@inlined
def weight_between(hop: Hop, first: int, end: int) -> float:
    return hop.sums[end] - hop.sums[first] if present(hop.sums) else float(end - first)


@helper
def weigh_until(hop: Hop, first: int, end: int, limit: float, bound: Longs) -> tuple[int, float]:
    """The slot at which the weight of the records that it does not avoid passes `limit`, and that."""
    total, avoided = 0.0, bound[hop.avoids]
    for slot in range(first, end):
        counts = record_at(hop.adjacency, slot)[ENDS] >> 32 != avoided
        total += weight_between(hop, slot, slot + 1) * counts
        if total > limit:
            return slot, total
    return end - 1, total


@inlined
def _reduced(number: float, modulus: float) -> float:
    return float_remainder(number, modulus) if 0.0 < modulus <= number else number


@inlined
def range_end(hop: Hop, scratch: Scratch) -> int:
    """Where the range of an open hop ends."""
    trail = scratch.trail
    end, high = trail.ends[hop.number], trail.highs[hop.number]
    if high == HIGHEST:
        return end
    return gallop(hop.adjacency, trail.cursors[hop.number] + 1, end, high)


@helper
def _weight_taken(hop: Hop, slot: int, bound: Longs, scratch: Scratch) -> float:
    return weight_between(hop, slot, slot + 1) if take(hop, slot, bound, scratch) else 0.0


@helper
def _stale_records(hop: Hop, pairs: Pairs, first: int, end: int, bound: Longs) -> int:
    """How many records of the range lead to a node, or are a relationship, that is taken."""
    lists, near, count = hop.pair_lists, bound[hop.near], 0
    low, high = key_at(hop.adjacency, first), key_at(hop.adjacency, end - 1) + 1
    left = hop.apart
    while left:
        far = bound[lowest_bit(left)]
        left &= left - 1
        row = pair_row(pairs, far, near) if hop.by == BY_TARGET else pair_row(pairs, near, far)
        if row >= 0 and not is_among(far, left, bound):
            start = bisect(lists, lists.starts[row], lists.starts[row + 1], low)
            count += gallop(lists, start, lists.starts[row + 1], high) - start
    left = hop.rivals
    while left:
        relationship = bound[lowest_bit(left)]
        left &= left - 1
        for way in range(2):
            slot = hop.slots_of[2 * relationship + way]
            if first <= slot < end:
                count += not is_among(record_at(hop.adjacency, slot)[ENDS] >> 32, hop.apart, bound)
    return count


@helper
def _count_by_trying(
    hop: Hop, first: int, end: int, sampling: bool, bound: Longs, scratch: Scratch
) -> float:
    """When `sampling`, a long range is tried at even steps from a random start."""
    total, size = 0.0, end - first
    if sampling and size > _MOST_TRIED:
        step, start = size / _MOST_TRIED, uniform(scratch.state)
        for i in range(_MOST_TRIED):
            slot = first + int((start + i) * step)
            total += step * take(hop, slot if slot < end else end - 1, bound, scratch)
        scratch.state[WORK] += work.RECORD * _MOST_TRIED
        return total
    for slot in range(first, end):
        if take(hop, slot, bound, scratch):
            total += weight_between(hop, slot, slot + 1)
    scratch.state[WORK] += work.RECORD * size
    return total


@inlined
def _count_hop(hop: Hop, pairs: Pairs, sampling: bool, bound: Longs, scratch: Scratch) -> float:
    """The weight of the records that an open hop could take."""
    adjacency, trail, total = hop.adjacency, scratch.trail, 0.0
    first, end = trail.cursors[hop.number], trail.ends[hop.number]
    if hop.avoids >= 0:
        scratch.state[WORK] += end - first
        return weigh_until(hop, first, end, math.inf, bound)[1]
    if hop.scanned:
        return _count_by_trying(hop, first, end, sampling, bound, scratch)
    if len(hop.tests):
        # All the tests are on the key, so only the range's two ends can be in doubt.
        while first < end and verdict_of(hop, record_at(adjacency, first), trail) != PASSES:
            total += _weight_taken(hop, first, bound, scratch)
            first += 1
        while first < end and verdict_of(hop, record_at(adjacency, end - 1), trail) != PASSES:
            end -= 1
            total += _weight_taken(hop, end, bound, scratch)
        scratch.state[WORK] += work.RECORD * (
            first - trail.cursors[hop.number] + trail.ends[hop.number] - end
        )
    if not hop.apart | hop.rivals:
        total += weight_between(hop, first, end)
        capped = present(hop.caps) and hop.caps[bound[hop.near]] < total
        return hop.caps[bound[hop.near]] if capped else total
    if end - first > _SHORT_RANGE:
        scratch.state[WORK] += work.SUBTRACTING
        return total + (end - first - _stale_records(hop, pairs, first, end, bound))
    fresh = 0
    for slot in range(first, end):
        fresh += is_fresh(hop, record_at(adjacency, slot)[ENDS], bound)
    scratch.state[WORK] += end - first
    return total + fresh


@helper
def _count_chain(route: Route, head: int, last: int, bound: Longs, scratch: Scratch) -> float:
    """Goes backwards through a chain of open hops, and sums the ways on from each record."""
    trail = scratch.trail
    totals, following = skip(trail.totals, 0), route.tail[last]
    listed = following.scanned or len(following.tests) or following.apart | following.rivals
    for place in range(last if listed else last - 1, head - 1, -1):
        hop, onward, total = route.tail[place], totals, 0.0
        totals = skip(trail.totals, (place & 1) * trail.half)
        first, end = trail.cursors[hop.number], trail.ends[hop.number]
        start, stop = trail.cursors[following.number], trail.ends[following.number]
        a, b, totals[0] = start, stop, 0.0
        for slot in range(first, end):
            if take(hop, slot, bound, scratch):
                ways = 1.0
                if place < last:
                    low, high = key_range(following.links, trail)
                    a = seek(following.adjacency, start, stop, low, a) if low > LOWEST else start
                    b = seek(following.adjacency, a, stop, high, b) if high < HIGHEST else stop
                    if place + 1 == last and not listed:
                        ways = weight_between(following, a, b)
                    else:
                        ways = onward[b - start] - onward[a - start]
                weight = _reduced(weight_between(hop, slot, slot + 1), route.modulus)
                total += _reduced(weight * _reduced(ways, route.modulus), route.modulus)
            totals[slot - first + 1] = total
        scratch.state[WORK] += work.CHAINED * (end - first)
        trail.largest[0] = total if total > trail.largest[0] else trail.largest[0]
        following = hop
        if total == 0.0:
            break
    return total


@inlined
def count_tail(route: Route, sampling: bool, bound: Longs, scratch: Scratch) -> float:
    """The ways to bind the tail, or an unbiased estimate if `sampling`."""
    tail, ways, head = route.tail, 1.0, 0
    for place in range(len(tail)):
        if not open_hop(tail[place], route.pairs, bound, scratch):
            return 0.0
        scratch.trail.ends[tail[place].number] = range_end(tail[place], scratch)
    while head < len(tail) and ways > 0.0:
        last = head
        while last + 1 < len(tail) and len(tail[last + 1].links):
            last += 1
        if last > head:
            count = _count_chain(route, head, last, bound, scratch)
        else:
            count = _count_hop(tail[head], route.pairs, sampling, bound, scratch)
        ways = _reduced(ways * _reduced(count, route.modulus), route.modulus)
        head = last + 1
    return ways
