import secrets

import pytest

from tests.neo.relay import Relay
from tests.neo.servers import locally, runner, started


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    running = started(tmp_path_factory.mktemp("neo4j"), password=secrets.token_hex(8))
    yield running
    running.kill()


@pytest.fixture
def cypher(server):
    """Runs Cypher on the emptied database, and returns its rows."""
    with server.driver() as driver:
        run = runner(driver)
        run("MATCH (n) CALL { WITH n DETACH DELETE n } IN TRANSACTIONS")
        yield run


@pytest.fixture
def connection(server, cypher):
    with locally(server) as opened:
        yield opened


@pytest.fixture
def relay(server, cypher, cache_dir):
    opened = Relay(server.port)
    yield opened
    opened.close()
