"""SplitMix64 streams, one for each numbered batch, and weighted draws."""

from gql.executor.kernels.addresses import present, skip
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import (
    GOLDEN,
    larger,
    shift_right,
    smaller,
    wrapping_add,
    wrapping_multiply,
)
from gql.executor.plans import Bands, Table, WeightedSampler
from gql.executor.scratch import RANDOM
from gql.executor.structs import Floats, Longs

_FIRST_MIX = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_MIX = 0x94D049BB133111EB - 2**64
_UNIT = 2.0**-53
ALMOST_ONE = 1.0 - 2.0**-40
MARK_SPACING = GROUP = 16
LONGEST_UNMARKED = 24


@inlined
def scramble(x: int) -> int:
    x = wrapping_multiply(x ^ shift_right(x, 30), _FIRST_MIX)
    x = wrapping_multiply(x ^ shift_right(x, 27), _SECOND_MIX)
    return x ^ shift_right(x, 31)


@inlined
def stream(seed: int, number: int) -> int:
    return scramble(wrapping_add(scramble(seed), wrapping_multiply(number + 1, GOLDEN)))


@inlined
def fraction(bits: int) -> float:
    return shift_right(bits, 11) * _UNIT


@inlined
def uniform(state: Longs) -> float:
    state[RANDOM] = wrapping_add(state[RANDOM], GOLDEN)
    return fraction(scramble(state[RANDOM]))


@inlined
def _within(target: float, start: float, weight: float) -> float:
    """How far into an item the target fell. That is uniform too, and stays stratified."""
    point = (target - start) / weight
    return ALMOST_ONE if point > ALMOST_ONE else point if point > 0.0 else 0.0


@helper
def draw_member(weights: Floats, point: float) -> tuple[int, float, float]:
    """Like `draw_item`, among the 16 weights of a group."""
    total = start = running = 0.0
    for i in range(GROUP):
        total += weights[i]
    member, target = 0, point * total
    for i in range(GROUP - 1):
        running += weights[i]
        member += running <= target
        start = running if running <= target else start
    return member, total / weights[member], _within(target, start, weights[member])


@helper
def draw_item(weighted: WeightedSampler, point: float) -> tuple[int, float, float]:
    """The item at `point` in [0, 1), one over its probability, and the point within it."""
    cumulative, last = weighted.cumulative, weighted.size - 1
    total = cumulative[last + 1]
    index = weighted.guide[smaller(int(point * weighted.size), last)]
    while index < last and cumulative[index + 1] <= point * total:
        index += 1
    item, weight = weighted.items[index], cumulative[index + 1] - cumulative[index]
    point = _within(point * total, cumulative[index], weight)
    if not present(weighted.members):
        return item, total / weight, point
    member, factor, point = draw_member(skip(weighted.members, item * GROUP), point)
    item = item * GROUP + member
    return weighted.nodes[item] if present(weighted.nodes) else item, factor * total / weight, point


@inlined
def band_of(bands: Bands, node: int) -> int:
    return larger(shift_right(node, bands.shift), node - bands.offset)


@inlined
def slot_weight(table: Table, slot: int) -> float:
    view, weight = table.graph, 1.0
    if present(table.weights):
        weight = table.weights[band_of(table.bands, view.neighbors[slot])]
    if present(view.levels):
        return weight * view.levels[view.codes[slot]]
    for _ in range(table.slot_power if present(view.weights) else 0):
        weight *= view.weights[slot]
    return weight


@inlined
def slot_before(table: Table, node: int, point: float) -> int:
    """The last marked slot of `node` that does not lie past `point`, or else its first."""
    slot, end = table.graph.starts[node], table.graph.ends[node]
    if end - slot <= LONGEST_UNMARKED:
        return slot
    target, mark = point * table.totals[node], slot // MARK_SPACING
    left = (end - 1) // MARK_SPACING - mark + 1
    while left > 1:
        half = left >> 1
        mark += half * (table.marks[mark + half] <= target)
        left -= half
    return larger(slot, mark * MARK_SPACING)


@helper
def neighbor_from(table: Table, node: int, point: float, slot: int) -> tuple[int, float]:
    """The second half of `draw_neighbor`, from the `slot_before` the point."""
    view, total = table.graph, table.totals[node]
    running = table.marks[slot // MARK_SPACING] if slot > view.starts[node] else 0.0
    end, target = view.ends[node], point * total
    while slot < end:
        weight = slot_weight(table, slot)
        running += weight
        if running > target:
            return view.neighbors[slot], total / weight
        slot += 1
    return 0, 0.0


@helper
def draw_neighbor(table: Table, node: int, point: float) -> tuple[int, float]:
    """A neighbour of `node`, and one over its probability; 0 if it has none of any weight."""
    if table.totals[node] <= 0.0:
        return 0, 0.0
    return neighbor_from(table, node, point, slot_before(table, node, point))
