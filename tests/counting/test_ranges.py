"""Conditions between elements, with every route through ranges, beside brute force."""

import random
from collections import Counter
from itertools import permutations
from math import comb

import numpy as np
import pytest

from tests.support import count, quietly, rows
from tests.support.brute_force import NAMES, Case, Condition
from tests.support.in_time import TimedGraph, timed_case
from tests.support.offers import check_offers

pytestmark = pytest.mark.brute_force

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


@pytest.mark.parametrize(
    "where",
    [
        "p.t < r.t < q.t AND EXACTLY 2 e.t > 2",
        "q.t - p.t <= 50 AND r.t - q.t <= 50",
        "p.x < q.x AND q.x < r.x",
    ],
)
def test_paths_with_two_quotas_wide_windows_and_infinities(where):
    times, numbers = [1, 5, 3, 2, 70, 4, 0, 6], [-np.inf, -np.inf, -0.0, 0.0, np.inf, np.inf, 1, 0]
    edges = {"source": [0, 1] * 4, "target": [1, 0] * 4, "t": times, "x": numbers}
    match = f"MATCH ()-[p]-()-[q]-()-[r]-() WHERE {where}"
    places = {-np.inf: 0, 0: 2, 1: 3, np.inf: 4}
    ranks = [1 if repr(x) == "-0.0" else places[x] for x in numbers]
    holds = {
        "p.t": lambda t, _: t[0] < t[2] < t[1] and sum(each > 2 for each in t) == 2,
        "q.t": lambda t, _: t[1] - t[0] <= 50 and t[2] - t[1] <= 50,
        "p.x": lambda _, x: x[0] < x[1] < x[2],
    }[where[:3]]
    triples = permutations(zip(times, ranks, strict=True), 3)
    truth = 2 * sum(holds(*zip(*triple, strict=True)) for triple in triples)
    with quietly(edges) as connection:
        built, _ = check_offers(connection, match, truth, 4096, SCHEMES, ROWS)
    assert truth and any(each.routed for each in built)


def test_shapes():
    check_routes(3, 120, False, (5, 26), (4, 5))


@pytest.mark.parametrize("using", ["", "USING enumerate"])
def test_groups(using):
    generator = random.Random(4)
    for _ in range(60):
        graph, case = TimedGraph.random(generator, 4, 16), timed_case(generator, 4, True, 4)
        node, edge = generator.randrange(case.size), generator.randrange(len(case.edges))
        bindings = case.rows(graph)
        with graph.connect() as connection:
            for key, truth in (
                (f"{NAMES[node]}.x", Counter(graph.nodes[n[node]]["x"] for n, _ in bindings)),
                (f"r{edge}.t", Counter(edges[edge]["t"] for _, edges in bindings)),
            ):
                found = connection.execute(f"{case.match} RETURN {key}, count(*) {using}")
                assert {row[0]: row[1] for row in found} == truth, (case.match, key)
            assert count(connection, f"{case.match} RETURN count(*) {using}") == len(bindings)


def test_counts_past_64_bits_are_exact():
    size, hops = 3000, 8
    edges = {"source": [0] * size, "target": list(range(1, size + 1)), "t": list(range(size))}
    star = ", ".join(f"(a)-[r{hop}]->()" for hop in range(hops))
    match = f"MATCH {star} WHERE {' < '.join(f'r{hop}.t' for hop in range(hops))}"
    with quietly(edges) as connection:
        assert count(connection, f"{match} RETURN count(*)") == comb(size, hops) > 2**64
        assert count(connection, f"{match} RETURN a, count(*)") == comb(size, hops)


def test_repeated_edges_are_drawn_without_turning_back():
    graph = TimedGraph.random(random.Random(7), 3, 60)
    ends = [(0, 1, True), (1, 2, True), (0, 1, True), (1, 2, True)]
    order = Condition(
        "r0.t < r1.t < r2.t < r3.t AND a <> c",
        lambda nodes, edges: (
            nodes[0] is not nodes[2]
            and None not in (times := [edge["t"] for edge in edges])
            and times == sorted(set(times))
        ),
    )
    case = Case(3, ends, order)
    with graph.connect() as connection:
        built, _ = check_offers(connection, case.match, len(case.rows(graph)), 9000, SCHEMES, ROWS)
    ways = [way for each in built if each and each.routed for _, way in each.routed]
    assert case.rows(graph) and any(hop.avoids >= 0 for way in ways for hop in way.listed)


def test_a_pair_too_busy_for_walks_is_left_to_ranges():
    size = 2000
    edges = {"source": [0] * size, "target": [1] * size, "t": list(range(size))}
    match = "MATCH (a)-[p]->(b), (a)-[q]->(b), (a)-[r]->(b) WHERE p.t < q.t < r.t RETURN count(*)"
    with quietly(edges) as connection:
        assert count(connection, match) == comb(size, 3)
        assert connection.execute(f"EXPLAIN APPROX {match}").rowcount


def test_explain_shows_sorted_adjacency_and_the_bounds_that_follow(example):
    where = "p.year < q.year AND q.year < r.year AND r.year - p.year <= 3 AND q.org = 'NSDI'"
    found = rows(example, f"EXPLAIN MATCH ()-[p]->()-[q]->()-[r]->() WHERE {where} RETURN count(*)")
    ranges = {row.item: row.detail for row in found if row.section == "range"}
    assert ranges["bind q"] == "all"
    assert {
        "p.year >= q.year - 2 AND p.year < q.year",
        "r.year > q.year AND r.year <= q.year + 2",
    } & {*ranges.values()}
    assert "sorted adjacency: for each source, by e.year" in [row.item for row in found]
