"""Intervals on synthetic graphs where a few elements hold much of the count."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.sparse import csr_array

from benchmarks import hostile, planting, synthetic
from benchmarks.planting import Recipe
from benchmarks.recipes import RECIPES, RING_3, RING_4, SMALL
from tests.support import count, quietly


def matrix_of(edges):
    size = max(edges["source"].max(), edges["target"].max()) + 1
    apart = edges["source"] != edges["target"]
    ends = edges["source"][apart], edges["target"][apart]
    return csr_array((np.ones(apart.sum(), np.int64), ends), shape=(size, size))


def require_true_intervals(connection, truths, query, seeds):
    found = hostile.judge(connection, truths, query, range(seeds))
    assert found["sampled"] and found["held"] >= 0.9 * found["intervals"], (query, found)
    assert not found["far_off"], (query, found)
    return found


@pytest.mark.parametrize("parallel", [80, 200])
def test_a_ring_of_busy_pairs_beside_two_million_relationships(parallel):
    edges = synthetic.clustered(2_000_000)
    apart, ring = edges["source"] != edges["target"], 200_000 + np.arange(3).repeat(parallel)
    edges = {
        "source": np.append(edges["source"][apart], ring),
        "target": np.append(edges["target"][apart], np.roll(ring, parallel)),
    }
    matrix = matrix_of(edges)
    truth = int(((matrix @ matrix) * matrix.T).sum())
    with quietly(edges) as connection:
        assert require_true_intervals(connection, {(): truth}, RING_3, 40)["converged"] == 40


@pytest.mark.parametrize(
    ("recipe", "schemes"),
    [
        (Recipe("clustered", 200_000, "ring of 3", "ordinary", 0.08, RING_3), "decomposition"),
        (Recipe("sparse", SMALL, "ring of 4", "new", 0.3, RING_4), "neighborhood"),
        (
            Recipe("clustered", 200_000, "clique", "new", 0.1, "COUNT MATCH clique(5)"),
            "dense neighborhood",
        ),
        (
            Recipe("hubs", SMALL, "book", "new", 0.1, "COUNT MATCH diamond"),
            "sparsify_colors sparsify_edges",
        ),
        *((RECIPES[number]._replace(relationships=200_000), "") for number in (6, 17, 30, 32, 33)),
    ],
)
@pytest.mark.long
def test_planted_parts(recipe, schemes):
    edges, without = planting.planted(recipe)
    with planting.connect(edges) as connection:
        truths = hostile.exact_groups(connection, recipe.query)
        assert 1 - without / sum(truths.values()) > 0.9 * recipe.share
        require_true_intervals(connection, truths, f"{recipe.query} USING eager", 20)
        for scheme in schemes.split():
            samples = 120 if scheme.startswith("sparsify") else 20_000
            query = f"{recipe.query} USING {scheme} SAMPLES {samples}"
            require_true_intervals(connection, truths, query, 10)


def rows_on_a_ring_of_busy_pairs(busy, edges):
    """By their definition, for undirected edges."""
    truth = 0
    for nodes in np.ndindex(*[3] * (np.max(edges) + 1)):
        uses = Counter(frozenset((nodes[a], nodes[b])) for a, b in edges)
        if all(len(pair) == 2 for pair in uses):
            truth += math.prod(math.perm(busy, times) for times in uses.values())
    return truth


def test_rows_on_three_busy_pairs():
    """A cut would multiply them past 32 bits, and listing them would take for ever."""
    square = [(0, 1), (1, 2), (2, 3), (3, 0)]
    sources, targets = np.repeat([(0, 1), (1, 2), (2, 0)], 1500, axis=0).T
    query = "MATCH (a)--(b)--(c)--(d)--(a){} RETURN count(*)"
    with quietly({"source": sources, "target": targets}) as connection:
        assert count(connection, query.format("")) == rows_on_a_ring_of_busy_pairs(1500, square)
        houses = count(connection, f"APPROX {query.format(', (a)--(f)--(b)')} SEED 1")
    truth = rows_on_a_ring_of_busy_pairs(1500, [*square, (0, 4), (1, 4)])
    assert houses == pytest.approx(truth, rel=0.05)


@pytest.mark.long
def test_the_winners_among_many_equal_groups_have_true_intervals():
    """Each of 300 nodes starts 50 relationships, so whichever seem to lead were only lucky."""
    sources = np.arange(300).repeat(50)
    query = "MATCH (a)-->(b) RETURN a, count(*) AS count ORDER BY count DESC LIMIT 3 USING eager"
    truths = {(node,): 50 for node in range(300)}
    with quietly({"source": sources, "target": 300 + np.arange(len(sources))}) as connection:
        require_true_intervals(connection, truths, f"{query} SAMPLES 60000", 40)


@pytest.mark.long
def test_busy_pairs_that_lie_on_no_ring_do_not_starve_the_others():
    edges = synthetic.clustered(200_000)
    apart, there = edges["source"] != edges["target"], np.repeat([20_000, 20_001], 2000)
    edges = {
        "source": np.append(edges["source"][apart], there),
        "target": np.append(edges["target"][apart], there[::-1]),
    }
    matrix = matrix_of(edges)
    truths = {(): int(((matrix @ matrix) * matrix.T).sum())}
    with quietly(edges) as connection:
        found = require_true_intervals(connection, truths, f"{RING_3} USING eager", 10)
    assert found["converged"] == 10
