"""Fills the tables that weighted draws read."""

from executor.kernels.addresses import present
from executor.kernels.compiler import kernel
from executor.kernels.randomness import MARK_SPACING
from executor.plans import Table
from executor.structs import Floats, Ints


@kernel
def fill_table(table: Table, first: int, end: int) -> None:
    """Compute the totals and marks of the rows from `first` up to `end`."""
    view, weights = table.graph, table.weights
    for node in range(first, end):
        running = 0.0
        for slot in range(view.starts[node], view.ends[node]):
            if slot & (MARK_SPACING - 1) == 0:
                table.marks[slot // MARK_SPACING] = running
            weight = weights[view.neighbors[slot]] if present(weights) else 1.0
            running += weight * view.weights[slot] if present(view.weights) else weight
        table.totals[node] = running


@kernel
def fill_lottery(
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
