"""A stable radix sort of integers by some of their bits."""

from gql.executor.kernels.addresses import skip
from gql.executor.kernels.compiler import helper, kernel
from gql.executor.kernels.machine import smaller
from gql.executor.structs import Longs

DIGIT_BITS = 11
_MOST_INSERTED = 48


@helper
def _count_digits(items: Longs, size: int, shift: int, bits: int, counts: Longs) -> None:
    mask = (1 << bits) - 1
    for digit in range(mask + 1):
        counts[digit] = 0
    for i in range(size):
        counts[items[i] >> shift & mask] += 1


@helper
def _scatter(items: Longs, size: int, shift: int, bits: int, places: Longs, out: Longs) -> None:
    mask = (1 << bits) - 1
    for i in range(size):
        digit = items[i] >> shift & mask
        out[places[digit]] = items[i]
        places[digit] += 1


@kernel
def count_digits(items: Longs, size: int, shift: int, bits: int, counts: Longs) -> None:
    """Count the items by `bits` of their bits, from bit `shift` up."""
    _count_digits(items, size, shift, bits, counts)


@kernel
def scatter(items: Longs, size: int, shift: int, bits: int, places: Longs, out: Longs) -> None:
    """Copy each item to the next place for its digit."""
    _scatter(items, size, shift, bits, places, out)


@helper
def _insert_each(items: Longs, size: int, low: int, out: Longs) -> None:
    for i in range(size):
        item, place = items[i], i
        while place and out[place - 1] >> low > item >> low:
            out[place] = out[place - 1]
            place -= 1
        out[place] = item


@kernel
def sort_buckets(
    items: Longs, starts: Longs, buckets: int, low: int, high: int, places: Longs, out: Longs
) -> None:
    """Sort each bucket into `out`, by the bits from `low` up to `high`. It overwrites `items`."""
    for bucket in range(buckets):
        size = starts[bucket + 1] - starts[bucket]
        source, target = skip(items, starts[bucket]), skip(out, starts[bucket])
        if size <= _MOST_INSERTED:
            _insert_each(source, size, low, target)
            continue
        widest = DIGIT_BITS if size >> DIGIT_BITS else 8
        passes, shift = (high - low + widest - 1) // widest, low
        for left in range(passes, 0, -1):
            bits, total = smaller((high - shift + left - 1) // left, widest), 0
            _count_digits(source, size, shift, bits, places)
            for digit in range(1 << bits):
                places[digit], total = total, total + places[digit]
            _scatter(source, size, shift, bits, places, target)
            source, target, shift = target, source, shift + bits
        if passes % 2 == 0:
            for i in range(size):
                target[i] = source[i]
