"""Exact counts under conditions between relationships, versus DuckDB."""

import statistics
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import data
from benchmarks.measuring import (
    LONG,
    SEEDS,
    capped,
    first_rows,
    median_seconds,
    note,
    table,
    timed,
    times,
    verdicts,
)
from benchmarks.timed_graphs import as_sql, edge_table
from gql.output.wording import duration

CAP, NEGLIGIBLE = 60.0, 0.02


def _duckdb(database: Any, query: str, truth: int) -> float | None:
    import duckdb

    def count() -> None:
        assert database.execute(as_sql(query)).fetchone() == (truth,), query

    alarm = threading.Timer(CAP, database.interrupt)
    alarm.start()
    try:
        seconds = [timed(count)]
        return statistics.median(seconds + [timed(count) for _ in range(2) if seconds[0] < LONG])
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        return None
    finally:
        alarm.cancel()


def _database(folder: Path, graph: str) -> Any:
    import duckdb
    import pyarrow as pa

    edges, database = edge_table(graph), duckdb.connect(config={"temp_directory": str(folder)})
    database.from_arrow(pa.table(edges)).create("edges")
    return database


def mean_verdict(
    name: str, pairs: list[tuple[float, float]], target: int, negligible: float
) -> tuple[str, str, str, bool]:
    """Each pair has gql's time and the peer's."""
    mean = statistics.geometric_mean(peer / own for own, peer in pairs)
    slower = sum(own > peer + negligible for own, peer in pairs)
    return (
        f"versus {name}, geometric mean of {len(pairs)} lines",
        f"{times(mean)}; slower on {slower}",
        f"{target}×; slower on none",
        mean >= target and not slower,
    )


def run(folder: Path) -> Iterator[str]:
    lines, rows, pairs = data.table("expected-joins.tsv"), [], []
    databases = {graph: _database(folder, graph) for graph in {line[0] for line in lines}}
    for number, (graph, truth, query) in enumerate(lines, 1):
        found = [first_rows(graph, query, seed)[0] for seed in SEEDS]
        assert all(row.count == int(truth) for row in found), query
        own, joined = median_seconds(found), _duckdb(databases[graph], query, int(truth))
        pairs.append((own, joined or CAP))
        rows.append((number, graph, f"{int(truth):,}", duration(own), capped(joined, CAP)))
        note(str(rows[-1]))
    yield verdicts(mean_verdict("DuckDB", pairs, 100, NEGLIGIBLE))
    yield table(("line", "graph", "count", "gql", "DuckDB"), rows)
