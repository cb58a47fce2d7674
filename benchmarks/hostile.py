"""How often intervals hold on graphs that were built to mislead a sampler."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import gql
from benchmarks import data, planting
from benchmarks.measuring import note, verdicts
from benchmarks.planting import Recipe
from benchmarks.recipes import RECIPES
from executor.workers import available_cores

SEEDS = int(os.environ.get("HOSTILE_SEEDS", 200))
BOUND = 0.05
_RARE_SAMPLERS = ("dense", "neighborhood", "decomposition", "sparsify_edges", "sparsify_colors")
_MODES = ("planned", "eager", "other samplers")
# A run that needs longer is judged by the interval that it has by then.
_SECONDS = {"planned": 0.25, "eager": 0.1, "other samplers": 0.05}
_TEMPORAL_QUERIES = (
    "MATCH (a)-->(b)-->(c)-->(a) RETURN count(*)",
    "MATCH (a)-->(b)-->(c)-->(d)-->(a) RETURN count(*)",
    "MATCH (a)-->(b)<--(c)-->(d)<--(a) RETURN count(*)",
    "MATCH (a)-[*1..3]->(b) RETURN count(*)",
)
# Between them, these take the commonest conditions on times. The others need seconds for a hit.
_LEAST_JOINED_ROWS = 500_000


class Real(NamedTuple):
    graph: str
    query: str
    truth: int | None = None


def _temporal_pairs() -> list[Real]:
    graphs = ("college", "email-times")
    joins = [Real(g, query, int(truth)) for g, truth, query in data.table("expected-joins.tsv")]
    return [Real(graph, query) for graph in graphs for query in _TEMPORAL_QUERIES] + [
        pair for pair in joins if pair.graph in graphs and (pair.truth or 0) >= _LEAST_JOINED_ROWS
    ]


def exact_groups(connection: gql.Connection, query: str) -> dict[tuple[object, ...], int]:
    rows = connection.execute(query.partition(" ORDER BY")[0]).fetchall()
    return {row[: row._columns.index("count")]: row.count for row in rows}


def judge(
    connection: gql.Connection,
    truths: dict[tuple[object, ...], int],
    query: str,
    seeds: range,
) -> Counter[str]:
    """Counts the intervals, those that hold, and the converged ones that are far off."""
    found: Counter[str] = Counter()
    for seed in seeds:
        for row in connection.execute(f"APPROX {query} WITHIN {BOUND:.0%} SEED {seed}"):
            keys = row[: row._columns.index("count")]
            truth = truths.get(keys, sum(truths.values()) * (row.error is None))
            held, sampled = row.low <= truth <= row.high, not row.exact
            found.update(
                intervals=1,
                held=int(held),
                sampled=int(sampled),
                sampled_held=int(sampled and held),
                converged=int(sampled and row.converged),
                far_off=int(row.converged and abs(row.count - truth) > 3 * BOUND * truth),
            )
    return found


def _applies(connection: gql.Connection, query: str) -> bool:
    try:
        connection.execute(f"APPROX {query} WITHIN 50 MILLISECONDS")
    except (gql.ProgrammingError, gql.OperationalError):
        return False
    return True


def _coverage(numbered: tuple[int, Recipe | Real]) -> dict[str, Counter[str]]:
    (number, pair), started = numbered, time.perf_counter()
    if isinstance(pair, Recipe):
        opened, known = planting.connect(planting.planted(pair)[0], threads=1), None
    else:
        opened, known = data.connect(pair.graph, threads=1), pair.truth
    with opened as connection:
        truths = {(): known} if known else exact_groups(connection, pair.query)
        rare = [s for s in _RARE_SAMPLERS if _applies(connection, f"{pair.query} USING {s}")]
        tails = ["", " USING eager", *(f" USING {rare[number % len(rare)]}" for _ in rare[:1])]
        found = {
            mode: judge(
                connection,
                truths,
                f"{pair.query}{tail} WITHIN {_SECONDS[mode]} SECONDS",
                range(SEEDS),
            )
            for mode, tail in zip(_MODES, tails, strict=False)
        }
    shares = {m: f"{f['held']}/{f['intervals']} ({f['converged']})" for m, f in found.items()}
    note(f"{number} {time.perf_counter() - started:.0f} s {tails[2:]} {shares} {pair}")
    return found


def run(_: Path) -> Iterator[str]:
    temporal = _temporal_pairs()
    with ProcessPoolExecutor(available_cores(), get_context("spawn")) as pool:
        results = list(pool.map(_coverage, enumerate([*RECIPES, *temporal])))
    checks, everything = [], Counter[str]()
    for mode in _MODES:
        each = [result[mode] for result in results if mode in result]
        total = sum(each, Counter[str]())
        everything += total
        overall = total["sampled_held"] / total["sampled"]
        worst = min(found["held"] / found["intervals"] for found in each)
        checks.append(
            (
                f"95% intervals, {mode} ({total['sampled']:,} sampled, {total['converged']:,} converged)",
                f"{overall:.2%}; no pair under {worst:.1%}",
                "95%; no pair under 90%",
                overall >= 0.95 and worst >= 0.9,
            )
        )
    yield (
        f"{len(RECIPES)} synthetic pairs and {len(temporal)} real ones, {SEEDS} seeds each."
        " Exact answers are left out of the overall shares."
    )
    yield verdicts(
        *checks,
        (
            "converged answers that are off by more than three times the bound",
            f"{everything['far_off']:,} of {everything['converged']:,}",
            "under 1 in 1,000",
            everything["far_off"] < everything["converged"] / 1000,
        ),
    )
