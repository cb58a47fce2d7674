"""gql versus a warmed-up Neo4j on the same data."""

import gzip
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import neo4j

import gql
from benchmarks import data
from benchmarks.measuring import (
    LONG,
    SEEDS,
    capped,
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


def _ours(driver: neo4j.Driver, query: str, seeds: range, refresh: bool) -> tuple[float, list[int]]:
    """The median time from connecting to the row, and the counts."""
    counts: list[int] = []

    def once(seed: int) -> None:
        with gql.connect(driver, seed=seed, local=True, refresh=refresh) as connection:
            counts.extend(row.count for row in connection.execute(query))

    return statistics.median(timed(partial(once, seed)) for seed in seeds), counts


def _counts(folder: Path) -> tuple[list[Any], list[list[float]]]:
    """The table, and gql's times and Neo4j's for each pattern."""
    server = _loaded(
        folder / "dblp", "dblp/systems-nodes.csv", ":ID,name,papers:int", "dblp/systems-edges.csv"
    )
    rows, measured = [], []
    try:
        with server.driver() as driver:
            _cypher(driver, "MATCH (a)-[r]-(b)--(c) WHERE r.org <> '' RETURN count(*)")
            for name, pattern in PATTERNS.items():
                query = f"MATCH {pattern} RETURN count(*)"
                theirs, truth = _cypher(driver, query)
                first, _ = _ours(driver, f"APPROX {query} WITHIN 5%", SEEDS, refresh=True)
                sampled, near = _ours(driver, f"APPROX {query} WITHIN 5%", SEEDS, refresh=False)
                exact, (whole, *_) = _ours(driver, query, SEEDS, refresh=False)
                error = statistics.median(abs(count / whole - 1) for count in near)
                if truth not in (None, whole) or error > 0.05:
                    raise AssertionError(
                        f"{name}: Neo4j counts {truth}, gql {whole}, APPROX is off by {error:.1%}"
                    )
                ours = first, sampled, exact
                measured.append([*ours, theirs or CAP])
                rows.append((name, f"{whole:,}", capped(theirs, CAP), *map(duration, ours)))
                note(str(rows[-1]))
    finally:
        server.kill()
    return rows, measured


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
    rows, measured = _counts(folder)
    first, sampled, exact, theirs = map(statistics.geometric_mean, zip(*measured, strict=True))

    def versus_neo4j(what: str, seconds: float, target: int) -> tuple[str, str, str, bool]:
        measure = f"{what}: {duration(seconds)} versus {duration(theirs)}, in geometric mean"
        return (
            measure,
            times(theirs / seconds),
            f"{target:,}×" if target > 1 else "faster",
            theirs / seconds >= target,
        )

    yield verdicts(
        versus_neo4j("to 5%, cached", sampled, 1000),
        versus_neo4j("exact, cached", exact, 20),
        versus_neo4j("to 5%, with the first read", first, 1),
        (
            f"first read of dblp-all: {duration(ours)} versus the driver's {duration(plain)}",
            times(plain / ours),
            "5×",
            plain / ours >= 5,
        ),
    )
    headings = (
        "pattern",
        "rows",
        "Neo4j",
        "to 5%, with the first read",
        "to 5%, cached",
        "exact, cached",
    )
    yield table(headings, rows)
