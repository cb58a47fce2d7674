"""Exact aggregates and pipelines versus Neo4j and Ladybug, and sampled sums versus sampled counts."""

import re
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import neo4j
import numpy as np

import gql
from benchmarks import synthetic
from benchmarks.measuring import LONG, SEEDS, capped, note, table, times, verdicts
from benchmarks.server import CAP, first_row
from benchmarks.timed_graphs import edge_table
from examples.neo4j_server import Neo4jServer, missing_tool
from gql.output.wording import duration

_TRIANGLE, _RING = "(a)-[p]-(b)-[q]-(c)-[r]-(a)", "(a)-[p]->(b)-[q]->(c)-[r]->(a)"
_PATH = "(a)-[p]->(b)-[q]->(c)"
QUERIES = {
    "dblp-all": (
        f"MATCH {_TRIANGLE} RETURN count(DISTINCT a)",
        f"MATCH {_RING.replace('-[r]->', '<-[r]-')} RETURN avg(p.year), max(c.rank)",
        "MATCH (a)-[p]-(b)-[q]-(c) WITH a, count(*) AS n WHERE n > 1000 RETURN count(*), sum(n)",
        f"MATCH {_PATH}-[r]->(d) WHERE p.year >= 2020 RETURN sum(d.rank), avg(q.year)",
        f"MATCH {_PATH}-[r]->(d)-[s]->(f) RETURN count(DISTINCT a), count(*)",
        f"MATCH {_PATH} WHERE p.year = 2024 AND q.year = 2023 OPTIONAL MATCH (c)-[r]-(d)"
        " RETURN count(d), count(*)",
    ),
    "payments": (
        f"MATCH {_RING} RETURN count(DISTINCT a), sum(p.amount), avg(p.amount)",
        f"MATCH {_PATH} RETURN sum(q.amount), count(*)",
        f"MATCH {_PATH} WITH c.rank AS rank, avg(p.amount) AS mean RETURN max(mean), count(*)",
        f"MATCH {_PATH}-[r]->(d) WITH a, count(*) AS n ORDER BY n DESC LIMIT 10 RETURN sum(n)",
        f"MATCH {_PATH}-[r]->(d) WHERE p.time < q.time AND q.time < r.time"
        " AND r.time - p.time <= 86400 RETURN sum(p.amount), count(DISTINCT d)",
        f"MATCH {_PATH}-[r]->(d)-[s]->(f) WHERE s.channel = 1 RETURN avg(p.amount)",
    ),
}
_SAMPLED = {
    "dblp-all": ("p.year", (_TRIANGLE, f"{_PATH}--(d)", "(a)-[p]-(b)--(c)--(d)--(a)")),
    "payments": ("p.amount", (_RING, f"{_PATH}-->(d)", f"{_PATH}-->(d)-->(a)")),
}
Rival = Callable[[str], Any]
"""Gives a query's first row, or None at the cap."""
_OUT_OF_MEMORY = ()


