"""How often intervals hold the true count, and how many samples they take."""

import sqlite3
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gql
from benchmarks import data, synthetic
from benchmarks.measuring import note, verdicts
from benchmarks.timed_graphs import as_sql, edge_table
from gql.executor.estimates import Target
from gql.executor.workers import available_cores

SEEDS = 200
CORNER, BURSTS, PAYMENTS = "synthetic dense corner", "synthetic bursts", "synthetic payments"
_SYNTHETIC: dict[str, Callable[[], Any]] = {
    CORNER: synthetic.dense_corner,
    BURSTS: synthetic.bursts,
    PAYMENTS: partial(synthetic.payments, 60_000),
}
# Lines of expected-joins.tsv, from 0, that take under a tenth of a second.
_JOINS = (0, 1, 2, 3, 4, 5, 6, 11, 12, 13, 14, 21, 23)
_RING = "MATCH (a)-[p]->(b), (b)-[q]->(c), (c)-[r]->"
_IN_A_WEEK = "p.time < q.time AND q.time < r.time AND r.time - p.time <= 604800"
_IN_BURSTS = (
    f"{_RING}(a) WHERE {_IN_A_WEEK}",
    f"{_RING}(a) WHERE {_IN_A_WEEK} AND q.amount < p.amount AND r.amount > 0.8 * q.amount",
    f"{_RING}(d), (d)-[s]->(a) WHERE {_IN_A_WEEK} AND abs(s.time - r.time) < 86400",
    f"{_RING}(d) WHERE {_IN_A_WEEK} AND a <> d",
    f"MATCH (a)-[p]->(b), (a)-[q]->(c), (a)-[r]->(d) WHERE {_IN_A_WEEK} AND b <> c AND c <> d",
)
_GRAPHS = ("dblp", "github", "pages", "wiki-vote", "email", "citeseer", "ego-facebook", "bitcoin")
_MODES = {"forced": " USING eager", "planned": ""}
_LEVELS = (95, 99)
_PATH, _LOOP = "(a)-[p]->(b), (b)-[q]->(c)", "(a)-[p]->(b), (b)-[q]->(c), (c)-[r]->(a)"
_AGGREGATES = [
    *(
        (PAYMENTS, shape, item)
        for shape in (_PATH, _LOOP)
        for item in (
            "sum(p.amount)",
            "avg(q.amount)",
            "sum(p.amount - 300)",
            "avg(p.channel - 2)",
            "sum(p.channel * q.channel)",
            "count(DISTINCT a)",
        )
    ),
    *((BURSTS, _LOOP, item) for item in ("sum(p.amount)", "avg(r.time)", "count(DISTINCT b)")),
    *(
        ("bitcoin", shape, item)
        for shape in (_PATH, _LOOP)
        for item in ("sum(p.rating)", "avg(q.rating)", "1.0 * sum(p.rating) / count(*)")
    ),
    ("bitcoin", _LOOP, "count(DISTINCT a)"),
]


class Pair(NamedTuple):
    graph: str
    query: str
    truth: int | None
    """None where SQLite gives it, or for the dense corner two exact schemes that agree."""


def pairs() -> list[Pair]:
    known = [
        Pair(line.graph, line.query, line.truth)
        for line in data.expected()
        if line.graph in _GRAPHS and line.truth
    ]
    corner = [
        Pair(CORNER, f"COUNT MATCH {shape}", None)
        for shape in ("triangle", "square", "clique(4)", "house", "cycle(5)", "bowtie")
    ]
    # Two in three of the known counts, which keeps the suite to some minutes.
    shapes = [pair for index, pair in enumerate(known) if index % 3 != 2] + corner
    lines = (line for i, line in enumerate(data.table("expected-joins.tsv")) if i in _JOINS)
    joins = [Pair(graph, query, int(truth)) for graph, truth, query in lines]
    bursts = [Pair(BURSTS, f"{each} RETURN count(*)", None) for each in _IN_BURSTS]
    return shapes + joins + bursts


def aggregate_pairs() -> list[Pair]:
    return [Pair(graph, f"MATCH {shape} RETURN {item}", None) for graph, shape, item in _AGGREGATES]


@cache
def _joined_in_sqlite(graph: str, query: str) -> float:
    table = _SYNTHETIC[graph]() if graph in _SYNTHETIC else edge_table(graph)
    edges = {name: column for name, column in table.items() if isinstance(column, np.ndarray)}
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"CREATE TABLE edges ({', '.join(edges)})")
        rows = zip(*(column.tolist() for column in edges.values()), strict=True)
        database.executemany(f"INSERT INTO edges VALUES ({', '.join('?' * len(edges))})", rows)
        database.execute("CREATE INDEX by_source ON edges (source, target)")
        return database.execute(as_sql(query)).fetchone()[0]


