"""Builds the topology from the two ends of each relationship, by counting sorts."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from connectors.graph import Ints, Topology

Longs = NDArray[np.int64]
_compiled = njit(cache=True, nogil=True, _nrt=False, no_cfunc_wrapper=True)


@_compiled
def _count_keys(keys: Ints, cursors: Longs) -> None:
    """Turn zeroed `cursors[n + 1]` into the first place of each key."""
    for i in range(len(keys)):
        cursors[keys[i] + 1] += 1
    for key in range(1, len(cursors)):
        cursors[key] += cursors[key - 1]


@_compiled
def _scatter(keys: Ints, values: Ints, cursors: Longs, out: Ints) -> None:
    for i in range(len(keys)):
        out[cursors[keys[i]]] = values[i]
        cursors[keys[i]] += 1


@_compiled
def _count_distinct(ends: Longs, others: Ints, seen_by: Ints, degrees: Ints) -> None:
    """Add each distinct pair to both its nodes' degrees; `others` is grouped by the lower end."""
    place = 0
    for node in range(len(degrees)):
        while place < ends[node]:
            other = others[place]
            fresh = (seen_by[other] != node) & (other != node)
            seen_by[other] = node
            degrees[node] += fresh
            degrees[other] += fresh
            place += 1


@_compiled
def _number_pairs(
    ends: Longs,
    keys: Longs,
    pair_offsets: Longs,
    pair_low: Ints,
    pair_high: Ints,
    member_starts: Ints,
    members: Ints,
    pair_of: Ints,
) -> None:
    """Walk `keys` (high node << 32 | relationship), sorted within each low node's group."""
    pair_count, pair, place, filled = len(pair_high), 0, 0, 0
    loop_place = member_starts[pair_count]
    for node in range(len(pair_offsets) - 1):
        previous = node
        member_starts[pair_count + node] = loop_place
        while place < ends[node]:
            high, relationship = keys[place] >> 32, keys[place] & 0xFFFFFFFF
            place += 1
            if high == node:
                members[loop_place], pair_of[relationship] = relationship, pair_count + node
                loop_place += 1
                continue
            if high != previous:
                pair_low[pair], pair_high[pair], member_starts[pair] = node, high, filled
                previous = high
                pair += 1
            members[filled], pair_of[relationship] = relationship, pair - 1
            filled += 1
        pair_offsets[node + 1] = pair
    member_starts[len(member_starts) - 1] = loop_place


@_compiled
def _sort_by_low(low: Ints, order: Ints, ends: Longs, cursors: Longs, keys: Longs) -> None:
    """Group the relationships by low node, given their `order` by high node, which `ends` cuts."""
    place = 0
    for high in range(len(ends) - 1):
        while place < ends[high]:
            node = low[order[place]]
            keys[cursors[node]] = high << 32 | order[place]
            cursors[node] += 1
            place += 1


@_compiled
def _fill_rows(
    offsets: Longs, cursors: Longs, pair_low: Ints, pair_high: Ints, neighbors: Ints, density: Ints
) -> None:
    for pair in range(len(pair_low)):
        low, high = pair_low[pair], pair_high[pair]
        neighbors[cursors[low]], neighbors[cursors[high]] = high, low
        cursors[low] += 1
        cursors[high] += 1
    for node in range(len(density)):
        least, most = 0, offsets[node + 1] - offsets[node]
        while least < most:
            middle = (least + most + 1) >> 1
            other = neighbors[offsets[node + 1] - middle]
            if offsets[other + 1] - offsets[other] >= middle:
                least = middle
            else:
                most = middle - 1
        density[node] = least


def _grouped(keys: Ints, values: Ints, node_count: int) -> tuple[Longs, Ints]:
    """The values grouped by key, and where each group ends."""
    cursors, out = np.zeros(node_count + 1, np.int64), np.empty(len(keys), np.int32)
    _count_keys(keys, cursors)
    _scatter(keys, values, cursors, out)
    return cursors, out


def build_topology(
    sources: Ints, targets: Ints, node_count: int
) -> tuple[Topology, NDArray[np.intp]]:
    """The topology, and for each of its nodes the number that it had in `sources` and `targets`."""
    count = len(sources)
    degrees = np.zeros(node_count, np.int32)
    by_low = _grouped(np.minimum(sources, targets), np.maximum(sources, targets), node_count)
    _count_distinct(*by_low, np.full(node_count, -1, np.int32), degrees)
    del by_low
    small = degrees.max(initial=0) < 2**16
    order = np.argsort(degrees.astype(np.uint16) if small else degrees, kind="stable")
    rank = np.empty(node_count, np.int32)
    rank[order] = np.arange(node_count, dtype=np.int32)
    offsets = np.zeros(node_count + 1, np.int64)
    np.cumsum(degrees[order], out=offsets[1:])

    low, high = rank[sources], rank[targets]
    ascending, loops = (low < high).view(np.uint8), int(np.count_nonzero(low == high))
    low, high = np.minimum(low, high), np.maximum(low, high, out=high)
    high_ends, by_high = _grouped(high, np.arange(count, dtype=np.int32), node_count)
    ends, keys = np.zeros(node_count + 1, np.int64), np.empty(count, np.int64)
    _count_keys(low, ends)
    _sort_by_low(low, by_high, high_ends, ends, keys)

    pair_count = int(offsets[-1]) // 2
    pair_offsets = np.zeros(node_count + 1, np.int64)
    pair_low, pair_high = np.empty(pair_count, np.int32), np.empty(pair_count, np.int32)
    member_starts = np.empty(pair_count + node_count + 1, np.int32)
    member_starts[pair_count] = count - loops
    members, pair_of = low, high
    pairs = (pair_offsets, pair_low, pair_high, member_starts, members, pair_of)
    _number_pairs(ends, keys, *pairs)
    del keys, by_high

    neighbors, density = np.empty(2 * pair_count, np.int32), np.empty(node_count, np.int32)
    _fill_rows(offsets, offsets.copy(), pair_low, pair_high, neighbors, density)
    return Topology(offsets, neighbors, *pairs, ascending, density), order
