"""A monitoring job on the market in Neo4j: the first count, counts after writes, and lookups."""

import datetime as dt
import os
import statistics
import subprocess
import sys
import tarfile
import time
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import neo4j
import numpy as np

import gql
from benchmarks import data, market_server
from benchmarks.everyday import require_same
from benchmarks.measuring import note, table, timed, times, verdicts
from examples.neo4j_server import Neo4jServer, missing_tool
from gql.output.wording import duration

_RUNS, _WRITES, _IDS, _CUSTOMERS = 3, 100, 200, 300_000
_RELEASE, _ROOT = "13ef681", Path(__file__).parents[1]
_WEEK = {"since": dt.datetime(2024, 12, 25, tzinfo=dt.UTC)}
_ROUND_TRIPS = """MATCH (a:Customer)-[p:PAYS]->(b:Customer)-[q:PAYS]->(a)
WHERE p.at >= $since AND p.at < q.at RETURN count(*)"""
_ALL_PAYMENTS = "MATCH ()-[p:PAYS]->() RETURN count(*), max(p.amount), max(p.at)"
_EVERYTHING = """MATCH (a)-[r]->(b)
RETURN count(labels(a)), count(a.id), count(a.name), count(a.country), count(r.amount), count(r.at)"""
_A_PAYMENT = """UNWIND $ids AS pair MATCH (:Customer {id: pair[0]})-[p:PAYS]->()
WITH pair, collect(p)[0] AS p"""
_CHANGES = {
    "creates": """UNWIND $ids AS pair MATCH (a:Customer {id: pair[0]}), (b:Customer {id: pair[1]})
CREATE (a)-[:PAYS {at: $since + duration({seconds: pair[0]}), amount: 9.5, channel: 'ch0'}]->(b)""",
    "updates": f"{_A_PAYMENT} SET p.amount = p.amount + 1,"
    " p.at = $since + duration({seconds: pair[1]})",
    "deletes": f"{_A_PAYMENT} DELETE p",
}
_WITH_REUSED_IDS = "the week, `--append-only`, where ids are reused"
_FIRST_READ = """import sys, time, gql
with gql.connect(sys.argv[1], local=True, refresh=True) as connection:
    connection.execute("COUNT MATCH (:Product)")
    started = time.perf_counter()
    connection.execute(sys.argv[2]).fetchall()
    assert sys.modules["gql.connectors"].__file__.startswith(sys.argv[3])
    print(time.perf_counter() - started)
"""


class _Cost(NamedTuple):
    seconds: float
    relationships: int


def _theirs(driver: neo4j.Driver, query: str, parameters: Any = _WEEK) -> list[Any]:
    with driver.session() as session:
        return session.run(query, parameters).values()


class _Job:
    """A connection that runs one statement again and again."""

    def __init__(self, server: Neo4jServer, query: str, **options: Any) -> None:
        self._query, self._read, self.rows = query, [0], list[Any]()
        self.connection = gql.connect(
            server.uri,
            plain=True,
            refresh=True,
            progress=lambda step: self._read.append(step.relationships_read or 0),
            **options,
        )

    def _fetch(self) -> None:
        self.rows = self.connection.execute(self._query, _WEEK).fetchall()

    def run(self) -> _Cost:
        self._read[:] = [0]
        return _Cost(timed(self._fetch), max(self._read))


def _median(costs: list[_Cost]) -> _Cost:
    note(str(costs))
    return _Cost(statistics.median(c.seconds for c in costs), max(c.relationships for c in costs))


def _after_writes(job: _Job, driver: neo4j.Driver, kinds: Any) -> dict[str, _Cost]:
    """The first run's cost, and the median one after each kind of write."""
    random, costs = np.random.default_rng(len(kinds)), {"at first": job.run()}
    for kind in kinds:
        runs = []
        for _ in range(_RUNS):
            ids = random.integers(_CUSTOMERS, size=(_WRITES, 2)).tolist()
            _theirs(driver, _CHANGES[kind], {"ids": ids, **_WEEK})
            runs.append(job.run())
        costs[kind] = _median(runs)
    job.connection.close()
    return costs


def _first_count(server: Neo4jServer) -> _Cost:
    job = _Job(server, _ROUND_TRIPS)
    with job.connection:
        return job.run()


def _released(folder: Path) -> Path:
    """That release's source, from the repository's history."""
    archive = subprocess.run(
        ["git", "archive", _RELEASE], cwd=_ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder / _RELEASE, filter="data")
    return folder / _RELEASE


def _first_read(source: Path, server: Neo4jServer) -> float:
    command = [sys.executable, "-c", _FIRST_READ, server.uri, _ALL_PAYMENTS, str(source)]
    where = {**os.environ, "PYTHONPATH": str(source)}
    return float(
        subprocess.run(command, cwd=source, env=where, capture_output=True, check=True).stdout
    )


def _timed_rows(ask: Callable[[], Any]) -> tuple[float, Any]:
    started, rows = time.perf_counter(), ask()
    return time.perf_counter() - started, rows


