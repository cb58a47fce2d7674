"""Exact counts under conditions between relationships, versus DuckDB and PRESTO.

PRESTO is the path of its program exactBT.
"""

import os
import re
import statistics
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import data
from benchmarks.measuring import (
    LONG,
    SEEDS,
    capped,
    first_rows,
    note,
    run_peer,
    table,
    timed,
    times,
    verdicts,
)
from benchmarks.timed_graphs import LINK, as_rows, as_sql, edge_table, motif_query, numbered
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


def _motif_of(query: str) -> tuple[list[str], int] | None:
    """PRESTO states a total order of times inside a window, with nodes that all differ."""
    links, window = LINK.findall(query), re.search(r"<= (\d+)", query)
    motif, names = [a + b for a, _, b in links], [name for _, name, _ in links]
    renamed = re.sub(rf"\b[{''.join(names)}]\b", lambda m: f"r{names.index(m[0])}", query)
    return (
        (motif, int(window[1]))
        if window and renamed == motif_query(motif, int(window[1]))
        else None
    )


def _presto(folder: Path, graph: str, motif: list[str], window: int, truth: int) -> float:
    np.savetxt(folder / "motif.txt", numbered(motif), "%d")
    flags = f"-i:{folder / graph}.txt", f"-m:{folder / 'motif.txt'}", f"-delta:{window}"
    out = run_peer([os.environ["PRESTO"], *flags], None, 1) or ""
    seconds, count = map(float, re.findall(r"(?:exact routine|instances) is: (\S+)", out)[-2:])
    assert abs(count / truth - 1) < 1e-5, (motif, count)
    return seconds


def _database(folder: Path, graph: str) -> Any:
    import duckdb
    import pyarrow as pa

    edges, database = edge_table(graph), duckdb.connect(config={"temp_directory": str(folder)})
    database.from_arrow(pa.table(edges)).create("edges")
    np.savetxt(folder / f"{graph}.txt", as_rows(edges), "%d")
    return database


def _mean(name: str, ratios: list[float], target: int, slower: int) -> tuple[str, str, str, bool]:
    mean = statistics.geometric_mean(ratios)
    return (
        f"versus {name}, geometric mean of {len(ratios)} lines",
        f"{times(mean)}; slower on {slower}",
        f"{target}×; slower on none",
        mean >= target and not slower,
    )


def run(folder: Path) -> Iterator[str]:
    lines, has_presto = data.table("expected-joins.tsv"), "PRESTO" in os.environ
    databases = {graph: _database(folder, graph) for graph in {line[0] for line in lines}}
    rows, by_join, by_presto = [], list[tuple[float, float]](), list[tuple[float, float]]()
    for number, (graph, truth, query) in enumerate(lines, 1):
        motif, ours, theirs = has_presto and _motif_of(query), [], []
        for seed in SEEDS:
            (row,) = first_rows(graph, query, seed)
            assert row.count == int(truth), query
            ours.append(row.seconds)
            theirs += [_presto(folder, graph, *motif, row.count)] if motif else []
        own, joined = statistics.median(ours), _duckdb(databases[graph], query, int(truth))
        by_join.append((own, joined or CAP))
        by_presto += [(own, statistics.median(theirs))] if theirs else []
        presto = duration(by_presto[-1][1]) if theirs else ""
        rows.append((number, graph, f"{int(truth):,}", duration(own), capped(joined, CAP), presto))
        note(str(rows[-1]))
    if not has_presto:
        yield "PRESTO is not set, so it is left out."
    yield verdicts(
        *(
            _mean(name, [b / a for a, b in pairs], target, sum(a > b + aside for a, b in pairs))
            for name, pairs, target, aside in (
                ("DuckDB", by_join, 100, NEGLIGIBLE),
                ("PRESTO", by_presto, 5, 0),
            )
            if pairs
        )
    )
    yield table(("line", "graph", "count", "gql", "DuckDB", "PRESTO"), rows)
