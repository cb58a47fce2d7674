"""The client's picture of a partitioned graph: one number or two for each node, and no edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from connectors.columns import Column, concatenate
from connectors.errors import MAX_ELEMENTS, SourceError
from connectors.graph import Graph
from connectors.shards import SharedFiles, owners_of, read_shard
from executor.cluster.homes import Homes, Resident
from executor.cluster.rows import RemoteView, Rows
from executor.cluster.staged import Staged
from executor.control import Control
from executor.plans import Table
from executor.structs import ABSENT, Bytes, Floats, Longs
from executor.views import View
from planner.conditions.formulas import Filters
from planner.conditions.semantics import family
from planner.partitioned import local
from planner.query import Options, Pattern
from planner.schemes.context import Census, Context
from planner.session import Counted, Session
from planner.subgraphs import Need, Spec, Subgraphs

# The part of a partition's share of the slots that replicated hubs may take.
_HUB_SHARE = 0.25
_SCHEMES = ("eager", "neighborhood")


def _columns(outlines: list[dict[str, Any]], part: str) -> dict[str, Column]:
    names = dict.fromkeys(name for outline in outlines for name in outline[part])
    return {
        name: concatenate([o[part][name] for o in outlines if name in o[part]]) for name in names
    }


@dataclass
class Partitions:
    """Has the workers read the files. `graph` holds only what a query is checked against."""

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
        properties = self._read(frozenset())
        # A column's type must not depend on which of its rows a partition happens to hold.
        if mixed := {
            n for part in properties for n, c in part.items() if len(set(map(family, c.kinds))) > 1
        }:
            self._read(frozenset(mixed))

    def _read(self, as_text: frozenset[str]) -> list[dict[str, Column]]:
        # Workers keep an array while it lives here, and need the keys only to read.
        lent = [self._keys[:]]

        def submit(p: int) -> Any:
            task = partial(read_shard, self.files, p, self._ends[p], as_text)
            keys = lent[0] if lent else self._keys[:]
            return self.homes.submit(p, task, self.homes.copy_at(p, keys))

        self.shards = Resident(self.homes, submit)
        outlines = self.shards.ask(local.outline, Control())
        lent.clear()
        labels, types = (
            Column.of([v for o in outlines for v in o[part]]) for part in ("labels", "types")
        )
        nodes, edges = (_columns(outlines, part) for part in ("node_properties", "edge_properties"))
        sizes: Any = SimpleNamespace(
            node_count=len(self._keys), relationship_count=sum(self._ends) // 2, most_parallel=2
        )
        self.graph = Graph(sizes, Column.of([]), labels, types, nodes, edges)
        return [nodes, edges]


class RemoteSubgraphs(Subgraphs):
    local = False

    def __init__(self, partitions: Partitions, workers: Any) -> None:
        super().__init__(
            partitions.graph, workers, lambda _: local.refuse("a pattern as a condition")
        )
        self._partitions = partitions
        whole = self.view(Spec())
        known = {
            "neighbors": whole.neighbors,
            "pair_count": whole.slot_count // 2,
            "density": whole.degrees.astype(np.int32),
        }
        vars(self.topology).update(known)

    @property
    def widest_row(self) -> int:
        return self.remember("widest", lambda: 1 + int(self.topology.density.max(initial=0)))

    def node_degrees(self) -> Longs:
        return self.topology.density.astype(np.int64)

    def _by_node(self, answers: list[tuple[Any, Any]], dtype: Any) -> Any:
        values = np.zeros(self.topology.node_count, dtype)
        for nodes, found in answers:
            values[nodes] = found
        return values

    def mask(self, filters: Filters, on_edges: bool) -> Bytes:
        def make() -> Bytes:
            answers = self._partitions.shards.ask(
                local.passing_nodes, self.control, filters=filters
            )
            return self._by_node([(nodes, 1) for nodes in answers], np.uint8)

        return self.remember(("mask", filters), make) if filters else ABSENT

    def passing(self, filters: Filters, on_edges: bool) -> int:
        if not (filters and on_edges):
            return super().passing(filters, on_edges)
        ask = partial(
            self._partitions.shards.ask, local.passing_ends, self.control, filters=filters
        )
        return self.remember(("passing", filters), lambda: sum(ask()) // 2)

    def coexist(self, each: frozenset[Filters]) -> bool:
        return bool(self.view(Spec(tuple(map(Need, each)))).slot_count)

    def _build(self, spec: Spec) -> View:
        homes, targets, shards = (
            self._partitions.homes,
            self.mask(spec.targets, False),
            self._partitions.shards,
        )

        def submit(p: int) -> Any:
            shared = homes.copy_at(p, targets)
            return homes.submit(p, partial(local.rows_of, spec.needs), shards.at(p), shared)

        resident = Resident(homes, submit)
        degrees = self._by_node(resident.ask(Rows.degrees, self.control), np.int64)
        offsets, falling = np.append(0, np.cumsum(degrees)), -np.sort(-degrees)
        beyond = falling[np.cumsum(falling) > _HUB_SHARE * offsets[-1] / homes.count]
        hubs = resident.ask(local.largest_rows, self.control, least=int(beyond.max(initial=0)) + 1)
        nowhere = np.broadcast_to(np.int32(0), int(offsets[-1]))
        return RemoteView(offsets[:-1], offsets[1:], nowhere, resident=resident, hubs=hubs)

    def with_hubs(self, view: View, least: int = 0) -> View:
        return view

    def table(self, view: View, weights: Floats, slot_power: int) -> Table:
        assert isinstance(view, RemoteView)
        return Table(
            view,
            weights,
            self._by_node(view.resident.ask(Rows.sums, self.control, weights), float),
            ABSENT,
        )


class PartitionedSession(Session):
    def __init__(self, partitions: Partitions) -> None:
        workers: Any = Staged(
            partitions.homes, partitions.owners, 2 * partitions.graph.topology.relationship_count
        )
        super().__init__(partitions.graph, workers, workers)
        self.subgraphs = RemoteSubgraphs(partitions, workers)

    def context(
        self, patterns: Sequence[Pattern], options: Options, *more: Any, **named: Any
    ) -> Context:
        if patterns[0].rows:
            local.refuse("MATCH … RETURN, unlike COUNT MATCH,")
        if not options.approximate:
            local.refuse("an exact count, unlike APPROX,")
        if options.scheme not in _SCHEMES:
            local.refuse(f"USING {options.scheme}")
        context = super().context(patterns, options, *more, **named)
        if any(problem.needs_check for problem in context.problems):
            local.refuse("a condition that relates elements, or treats symmetric ones differently,")
        return context

    def count(
        self, patterns: Sequence[Pattern], options: Options, census: Census | None = None
    ) -> Counted:
        return super().count(
            patterns, replace(options, scheme=options.scheme or _SCHEMES[0]), census
        )
