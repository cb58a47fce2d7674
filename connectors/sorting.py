"""Sorts pairs of node numbers: first into buckets that fit the cache, then each bucket on its own."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gql.connectors.compiling import compiled
from gql.connectors.graph import Ints

Longs = NDArray[np.int64]
_BUCKET_SIZE = 1 << 16
_LEAST_SHARED = 1 << 18


class SortedPairs(NamedTuple):
    """From its top, a key has its major's last `shift` bits, its minor, and its place in the input."""

    keys: Longs
    starts: Longs
    """Bucket b, which has the majors that start with the bits of b, begins at `starts[b]`."""
    shift: int
    minor_bits: int
    place_bits: int


@compiled
def _count(majors: Ints, shift: int, sizes: Longs) -> None:
    for i in range(len(majors)):
        sizes[majors[i] >> shift] += 1


@compiled
def _spread(majors: Ints, minors: Ints, first: int, cursors: Longs, pairs: SortedPairs) -> None:
    keys, _, shift, minor_bits, place_bits = pairs
    last_bits, place_mask = (1 << shift) - 1, (1 << place_bits) - 1
    for i in range(len(majors)):
        bucket, both = majors[i] >> shift, (majors[i] & last_bits) << minor_bits | minors[i]
        keys[cursors[bucket]] = both << place_bits | (first + i) & place_mask
        cursors[bucket] += 1


def in_stretches(size: int, work: Callable[[int, slice], Any]) -> None:
    """Calls `work(number, stretch)` for each of `stretch_count(size)` stretches, on as many threads."""
    count = stretch_count(size)
    stretches = [slice(size * i // count, size * (i + 1) // count) for i in range(count)]
    _each(work, count, range(count), stretches)


def stretch_count(size: int) -> int:
    return max(min(size // _LEAST_SHARED, os.cpu_count() or 1), 1)


def _each(work: Callable[..., Any], threads: int, *arguments: Iterable[Any]) -> None:
    if threads == 1:
        list(map(work, *arguments))
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, *arguments))


def sorted_pairs(majors: Ints, minors: Ints, node_count: int, with_places: bool) -> SortedPairs:
    size, minor_bits = len(majors), node_count.bit_length()
    place_bits = size.bit_length() * with_places
    wanted = max(minor_bits - (size // _BUCKET_SIZE).bit_length(), 0)
    shift, threads = min(wanted, 63 - minor_bits - place_bits), stretch_count(size)
    sizes = np.zeros((threads, (node_count >> shift) + 1), np.int64)
    in_stretches(size, lambda number, part: _count(majors[part], shift, sizes[number]))
    starts = np.append(0, np.cumsum(sizes.sum(axis=0)))
    cursors = starts[:-1] + np.cumsum(sizes, axis=0) - sizes
    pairs = SortedPairs(np.empty(size, np.int64), starts, shift, minor_bits, place_bits)
    in_stretches(
        size,
        lambda number, part: _spread(
            majors[part], minors[part], part.start, cursors[number], pairs
        ),
    )
    _each(np.ndarray.sort, threads, (pairs.keys[a:b] for a, b in pairwise(starts.tolist())))
    return pairs


@compiled
def _unpack(pairs: SortedPairs, majors: Ints, minors: Ints, places: Ints) -> None:
    keys, starts, shift, minor_bits, place_bits = pairs
    for bucket in range(len(starts) - 1):
        for i in range(starts[bucket], starts[bucket + 1]):
            both, places[i] = keys[i] >> place_bits, keys[i] & ((1 << place_bits) - 1)
            majors[i], minors[i] = (
                bucket << shift | both >> minor_bits,
                both & ((1 << minor_bits) - 1),
            )


def unpacked(pairs: SortedPairs) -> tuple[Ints, Ints, Ints]:
    """The majors, the minors and their places in the input."""
    majors, minors, places = (np.empty(len(pairs.keys), np.int32) for _ in range(3))
    _unpack(pairs, majors, minors, places)
    return majors, minors, places
