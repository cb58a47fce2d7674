"""A file of payments, and tests on its times, numbers and strings, versus DuckDB."""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import gql
from benchmarks import synthetic
from benchmarks.measuring import in_new_process, note, table, timed, times, verdicts
from gql.output.wording import duration

ROWS, FEWER, MORE, TURNS = 5_000_000, 2_600_000, 26_000_000, 5
_TRIANGLES = "APPROX COUNT MATCH triangle{} WITHIN 5%"
TESTS = {
    "e.at.month = 3": 'month("at") = 3',
    "e.at.hour < 6": 'hour("at") < 6',
    "e.at >= datetime('2024-06-01T00:00:00Z')": "\"at\" >= TIMESTAMP '2024-06-01'",
    "date(e.at) = date('2024-02-29')": "\"at\"::DATE = DATE '2024-02-29'",
    "e.time % 86400 < 3600": '"time" % 86400 < 3600',
    "e.amount > 9000": "amount > 9000",
    "abs(e.amount * 1.2 - 600) < 50": "abs(amount * 1.2 - 600) < 50",
    "e.amount = floor(e.amount)": "amount = floor(amount)",
    "toLower(e.ref) CONTAINS '777'": "contains(lower(ref), '777')",
    "e.ref STARTS WITH 'TX-10012'": "starts_with(ref, 'TX-10012')",
    "e.ref ENDS WITH '42'": "ends_with(ref, '42')",
    "e.ref =~ 'TX-[0-9]*7.7'": "regexp_full_match(ref, 'TX-[0-9]*7.7')",
}
_OURS = f"""
import sys, time, gql
from gql.connectors.store import cache
gql.connect(refresh=True, notify=lambda _: None).execute("COUNT MATCH triangle")
cache.clear()
started = time.perf_counter()
gql.connect(sys.argv[1]).execute("{_TRIANGLES.format("")}")
print(time.perf_counter() - started)
"""
_THEIRS = """
import sys, time, duckdb
database = duckdb.connect()
database.execute("SET enable_progress_bar = false")
started = time.perf_counter()
database.execute("CREATE TABLE payments AS FROM read_csv(?)", [sys.argv[1]])
print(time.perf_counter() - started)
"""


def payments_file(folder: Path, rows: int) -> Path:
    if not (path := folder / f"payments-{rows}.csv").exists():
        columns = synthetic.payments(rows)
        del columns["channel"]
        spelled = columns["at"].cast(pa.timestamp("s")).cast(pa.large_string())
        iso = pc.binary_replace_slice(pc.binary_replace_slice(spelled, 10, 11, "T"), 19, 19, "Z")
        options = csv.WriteOptions(include_header=False, quoting_style="none")
        with path.open("wb") as file:
            file.write(",".join(columns).encode() + b"\n")
            csv.write_csv(pa.table(columns | {"at": iso}), file, options)
    return path


def _in_turns(*runs: tuple[str, Path], turns: int) -> list[tuple[float, float]]:
    """For each program and file, the median of its times and of its peak memory."""
    found = [[in_new_process(*each) for each in runs] for _ in range(turns)]
    note(str(found))
    return [
        (statistics.median(float(out) for out, _ in each), statistics.median(m for _, m in each))
        for each in zip(*found, strict=True)
    ]


def _first_query(path: Path, where: str, seed: int) -> float:
    with gql.connect(path, seed=seed) as connection:
        return timed(lambda: connection.execute(_TRIANGLES.format(where)))


def _test_times(path: Path, database: Any, test: str) -> list[float]:
    """The medians for gql under the test, for DuckDB's count, and for plain triangles."""
    sql = f"SELECT count(*) FROM payments WHERE {TESTS[test]}"
    with gql.connect(path) as connection:
        (row,) = connection.execute(f"MATCH ()-[e]->() WHERE {test} RETURN count(*)")
    assert row.count == database.execute(sql).fetchone()[0] > 0, test
    turns = [
        (
            _first_query(path, f" WHERE ANY {test}", seed),
            timed(lambda: database.execute(sql).fetchall()),
            _first_query(path, "", seed),
        )
        for seed in range(TURNS)
    ]
    return [statistics.median(each) for each in zip(*turns, strict=True)]


def _tests(path: Path) -> dict[str, list[float]]:
    with duckdb.connect() as database:
        # With a time zone, DuckDB would take ten times as long for a month or an hour.
        read = "read_csv(?, types = {'at': 'TIMESTAMP'})"
        database.execute("SET enable_progress_bar = false")
        database.execute(f"CREATE TABLE payments AS FROM {read}", [str(path)])
        return {test: _test_times(path, database, test) for test in TESTS}


def run(folder: Path) -> Iterator[str]:
    path = payments_file(folder, ROWS)
    (ours, memory), (theirs, _) = _in_turns((_OURS, path), (_THEIRS, path), turns=TURNS)
    size, tests = path.stat().st_size, _tests(path)
    ratios = [under / (counted + plain) for under, counted, plain in tests.values()]
    overall, files = (
        statistics.geometric_mean(ratios),
        [payments_file(folder, n) for n in (FEWER, MORE)],
    )
    (fewer, _), (more, _) = _in_turns(*((_OURS, each) for each in files), turns=3)
    yield verdicts(
        (
            f"file to first answer ({duration(ours)}) versus DuckDB's table ({duration(theirs)})",
            times(ours / theirs),
            "at most 3×",
            ours <= 3 * theirs,
        ),
        (
            f"peak memory ({memory / 1e9:.2f} GB) versus the file ({size / 1e9:.2f} GB)",
            times(memory / size),
            "at most 4×",
            memory <= 4 * size,
        ),
        (
            "triangles under a test, versus DuckDB's count plus plain triangles",
            f"{times(overall)}; the worst {times(max(ratios))}",
            "at most 3× in geometric mean, and 10×",
            overall <= 3 and max(ratios) <= 10,
        ),
        (
            f"26 million rows ({duration(more)}) versus 2.6 million",
            times(more / fewer),
            "at most 13×",
            more <= 13 * fewer,
        ),
    )
    rows = zip(tests.items(), ratios, strict=True)
    yield table(
        ("`ANY`", "gql", "DuckDB's count", "plain triangles", "ratio"),
        [(f"`{test}`", *map(duration, seconds), times(ratio)) for (test, seconds), ratio in rows],
    )
