"""Plain rows and shortest paths, beside a real Neo4j."""

import os
import random

import neo4j.graph
import pytest

import gql
from gql.executor.operators import batch, cells
from tests.neo import generated
from tests.neo.generated_pipelines import PlainRows, ShortestPaths
from tests.neo.servers import MAJOR, needs_cypher_5
from tests.support import quietly
from tests.support.same_rows import as_bag

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
SIZE = int(os.environ.get("PIPELINES", 150))


def id_of(element):
    """Neo4j 4.4 has only numbers."""
    return element.element_id if MAJOR > 4 else int(element.element_id)


def whole(value):
    """The driver's value as gql gives it."""
    if isinstance(value, neo4j.graph.Node):
        properties = {key: whole(value[key]) for key in value}
        return gql.Node(id=id_of(value), labels=sorted(value.labels), properties=properties)
    if isinstance(value, neo4j.graph.Relationship):
        start, end = (id_of(node) for node in value.nodes)
        properties = {key: whole(value[key]) for key in value}
        return gql.Relationship(
            id=id_of(value), type=value.type, start=start, end=end, properties=properties
        )
    if isinstance(value, neo4j.graph.Path):
        return gql.Path(nodes=whole(value.nodes), relationships=whole(value.relationships))
    if isinstance(value, dict):
        return {key: whole(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(whole, value))
    return value.to_native() if hasattr(value, "to_native") else value


@pytest.mark.parametrize("kind", [PlainRows, ShortestPaths])
@needs_cypher_5
@pytest.mark.long
def test_generated_statements_give_the_servers_rows(cypher, connection, kind, monkeypatch):
    """Every other one runs in tiny batches, and with lists as arrays."""
    generator, filled = random.Random(7), 0
    for number in range(SIZE):
        if number % 10 == 0:
            generated.fill(cypher, generator, *((5, 11) if kind is PlainRows else (7, 11)))
        query = kind(generator).text
        with monkeypatch.context() as patch:
            if number % 2:
                patch.setattr(batch, "BATCH_ROWS", 16)
                patch.setattr(cells, "MANY_ROWS", 1)
            found = connection.execute(query, plain=True).fetchall()
        truth = whole(cypher(query))
        assert as_bag(found) == as_bag(truth), query
        filled += bool(truth)
    assert filled > SIZE / 5


@pytest.mark.parametrize(
    "query",
    [
        "MATCH p = (a:P)-[r]->(b:Q) RETURN p, a, r, {all: [a, b]} AS m, b.k",
        "MATCH (a:P) RETURN count(*), a.k + 1 ORDER BY a.k + 1",
        "MATCH (a:Q) RETURN *",
    ],
)
@pytest.mark.parametrize("local", [True, False])
def test_the_columns_and_elements_are_the_servers_whoever_answers(server, cypher, query, local):
    cypher("CREATE (:P {k: 1, d: date('2024-01-02')})-[:R {w: [1, 2]}]->(:Q:Z {k: 2}), (:P {k: 5})")
    with server.driver() as driver:
        records, _, names = driver.execute_query(query)
    with quietly(server.uri, auth=server.auth, local=local, refresh=True, plain=True) as connection:
        cursor = connection.execute(query)
        assert [column[0] for column in cursor.description] == names
        assert list(map(list, cursor)) == [whole(list(record)) for record in records]


def test_a_stream_goes_on_after_a_statement_that_reads_other_properties(cypher, connection):
    cypher("UNWIND range(1, 800) AS k CREATE (:N {k: k, other: -k})")
    stream = connection.execute("MATCH (a:N), (b:N) RETURN a.k + b.k")
    first = stream.fetchmany(5)
    assert connection.execute("MATCH (a:N) RETURN min(a.other)").fetchone()[0] == -800
    assert sum(row[0] for row in [*first, *stream.fetchall()]) == 800 * 800 * 801
