"""Views: from node pairs, filtered, or with bit sets for hubs."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gql.executor.control import Control
from gql.executor.kernels.steering import copy_marks
from gql.executor.kernels.subgraphs import (
    fill_hub_bits,
    filter_adjacency,
    mark_pairs,
    spread_pairs,
    sum_pairs,
)
from gql.executor.preparation.sharing import each_range
from gql.executor.structs import ABSENT, Bytes, Ints
from gql.executor.views import View
from gql.executor.workers import Workers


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
    """The part of a view that `filter_adjacency` keeps."""
    room = len(view.neighbors) + 1
    weights = np.empty(room, np.int32) if view.weights.size else ABSENT
    codes = np.empty(room, np.uint8) if view.codes.size else ABSENT
    out = View.of(np.zeros(len(view.starts) + 1, np.int64), np.empty(room, np.int32), weights)
    out = replace(out, codes=codes, levels=view.levels)
    size = filter_adjacency(view, len(view.starts), targets, seed, rate, colors, out)
    return replace(out, neighbors=out.neighbors[:size], weights=weights[:size], codes=codes[:size])


def marked_pairs(chosen: Any, pair_of: Ints, size: int) -> Any:
    """Whether each pair has a chosen relationship."""
    marks = np.zeros(size, bool)
    if 16 * np.count_nonzero(chosen) < len(chosen):
        marks[pair_of[np.flatnonzero(chosen)]] = True
    else:
        mark_pairs(chosen.view(np.uint8), pair_of, len(chosen), marks.view(np.uint8))
    return marks


def marks_along(marked: View, part: View, threads: Workers, control: Control) -> Bytes:
    """The codes of an oriented view, for the slots of a part of it."""
    marks = np.zeros(len(part.neighbors), np.uint8)
    each_range(partial(copy_marks, marked, part, marks), part, threads, control)
    return marks


def summed_by_pair(chosen: Any, amounts: Ints, prime: int, pair_of: Ints, size: int) -> Ints:
    """For each pair, the amounts of its chosen relationships, or their number without any."""
    sums = np.zeros(size, np.int32)
    sum_pairs(chosen.view(np.uint8), amounts, prime, pair_of, len(chosen), sums)
    return sums


def with_hub_bits(view: View, least: int) -> View:
    """The view with bit sets for nodes of degree `least`, in no more room than its neighbours take."""
    node_count, words = len(view.starts), len(view.starts) // 64 + 1
    room = min(len(view.neighbors) // 2 // words, node_count)
    last = slice(node_count - room, None)
    large = np.flatnonzero(view.ends[last] - view.starts[last] >= least)
    if not len(large):
        return view
    hubs = room - int(large[0])
    bits = np.zeros(hubs * words, np.int64)
    view = replace(view, hub_bits=bits, first_hub=node_count - hubs, hub_words=words)
    fill_hub_bits(view, node_count)
    return view
