"""Weight tables and weighted samplers, for weighted draws."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gql.executor.control import Control
from gql.executor.kernels.oriented import weigh_groups
from gql.executor.kernels.randomness import GROUP, MARK_SPACING
from gql.executor.kernels.weights import (
    blend_roots,
    fill_sampler,
    fill_table,
    multiply_weights,
    sum_roots,
)
from gql.executor.plans import NO_BANDS, Bands, NeighborSum, Ranks, Table, WeightedSampler
from gql.executor.preparation.sharing import each_range, in_pieces
from gql.executor.structs import ABSENT, Floats, Ints
from gql.executor.views import View
from gql.executor.workers import Workers

_EVEN_SHARE = 0.01
# Passes over the nodes take this many at a time, whatever the threads, so that sums never differ.
_BLOCK = 1 << 16
_WORK_PER_NODE = 2


def blank_table(view: View, weights: Floats, slot_power: int = 1, bands: Bands = NO_BANDS) -> Table:
    marks = np.empty(view.slot_count // MARK_SPACING + 1)
    return Table(view, weights, np.empty(len(view.starts)), marks, slot_power, bands)


def filled(table: Table, threads: Workers, control: Control) -> Table:
    each_range(partial(fill_table, table), table.graph, threads, control)
    return table


def _in_blocks(
    function: Callable[[int, int], None], count: int, threads: Workers, control: Control
) -> None:
    def blocks(first: int, end: int) -> None:
        for start in range(first * _BLOCK, end * _BLOCK, _BLOCK):
            function(start, min(start + _BLOCK, count))

    if count <= _BLOCK:
        return function(0, count)
    return in_pieces(blocks, -(-count // _BLOCK), _WORK_PER_NODE * _BLOCK, threads, control)


def weighted(weights: Floats, evenness: float = _EVEN_SHARE) -> WeightedSampler:
    """A weighted sampler over the positive weights, of which a share `evenness` is spread evenly."""
    count = len(weights)
    items, guide = np.empty(count + 1, np.int32), np.empty(count + 1, np.int32)
    cumulative = np.empty(count + 2)
    floor = evenness * float(weights.sum()) / max(count, 1)
    size = fill_sampler(weights, count, floor, items, cumulative, guide)
    return WeightedSampler(items[:size], cumulative[: size + 1], guide, size)


def product(
    factors: list[NeighborSum], count: int, nodes: Ints, threads: Workers, control: Control
) -> Floats:
    """The factors' product for some nodes, or for the first `count`. Zeros fill the last group."""
    weights = np.empty(count + -count % GROUP)
    weights[count:] = 0
    if not factors:
        weights[:count] = 1

    def multiply(first: int, end: int) -> None:
        for number, factor in enumerate(factors):
            multiply_weights(factor, nodes, first, end, number == 0, weights)

    _in_blocks(multiply, count, threads, control)
    return weights


def root_sampler(
    weights: Floats,
    count: int,
    nodes: Ints,
    dense: NeighborSum,
    dense_share: float,
    threads: Workers,
    control: Control,
) -> WeightedSampler:
    """A weighted sampler that takes over the weights of `product`.

    It adds a small share evenly, and `dense_share` by the nodes' denseness; see `blend_roots`.
    """
    groups, sums = np.empty(len(weights) // GROUP), np.zeros((count // _BLOCK + 1, 2))
    dense = dense if dense_share else replace(dense, density=ABSENT)

    def add_up(first: int, end: int) -> None:
        sum_roots(weights, nodes, first, end, dense, sums[first // _BLOCK])

    _in_blocks(add_up, count, threads, control)
    total, denseness = sums.sum(axis=0).tolist()
    floor = _EVEN_SHARE * total / max(count, 1)
    scale = dense_share * total / denseness if denseness > 0 else 0.0

    def blend(first: int, end: int) -> None:
        blend_roots(weights, nodes, first, end, dense, floor, scale, groups)

    _in_blocks(blend, count, threads, control)
    return replace(weighted(groups, evenness=0), members=weights, nodes=nodes)


def group_sampler(plan: Ranks, threads: Workers, control: Control) -> WeightedSampler:
    """Groups of lowest nodes, for `sample_oriented`."""
    totals = np.empty(-(-plan.node_count // GROUP))
    _in_blocks(partial(weigh_groups, plan, totals), plan.node_count, threads, control)
    return weighted(totals)
