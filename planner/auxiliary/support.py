"""Views whose slots know their triangle support: all of them, or those of a heavy stratum.

A stratum is named by its first node, so 0 stands for the whole graph.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from gql.executor.preparation import adjacency, triangles
from gql.executor.structs import ABSENT
from gql.executor.views import View
from gql.planner import cost
from gql.planner.auxiliary.subgraphs import Subgraphs
from gql.planner.auxiliary.views import Need, Spec
from gql.planner.patterns.formulas import NO_FILTERS

# An edge is poor in triangles if it has this share of those on a typical triangle's edge.
_POOR_SUPPORT, _SUPPORT_STRIDE = 0.25, 31
_PROBED_SLOTS = 1024


def support_work(subgraphs: Subgraphs) -> float:
    """The work of the pass over all triangles."""
    statistics = subgraphs.statistics
    per_slot, per_wedge = cost.SUPPORT_PER_SLOT, cost.SUPPORT_PER_WEDGE
    return max(per_slot * statistics.slot_count, per_wedge * statistics.dense_wedges)


def stratum_for(subgraphs: Subgraphs, work: float) -> int:
    """The heavy stratum whose support takes about this much work. It has a node at least."""
    graph = subgraphs.whole.topology
    room = min(int(work / cost.HEAVY_SLOT), len(graph.neighbors))
    stride = room // _PROBED_SLOTS + 1
    nodes = graph.neighbors[::-1][:room:stride]
    later = graph.pair_offsets[nodes + 1] - graph.pair_offsets[nodes]
    slots = stride * np.cumsum(stride * (cost.HEAVY_SLOT + later)).searchsorted(work)
    first = int(graph.offsets.searchsorted(len(graph.neighbors) - slots))
    return min(first, graph.node_count - 1)


def _heavy(subgraphs: Subgraphs, needs: tuple[Need, ...], stratum: int) -> triangles.HeavySupport:
    views = subgraphs.views.view(Spec(needs)), subgraphs.views.view(Spec(needs, oriented=True))
    offsets, threads = subgraphs.statistics.offsets, subgraphs.threads
    make = partial(triangles.heavy_support, *views, stratum, offsets, threads, subgraphs.control)
    return subgraphs.memory.remember(("heavy support", *views, stratum), make)


def support_of(subgraphs: Subgraphs, needs: tuple[Need, ...], stratum: int = 0) -> View:
    """The oriented edges of an undirected subgraph, weighted by the triangles on them."""
    if stratum:
        return _heavy(subgraphs, needs, stratum).oriented
    whole, oriented = subgraphs.whole, subgraphs.views.view(Spec(needs, oriented=True))

    def make() -> View:
        count = partial(triangles.triangle_support, oriented, subgraphs.threads, subgraphs.control)
        is_whole = oriented.slot_count == whole.topology.pair_count
        support = whole.kept.table("triangles", count) if is_whole else count()
        return triangles.with_support(oriented, support)

    return subgraphs.memory.remember(("support", oriented), make)


def _coded(subgraphs: Subgraphs, spec: Spec, stratum: int) -> View:
    def make() -> View:
        if spec.targets:
            whole = _coded(subgraphs, spec._replace(targets=NO_FILTERS), stratum)
            return adjacency.filtered(whole, subgraphs.masks.mask(spec.targets, False))
        oriented = support_of(subgraphs, spec.needs, stratum)
        if spec.oriented:
            return replace(oriented, weights=ABSENT)
        if not stratum:
            return triangles.mirrored(oriented, subgraphs.views.view(spec))
        heavy, offsets = _heavy(subgraphs, spec.needs, stratum), subgraphs.statistics.offsets
        return triangles.spread(heavy, offsets, subgraphs.threads, subgraphs.control)

    return subgraphs.memory.remember(("coded", spec, stratum), make)


def supported(subgraphs: Subgraphs, spec: Spec, power: int, steeper: bool, stratum: int) -> View:
    """The view of an undirected spec, which bounds a slot's worth by a power of its support.

    If `steeper`, edges that are not poor in triangles count by one power more.
    """

    def make() -> View:
        pivot = np.inf
        if steeper and not stratum:
            support = support_of(subgraphs, spec.needs).weights[::_SUPPORT_STRIDE].astype(float)
            pivot = max(_POOR_SUPPORT * (support @ support) / max(support.sum(), 1), 1)
        levels = triangles.support_levels(power, pivot)
        return replace(_coded(subgraphs, spec, stratum), levels=levels)

    return subgraphs.memory.remember(("supported", spec, power, steeper, stratum), make)
