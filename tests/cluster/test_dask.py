"""On real worker processes."""

import logging
import os
import random
import shutil
import signal
import subprocess
import threading
import time
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster, Security
from pyarrow import parquet

import gql
from benchmarks.hostile import judge
from benchmarks.planting import Recipe, planted, total
from benchmarks.synthetic import power_law
from tests.support import HEADLINE, ROOT, command, count, one, quietly, require_tool, rows
from tests.support.brute_force import Case, Multigraph
from tests.support.manual import run_examples

IN_ORDER = "MATCH (a)-[p]-()-[q]-()-[r]-(a) WHERE p.year < q.year < r.year <= p.year + 3"
LONG = "APPROX COUNT MATCH cycle(5) WHERE ANY e.org = 'NSDI' SAMPLES 1500000 SEED 2"


def local_cluster(workers, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        **options,
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as opened:
        yield opened


@pytest.fixture(scope="module")
def replicated(client):
    with quietly(cluster=client) as connection:
        yield connection


@pytest.fixture(scope="module")
def partitioned(client):
    with quietly(cluster=client, partitioned=True) as connection:
        yield connection


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (a)--(b) WITH a, count(DISTINCT b) AS n RETURN avg(n) SAMPLES 300",
        "MATCH (a)--(b)--(c)--(a) UNWIND [a, b, c] AS x RETURN stDev(x.papers) SAMPLES 9000",
    ],
)
def test_a_replicated_cluster_samples_pipelines(replicated, example, query):
    row = one(replicated, f"APPROX {query} SEED 1")
    assert not row.exact and row[:-1] == one(example, f"APPROX {query} SEED 1")[:-1]


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(
    "query",
    [
        f"{HEADLINE} SEED 1",
        "APPROX COUNT MATCH clique(5) SAMPLES 100000 SEED 1",
        "APPROX COUNT MATCH square SAMPLES 300000 SEED 1 USING decomposition",
        "COUNT MATCH cycle(5) WHERE ANY e.org = 'NSDI' USING cutset",
        "APPROX COUNT MATCH cycle(6) WHERE ALL v.country = 'US' WITHIN 0.5% SEED 1 USING eager",
        "COUNT MATCH diamond USING enumerate",
        "APPROX MATCH (a)--(b)--(c) RETURN a.country, count(*) SEED 1 USING eager",
        f"{IN_ORDER} RETURN count(*)",
        "MATCH (a)-[p]-(b)--(c)--(a) WITH a, sum(p.year) AS s RETURN max(s), count(*) USING enumerate",
        "APPROX MATCH (a)-[p]-(b)--(c)--(a) RETURN avg(p.year) SAMPLES 300000 SEED 1",
        f"APPROX {IN_ORDER} RETURN a.country, count(*) SAMPLES 300000 SEED 1",
    ],
)
def test_replicated_answers_equal_one_machines(client, replicated, example, query):
    before = tasks_run(client)
    assert [row[:-1] for row in rows(replicated, query)] == [
        row[:-1] for row in rows(example, query)
    ]
    assert tasks_run(client) > before


@pytest.mark.parametrize(
    "query",
    [
        "COUNT MOTIFS 5 PER NODE",
        "COUNT DIRECTED MOTIFS 3 AGAINST 3 REWIRINGS SEED 1",
        "COUNT MOTIFS 4",
    ],
)
def test_censuses_equal_one_machines(replicated, example, query):
    first, second = (
        [row[:3] + row[12:] for row in rows(each, query)] for each in (replicated, example)
    )
    assert first == second


def arrays_held(client):
    """For each worker, the bytes of each array, once the memory manager has had its way."""
    for _ in range(3):
        client.amm.run_once()
        time.sleep(0.2)
    return client.run(
        lambda dask_worker: {
            key: value.nbytes for key, value in dask_worker.data.items() if "ndarray" in str(key)
        }
    )


