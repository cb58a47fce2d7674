"""Allocates views and weight tables, and has the kernels fill them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from executor.control import Control
from executor.kernels.cliques import prepare_cliques
from executor.kernels.randomness import MARK_SPACING
from executor.kernels.subgraphs import add_support, fill_hub_bits, filter_rows, spread_pairs
from executor.kernels.weights import fill_lottery, fill_table
from executor.plans import Cliques, LocalRows, Lottery, Table
from executor.samplers import binomial_table
from executor.scratch import LANES, Scratch
from executor.structs import ABSENT, Bytes, Floats, Ints
from executor.views import View
from executor.workers import Threads

_LEAST_SHARED_SLOTS = 200_000
_MOST_BRIEF_SLOTS = 20_000_000
_LEAST_HUB_DEGREE = 96


@dataclass
class _Call:
    function: Callable[[int, int, Bytes], Any]

    def perform(self, part: tuple[int, int], halt: Bytes) -> Any:
        return self.function(*part, halt)


def _shared(
    function: Callable[[int, int, Bytes], Any], slots: int, threads: Threads, control: Control
) -> list[Any]:
    """Call `function(part, parts, halt)` on as many threads as `slots` of work deserve."""
    parts = max(1, min(threads.count, slots // _LEAST_SHARED_SLOTS + 1))
    shares = [(part, parts) for part in range(parts)]
    return list(threads.run(_Call(function), shares, control, slots < _MOST_BRIEF_SLOTS))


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

    def count(first: int, stride: int, halt: Bytes) -> Ints:
        support = np.zeros(slots + LANES, np.int32)
        add_support(oriented, first, stride, len(oriented.starts), support, halt)
        return support[:slots]

    total, *others = _shared(count, 10 * slots, threads, control)
    for other in others:
        total += other
    return np.asarray(total)


def table(view: View, weights: Floats, threads: Threads, control: Control) -> Table:
    node_count, slots = len(view.starts), len(view.neighbors)
    made = Table(view, weights, np.empty(node_count), np.empty(slots // MARK_SPACING + 1))

    def fill(part: int, parts: int, _: Bytes) -> None:
        first, end = np.searchsorted(view.starts, [slots * p // parts for p in (part, part + 1)])
        fill_table(made, int(first), int(end) if part + 1 < parts else node_count)

    _shared(fill, slots, threads, control)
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
    owners, guesses = np.empty(slots, np.int32), np.zeros(slots)
    binomials = binomial_table(size - 2, widest + 1)[-1]

    def fill(first: int, stride: int, halt: Bytes) -> None:
        scratch = Scratch.sized(halt, widest, [])
        nodes = (first, stride, len(degrees))
        prepare_cliques(rows, *nodes, size, binomials, sharpness, owners, guesses, scratch)

    _shared(fill, 10 * slots, threads, control)
    return Cliques(rows, owners, lottery(guesses), size)
