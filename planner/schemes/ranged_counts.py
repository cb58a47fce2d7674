"""An exact count through ranges, and the work that it will take."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gql.connectors.values import EXACT_IN_A_FLOAT
from gql.executor.grouping import (
    GroupCounting,
    distinct_rows,
)
from gql.executor.kernels import walk
from gql.executor.ranging import RouteSampler, RouteSearch, weight_sums
from gql.executor.remainders import from_remainders, primes_to_tell_apart
from gql.executor.routes import Route, Routes
from gql.executor.samplers import Batches
from gql.executor.searching import Found
from gql.executor.structs import ABSENT, Floats, Ints, Longs
from gql.planner import cost
from gql.planner.ranges.itineraries import Itinerary
from gql.planner.ranges.routing import Router
from gql.planner.ranges.summing import (
    Weigh,
    exact_sums,
)
from gql.planner.schemes.context import Context

Plan = list[tuple[Router, Itinerary]]
"""A way through each of the count's problems."""

_COSTING_SAMPLES = 512

# Two remainders multiply, and 2^31 of them add up, within a float's whole numbers.
_LARGEST_PRIME = 1 << 22


def search_work(context: Context, route: Route) -> float:
    """By random descents (Knuth)."""
    if not route.hops[0].adjacency.size:
        return 0.0
    sampler = RouteSampler(Routes([route], np.ones(1)))
    parts = [Batches(1, 0, _COSTING_SAMPLES)]
    (drawn,) = context.subgraphs.threads.run(sampler, parts, context.control, sampler.brief)
    return cost.SEARCH_CALL + float(drawn.statistics[:, walk.SEARCH_COST].sum()) / _COSTING_SAMPLES


@dataclass(eq=False)
class RangedCount:
    """Counts in floats. If a sum outgrows their whole numbers, it counts again by remainders."""

    context: Context
    plan: Plan

    def __post_init__(self) -> None:
        self._summing: list[float] = []

        def cost_only(route: Route, _: Ints) -> Floats:
            self._summing.append(search_work(self.context, route))
            return ABSENT

        self.routes = self._routes(cost_only)
        self._searching = sum(search_work(self.context, route) for route in self.routes)
        self.work = self._searching + sum(self._summing)

    def _routes(self, weigh: Weigh) -> list[Route]:
        return [
            router.route(
                way, exact_sums(router, way, weigh), self.context.outputs_of(router.problem)
            )
            for router, way in self.plan
        ]

    def _count(self, modulus: int, budget: float) -> tuple[Any, float, float]:
        """The count or the groups, a bound on any of them, and the largest sum that was met."""
        context, routes, largest = self.context, self.routes, [0.0]
        works, threads = iter(self._summing), context.subgraphs.threads

        def weigh(route: Route, slots: Ints) -> Floats:
            route = replace(route, modulus=float(modulus))
            sums, most = weight_sums(route, slots, next(works), threads, context.control, budget)
            largest.append(most)
            return sums

        if self._summing or modulus:
            routes = [replace(route, modulus=float(modulus)) for route in self._routes(weigh)]
        key_count = len(routes[0].reported.outputs)
        groups = GroupCounting(context.problems[0].pattern.rows, key_count, context.most_rows)
        search = RouteSearch(routes, groups.add_up if context.outputs else None)
        found: list[Found] = []

        def pieces() -> Iterator[list[Longs]]:
            for _, piece in search.run(self._searching, context.workers, context.control, budget):
                found.append(piece._replace(rows=[]))
                yield piece.rows

        rows = groups.counts(pieces())
        total, most = sum(f.roughly for f in found), max(*largest, *(f.largest for f in found))
        bound = 2 * total + most * sum(f.work for f in found)
        if context.outputs:
            return rows, bound, max(most, total / 512)
        return int(sum(f.matches for f in found)), bound, most

    def run(self, budget: float) -> Any:
        result, bound, largest = self._count(0, budget)
        if largest < EXACT_IN_A_FLOAT or not self.plan[0][0].problem.pattern.rows:
            return result
        primes = primes_to_tell_apart(math.ceil(bound), _LARGEST_PRIME)
        results = []
        for done, prime in enumerate(primes):
            with self.context.control.step(done, len(primes)):
                results.append(self._count(prime, math.inf)[0])
        return (
            _joined_groups(results, primes)
            if self.context.outputs
            else from_remainders(results, primes)
        )


def _joined_groups(results: list[Longs], primes: list[int]) -> Any:
    """Rows of Python's own integers, since a group's count may pass 64 bits."""
    keys, places = distinct_rows(np.concatenate(results)[:, :-1])
    remainders = np.zeros((len(primes), len(keys)), object)
    turns = np.repeat(np.arange(len(primes)), list(map(len, results)))
    remainders[turns, places] = np.concatenate(results)[:, -1].tolist()
    return np.column_stack([keys.astype(object), from_remainders(list(remainders), primes)])
