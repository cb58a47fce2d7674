"""Walks on a partitioned graph: a round takes one step, then fetches the neighbours it needs next."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from gql.executor import kernels
from gql.executor.checks import Check, Output
from gql.executor.cluster.adjacency_lists import AdjacencyLists, RemoteView, lacking, view_of
from gql.executor.cluster.homes import Homes
from gql.executor.cluster.scheduler import unpack
from gql.executor.control import Control, Stopped
from gql.executor.kernels.starts import START_WIDTH
from gql.executor.kernels.walk import COST
from gql.executor.kernels.weights import fill_table
from gql.executor.kernels.work import STAGED_SAMPLE
from gql.executor.plans import Step, Walk, Walks
from gql.executor.preparation.tables import blank_table
from gql.executor.samplers import Batches, Drawn, WalkSampler
from gql.executor.scratch import BATCH
from gql.executor.structs import ABSENT, Floats, Ints
from gql.executor.views import View

_LEAST_FETCHED_SLOTS = 1 << 23
_MOST_WALKS = 1 << 18
_STAGE_STREAMS = 1 << 56
_NOBODY = np.zeros(0, np.int32)

Requests = list[dict[int, Ints]]
"""For each partition, the nodes whose neighbour lists are wanted, by the number of their view."""


@dataclass
class _Round:
    """Walks that have taken the same number of steps. Views are known by their numbers."""

    starts: Ints
    values: Floats
    wanted: dict[int, Ints] = field(default_factory=dict)
    """The nodes whose neighbour lists the next step reads."""
    adjacencies: dict[int, list[AdjacencyLists]] = field(default_factory=dict)
    """What has been fetched so far."""
    requests: Requests = field(default_factory=list)
    cost: Any = 0.0


def _links(step: Step) -> list[Any]:
    hits = [link for quota in step.quotas for link in quota.links]
    return [*step.sources, *step.without, *step.required, *step.forbidden, *hits]


def _cut_short(walk: Walk, level: int) -> Walk:
    """The walk up to `level`, reporting its nodes. Its tables are made from the neighbours at hand."""
    steps = walk.steps[: level + 1]
    for table in steps[-1].tables:
        made = blank_table(table.graph, table.weights)
        fill_table(made, 0, len(made.totals))
        steps[-1] = replace(steps[-1], tables=[made])
    check = Check(outputs=[Output(step.node) for step in steps])
    return Walk(steps, walk.roots, check) if walk.steps[level + 1 :] else replace(walk, steps=steps)


def _wanted(starts: Ints, plan: Walks, level: int, views: list[View]) -> dict[int, Ints]:
    """The neighbours that these walks read up to `level`, as each stage admits earlier nodes again."""
    marks: dict[int, Any] = {}
    for number, walk in enumerate(plan.walks):
        bound = starts[starts[:, 0] == number]
        places = {step.node: 2 + place for place, step in enumerate(walk.steps)}
        links = (link for step in walk.steps[: level + 1] for link in _links(step))
        for view, node in {(views.index(link.graph), link.node) for link in links}:
            if view not in marks:
                marks[view] = np.zeros(len(views[view].starts), bool)
            marks[view][bound[:, places[node]]] = True
    return {view: np.flatnonzero(marked).astype(np.int32) for view, marked in marks.items()}


def _advance(
    pickled: bytes,
    part: Batches,
    level: int,
    count: int,
    arrays: list[Any],
    owned: list[AdjacencyLists],
    state: _Round | None,
    fetched: list[dict[int, AdjacencyLists]],
) -> Any:
    """Take step `level`. Returns the round, or at the end its statistics and the slots fetched."""
    kernels.load()
    hubs, owners, walks = unpack(pickled, arrays)
    state = state or _Round(
        np.zeros((max(part.samples, BATCH), START_WIDTH), np.int32), np.empty(part.samples)
    )
    adjacencies = {
        v: [*state.adjacencies.get(v, ()), *(f[v] for f in fetched if v in f)]
        for v in range(len(hubs))
    }
    at_hand = [[*hubs[v], owned[v], *adjacencies[v]] for v in adjacencies]
    views = [view_of(at_hand[v], state.wanted.get(v, _NOBODY), len(owners)) for v in adjacencies]
    plan = unpack(walks, arrays, lambda name: views[name[0]])
    is_last = level == len(plan.walks[0].steps) - 1
    sampler = WalkSampler(replace(plan, walks=[_cut_short(walk, level) for walk in plan.walks]))
    stage = part._replace(seed=part.seed + level * _STAGE_STREAMS, report=not is_last)
    starts, values = state.starts.copy(), state.values.copy()
    drawn = sampler.walk_on(stage, np.zeros(1, np.uint8), starts, level > 0, values)
    drawn.statistics[:, COST] += state.cost + STAGED_SAMPLE * BATCH
    if is_last:
        return drawn, sum(
            len(piece.neighbors) for pieces in adjacencies.values() for piece in pieces
        )
    live, starts = values > 0, starts[: part.samples]
    starts[live, 0], starts[:, 1], starts[live, 2 : 3 + level] = (
        drawn.rows[:, -1],
        level + 1,
        drawn.rows[:, :-1],
    )
    wanted = _wanted(starts[live, : 3 + level], plan, level + 1, views)
    missing = {view: lacking(at_hand[view], nodes) for view, nodes in wanted.items()}
    requests = [
        {view: nodes[owners[nodes] == p] for view, nodes in missing.items()} for p in range(count)
    ]
    return _Round(starts, values, wanted, adjacencies, requests, drawn.statistics[:, COST])


def _serve(
    owned: list[AdjacencyLists], requests: Requests, partition: int
) -> dict[int, AdjacencyLists]:
    return {view: owned[view].pick(nodes) for view, nodes in requests[partition].items()}


def _without_sums(plan: Walks) -> Walks:
    """Walkers sum the neighbour lists that they hold, so the sums for all nodes need not travel."""

    def bare(step: Step) -> Step:
        return replace(step, tables=[replace(table, totals=ABSENT) for table in step.tables])

    walks = [replace(walk, steps=list(map(bare, walk.steps))) for walk in plan.walks]
    return replace(plan, walks=walks)


class Staged:
    """Runs `WalkSampler`s whose views are remote. `owners` gives each node's partition."""

    round_seconds, part_seconds, least_batches, stepwise = 4.0, math.inf, 128, True

    def __init__(self, homes: Homes, owners: Any, slots: int) -> None:
        self._homes, self._owners, self.count = homes, owners, homes.count
        self._most_fetched = max(slots // (4 * homes.count), _LEAST_FETCHED_SLOTS)
        self._walks_a_round = 32 * BATCH

    def run(
        self, job: Any, parts: Sequence[Batches], control: Control, brief: bool = False
    ) -> Generator[Any, None, None]:
        seed, first, left = parts[0].seed, parts[0].first, sum(part.samples for part in parts)
        statistics: list[Floats] = []
        while left:
            if control.over and statistics:
                raise Stopped
            size, wave = (
                min(self._walks_a_round, -(-left // (BATCH * self.count)) * BATCH),
                list[Batches](),
            )
            while left and len(wave) < self.count:
                wave.append(Batches(seed, first, min(size, left), parts[0].swept))
                first, left = first + size // BATCH, left - wave[-1].samples
            results = self._homes.gather(partial(self._submit, job.plan, wave), control)
            statistics += [drawn.statistics for drawn, _ in results]
            # Rounds grow while the neighbour lists that they fetch stay a small part of the graph.
            growth = min(self._most_fetched / max(1, *(slots for _, slots in results)), 8)
            if growth < 1 or size == self._walks_a_round:
                self._walks_a_round = min(max(int(size * growth) // BATCH, 1) * BATCH, _MOST_WALKS)
        yield Drawn(np.concatenate(statistics), ABSENT, ABSENT)

    def _submit(self, plan: Walks, wave: list[Batches]) -> list[Any]:
        homes, partitions = self._homes, range(self.count)
        views = list(
            dict.fromkeys(
                k.graph for walk in plan.walks for step in walk.steps for k in _links(step)
            )
        )
        arrays: list[Any] = []
        walks = homes.scheduler.pack(
            _without_sums(plan),
            lambda part: (views.index(part),) if isinstance(part, RemoteView) else None,
            arrays,
        ).pickled
        pickled = homes.scheduler.pack(
            ([view.hubs for view in views], self._owners, walks), arrays=arrays
        ).pickled
        ends, owned = [], [[view.resident.at(p) for view in views] for p in partitions]
        for walker, part in enumerate(wave):
            stage, fetched = None, list[Any]()
            copies = [homes.copy_at(walker, array) for array in arrays]
            for level in range(len(plan.walks[0].steps)):
                if level:
                    requests = homes.submit(walker, attrgetter("requests"), stage)
                    others = (p for p in partitions if p != walker)
                    fetched = [homes.submit(p, _serve, owned[p], requests, p) for p in others]
                task = partial(_advance, pickled, part, level, self.count)
                stage = homes.submit(walker, task, copies, owned[walker], stage, fetched)
            ends.append(stage)
        return ends

    def close(self) -> None:
        self._homes.scheduler.close()