def _lookups(connection: Any, driver: neo4j.Driver, query: str) -> tuple[float, float]:
    """Neo4j's median and gql's over many customers. They take turns at going first."""

    def ours(parameters: Any) -> Any:
        return connection.execute(query, parameters).fetchall()

    sides: list[Callable[[Any], Any]] = [partial(_theirs, driver, query), ours]
    seconds = np.zeros((_IDS, 2))
    for number, chosen in enumerate(
        np.random.default_rng(1).integers(_CUSTOMERS, size=_IDS).tolist()
    ):
        rows = {}
        for side in (number % 2, 1 - number % 2):
            seconds[number, side], rows[side] = _timed_rows(partial(sides[side], {"id": chosen}))
        require_same(query, rows[1], rows[0])
    theirs, own = np.median(seconds, axis=0).tolist()
    return theirs, own


def _anchored(server: Neo4jServer, driver: neo4j.Driver) -> dict[str, list[float]]:
    """For each question, both medians with an empty cache, and then both with a full one."""
    given = tomllib.loads((data.FOLDER / "market/queries.toml").read_text())
    queries = {name: each["cypher"] for name, each in given.items() if each.get("anchored")}
    with gql.connect(server.uri, plain=True, refresh=True) as connection:
        found = {name: [*_lookups(connection, driver, query)] for name, query in queries.items()}
    with gql.connect(server.uri, local=True, refresh=True) as filling:
        filling.execute(_EVERYTHING)
    with gql.connect(server.uri, plain=True) as connection:
        for name, query in queries.items():
            plan = connection.execute(f"EXPLAIN {query}", {"id": 1}).fetchall()
            if any(line[0] == "read" and not line[2].endswith("cached") for line in plan):
                raise AssertionError(f"the cache lacks a part of {name}")
            found[name] += _lookups(connection, driver, query)
    return found


def _checked(job: _Job, driver: neo4j.Driver, query: str) -> float:
    """Neo4j's own time. Its rows must be the job's last."""
    seconds, rows = _timed_rows(partial(_theirs, driver, query))
    if rows[0][:2] != list(job.rows[0][:2]):
        raise AssertionError(f"{query}: Neo4j gives {rows}, and gql {job.rows}")
    return seconds


def measured(server: Neo4jServer, driver: neo4j.Driver, folder: Path) -> Iterator[str]:
    _theirs(driver, _ALL_PAYMENTS)
    first = _median([_first_count(server) for _ in range(_RUNS)])
    sources = _released(folder), _ROOT
    reads = [[_first_read(source, server) for source in sources] for _ in range(_RUNS)]
    note(str(reads))
    before, now = np.median(reads, axis=0).tolist()
    lookups, costs, own = _anchored(server, driver), {}, []
    appending = {"append_only": ["PAYS"]}
    # Deletes come late, since Neo4j then gives their ids to new payments.
    for name, query, kinds, options in (
        ("the week, `--append-only`", _ROUND_TRIPS, ["creates"], appending),
        ("all payments, `--append-only`", _ALL_PAYMENTS, ["creates"], {"local": True, **appending}),
        ("the week", _ROUND_TRIPS, _CHANGES, {}),
        ("all payments", _ALL_PAYMENTS, _CHANGES, {"local": True}),
        (_WITH_REUSED_IDS, _ROUND_TRIPS, ["creates"], appending),
    ):
        costs[name] = _after_writes(job := _Job(server, query, **options), driver, kinds)
        own.append(_checked(job, driver, query))
    theirs = statistics.median(own[::2])

    def after_changes(name: str) -> tuple[str, str, str, bool]:
        at_first, *later = costs[name].values()
        slowest, most = map(max, zip(*later, strict=True))
        is_met = most <= 5000 and slowest < max(3, at_first.seconds / 5)
        measure = f"{name}, after {_WRITES} creates, updates or deletes"
        return measure, f"{duration(slowest)}; {most:,} read", "under 3 s; 5,000 read", is_met

    def after_appends(name: str) -> tuple[str, str, str, bool]:
        seconds = costs[name]["creates"].seconds
        return f"{name}, after {_WRITES} creates", duration(seconds), "under 1 s", seconds < 1

    judged = [name for name in costs if name != _WITH_REUSED_IDS]
    pairs = [pair for each in lookups.values() for pair in (each[:2], each[2:])]
    over = sum(ours > 2 * server_only + 0.005 for server_only, ours in pairs)
    yield verdicts(
        *(after_appends(name) if "append" in name else after_changes(name) for name in judged),
        (
            f"the week at first: {duration(first.seconds)} versus Neo4j's {duration(theirs)}",
            f"{times(theirs / first.seconds)} faster",
            "no slower",
            first.seconds <= theirs,
        ),
        (
            f"all payments at first: {duration(now)} versus {duration(before)} at {_RELEASE}",
            f"{times(before / now)} faster",
            "2×",
            before / now >= 2,
        ),
        (f"of {len(pairs)} lookups, over twice Neo4j's time plus 5 ms", str(over), "0", not over),
    )
    yield table(
        ("job", "when", "time", "relationships read"),
        (
            [name, when, duration(cost.seconds), f"{cost.relationships:,}"]
            for name, own_costs in costs.items()
            for when, cost in own_costs.items()
        ),
    )
    headings = "from one node", "Neo4j", "gql, empty cache", "Neo4j", "gql, full cache"
    yield table(headings, ([name, *map(duration, each)] for name, each in lookups.items()))


def run(folder: Path) -> Iterator[str]:
    if reason := missing_tool():
        yield f"Skipped: {reason}."
        return
    server = market_server.started(folder / "market-in-neo4j")
    try:
        with server.driver() as driver:
            yield from measured(server, driver, folder)
    finally:
        server.kill()
