"""Labelled and large patterns, against igraph's subgraph isomorphism and closed forms."""

import math
import random

import igraph
import networkx
import numpy as np
import pytest

import gql
from gql.executor.narrowing import SpaceSampler
from tests.support import count, one, quietly, rows
from tests.support.offers import built_offers, check_offers

pytestmark = pytest.mark.brute_force


def labelled(generator, size, edges, labels, directed):
    """A synthetic graph with a dense corner."""
    pairs = [generator.sample(range(size), 2) for _ in range(edges)]
    pairs += [generator.sample(range(12), 2) for _ in range(25)]
    graph = igraph.Graph(size, pairs, directed=directed).simplify()
    graph.vs["x"] = [generator.randrange(labels) for _ in range(size)]
    return graph


def connected(graph):
    sources, targets = zip(*graph.get_edgelist(), strict=True)
    nodes = {"id": list(range(graph.vcount())), "x": graph.vs["x"]}
    return quietly({"source": list(sources), "target": list(targets)}, nodes=nodes)


def part_of(graph, generator, size):
    """What a random walk covers, with some of the other edges among those nodes."""
    walked = {(node := generator.randrange(12))}
    while len(walked) < size:
        walked.add(node := generator.choice(graph.neighbors(node)))
    part = graph.induced_subgraph(sorted(walked))
    tree = set(part.spanning_tree(return_tree=False))
    part.delete_edges(
        [e for e in range(part.ecount()) if e not in tree and generator.random() < 0.4]
    )
    return part


def text_of(pattern, labels=None):
    labels, arrow = labels or pattern.vs["x"], "-->" if pattern.is_directed() else "--"
    nodes = [f"(n{i} {{x: {label}}})" for i, label in enumerate(labels)]
    return ", ".join(nodes[a] + arrow + nodes[b] for a, b in pattern.get_edgelist())


def bindings(graph, pattern, labels):
    return graph.count_subisomorphisms_vf2(pattern, color1=graph.vs["x"], color2=labels)


@pytest.mark.parametrize(
    ("nodes", "edges", "labels", "size"),
    [(30, 60, 3, 6), (300, 800, 2, 5), (60, 100, 6, 14), (90, 120, 16, 32)],
)
def test_every_offer_for_labelled_patterns(nodes, edges, labels, size):
    generator, errors, in_spaces = random.Random(size), [], 0
    for turn in range(8):
        graph = labelled(generator, nodes, edges, labels, directed=turn % 2)
        pattern = part_of(graph, generator, size)
        # Other labels than the part's own often leave no match.
        wanted = generator.sample(pattern.vs["x"], size) if turn > 5 else pattern.vs["x"]
        truth = bindings(graph, pattern, wanted) // pattern.count_automorphisms(color=wanted)
        match = f"MATCH {text_of(pattern, wanted)}"
        with connected(graph) as connection:
            assert count(connection, f"COUNT {match}") == truth
            built, found = check_offers(connection, match, truth, 20_000, ("eager", "enumerate"))
        errors += found
        in_spaces += sum(isinstance(each.method, SpaceSampler) for each in built)
    assert in_spaces >= 6
    assert abs(np.mean(errors)) < 0.15


def test_rows_with_distinct_nodes_are_the_bindings():
    generator = random.Random(3)
    graph = labelled(generator, 40, 90, 3, directed=False)
    pattern = part_of(graph, generator, 7)
    apart = " AND ".join(f"n{a} <> n{b}" for b in range(7) for a in range(b))
    with connected(graph) as connection:
        found = connection.execute(f"MATCH {text_of(pattern)} WHERE {apart} RETURN count(*)")
        assert found.fetchone().count == bindings(graph, pattern, pattern.vs["x"])
        assert "candidate space" in found._last.counts[0].chosen.detail


def test_intervals_hold_where_few_candidate_trees_are_matches():
    """Eleven nodes of one label in a cycle, among thirteen that mostly know each other."""
    generator = random.Random(5)
    graph = igraph.Graph.Full(13)
    graph.delete_edges(generator.sample(range(78), 30))
    graph.vs["x"] = [0] * 13
    pattern = igraph.Graph.Ring(11)
    pattern.add_edges([(0, 5), (2, 8), (3, 7), (1, 9), (4, 10), (0, 3)])
    truth = bindings(graph, pattern, [0] * 11) // pattern.count_automorphisms()
    query = f"APPROX COUNT MATCH {text_of(pattern, [0] * 11)} WITHIN 10% USING eager"
    with connected(graph) as connection:
        (_, built, _), *_ = built_offers(connection, query, ["eager"])
        found = [one(connection, f"{query} SEED {seed}") for seed in range(40)]
    assert built.method.heaviest > 1000 * truth
    assert sum(row.low <= truth <= row.high and row.converged for row in found) >= 38
    assert abs(np.mean([row.count for row in found]) / truth - 1) < 0.02


def test_an_exact_count_past_64_bits():
    graph = igraph.Graph.Star(301)
    graph.vs["x"] = [0] + [1] * 150 + [2] * 150
    pattern = text_of(igraph.Graph.Star(32), [0] + [1] * 20 + [2] * 11)
    with connected(graph) as connection:
        truth = math.comb(150, 20) * math.comb(150, 11)
        assert count(connection, f"COUNT MATCH {pattern} USING enumerate") == truth


@pytest.mark.parametrize(
    ("graph", "shape", "truth"),
    [
        (networkx.cycle_graph(40), "path(32)", 40),
        (networkx.cycle_graph(32), "cycle(32)", 1),
        (networkx.complete_graph(36), "clique(32)", math.comb(36, 32)),
        (networkx.star_graph(50), "star(31)", math.comb(50, 31)),
        (networkx.cycle_graph(40), "INDUCED path(25)", 40),
        (networkx.ladder_graph(20), "cycle(32)", 5),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_named_patterns_of_up_to_32_nodes(graph, shape, truth):
    with quietly(graph) as connection:
        assert count(connection, f"COUNT MATCH {shape}") == truth
        row = one(connection, f"APPROX COUNT MATCH {shape} SAMPLES 200000 SEED 1 USING eager")
        (drawn,) = rows(connection, f"SAMPLE 1 MATCH {shape}")
    assert row.low <= truth <= row.high
    assert len(set(drawn)) == len(drawn) > 24


def test_rows_of_32_nodes_with_parallel_relationships_and_a_condition():
    edges = {"source": [*range(33)] * 2, "target": [*range(1, 34)] * 2, "w": [0] * 33 + [1] * 33}
    with quietly(edges) as connection:
        assert count(connection, "MATCH ()-[*31]->() RETURN count(*)") == 3 * 2**31
        ends = "MATCH ()-[p]->()-[*29]->()-[q]->() WHERE p.w < q.w RETURN count(*)"
        row = one(connection, f"APPROX {ends} SEED 1 USING eager")
        with pytest.raises(gql.ProgrammingError, match="the limit is 32"):
            count(connection, "COUNT MATCH path(33)")
    assert row.low <= 3 * 2**29 <= row.high


def test_a_count_too_large_for_floats_is_not_sampled():
    edges = {
        "source": np.repeat(np.arange(31), 100_000),
        "target": np.repeat(np.arange(1, 32), 100_000),
    }
    query = "APPROX MATCH ()-[*31]->() RETURN count(*) USING eager"
    with quietly(edges) as connection, pytest.raises(gql.ProgrammingError, match="10\\^150"):
        count(connection, query)
