"""Allocates views and weight tables, and has the kernels fill them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from executor.control import Control
from executor.kernels.cliques import prepare_cliques
from executor.kernels.oriented import GROUP, weigh_groups
from executor.kernels.randomness import MARK_SPACING
from executor.kernels.subgraphs import add_support, fill_hub_bits, filter_rows, spread_pairs
from executor.kernels.weights import fill_lottery, fill_table
from executor.plans import Cliques, LocalRows, Lottery, Table
from executor.samplers import binomial_table
from executor.scratch import LANES, Scratch
from executor.structs import ABSENT, Bytes, Floats, Ints
from executor.views import View
from executor.workers import Threads

_LEAST_SHARED_WORK, _WORK_PER_PIECE, _MOST_BRIEF_WORK = 300_000, 1_000_000, 100_000_000
_LEAST_HUB_DEGREE = 96


@dataclass
class _Shares:
    """Threads take ranges of rows from one list until it is empty."""

    function: Callable[[Iterator[tuple[int, int]], Bytes], Any]
    ranges: list[tuple[int, int]]

    def perform(self, _: int, halt: Bytes) -> Any:
        return self.function(self._taken(), halt)

    def _taken(self) -> Iterator[tuple[int, int]]:
        with suppress(IndexError):
            while True:
                yield self.ranges.pop()


def _shared(
    function: Callable[[Iterator[tuple[int, int]], Bytes], Any],
    view: View,
    work_per_slot: int,
    threads: Threads,
    control: Control,
) -> list[Any]:
    """Call `function(ranges, halt)` on as many threads as the work deserves."""
    work = work_per_slot * view.slot_count
    parts = min(threads.count, work // _LEAST_SHARED_WORK + 1)
    pieces = 1 if parts == 1 else parts * min(work // _WORK_PER_PIECE + 1, 16)
    cuts = np.searchsorted(view.starts, np.arange(pieces) * view.slot_count // pieces).tolist()
    job = _Shares(function, list(pairwise([*cuts, len(view.starts)])))
    return list(threads.run(job, range(parts), control, work < _MOST_BRIEF_WORK))


def view_of_pairs(
    node_count: int, low: Ints, high: Ints, up: Ints, down: Ints, loops: Ints, weighted: bool
) -> View:
    """The view of sorted node pairs; see `spread_pairs`. If `weighted`, slots keep their numbers."""
    offsets = np.zeros(node_count + 2, np.int64)
    pairs = (low, high, len(low), up, down, loops, node_count)
    spread_pairs(*pairs, offsets[2:], ABSENT, ABSENT)
    np.cumsum(offsets, out=offsets)
    neighbors = np.empty(offsets[-1], np.int32)
    weights = np.empty(offsets[-1], np.int32) if weighted else ABSENT
    spread_pairs(*pairs, offsets[1:], neighbors, weights)
    return View.of(offsets[:-1], neighbors, weights)


def filtered(
    view: View, targets: Bytes = ABSENT, seed: int = 0, rate: float = 1.0, colors: int = 0
) -> View:
    """The part of a view that `filter_rows` keeps."""
    room = len(view.neighbors) + 1
    weights = np.empty(room, np.int32) if view.weights.size else ABSENT
    out = View.of(np.zeros(len(view.starts) + 1, np.int64), np.empty(room, np.int32), weights)
    size = filter_rows(view, len(view.starts), targets, seed, rate, colors, out)
    return replace(out, neighbors=out.neighbors[:size], weights=weights[:size])


def with_hub_bits(view: View, degrees: Any) -> View:
    """The view with bit sets for its largest rows, in no more room than its neighbours take."""
    node_count, words = len(degrees), len(degrees) // 64 + 1
    room = min(len(view.neighbors) // 2 // words, node_count)
    large = np.flatnonzero(degrees[node_count - room :] >= _LEAST_HUB_DEGREE)
    if not len(large):
        return view
    hubs = room - int(large[0])
    bits = np.zeros(hubs * words, np.int64)
    view = replace(view, hub_bits=bits, first_hub=node_count - hubs, hub_words=words)
    fill_hub_bits(view, node_count)
    return view


def triangle_support(oriented: View, threads: Threads, control: Control) -> Ints:
    """The number of triangles on each slot of an oriented view."""
    slots = len(oriented.neighbors)

    def count(ranges: Iterator[tuple[int, int]], halt: Bytes) -> Ints:
        support = np.zeros(slots + LANES, np.int32)
        for first, end in ranges:
            add_support(oriented, first, end, support, halt)
        return support[:slots]

    total, *others = _shared(count, oriented, 40, threads, control)
    for other in others:
        total += other
    return np.asarray(total)


def table(view: View, weights: Floats, threads: Threads, control: Control) -> Table:
    node_count, slots = len(view.starts), len(view.neighbors)
    made = Table(view, weights, np.empty(node_count), np.empty(slots // MARK_SPACING + 1))

    def fill(ranges: Iterator[tuple[int, int]], _: Bytes) -> None:
        for first, end in ranges:
            fill_table(made, first, end)

    _shared(fill, view, 1, threads, control)
    return made


def lottery(weights: Floats, evenness: float = 0.01) -> Lottery:
    """A lottery over the positive weights, of which a share `evenness` is spread evenly."""
    count = len(weights)
    items, guide = np.empty(count + 1, np.int32), np.empty(count + 1, np.int32)
    cumulative = np.empty(count + 2)
    floor = evenness * float(weights.sum()) / max(count, 1)
    size = fill_lottery(weights, count, floor, items, cumulative, guide)
    return Lottery(items[:size], cumulative[: size + 1], guide, size)


def clique_plan(
    oriented: View, size: int, sharpness: float, threads: Threads, control: Control
) -> Cliques:
    """Local bit sets and a lottery of first edges, for cliques of `size` nodes."""
    degrees, slots = oriented.degrees, len(oriented.neighbors)
    widest = int(degrees.max(initial=0))
    words = degrees * ((degrees + 63) >> 6) * (degrees >= size - 1)
    ends = np.cumsum(words)
    rows = LocalRows(oriented, ends - words, np.empty(words.sum(), np.int64))
    guesses, totals = np.empty(slots), np.zeros(len(degrees))
    binomials = binomial_table(size - 2, widest + 1)[-1]

    def fill(ranges: Iterator[tuple[int, int]], halt: Bytes) -> None:
        scratch = Scratch.sized(halt, widest, [])
        for first, end in ranges:
            prepare_cliques(rows, first, end, size, binomials, sharpness, guesses, totals, scratch)

    _shared(fill, oriented, 40, threads, control)
    return Cliques(rows, guesses, totals, lottery(totals), size)


def group_lottery(oriented: View, size: int) -> Lottery:
    """Groups of lowest nodes, for `sample_oriented`."""
    totals = np.empty(-(-len(oriented.starts) // GROUP))
    weigh_groups(oriented, len(oriented.starts), size, totals)
    return lottery(totals)
