"""Every way in which a scheme can run, not only the one that the planner would pick."""

import math
import random
from collections import Counter
from itertools import combinations, product, takewhile

import networkx
import numpy as np
import pytest

from gql.executor.kernels.strata import sweep_end, sweep_length, sweep_start
from gql.executor.samplers import Batches
from gql.planner.schemes.context import Exact
from tests.support import cliques_by_networkx, count, quietly
from tests.support.brute_force import Case, Multigraph
from tests.support.offers import built_offers, check_offers

pytestmark = pytest.mark.brute_force

WALKS = ("eager", "dense", "neighborhood", "decomposition")


@pytest.mark.long
def test_every_offer_against_brute_force():
    generator, errors, starts = random.Random(7), [], Counter()
    while starts["hits"] < 60:
        graph, case = Multigraph.random(generator, 7, 26), Case.random(generator, 5)
        with graph.connect() as connection:
            truth, schemes = len(case.matches(graph)), (*WALKS, "enumerate")
            built, found = check_offers(connection, case.match, truth, 8192, schemes)
        errors += found
        starts["hits"] += sum(" hits, " in each.detail for each in built if truth)
    assert abs(np.mean(errors)) < 0.1


def test_every_offer_for_rows_against_brute_force():
    generator, errors = random.Random(8), []
    while len(errors) < 400:
        graph, case = Multigraph.random(generator, 4, 14), Case.random(generator, 4, rows=True)
        with graph.connect() as connection:
            truth, form = len(case.rows(graph)), "APPROX {} RETURN count(*)"
            errors += check_offers(connection, case.match, truth, 8192, WALKS, form)[1]
    assert abs(np.mean(errors)) < 0.1


@pytest.fixture(scope="module")
def hubs():
    """A synthetic graph whose hubs have long rows and bit sets, with cliques of several densities."""
    generator, graph = random.Random(1), networkx.powerlaw_cluster_graph(500, 6, 0.7, seed=1)
    graph.add_edges_from(
        (hub, node) for hub in range(4) for node in generator.sample(range(500), 150)
    )
    graph.add_edges_from(
        (a, b) for a in range(30, 46) for b in range(30, a) if generator.random() < 0.8
    )
    for data in (*graph.edges.values(), *graph.nodes.values()):
        data["x"] = generator.randrange(100)
    graph.remove_edges_from(list(networkx.selfloop_edges(graph)))
    with quietly(graph) as connection:
        yield graph, connection


@pytest.mark.parametrize(
    "shape",
    [
        "house",
        "square",
        "dumbbell",
        "diamond WHERE ALL v.x < 80",
        "bowtie WHERE ALL e.x < 70",
        "INDUCED house",
        "house WHERE ANY e.x < 1",
        "house WHERE AT LEAST 3 e.x < 10",
        "tailed_triangle WHERE AT LEAST 2 v.x < 5",
        "clique(4) WHERE AT LEAST 2 e.x < 40 AND ANY v.x < 30",
        "path(5)",
    ],
)
def test_every_sampler_among_hubs(hubs, shape):
    _, connection = hubs
    truth = count(connection, f"COUNT MATCH {shape}")
    _, errors = check_offers(connection, f"MATCH {shape}", truth, 50_000, ("eager", "dense"))
    assert len(errors) >= 2


def test_triangles_stay_unbiased_with_far_more_samples_than_nodes(hubs):
    graph, connection = hubs
    _, errors = check_offers(
        connection, "MATCH triangle", cliques_by_networkx(graph, 3), 3_000_000, ("dense",)
    )
    assert errors


def cliques_meeting(graph, size, tests):
    """Each test is a least number, whether it counts edges, and the values of x that are hits."""

    def meets(nodes, least, on_edges, hits):
        elements = (graph.edges[pair] for pair in combinations(nodes, 2))
        elements = elements if on_edges else (graph.nodes[node] for node in nodes)
        return sum(element["x"] in hits for element in elements) >= least

    cliques = takewhile(lambda nodes: len(nodes) <= size, networkx.enumerate_all_cliques(graph))
    return sum(len(c) == size and all(meets(c, *test) for test in tests) for c in cliques)


