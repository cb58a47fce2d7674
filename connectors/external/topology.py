"""The topology by distribution sorts through files. It is the same as `build_topology` makes."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gql.connectors.external.spool import Buckets, Workspace
from gql.connectors.graph import Ints, Topology
from gql.connectors.sorting import Longs, sorted_pairs, unpacked
from gql.connectors.store.container import GrowingFile, Reserved
from gql.connectors.topology import (
    DegreeOrder,
    add_degrees,
    fill_adjacency,
    find_density,
    renumbered,
)

Ends = Iterable[tuple[Ints, Ints]]
"""The sources and the targets of the relationships, piece by piece."""
_ODD_MULTIPLIER = np.uint32(0x9E3779B1)


def _ranges(sizes: Longs, rows: int) -> list[int]:
    """Bounds of runs of nodes, each with about `rows` rows. `sizes` is their running sum."""
    cuts = np.searchsorted(sizes, np.arange(rows, sizes[-1], rows))
    return [0, *np.unique(np.append(cuts, len(sizes) - 1)).tolist()]


def _range_of(nodes: Ints, bounds: list[int]) -> NDArray[np.intp]:
    return np.searchsorted(np.array(bounds[1:-1], np.int32), nodes, "right")


class _Build:
    def __init__(self, node_count: int, count: int, work: Workspace, out: GrowingFile) -> None:
        self._nodes, self._count, self._work, self._out = node_count, count, work, out
        self._stretches = -(-count // work.bucket_rows)

    def degree_order(self, ends: Ends) -> DegreeOrder:
        """Parallel relationships meet in one bucket, whichever way they lead."""
        buckets, degrees = self._work.buckets(self._stretches, 2), np.zeros(self._nodes, np.int32)
        for sources, targets in ends:
            mixed = (sources + targets).view(np.uint32) * _ODD_MULTIPLIER >> np.uint32(8)
            buckets.add((mixed % np.uint32(buckets.count)).view(np.int32), sources, targets)
        for sources, targets in buckets.drained():
            add_degrees(sources, targets, degrees)
        return DegreeOrder.of(degrees)

    def by_low_end(self, ends: Ends, nodes: DegreeOrder, ascending: Reserved) -> Buckets:
        """Buckets for runs of low ends, and after them as many for the loops."""
        counts = np.zeros(self._nodes + 1, np.int64)
        for sources, targets in ends:
            np.add.at(counts[1:], renumbered(nodes.rank, sources, targets)[0], 1)
        bounds = _ranges(np.cumsum(counts, out=counts), self._work.bucket_rows)
        buckets, runs = self._work.buckets(2 * (len(bounds) - 1), 3), len(bounds) - 1
        for sources, targets in ends:
            low, high, rises = renumbered(nodes.rank, sources, targets)
            places = np.arange(ascending.filled, ascending.filled + len(low), dtype=np.int32)
            buckets.add(_range_of(low, bounds) + runs * (low == high), low, high, places)
            ascending.append(rises)
        return buckets

    def pairs(self, by_low: Buckets, nodes: DegreeOrder) -> tuple[dict[str, Any], Buckets, Buckets]:
        """The arrays in the order of the pairs, and rows for those in other orders."""
        work, pair_count = self._work, int(nodes.offsets[-1]) // 2
        lows, highs = (self._out.reserve(np.int32, pair_count) for _ in range(2))
        starts = self._out.reserve(np.int32, pair_count + self._nodes + 1)
        members = self._out.reserve(np.int32, self._count)
        pair_offsets, loops = (
            np.zeros(self._nodes + 1, np.int64),
            np.zeros(self._nodes + 1, np.int32),
        )
        self.node_runs = _ranges(nodes.offsets, work.bucket_rows)
        by_place, by_node = (
            work.buckets(self._stretches, 2),
            work.buckets(len(self.node_runs) - 1, 2),
        )
        for low, high, relationships in by_low.drained():
            low, high, places = unpacked(sorted_pairs(low, high, self._nodes, with_places=True))
            relationships = relationships[places]
            if len(low) and low[0] == high[0]:
                np.add.at(loops[1:], low, np.int32(1))
                pairs = low + np.int32(pair_count)
            else:
                is_first = (np.diff(low, prepend=-1) != 0) | (np.diff(high, prepend=-1) != 0)
                pairs = np.cumsum(is_first, dtype=np.int32) + np.int32(lows.filled - 1)
                low, high = low[is_first], high[is_first]
                starts.append(np.flatnonzero(is_first) + members.filled)
                lows.append(low)
                highs.append(high)
                np.add.at(pair_offsets[1:], low, 1)
                by_node.add(_range_of(high, self.node_runs), high, low)
            members.append(relationships)
            by_place.add(relationships // work.bucket_rows, relationships, pairs)
        loops[0] = self._count - loops.sum()
        starts.append(np.cumsum(loops))
        self.highs = highs
        arrays = {"pair_low": lows, "pair_high": highs, "member_starts": starts, "members": members}
        made = {name: each.array for name, each in arrays.items()}
        return made | {"pair_offsets": np.cumsum(pair_offsets, out=pair_offsets)}, by_place, by_node

    def pair_of(self, by_place: Buckets) -> Ints:
        reserved = self._out.reserve(np.int32, self._count)
        for relationships, pairs in by_place.drained():
            stretch = np.empty_like(pairs)
            stretch[relationships - reserved.filled] = pairs
            reserved.append(stretch)
        return reserved.array

    def adjacency(
        self, by_node: Buckets, nodes: DegreeOrder, pair_offsets: Longs
    ) -> dict[str, Ints]:
        """A node's lower neighbours come from the buckets, and its higher ones from its own pairs."""
        offsets, density = nodes.offsets, np.empty(self._nodes, np.int32)
        neighbors = self._out.reserve(np.int32, int(offsets[-1]))
        for (high, low), (first, end) in zip(
            by_node.drained(), pairwise(self.node_runs), strict=True
        ):
            own, pairs = (each[first : end + 1] - each[first] for each in (offsets, pair_offsets))
            higher, lists = (
                self.highs.read(pair_offsets[first], pair_offsets[end]),
                np.empty(own[-1], np.int32),
            )
            by_high = sorted_pairs(high, low, self._nodes, with_places=False)
            fill_adjacency((0, end - first), by_high, own, pairs, higher, lists)
            find_density(own, lists, nodes.first_of_degree, density[first:end])
            neighbors.append(lists)
        return {"offsets": offsets, "neighbors": neighbors.array, "density": density}


def write_topology(
    ends: Ends, node_count: int, count: int, work: Workspace, out: GrowingFile
) -> tuple[Topology, NDArray[np.intp]]:
    """Like `build_topology`, with stand-ins for the arrays that are in `out`.

    After three passes over `ends` it closes the workspace's earlier files, to make room on the disk.
    """
    build, ascending = _Build(node_count, count, work, out), out.reserve(np.uint8, count)
    nodes = build.degree_order(ends)
    by_low = build.by_low_end(ends, nodes, ascending)
    work.close(keeping=by_low.spool)
    arrays, by_place, by_node = build.pairs(by_low, nodes)
    arrays |= {"ascending": ascending.array, "pair_of": build.pair_of(by_place)}
    arrays |= build.adjacency(by_node, nodes, arrays["pair_offsets"])
    return Topology(**arrays), nodes.order