def outcomes(pair: Pair, seeds: int, mode: str, level: int) -> tuple[float, list[Any]]:
    """The true count, and one row for each seed."""
    make = _SYNTHETIC.get(pair.graph)
    opened = gql.connect(make(), threads=1) if make else data.connect(pair.graph, threads=1)
    known = pair.truth or (pair.graph != CORNER and _joined_in_sqlite(pair.graph, pair.query))
    with opened as connection:
        truths = (
            {known}
            if known
            else {
                row.count
                for s in ("enumerate", "cutset")
                for row in connection.execute(f"{pair.query} USING {s}")
            }
        )
        (truth,) = truths
        # The bound moves with the seed, so that runs stop at many different lengths.
        queries = (
            f"APPROX {pair.query} WITHIN {5 + seed % 6}% CONFIDENCE {level}% SEED {seed}{_MODES[mode]}"
            for seed in range(seeds)
        )
        return truth, [row for query in queries for row in connection.execute(query)]


def holds(row: Any, truth: float) -> bool:
    """A sum of floats depends in its last digits on the order of its parts."""
    slack = 1e-9 * abs(truth) * isinstance(truth, float)
    return bool(row.low - slack <= truth <= row.high + slack)


def _coverage(pair: Pair) -> dict[tuple[str, int], tuple[int, int, int]]:
    """For each mode and level: the intervals that hold, and the same and all among sampled ones."""
    found = {}
    for mode in _MODES:
        for level in _LEVELS:
            truth, rows = outcomes(pair, SEEDS, mode, level)
            held = [(holds(row, truth), row.exact) for row in rows]
            found[mode, level] = (
                sum(h for h, _ in held),
                sum(h and not e for h, e in held),
                sum(not e for _, e in held),
            )
    note(f"{pair} {found}")
    return found


def _excess(graph: str, query: str) -> float | None:
    """Samples drawn versus those that the variance requires, as a far longer run measures it."""
    with data.connect(graph, seed=1) as connection:
        result = connection.execute(f"APPROX {query} WITHIN 0.5% USING eager")._result
        (counted,), (row,) = result.counts, result.rows
        if (
            row.seconds < 0.05
            or not counted.choice
            or not counted.chosen
            or not (run := counted.chosen.run)
        ):
            return None
        drawn, context = (
            sum(each.drawn for each in counted.choice.runs().values()),
            counted.choice.context,
        )
        run.advance(Target(open_ended=True), 4 * run.batches, context.workers, context.control)
    variance = run.tally.squares / run.tally.samples / run.tally.mean**2
    return drawn / (variance * (1.96 / 0.005) ** 2)


def heading(chosen: list[Pair]) -> str:
    return (
        f"{len(chosen)} pairs of graph and query, {SEEDS} seeds each. Exact answers are left out"
        " of the overall shares."
    )


def coverage_checks(chosen: list[Pair]) -> list[tuple[str, str, str, bool]]:
    with ProcessPoolExecutor(available_cores(), get_context("spawn")) as pool:
        results = list(pool.map(_coverage, chosen))
    checks = []
    for mode in _MODES:
        for level in _LEVELS:
            held, sampled_held, sampled = zip(
                *(result[mode, level] for result in results), strict=True
            )
            overall, worst = sum(sampled_held) / sum(sampled), min(held) / SEEDS
            checks.append(
                (
                    f"{level}% intervals, {mode} ({sum(sampled):,} sampled)",
                    f"{overall:.2%}; no pair under {worst:.1%}",
                    f"{level}%" + "; no pair under 90%" * (level == 95),
                    overall >= level / 100 and worst >= 0.9,
                )
            )
    return checks


def run(_: Path) -> Iterator[str]:
    checks = coverage_checks(pairs())
    slow = [
        (graph, f"COUNT MATCH {shape}")
        for graph in ("mico", "github", "pages")
        for shape in ("house", "square", "cycle(5)")
    ]
    excess = statistics.median(ratio for case in slow if (ratio := _excess(*case)))
    yield heading(pairs())
    yield verdicts(
        *checks,
        (
            "samples versus what the variance requires, median",
            f"{excess:.2f}×",
            "at most 2×",
            excess <= 2,
        ),
    )
