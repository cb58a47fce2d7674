"""Passes over a view's triangles: their number, and their support on all edges or the heavy ones."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gql.executor.control import Control
from gql.executor.kernels.heavy_support import (
    CLOSING_AT_A_TIME,
    HubRoom,
    bound_support,
    count_support_at,
    spread_support,
)
from gql.executor.kernels.support import (
    CODE_ORIGIN,
    CODE_SHIFT,
    add_support,
    count_triangles,
    encode_support,
    mirror_codes,
)
from gql.executor.plans import LONG_LIST
from gql.executor.preparation.sharing import each_range, shared
from gql.executor.structs import Bytes, Floats, Ints, Longs
from gql.executor.views import View
from gql.executor.workers import Workers

_DEGREE_BANDS = 1 << 13


class HeavySupport(NamedTuple):
    """Support that is exact on the edges at nodes from `first_heavy` on, and elsewhere a bound."""

    oriented: View
    both_ways: View
    """Until `spread`, only the heavy nodes' lower neighbours have their codes."""
    first_heavy: int


def triangle_support(oriented: View, threads: Workers, control: Control) -> Ints:
    """The number of triangles on each slot."""
    slots, nodes = len(oriented.neighbors), len(oriented.starts)

    def count(ranges: Iterator[tuple[int, int]], halt: Bytes) -> Ints:
        support = np.zeros(slots, np.int32)
        marks, met = np.zeros(nodes, np.uint8), np.empty(nodes, np.int32)
        for first, end in ranges:
            add_support(oriented, first, end, support, marks, met, halt)
        return support

    total, *others = shared(count, oriented, 20, threads, control)
    for other in others:
        total += other
    return total


def triangle_count(oriented: View, threads: Workers, control: Control) -> int:
    def count(ranges: Iterator[tuple[int, int]], halt: Bytes) -> int:
        marks = np.zeros(len(oriented.starts), np.uint8)
        return sum(count_triangles(oriented, first, end, marks, halt) for first, end in ranges)

    return sum(shared(count, oriented, 20, threads, control))


def with_support(oriented: View, support: Ints) -> View:
    """The view with that number as each slot's weight and its code."""
    codes = np.empty(len(support), np.uint8)
    encode_support(support, len(support), codes)
    return replace(oriented, weights=support, codes=codes)


def support_levels(power: int, pivot: float) -> Floats:
    """For each code, the most support that it stands for, to a power.

    With a `pivot`, support above that counts once more, in multiples of it.
    """
    most = np.ceil(((np.arange(1, 257) + CODE_ORIGIN) << CODE_SHIFT).view(float)) - 1
    return most**power * np.maximum(most / pivot, 1)


def mirrored(oriented: View, both_ways: View) -> View:
    """The two-way view of the same edges, with the oriented one's codes."""
    codes = np.empty(both_ways.slot_count, np.uint8)
    mirror_codes(oriented, len(oriented.starts), both_ways.starts.copy(), codes)
    return replace(both_ways, codes=codes)


def heavy_support(
    both_ways: View,
    oriented: View,
    first_heavy: int,
    offsets: Longs,
    threads: Workers,
    control: Control,
) -> HeavySupport:
    """For a subgraph. `offsets` are those of the whole graph, whose degrees rise."""
    # Most pages of the weights, and of the two-way codes, are never touched.
    weights, codes = (
        np.empty(oriented.slot_count, np.int32),
        np.empty(oriented.slot_count, np.uint8),
    )
    oriented = replace(oriented, weights=weights, codes=codes)
    both_ways = replace(both_ways, codes=np.empty(both_ways.slot_count, np.uint8))
    each_range(partial(bound_support, both_ways, oriented), oriented, threads, control)
    longest, words = int(offsets[-1] - offsets[-2]), len(both_ways.starts) // 64 + 1
    first_long = bisect_left(
        range(len(offsets) - 1), LONG_LIST, key=lambda node: offsets[node + 1] - offsets[node]
    )

    def count(ranges: Iterator[tuple[int, int]], halt: Bytes) -> None:
        support, slots, closing = np.empty((3, longest + CLOSING_AT_A_TIME), np.int32)
        bits, ranks = np.zeros(words, np.int64), np.empty(words, np.int32)
        room = HubRoom(bits, ranks, support, slots, closing, first_long)
        for first, end in ranges:
            count_support_at(both_ways, oriented, first, end, room, halt)

    shared(count, both_ways, 20, threads, control, first_heavy)
    return HeavySupport(oriented, both_ways, first_heavy)


def spread(support: HeavySupport, offsets: Longs, threads: Workers, control: Control) -> View:
    """The two-way view with all its codes."""
    oriented, both_ways, first_heavy = support
    shift = (first_heavy // _DEGREE_BANDS).bit_length()
    lasts = np.minimum(np.arange(1, (first_heavy >> shift) + 2) << shift, first_heavy) - 1
    degrees = (offsets[lasts + 1] - offsets[lasts]).astype(np.int32)

    def fill(first: int, end: int) -> None:
        spread_support(both_ways, oriented, first, end, first_heavy, degrees, shift)

    each_range(fill, both_ways, threads, control)
    return both_ways
