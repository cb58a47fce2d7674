"""Turns the quantifiers of a clique into the marks and chances that steer its oriented walks."""

import math
from functools import reduce

import numpy as np

from gql.executor.plans import Steering
from gql.executor.preparation import adjacency
from gql.executor.structs import ABSENT, Bytes, Floats
from gql.executor.views import View
from gql.planner.patterns.problem import Problem, Quota, hit_share

# No candidate's weight is 0, so that a draw always has one to choose.
_LEAST_PROMISE = 1e-30
# More steering lowers the variance, and raises the sure bound on a sample by as much.
_MOST_TILT = 3.0


def _hits(problem: Problem, quota: Quota, view: View) -> Bytes:
    subgraphs, tests = problem.subgraphs, frozenset(quota.tests.values())
    if not quota.on_edges:
        return subgraphs.masks.mask(tests, False)
    marked = subgraphs.whole.marked(problem.edge_filters[0] | tests)
    if view.neighbors is marked.neighbors:
        return marked.codes
    return subgraphs.memory.remember(
        ("marks along", marked, view),
        lambda: adjacency.marks_along(marked, view, subgraphs.threads, subgraphs.control),
    )


def _hit_bits(problem: Problem, view: View, on_edges: bool) -> Bytes:
    each = [
        _hits(problem, quota, view) << np.uint8(number) if number else _hits(problem, quota, view)
        for number, quota in enumerate(problem.quotas)
        if quota.on_edges == on_edges
    ]
    return reduce(np.bitwise_or, each) if each else ABSENT


def _promise(problem: Problem) -> Floats:
    """For `Steering.promise`, as if hits fell at random."""
    quota, size = problem.quotas[0], problem.size
    share = hit_share(problem, quota, next(iter(quota.tests)))
    table = np.zeros((size, quota.least + 1))
    for wanted in range(2, size):
        left = wanted - 1
        if quota.on_edges:
            left = math.comb(size, 2) - math.comb(size - left, 2)
        by_hits = [
            math.comb(left, h) * share**h * (1 - share) ** (left - h) for h in range(left + 1)
        ]
        table[wanted] = [sum(by_hits[lacking:]) for lacking in range(quota.least + 1)]
    return np.maximum(table, _LEAST_PROMISE)


def steering_for(problem: Problem, view: View) -> Steering:
    if not problem.quotas:
        return Steering()
    minimums = np.array([quota.least for quota in problem.quotas], np.int64)
    hits = _hit_bits(problem, view, True), _hit_bits(problem, view, False)
    promise = _promise(problem)
    return Steering(len(minimums), minimums, *hits, promise, promise.shape[1], _MOST_TILT)
