"""SAMPLE with conditions between relationships, and with RETURN."""

import random
from collections import Counter

import pytest
from scipy.stats import chisquare

import gql
from tests.support import quietly, rows
from tests.support.brute_force import NAMES
from tests.support.in_time import TimedGraph, timed_case

RING = "MATCH (a)-[p]->(b)-[q]->(c)-[r]->(a) WHERE p.t < q.t < r.t AND r.t - p.t <= 9"


def test_every_match_comes_with_relationships_that_pass():
    generator, seen = random.Random(5), 0
    for _ in range(100):
        graph, case = TimedGraph.random(generator, 5, 26), timed_case(generator, 4, False, 5)
        for number, edge in enumerate(graph.edges):
            edge["n"] = number
        items = ", ".join(f"r{place}.n" for place in range(len(case.edges)))
        with graph.connect() as connection:
            found = rows(connection, f"SAMPLE 1000 {case.match} RETURN {items}")
        drawn = []
        for row in found:
            nodes = [row[name] for name in NAMES[: case.size]]
            edges = [graph.edges[number] for number in row[case.size :]]
            assert len(set(row[case.size :])) == len(edges), case.match
            assert case.condition.holds([graph.nodes[n] for n in nodes], edges), case.match
            for (a, b, directed, *_), edge in zip(case.edges, edges, strict=True):
                ends = nodes[a], nodes[b]
                assert (edge["source"], edge["target"]) in (ends, ends if directed else ends[::-1])
            drawn.append(case.key(nodes))
        assert sorted(map(repr, drawn)) == sorted(map(repr, set(drawn)))
        assert set(drawn) == set(case.matches(graph)), case.match
        seen += len(found)
    assert seen > 200


@pytest.fixture(scope="module")
def payments():
    """Pairs have so many relationships that these are found through ranges."""
    generator = random.Random(6)
    ends = [generator.sample(range(4), 2) for _ in range(400)]
    times = [generator.randrange(300 if a else 900) for a, _ in ends]
    edges = dict(zip(("source", "target"), map(list, zip(*ends, strict=True)), strict=True))
    with quietly(edges | {"t": times}) as connection:
        yield connection, ends, times


@pytest.mark.parametrize("scheme", ["enumerate", "eager"])
def test_rings_are_drawn_evenly(payments, scheme):
    connection, ends, times = payments
    drawn = Counter()
    for seed in range(60):
        for a, b, c, p, q, r in rows(
            connection, f"SAMPLE 2 {RING} RETURN * SEED {seed} USING {scheme}"
        ):
            assert [ends[p], ends[q], ends[r]] == [[a, b], [b, c], [c, a]]
            assert times[p] < times[q] < times[r] <= times[p] + 9
            drawn[frozenset([(a, b), (b, c), (c, a)])] += 1
    assert len(drawn) == rows(connection, f"COUNT {RING}")[0].count > 4
    assert chisquare(list(drawn.values())).pvalue > 0.001


def test_items_follow_the_nodes_and_leave_them_as_they_were(payments):
    connection, _, times = payments
    query = f"SAMPLE 3 {RING.replace('(a)', 'ring = (a)', 1)}"
    items = "a, p, id(r) AS last, r.t - p.t AS took, relationships(ring), p = q"
    cursor = connection.execute(f"{query} RETURN {items} SEED 1")
    names = [column[0] for column in cursor.description]
    assert names == ["a", "b", "c", "p", "last", "took", "relationships(ring)", "p = q"]
    found = cursor.fetchall()
    assert [row[:3] for row in found] == rows(connection, f"{query} SEED 1")
    for *_, p, last, took, ring, same in found:
        assert (took, ring[::2], same) == (times[last] - times[p], [p, last], False)


@pytest.mark.parametrize(
    ("items", "cause"),
    [("p.t AS a", "same name"), ("1 / (p.t - p.t)", "by zero"), ("count(*)", "count")],
)
def test_items_that_cannot_be_given(payments, items, cause):
    with pytest.raises(gql.Error, match=cause):
        payments[0].execute(f"SAMPLE 1 {RING} RETURN {items}")
