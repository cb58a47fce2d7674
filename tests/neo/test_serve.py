"""`gql serve` in front of a real Neo4j, and beside it on a snapshot."""

import asyncio
import random
import threading

import neo4j
import pytest
from neo4j import exceptions

from benchmarks.served import Served
from examples.neo4j_server import load_example
from gql.server.messages import Tag, message
from tests.neo import generated
from tests.neo.generated_pipelines import Pipeline, PlainRows, ShortestPaths
from tests.neo.servers import MAJOR, TRIANGLE, eventually, needs_cypher_5, started
from tests.neo.test_users import PASSWORD, users
from tests.serve import clients
from tests.serve.wire import PULL_ALL, Wire, kinds, run
from tests.support.same_rows import as_bag

__all__ = ["users"]
TRIANGLES = "COUNT MATCH triangle"


@pytest.fixture(scope="module")
def served(server, tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    # Were the server's own environment used, a client without credentials would get in.
    environment = {"GQL_CACHE_DIR": str(home / "cache"), "NEO4J_PASSWORD": server.password}
    with Served(home / "log", "-g", server.uri, **environment) as running:
        yield running


@pytest.fixture(params=["bolt", "neo4j"])
def driver(server, served, cypher, request):
    with served.driver(server.auth, request.param) as opened:
        yield opened


def counted(runs, query=TRIANGLES):
    return runs.run(query).single()["count"]


@pytest.mark.skipif(MAJOR < 5, reason="cypher-shell needs a newer Java than Neo4j 4.4")
def test_other_clients(server, served, cypher):
    with served.driver(server.auth) as driver:
        load_example(driver)
    for check in (clients.check_cypher_shell, clients.check_javascript, clients.check_browser):
        check(served.uri, server.auth)
    cypher("DROP CONSTRAINT " + cypher("SHOW CONSTRAINTS YIELD name")[0][0])


def test_writes_pass_through_and_counts_see_them(served, driver):
    summary = driver.execute_query(TRIANGLE).summary
    assert summary.counters.relationships_created == 3 and summary.server.address[1] == served.port
    with driver.session() as session:
        assert counted(session) == 1
        session.execute_write(lambda transaction: transaction.run(TRIANGLE).consume())
        assert session.execute_read(counted) == 2
        assert session.run("PROFILE MATCH (a) RETURN count(a)").consume().profile
        assert session.run(f"/* plan */ explain {TRIANGLES}").keys()[0] == "section"
        ring = session.run("SAMPLE 1 MATCH (a:Q)-[r:S]->(b) RETURN r").single()
        key = "elementId" if MAJOR > 4 else "id"
        own = session.run(
            f"MATCH (a)-[r]->(b) WHERE toString({key}(r)) = $r RETURN a, b, r",
            r=ring["r"].element_id,
        )
        assert described(list(own.single())) == described(list(ring))
        by_node = session.run("COUNT MATCH triangle PER NODE").value("node")
        assert described(ring["a"]) in map(described, by_node)
        assert session.run("EXACT CALL db.labels() YIELD label RETURN count(*) > 0").value() == [
            True
        ]
        assert (
            len(session.run("UNWIND range(1, 2500) AS i RETURN i, $s", s="x" * 70).values()) == 2500
        )
        assert session.run("RETURN $s", s="x" * 300_000).value() == ["x" * 300_000]


def test_the_async_driver(server, served, cypher):
    async def counts():
        async with neo4j.AsyncGraphDatabase.driver(served.uri, auth=server.auth) as driver:
            await driver.execute_query(TRIANGLE)
            found = [driver.execute_query("COUNT MATCH path($k)", k=k) for k in (1, 2, 3, 4)]
            return [each.records[0]["count"] for each in await asyncio.gather(*found)]

    assert asyncio.run(counts()) == [3, 3, 3, 0]


@pytest.mark.parametrize("is_read", [True, False])
def test_a_transaction_that_has_written_gets_no_count(driver, cypher, is_read):
    with driver.session(fetch_size=10) as session:
        with session.begin_transaction() as transaction:
            numbers = transaction.run("UNWIND range(1, 99) AS i RETURN i")
            assert counted(transaction) == 0 and len(numbers.value()) == 99
            written = transaction.run("UNWIND range(1, 99) AS i CREATE (:X) RETURN i")
            assert not is_read or written.consume()
            with pytest.raises(exceptions.ClientError, match="this transaction has written"):
                counted(transaction)
            transaction.close()
        session.run(TRIANGLE).consume()
        assert session.execute_write(counted) == 1
    assert cypher("MATCH (a:X) RETURN count(*)") == [[0]]


@pytest.mark.parametrize("version", [(4, 4), (5, 4)] if MAJOR > 4 else [(4, 4)], ids=str)
def test_answers_keep_the_order_of_pipelined_requests(server, served, cypher, version):
    cypher(TRIANGLE)
    slow = "UNWIND range(1, 300000) AS i RETURN count(i)"
    with Wire(served.port, version, server.auth) as wire:
        answers = wire.ask(run(slow), PULL_ALL, run(TRIANGLES), PULL_ALL, run("RETURN 7"), PULL_ALL)
        assert [each[1][0] for each in answers if each[0] == "RECORD"] == [300000, 1, 7]
        for failing, other in (("RETRUN", TRIANGLES), ("COUNT MATCH nothing", "CREATE (:X)")):
            assert kinds(wire.ask(run(failing), PULL_ALL, run(other), PULL_ALL)) == [
                "FAILURE",
                *["IGNORED"] * 3,
            ]
            assert kinds(wire.ask(message(Tag.RESET))) == ["SUCCESS"]
        wire.send(
            run(
                "UNWIND range(1, 100000) AS i UNWIND range(1, 100000) AS j MATCH (n) RETURN count(*)"
            ),
            PULL_ALL,
            run(TRIANGLES),
        )
        assert eventually(lambda: cypher(RUNNING))
        wire.send(message(Tag.RESET))
        assert kinds(wire.answers(4))[2:] == ["IGNORED", "SUCCESS"]
    assert cypher("MATCH (a:X) RETURN count(*)") == [[0]]


RUNNING = "SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery STARTS WITH 'UNWIND' RETURN 1"


def test_neo4j_judges_credentials_databases_and_impersonation(server, served, driver, cypher):
    cypher(TRIANGLE)
    assert driver.execute_query(TRIANGLES).records[0]["count"] == 1
    for auth in (("nobody", server.password), None):
        with pytest.raises(exceptions.AuthError), served.driver(auth) as stranger:
            stranger.execute_query(TRIANGLES)
    with Wire(served.port, None) as wire:
        wire.send(b"\x60\x60\xb0\x17" + bytes([0, 0, 4, 4]) + bytes(12))
        assert wire.socket.recv(4)
        assert kinds(
            wire.ask(
                message(Tag.HELLO, {"user_agent": "a", "scheme": "none"}), run(TRIANGLES), PULL_ALL
            )
        ) == ["FAILURE"]
    # Community has one database, and no impersonation.
    for options in ({"database": "other"}, {"database": "system"}, {"impersonated_user": "ann"}):
        with pytest.raises(exceptions.Neo4jError), driver.session(**options) as session:
            counted(session)
    assert server.password not in served.log.read_text()


def test_two_users_never_share_a_copy(server, users, cypher, tmp_path, cache_dir):
    """With --stale-ok, the old count shows whose copy has answered."""
    ann, bo = ((name, PASSWORD) for name in ("ann", "bo"))
    with (
        Served(tmp_path / "log", "-g", server.uri, "--stale-ok") as served,
        served.driver(ann) as driver,
    ):

        def triangles_for(auth):
            with served.driver(auth) as own, own.session() as session:
                return counted(session)

        cypher(TRIANGLE)
        assert triangles_for(ann) == 1
        cypher(TRIANGLE)
        assert (triangles_for(bo), triangles_for(ann)) == (2, 1)
        for auth, truth in ((ann, 1), (bo, 2), (ann, 1)) if MAJOR > 4 else ():
            with driver.session(auth=auth) as switched:
                assert counted(switched) == truth


def test_a_long_count_holds_up_no_other_of_the_same_user(server, served, cypher):
    cypher(
        "UNWIND range(1, 60) AS i CREATE (n:K {k: i}) WITH collect(n) AS all"
        " UNWIND all AS a UNWIND all AS b CREATE (a)-[:R]->(b)"
    )
    with (
        served.driver(server.auth) as driver,
        driver.session() as session,
        Wire(served.port, (4, 4), server.auth) as wire,
    ):
        assert counted(session, "COUNT MATCH path(2)") == 60 * 59 // 2
        wire.send(run("COUNT MATCH path(12) USING enumerate"))
        threading.Event().wait(0.5)
        for least in (10, 20):
            cypher("MATCH (a:K {k: 60}) SET a.other = $least", least=least)
            assert (
                counted(
                    session, f"COUNT MATCH (a)-[:R]->(b) WHERE a.k <= {least} AND b.other = {least}"
                )
                == least
            )
        wire.send(message(Tag.RESET))
        assert kinds(wire.answers(2)) == ["FAILURE", "SUCCESS"]


def test_clients_recover_when_neo4j_is_killed_and_comes_back(tmp_path, cache_dir):
    server = started(tmp_path / "neo4j")
    try:
        with (
            Served(tmp_path / "log", "-g", server.uri) as served,
            served.driver(
                scheme="neo4j", max_transaction_retry_time=180, retry_delay_multiplier=1.1
            ) as driver,
        ):
            driver.execute_query(TRIANGLE)
            assert driver.execute_query(TRIANGLES).records[0]["count"] == 1
            server.kill()
            with (
                pytest.raises((exceptions.DriverError, exceptions.TransientError)),
                driver.session() as session,
            ):
                counted(session)
            (restart := threading.Thread(target=server.start)).start()
            driver.execute_query(TRIANGLE)
            assert driver.execute_query(TRIANGLES).records[0]["count"] == 2
            restart.join()
    finally:
        server.kill()


def described(value):
    """An element with all that a driver shows of it."""
    if isinstance(value, neo4j.graph.Node):
        return [value.element_id, sorted(value.labels), dict(value)]
    if isinstance(value, neo4j.graph.Relationship):
        return [
            value.element_id,
            value.type,
            [each.element_id for each in value.nodes],
            dict(value),
        ]
    if isinstance(value, neo4j.graph.Path):
        return {
            "nodes": described(list(value.nodes)),
            "steps": described(list(value.relationships)),
        }
    if isinstance(value, dict):
        return {key: described(each) for key, each in value.items()}
    return list(map(described, value)) if isinstance(value, list) else value


@needs_cypher_5
@pytest.mark.long
def test_generated_statements_on_a_snapshot_give_the_servers_keys_and_values(
    server, cypher, connection, tmp_path
):
    generator, filled, snapshot = random.Random(11), 0, tmp_path / "snapshot"
    connection.save(snapshot)
    with (
        Served(tmp_path / "log", "-g", snapshot) as served,
        served.driver() as ours,
        server.driver() as theirs,
    ):
        for number in range(150):
            if number % 15 == 0:
                generated.fill(cypher, generator, 6, 12)
                connection.save(snapshot)
            query = generator.choice([Pipeline, PlainRows, ShortestPaths])(generator).text
            found, truth = (each.execute_query(query) for each in (ours, theirs))
            assert found.keys == truth.keys, query
            rows = ([described(list(row)) for row in each.records] for each in (found, truth))
            assert as_bag(next(rows)) == as_bag(next(rows)), query
            filled += bool(truth.records)
    assert filled > 40
