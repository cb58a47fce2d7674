"""Conditions between elements, with every route through ranges, beside brute force."""

import random
from collections import Counter

import numpy as np
import pytest

from tests.support import count
from tests.support.brute_force import NAMES
from tests.support.in_time import TimedGraph, timed_case
from tests.support.offers import check_offers

SCHEMES = ("eager", "enumerate")
ROWS = "APPROX {} RETURN count(*)"


def check_routes(seed, cases, rows, graph_size, pattern_size):
    generator, errors, routed = random.Random(seed), [], 0
    for _ in range(cases):
        graph = TimedGraph.random(generator, *graph_size)
        case = timed_case(generator, pattern_size[0], rows, pattern_size[1])
        truth = len(case.rows(graph) if rows else case.matches(graph))
        with graph.connect() as connection:
            form = ROWS if rows else "APPROX COUNT {}"
            built, found = check_offers(connection, case.match, truth, 4096, SCHEMES, form)
        errors += found
        routed += bool(truth) and any(each and each.routed for each in built)
    assert routed > cases / 4
    assert abs(np.mean(errors)) < 0.12


def test_rows():
    check_routes(1, 150, True, (4, 16), (5, 4))


def test_rows_with_long_ranges():
    """Past some length, a count subtracts the records that fail, and a sample skips some."""
    check_routes(2, 25, True, (2, 160), (3, 2))


def test_shapes():
    check_routes(3, 120, False, (5, 26), (4, 5))


@pytest.mark.parametrize("using", ["", "USING enumerate"])
def test_groups(using):
    generator = random.Random(4)
    for _ in range(60):
        graph, case = TimedGraph.random(generator, 4, 16), timed_case(generator, 4, True, 4)
        node, edge = generator.randrange(case.size), generator.randrange(len(case.edges))
        rows = case.rows(graph)
        with graph.connect() as connection:
            for key, truth in (
                (f"{NAMES[node]}.x", Counter(graph.nodes[n[node]]["x"] for n, _ in rows)),
                (f"r{edge}.t", Counter(edges[edge]["t"] for _, edges in rows)),
            ):
                found = connection.execute(f"{case.match} RETURN {key}, count(*) {using}")
                assert {row[0]: row[1] for row in found} == truth, (case.match, key)
            assert count(connection, f"{case.match} RETURN count(*) {using}") == len(rows)
