"""A database that others write to."""

import itertools
import threading

import pytest

import gql
from tests.neo.servers import TRIANGLE, eventually, locally
from tests.neo.test_parts import CROWD, FEW_BYTES, TEAMS, agrees
from tests.support import command, count, rows

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
TRIANGLES = "COUNT MATCH triangle"


def listening(server, uri=None, **options):
    notices = []
    opened = gql.connect(
        uri or server.uri, auth=server.auth, local=True, notify=notices.append, **options
    )
    return opened, notices


def test_50_queries_under_a_steady_writer_give_the_servers_counts(server, cypher, cache_dir):
    cypher(TEAMS)
    done, writes = threading.Event(), itertools.count()

    def write():
        while not done.wait(0.01):
            cypher("CREATE (:Log {rank: $i})-[:NEXT]->(:Log)", i=next(writes))
            cypher("MATCH (n:Log) WITH n SKIP 20 DETACH DELETE n")

    shapes = ["(a:Team)-->(b:Team)-->(c:Team)-->(a)", "(a)-[:PLAYS]->(b)<-[:PLAYS]-(c)", "(a:Team)"]
    (writer := threading.Thread(target=write)).start()
    try:
        for number in range(5):
            connection, notices = listening(server, refresh=number % 2 == 0)
            with connection:
                for rank, shape in zip(range(10), itertools.cycle(shapes)):
                    query = f"MATCH {shape} WHERE a.rank > {10 * number + rank} RETURN count(*)"
                    assert agrees(connection, cypher, query) > [[0]]
            assert sum("written to" in notice for notice in notices) <= 1
    finally:
        done.set()
        writer.join()
    assert next(writes) > 50


@pytest.mark.parametrize("most_for_one", [1000, 10**6])
def test_an_unrelated_write_keeps_the_parts_and_their_subgraphs(
    server, cypher, relay, monkeypatch, most_for_one
):
    monkeypatch.setattr("gql.connectors.neo.parts.changes._MOST_FOR_ONE_SESSION", most_for_one)
    cypher(CROWD)
    query = (
        "COUNT MATCH (a:Person)-[r:KNOWS]->(b)-[:KNOWS]->(c) WHERE r.since > 9999 AND a.age < 50"
    )
    with locally(server, relay.uri) as connection:
        truth, graphs = count(connection, query), connection._engine.source.graphs
        cypher("CREATE (:Log {age: 1})-[:NEXT {since: 1}]->(:Log)")
        assert relay.bytes_for(lambda: connection.execute(query)) < FEW_BYTES
        assert count(connection, query) == truth and connection._engine.source.graphs == graphs
    cypher("MATCH (n:Log) DETACH DELETE n")
    with locally(server, relay.uri) as connection:
        assert relay.bytes_for(lambda: connection.execute(query)) < FEW_BYTES


@pytest.mark.parametrize(
    ("value", "others"),
    [
        ("i * 1000003 - 4000", ["toFloat(n.v)", "n.v + 1", "null", "'1'"]),
        ("i * 0.37 - 9", ["n.v * (1 + 2.0 ^ -52)", "toInteger(n.v)", "0.0", "0.0 / 0.0", "-0.0"]),
        ("i % 3 = 0", ["NOT n.v", "1"]),
        ("'kind' + i % 7", ["'kind3'", "'another'", "['kind3']"]),
        ("['x', 'y' + i % 5]", ["[n.v[1], n.v[0]]", "'x'"]),
        (
            "date('2020-01-01') + duration({days: i})",
            ["n.v + duration('P1D')", "datetime({date: n.v})"],
        ),
        (
            "datetime({epochMillis: (i - 2000) * 99991})",
            [
                "n.v + duration({nanoseconds: 1})",
                "datetime({datetime: n.v, timezone: '+01:00'})",
                "datetime({datetime: n.v, timezone: 'Europe/Oslo'})",
            ],
        ),
    ],
)
def test_a_checksum_spares_the_read_and_misses_no_change(server, cypher, relay, value, others):
    cypher(f"UNWIND range(1, 4000) AS i CREATE (:N {{i: i, v: {value}}})")
    shown = "CASE WHEN n.v + [] = n.v THEN n.v ELSE toString(n.v) END"
    query = f"MATCH (n:N) WHERE n.i = 1234 RETURN {shown} AS v, count(*)"
    with locally(server, relay.uri) as connection:
        for other in others:
            agrees(connection, cypher, query)
            cypher("CREATE (:Log)")
            fetches = relay.times_sent(b"collect(id")
            before = agrees(connection, cypher, query)
            assert relay.times_sent(b"collect(id") == fetches or other != others[0]
            cypher(f"MATCH (n:N {{i: 1234}}) SET n.v = {other}")
            assert repr(agrees(connection, cypher, query)) != repr(before)
            assert repr(rows(connection, query)[0].v) == repr(cypher(query)[0][0])


