"""Jobs that search, weigh or sample routes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np

from gql.executor.control import Control, unwatched
from gql.executor.kernels.ranges.building import accumulate
from gql.executor.kernels.ranges.records import HIGHEST
from gql.executor.kernels.ranges.routes import sample_routes, search_route
from gql.executor.kernels.search import FINISHED
from gql.executor.preparation.sharing import watched
from gql.executor.routes import Route, Routes
from gql.executor.samplers import Batches, Drawn, Sampler
from gql.executor.scratch import BUDGET, FILLED, WORK, Scratch
from gql.executor.searching import ROWS_AT_A_TIME, Found, OverBudget, Slice, Sliced
from gql.executor.structs import ABSENT, Bytes, Floats, Ints, Longs, absent
from gql.executor.workers import Workers


@dataclass(eq=False)
class RouteSearch(Sliced):
    """A slice is a stretch of the timeline, whose ranges lie close together in memory."""

    routes: list[Route]
    digest: Callable[[Longs, Slice, int], Longs] | None = None
    slots: Ints = field(default_factory=absent)
    weights: Floats = field(default_factory=absent)
    """With `slots`, where to write each root's count. That needs threads of this process."""

    @property
    def terms(self) -> int:
        return len(self.routes)

    def perform(self, part: Slice, halt: Bytes) -> Found:
        route = self.routes[part.walk]
        width, size = len(route.reported.outputs) + 1, route.hops[0].adjacency.size
        rows = np.empty((ROWS_AT_A_TIME, width), np.int64) if self.digest else ABSENT
        scratch = Scratch.for_routes(halt, [route], rows, hinted=True)
        trail, scratch.state[BUDGET] = scratch.trail, part.budget
        trail.cursors[0], trail.ends[0] = (size * (part.first + i) // part.stride for i in (0, 1))
        trail.highs[0] = HIGHEST
        matches, total, digested, status = Fraction(), np.zeros(1), list[Longs](), None
        while status != FINISHED and not halt[0]:
            if scratch.state[WORK] >= part.budget:
                raise OverBudget
            tally = np.zeros(route.witness.variant_count + 2, np.int64)
            status = search_route(route, tally, total, self.slots, self.weights, scratch)
            scratch.raise_fault()
            for j in tally[1:].nonzero()[0].tolist():
                matches += Fraction(int(tally[j + 1]), (j + 1) * route.symmetry)
            if self.digest and scratch.state[FILLED]:
                digested.append(self.digest(rows[: scratch.state[FILLED]], part, len(digested)))
                scratch.state[FILLED] = 0
        return Found(matches, int(scratch.state[WORK]), digested, total[0], trail.largest[0])


def weight_sums(
    route: Route, slots: Ints, work: float, threads: Workers, control: Control, budget: float
) -> tuple[Floats, float]:
    """The running sums of each root's count, in the order of `slots`, and the largest sum met."""
    size = route.hops[0].adjacency.size
    sums = np.zeros(size + 1)
    with control.reporting(unwatched):
        job = RouteSearch([route], slots=slots, weights=sums[1:])
        largest = max(found.largest for _, found in job.run(work, threads, control, budget))
    watched(partial(accumulate, sums, size + 1), size, control)
    return sums, max(largest, sums[-1])


@dataclass(eq=False)
class RouteSampler(Sampler):
    plan: Routes
    heaviest: float = 0.0
    """Left out if the samples only cost a search."""
    sweeps = True

    def __post_init__(self) -> None:
        self.brief = not any(
            route.witness.hops or any(hop.links for hop in route.tail) for route in self.plan.routes
        )

    def perform(self, part: Batches, halt: Bytes) -> Drawn:
        routes, statistics = self.plan.routes, self.blank_statistics(part)
        values, width = np.empty(part.samples), len(routes[0].reported.outputs) + 1
        rows = np.zeros((part.samples, width), np.int64) if part.report else ABSENT
        scratch = Scratch.for_routes(halt, routes, rows, part.claims)
        sample_routes(self.plan, *part[:4], values, statistics, scratch)
        scratch.raise_fault()
        return Drawn.of(statistics, values, rows) if part.report else Drawn(statistics)
