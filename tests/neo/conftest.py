import secrets

import pytest

from examples.neo4j_server import Neo4jServer, missing_tool
from tests.support import require_tool


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    require_tool(missing_tool())
    running = Neo4jServer(tmp_path_factory.mktemp("neo4j"), password=secrets.token_hex(8))
    running.start()
    yield running
    running.kill()


@pytest.fixture
def cypher(server):
    """Runs Cypher on the emptied database, and returns its rows."""
    with server.driver() as driver:

        def run(query, **parameters):
            with driver.session() as session:
                return session.run(query, parameters).values()

        run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS")
        yield run
