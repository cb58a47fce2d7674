"""Randomises a simple graph by swapping the ends of edges, which keeps all degrees.

A move is one swap, or now and then several, and is undone if it ends in a loop or a repeated pair.
Moves are symmetric, so the chain tends to the uniform distribution. Single swaps alone could not
reverse a directed triangle, or move edges of two classes that block each other.
"""

from gql.executor.census.layouts import SwapClasses
from gql.executor.kernels.addresses import is_set, skip
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.machine import GOLDEN, larger, shift_right, smaller, wrapping_multiply
from gql.executor.kernels.randomness import stream, uniform
from gql.executor.scratch import RANDOM
from gql.executor.structs import Bytes, Ints, Longs

_MOST_SWAPS, _CHANCE_OF_ANOTHER = 16, 0.125
ROOM = 1 + 4 * _MOST_SWAPS


@inlined
def _pair(ends: Ints, edge: int) -> int:
    a, b = ends[2 * edge], ends[2 * edge + 1]
    return smaller(a, b) << 32 | larger(a, b)


@inlined
def _home(pair: int, mask: int) -> int:
    return shift_right(wrapping_multiply(pair, GOLDEN), 30) & mask


@inlined
def _place_of(pairs: Longs, mask: int, pair: int) -> int:
    place = _home(pair, mask)
    while pairs[place] and pairs[place] != pair:
        place = (place + 1) & mask
    return place


@helper
def _insert(pairs: Longs, mask: int, pair: int) -> bool:
    """Unless the pair is a loop, or is there already."""
    place = _place_of(pairs, mask, pair)
    if pairs[place] or pair >> 32 == pair & 0xFFFFFFFF:
        return False
    pairs[place] = pair
    return True


@helper
def _erase(pairs: Longs, mask: int, pair: int) -> None:
    """Later entries move up into the gap, so that linear probing still finds them."""
    gap = _place_of(pairs, mask, pair)
    place = (gap + 1) & mask
    while pairs[place]:
        if (place - _home(pairs[place], mask)) & mask >= (place - gap) & mask:
            pairs[gap], gap = pairs[place], place
        place = (place + 1) & mask
    pairs[gap] = 0


@inlined
def _take_out(ends: Ints, edge: int, pairs: Longs, mask: int, touched: Longs, count: int) -> int:
    """Returns the number of edges that the move has touched."""
    for i in range(count):
        if touched[i] == edge:
            return count
    _erase(pairs, mask, _pair(ends, edge))
    touched[count] = edge
    return count + 1


@kernel
def swap_ends(
    ends: Ints,
    edge_count: int,
    classes: SwapClasses,
    moves: int,
    seed: int,
    number: int,
    pairs: Longs,
    mask: int,
    room: Longs,
    halt: Bytes,
) -> None:
    """`ends` has the two ends of each edge in turn. `pairs` has `mask` + 1 zeros, a power of two."""
    state, touched, swapped = room, skip(room, 1), skip(room, 1 + 2 * _MOST_SWAPS)
    state[RANDOM] = stream(seed, number)
    for edge in range(edge_count):
        _insert(pairs, mask, _pair(ends, edge))
    for _ in range(moves):
        if is_set(halt):
            return
        count = swaps = 0
        while swaps == 0 or (swaps < _MOST_SWAPS and uniform(state) < _CHANCE_OF_ANOTHER):
            edge = int(uniform(state) * edge_count)
            own = 2 * edge + 1
            other = 2 * classes.firsts[edge] + int(uniform(state) * 2 * classes.sizes[edge])
            other |= 1 - classes.is_symmetric[edge]
            count = _take_out(ends, edge, pairs, mask, touched, count)
            count = _take_out(ends, other >> 1, pairs, mask, touched, count)
            ends[own], ends[other] = ends[other], ends[own]
            swapped[2 * swaps], swapped[2 * swaps + 1] = own, other
            swaps += 1
        placed = 0
        while placed < count and _insert(pairs, mask, _pair(ends, touched[placed])):
            placed += 1
        if placed < count:
            for i in range(placed):
                _erase(pairs, mask, _pair(ends, touched[i]))
            for i in range(swaps - 1, -1, -1):
                own, other = swapped[2 * i], swapped[2 * i + 1]
                ends[own], ends[other] = ends[other], ends[own]
            for i in range(count):
                _insert(pairs, mask, _pair(ends, touched[i]))
