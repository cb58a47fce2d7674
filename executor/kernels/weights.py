"""Fills the tables that weighted draws read."""

from gql.executor.kernels.addresses import present, skip
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.kernels.machine import bits_of_float, float_of_bits, prefetch, smaller
from gql.executor.kernels.randomness import (
    GROUP,
    LONGEST_UNMARKED,
    MARK_SPACING,
    band_of,
    slot_weight,
)
from gql.executor.plans import CACHED_SLOTS, NeighborSum, Table
from gql.executor.structs import Floats, Ints

_BITS_OF_ONE = 1023 << 52
ROUGHNESS = 1.062
"""A rough power is too low by at most this factor to the same power."""


@inlined
def _sum_of(weights: Floats, nodes: Ints, count: int) -> float:
    total = 0.0
    for i in range(MARK_SPACING if count == MARK_SPACING else 0):
        total += weights[nodes[i]]
    for i in range(0 if count == MARK_SPACING else count):
        total += weights[nodes[i]]
    return total


@inlined
def _sum_by_bands(table: Table, first: int, end: int) -> float:
    weights, bands, view, total = table.weights, table.bands, table.graph, 0.0
    if present(view.levels):
        for slot in range(first, end):
            total += weights[band_of(bands, view.neighbors[slot])] * view.levels[view.codes[slot]]
    else:
        for slot in range(first, end):
            total += weights[band_of(bands, view.neighbors[slot])]
    return total


@inlined
def _weighed(table: Table, first: int, end: int) -> float:
    """Each loop does no more than its kind of table needs."""
    view, total = table.graph, 0.0
    if table.bands.shift and not present(view.weights):
        return _sum_by_bands(table, first, end)
    scattered = present(table.weights) and view.slot_count > CACHED_SLOTS and not table.bands.shift
    if present(table.weights) and not (scattered or present(view.levels) or present(view.weights)):
        return _sum_of(table.weights, skip(view.neighbors, first), end - first)
    for slot in range(first, end):
        if scattered:
            prefetch(table.weights, view.neighbors[smaller(slot + 48, view.slot_count - 1)])
        total += slot_weight(table, slot)
    return total


@kernel
def fill_table(table: Table, first: int, end: int) -> None:
    """Compute the totals and marks of the neighbour lists from `first` up to `end`."""
    view = table.graph
    for node in range(first, end):
        running, slot, stop = 0.0, view.starts[node], view.ends[node]
        is_marked = stop - slot > LONGEST_UNMARKED
        while slot < stop:
            following = stop
            if is_marked:
                # A sum of its own for each stretch also lets the processor work on several.
                following = smaller((slot | MARK_SPACING - 1) + 1, stop)
                if slot & (MARK_SPACING - 1) == 0:
                    table.marks[slot // MARK_SPACING] = running
            running += _weighed(table, slot, following)
            slot = following
        table.totals[node] = running


@inlined
def _rough_power(value: float, power: float) -> float:
    """Within some percent, as a float's bits are nearly its logarithm. The first power is exact."""
    raised = float_of_bits(int(power * (bits_of_float(value) - _BITS_OF_ONE)) + _BITS_OF_ONE)
    return value if power == 1.0 or value == 0.0 else raised


@inlined
def _neighbor_sum(factor: NeighborSum, node: int) -> float:
    size = float(factor.ends[node] - factor.starts[node])
    value = factor.totals[node] if present(factor.totals) else size
    if present(factor.density):
        share = (factor.density[node] + 1.0) / (size + 1.0)
        value *= factor.least_share if share < factor.least_share else share if share < 1.0 else 1.0
    return _rough_power(value, factor.power)


@kernel
def multiply_weights(
    factor: NeighborSum, nodes: Ints, first: int, end: int, fresh: bool, out: Floats
) -> None:
    """Multiply `out[i]` by the factor of `nodes[i]`, or of node i. If `fresh`, start from 1."""
    if present(nodes):
        for i in range(first, end):
            out[i] = _neighbor_sum(factor, nodes[i]) * (1.0 if fresh else out[i])
    else:
        for i in range(first, end):
            out[i] = _neighbor_sum(factor, i) * (1.0 if fresh else out[i])


@inlined
def _denseness(dense: NeighborSum, nodes: Ints, i: int) -> float:
    """A node's density to `dense.power`, times the size of its neighbour list."""
    node = nodes[i] if present(nodes) else i
    size = dense.ends[node] - dense.starts[node]
    return size * _rough_power(float(dense.density[node]), dense.power)


@kernel
def sum_roots(
    weights: Floats, nodes: Ints, first: int, end: int, dense: NeighborSum, sums: Floats
) -> None:
    """The sum of some weights, and if `dense` has densities, the denseness of the positive ones."""
    total = denseness = 0.0
    for i in range(first, end):
        total += weights[i]
        if present(dense.density):
            denseness += _denseness(dense, nodes, i) * (weights[i] > 0.0)
    sums[0], sums[1] = total, denseness


@kernel
def blend_roots(
    weights: Floats,
    nodes: Ints,
    first: int,
    end: int,
    dense: NeighborSum,
    floor: float,
    scale: float,
    groups: Floats,
) -> None:
    """Raise some positive weights by `floor` and `scale` times their denseness, and sum by group."""
    for group in range(first // GROUP, (end + GROUP - 1) // GROUP):
        total = 0.0
        for i in range(group * GROUP, smaller((group + 1) * GROUP, end)):
            added = floor + (scale * _denseness(dense, nodes, i) if scale > 0.0 else 0.0)
            weights[i] += added * (weights[i] > 0.0)
            total += weights[i]
        groups[group] = total


@kernel
def fill_sampler(
    weights: Floats, count: int, floor: float, items: Ints, cumulative: Floats, guide: Ints
) -> int:
    """List the items of positive weight, each raised by `floor`, and return their number."""
    size, total = 0, 0.0
    cumulative[0] = 0.0
    for i in range(count):
        drawable = weights[i] > 0.0
        total += (weights[i] + floor) * drawable
        items[size], cumulative[size + 1] = i, total
        size += drawable
    for i in range(size + 1):
        guide[i] = 0
    # Count the items that end before each cell; the margin keeps rounding on the safe side.
    cells = size / total * (1.0 + 1e-12) if size else 0.0
    for i in range(size - 1):
        cell = int(cumulative[i + 1] * cells) + 1
        guide[cell if cell < size else size] = i + 1
    for i in range(1, size):
        guide[i] = guide[i] if guide[i] > guide[i - 1] else guide[i - 1]
    return size
