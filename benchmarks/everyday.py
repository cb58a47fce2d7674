"""Everyday questions on the synthetic market, versus DuckDB, and at ten times the size."""

import runpy
import statistics
import time
import tomllib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np

import gql
from benchmarks import data
from benchmarks.measuring import LONG, in_new_process, note, table, timed, times, verdicts
from gql.connectors.memory import resident_bytes
from gql.output.wording import duration

_LABELS, _TYPES = ("Customer", "Product", "Device"), ("PAYS", "BUYS", "USES", "KNOWS")
_RUNS, _IDS = 5, 1000
# Their matches grow as the graph does. Those of longer patterns grow faster, as its hubs do.
_LINEAR = (
    "totals-by-channel flows-between-countries revenue-by-month top-receivers buyers-by-category"
    " median-payment fan-in-by-day pass-through-accounts best-three-in-each-category"
)
_MANY_MATCHES = "MATCH (a:Customer)-[:PAYS]->()-[:PAYS]->()-[:PAYS]->(b)"
_MOST_ALIKE = """MATCH (a:Customer)-[:BUYS]->(:Product)<-[:BUYS]-(b:Customer) WHERE a.id < b.id
RETURN a.name, b.name, count(*) AS n ORDER BY n DESC LIMIT 10"""
_IN_A_PROCESS = """import sys, time, gql
with gql.connect(sys.argv[1]) as connection:
    connection.execute("RETURN 1")
    started = time.perf_counter()
    connection.execute(sys.argv[2]).fetchall()
    print(time.perf_counter() - started)
"""


class _Timing(NamedTuple):
    name: str
    rival: float
    first: float
    warm: float


def market(folder: Path, scale: float) -> Path:
    """A folder with the tables, and their snapshot."""
    home = folder / f"market-{scale}"
    runpy.run_path(str(data.FOLDER / "market/generate.py"))["write"](home, scale)
    nodes, edges = (
        [f"{name}={home}/{name}.parquet" for name in each] for each in (_LABELS, _TYPES)
    )
    gql.connect(nodes=nodes, relationships=edges, save=home / "snapshot").close()
    return home


def in_duckdb(home: Path) -> Any:
    database = duckdb.connect()
    database.sql("SET TimeZone = 'UTC'")
    for name in (*_LABELS, *_TYPES):
        plain = 'REPLACE ("at"::TIMESTAMP AS "at")' if name in ("PAYS", "BUYS") else ""
        database.execute(f"CREATE TABLE {name} AS SELECT * {plain} FROM '{home}/{name}.parquet'")
    database.sql("CREATE TABLE friend AS FROM KNOWS UNION ALL SELECT target, source FROM KNOWS")
    return database


def _rows(connection: Any, text: str, parameters: Mapping[str, Any] | None = None) -> list[Any]:
    return connection.execute(text, parameters).fetchall()


def require_same(name: str, ours: list[Any], theirs: list[Any]) -> None:
    """In any order, and with floats to nine digits."""

    def key(row: Any) -> list[Any]:
        floats = [each for each in row if type(each) is float]
        return [[str(each) for each in row if type(each) is not float], floats]

    for own, other in zip(sorted(ours, key=key), sorted(theirs, key=key), strict=True):
        for a, b in zip(own, other, strict=True):
            if a != b and not (type(b) is float and np.isclose(a, b, 1e-9, 0)):
                raise AssertionError(f"{name}: gql gives {own}, and DuckDB {other}")


def _timing(name: str, question: Mapping[str, Any], home: Path, database: Any) -> _Timing:
    """The two take turns, as the machine's speed drifts."""
    rival, first, warm = list[float](), list[float](), list[float]()
    for _ in range(_RUNS):
        if not rival or rival[0] < LONG:
            started, theirs = time.perf_counter(), _rows(database, question["sql"])
            rival.append(time.perf_counter() - started)
        with gql.connect(home / "snapshot", plain=True) as connection:
            started, ours = time.perf_counter(), _rows(connection, question["cypher"])
            first.append(time.perf_counter() - started)
            warm.append(timed(partial(_rows, connection, question["cypher"])))
        require_same(name, ours, theirs)
    note(f"{name} {rival} {first} {warm}")
    return _Timing(name, *map(statistics.median, (rival, first, warm)))


def _lookups(
    questions: Mapping[str, Any], home: Path, check: Callable[..., None]
) -> tuple[dict[str, float], int]:
    """Each one's median over many ids, and the memory that all but the first tenth of those add."""
    ids = np.random.default_rng(1).integers(300_000, size=_IDS).tolist()
    seconds = {name: list[float]() for name in questions}
    with gql.connect(home / "snapshot", plain=True) as connection:
        for name, question in questions.items():
            for each in ids[:5]:
                check(name, _rows(connection, question["cypher"], {"id": each}), each)
        for number, each in enumerate(ids):
            if number == _IDS // 10:
                before = resident_bytes()
            for name, question in questions.items():
                seconds[name].append(
                    timed(partial(_rows, connection, question["cypher"], {"id": each}))
                )
        growth = resident_bytes() - before
    return {name: statistics.median(each) for name, each in seconds.items()}, growth


