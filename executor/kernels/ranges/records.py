"""Reads sorted adjacency: records, rows, and the place of a key in a row."""

from gql.executor.kernels.addresses import skip
from gql.executor.kernels.compiler import inlined
from gql.executor.kernels.machine import bits_of_float, float_of_bits, larger, shift_right, smaller
from gql.executor.kernels.sets import lower_bound
from gql.executor.routes import BY_SOURCE, BY_TARGET, ENDS, KEY, Pairs, SortedAdjacency
from gql.executor.structs import Longs

LOWEST, HIGHEST = -(2**63), 2**63 - 1
# Further from its start than this, galloping gives way to bisecting the rest.
_LONGEST_STRIDE = 1 << 10


@inlined
def word_of(value: float) -> int:
    """A float as an integer of the same order. Adding zero makes -0.0 equal to it."""
    bits = bits_of_float(value + 0.0)
    return bits ^ shift_right(bits >> 63, 1)


@inlined
def value_of(word: int) -> float:
    return float_of_bits(word ^ shift_right(word >> 63, 1))


@inlined
def record_at(adjacency: SortedAdjacency, slot: int) -> Longs:
    return skip(adjacency.records, slot * adjacency.width)


@inlined
def key_at(adjacency: SortedAdjacency, slot: int) -> int:
    return adjacency.records[slot * adjacency.width + KEY]


@inlined
def row_of(timeline: SortedAdjacency, by: int, place: int) -> int:
    if by == BY_TARGET:
        return record_at(timeline, place)[ENDS] >> 32
    return timeline.sources[place] if by == BY_SOURCE else timeline.pair_rows[place]


@inlined
def bisect(adjacency: SortedAdjacency, first: int, end: int, key: int) -> int:
    """The first slot whose key is not below `key`, or `end`."""
    size = end - first
    if size <= 0:
        return first
    while size > 1:
        half = size >> 1
        first += half * (key_at(adjacency, first + half - 1) < key)
        size -= half
    return first + (key_at(adjacency, first) < key)


@inlined
def gallop(adjacency: SortedAdjacency, first: int, end: int, key: int) -> int:
    """The same, sooner if that slot is near `first`."""
    stride = 1
    while first + stride <= end and stride < _LONGEST_STRIDE:
        if key_at(adjacency, first + stride - 1) >= key:
            return bisect(adjacency, first, first + stride - 1, key)
        first += stride
        stride *= 2
    return bisect(adjacency, first, end, key)


@inlined
def seek(adjacency: SortedAdjacency, first: int, end: int, key: int, hint: int) -> int:
    """The same, sooner if that slot is near `hint`, which may be any number."""
    if not first < hint <= end:
        return bisect(adjacency, first, end, key)
    if key_at(adjacency, hint - 1) < key:
        return gallop(adjacency, hint, end, key)
    stride, end = 2, hint - 1
    while end - stride >= first and key_at(adjacency, end - stride) >= key:
        end -= stride
        stride *= 4
    return bisect(adjacency, larger(end - stride, first), end, key)


@inlined
def pair_row(pairs: Pairs, source: int, target: int) -> int:
    """The row of the relationships from `source` to `target`, or -1 if nothing joins them."""
    if source == target:
        return 2 * pairs.count + source
    low, high = smaller(source, target), larger(source, target)
    start = pairs.offsets[low]
    size = pairs.offsets[low + 1] - start
    place = lower_bound(skip(pairs.high, start), size, high)
    if place == size or pairs.high[start + place] != high:
        return -1
    return 2 * (start + place) + (source < target)