def test_changes_that_keep_every_count_are_seen(cypher, connection):
    cypher(TRIANGLE)
    query = "MATCH (a)-[r]->(b) RETURN labels(a), a.k, type(r), r.w, b.k, count(*)"
    for write in (
        "MATCH (a {k: 1}), (b {k: 2}) SET a.k = 2, b.k = 1",
        "MATCH (a {k: 1}), (b:Q) REMOVE a:P, b:Q SET a:Q, b:P",
        "MATCH (a)-[r:S]->(b) DELETE r CREATE (b)-[:S {w: 3}]->(a)",
        "MATCH ()-[r:R]->() SET r.w = 3 - r.w",
    ):
        before = agrees(connection, cypher, query)
        cypher(write)
        assert sorted(agrees(connection, cypher, query)) != sorted(before)


def test_a_read_that_overlaps_writes_drops_what_dangles_and_says_so_once(server, cypher, relay):
    cypher("UNWIND range(1, 6) AS i CREATE (:P {k: i})-[:R {w: i}]->(:P {k: i})")
    query = "MATCH (a)-[r]->(b) RETURN count(*), count(a.k), count(r.w), count(b.k)"
    connection, notices = listening(server, relay.uri)
    with connection:
        for left in (5, 4):
            writes = [f"MATCH (a {{k: {left}}})-->() DETACH DELETE a"]
            relay.trigger = b"AS value"
            relay.on_trigger = lambda writes=writes: writes and cypher(writes.pop())
            assert rows(connection, query)[0][:4] == (left,) * 4
    assert len(notices) == 1 and "written to during the read" in notices[0]


def test_an_old_snapshot_serves_up_to_its_age(server, cypher, cache_dir):
    cypher(TRIANGLE)
    with locally(server) as connection:
        assert count(connection, TRIANGLES) == 1
    cypher(TRIANGLE)
    for options in ({"stale_ok": True}, {"max_age": "10m"}):
        connection, notices = listening(server, **options)
        with connection:
            assert count(connection, TRIANGLES) == count(connection, TRIANGLES) == 1
        assert len(notices) == 1 and "using its snapshot" in notices[0]
    flags = "-g", server.uri, "--local", "--max-age"
    for age, found in (("1h", '"count": 1'), ("0.01s", '"count": 2'), ("soon", "takes an age")):
        done = command(TRIANGLES, *flags, age, "--format", "json", NEO4J_PASSWORD=server.password)
        assert found in done.stdout + done.stderr


def test_an_old_snapshot_never_gets_the_values_of_reused_ids(server, cypher, cache_dir):
    cypher("UNWIND range(1, 200) AS i CREATE (:Person {country: 'US'})")
    ids = [each for (each,) in cypher("MATCH (n) RETURN id(n)")]
    with locally(server) as connection:
        assert count(connection, "MATCH (:Person) RETURN count(*)") == 200
    cypher("MATCH (n) WITH n SKIP 1 DELETE n")

    def are_reused():
        cypher("UNWIND range(1, 2000) AS i CREATE (:Server {country: 'DE'})")
        return cypher("MATCH (n:Server) WHERE id(n) IN $ids RETURN count(*)", ids=ids) > [[100]]

    assert eventually(are_reused)
    with locally(server, stale_ok=True) as stale:
        assert count(stale, "MATCH (:Person) RETURN count(*)") == 200
        assert count(stale, "MATCH (:Person {country: 'DE'}) RETURN count(*)") == 0
