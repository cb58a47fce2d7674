"""An order, a limit or a filter under APPROX also sees the groups that no sample met."""

import random
from collections import Counter

import numpy as np
import pytest

import gql
from gql.planner import cost
from tests.support import quietly, rows
from tests.support.brute_force import Case, Multigraph

SQUARES = "MATCH (a)-[p]-(b)--(c)--(d)--(a)"
SAMPLED = "CONFIDENCE 99.9% SEED 1 USING eager"


@pytest.fixture(scope="module")
def connection():
    """Random edges among nodes with k from 0 to 3, and apart from them one square with k = 9."""
    generator, size = np.random.default_rng(1), 1000
    square = np.arange(size, size + 4)
    edges = {
        "source": np.append(generator.integers(size, size=60_000), square),
        "target": np.append(generator.integers(size, size=60_000), np.roll(square, 1)),
        "loss": np.append(-generator.integers(1, 5, size=60_000), [-1] * 4),
    }
    nodes = {"id": np.arange(size + 4), "k": np.append(np.arange(size) % 4, [9] * 4)}
    with quietly(edges, nodes=nodes) as opened:
        yield opened


@pytest.mark.parametrize(
    ("rest", "keys", "value"),
    [
        ("RETURN a.k AS k, count(*) AS n ORDER BY n LIMIT 1", [9], 8),
        ("RETURN a.k AS k, count(*) AS n ORDER BY k DESC LIMIT 2", [9, 3], 8),
        ("RETURN a.k AS k, count(*) AS n ORDER BY k DESC", [9, 3, 2, 1, 0], 8),
        ("RETURN a.k AS k, count(*) AS n ORDER BY n DESC LIMIT 9", [..., ..., ..., ..., 9], 8),
        ("RETURN a.k AS k, count(*) AS n LIMIT 9", [..., ..., ..., ..., 9], 8),
        ("RETURN a.k AS k, sum(p.loss) AS n ORDER BY n DESC LIMIT 1", [9], -8),
        ("RETURN a.k AS k, sum(p.loss) AS n ORDER BY n DESC", [9, ..., ..., ..., ...], -8),
        ("RETURN a.k AS k, sum(-p.loss) AS n ORDER BY n DESC LIMIT 5", [..., ..., ..., ..., 9], 8),
        ("RETURN a.k AS k, avg(p.loss) AS n ORDER BY n DESC", [9, ..., ..., ..., ...], -1.0),
        ("WITH a.k AS k, count(*) AS n WHERE k = 9 RETURN k, n", [9], 8),
        ("WITH a.k AS k, count(*) AS n WHERE k > 2 RETURN k, n ORDER BY k", [3, 9], 8),
        ("RETURN a.k AS k, count(*) AS n, c.k AS j ORDER BY n LIMIT 1", [9], 8),
        ("WITH a.k + c.k AS k, count(*) AS n WHERE k > 6 RETURN k / 2 AS k, n", [9], 8),
    ],
)
def test_a_small_group_is_counted_beside_the_sampled_ones(connection, rest, keys, value):
    found = rows(connection, f"APPROX {SQUARES} {rest} {SAMPLED}")
    assert len(found) == len(keys)
    assert all(key in (..., row.k) for key, row in zip(keys, found, strict=True))
    assert [(row.n, row.low, row.high) for row in found if row.k == 9] == [(value,) * 3]
    assert all(row.converged and row.samples for row in found)
    assert all(row.low < row.high for row in found if row.k != 9)


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_small_group_is_counted_whether_or_not_a_stray_sample_met_it(connection, seed):
    query = (
        f"APPROX {SQUARES} RETURN a.k AS k, count(*) AS n ORDER BY k DESC SEED {seed} USING eager"
    )
    assert rows(connection, query)[0][:4] == (9, 8, 8, 8)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_stray_sample_does_not_hold_up_the_smallest_group(connection, seed):
    rest = f"RETURN a.k, c.k, count(*) AS n ORDER BY n LIMIT 1 SEED {seed} USING eager"
    (row,) = rows(connection, f"APPROX {SQUARES} {rest}")
    assert row[:5] == (9, 9, 8, 8, 8) and row.samples < 1_000_000


def test_the_sampled_groups_keep_true_intervals(connection):
    query = f"{SQUARES} RETURN a.k AS k, count(*) AS n ORDER BY k"
    truths, found = rows(connection, query), rows(connection, f"APPROX {query} {SAMPLED}")
    assert all(row.low <= truth.n <= row.high for row, truth in zip(found, truths, strict=True))
    assert [row.exact for row in found] == [False] * 4 + [True]


@pytest.mark.parametrize(
    "rest",
    [
        "RETURN a.k AS k, count(*) AS n ORDER BY n LIMIT 1",
        "RETURN a.k AS k, sum(p.loss) AS n ORDER BY n DESC LIMIT 1",
    ],
)
def test_groups_that_cannot_be_counted_are_admitted(connection, monkeypatch, rest):
    monkeypatch.setattr(cost, "PATIENCE", 0)
    with pytest.warns(gql.Warning, match="a group that no sample met"):
        # This seed's samples miss the small group.
        (row,) = rows(connection, f"APPROX {SQUARES} {rest} CONFIDENCE 99.9% SEED 2 USING eager")
    assert row.k != 9 and not row.converged


@pytest.mark.parametrize(
    "rest",
    [
        "RETURN a.k, count(*) AS n ORDER BY n DESC LIMIT 2",
        "RETURN a.k, sum(-p.loss) AS n ORDER BY n DESC LIMIT 2",
        "WHERE a.k < 9 RETURN a.k, count(*) AS n ORDER BY n LIMIT 2",
        "WHERE a.k < 9 WITH a.k AS k, count(*) AS n WHERE k > 1 RETURN k, n",
    ],
)
def test_samples_suffice_where_no_other_group_could_be_selected(connection, monkeypatch, rest):
    monkeypatch.setattr(cost, "PATIENCE", 0)
    found = rows(connection, f"APPROX {SQUARES} {rest} {SAMPLED}")
    assert len(found) == 2 and all(row.converged and not row.exact for row in found)


@pytest.mark.parametrize("total", ["count(*)", "sum(1)"])
def test_a_few_samples_and_the_count_of_the_rest_give_every_group(total):
    generator, completed = random.Random(3), 0
    for _ in range(60):
        graph, case = Multigraph.random(generator), Case.random(generator, 4, rows=True)
        choices = {
            "a": lambda nodes, edges: nodes[0],
            "a.x": lambda nodes, edges, graph=graph: graph.nodes[nodes[0]]["x"],
            "b.x": lambda nodes, edges, graph=graph: graph.nodes[nodes[1]]["x"],
            "r0.w": lambda nodes, edges: edges[0]["w"],
        }
        keys = generator.sample(sorted(choices), generator.choice([1, 2, 3]))
        truth = Counter(tuple(choices[key](*row) for key in keys) for row in case.rows(graph))
        if sum(truth.values()) < 20:
            continue
        listed = ", ".join(keys)
        query = f"APPROX {case.match} RETURN {listed}, {total} AS n ORDER BY {listed}"
        with graph.connect() as opened:
            try:
                found = rows(opened, f"{query} SAMPLES 40 SEED 1")
            except gql.OperationalError:  # No sample found a match.
                continue
        if found[0].error is not None:
            assert Counter(row[: len(keys)] for row in found) == Counter(truth.keys()), query
            counted = {row[: len(keys)]: row.n for row in found if row.error == 0}
            assert counted.items() <= truth.items(), query
            completed += 0 < len(counted) < len(found)
    assert completed > 10
