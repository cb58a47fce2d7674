"""Triangle support that is exact on the edges of heavy nodes, and bounded on all the others.

The heavy nodes are the last ones. Their edges are few, and there a degree is the loosest bound.
"""

from dataclasses import dataclass

from gql.executor.kernels.addresses import is_set
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.kernels.machine import popcount, prefetch, shift_right, smaller
from gql.executor.kernels.sets import adjacent
from gql.executor.kernels.support import code_of
from gql.executor.plans import LONG_LIST
from gql.executor.scratch import LANES
from gql.executor.structs import Bytes, Ints, Longs, Struct
from gql.executor.views import View

CLOSING_AT_A_TIME = 1024


@dataclass(eq=False)
class HubRoom(Struct):
    """What one thread needs while it counts around a hub."""

    bits: Longs
    """The hub's neighbours as a bit set. `ranks` has the place of each word's first one."""
    ranks: Ints
    support: Ints
    slots: Ints
    """For each neighbour, its triangles with the hub, and its oriented edge to the hub."""
    closing: Ints
    """The higher ends of edges between neighbours, until they are credited."""
    first_long: int
    """No earlier node has a long list."""


@inlined
def _code_for_degree(degree: int) -> int:
    """An edge's other end is no common neighbour, but an estimate from a long list may count it."""
    return code_of(degree - (degree < LONG_LIST))


@kernel
def bound_support(both_ways: View, oriented: View, first: int, end: int) -> None:
    """Give each oriented edge of some nodes the code for its lower node's degree."""
    codes = oriented.codes
    for node in range(first, end):
        code = _code_for_degree(both_ways.ends[node] - both_ways.starts[node])
        for slot in range(oriented.starts[node], oriented.ends[node]):
            codes[slot] = code


@inlined
def _credit(closing: Ints, count: int, room: HubRoom) -> None:
    """Add 1 for each of these neighbours of the hub."""
    for i in range(count):
        node = closing[i]
        before = popcount(room.bits[node >> 6] << (63 - (node & 63))) - 1
        room.support[room.ranks[node >> 6] + before] += 1


@inlined
def _count_around(hub: int, items: Ints, lower: int, oriented: View, room: HubRoom) -> None:
    """Meet each edge among the hub's neighbours from its lower end, with no branch on a hit."""
    neighbors, bits, closing, count = oriented.neighbors, room.bits, room.closing, 0
    for i in range(lower):
        prefetch(oriented.starts, items[smaller(i + 32, lower - 1)])
        ahead = oriented.starts[items[smaller(i + 12, lower - 1)]]
        prefetch(neighbors, ahead)
        prefetch(neighbors, ahead + LANES - 1)
        own, before = oriented.starts[items[i]], count
        for slot in range(own, oriented.ends[items[i]]):
            other = neighbors[slot]
            closing[count] = other
            count += shift_right(bits[other >> 6], other & 63) & 1
            own += other < hub
        room.support[i] += count - before
        room.slots[i] = own
        if count >= CLOSING_AT_A_TIME:
            _credit(closing, count, room)
            count = 0
    _credit(closing, count, room)


@kernel
def count_support_at(
    both_ways: View, oriented: View, first: int, end: int, room: HubRoom, halt: Bytes
) -> None:
    """Count the triangles on the edges between some nodes and their lower neighbours.

    That fills the codes of those slots in both views, and `oriented.weights` from the lower
    node `room.first_long` on.
    """
    for hub in range(first, end):
        if is_set(halt):
            return
        items, size = adjacent(both_ways, hub)
        lower = size - (oriented.ends[hub] - oriented.starts[hub])
        for i in range(size - 1, -1, -1):
            room.bits[items[i] >> 6] |= 1 << (items[i] & 63)
            room.ranks[items[i] >> 6], room.support[i] = i, 0
        _count_around(hub, items, lower, oriented, room)
        for i in range(lower):
            own, support = room.slots[i], room.support[i]
            oriented.codes[own] = both_ways.codes[both_ways.starts[hub] + i] = code_of(support)
            if items[i] >= room.first_long:
                oriented.weights[own] = support
        for i in range(size):
            room.bits[items[i] >> 6] = 0


@kernel
def spread_support(
    both_ways: View,
    oriented: View,
    first: int,
    end: int,
    first_heavy: int,
    degrees: Ints,
    shift: int,
) -> None:
    """Fill the codes that `count_support_at` has left in the two-way view, for some nodes.

    No node has more neighbours than `degrees[node >> shift]`.
    """
    codes = both_ways.codes
    for node in range(first, end):
        start, later = oriented.starts[node], oriented.ends[node] - oriented.starts[node]
        middle = both_ways.ends[node] - later
        for slot in range(both_ways.starts[node] if node < first_heavy else middle, middle):
            codes[slot] = _code_for_degree(degrees[shift_right(both_ways.neighbors[slot], shift)])
        for i in range(later):
            codes[middle + i] = oriented.codes[start + i]
