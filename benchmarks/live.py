"""A large database that is written to: what gql reads of it, and gql versus the server itself."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import neo4j

import gql
from benchmarks import bank
from benchmarks.measuring import LONG, capped, in_new_process, note, table, timed, times, verdicts
from benchmarks.server import CAP, first_row
from examples.neo4j_server import Neo4jServer, missing_tool
from gql.output.wording import duration

_RUNS = 5
_SMALL_TYPE = "MATCH (a)-[:REFERS]->(b)-[:REFERS]->(c) RETURN count(*)"
_EVERYTHING = "MATCH (a)-->(b) RETURN count(*)"
_LARGE_PATTERN = (
    "APPROX MATCH (a)-[:PAYS]->(b)-[:PAYS]->(c)-[:PAYS]->(d)-[:PAYS]->(a) RETURN count(*)"
)
_EMBEDDED = "MATCH (c:Chunk) WHERE c.embedding IS NOT NULL RETURN count(*)"
_TWO_PAYMENTS = "MATCH (a)-[p:PAYS]->(b)-[q:PAYS]->(c)"
MIXED = (
    "MATCH (a:Account) RETURN count(*)",
    "MATCH ()-[:PAYS]->() RETURN count(*)",
    "MATCH (a:Team)-->(b:Team)-->(c:Team)-->(a) RETURN count(*)",
    _EMBEDDED,
    "MATCH (m:Merchant) RETURN count(DISTINCT m.region)",
    "MATCH (a:Account {region: 7}) RETURN count(*)",
    _SMALL_TYPE,
    "MATCH (a)-[:PAYS]->()-[:PAYS]->() WHERE id(a) = 12345 RETURN count(*)",
    "MATCH (a)-[:USES]->(d:Device) WITH d, count(*) AS n WHERE n > 100 RETURN count(*)",
    "MATCH (a)-[:REFERS]->(b)-[p:PAYS]->(a) RETURN count(*)",
    "MATCH ()-[p:PAYS]->() WHERE p.amount > 10000 RETURN count(*)",
    "MATCH ()-[b:BUYS]->(m:Merchant {region: 3}) RETURN round(avg(b.amount))",
    "MATCH (a)-[:REFERS*1..4]->(b) RETURN count(*)",
    "MATCH (a:Team)--(b)--(c)--(d)--(f)--(a) RETURN count(*)",
    "MATCH (a)-[:USES]->(d)<-[:USES]-(b) RETURN count(*)",
    f"{_TWO_PAYMENTS} RETURN count(*)",
    f"{_TWO_PAYMENTS} WHERE p.time < q.time <= p.time + 3600 AND q.amount < p.amount RETURN count(*)",
    f"{_TWO_PAYMENTS}-[:PAYS]->(a) RETURN count(*)",
    "MATCH (a)-[:BUYS]->(m)<-[:BUYS]-(b)-[:USES]->(d) RETURN count(*)",
    f"{_TWO_PAYMENTS}-[:PAYS]->(d)-[:BUYS]->(m:Merchant {{region: 3}}) RETURN count(*)",
)


class Run(NamedTuple):
    seconds: float
    row: Any


def _run(ask: Callable[[], Any]) -> Run:
    started, row = time.perf_counter(), ask()
    return Run(time.perf_counter() - started, row)


def _ours(server: Neo4jServer, query: str, **options: Any) -> Run:
    with gql.connect(server.uri, notify=lambda _: None, **options) as connection:
        return _run(lambda: connection.execute(query).fetchone())


def _medians(turn: Callable[[], tuple[float, ...]]) -> list[float]:
    turns = [turn() for _ in range(_RUNS)]
    note(str(turns))
    return list(map(statistics.median, zip(*turns, strict=True)))


def _small_and_whole(server: Neo4jServer) -> tuple[float, ...]:
    queries = _SMALL_TYPE, _EVERYTHING
    return tuple(_ours(server, each, local=True, refresh=True).seconds for each in queries)


def _first_and_after_a_write(server: Neo4jServer, driver: neo4j.Driver) -> tuple[float, ...]:
    with gql.connect(server.uri, local=True, refresh=True) as connection:
        first = timed(lambda: connection.execute(_LARGE_PATTERN))
        driver.execute_query("CREATE (:Log)-[:NEXT]->(:Log)")
        return first, timed(lambda: connection.execute(_LARGE_PATTERN))


def _rivals(
    server: Neo4jServer, driver: neo4j.Driver, query: str
) -> tuple[float | None, float, str]:
    """In turns. The server has its plan and its pages from a first run, unless that is long."""
    theirs, ours = [_run(partial(first_row, driver, query))], list[Run]()
    for _ in range(3):
        ours.append(_ours(server, query, refresh=True))
        if theirs[0].seconds < LONG:
            theirs.append(_run(partial(first_row, driver, query)))
    if (truth := theirs[0].row) and truth[0] != ours[0].row[0]:
        raise AssertionError(f"{query}: Neo4j gives {truth}, and gql {ours[0].row}")
    median = sorted(ours, key=lambda each: each.seconds)[1]
    own = statistics.median(each.seconds for each in theirs[1:] or theirs)
    note(f"{query} {[r.seconds for r in theirs]} {[(r.seconds, r.row.scheme) for r in ours]}")
    return own if truth else None, median.seconds, median.row.scheme


def _embedding_peak(server: Neo4jServer) -> float:
    printed, peak = in_new_process(
        "import gql, sys; connection = gql.connect(sys.argv[1], local=True, refresh=True)"
        "; print(connection.execute(sys.argv[2]).fetchone().count)",
        server.uri,
        _EMBEDDED,
    )
    if int(printed) != bank.CHUNKS:
        raise AssertionError(f"gql counts {printed} embeddings")
    return peak


def measured(server: Neo4jServer) -> Iterator[str]:
    with server.driver() as driver:
        small, whole = _medians(partial(_small_and_whole, server))
        first, after = _medians(partial(_first_and_after_a_write, server, driver))
        mixed = [_rivals(server, driver, query) for query in MIXED]
    over, peak = (
        sum(ours > 2 * (own or CAP) + 0.2 for own, ours, _ in mixed),
        _embedding_peak(server),
    )
    yield verdicts(
        (
            f"a type with 1% of the relationships versus all: {duration(small)}, {duration(whole)}",
            times(whole / small),
            "20×",
            whole / small >= 20,
        ),
        (
            f"a 4-cycle after an unrelated write versus at first: {duration(after)}, {duration(first)}",
            times(first / after),
            "5×",
            first / after >= 5,
        ),
        (f"of {len(MIXED)} queries, over twice Neo4j's time plus 0.2 s", str(over), "0", not over),
        ("peak memory for `c.embedding IS NOT NULL`", f"{peak / 1e6:.0f} MB", "500 MB", peak < 5e8),
    )
    yield table(
        ("query", "Neo4j", "gql", "scheme"),
        [
            (f"`{query}`", capped(own, CAP), duration(ours), scheme)
            for query, (own, ours, scheme) in zip(MIXED, mixed, strict=True)
        ],
    )


def run(folder: Path) -> Iterator[str]:
    if reason := missing_tool():
        yield f"Skipped: {reason}."
        return
    server = bank.started(folder / "bank")
    try:
        yield from measured(server)
    finally:
        server.kill()
