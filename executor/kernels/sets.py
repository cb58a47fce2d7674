"""Operations on sorted lists of nodes."""

from gql.executor.kernels import work
from gql.executor.kernels.addresses import skip
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import (
    common_lanes,
    copy_lanes,
    larger,
    popcount,
    prefetch,
    smaller,
)
from gql.executor.scratch import LANES, WORK
from gql.executor.structs import Ints, Longs
from gql.executor.views import View

# Searching the longer list beats merging when it is this many times longer.
_SEARCH_RATIO = 24


@inlined
def lower_bound(items: Ints, size: int, value: int) -> int:
    """The number of items below `value`."""
    if size == 0:
        return 0
    base = 0
    while size > 1:
        half = size >> 1
        base += half * (items[base + half - 1] < value)
        size -= half
    return base + (items[base] < value)


@helper
def position(items: Ints, size: int, value: int) -> int:
    """The index of `value`, or -1."""
    index = lower_bound(items, size, value)
    return index if index < size and items[index] == value else -1


@inlined
def adjacent(view: View, node: int) -> tuple[Ints, int]:
    start = view.starts[node]
    return skip(view.neighbors, start), view.ends[node] - start


@helper
def linked(view: View, node: int, other: int) -> bool:
    if node >= view.first_hub:
        word = view.hub_bits[(node - view.first_hub) * view.hub_words + (other >> 6)]
        return (word >> (other & 63)) & 1 != 0
    items, size = adjacent(view, node)
    return position(items, size, other) >= 0


@inlined
def pair_slot(oriented: View, a: int, b: int) -> int:
    """The slot of an edge that is known to exist."""
    items, size = adjacent(oriented, smaller(a, b))
    return oriented.starts[smaller(a, b)] + lower_bound(items, size, larger(a, b))


@helper
def is_marked(oriented: View, a: int, b: int) -> bool:
    return oriented.codes[pair_slot(oriented, a, b)] != 0


@inlined
def common_hub_count(view: View, a: int, other: View, b: int) -> int:
    """The number of nodes in the neighbour lists of both hubs."""
    first = skip(view.hub_bits, (a - view.first_hub) * view.hub_words)
    second = skip(other.hub_bits, (b - other.first_hub) * other.hub_words)
    count = 0
    for word in range(view.hub_words):
        count += popcount(first[word] & second[word])
    return count


@inlined
def prefetch_ahead(view: View, slot: int) -> None:
    """For a pass over all slots that reads each neighbour's own list: ask for those soon to come."""
    prefetch(view.starts, view.neighbors[smaller(slot + 32, view.slot_count - 1)])
    start = view.starts[view.neighbors[smaller(slot + 12, view.slot_count - 1)]]
    prefetch(view.neighbors, start)
    prefetch(view.neighbors, start + LANES - 1)


@inlined
def next_blocks(a: Ints, a_size: int, i: int, b: Ints, b_size: int, j: int) -> tuple[int, int]:
    """Advance a merge of 16 items at a time, without a branch."""
    a_last, b_last = a[smaller(i + LANES, a_size) - 1], b[smaller(j + LANES, b_size) - 1]
    return i + LANES * (a_last <= b_last), j + LANES * (b_last <= a_last)


@inlined
def count_common(a: Ints, a_size: int, view: View, node: int, state: Longs) -> int:
    """Like `intersect`, for lists of like length whose common items are not needed."""
    b, b_size = adjacent(view, node)
    count = i = j = 0
    while i < a_size and j < b_size:
        count += popcount(common_lanes(skip(a, i), a_size - i, skip(b, j), b_size - j))
        i, j = next_blocks(a, a_size, i, b, b_size, j)
    state[WORK] += work.MERGE + ((i + j) >> 1)
    return count


@inlined
def _probe(a: Ints, a_size: int, view: View, hub: int, out: Ints, state: Longs) -> int:
    bits, count = skip(view.hub_bits, (hub - view.first_hub) * view.hub_words), 0
    for i in range(a_size):
        item = a[i]
        out[count] = item
        count += (bits[item >> 6] >> (item & 63)) & 1
    state[WORK] += work.INTERSECTION + work.PROBED * a_size
    return count


@inlined
def search_each(a: Ints, a_size: int, b: Ints, b_size: int, out: Ints) -> None:
    """For each item of `a`, the last place in `b` that is not above it, or else 0.

    The binary searches go in step, so that none waits for another's memory.
    """
    for i in range(a_size):
        out[i] = 0
    while b_size > 1:
        half = b_size >> 1
        for i in range(a_size):
            out[i] += half * (b[out[i] + half] <= a[i])
        b_size -= half


@inlined
def _keep_found(a: Ints, a_size: int, b: Ints, b_size: int, out: Ints) -> int:
    search_each(a, a_size, b, b_size, out)
    count = 0
    for i in range(a_size):
        found = b[out[i]]
        out[count] = found
        count += found == a[i]
    return count


@helper
def neighbors_among(a: Ints, a_size: int, view: View, node: int, out: Ints, state: Longs) -> int:
    """Like `intersect`, for a few items in any order and a node that has neighbours."""
    if node >= view.first_hub:
        return _probe(a, a_size, view, node, out, state)
    state[WORK] += work.INTERSECTION + work.GALLOPED * a_size
    b, b_size = adjacent(view, node)
    return _keep_found(a, a_size, b, b_size, out)


@inlined
def _intersect_lists(a: Ints, a_size: int, b: Ints, b_size: int, out: Ints, state: Longs) -> int:
    count = 0
    if a_size > b_size:
        a, a_size, b, b_size = b, b_size, a, a_size
    if b_size > _SEARCH_RATIO * (a_size + 2):
        count = _keep_found(a, a_size, b, b_size, out)
        state[WORK] += work.INTERSECTION + work.GALLOPED * a_size
        return count
    i = j = 0
    while i < a_size and j < b_size:
        lanes = common_lanes(skip(a, i), a_size - i, skip(b, j), b_size - j)
        copy_lanes(skip(a, i), a_size - i, lanes, skip(out, count))
        count += popcount(lanes)
        i, j = next_blocks(a, a_size, i, b, b_size, j)
    state[WORK] += work.MERGE + ((i + j) * work.MERGED_IN_EIGHTHS >> 3)
    return count


@helper
def intersect(a: Ints, a_size: int, view: View, node: int, out: Ints, state: Longs) -> int:
    """Write the items of `a` that are neighbours of `node` to `out`, and return their number."""
    b, b_size = adjacent(view, node)
    if node >= view.first_hub and b_size > a_size:
        return _probe(a, a_size, view, node, out, state)
    return _intersect_lists(a, a_size, b, b_size, out, state)


@helper
def intersect_part(
    a: Ints, a_size: int, view: View, node: int, span: Ints, out: Ints, state: Longs
) -> int:
    """Like `intersect`, where only the neighbours from `span[0]` to `span[1]` can be common."""
    if node >= view.first_hub:
        return _probe(a, a_size, view, node, out, state)
    part = skip(view.neighbors, view.starts[node] + span[0])
    return _intersect_lists(a, a_size, part, span[1] - span[0] + 1, out, state)
