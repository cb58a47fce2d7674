"""gql beside a warmed-up Neo4j on the same data."""

import gzip
import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import neo4j

import gql
from benchmarks import data
from benchmarks.measuring import (
    LONG,
    SEEDS,
    capped,
    median_seconds,
    note,
    table,
    timed,
    times,
    verdicts,
)
from examples.neo4j_server import Neo4jServer, missing_tool
from gql.output.wording import duration

CAP = 120.0
_ANY = "WHERE any(r IN relationships(p) WHERE r.org = 'NSDI')"
_ALL = "WHERE all(r IN relationships(p) WHERE r.org = 'NSDI')"
PATTERNS = {
    "triangle": "(a)--(b)--(c)--(a)",
    "triangle, any NSDI": f"p = (a)--(b)--(c)--(a) {_ANY}",
    "4-path": "(a)--(b)--(c)--(d)",
    "square, all NSDI": f"p = (a)--(b)--(c)--(d)--(a) {_ALL}",
    "directed 5-path, recent start": "(a)-[r]->(b)-->(c)-->(d)-->(f) WHERE r.year >= 2024",
    "house": "(a)--(b)--(c)--(d)--(a)--(f)--(b)",
    "house, any NSDI": f"p = (a)--(b)--(c)--(d)--(a)--(f)--(b) {_ANY}",
    "dumbbell": "(a)--(b)--(c)--(a)--(d)--(f)--(g)--(d)",
}


def _loaded(home: Path, nodes: str, node_header: str, edges: str) -> Neo4jServer:
    server = Neo4jServer(home, heap="3g")
    home.mkdir()
    for name, source, header in (
        ("nodes", nodes, node_header),
        ("edges", edges, ":START_ID,:END_ID,org,year:int"),
    ):
        content = (data.FOLDER / source).read_bytes()
        content = gzip.decompress(content) if source.endswith(".gz") else content
        (home / f"{name}.csv").write_bytes(header.encode() + content[content.index(b"\n") :])
    server.admin(
        "database",
        "import",
        "full",
        "--nodes=Author=nodes.csv",
        "--relationships=COAUTHOR=edges.csv",
    )
    server.start()
    return server


def first_row(driver: neo4j.Driver, query: str) -> Any:
    """None at the cap."""
    try:
        with driver.session() as session:
            return session.run(neo4j.Query(query, timeout=CAP)).values()[0]
    except neo4j.exceptions.ClientError as error:
        if "TimedOut" not in (error.code or ""):
            raise
        return None


def _cypher(driver: neo4j.Driver, query: str) -> tuple[float | None, int | None]:
    rows: list[Any] = []

    def once() -> None:
        rows.append(first_row(driver, query))

    seconds = timed(once)
    if rows[0] is None:
        return None, None
    return (seconds if seconds > LONG else min(seconds, timed(once))), rows[0][0]


def _ours(driver: neo4j.Driver, query: str, seed: int) -> Any:
    with gql.connect(driver, seed=seed, local=True) as connection:
        return connection.execute(query).fetchone()


def _counts(folder: Path) -> tuple[list[Any], list[float], list[float]]:
    server = _loaded(
        folder / "dblp", "dblp/systems-nodes.csv", ":ID,name,papers:int", "dblp/systems-edges.csv"
    )
    rows, sampled, exact = [], [], []
    try:
        with server.driver() as driver:
            _cypher(driver, "MATCH (a)-[r]-(b)--(c) WHERE r.org <> '' RETURN count(*)")
            for name, pattern in PATTERNS.items():
                query = f"MATCH {pattern} RETURN count(*)"
                (theirs, truth), whole = _cypher(driver, query), _ours(driver, query, 1)
                near = [_ours(driver, f"APPROX {query} WITHIN 5%", seed) for seed in SEEDS]
                error = statistics.median(abs(row.count / whole.count - 1) for row in near)
                if truth not in (None, whole.count) or error > 0.05:
                    raise AssertionError(
                        f"{name}: Neo4j counts {truth}, gql {whole.count}, APPROX is off by {error:.1%}"
                    )
                sampled.append((theirs or CAP) / median_seconds(near))
                exact.append((theirs or CAP) / whole.seconds)
                rows.append(
                    (
                        name,
                        f"{whole.count:,}",
                        capped(theirs, CAP),
                        duration(median_seconds(near)),
                        times(sampled[-1]),
                        duration(whole.seconds),
                        times(exact[-1]),
                    )
                )
                note(str(rows[-1]))
    finally:
        server.kill()
    return rows, sampled, exact


def _first_read(folder: Path) -> tuple[float, float]:
    server = _loaded(
        folder / "dblp-all", "dblp/all-nodes.csv.gz", ":ID,papers:int", "dblp/all-edges.csv.gz"
    )
    try:
        with server.driver() as driver, driver.session() as session:
            session.run("MATCH (a)-[r]->(b) RETURN sum(id(a) + id(b)), count(type(r))").consume()
            query = "MATCH (a)-[r]->(b) RETURN id(a), id(b), type(r)"
            plain = timed(
                lambda: [(record[0], record[1], record[2]) for record in session.run(query)]
            )
            with gql.connect(driver, refresh=True, local=True) as connection:
                return timed(lambda: connection.execute("COUNT MATCH ()-->()")), plain
    finally:
        server.kill()


def run(folder: Path) -> Iterator[str]:
    if reason := missing_tool():
        yield f"Skipped: {reason}."
        return
    ours, plain = _first_read(folder)
    note(f"first read {ours} {plain}")
    rows, *ratios = _counts(folder)
    sampled, exact = map(statistics.geometric_mean, ratios)
    yield verdicts(
        ("`APPROX … WITHIN 5%`, geometric mean", times(sampled), "1,000×", sampled >= 1000),
        ("the exact count, geometric mean", times(exact), "20×", exact >= 20),
        (
            f"first read of dblp-all: {duration(ours)} beside {duration(plain)}",
            times(plain / ours),
            "5×",
            plain / ours >= 5,
        ),
    )
    yield table(("pattern", "rows", "Neo4j", "APPROX", "ratio", "exact", "ratio"), rows)
