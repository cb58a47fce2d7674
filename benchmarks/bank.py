"""A synthetic bank in a real Neo4j: a million nodes, and five million relationships of five types."""

from pathlib import Path
from typing import Any

import numpy as np

from examples.neo4j_server import Neo4jServer

ACCOUNTS, MERCHANTS, DEVICES, TEAMS = 900_000, 40_000, 59_900, 100
CHUNKS, DIMENSIONS = 30_000, 1536
_FIRST_SECOND = 1_700_000_000


def _with_hubs(random: np.random.Generator, nodes: int, count: int) -> Any:
    return random.permutation(nodes)[(nodes * random.random(count) ** 2.5).astype(np.int64)]


def _files(seed: int) -> dict[str, dict[str, Any]]:
    """By neo4j-admin's flag for each file, its columns."""
    random = np.random.default_rng(seed)
    merchants, devices, teams = np.cumsum([ACCOUNTS, MERCHANTS, DEVICES])
    popular = _with_hubs(random, ACCOUNTS, 6_000_000).reshape(2, -1)

    def among(first: int, nodes: int, count: int) -> Any:
        return first + _with_hubs(random, nodes, count)

    def with_money(sources: Any, targets: Any) -> dict[str, Any]:
        return ends(sources, targets) | {
            "amount:double": random.lognormal(4, 1.5, len(sources)).round(2),
            "time:long": _FIRST_SECOND + random.integers(0, 365 * 86_400, len(sources)),
        }

    def ends(sources: Any, targets: Any) -> dict[str, Any]:
        return {":START_ID": sources, ":END_ID": targets}

    def nodes(first: int, count: int) -> dict[str, Any]:
        return {":ID": first + np.arange(count), "region:long": random.integers(0, 50, count)}

    return {
        "nodes=Account": nodes(0, ACCOUNTS),
        "nodes=Merchant": nodes(merchants, MERCHANTS),
        "nodes=Device": nodes(devices, DEVICES),
        "nodes=Team": nodes(teams, TEAMS),
        "relationships=PAYS": with_money(*popular),
        "relationships=BUYS": with_money(
            random.integers(0, ACCOUNTS, 1_450_000), among(merchants, MERCHANTS, 1_450_000)
        ),
        "relationships=USES": ends(
            random.integers(0, ACCOUNTS, 499_000), among(devices, DEVICES, 499_000)
        ),
        "relationships=REFERS": ends(*among(0, ACCOUNTS, 100_000).reshape(2, -1)),
        "relationships=PLAYS": ends(*teams + random.integers(0, TEAMS, (2, 1000))),
    }


def started(home: Path, seed: int = 1) -> Neo4jServer:
    import pyarrow as pa
    from pyarrow import csv

    server, flags = Neo4jServer(home, heap="3g"), []
    home.mkdir()
    for number, (flag, columns) in enumerate(_files(seed).items()):
        csv.write_csv(pa.table(columns), home / f"{number}.csv")
        flags.append(f"--{flag}={number}.csv")
    server.admin("database", "import", "full", "--id-type=integer", *flags)
    server.start()
    with server.driver() as driver, driver.session() as session:
        session.run("CALL db.awaitIndexes()").consume()
        session.run(
            f"UNWIND range(1, {CHUNKS + 1000}) AS i CALL (i) {{ CREATE (:Chunk {{embedding: CASE WHEN"
            f" i <= {CHUNKS} THEN [d IN range(1, {DIMENSIONS}) | rand()] END}}) }} IN TRANSACTIONS"
        ).consume()
    return server
