"""What samplers do on large graphs, with the thresholds lowered to a graph that can be counted."""

import networkx
import numpy as np
import pytest

from benchmarks import synthetic
from gql.executor import allocation
from gql.executor.estimates import Target
from gql.executor.preparation import triangles
from gql.executor.sampling import Run
from gql.planner import cost
from gql.planner.auxiliary import support
from gql.planner.auxiliary.views import Spec
from tests.support import count, one, quietly
from tests.support.offers import built_offers, check_offers


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    for name in ("LONG_SUPPORT", "BANDED_SLOTS", "COSTLY_VIEW_SLOTS"):
        monkeypatch.setattr(cost, name, 0)


@pytest.fixture(scope="module")
def communities():
    """Its hubs have thousands of neighbours, and too many nodes to compare their bit sets."""
    edges = synthetic.communities(700_000)
    edges["x"] = (edges["source"] + edges["target"]) % 100  # The same on parallel relationships.
    nodes = np.unique([edges["source"], edges["target"]])
    with quietly(edges, nodes={"id": nodes, "y": nodes % 10}) as connection:
        yield connection


@pytest.mark.parametrize("heavy", [1, 7, 150, 499])
def test_support_is_exact_at_heavy_nodes_and_a_bound_elsewhere(heavy):
    graph = networkx.powerlaw_cluster_graph(500, 6, 0.6, seed=heavy)
    with quietly(graph) as connection:
        (*_, context), *_ = built_offers(connection, "APPROX COUNT MATCH house", ["eager"])
        subgraphs, first = context.subgraphs, 500 - heavy
        both_ways = support.supported(subgraphs, Spec(), 1, False, first)
        oriented = support.support_of(subgraphs, Spec().needs, first)
    lists = [
        set(both_ways.neighbors[a:b]) for a, b in zip(both_ways.starts, both_ways.ends, strict=True)
    ]
    levels = triangles.support_levels(1, np.inf)
    for view in (both_ways, oriented):
        for node in range(500):
            for slot in range(view.starts[node], view.ends[node]):
                other, bound = view.neighbors[slot], levels[view.codes[slot]]
                truth = len(lists[node] & lists[other])
                assert truth <= bound
                if max(node, other) >= first:
                    assert bound <= 1.125 * truth
                    if view is oriented and len(lists[node]) >= 32:
                        assert view.weights[slot] == truth


@pytest.mark.parametrize(
    "shape",
    [
        "house",
        "dumbbell",
        "square",
        "path(5)",
        "diamond WHERE ALL v.y < 8",
        "bowtie WHERE ALL e.x < 70",
    ],
)
def test_every_sampler_with_bands_windows_and_heavy_strata(communities, shape):
    truth = count(communities, f"COUNT MATCH {shape}")
    built, _ = check_offers(
        communities, f"MATCH {shape}", truth, 100_000, ("eager",), declining=True
    )
    has_triangles = shape not in ("square", "path(5)")
    assert sum("at the hubs" in each.detail for each in built) == 2 * has_triangles


def test_a_quota_is_tested_after_walks_from_the_heavy_stratum(communities):
    truth = count(communities, "COUNT MATCH house") - count(
        communities, "COUNT MATCH house WHERE ALL e.x > 0"
    )
    built, _ = check_offers(
        communities, "MATCH house WHERE ANY e.x = 0", truth, 100_000, ("eager",)
    )
    assert "at the hubs" in built[0].detail


@pytest.mark.parametrize(("shape", "scheme"), [("clique(5)", "dense"), ("dumbbell", "eager")])
def test_a_reallocated_sampler_is_unbiased_and_bounded_and_varies_less(communities, shape, scheme):
    truth = count(communities, f"COUNT MATCH {shape}")
    (_, built, context), *_ = built_offers(communities, f"APPROX COUNT MATCH {shape}", [scheme])
    values = allocation.survey(built.method, 1, 128, context.workers, context.control)
    better, needed = allocation.reallocated(built.method, values, 1.0, 0.0)
    target, tallies = Target(confidence=0.9999, samples=1 << 19), []
    for sampler in (built.method, better):
        run = Run(sampler, 2)
        run.advance(target, 1 << 62, context.workers, context.control)
        found = target.estimate(run.tally)
        assert found.low <= truth <= found.high
        assert run.tally.largest <= sampler.heaviest * (1 + 1e-9)
        tallies.append(run.tally)
    measured = tallies[1].squares / tallies[0].squares
    assert measured < 1
    assert measured == pytest.approx(needed, abs=0.2)


def test_the_threads_do_not_change_a_reallocated_answer(communities, tmp_path):
    communities.save(tmp_path / "graph")
    query, rows = "APPROX COUNT MATCH clique(5) WITHIN 1% USING dense SEED 1", []
    for threads in (1, 3):
        with quietly(tmp_path / "graph", threads=threads) as connection:
            rows.append(one(connection, query)[:-1])
    assert rows[0] == rows[1]
