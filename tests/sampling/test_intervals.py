"""The intervals of sampled pipelines hold DuckDB's answers, also on ledgers built to mislead."""

from collections import Counter

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import chisquare

from benchmarks import anchors, ledgers
from gql.executor.estimation.frames import Frame
from gql.executor.structs import ABSENT
from tests.sampling.conftest import EDGES
from tests.support import one, quietly, rows

TWO_STEPS = "e p JOIN e q ON p.target = q.source AND p.id <> q.id"
ASKED = {
    "MATCH ()-[p]->() RETURN avg(p.amount)": "SELECT avg(amount) FROM e",
    "MATCH ()-[p]->() RETURN stDev(p.day)": "SELECT stddev_samp(day) FROM e",
    "MATCH ()-[p]->() RETURN percentileCont(p.amount, 0.5)": "SELECT median(amount) FROM e",
    "MATCH ()-[p]->() RETURN percentileDisc(p.day, 0.8)": "SELECT quantile_disc(day, 0.8) FROM e",
    "MATCH ()-[p]->() RETURN count(DISTINCT p.amount)": "SELECT count(DISTINCT amount) FROM e",
    "MATCH ()-[p]->() RETURN sum(DISTINCT p.amount)": "SELECT sum(DISTINCT amount) FROM e",
    "MATCH ()-[p]-() WHERE p.day < 90 RETURN count(DISTINCT p)": "SELECT count(*) FROM e WHERE day < 90",
    "MATCH (a)-->(b) RETURN count(DISTINCT [a, b])": "SELECT count(DISTINCT (source, target)) FROM e",
    "MATCH (a)-->(b) WITH a, count(DISTINCT b) AS n WHERE n > 6 RETURN avg(n)": (
        "SELECT avg(n) FROM (SELECT count(DISTINCT target) n FROM e GROUP BY source) WHERE n > 6"
    ),
    "MATCH (a)-[p]->() WITH a.id % 1000 AS k, sum(p.day) AS n RETURN percentileCont(n, 0.5)": (
        "SELECT median(n) FROM (SELECT sum(day) n FROM e GROUP BY source % 1000)"
    ),
    "MATCH ()-[p]->(b) OPTIONAL MATCH (b)-[q]->() WHERE q.day = p.day AND q <> p RETURN count(*)": (
        "SELECT count(*) FROM e p LEFT JOIN e q"
        " ON p.target = q.source AND p.day = q.day AND p.id <> q.id"
    ),
    "MATCH ()-[p]->() UNWIND [p.day, 2 * p.channel] AS x RETURN sum(x)": (
        "SELECT sum(day + 2 * channel) FROM e"
    ),
    "MATCH w = ()-[*1..2]->() UNWIND relationships(w) AS r RETURN sum(r.day)": (
        f"SELECT (SELECT sum(day) FROM e) + sum(p.day + q.day) FROM {TWO_STEPS}"
    ),
    "MATCH (a)-->()-->(c) WITH DISTINCT a, c RETURN count(*)": (
        f"SELECT count(DISTINCT (p.source, q.target)) FROM {TWO_STEPS}"
    ),
    "MATCH (a)-->()-->(c) RETURN count(DISTINCT [a, c]) USING eager": (
        f"SELECT count(DISTINCT (p.source, q.target)) FROM {TWO_STEPS}"
    ),
    "MATCH (a)-->()-->(c) WITH DISTINCT a AS x, c WHERE x.id < c.id RETURN avg(c.id) USING eager": (
        f"SELECT avg(c) FROM (SELECT DISTINCT p.source a, q.target c FROM {TWO_STEPS}) WHERE a < c"
    ),
    "MATCH (a)-->()-[q]->() WHERE EXISTS { (a)-[x WHERE x.day < q.day]->() }"
    " RETURN count(*) USING eager": (
        f"SELECT count(*) FROM {TWO_STEPS}"
        " WHERE q.day > (SELECT min(day) FROM e WHERE source = p.source)"
    ),
    "MATCH ()-[p]->()-[q]->() RETURN stDevP(q.day) + 0": f"SELECT stddev_pop(q.day) FROM {TWO_STEPS}",
}


@pytest.fixture(scope="module")
def database(payments):
    with duckdb.connect() as opened:
        opened.register("e", pa.table(payments | {"id": np.arange(EDGES)}))
        yield opened


@pytest.mark.long
@pytest.mark.parametrize("query", ASKED)
def test_an_interval_holds_duckdbs_answer(ledger, database, exact_is_costly, query):
    (truth,) = database.execute(ASKED[query]).fetchone()
    row = one(ledger, f"APPROX {query} CONFIDENCE 99.9% SEED 1")
    assert row.converged and not row.exact and row.low <= truth <= row.high
    assert row.high - row.low <= 0.1 * truth


