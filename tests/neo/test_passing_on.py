"""Statements that gql cannot run go to the server, if they only read."""

import datetime
import uuid

import pytest
from neo4j.spatial import CartesianPoint

import gql
from tests.neo.servers import MAJOR, TRIANGLE, locally, needs_cypher_5
from tests.support import one, quietly, rows

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
DISTANCE = "point.distance(point({x: a.k, y: 0}), $origin)"
ORIGIN = {"origin": CartesianPoint((0, 0))}
ADDED = ["low", "high", "error", "confidence", "exact", "converged", "scheme", "samples", "seconds"]
newest = pytest.mark.skipif(MAJOR < 2026, reason="it needs Neo4j 2026")


@pytest.fixture
def helped(server, cypher, cache_dir):
    cypher(TRIANGLE)
    with quietly(server.uri, auth=server.auth) as opened:
        yield opened


@pytest.mark.parametrize(
    ("query", "names", "values"),
    [
        (f"MATCH (a) WHERE {DISTANCE} > 1 RETURN count(*)", ["count", *ADDED], [[2]]),
        (f"APPROX MATCH (a) RETURN sum({DISTANCE}) AS s WITHIN 5% SEED 1;", ["s", *ADDED], [[6.0]]),
        (
            f"MATCH (a) WHERE a.k > :least RETURN count(*), {DISTANCE} < 3 AS near",
            ["near", "count", *ADDED],
            [[True, 2], [False, 1]],
        ),
        (
            "USE neo4j MATCH (a) RETURN a.k < 2 AS first, count(*) LIMIT 1",
            ["first", "count", *ADDED],
            [[False, 2]],
        ),
        (
            "CALL db.labels() YIELD label WHERE label IN ['P', 'Q']"
            " WITH count(*) AS n RETURN n + 1 AS m",
            ["m", *ADDED],
            [[3]],
        ),
        (
            "MATCH (a:Q) RETURN point({x: a.k, y: 1}).x AS x, $day AS day",
            ["x", "day"],
            [[3.0, datetime.date.min]],
        ),
        ("CALL db.ping()", ["success"], [[True]]),
        ("SHOW DATABASES YIELD name WHERE name = 'neo4j' RETURN name", ["name"], [["neo4j"]]),
    ],
)
def test_the_servers_rows_have_gqls_columns(server, helped, query, names, values):
    parameters = {**ORIGIN, "least": 0, "day": datetime.date.min}
    cursor = helped.execute(query, parameters)
    found = cursor.fetchall()
    assert [column[0] for column in cursor.description] == names
    assert [list(row[: len(values[0])]) for row in found] == values
    assert "scheme" not in names or found[0].scheme == "neo4j"
    assert ("APPROX has no effect" in str(cursor.messages)) == query.startswith("APPROX")
    assert helped.execute(f"EXPLAIN {query}", parameters).fetchone()[:2] == ("choice", "neo4j")
    with locally(server) as connection, pytest.raises(gql.NotSupportedError):
        connection.execute(query, parameters)


@pytest.mark.parametrize(
    "query",
    [
        "CREATE (:X)",
        "CALL db.labels() YIELD label CREATE (:X)",
        "USE neo4j MATCH (a) DETACH DELETE a",
        "CALL db.createLabel('X')",
        "CREATE INDEX FOR (a:X) ON (a.k)",
        "USE system DROP USER neo4j",
        "TERMINATE TRANSACTIONS 'neo4j-transaction-1'",
        "COUNT MATCH (a) WHERE point({x: a.k, y: 0}) IS NULL",
        "PROFILE CALL db.labels()",
    ],
)
def test_writes_and_gqls_own_statements_stay_refused(cypher, helped, query):
    with pytest.raises(gql.NotSupportedError, match="gql does not run"):
        helped.execute(query)
    assert cypher("MATCH (a) RETURN count(*)") == [[3]] and ["X"] not in cypher("CALL db.labels()")


def test_what_neither_runs_keeps_gqls_message(helped):
    with pytest.raises(gql.NotSupportedError, match=r"(?s)Did you mean toUpper.*Unknown function"):
        helped.execute("MATCH (a) RETURN toUper(a.s)")
    with pytest.raises(gql.ProgrammingError, match="Did you mean RETURN"):
        helped.execute("MATCH (a) RETRUN a")
    with pytest.raises(gql.ProgrammingError, match="the parameter k has no value"):
        helped.execute("MATCH (a {k: $k}) RETURN a")
    with pytest.raises(gql.DataError, match="by zero"):
        helped.execute("USE neo4j MATCH (a) RETURN a.k / 0")


def test_a_timeout_ends_what_was_passed_on(server, helped):
    endless = (
        "UNWIND range(1, 1000000) AS i UNWIND range(1, 1000000) AS j MATCH (n) WHERE n.k < -i - j"
    )
    with (
        quietly(server.uri, auth=server.auth, timeout=0.5) as connection,
        pytest.raises(gql.OperationalError, match="time ran out"),
    ):
        connection.execute(f"USE neo4j {endless} RETURN count(*)")


NUMERALS = [
    " 12 ",
    "\u200312",
    "0x1F",
    "-0x_1f",
    "0X1F",
    "0o17",
    "1_0",
    "1__0",
    "1_0.5e1",
    "- 5",
    "+ 5",
    "1/*a*/",
    "1 0",
    "7",
    "2.5d",
    "- 017",
    "+2. ",
    "0x8000000000000000",
]


@pytest.mark.parametrize("preamble", ["", pytest.param("CYPHER 25", marks=newest)])
@needs_cypher_5
def test_conversions_follow_the_servers_release(cypher, connection, preamble):
    cypher("UNWIND $texts AS s CREATE ({s: s, l: [s, s]})", texts=NUMERALS)
    query = (
        f"{preamble} MATCH (a) RETURN a.s, toInteger(a.s), toFloat(a.s), toIntegerOrNull(a.s),"
        " toFloatList(a.l), toInteger(' 0x1F'), toStringOrNull(a.l), toStringList([a.l, 1.0]),"
        " toStringOrNull({b: [null, 1e21], `a b`: a.s}) ORDER BY a.s"
    )
    assert list(map(list, rows(connection, query))) == cypher(query)


@newest
def test_vectors_and_uuids_are_no_text(server, cypher):
    """Community cannot store them, but a projection can make them."""
    values = f"vector([0.1, 2], 2, FLOAT32) AS v, uuid('{uuid.UUID(int=7)}') AS u"
    tests = f"size(v), toString(v), toFloatList(v), toString(u), u = '{uuid.UUID(int=7)}', u < 'z'"
    projection = f"CYPHER 25 RETURN 1 AS source, 2 AS target, {values}"
    with locally(server, projection=projection, refresh=True) as connection:
        found = one(connection, f"MATCH ()-[r]->() WITH r.v AS v, r.u AS u RETURN {tests}")
    assert [list(found)] == cypher(f"CYPHER 25 WITH {values} RETURN {tests}")
