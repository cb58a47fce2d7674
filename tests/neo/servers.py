"""What the tests on a real server share."""

import time

import pytest

from examples.neo4j_server import MAJOR, Neo4jServer, missing_tool
from tests.support import quietly, require_tool

__all__ = ["MAJOR", "TRIANGLE", "eventually", "locally", "needs_cypher_5", "runner", "started"]
TRIANGLE = (
    "CREATE (a:P {k: 1})-[:R {w: 1}]->(b:P {k: 2})-[:R {w: 2}]->(c:Q {k: 3})-[:S {w: 3}]->(a)"
)
needs_cypher_5 = pytest.mark.skipif(MAJOR < 5, reason="the server must judge Cypher 5")
# The servers live too briefly for Java's optimising compiler to pay.
_BRIEF = (
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Xms512m",
    "-XX:ReservedCodeCacheSize=256m",
)


def started(home, **options):
    require_tool(missing_tool())
    server = Neo4jServer(home, java_options=_BRIEF, **options)
    server.start()
    return server


def runner(driver):
    def run(query, **parameters):
        with driver.session() as session:
            return session.run(query, parameters).values()

    return run


def locally(server, uri=None, **options):
    """Without `local`, a comparison would be of the server with itself."""
    return quietly(uri or server.uri, auth=server.auth, local=True, **options)


def eventually(holds):
    for _ in range(600):
        if holds():
            return True
        time.sleep(0.05)
    return False
