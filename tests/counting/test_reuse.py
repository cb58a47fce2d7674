"""What outlives a statement or a command, and that answers do not depend on it."""

import gc
import tracemalloc

import networkx
import numpy as np
import pytest

from gql.connectors.store import cache, tables
from gql.executor.preparation import timelines, triangles
from gql.planner.auxiliary import sorted_views
from tests.support import one, quietly

HOUSES = "APPROX COUNT MATCH house WHERE ANY e.x = $x WITHIN 1%"


@pytest.fixture(scope="module")
def graph():
    made = networkx.powerlaw_cluster_graph(3000, 8, 0.7, seed=1)
    networkx.set_edge_attributes(made, {edge: i % 20 for i, edge in enumerate(made.edges)}, "x")
    return made


def offers_built(connection, query, **parameters):
    (counted,) = connection.execute(query, parameters)._last.counts
    return [each.offer.name for each in counted.choice.candidates], counted


def test_new_parameters_with_like_statistics_reuse_the_winner(graph):
    with quietly(graph) as connection:
        tried, first = offers_built(connection, HOUSES, x=1)
        again, second = offers_built(connection, HOUSES, x=2)
        truth = one(connection, "COUNT MATCH house WHERE ANY e.x = 2").count
    assert len(tried) > 1
    assert again == [first.chosen.offer.name]
    assert abs(second.estimate.count / truth - 1) < 0.04


def test_a_seed_gives_one_answer_whatever_ran_before(graph):
    with quietly(graph) as fresh, quietly(graph) as used:
        for query in (HOUSES, f"{HOUSES} SEED 3", HOUSES.replace("1%", "20%")):
            one(used, query, x=1)
        assert one(used, f"{HOUSES} SEED 3", x=2)[:-1] == one(fresh, f"{HOUSES} SEED 3", x=2)[:-1]


@pytest.fixture
def passes(monkeypatch):
    """Counts the passes over all triangles."""
    made, original = [], triangles.triangle_support
    monkeypatch.setattr(tables, "LEAST_PAIRS", 1000)
    monkeypatch.setattr(triangles, "triangle_support", lambda *a: made.append(1) or original(*a))
    return made


def answers(source):
    with quietly(source) as connection:
        sampled = one(connection, "APPROX COUNT MATCH dumbbell WITHIN 1% SEED 1")
        return sampled[:-1], one(connection, "COUNT MATCH house USING cutset").count


def test_tables_are_kept_for_the_next_command(graph, passes, cache_dir, tmp_path):
    networkx.write_edgelist(graph, path := tmp_path / "edges.txt", data=False)
    first = answers(path)
    assert answers(path) == first and len(passes) == 1
    for entry in cache_dir.iterdir():
        entry.write_bytes(entry.read_bytes()[:-200] + b"\xff" * 200)
    assert answers(path) == first and len(passes) == 2
    path.write_text("\n".join(path.read_text().splitlines()[5:]))
    assert answers(path)[1] < first[1] and len(passes) == 3


def test_nothing_is_kept_of_a_graph_in_memory_or_when_told(
    graph, passes, cache_dir, tmp_path, monkeypatch
):
    quietly(graph, save=tmp_path / "saved.gql").close()
    answers(graph)
    monkeypatch.setenv("GQL_CACHE_TABLES", "0")
    answers(tmp_path / "saved.gql")
    assert len(passes) == 2 and not cache_dir.exists()


RINGS = """MATCH (a)-[p]{0}(b)-[q]->(c)-[r]->(a)
WHERE p.{1} < q.{1} < r.{1} AND r.{1} - p.{1} <= {2} {3} RETURN count(*)"""


@pytest.fixture
def sorts(monkeypatch):
    """Notes each timeline, spread and sweep that is made."""
    made = []

    def noted(make):
        return lambda *arguments: made.append(make.__name__) or make(*arguments)

    monkeypatch.setattr(sorted_views, "LEAST_KEPT_RECORDS", 100)
    for name in ("timeline", "spread", "spans"):
        monkeypatch.setattr(timelines, name, noted(getattr(timelines, name)))
    return made


def payments():
    random = np.random.default_rng(1)
    ends, values = random.integers(25, size=(2, 3000)), random.integers(5000, size=(2, 3000))
    return {"source": ends[0], "target": ends[1], "time": values[0], "booked": values[1]}


def counted(source, query):
    with quietly(source) as connection:
        return one(connection, query).count


def test_sorted_adjacency_is_kept_for_the_next_command(sorts, cache_dir, tmp_path):
    quietly(payments(), save=(path := tmp_path / "payments.gql")).close()
    query = RINGS.format("->", "time", 900, "")
    truth = counted(payments(), query)
    assert counted(path, query) == truth and {*sorts} == {"timeline", "spread", "spans"}
    sorts.clear()
    assert counted(path, query) == truth and not sorts
    for entry in cache_dir.iterdir():
        entry.write_bytes(entry.read_bytes()[:-200] + b"\xff" * 200)
    assert counted(path, query) == truth and "timeline" in sorts


def test_kept_adjacency_serves_no_other_values_directions_or_filters(sorts, tmp_path):
    first, path = payments(), tmp_path / "payments.gql"
    later = first | {"time": first["time"][::-1].copy()}
    turned = first | {"source": first["target"], "target": first["source"]}
    variants = [
        ("->", "time", 900, ""),
        ("->", "time", 400, ""),
        ("-", "time", 900, ""),
        ("->", "booked", 900, ""),
        ("->", "time", 900, "AND q.booked > 1000"),
        ("->", "time", 900, "AND q.booked > 2000"),
        ("->", "time", 900, "AND b.id > 9"),
    ]
    for edges in (first, later, turned):
        quietly(edges, save=path).close()
        for query in (RINGS.format(*variant) for variant in variants):
            assert counted(path, query) == counted(edges, query)


def test_tables_never_push_a_snapshot_out_of_the_cache(cache_dir, monkeypatch):
    monkeypatch.setenv("GQL_CACHE_LIMIT", "0.00001")
    keys = ["snapshot"], *(cache.TableKey([number]) for number in range(9))
    for key in keys:
        cache.store(key, lambda path: path.write_bytes(bytes(2000)), pytest.fail)
    assert cache.entry_path(keys[0]).exists() and len(list(cache_dir.iterdir())) == 5
    assert cache.clear() == 10_000


@pytest.mark.parametrize(
    ("query", "parameters"),
    [
        ("MATCH (a)-[r]->(b) WHERE r.x > $p RETURN count(*)", range(25)),
        ("MATCH (a)-[r]->(b) RETURN count(DISTINCT toString(r.x + $p))", range(6)),
        (
            "APPROX COUNT MATCH triangle WHERE ANY v.id IN $p USING eager SEED 1",
            [range(first, 40_000) for first in range(10)],
        ),
    ],
)
def test_the_memory_limit_bounds_what_a_connection_keeps(monkeypatch, query, parameters):
    """Python's own count of live allocations is the judge."""
    ends = np.random.default_rng(1).integers(3000, size=(2, 100_000))
    with quietly({"source": ends[0], "target": ends[1], "x": np.arange(100_000)}) as connection:
        first, kept = one(connection, query, p=parameters[0]), []
        monkeypatch.setenv("GQL_MEMORY_LIMIT", "0.03")
        tracemalloc.start()
        try:
            for parameter in parameters[1:]:
                one(connection, query, p=parameter)
                gc.collect()
                kept.append(tracemalloc.get_traced_memory()[0])
        finally:
            tracemalloc.stop()
        assert max(kept) < 0.03e9 / 3
        assert one(connection, query, p=parameters[0])[:3] == first[:3]
