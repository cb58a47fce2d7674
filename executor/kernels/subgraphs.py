"""Builds views from node pairs, and what speeds them up: hub bit sets and triangle support."""

from executor.kernels.addresses import is_set, present, skip
from executor.kernels.compiler import kernel
from executor.kernels.machine import common_lanes, increment_lanes, popcount
from executor.kernels.randomness import fraction, stream
from executor.kernels.sets import next_blocks, prefetch_ahead, row
from executor.structs import Bytes, Ints, Longs
from executor.views import View


@kernel
def spread_pairs(
    low: Ints,
    high: Ints,
    count: int,
    up: Ints,
    down: Ints,
    loops: Ints,
    node_count: int,
    cursors: Longs,
    neighbors: Ints,
    weights: Ints,
) -> None:
    """Place sorted pairs in rows: low to high where `up` is not 0, and back where `down` is not.

    `cursors[v]` advances past what row v receives. Without `neighbors`, that only counts them.
    """
    looped = 0
    for i in range(count + 1):
        # A loop belongs after a node's lower neighbours and before its higher ones.
        while present(loops) and looped < (low[i] + 1 if i < count else node_count):
            if loops[looped]:
                if present(neighbors):
                    neighbors[cursors[looped]] = looped
                if present(weights):
                    weights[cursors[looped]] = loops[looped]
                cursors[looped] += 1
            looped += 1
        for side in range(2 if i < count else 0):
            node, other, source = (high[i], low[i], down) if side else (low[i], high[i], up)
            if present(source) and source[i]:
                if present(neighbors):
                    neighbors[cursors[node]] = other
                if present(weights):
                    weights[cursors[node]] = source[i]
                cursors[node] += 1


@kernel
def filter_rows(
    view: View, node_count: int, targets: Bytes, seed: int, rate: float, colors: int, out: View
) -> int:
    """Copy the slots that lead to `targets`, and return their number.

    With `rate` under 1, a node pair is kept at that rate. With `colors`, it is kept if both ends
    draw the same colour. Either choice depends only on `seed` and the nodes.
    """
    count = 0
    for node in range(node_count):
        color = int(fraction(stream(seed, node)) * colors)
        for slot in range(view.starts[node], view.ends[node]):
            other = view.neighbors[slot]
            keep = targets[other] if present(targets) else 1
            if colors:
                keep &= int(fraction(stream(seed, other)) * colors) == color
            elif rate < 1.0:
                pair = node << 32 | other if node < other else other << 32 | node
                keep &= fraction(stream(seed, pair)) < rate
            out.neighbors[count] = other
            if present(view.weights):
                out.weights[count] = view.weights[slot]
            count += keep
        out.ends[node] = count
    return count


@kernel
def fill_hub_bits(view: View, node_count: int) -> None:
    for node in range(view.first_hub, node_count):
        bits = skip(view.hub_bits, (node - view.first_hub) * view.hub_words)
        for slot in range(view.starts[node], view.ends[node]):
            other = view.neighbors[slot]
            bits[other >> 6] |= 1 << (other & 63)


@kernel
def add_support(oriented: View, first: int, end: int, support: Ints, halt: Bytes) -> None:
    """Add to `support[slot]` the triangles on each edge whose lowest node is in the range."""
    for node in range(first, end):
        if is_set(halt):
            return
        for slot in range(oriented.starts[node], oriented.ends[node] - 1):
            middle = oriented.neighbors[slot]
            prefetch_ahead(oriented, slot)
            a, a_size = skip(oriented.neighbors, slot + 1), oriented.ends[node] - slot - 1
            b, b_size = row(oriented, middle)
            i = j = found = 0
            while i < a_size and j < b_size:
                lanes = common_lanes(skip(a, i), a_size - i, skip(b, j), b_size - j)
                if lanes:
                    found += popcount(lanes)
                    increment_lanes(skip(support, slot + 1 + i), lanes)
                    lanes = common_lanes(skip(b, j), b_size - j, skip(a, i), a_size - i)
                    increment_lanes(skip(support, oriented.starts[middle] + j), lanes)
                i, j = next_blocks(a, a_size, i, b, b_size, j)
            support[slot] += found
