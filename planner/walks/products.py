"""Node weights as products of sums over neighbour lists, which is a tree's dynamic program."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gql.executor.kernels.weights import ROUGHNESS
from gql.executor.plans import Bands, NeighborSum, Table
from gql.executor.preparation import tables
from gql.executor.structs import ABSENT, Floats, Ints
from gql.executor.views import View
from gql.planner import cost
from gql.planner.auxiliary.subgraphs import Subgraphs

# About so many bands hold the light nodes, and the nodes of the last few each get their own.
_LIGHT_BANDS, _HEAVY_BANDS = 1 << 13, 8


@dataclass(frozen=True)
class Factor:
    """For each node, the sum of `below`'s product over its neighbour list of `view`, to some power.

    Each term is weighted by its slot's weight to `slot_power`. With a `least_share` under 1, only
    the part of the neighbour list that lies in a dense region counts, but at least that share of it.
    """

    view: View
    below: "Product"
    power: float = 1.0
    least_share: float = 1.0
    slot_power: int = 1

    @cached_property
    def _hash(self) -> int:
        return hash((self.view, self.below, self.power, self.least_share, self.slot_power))

    def __hash__(self) -> int:
        # The factors of a dense pattern share their parts, which must not be visited by every path.
        return self._hash

    @property
    def needs_table(self) -> bool:
        return bool(self.below) or self.view.is_weighted


Product = tuple[tuple[Factor, int], ...]
ONE: Product = ()


def _rank(entry: tuple[Factor, int]) -> tuple[float, ...]:
    factor = entry[0]
    powers = factor.power, factor.least_share, factor.slot_power
    return factor.view.slot_count, len(factor.below), *powers


def product_of(subgraphs: Subgraphs, factors: Counter[Factor]) -> Product:
    """Sorted, so that like products mostly share their tables, yet always multiply alike.

    Equal ones are one object, so comparing those built on them does not go deep.
    """
    product = tuple(sorted(factors.items(), key=_rank))
    return subgraphs.memory.remember(("product", product), lambda: product)


def _follows_degrees(subgraphs: Subgraphs, product: Product) -> bool:
    """Whether no node weighs more than the next one."""
    return all(
        subgraphs.views.rises_by_degree(factor.view)
        and not factor.needs_table
        and factor.least_share == 1
        for factor, _ in product
    )


def _bands(node_count: int) -> tuple[Bands, Ints]:
    """Bands of the nodes, and the last node of each."""
    shift = (node_count // _LIGHT_BANDS).bit_length()
    light = max(node_count - (_HEAVY_BANDS << shift), 0) >> shift
    lasts = np.append((np.arange(1, light + 1) << shift) - 1, np.arange(light << shift, node_count))
    return Bands(shift, (light << shift) - light), lasts.astype(np.int32)


def table_of(subgraphs: Subgraphs, factor: Factor) -> Table:
    view, below, slot_power = factor.view, factor.below, factor.slot_power
    node_count = subgraphs.statistics.node_count

    def make() -> Table:
        is_large = subgraphs.statistics.slot_count > cost.BANDED_SLOTS
        if below and is_large and _follows_degrees(subgraphs, below):
            bands, lasts = _bands(node_count)
            weights = multiplied(subgraphs, below, lasts)
            return subgraphs.whole.table(view, weights, slot_power, bands)
        if not below or not subgraphs.views.is_small(view):
            return subgraphs.views.table(view, weights_of(subgraphs, below), slot_power)
        weights = np.empty(node_count)
        weights[view.neighbors] = multiplied(subgraphs, below, view.neighbors)[: view.slot_count]
        return subgraphs.views.table(view, weights, slot_power)

    return subgraphs.memory.remember(("table", view, below, slot_power), make)


def multiplied(subgraphs: Subgraphs, product: Product, nodes: Ints | None = None) -> Floats:
    """A new array of the product for some nodes or for all, filled up to whole groups."""
    sums = []
    for factor, count in product:
        view, power, least_share = factor.view, factor.power, factor.least_share
        totals = table_of(subgraphs, factor).totals if factor.needs_table else ABSENT
        density = subgraphs.statistics.density if least_share < 1 else ABSENT
        # Whole powers stay exact.
        repeats = count if power == 1 else 1
        sums += [
            NeighborSum(
                view.starts, view.ends, totals, power * count / repeats, density, least_share
            )
        ] * repeats
    count = subgraphs.statistics.node_count if nodes is None else len(nodes)
    listed = ABSENT if nodes is None else nodes
    return tables.product(sums, count, listed, subgraphs.threads, subgraphs.control)


def weights_of(subgraphs: Subgraphs, product: Product) -> Floats:
    if not product:
        return ABSENT
    (factor, count), *others = product
    if not others and (count, factor.power, factor.least_share) == (1, 1, 1):
        if factor.needs_table:
            return table_of(subgraphs, factor).totals
        return subgraphs.views.degrees(factor.view)
    nodes = slice(subgraphs.statistics.node_count)
    return subgraphs.memory.remember(
        ("weights", product), lambda: multiplied(subgraphs, product)[nodes]
    )


def largest(subgraphs: Subgraphs, product: Product) -> float:
    """A bound on the product at any node."""
    most = 1.0
    for factor, count in product:
        if factor.needs_table:
            adjacent = float(table_of(subgraphs, factor).totals.max(initial=0))
        else:
            adjacent = subgraphs.views.longest_list(factor.view)
        most *= adjacent ** (factor.power * count) * (1 if factor.power == 1 else ROUGHNESS**count)
    return most
