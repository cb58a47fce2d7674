"""Motifs, examples, groups and frequent patterns."""

import math
import random
import re
from collections import Counter
from itertools import combinations, pairwise, permutations

import networkx
import pytest
from scipy.stats import chisquare

from tests.support import cliques_by_networkx, count, quietly, rows
from tests.support.brute_force import Case, Multigraph, quantifier


def edges_of(pattern):
    paths = (
        ["abcdfg".index(name) for name in re.findall(r"\((\w)", path)]
        for path in pattern.split(", ")
    )
    return [(a, b, False) for path in paths for a, b in pairwise(path)]


@pytest.mark.parametrize("seed", range(6))
def test_motifs_against_brute_force(seed):
    generator = random.Random(seed)
    graph, condition = Multigraph.random(generator, 8, 20), quantifier(generator)
    with graph.connect() as connection:
        found = rows(connection, f"COUNT MOTIFS 4 WHERE {condition.text}")
        assert [row.count for row in found] == [
            len(Case(4, edges_of(row.pattern), condition, True).matches(graph)) for row in found
        ]
        assert all(
            count(connection, f"COUNT MATCH INDUCED {row.pattern} WHERE {condition.text}")
            == row.count
            for row in found
        )


def test_motifs_of_seven_nodes_list_every_shape():
    graph = networkx.gnp_random_graph(9, 0.5, seed=1)
    with quietly(graph) as connection:
        found = rows(connection, "APPROX COUNT MOTIFS 7 SEED 1")
    assert len(found) == 853
    assert sum(row.count for row in found) == sum(
        networkx.is_connected(graph.subgraph(nodes)) for nodes in combinations(graph, 7)
    )


@pytest.mark.parametrize("scheme", ["enumerate", "eager"])
@pytest.mark.parametrize("where", ["", "WHERE ANY e.w = 1", "WHERE a.x < b.x"])
def test_sample_is_uniform_over_matches(scheme, where):
    graph, case = (
        Multigraph.random(random.Random(2), 7, 16),
        Case(3, [(0, 1, False), (1, 2, False)]),
    )
    with graph.connect() as connection:
        query = f"MATCH (a)--(b)--(c) {where}"
        matches = count(connection, f"COUNT {query}")
        drawn = Counter(
            case.key(row)
            for seed in range(120)
            for row in rows(connection, f"SAMPLE 4 {query} SEED {seed} USING {scheme}")
        )
    assert len(drawn) == matches > 8 and drawn.total() == 480
    assert chisquare(list(drawn.values())).pvalue > 0.001


def test_sampled_groups_sum_to_the_total_and_cover_what_they_promise(example):
    match = "MATCH (a)--(b)--(c)--(d)--(a)"
    exact = {row[0]: row.count for row in rows(example, f"{match} RETURN a.country, count(*)")}
    assert sum(exact.values()) == count(example, f"{match} RETURN count(*)")
    sampled = rows(
        example, f"APPROX {match} RETURN a.country, count(*) CONFIDENCE 99.9% SEED 1 USING eager"
    )
    assert all(row.low <= exact[row[0]] <= row.high for row in sampled)
    assert all(row.converged for row in sampled if row.count > 0.011 * sum(exact.values()))
    top = rows(
        example,
        f"APPROX {match} RETURN a, count(*) AS rings ORDER BY rings DESC LIMIT 3 SEED 1 USING eager",
    )
    assert len(top) == 3 and all(row.converged for row in top) and top[0].rings >= top[2].rings


def supports_by_brute_force(graph, most_edges, condition):
    found = {}
    for shape in networkx.graph_atlas_g()[2:53]:
        if networkx.is_connected(shape) and 0 < shape.size() <= most_edges:
            case, images = Case(len(shape), [(a, b, False) for a, b in shape.edges], condition), {}
            for nodes, _ in case.bindings(graph, permutations(range(len(graph.nodes)), len(shape))):
                labels = tuple(graph.nodes[node]["x"] for node in nodes)
                for image, node in zip(
                    images.setdefault(labels, [set() for _ in nodes]), nodes, strict=True
                ):
                    image.add(node)
            found |= {
                form(labels, case.edges): min(map(len, sets))
                for labels, sets in images.items()
                if None not in labels
            }
    return found


def form(labels, edges):
    return min(
        (
            [labels[order.index(i)] for i in range(len(labels))],
            sorted(sorted((order[a], order[b])) for a, b, _ in edges),
        )
        for order in permutations(range(len(labels)))
    ).__repr__()


@pytest.mark.parametrize("seed", range(8))
def test_frequent_patterns_against_brute_force(seed):
    generator = random.Random(seed)
    graph, condition = (
        Multigraph.random(generator, 9, 30),
        quantifier(generator) if seed % 2 else None,
    )
    with graph.connect() as connection:
        found = rows(
            connection,
            "FREQUENT PATTERNS UP TO 3 EDGES BY v.x SUPPORT"
            f" 2{f' WHERE {condition.text}' if condition else ''}",
        )
        assert all(count(connection, f"COUNT MATCH {row.pattern}") for row in found)

    def parsed(pattern):
        return form(
            [int(x) for _, x in sorted(re.findall(r"\((\w) \{x: (\d)", pattern))], edges_of(pattern)
        )

    truth = {
        shape: support
        for shape, support in supports_by_brute_force(graph, 3, condition).items()
        if support >= 2
    }
    assert Counter((parsed(row.pattern), row.support) for row in found) == Counter(truth.items())


def test_counts_past_64_bits():
    with quietly(networkx.star_graph(3000)) as connection:
        assert count(connection, "COUNT MATCH star(15)") == math.comb(3000, 15)
        (row,) = rows(connection, "APPROX COUNT MATCH star(15) SEED 1 USING eager")
        assert row.low <= math.comb(3000, 15) <= row.high
        assert count(
            connection, "MATCH (a)--(), (a)--(), (a)--(), (a)--(), (a)--(), (a)--() RETURN count(*)"
        ) == math.perm(3000, 6)
    with quietly(networkx.complete_graph(150)) as connection:
        assert count(connection, "COUNT MATCH clique(16)") == math.comb(150, 16) > 2**64
        two_stars = ", ".join(["(a)--(b)", *["(a)--()"] * 5, *["(b)--()"] * 4])
        assert count(connection, f"COUNT MATCH {two_stars}") == math.perm(150, 11) // (120 * 24)


@pytest.mark.long
@pytest.mark.parametrize("size", [3, 4, 5, 7])
def test_cliques_beside_networkx(size):
    graph = networkx.gnp_random_graph(130, 0.42, seed=size)
    graph.add_edges_from(combinations(range(12), 2))
    truth = cliques_by_networkx(graph, size)
    with quietly(graph) as connection:
        assert count(connection, f"COUNT MATCH clique({size}) USING cutset") == truth
        for bound in ("WITHIN 10%", "WITHIN 0.3%"):
            (row,) = rows(
                connection,
                f"APPROX COUNT MATCH clique({size}) {bound} CONFIDENCE 99.9% SEED 1 USING dense",
            )
            assert row.low <= truth <= row.high
