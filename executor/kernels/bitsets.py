"""The edges among a node's later neighbours, as one bit set for each of them."""

from gql.executor.kernels.addresses import skip
from gql.executor.kernels.compiler import helper, inlined
from gql.executor.kernels.machine import common_lanes, lowest_bit, popcount
from gql.executor.kernels.sets import fan, next_blocks, prefetch_ahead
from gql.executor.scratch import LANES
from gql.executor.structs import Ints, Longs
from gql.executor.views import View


@helper
def fill_fans(oriented: View, node: int, bits: Longs) -> None:
    """Fan i marks the later neighbours of `node` that its i-th one leads to."""
    a, size = fan(oriented, node)
    words = (size + 63) >> 6
    for i in range(size * words):
        bits[i] = 0
    for index in range(size - 1):
        prefetch_ahead(oriented, oriented.starts[node] + index)
        b, b_size = fan(oriented, a[index])
        i, j = (index + 1) & -LANES, 0
        while i < size and j < b_size:
            lanes = common_lanes(skip(a, i), size - i, skip(b, j), b_size - j)
            bits[index * words + (i >> 6)] |= lanes << (i & 63)
            i, j = next_blocks(a, size, i, b, b_size, j)


@inlined
def overlap(a: Longs, b: Longs, words: int) -> int:
    count = popcount(a[0] & b[0])
    word = 1
    while word < words:
        count += popcount(a[word] & b[word])
        word += 1
    return count


@helper
def list_members(members: Longs, words: int, who: Ints) -> int:
    count = 0
    for word in range(words):
        rest = members[word]
        while rest:
            who[count] = (word << 6) + lowest_bit(rest)
            rest &= rest - 1
            count += 1
    return count


@helper
def degrees_within(bits: Longs, words: int, members: Longs, who: Ints, degrees: Ints) -> int:
    """List the members and how many other members each leads to. Returns their number."""
    count = list_members(members, words, who)
    for i in range(count):
        degrees[i] = overlap(skip(bits, who[i] * words), members, words)
    return count
