"""Sorts integers on several threads: into buckets that fit the processor's cache, then each bucket.

NumPy's own sort takes 45 ns an item on some processors, uses one thread, and cannot be interrupted.
"""

import numpy as np

from gql.executor.control import Control
from gql.executor.kernels.sorting import DIGIT_BITS, count_digits, scatter, sort_buckets
from gql.executor.preparation.sharing import in_pieces
from gql.executor.structs import Longs
from gql.executor.workers import Workers

_PIECE, _BUCKET_BITS = 1 << 17, 12
_WORK_PER_ITEM = 2


def sort_by_bits(items: Longs, low: int, high: int, threads: Workers, control: Control) -> None:
    """Sort in place by the bits from `low` up to `high`, above which all items are alike.

    Items that are equal in those bits keep their order.
    """
    size = len(items)
    bits = min(max(size.bit_length() - _BUCKET_BITS, 0), DIGIT_BITS, high - low)
    shift, spare = high - bits, np.empty_like(items)
    pieces = [items[start : start + _PIECE] for start in range(0, size, _PIECE)]
    counts = np.empty((len(pieces), 1 << bits), np.int64)

    def count(first: int, end: int) -> None:
        for piece, row in zip(pieces[first:end], counts[first:end], strict=True):
            count_digits(piece, len(piece), shift, bits, row)

    in_pieces(count, len(pieces), _PIECE // 2, threads, control)
    starts = np.append(0, np.cumsum(counts.sum(axis=0)))
    places = starts[:-1] + np.cumsum(counts, axis=0) - counts

    def partition(first: int, end: int) -> None:
        for piece, row in zip(pieces[first:end], places[first:end], strict=True):
            scatter(piece, len(piece), shift, bits, row, spare)

    def finish(first: int, end: int) -> None:
        room = np.empty(1 << DIGIT_BITS, np.int64)
        sort_buckets(spare, starts[first:], end - first, low, shift, room, items)

    in_pieces(partition, len(pieces), _WORK_PER_ITEM * _PIECE, threads, control)
    in_pieces(finish, 1 << bits, 2 * _WORK_PER_ITEM * (size >> bits), threads, control)
