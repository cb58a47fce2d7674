"""The server's own try at a statement that gql would first have to read for."""

import datetime
import random

import pytest

from gql.sources import server_choice
from tests.neo import generated
from tests.neo.generated_pipelines import Pipeline
from tests.neo.servers import TRIANGLE, eventually, locally, needs_cypher_5
from tests.support import count, one, quietly, rows
from tests.support.same_rows import as_bag, returned

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
PATHS = "MATCH (a)-->(b)-->(c) RETURN count(*)"


@pytest.fixture
def helped(server, cypher, cache_dir, monkeypatch):
    """A connection whose server is in no hurry, so that the clock decides nothing."""
    monkeypatch.setattr(server_choice, "_LEAST_SECONDS", 60)
    with quietly(server.uri, auth=server.auth, refresh=True) as opened:
        yield opened


def timeless(cursor):
    names = [column[0] for column in cursor.description]
    kept = [i for i, name in enumerate(names) if name not in ("seconds", "scheme")]
    return names, [[row[i] for i in kept] for row in cursor.fetchall()]


@pytest.mark.parametrize(
    "query",
    [
        PATHS,
        f"APPROX {PATHS} WITHIN 5%",
        "MATCH (a)--(b) WHERE a.k < $most AND b.k <> 1 RETURN count(*) AS n, a, b.k > 9 AS far",
        "MATCH (a)-[r]->() RETURN type(r), count(*) LIMIT 1",
        "MATCH (a)-[r]->() RETURN r.w AS w, count(*) ORDER BY w DESC",
        "MATCH (a)-[r:S]->() RETURN sum(r.w), avg(a.k), collect(r), $day + duration('P1D') AS next",
        "MATCH p = (:Q)-->() WITH p, {n: count(*)} AS m RETURN p, m, count(*) // the end",
    ],
)
def test_its_answer_has_gqls_columns_and_values(cypher, helped, connection, query):
    cypher(TRIANGLE)
    parameters = {"most": 3, "day": datetime.date(2024, 2, 28)}
    assert helped.execute(query, parameters).fetchone().scheme == "neo4j"
    assert connection.execute(query, parameters).fetchone().scheme != "neo4j"
    theirs, ours = (timeless(each.execute(query, parameters)) for each in (helped, connection))
    assert theirs[0] == ours[0] and as_bag(theirs[1]) == as_bag(ours[1])


@pytest.mark.long
@needs_cypher_5
def test_generated_pipelines_keep_their_rows(cypher, helped):
    generator = random.Random(8)
    generated.fill(cypher, generator, 5, 10)
    for query in (Pipeline(generator).text for _ in range(20)):
        assert as_bag(returned(helped, query)) == as_bag(cypher(query)), query


def test_gql_answers_its_own_statements_and_what_it_has_read(cypher, helped):
    cypher(TRIANGLE)
    assert "neo4j" in [line.item for line in rows(helped, f"EXPLAIN {PATHS}")]
    assert one(helped, f"APPROX {PATHS} SEED 1").scheme != "neo4j"
    assert one(helped, PATHS).scheme != "neo4j"
    cypher(TRIANGLE)
    assert one(helped, PATHS).scheme == "neo4j"
    assert one(helped, "COUNT MATCH triangle").scheme != "neo4j"


def test_a_costly_statement_is_taken_back(server, cypher, cache_dir):
    cypher("CREATE (hub) WITH hub UNWIND range(1, 1000) AS i CREATE (hub)-[:R]->()")
    star = "MATCH (a)-->(b), (a)-->(c), (a)-->(d), (a)-->(f) RETURN count(*)"
    with quietly(server.uri, auth=server.auth) as connection:
        assert count(connection, star) == 1000 * 999 * 998 * 997
        running = "SHOW TRANSACTIONS YIELD metaData WHERE metaData.app = 'gql' RETURN 1"
        assert eventually(lambda: not cypher(running))


def test_errors_and_warnings_are_gqls_own(server, cypher, helped):
    cypher(TRIANGLE)
    for query in ("MATCH (a:P {k: '1'}) RETURN count(*)", "MATCH (a:Pp) RETURN count(*)"):
        with locally(server, refresh=True) as local:
            theirs, ours = (
                list(map(str, each.execute(query).messages)) for each in (helped, local)
            )
        assert theirs == ours != []
    with pytest.raises(helped.NotSupportedError, match="DELETE"):
        helped.execute("MATCH (a) DETACH DELETE a RETURN count(*)")
    with pytest.raises(helped.DataError, match="zero"):
        helped.execute("MATCH (a) RETURN sum(a.k / 0)")


def test_a_lookup_goes_to_the_server_without_a_look_at_the_cache(
    server, cypher, relay, monkeypatch
):
    # As for a large graph, whose indexes take long to build.
    monkeypatch.setattr(server_choice, "_SECONDS_FOR_A_CACHED_VALUE", 10)
    cypher(TRIANGLE)
    query = "MATCH (a:P {k: :k})-[r]->(b) RETURN sum(r.w)"
    with locally(server, relay.uri) as filling:
        filling.execute(query, {"k": 1})
    with quietly(relay.uri, auth=server.auth) as connection:
        looks = relay.times_sent(b"db.info")
        found = [connection.execute(query, {"k": k}).fetchone() for k in (1, 2, 3)]
        assert [(row[0], row.scheme) for row in found] == [(1, "neo4j"), (2, "neo4j"), (0, "neo4j")]
        assert relay.times_sent(b"db.info") == looks
