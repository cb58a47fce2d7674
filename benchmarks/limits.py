"""Whether every kind of statement keeps a limit of one second."""

import statistics
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import gql
from benchmarks import data
from benchmarks.measuring import note, table, verdicts
from gql.output.wording import duration

LIMIT, ALLOWED, RUNS = 1.0, 1.3, 3
_WEDGE, _RING = "MATCH (a)-[p]->(b)-[q]->(c)", "MATCH (a)-[p]->(b)-[q]->(c)-[r]->(a)"
_COUNTS = (
    "COUNT MATCH cycle(9) WITHIN 0.01%",
    "COUNT MATCH INDUCED cycle(6)",
    "COUNT MATCH clique(12)",
    "COUNT MATCH house WHERE ANY toLower(e.ref) CONTAINS '777'",
    "COUNT MATCH triangle WHERE ANY e.at.month = 3",
    "COUNT MATCH square WHERE ALL e.ref =~ 'TX-1.*7' AND ANY e.amount > e.time % 100",
    f"{_WEDGE} WHERE p.ref = q.ref RETURN count(*)",
    f"{_WEDGE} WHERE p.ref < q.ref RETURN count(*)",
    f"{_RING} WHERE p.at < q.at AND q.at < r.at RETURN count(*)",
    f"{_WEDGE} WHERE NOT (a)-->()-->()-->(c) RETURN count(*)",
    "MATCH (a)-[*1..8]-(a) RETURN count(*)",
    f"{_RING} RETURN a, count(*)",
    f"{_RING} RETURN a, count(*) ORDER BY a LIMIT 10",
    f"{_WEDGE} RETURN p.ref, count(*)",
    f"{_WEDGE} RETURN p.time, q.at, count(*) AS n ORDER BY n DESC LIMIT 10",
    "MATCH (a)-[p]->(b) RETURN p.amount, count(*)",
    "MATCH (a)--(b)--(c)--(d)--(f)--(a) RETURN a, c, count(*)",
    "COUNT MOTIFS 4",
    "COUNT MOTIFS 6",
)
_OTHERS = (
    "APPROX COUNT MOTIFS 7",
    "APPROX COUNT MOTIFS 7 WHERE ANY e.amount > 100",
    "APPROX COUNT MATCH house USING decomposition",
    "APPROX COUNT MATCH house USING sparsify_edges",
    "APPROX COUNT MATCH house WITHIN 0.01% USING neighborhood",
    "SAMPLE 1000000 MATCH wedge",
    "SAMPLE 100 MATCH INDUCED cycle(8)",
    "SAMPLE 10 MATCH (a)-[p]->(b)-[q]->(c) WHERE p.ref = q.ref",
    "FREQUENT PATTERNS UP TO 4 EDGES BY v.region SUPPORT 10",
    "FREQUENT PATTERNS UP TO 2 EDGES BY v.id SUPPORT 1",
    "EXPLAIN APPROX COUNT MATCH cycle(8)",
    "EXPLAIN APPROX COUNT MOTIFS 7",
    "EXPLAIN COUNT MOTIFS 6",
    "PROFILE APPROX COUNT MATCH cycle(9) WITHIN 0.01%",
    f"PROFILE APPROX {_WEDGE} WHERE p.ref = q.ref RETURN count(*)",
    "SHOW SCHEMA",
)
STATEMENTS = [*(f"{mode}{count}" for count in _COUNTS for mode in ("", "APPROX ")), *_OTHERS]


def _ending(snapshot: Path, statement: str) -> tuple[float, str]:
    with gql.connect(snapshot, timeout=LIMIT, seed=1) as connection, warnings.catch_warnings():
        warnings.simplefilter("ignore", gql.Warning)
        started, outcome = time.perf_counter(), "rows"
        try:
            rows = connection.execute(statement).fetchall()
        except gql.OperationalError:
            rows, outcome = [], "the time ran out"
        seconds = time.perf_counter() - started
    note(f"{seconds:.2f} {len(rows)} {outcome} {statement}")
    return seconds, outcome


def run(folder: Path) -> Iterator[str]:
    snapshot, found = data.payments_snapshot(folder), []
    for statement in STATEMENTS:
        times, outcomes = zip(*(_ending(snapshot, statement) for _ in range(RUNS)), strict=True)
        found.append((statistics.median(times), statement, statistics.mode(outcomes)))
    found.sort(reverse=True)
    answered = sum(outcome == "rows" for *_, outcome in found)
    yield verdicts(
        (
            f"the slowest of {len(found)} statements, of which {answered} give rows",
            f"{found[0][0]:.2f} s",
            f"{ALLOWED} s",
            found[0][0] <= ALLOWED,
        )
    )
    yield table(
        ("the slowest", "ends after", "with"),
        [(f"`{statement}`", duration(seconds), end) for seconds, statement, end in found[:3]],
    )
