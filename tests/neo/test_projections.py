"""Graphs that a query defines."""

import pytest

import gql
from gql.connectors.neo import projected_batches
from tests.neo.servers import locally
from tests.neo.test_parts import CROWD
from tests.support import count, rows

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")


def test_ends_bring_their_labels_and_properties_and_writes_are_seen(server, cypher):
    cypher(
        "CREATE (f:Film {year: 1999}) WITH f UNWIND range(1, 4) AS i"
        " CREATE (:Person {age: i})-[:IN]->(f)"
    )
    shared = (
        "MATCH (a)-->(f)<--(b) WHERE a.age < b.age RETURN a AS source, b AS target, f.year AS year"
    )
    query = "COUNT MATCH triangle WHERE ALL e.year = 1999 AND ALL (v:Person AND v.age > 1)"
    with locally(server, projection=shared) as connection:
        assert count(connection, query) == 1
        cypher("MATCH (a {age: 1}) SET a.age = 5")
        with locally(server, projection=shared, max_age=600) as stale:
            assert count(stale, query) == 1
        assert count(connection, query) == 4


def test_a_projection_cannot_write(server, cypher):
    with pytest.raises(gql.DataError, match="only reads"):
        locally(server, projection="CREATE (a), (b) RETURN a, b")
    assert cypher("MATCH (n) RETURN count(n)") == [[0]]


@pytest.mark.parametrize(
    "returned",
    [
        "a AS source, b AS target, r",
        "'n' + a.age AS source, 'n' + b.age AS target, r.since AS since",
        "a.age AS source, b.age AS target, CASE WHEN r.since % 2 = 0 THEN r.since END AS since",
    ],
)
def test_batches_give_the_graph_that_single_records_give(
    server, cypher, relay, monkeypatch, returned
):
    cypher(CROWD)
    monkeypatch.setattr(projected_batches, "BATCH_BYTES", 100_000)
    monkeypatch.setattr(projected_batches, "_SECONDS_FOR_A_RECORD", 1)
    projection, found = f"MATCH (a)-[r]->(b) WHERE a.age > 60 RETURN {returned}", []
    query = "MATCH (a)-[r]->(b) RETURN elementId(a), type(r), a.age, sum(r.since), count(b:Person)"
    for way in (projected_batches.batched_tables, lambda *_: None):
        monkeypatch.setattr("gql.connectors.neo.projected_rows.batched_tables", way)
        with locally(server, relay.uri, projection=projection, refresh=True) as connection:
            found.append({row[:5] for row in rows(connection, query)})
    assert found[0] == found[1] and len(found[0]) > 20
    assert relay.times_sent(b"= $batch") > 2
