"""A cluster, as far as relays in front of one real server can play it."""

import re
import threading

import pytest

import gql
from tests.neo.routing_relay import RoutingRelay
from tests.neo.servers import TRIANGLE, eventually
from tests.neo.test_faults import ENDLESS, RUNNING
from tests.support import count, one

TRIANGLES = "COUNT MATCH triangle"


@pytest.fixture
def cluster(server, cypher, cache_dir):
    cypher(TRIANGLE)
    opened = RoutingRelay(server.port)
    yield opened
    opened.close()


def connected(server, cluster, notices=None, **options):
    notify = ([] if notices is None else notices).append
    return gql.connect(cluster.uri, auth=server.auth, notify=notify, **options)


@pytest.mark.parametrize("has_a_leader", [True, False])
def test_members_with_their_own_start_times_are_one_database(server, cypher, cluster, has_a_leader):
    cluster.has_a_leader, notices = has_a_leader, []
    with connected(server, cluster, notices, local=True) as connection:
        for truth in range(2, 17):
            cypher(TRIANGLE)
            assert count(connection, TRIANGLES) == truth
            checks = cluster.times_sent(b"sum(h * h")
            assert count(connection, TRIANGLES) == truth
            assert cluster.times_sent(b"sum(h * h") == checks
    assert not notices and all(member.queries for member in cluster.readers)
    assert sum(member.starts_shown > 0 for member in cluster.members) == (1 if has_a_leader else 3)


@pytest.mark.parametrize("local", [True, False])
def test_every_read_waits_for_the_last_write(server, cypher, cluster, local):
    with (
        server.driver() as driver,
        driver.session() as session,
        connected(server, cluster, local=local) as connection,
    ):
        session.run(TRIANGLE).consume()
        (written,) = session.last_bookmarks().raw_values
        row = one(connection, "MATCH (a)-[r:R]->(b) RETURN sum(r.w)")
    assert row[0] == 6 and (row.scheme != "neo4j" or not local)
    queries = [query for each in cluster.readers for query in each.queries]
    reads = [marks for text, marks in queries if re.match(r"(?!EXPLAIN).*(:R]|`R`)", text)]
    assert reads and all(any(mark.startswith(written) for mark in marks) for marks in reads)
    assert not any("MATCH" in text for text, _ in cluster.leader.queries)


@pytest.mark.parametrize("turn", range(3))
def test_a_cancel_reaches_the_member_that_runs_the_query(server, cypher, cluster, turn):
    with connected(server, cluster) as connection:
        threading.Thread(
            target=lambda: (eventually(lambda: cypher(RUNNING)), connection.cancel())
        ).start()
        with pytest.raises(gql.OperationalError, match="cancelled"):
            connection.execute(f"CALL db.labels() YIELD label {ENDLESS}")
        assert eventually(lambda: not cypher(RUNNING))


def test_a_read_outlasts_a_failover_of_five_seconds(server, cypher, cluster):
    with connected(server, cluster, local=True) as connection:
        assert count(connection, TRIANGLES) == 1
        cypher(TRIANGLE)
        cluster.fail_over(seconds=5)
        assert count(connection, TRIANGLES) == 2