def _first_rows(home: Path) -> tuple[int, float]:
    with gql.connect(home / "snapshot") as connection:
        (count,) = _rows(connection, f"{_MANY_MATCHES} RETURN count(*)")
        ask = partial(_rows, connection, f"{_MANY_MATCHES} RETURN a.name, b.name LIMIT 10")
        return count[0], statistics.median([timed(ask) for _ in range(_RUNS + 1)][1:])


def _alone(home: Path, text: str) -> tuple[float, float]:
    """The seconds and the peak memory of a new process."""
    printed, peak = in_new_process(_IN_A_PROCESS, home / "snapshot", text)
    return float(printed), peak


def _growth(small: Path, large: Path, text: str) -> tuple[float, float]:
    turns = [[_alone(home, text) for home in (small, large)] for _ in range(3)]
    before, after = np.median(turns, axis=0)
    return after[0] / before[0], after[1] / before[1]


def _versus(timings: list[_Timing]) -> tuple[float, float, float]:
    """How many times faster at first and warm, and how many times slower at the worst."""
    first = statistics.geometric_mean(each.rival / each.first for each in timings)
    warm = statistics.geometric_mean(each.rival / each.warm for each in timings)
    return first, warm, max(each.first / each.rival for each in timings)


def _table(timings: list[_Timing]) -> str:
    rows = ([each.name, *map(duration, each[1:])] for each in timings)
    return table(("question", "DuckDB", "gql, first", "gql, warm"), rows)


def run(folder: Path) -> Iterator[str]:
    given = tomllib.loads((data.FOLDER / "market/queries.toml").read_text())
    further = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
    anchored = {name: each for name, each in given.items() if each.get("anchored")}
    database = in_duckdb(small := market(folder, 1))
    tuned = [
        _timing(name, each, small, database) for name, each in given.items() if name not in anchored
    ]
    untuned = [_timing(name, each, small, database) for name, each in further.items()]

    def check(name: str, rows: list[Any], chosen: int) -> None:
        require_same(name, rows, _rows(database, anchored[name]["sql"], {"id": chosen}))

    lookups, added = _lookups(anchored, small, check)
    database.close()
    (matches, first_rows), (alike_seconds, alike_peak) = (
        _first_rows(small),
        _alone(small, _MOST_ALIKE),
    )
    large = market(folder, 10)
    large_lookups, large_added = _lookups(anchored, large, lambda *_: None)
    growth = {name: _growth(small, large, given[name]["cypher"]) for name in _LINEAR.split()}

    (first, warm, worst), (own_first, own_warm, own_worst) = _versus(tuned), _versus(untuned)
    slowest = max(*lookups.values(), *large_lookups.values())
    most_added, (longer, larger) = max(added, large_added), np.max(list(growth.values()), axis=0)
    yield verdicts(
        (
            f"{len(tuned)} questions, first on a connection",
            f"{times(first)} faster",
            "2×",
            first >= 2,
        ),
        ("the worst of them", f"{times(worst)} slower", "at most 3×", worst <= 3),
        ("the same, warm", f"{times(warm)} faster", "5×", warm >= 5),
        (
            f"{len(untuned)} further questions, first",
            f"{times(own_first)} faster",
            "2×",
            own_first >= 2,
        ),
        ("the worst of those", f"{times(own_worst)} slower", "at most 3×", own_worst <= 3),
        ("the same, warm", f"{times(own_warm)} faster", "5×", own_warm >= 5),
        (
            "the slowest median from one node, at either scale",
            duration(slowest),
            "under 5 ms",
            slowest < 0.005,
        ),
        (
            f"memory added by {_IDS * 9 // 10} more ids",
            f"{most_added / 1e6:.0f} MB",
            "flat: under 20 MB",
            most_added < 20e6,
        ),
        (
            f"the first 10 of {matches:,} matches, warm",
            duration(first_rows),
            "under 100 ms",
            first_rows < 0.1,
        ),
        (
            "the ten most alike pairs",
            f"{alike_peak / 1e9:.2f} GB, in {duration(alike_seconds)}",
            "under 2 GB",
            alike_peak < 2e9,
        ),
        ("scale 10 versus 1, at the worst: time", times(longer), "at most 13×", longer <= 13),
        ("the same: memory", times(larger), "at most 13×", larger <= 13),
    )
    yield _table(tuned)
    yield _table(untuned)
    rows = ([name, duration(lookups[name]), duration(large_lookups[name])] for name in anchored)
    yield table(("from one node, warm", "scale 1", "scale 10"), rows)
    rows = ([name, *map(times, both)] for name, both in growth.items())
    yield table(("scale 10 versus 1", "time", "memory"), rows)
