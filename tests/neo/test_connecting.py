"""Addresses, drivers and passwords."""

import json
import os

import pexpect
import pytest

import gql
from examples.neo4j_server import free_port
from tests.neo.servers import MAJOR, TRIANGLE
from tests.support import COMMAND, ROOT, command, count, one, quietly

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")


@pytest.mark.skipif(MAJOR < 5, reason="element ids came with Neo4j 5")
def test_a_driver_an_address_with_routing_and_element_ids(server, cypher):
    cypher(TRIANGLE)
    ids = {element for (element,) in cypher("MATCH (n) RETURN elementId(n)")}
    with server.driver() as driver:
        with quietly(driver, local=True) as connection:
            assert set(one(connection, "SAMPLE 1 MATCH triangle")) == ids
            assert (
                count(
                    connection,
                    "MATCH (a)--(b) WHERE elementId(a) = $id RETURN count(*)",
                    id=min(ids),
                )
                == 2
            )
            assert count(connection, "MATCH (a)--(b) WHERE id(a) < id(b) RETURN count(*)") == 3
        driver.verify_connectivity()
    with quietly(
        server.uri.replace("bolt", "neo4j"), password=server.password, database="neo4j", local=True
    ) as connection:
        assert count(connection, "COUNT MATCH wedge") == 3


def test_the_command_reads_the_environment_and_keeps_the_password_to_itself(
    server, cypher, cache_dir, tmp_path
):
    cypher(TRIANGLE)
    saved, report = tmp_path / "saved.gql", tmp_path / "report.html"
    flags = ["--format", "json", "--save", saved, "--report", report]
    done = command(
        "COUNT MATCH triangle WHERE ANY e.w = 3",
        *flags,
        NEO4J_URI=server.uri,
        NEO4J_PASSWORD=server.password,
    )
    assert json.loads(done.stdout)[0]["count"] == 1
    written = b"".join(path.read_bytes() for path in [saved, report, *cache_dir.iterdir()])
    assert (
        server.password not in done.stdout + done.stderr and server.password.encode() not in written
    )
    with quietly(saved) as connection:
        assert count(connection, "COUNT MATCH (a:Q {k: 3})-[:S {w: 3}]->()") == 1


def test_the_password_is_asked_for_on_a_terminal(server, cypher):
    cypher(TRIANGLE)
    child = pexpect.spawn(
        COMMAND[0],
        [*COMMAND[1:], "-g", server.uri, "COUNT MATCH wedge"],
        cwd=ROOT,
        env=dict(os.environ),
        timeout=90,
    )
    child.expect("password: ")
    child.sendline(server.password)
    child.expect("exactly 3")
    assert server.password.encode() not in child.before
    child.close()


def test_connection_errors_name_their_cause(server):
    wrong = server.uri.replace("://", "://neo4j:s3cret@")
    for address, flags, cause in [
        (wrong, [], "refused the password"),
        (f"neo4j://neo4j:s3cret@127.0.0.1:{free_port()}", [], "cannot reach"),
        (f"bolt://127.0.0.1:{free_port()}", [], "(Connection refused)"),
        (server.uri, ["--database", "nowhere"], "has no database 'nowhere'"),
    ]:
        done = command("COUNT MATCH wedge", "-g", address, *flags, NEO4J_PASSWORD=server.password)
        assert (done.returncode, done.stdout) == (1, "")
        assert (
            cause in done.stderr and "s3cret" not in done.stderr and "Traceback" not in done.stderr
        )


def test_a_password_that_must_be_changed(server, cypher):
    cypher("CREATE OR REPLACE USER newcomer SET PASSWORD 'first-password' CHANGE REQUIRED")
    with pytest.raises(gql.OperationalError, match="newcomer must first change their password"):
        quietly(server.uri, auth=("newcomer", "first-password"))