def _tables(graph: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Nodes, with a synthetic `rank`, and edges."""
    edges = synthetic.payments(2_000_000) if graph == "payments" else edge_table(graph, ["year"])
    edges = {name: column for name, column in edges.items() if isinstance(column, np.ndarray)}
    ids = np.arange(max(edges["source"].max(), edges["target"].max()) + 1)
    return {"id": ids, "rank": ids % 50}, edges


def _write_files(home: Path, nodes: dict[str, Any], edges: dict[str, Any]) -> None:
    import pyarrow as pa
    from pyarrow import csv

    home.mkdir()
    for name, columns in (("nodes", nodes), ("edges", edges)):
        csv.write_csv(
            pa.table(columns), home / f"{name}.csv", csv.WriteOptions(include_header=False)
        )


def _typed(edges: dict[str, Any], real: str, whole: str) -> str:
    return ",".join(name + (real if edges[name].dtype == float else whole) for name in [*edges][2:])


def _neo4j(home: Path, edges: dict[str, Any], closing: ExitStack) -> Rival:
    (home / "nodes.head").write_text(":ID,rank:long\n")
    (home / "edges.head").write_text(f":START_ID,:END_ID,{_typed(edges, ':double', ':long')}\n")
    server = Neo4jServer(home, heap="4g")
    files = "--nodes=N=nodes.head,nodes.csv", "--relationships=R=edges.head,edges.csv"
    server.admin("database", "import", "full", *files)
    server.start()
    closing.callback(server.kill)
    driver = closing.enter_context(server.driver())

    def its_first_row(query: str) -> Any:
        try:
            return first_row(driver, query)
        except neo4j.exceptions.TransientError as error:
            if "Memory" not in (error.code or ""):
                raise
            return _OUT_OF_MEMORY

    first_row(driver, "MATCH (a)-[r]->(b) RETURN sum(a.rank + size(keys(r)))")
    return its_first_row


def _ladybug(home: Path, edges: dict[str, Any], closing: ExitStack) -> Rival:
    import ladybug

    database = closing.enter_context(
        ladybug.Database(str(home / "ladybug"), buffer_pool_size=12 << 30)
    )
    connection = closing.enter_context(ladybug.Connection(database))
    for statement in (
        "CREATE NODE TABLE N(id INT64 PRIMARY KEY, rank INT64)",
        f"CREATE REL TABLE R(FROM N TO N, {_typed(edges, ' DOUBLE', ' INT64')})",
        f"COPY N FROM '{home / 'nodes.csv'}'",
        f"COPY R FROM '{home / 'edges.csv'}'",
    ):
        connection.execute(statement)
    connection.set_query_timeout(int(CAP * 1000))

    def its_first_row(query: str) -> Any:
        """It must be told that a clause's relationships differ."""
        match, rest = re.split(r" (?=WHERE|WITH|RETURN)", query, maxsplit=1)
        apart = [f"id({a}) <> id({b})" for a, b in combinations(re.findall(r"\[(\w)]", match), 2)]
        try:
            return connection.execute(
                f"{match} WHERE {' AND '.join(apart)} {re.sub('^WHERE', 'AND', rest)}"
            ).get_next()
        except RuntimeError as error:
            if "Unable to allocate memory" in str(error):
                return _OUT_OF_MEMORY
            if "Interrupted" not in str(error):
                raise
            return None

    return its_first_row


def _clocked(ask: Callable[[], Any]) -> tuple[float | None, Any]:
    """The median of three runs, or one long one."""
    seconds: list[float] = []
    while len(seconds) < 3 and max(seconds, default=0) < LONG:
        started, row = time.perf_counter(), ask()
        seconds.append(time.perf_counter() - started)
    return (None if row is None else statistics.median(seconds)), row


def _ours(snapshot: Path, query: str, seed: int = 1) -> Any:
    with gql.connect(snapshot, seed=seed) as connection:
        return connection.execute(query).fetchone()


def _sums_versus_counts(snapshot: Path, graph: str) -> Iterator[float]:
    value, shapes = _SAMPLED[graph]
    for shape in shapes:
        items = "count(*)", f"sum({value})", f"avg({value})"
        turns = [
            [_ours(snapshot, f"APPROX MATCH {shape} RETURN {i}", s).seconds for i in items]
            for s in SEEDS
        ]
        count, *others = map(statistics.median, zip(*turns, strict=True))
        note(f"{graph} {shape} {count} {others}")
        yield from (other / count for other in others)


def run(folder: Path) -> Iterator[str]:
    rivals = {"Ladybug": _ladybug} | ({} if missing_tool() else {"Neo4j": _neo4j})
    rows, sampled, ratios = [], list[float](), {name: list[float]() for name in rivals}
    for graph, queries in QUERIES.items():
        (nodes, edges), home = _tables(graph), folder / f"{graph} aggregates".replace(" ", "-")
        _write_files(home, nodes, edges)
        gql.connect(edges, nodes=nodes, save=home / "snapshot", notify=lambda _: None).close()
        ours = [_clocked(partial(_ours, home / "snapshot", query)) for query in queries]
        sampled += _sums_versus_counts(home / "snapshot", graph)
        cells = [
            [graph, f"`{q}`", duration(own or 0)] for q, (own, _) in zip(queries, ours, strict=True)
        ]
        for name, opened in rivals.items():
            with ExitStack() as closing:
                rival = opened(home, edges, closing)
                for query, (own, row), line in zip(queries, ours, cells, strict=True):
                    seconds, theirs = _clocked(partial(rival, query))
                    given = np.array(theirs or [], float)
                    differs = not np.allclose(given, row[: len(given)], 1e-9)
                    # Ladybug miscounts cycles with parallel relationships.
                    if differs and name == "Neo4j":
                        raise AssertionError(f"{query}: {name} gives {theirs}, and gql {row}")
                    ratios[name].append((seconds or CAP) / (own or CAP))
                    remark = ", out of memory" * (theirs == _OUT_OF_MEMORY)
                    line.append(capped(seconds, CAP) + remark + ", another result" * differs)
                    note(f"{name} {line} {theirs}")
        rows += cells
    means, median = (
        {n: statistics.geometric_mean(r) for n, r in ratios.items()},
        statistics.median(sampled),
    )
    targets = {"Neo4j": (100, "100×; slower on none"), "Ladybug": (10, "10×")}
    yield verdicts(
        *(
            (
                f"versus {name}, geometric mean",
                f"{times(mean)}; slower on {sum(ratio < 1 for ratio in ratios[name])}",
                targets[name][1],
                mean >= targets[name][0] and (name != "Neo4j" or min(ratios[name]) >= 1),
            )
            for name, mean in means.items()
        ),
        (
            f"`sum` or `avg` versus `count(*)`, median of {len(sampled)}",
            times(median),
            "at most 3×",
            median <= 3,
        ),
    )
    yield table(("graph", "query", "gql", *rivals), rows)
