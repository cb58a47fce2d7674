"""Builds the topology from the two ends of each relationship, by three sorts."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gql.connectors.compiling import compiled
from gql.connectors.graph import Ints, Topology
from gql.connectors.sorting import Longs, SortedPairs, in_stretches, sorted_pairs


@compiled
def _count_distinct(ends: SortedPairs, degrees: Ints) -> None:
    """Add each distinct pair to both its nodes' degrees."""
    keys, starts, shift, bits, _ = ends
    for bucket in range(len(starts) - 1):
        previous = -1
        for place in range(starts[bucket], starts[bucket + 1]):
            key = keys[place]
            low, high = bucket << shift | key >> bits, key & ((1 << bits) - 1)
            fresh, previous = (key != previous) & (low != high), key
            degrees[low] += fresh
            degrees[high] += fresh


@compiled
def _number_pairs(
    ends: SortedPairs,
    pair_offsets: Longs,
    pair_low: Ints,
    pair_high: Ints,
    member_starts: Ints,
    members: Ints,
    pair_of: Ints,
) -> None:
    """Leaves the numbers of each node's pairs, and of its loops, one place after its own."""
    keys, starts, shift, bits, place_bits = ends
    pair_count, pair, filled = len(pair_high), 0, 0
    loop_place = member_starts[pair_count]
    for bucket in range(len(starts) - 1):
        previous = -1
        for place in range(starts[bucket], starts[bucket + 1]):
            both, relationship = keys[place] >> place_bits, keys[place] & ((1 << place_bits) - 1)
            low, high = bucket << shift | both >> bits, both & ((1 << bits) - 1)
            if low == high:
                members[loop_place], pair_of[relationship] = relationship, pair_count + low
                member_starts[pair_count + low + 1] += 1
                loop_place += 1
                continue
            if both != previous:
                pair_low[pair], pair_high[pair], member_starts[pair] = low, high, filled
                pair_offsets[low + 1] += 1
                previous = both
                pair += 1
            members[filled], pair_of[relationship] = relationship, pair - 1
            filled += 1


@compiled
def fill_adjacency(
    nodes: tuple[int, int],
    by_high: SortedPairs,
    offsets: Longs,
    pair_offsets: Longs,
    pair_high: Ints,
    neighbors: Ints,
) -> None:
    """A node's lower neighbours are next in `by_high`, and its higher ones in its own pairs."""
    keys, mask = by_high.keys, (1 << by_high.minor_bits) - 1
    for node in range(*nodes):
        first, end = pair_offsets[node], pair_offsets[node + 1]
        for place in range(offsets[node] - first, offsets[node + 1] - end):
            neighbors[first + place] = keys[place] & mask
        for pair in range(first, end):
            neighbors[offsets[node + 1] - end + pair] = pair_high[pair]


@compiled
def find_density(offsets: Longs, neighbors: Ints, first_of_degree: Longs, density: Ints) -> None:
    for node in range(len(density)):
        least, most = 0, offsets[node + 1] - offsets[node]
        while least < most:
            middle = (least + most + 1) >> 1
            if neighbors[offsets[node + 1] - middle] >= first_of_degree[middle]:
                least = middle
            else:
                most = middle - 1
        density[node] = least


def add_degrees(sources: Ints, targets: Ints, degrees: Ints) -> None:
    """Count each distinct pair among these relationships at both its nodes."""
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    _count_distinct(sorted_pairs(low, high, len(degrees), with_places=False), degrees)


class DegreeOrder(NamedTuple):
    """The nodes by rising degree."""

    order: NDArray[np.intp]
    rank: Ints
    """The inverse of `order`."""
    offsets: Longs
    first_of_degree: Longs

    @classmethod
    def of(cls, degrees: Ints) -> "DegreeOrder":
        most, count = degrees.max(initial=0), len(degrees)
        order = np.argsort(degrees.astype(np.uint16) if most < 2**16 else degrees, kind="stable")
        rank, offsets, rising = (
            np.empty(count, np.int32),
            np.zeros(count + 1, np.int64),
            degrees[order],
        )
        rank[order] = np.arange(count, dtype=np.int32)
        np.cumsum(rising, out=offsets[1:])
        return cls(
            order, rank, offsets, np.searchsorted(rising, np.arange(most + 1, dtype=np.int32))
        )


@compiled
def _renumber(
    rank: Ints, sources: Ints, targets: Ints, low: Ints, high: Ints, ascending: NDArray[np.uint8]
) -> None:
    for i in range(len(sources)):
        a, b = rank[sources[i]], rank[targets[i]]
        low[i], high[i], ascending[i] = a if a < b else b, b if a < b else a, a < b


def renumbered(rank: Ints, sources: Ints, targets: Ints) -> tuple[Ints, Ints, NDArray[np.uint8]]:
    """Each relationship's low and high end, and whether it leads from the low one."""
    count = len(sources)
    made = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.uint8)
    ends: list[Any] = [sources, targets, *made]
    in_stretches(count, lambda _, part: _renumber(rank, *(each[part] for each in ends)))
    return made


def build_topology(
    sources: Ints, targets: Ints, node_count: int
) -> tuple[Topology, NDArray[np.intp]]:
    """The topology, and for each of its nodes the number that it had in `sources` and `targets`."""
    count, degrees = len(sources), np.zeros(node_count, np.int32)
    add_degrees(sources, targets, degrees)
    order, rank, offsets, first_of_degree = DegreeOrder.of(degrees)
    low, high, ascending = renumbered(rank, sources, targets)
    pair_count = int(offsets[-1]) // 2
    pair_offsets = np.zeros(node_count + 1, np.int64)
    pair_low, pair_high = np.empty(pair_count, np.int32), np.empty(pair_count, np.int32)
    member_starts = np.zeros(pair_count + node_count + 1, np.int32)
    member_starts[pair_count] = count - np.count_nonzero(low == high)
    members, pair_of = low, high
    pairs = (pair_offsets, pair_low, pair_high, member_starts, members, pair_of)
    _number_pairs(sorted_pairs(low, high, node_count, with_places=True), *pairs)
    np.cumsum(pair_offsets, out=pair_offsets)
    np.cumsum(member_starts[pair_count:], out=member_starts[pair_count:])

    neighbors, density = np.empty(2 * pair_count, np.int32), np.empty(node_count, np.int32)
    by_high = sorted_pairs(pair_high, pair_low, node_count, with_places=False)
    adjacencies = by_high, offsets, pair_offsets, pair_high, neighbors
    in_stretches(node_count, lambda _, part: fill_adjacency((part.start, part.stop), *adjacencies))
    find_density(offsets, neighbors, first_of_degree, density)
    return Topology(offsets, neighbors, *pairs, ascending, density), order