def test_every_worker_gets_the_graph_once_and_keeps_it(client, replicated):
    def received():
        return client.run(lambda dask_worker: dask_worker.state.transfer_incoming_count_total)

    query = "APPROX COUNT MATCH path(4) SAMPLES 200000 SEED {}"
    count(replicated, query.format(1))
    held, before = arrays_held(client), received()
    rows_size = replicated._engine.with_graph(lambda graph: graph.topology.neighbors.nbytes)
    assert len(held) == 2 and all(rows_size in sizes.values() for sizes in held.values())
    count(replicated, query.format(2))
    assert (arrays_held(client), received()) == (held, before)


@pytest.mark.long
@pytest.mark.parametrize("split", [False, True])
def test_a_planted_clique_is_not_missed(client, tmp_path, split):
    recipe = Recipe("clustered", 200_000, "clique", "new", 0.15, "COUNT MATCH clique(4)")
    edges = planted(recipe)[0]
    parquet.write_table(pa.table(edges), tmp_path / "edges.parquet")
    with quietly(tmp_path / "edges.parquet", cluster=client, partitioned=split) as connection:
        found = judge(connection, {(): total(edges, recipe.query)}, recipe.query, range(10))
    assert found["held"] >= 9 and found["converged"] == 10


def test_budgets_and_cancelling_reach_the_workers(client, replicated):
    assert not one(
        replicated, "APPROX COUNT MATCH cycle(8) WITHIN 0.001% WITHIN 500 MILLISECONDS USING eager"
    ).converged
    with (
        quietly(cluster=client, timeout=0.5) as connection,
        pytest.raises(gql.OperationalError, match="time ran out"),
    ):
        count(connection, "COUNT MATCH cycle(12) USING enumerate")
    assert count(replicated, "COUNT MATCH square USING enumerate") > 0


@pytest.mark.parametrize(
    "shape",
    [
        "house WHERE ANY e.org = 'NSDI'",
        "clique(4) WHERE ALL e.year >= 2020 AND ANY v.papers > 10",
        "INDUCED (a)-->(b)<--(c) WHERE AT LEAST 2 v.country = 'US'",
        "path(5)",
    ],
)
def test_partitioned_counts_have_no_bias(partitioned, example, shape):
    row = one(partitioned, f"APPROX COUNT MATCH {shape} WITHIN 2% CONFIDENCE 99.9% SEED 1")
    assert row.converged and row.low <= count(example, f"COUNT MATCH {shape}") <= row.high


def test_a_partitioned_graph_with_weights_for_many_nodes(client, tmp_path):
    """Past 65,536 nodes, the client makes the weights on several threads."""
    ring = np.arange(size := 70_000)
    edges = {"source": np.tile(ring, 2), "target": np.append(ring + 1, ring + 2) % size}
    parquet.write_table(pa.table(edges), tmp_path / "edges.parquet")
    with quietly(tmp_path / "edges.parquet", cluster=client, partitioned=True) as connection:
        row = one(connection, "APPROX COUNT MATCH house WITHIN 5% CONFIDENCE 99.9% SEED 1")
    with quietly(edges) as whole:
        assert row.converged and row.low <= count(whole, "COUNT MATCH house") <= row.high


@pytest.mark.parametrize("stride", [1, 10**9])
def test_partitions_of_parquet_with_dense_or_sparse_ids(client, tmp_path, stride):
    edges = {end: ids.astype("int64") * stride for end, ids in power_law(600_000).items()}
    parquet.write_table(pa.table(edges), tmp_path / "edges.parquet")
    with quietly(edges) as whole:
        truth = count(whole, "COUNT MATCH (a)-->(b)-->(c)")
    with quietly(tmp_path / "edges.parquet", cluster=client, partitioned=True) as connection:
        row = one(
            connection, "APPROX COUNT MATCH (a)-->(b)-->(c) WITHIN 0.5% CONFIDENCE 99.9% SEED 1"
        )
    assert row.converged and row.low <= truth <= row.high


