"""Builds adjacency indexes, and follows them from a batch of rows.

Nodes and relationships stand as their codes here: one more than their numbers, and 0 for null.
"""

from gql.executor.kernels.addresses import present
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.kernels.machine import GOLDEN, prefetch, shift_right, smaller, wrapping_multiply
from gql.executor.structs import Bytes, Ints, Longs

_LOOK_AHEAD = 16


@kernel
def find_ends(
    edges: Ints,
    count: int,
    pair_of: Ints,
    ascending: Bytes,
    pair_low: Ints,
    pair_high: Ints,
    pair_count: int,
    sources: Ints,
    targets: Ints,
) -> None:
    """The source and the target of each relationship."""
    for row in range(count):
        if row + _LOOK_AHEAD < count and pair_of[edges[row + _LOOK_AHEAD] - 1] < pair_count:
            prefetch(pair_low, pair_of[edges[row + _LOOK_AHEAD] - 1])
            prefetch(pair_high, pair_of[edges[row + _LOOK_AHEAD] - 1])
        pair, rises = pair_of[edges[row] - 1], ascending[edges[row] - 1]
        low = high = pair - pair_count
        if pair < pair_count:
            low, high = pair_low[pair], pair_high[pair]
        sources[row], targets[row] = 1 + high + rises * (low - high), 1 + low + rises * (high - low)


@kernel
def count_nodes(nodes: Ints, count: int, degrees: Ints) -> None:
    for row in range(count):
        degrees[nodes[row]] += 1


@kernel
def fill_slots(near: Ints, far: Ints, edges: Ints, count: int, cursors: Ints, slots: Longs) -> None:
    """Give each relationship the next slot of its near node. A slot holds it and its far node."""
    for row in range(count):
        if row + _LOOK_AHEAD < count:
            prefetch(slots, cursors[near[row + _LOOK_AHEAD]])
        slots[cursors[near[row]]] = edges[row] << 32 | far[row]
        cursors[near[row]] += 1


@kernel
def follow_slots(
    slots: Longs,
    firsts: Longs,
    ends: Longs,
    count: int,
    taken: Ints,
    taken_count: int,
    allowed: Bytes,
    next_row: Longs,
    room: int,
    rows: Longs,
    nodes: Ints,
    edges: Ints,
) -> int:
    """List the slots from `firsts[row]` to `ends[row]` as far as there is room, and count them.

    It leaves out the far nodes that are not `allowed`, and the relationships in the row's column
    of `taken`. `next_row` and `firsts` advance, so that the next call goes on from there.
    """
    size, row = 0, next_row[0]
    while row < count and size < room:
        if row + _LOOK_AHEAD < count and firsts[row + _LOOK_AHEAD] < ends[row + _LOOK_AHEAD]:
            prefetch(slots, firsts[row + _LOOK_AHEAD])
            prefetch(slots, smaller(firsts[row + _LOOK_AHEAD] + 8, ends[row + _LOOK_AHEAD] - 1))
        end = smaller(ends[row], firsts[row] + room - size)
        first_taken = taken[row] if taken_count else 0
        for slot in range(firsts[row], end):
            edge, node = slots[slot] >> 32, slots[slot] & 0xFFFFFFFF
            keep = (edge != first_taken) & (allowed[node - 1] if present(allowed) else 1)
            earlier = 1
            while earlier < taken_count and keep:
                keep = taken[earlier * count + row] != edge
                earlier += 1
            rows[size], nodes[size], edges[size] = row, node, edge
            size += keep
        firsts[row] = end
        row += end >= ends[row]
    next_row[0] = row
    return size


@inlined
def _first_above(keys: Longs, start: int, end: int, limit: int) -> int:
    while start < end:
        middle = (start + end) >> 1
        start, end = (middle + 1, end) if keys[middle] <= limit else (start, middle)
    return start


@kernel
def narrow_slots(
    keys: Longs, lowest: Longs, highest: Longs, count: int, firsts: Longs, ends: Longs
) -> None:
    """Keep those of each row's slots whose sorted keys lie within the row's bounds, if it has any."""
    for row in range(count):
        if present(lowest) and lowest[row] > -(2**63):
            firsts[row] = _first_above(keys, firsts[row], ends[row], lowest[row] - 1)
        if present(highest):
            ends[row] = _first_above(keys, firsts[row], ends[row], highest[row])


@kernel
def find_pairs(
    these: Ints,
    those: Ints,
    count: int,
    pair_offsets: Longs,
    pair_high: Ints,
    pair_count: int,
    rows: Longs,
    pairs: Longs,
) -> int:
    """List the rows whose two nodes are a pair, or the same, and that pair. Returns their number."""
    size = 0
    for row in range(count):
        if row + 2 * _LOOK_AHEAD < count:
            ahead = row + 2 * _LOOK_AHEAD
            prefetch(pair_offsets, smaller(these[ahead], those[ahead]))
            soon = smaller(these[row + _LOOK_AHEAD], those[row + _LOOK_AHEAD])
            if soon and pair_offsets[soon - 1] < pair_count:
                prefetch(pair_high, pair_offsets[soon - 1])
        low = smaller(these[row], those[row]) - 1
        high = these[row] + those[row] - low - 2
        if low < 0:
            continue
        place, left = pair_offsets[low], pair_offsets[low + 1] - pair_offsets[low]
        while left > 1:
            place += (left >> 1) * (pair_high[place + (left >> 1)] <= high)
            left -= left >> 1
        if low == high or (left and pair_high[place] == high):
            rows[size], pairs[size] = row, pair_count + low if low == high else place
            size += 1
    return size


@inlined
def _pair_hash(near: int, far: int) -> int:
    mixed = wrapping_multiply(near << 32 | far, GOLDEN)
    return wrapping_multiply(mixed ^ shift_right(mixed, 32), GOLDEN)


@inlined
def _marks(hashed: int) -> int:
    return 1 << (hashed >> 8 & 63) | 1 << (hashed >> 14 & 63) | 1 << (hashed >> 20 & 63)


@kernel
def fill_bloom_filter(near: Ints, far: Ints, count: int, words: Longs, bits: int) -> None:
    """Each pair sets three bits in one of 2^`bits` words."""
    for row in range(count):
        ahead = smaller(row + 2 * _LOOK_AHEAD, count - 1)
        prefetch(words, shift_right(_pair_hash(near[ahead], far[ahead]), 64 - bits))
        hashed = _pair_hash(near[row], far[row])
        words[shift_right(hashed, 64 - bits)] |= _marks(hashed)


@kernel
def probe_bloom_filter(
    near: Ints, far: Ints, count: int, words: Longs, bits: int, rows: Longs
) -> int:
    """List the rows whose pair may have been added, and return their number."""
    size = 0
    for row in range(count):
        ahead = smaller(row + 2 * _LOOK_AHEAD, count - 1)
        prefetch(words, shift_right(_pair_hash(near[ahead], far[ahead]), 64 - bits))
        hashed = _pair_hash(near[row], far[row])
        rows[size] = row
        size += words[shift_right(hashed, 64 - bits)] & _marks(hashed) == _marks(hashed)
    return size
