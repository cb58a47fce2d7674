"""The client's picture of a partitioned graph: one number or two for each node, and no edges."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gql.connectors.catalog import Outline
from gql.connectors.errors import SourceError
from gql.connectors.limits import MAX_ELEMENTS
from gql.connectors.shards import read_shard
from gql.connectors.shared_files import SharedFiles, owners_of
from gql.executor.cluster.adjacency_lists import AdjacencyLists, RemoteView
from gql.executor.cluster.homes import Homes, Resident
from gql.executor.cluster.staged import Staged
from gql.executor.control import Control
from gql.executor.expressions.evaluation import Evaluator
from gql.executor.expressions.semantics import family
from gql.executor.plans import Table
from gql.executor.structs import ABSENT, Bytes, Floats
from gql.executor.views import View
from gql.executor.workers import Workers
from gql.planner.auxiliary.cache import Memory
from gql.planner.auxiliary.masks import Masks
from gql.planner.auxiliary.statistics import Statistics
from gql.planner.auxiliary.subgraphs import SharedGraph, Subgraphs
from gql.planner.auxiliary.subqueries import BindingsOf
from gql.planner.auxiliary.views import Need, Spec, Views
from gql.planner.errors import RELATING, refuse_partitioned
from gql.planner.partitioned import local
from gql.planner.patterns.formulas import Filters

# The part of a partition's share of the slots that replicated hubs may take.
_HUB_SHARE = 0.25


@dataclass
class Partitions:
    """Has the workers read the files. `catalog` holds only what a query is checked against."""

    homes: Homes
    files: SharedFiles

    def __post_init__(self) -> None:
        homes, files, control, everyone = self.homes, self.files, Control(), range(self.homes.count)
        found = homes.gather(
            lambda: [homes.submit(p, partial(files.own_nodes, p)) for p in everyone], control
        )
        self._keys, self._ends = (
            np.sort(np.concatenate([keys for keys, _ in found])),
            [ends for _, ends in found],
        )
        if len(self._keys) > MAX_ELEMENTS:
            raise SourceError(f"the limit is {MAX_ELEMENTS:,} nodes")
        self.owners = owners_of(self._keys, homes.count)
        self._read(frozenset())
        # A column's type must not depend on which of its rows a partition happens to hold.
        properties = [*self.catalog.node_properties.items(), *self.catalog.edge_properties.items()]
        if mixed := {name for name, each in properties if len(set(map(family, each.kinds))) > 1}:
            self._read(frozenset(mixed))

    def _read(self, as_text: frozenset[str]) -> None:
        # Workers keep an array while it lives here, and need the keys only to read.
        lent = [self._keys[:]]

        def submit(p: int) -> Any:
            task = partial(read_shard, self.files, p, self._ends[p], as_text)
            keys = lent[0] if lent else self._keys[:]
            return self.homes.submit(p, task, self.homes.copy_at(p, keys))

        self.shards = Resident(self.homes, submit)
        outlines = self.shards.ask(local.outline, Control())
        lent.clear()
        self.catalog = Outline.of_parts(outlines, len(self._keys), sum(self._ends) // 2)

    def by_node(self, answers: list[tuple[Any, Any]], dtype: Any) -> Any:
        values = np.zeros(len(self._keys), dtype)
        for nodes, found in answers:
            values[nodes] = found
        return values


class RemoteMasks(Masks):
    def __init__(self, partitions: Partitions, statistics: Statistics, memory: Memory) -> None:
        super().__init__(statistics, memory, set())
        self._partitions = partitions

    def _ask(self, function: Any, filters: Filters) -> list[Any]:
        return self._partitions.shards.ask(function, self._memory.control, filters=filters)

    def _make(self, filters: Filters, on_edges: bool) -> Bytes:
        if on_edges:
            refuse_partitioned("a test that needs single relationships")
        passing = self._ask(local.passing_nodes, filters)
        return self._partitions.by_node([(nodes, 1) for nodes in passing], np.uint8)

    def _count_passing(self, filters: Filters, on_edges: bool) -> int:
        if on_edges:
            return sum(self._ask(local.passing_ends, filters)) // 2
        return super()._count_passing(filters, on_edges)

    def evaluator(self, on_edges: bool) -> Evaluator:
        refuse_partitioned(RELATING)


def _remote_view(
    partitions: Partitions, needs: tuple[Need, ...], targets: Bytes, control: Control
) -> View:
    homes = partitions.homes

    def submit(p: int) -> Any:
        task = partial(local.adjacencies_of, needs)
        return homes.submit(p, task, partitions.shards.at(p), homes.copy_at(p, targets))

    resident = Resident(homes, submit)
    degrees = partitions.by_node(resident.ask(AdjacencyLists.degrees, control), np.int64)
    offsets, falling = np.append(0, np.cumsum(degrees)), -np.sort(-degrees)
    beyond = falling[np.cumsum(falling) > _HUB_SHARE * offsets[-1] / homes.count]
    hubs = resident.ask(local.hub_adjacencies, control, least=int(beyond.max(initial=0)) + 1)
    nowhere = np.broadcast_to(np.int32(0), int(offsets[-1]))
    return RemoteView(offsets[:-1], offsets[1:], nowhere, resident=resident, hubs=hubs)


class RemoteViews(Views):
    can_orient = False

    def __init__(
        self,
        partitions: Partitions,
        statistics: Statistics,
        memory: Memory,
        masks: Masks,
        whole: View,
    ) -> None:
        super().__init__(statistics, memory)
        self._partitions, self._masks, self._whole = partitions, masks, whole

    def _build(self, spec: Spec) -> View:
        if spec == Spec():
            return self._whole
        targets = self._masks.mask(spec.targets, False)
        return _remote_view(self._partitions, spec.needs, targets, self._memory.control)

    def table(self, view: View, weights: Floats, slot_power: int) -> Table:
        assert isinstance(view, RemoteView)
        sums = view.resident.ask(AdjacencyLists.sums, self._memory.control, weights)
        return Table(view, weights, self._partitions.by_node(sums, float), ABSENT)

    def with_hubs(self, view: View, least: int = 0) -> View:
        return view

    def coexist(self, each: frozenset[Filters]) -> bool:
        return bool(self.view(Spec(tuple(map(Need, each)))).slot_count)

    def is_small(self, view: View) -> bool:
        return False


class PartitionedGraph(SharedGraph):
    def __init__(self, partitions: Partitions) -> None:
        self._partitions = partitions
        self._whole = whole = _remote_view(partitions, Spec().needs, ABSENT, Control())
        offsets, relationships = (
            np.append(whole.starts, whole.slot_count),
            partitions.catalog.relationship_count,
        )
        # Degrees stand in for densities.
        statistics = Statistics(offsets, whole.degrees.astype(np.int32), relationships)
        super().__init__(statistics, 4 * whole.slot_count)
        self.workers = Staged(partitions.homes, partitions.owners, 2 * relationships)

    def subgraphs(self, memory: Memory, threads: Workers, bindings_of: BindingsOf) -> Subgraphs:
        masks = RemoteMasks(self._partitions, self.statistics, memory)
        views = RemoteViews(self._partitions, self.statistics, memory, masks, self._whole)
        return Subgraphs(self.statistics, memory, masks, views, threads, self.workers)