def test_distinct_nodes_by_key_beside_exact_extremes(ledger, database):
    query = "MATCH (a)-[p]->() RETURN p.channel AS k, count(DISTINCT a) AS n, max(p.amount) AS top"
    sql = "SELECT channel, count(DISTINCT source), max(amount) FROM e GROUP BY ALL ORDER BY 1"
    found = rows(ledger, f"APPROX {query} ORDER BY k CONFIDENCE 99.9% SAMPLES 3000 SEED 1")
    for row, (key, number, top) in zip(found, database.execute(sql).fetchall(), strict=True):
        assert (row.k, row.top, row.exact) == (key, top, False) and row.samples == 3000
        assert row.low <= number <= row.high


def test_the_nodes_in_most_paths(ledger, database):
    query = "MATCH (a)-->(b)-->(c) UNWIND [a, b, c] AS x RETURN x.id, count(*) AS n"
    ends = f"SELECT unnest([p.source, q.source, q.target]) x FROM {TWO_STEPS}"
    truths = database.execute(
        f"SELECT x, count(*) FROM ({ends}) GROUP BY x ORDER BY 2 DESC"
    ).fetchmany(2)
    found = rows(
        ledger, f"APPROX {query} ORDER BY n DESC LIMIT 2 CONFIDENCE 99.9% SEED 1 USING eager"
    )
    for row, (node, number) in zip(found, truths, strict=True):
        assert row[0] == node and row.low <= number <= row.high and row.low < row.high


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["few_hubs", "many_hubs", "planted", "pareto", "few_giants", "step"]
)
def test_hostile_ledgers(exact_is_costly, name):
    total = Counter()
    with ledgers.connect(getattr(ledgers, name), 100_000) as connection:
        for query in (query for own, query in anchors.PAIRS if own == name):
            for options in ("", "SAMPLES 500"):
                total += anchors.judge(connection, query, options, range(15))
    assert total["sampled"] >= 45 and total["sampled_held"] >= 0.93 * total["sampled"]
    assert not total["far_off"]


def test_what_no_sample_met_is_within_the_interval():
    """Only the planted payers pass, and a hundred anchors meet none of them."""
    query = "MATCH (a)-[p]->() WITH a, p.day AS day, count(*) AS n WHERE n >= 5 RETURN count(*)"
    with ledgers.connect(ledgers.planted, EDGES) as connection:
        truth, row = (
            one(connection, query)[0],
            one(connection, f"APPROX {query} SAMPLES 100 SEED 1"),
        )
    assert row[0] == row.low == 0 < truth <= row.high and row.error is None and not row.converged


@pytest.mark.parametrize("rest", ["ORDER BY k DESC LIMIT 1", "ORDER BY total LIMIT 1"])
def test_a_group_that_no_sample_met_is_not_passed_over(exact_is_costly, rest):
    kinds = np.append(np.arange(EDGES) % 3, 9)
    ends = np.arange(len(kinds))
    with quietly({"source": ends, "target": ends + 1, "k": kinds, "x": kinds + 1.0}) as connection:
        query = f"APPROX MATCH ()-[p]->() RETURN p.k AS k, sum(p.x) AS total {rest} SEED 1"
        assert one(connection, query)[:2] == (9, 10.0)


def test_many_small_groups_are_all_given(ledger, payments, exact_is_costly):
    found = rows(ledger, "APPROX MATCH (a)-[p]->() RETURN a, sum(p.amount) SEED 1")
    assert len(found) == len({*payments["source"]}) and all(row.exact for row in found)


def test_a_seed_gives_the_same_answer_on_any_threads(exact_is_costly):
    query = "APPROX MATCH (a)-->()-->(c) WITH a, count(DISTINCT c) AS n RETURN avg(n) SEED 4"
    found = []
    for threads in (1, 3):
        with ledgers.connect(ledgers.skewed, EDGES, threads=threads) as connection:
            found += [one(connection, query)[:-1] for _ in range(2)]
    assert len({*found}) == 1 and found[0][1] < found[0][2]


@pytest.mark.parametrize("size", [3, 40, 1500])
def test_each_pair_of_a_stratum_is_as_likely_to_be_drawn(size):
    one_each = np.ones(1)
    frame = Frame(
        np.zeros(0, np.int32), ABSENT, np.array([0, size]), one_each, one_each, one_each, {}
    )
    pairs = np.array([frame.drawn(np.array([0]), np.array([2]), seed)[0] for seed in range(6000)])
    gaps = pairs[:, 1] - pairs[:, 0]
    classes = min(size, 20)
    assert chisquare(np.bincount(pairs.ravel() % classes)).pvalue > 0.001
    expected = np.bincount(np.arange(1, size) % classes, size - np.arange(1, size), classes)
    found = np.bincount(gaps % classes, minlength=classes)[expected > 0]
    assert chisquare(found, expected[expected > 0] / expected.sum() * 6000).pvalue > 0.001
    assert sorted(frame.drawn(np.array([0]), np.array([size]), 1)[0]) == list(range(size))


@pytest.mark.filterwarnings("ignore::gql.Warning")
def test_a_property_that_nothing_has(ledger, exact_is_costly):
    query = "APPROX MATCH ()-[p]->() RETURN sum(p.absent), avg(p.absent), stDev(p.absent) SEED 1"
    assert one(ledger, query)[:3] == one(ledger, query.replace("APPROX ", ""))[:3]