def test_partitions_find_ends_and_folders_as_one_machine_does(client, tmp_path):
    for year, lines in ((2020, "1.5,1,2\n2.5,2,3\n9.5,7,\n"), (2021, "3.5,3,1\n4.5,1,4\n")):
        (tmp_path / f"data/year={year}").mkdir(parents=True)
        (tmp_path / f"data/year={year}/part-0.csv").write_text(f"sum,who,whom\n{lines}")
    with quietly(tmp_path / "data", cluster=client, partitioned=True) as connection:
        assert count(connection, "APPROX COUNT MATCH (a) SEED 1") == 4
        row = one(
            connection, "APPROX COUNT MATCH ()--() WHERE ANY v.id = 1 AND ALL e.year = 2021 SEED 1"
        )
        assert row.low <= 2 <= row.high < 3
    for text in ("*Vertices 2\n*Arcs\n1 2\n", ",a,b\na,0,1\nb,1,0\n", "3 2\n2 3\n1\n1\n"):
        (tmp_path / "other").write_text(text)
        with pytest.raises(gql.DataError, match="--partitioned reads lists of edges"):
            quietly(tmp_path / "other", cluster=client, partitioned=True)


@pytest.mark.long
def test_partitioned_against_brute_force(client, tmp_path):
    generator, checked = random.Random(1), 0
    graph = Multigraph.random(generator, 7, 26)
    for name, records in (("edges", graph.edges), ("nodes", graph.nodes)):
        # Ids of any spelling, and a column whose type shows in one partition only.
        lines = [
            ",".join(
                "" if v is None else f"n{v}" if k in ("id", "source", "target") else str(v)
                for k, v in r.items()
            )
            for r in records
        ]
        notes = [f"{line},{i or 'first'}" for i, line in enumerate(lines)]
        (tmp_path / f"{name}.csv").write_text("\n".join([",".join([*records[0], "note"]), *notes]))
    with quietly(
        tmp_path / "edges.csv", nodes=tmp_path / "nodes.csv", cluster=client, partitioned=True
    ) as connection:
        assert (
            count(connection, "APPROX COUNT MATCH (a) WHERE a.note IN ['1', '2', '3', '4'] SEED 1")
            == 4
        )
        while checked < 12:
            case = Case.random(generator, 4)
            try:
                row = one(
                    connection, f"APPROX COUNT {case.match} SAMPLES 30000 CONFIDENCE 99.99% SEED 1"
                )
            except gql.ProgrammingError as error:
                assert "cannot run partitioned" in str(error)
                continue
            assert row.low <= len(case.matches(graph)) <= row.high, case.match
            checked += row.count > 0


@pytest.mark.parametrize("spell", [str, "n{}".format])
def test_partitions_keep_kinds_of_node_apart(client, tmp_path, spell):
    pairs = [(a, b) for a in range(6) for b in range(6) if a != b]
    (tmp_path / "ratings.csv").write_text(
        "userId,movieId\n" + "".join(f"{spell(a)},{spell(b)}\n" for a, b in pairs)
    )
    (tmp_path / "movies.csv").write_text(f"movieId,year\n{spell(0)},1999\n{spell(9)},1999\n")
    apart = {"(:User)": 6, "(:Movie)": 7, "triangle": 0, "(:User)-->(:Movie {year: 1999})": 5}
    for options, truths in (({}, apart), ({"bipartite": False}, {"(a)": 7, "triangle": 20})):
        with quietly(
            tmp_path / "ratings.csv",
            nodes=tmp_path / "movies.csv",
            cluster=client,
            partitioned=True,
            **options,
        ) as connection:
            for pattern, truth in truths.items():
                row = one(connection, f"APPROX COUNT MATCH {pattern} SAMPLES 20000 SEED 1")
                assert row.low <= truth <= row.high and abs(row.count - truth) < 1, pattern


