"""A server that stops answering, drops the line or refuses, and transactions that gql must end."""

import itertools
import os
import signal
import subprocess
import threading
import time

import pytest

import gql
from gql.connectors.neo.parts import batches
from tests.neo.servers import TRIANGLE, eventually, locally
from tests.support import COMMAND, ROOT, command, count, quietly, rows

WEIGHED = "MATCH ()-[r]->() WHERE r.w > 1 RETURN count(*)"
# Neo4j 4.4 notices that a transaction was ended only when it next reads the store.
ENDLESS = (
    "UNWIND range(1, 1000000) AS i UNWIND range(1, 1000000) AS j MATCH (n) WHERE n.k > i + j + 9"
    " RETURN i AS source, j AS target"
)
RUNNING = (
    "SHOW TRANSACTIONS YIELD metaData, currentQuery WHERE metaData.app = 'gql'"
    " AND currentQuery CONTAINS 'UNWIND' AND NOT currentQuery STARTS WITH 'EXPLAIN' RETURN 1"
)


@pytest.fixture(autouse=True)
def triangle(cypher):
    cypher(TRIANGLE)


@pytest.mark.parametrize("trigger", [b"RETURN 1", b"id(b)"])
def test_a_read_timeout_bounds_the_first_read(server, relay, trigger):
    relay.trigger = trigger
    with (
        pytest.raises(gql.OperationalError, match=r"took more than 1 s \(--read-timeout\)"),
        locally(server, relay.uri, read_timeout=1) as connection,
    ):
        connection.execute(WEIGHED)
    flags = "-g", relay.uri, "--local", "--read-timeout", 1
    done = command(WEIGHED, *flags, NEO4J_PASSWORD=server.password)
    assert done.returncode == 1 and done.stderr.endswith("(--read-timeout)\n")


@pytest.mark.parametrize("trigger", [b"RETURN 1", b"id(b)", b"AS value"])
def test_a_cancel_ends_any_read_and_the_connection_lives_on(server, relay, trigger):
    with locally(server, relay.uri) as connection:
        relay.trigger, relay.on_trigger = trigger, lambda: connection.cancel() or "hang"
        with pytest.raises(gql.OperationalError, match="cancelled"):
            connection.execute(WEIGHED)
        relay.trigger = None
        assert count(connection, WEIGHED) == 2


def test_reading_shows_in_the_profile_and_not_in_the_limit(server, relay):
    relay.trigger, relay.on_trigger = b"collect(value", lambda: time.sleep(1.5)
    with locally(server, relay.uri, timeout=1.4) as connection:
        lines = {line.item: line for line in rows(connection, f"PROFILE {WEIGHED}")}
    assert lines["loading"].seconds >= 1.5 and lines["count"].detail == "2"


def test_a_dropped_connection_costs_one_batch(server, cypher, relay, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_BYTES", 20_000)
    cypher("UNWIND range(1, 3000) AS i CREATE ()-[:R]->()")
    query, batch, read = "MATCH ()-[:R]->() RETURN count(*)", b"collect(id(b))", []
    with locally(server, relay.uri, progress=read.append) as connection:
        assert count(connection, query) == 3002
    assert max(each.relationships_read or 0 for each in read) == 3002
    undisturbed, turns = relay.times_sent(batch), itertools.count()
    relay.trigger, relay.on_trigger = batch, lambda: "drop" if next(turns) in (3, 7) else None
    with locally(server, relay.uri, refresh=True) as connection:
        assert count(connection, query) == 3002
    assert undisturbed > 10 and relay.times_sent(batch) == 2 * undisturbed + 2


def test_a_connection_that_stays_lost_says_so_and_leaves_the_snapshot(
    server, cypher, relay, monkeypatch
):
    monkeypatch.setattr("gql.connectors.neo.visits._PAUSES", [0.0] * 5)
    with locally(server, relay.uri) as connection:
        assert count(connection, "COUNT MATCH triangle") == 1
        cypher(TRIANGLE)
        relay.trigger, relay.on_trigger = b"id(b)", lambda: "drop"
        with pytest.raises(gql.OperationalError, match="the connection was lost"):
            connection.execute("COUNT MATCH triangle")
    with locally(server, relay.uri, stale_ok=True) as stale:
        assert count(stale, "COUNT MATCH triangle") == 1


def test_a_missing_privilege_is_named(server, relay):
    relay.trigger, relay.on_trigger = b"id(b)", lambda: "forbid"
    with (
        locally(server, relay.uri) as connection,
        pytest.raises(gql.OperationalError, match="neo4j lacks a privilege"),
    ):
        connection.execute(WEIGHED)


@pytest.mark.parametrize("procedure", [b"db.stats.retrieve", b"dbms.queryJmx"])
def test_an_administrators_procedures_are_not_needed(server, cypher, relay, procedure):
    relay.trigger, relay.on_trigger = procedure, lambda: "forbid"
    query = "MATCH (:P)-[r:R]->(:Q) WHERE r.w > 1 RETURN count(*)"
    with locally(server, relay.uri) as connection:
        assert count(connection, query) == 1
        cypher(TRIANGLE)
        assert count(connection, query) == 2
    assert relay.times_sent(procedure)


def test_ctrl_c_ends_the_transactions_that_bear_gqls_name(server, cypher):
    with subprocess.Popen(
        [*COMMAND, "COUNT MATCH wedge", "-g", server.uri, "--projection", ENDLESS],
        cwd=ROOT,
        env={**os.environ, "NEO4J_PASSWORD": server.password},
        stderr=subprocess.PIPE,
    ) as process:
        was_seen = eventually(lambda: cypher(RUNNING))
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert was_seen and eventually(lambda: not cypher(RUNNING))


def test_a_cancel_ends_the_servers_own_try(server, cypher, monkeypatch):
    monkeypatch.setattr("gql.sources.server_choice._LEAST_SECONDS", 600)
    query = f"MATCH ()-->() {ENDLESS.partition('RETURN')[0]} RETURN count(*)"
    with quietly(server.uri, auth=server.auth) as connection:
        threading.Thread(
            target=lambda: (eventually(lambda: cypher(RUNNING)), connection.cancel())
        ).start()
        with pytest.raises(gql.OperationalError, match="cancelled"):
            connection.execute(query)
        assert eventually(lambda: not cypher(RUNNING))