@pytest.mark.parametrize("size", [3, 4, 5, 6])
@pytest.mark.parametrize(
    ("where", "tests"),
    [
        ("ANY e.x < 10", lambda size: [(1, True, range(10))]),
        ("AT LEAST 50% e.x < 40", lambda size: [((math.comb(size, 2) + 1) // 2, True, range(40))]),
        ("AT LEAST 2 v.x < 40", lambda size: [(2, False, range(40))]),
        (
            "AT LEAST 2 e.x < 40 AND ANY v.x > 60 AND ANY e.x > 70",
            lambda size: [
                (2, True, range(40)),
                (1, False, range(61, 100)),
                (1, True, range(71, 100)),
            ],
        ),
        (
            "ALL e.x < 90 AND ALL v.x > 5 AND AT LEAST 2 e.x < 30",
            lambda size: [
                (math.comb(size, 2), True, range(90)),
                (size, False, range(6, 100)),
                (2, True, range(30)),
            ],
        ),
    ],
)
def test_clique_walks_that_are_steered_towards_hits(hubs, size, where, tests):
    graph, connection = hubs
    truth, match = cliques_meeting(graph, size, tests(size)), f"MATCH clique({size}) WHERE {where}"
    built, errors = check_offers(connection, match, truth, 200_000, ("dense",))
    assert truth and errors and "steered" in built[0].detail


@pytest.mark.parametrize("size", [3, 4, 5, 6, 7])
def test_cliques_with_their_sparse_part_counted(hubs, size):
    graph, connection = hubs
    truth = cliques_by_networkx(graph, size)
    built, errors = check_offers(connection, f"MATCH clique({size})", truth, 200_000, ("dense",))
    assert errors
    if size > 4:
        _, by_density, by_colors = (each.method.plan for each in built)
        assert 0 < by_density.counted < truth
        assert by_colors.shares.size


@pytest.mark.parametrize(("parts", "each", "size"), [(12, 10, 12), (16, 9, 14), (8, 30, 9)])
def test_colour_paths_settle_multipartite_graphs(parts, each, size):
    """Walks that do not know the colours need millions of samples here, or never end."""
    with quietly(networkx.complete_multipartite_graph(*[each] * parts)) as connection:
        (row,) = connection.execute(f"APPROX COUNT MATCH clique({size}) WITHIN 1% SEED 1")
    assert row.low <= math.comb(parts, size) * each**size <= row.high
    assert row.converged and row.samples < 10_000


def test_a_forced_sampler_samples_where_all_could_be_counted():
    with quietly(networkx.lollipop_graph(5, 10)) as connection:
        planned, forced = (
            built_offers(connection, f"APPROX COUNT MATCH clique(5){using}", ["dense"])[1][1].method
            for using in ("", " USING dense")
        )
    assert planned.run(np.inf) == 1
    assert not isinstance(forced, Exact)


@pytest.mark.parametrize("samples", [1, 256, 700, 2049, 100_000])
def test_a_round_splits_into_parts_without_gaps(samples):
    for turns, shares in product((0, 1, 2, 9), (1, 2, 7)):
        parts = Batches(2, 40, samples).split(256, turns, shares)
        assert min(part.samples for part in parts) > 0
        assert sum(part.samples for part in parts) == samples
        assert [40 * 256, *(256 * part.first + part.samples for part in parts[:-1])] == [
            256 * part.first for part in parts
        ]


def test_sweeps_tile_the_batches():
    start = 0
    while start < 5000:
        end = start + sweep_length(start)
        assert {sweep_start(batch) for batch in range(start, end)} == {start}
        assert {sweep_end(batches) for batches in range(start + 1, end + 1)} == {end}
        start = end


def test_a_sweep_has_less_variance_than_its_batches_alone():
    with quietly(networkx.relaxed_caveman_graph(300, 12, 0.3, seed=1)) as connection:
        (_, built, context), *_ = built_offers(
            connection, "APPROX COUNT MATCH clique(5)", ["dense"]
        )
        truth = count(connection, "COUNT MATCH clique(5)")

    def error(swept):
        parts = (Batches(2 * seed, 256, 64 * 256, swept) for seed in range(150))
        sums = [
            built.method.perform(part, context.control.halt).statistics.sum(0) for part in parts
        ]
        means, claimed = np.array([(s[1] / s[0], s[2] / s[0] ** 2) for s in sums]).T
        assert abs(means.mean() - truth) < 4 * means.std() / 150**0.5
        assert means.var() < 1.4 * claimed.mean()
        return means.std()

    assert error(swept=1 << 62) < 0.85 * error(swept=0)