@pytest.mark.parametrize(
    "query",
    [
        "COUNT MATCH triangle",
        "SAMPLE 1 MATCH triangle",
        "APPROX MATCH (a)--(b) RETURN count(*)",
        "SHOW SCHEMA",
        "APPROX COUNT MATCH wedge WHERE a.papers < b.papers",
        "APPROX COUNT DIRECTED MOTIFS 3",
    ],
)
def test_what_cannot_run_partitioned_says_so(partitioned, query):
    with pytest.raises(gql.ProgrammingError, match="cannot run partitioned"):
        partitioned.execute(query)


@pytest.mark.parametrize("split", [False, True])
def test_a_worker_killed_in_mid_query_changes_nothing(client, split):
    client.wait_for_workers(2)
    victims = []

    def kill(progress):
        if victims and progress.fraction < 0.9:
            threading.Timer(0.03, os.kill, (victims.pop(), signal.SIGKILL)).start()

    with quietly(cluster=client, partitioned=split, progress=kill) as connection:
        undisturbed = one(connection, LONG)
        victims.append(min(client.run(os.getpid).values()))
        assert one(connection, LONG)[:-1] == undisturbed[:-1]
    assert not victims


def test_another_version_and_a_lost_scheduler():
    with local_cluster(1) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(lambda: setattr(__import__("gql"), "__version__", "0.0.1"))
        with pytest.raises(gql.OperationalError, match=r"has gql 0\.0\.1"):
            quietly(cluster=cluster.scheduler_address)
        client.run(
            lambda version=gql.__version__: setattr(__import__("gql"), "__version__", version)
        )
        with quietly(cluster=cluster.scheduler_address) as connection:
            cluster.close()
            with pytest.raises(gql.OperationalError, match="scheduler"):
                connection.execute(LONG)


def test_a_scheduler_behind_tls(example, tmp_path):
    require_tool(None if shutil.which("openssl") else "openssl is not installed")
    key, cert = str(tmp_path / "own.key"), str(tmp_path / "own.pem")
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=gql"]
    subprocess.run(
        ["openssl", *request, "-keyout", key, "-out", cert], check=True, capture_output=True
    )
    files = {
        f"tls_{r}_{k}": v
        for r in ("client", "scheduler", "worker")
        for k, v in (("key", key), ("cert", cert))
    }
    query, prefix = f"{HEADLINE} SEED 5", "DASK_DISTRIBUTED__COMM__TLS__"
    settings = {
        f"{prefix}CA_FILE": cert,
        f"{prefix}CLIENT__CERT": cert,
        f"{prefix}CLIENT__KEY": key,
    }
    with local_cluster(1, security=Security(tls_ca_file=cert, **files), protocol="tls") as cluster:
        arguments = query, "--cluster", cluster.scheduler_address, "--format", "csv"
        trusted, stranger = command(*arguments, **settings), command(*arguments)
    assert int(trusted.stdout.splitlines()[1].split(",")[0]) == count(example, query)
    assert (
        stranger.returncode == 1 and "cannot reach the Dask scheduler at tls://" in stranger.stderr
    )


@pytest.mark.parametrize("split", [False, True])
def test_ctrl_c_gives_the_interval_so_far(client, example, split):
    def interrupt(progress):
        if progress.estimate and progress.estimate.samples > 20_000:
            raise KeyboardInterrupt

    with quietly(cluster=client, partitioned=split, progress=interrupt) as connection:
        cursor = connection.cursor()
        with suppress(KeyboardInterrupt):
            cursor.execute(
                "APPROX COUNT MATCH square WITHIN 0.001% CONFIDENCE 99.99% SEED 1 USING eager"
            )
        row = cursor.fetchone()
    assert not row.converged and row.low <= count(example, "COUNT MATCH square") <= row.high


def test_the_command_starts_local_workers(example):
    done = command(f"{HEADLINE} SEED 5", "--cluster", 2, "--format", "csv")
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert int(done.stdout.splitlines()[1].split(",")[0]) == count(example, f"{HEADLINE} SEED 5")


def test_the_manuals_examples(client, tmp_path, monkeypatch):
    address = {"tcp://scheduler:8786": client.scheduler.address}
    assert run_examples(ROOT / "docs/cluster.md", tmp_path, monkeypatch, address) >= 3
