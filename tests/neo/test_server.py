"""gql beside a real Neo4j, which decides what Cypher means."""

import os
import random
import re
import runpy
from collections import Counter

import pytest

from examples.neo4j_server import load_example, load_payments
from gql.language.cypher import literal, name
from gql.terminal.command import run
from tests.neo import generated
from tests.neo.generated_pipelines import Pipeline
from tests.neo.servers import locally, needs_cypher_5
from tests.support import HEADLINE, ROOT, count, one, rows
from tests.support.brute_force import Case, Multigraph
from tests.support.manual import run_examples
from tests.support.same_rows import as_bag, returned

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")


@needs_cypher_5
@pytest.mark.long
def test_500_generated_queries_give_the_servers_counts(cypher, connection):
    generator, nonzero = random.Random(3), 0
    for number in range(500):
        if number % 25 == 0:
            generated.fill(cypher, generator)
        query = f"{generated.Query(generator).match} RETURN count(*)"
        ((truth,),) = cypher(query)
        assert count(connection, query) == truth, query
        sampled = one(connection, f"APPROX {query} SAMPLES 20000 CONFIDENCE 99.999% SEED {number}")
        assert sampled.low <= truth <= sampled.high, query
        nonzero += truth > 0
    assert nonzero > 200


@needs_cypher_5
@pytest.mark.long
def test_generated_pipelines_give_the_servers_rows(cypher, connection):
    """PIPELINES=1500 runs as many."""
    generator, filled, size = random.Random(6), 0, int(os.environ.get("PIPELINES", 150))
    for number in range(size):
        if number % 15 == 0:
            generated.fill(cypher, generator, 5, 14)
        query = Pipeline(generator).text
        truth, found = cypher(query), returned(connection, "APPROX " * (number % 5 == 0) + query)
        assert as_bag(found) == as_bag(truth), query
        filled += any(value for row in truth for value in row)
    assert filled > size / 4


@pytest.mark.long
@needs_cypher_5
def test_groups_equal_the_servers(cypher, connection):
    generator = random.Random(4)
    generated.fill(cypher, generator)
    for _ in range(25):
        query = (
            f"{generated.Query(generator).match} RETURN a.s, a.n AS n, count(*) AS c ORDER BY"
            " n DESC, a.s"
        )
        assert [list(row[:3]) for row in rows(connection, query)] == cypher(query), query


def as_cypher(query, capsys):
    assert run(["--to-cypher", query]) == 0
    return capsys.readouterr().out


@pytest.mark.long
@needs_cypher_5
def test_to_cypher_gives_the_exact_count(cypher, connection, capsys):
    generator, counts = random.Random(5), Counter()
    for number in range(60):
        if number % 10 == 0:
            graph = Multigraph.random(generator)
            nodes = [f"(n{n['id']}:{n['labels']} {{x: {literal(n['x'])}}})" for n in graph.nodes]
            edges = [
                f"(n{e['source']})-[:{e['type']} {{w: {literal(e['w'])}}}]->(n{e['target']})"
                for e in graph.edges
            ]
            cypher("MATCH (n) DETACH DELETE n")
            cypher(f"CREATE {', '.join(nodes + edges)}")
        query = f"COUNT {Case.random(generator, 4).match}"
        assert cypher(as_cypher(query, capsys)) == [[found := count(connection, query)]], query
        counts[found > 0] += 1
    assert counts[True] > 30


@pytest.mark.parametrize(
    "odd",
    ["two words", 'it\'s "so"', "back`tick", "x`) DETACH DELETE n //", "\\u0060 DELETE", "é中"],
)
@needs_cypher_5
def test_odd_names_stay_text(cypher, connection, capsys, odd):
    cypher(
        "CREATE (a:$($name))-[r:$($name)]->(b) SET a += $values, r += $values",
        name=odd,
        values={odd: odd},
    )
    query = (
        f"COUNT MATCH (a:{name(odd)})-[r:{name(odd)}]->(b) WHERE a.{name(odd)} = {literal(odd)}"
        f" AND r.{name(odd)} IS NOT NULL"
    )
    assert count(connection, query) == 1
    assert cypher(as_cypher(query, capsys)) == [[1]]
    assert {row.name for row in rows(connection, "SHOW SCHEMA")} == {None, odd}
    assert cypher("MATCH (n) RETURN count(n)") == [[2]]


def test_every_property_type_survives_the_snapshot(server, cypher):
    values = [
        "9007199254740993",
        "9007199254740992.0",
        "'x'",
        "true",
        "[1.5, 2.0]",
        "date('2024-02-29')",
        "datetime('2024-01-01T10:00:00.123456789+02:00')",
        "datetime('2024-01-01T08:00:00.123456789Z')",
        "datetime('2024-06-01T10:00[Europe/Oslo]')",
        "localdatetime('2024-01-01T10:00')",
        "time('10:00+01:00')",
        "localtime('10:00')",
    ]
    for value in [*values, "duration('P1M2D')", "point({x: 1, y: 2})", "null"]:
        cypher(f"CREATE ({{p: {value}}})-[:R]->({{p: {value}}})")
    queries = [
        f"MATCH (a) WHERE a.p {op} {value} RETURN count(*)"
        for value in values[2:]
        for op in ("=", "<")
    ]
    queries += [
        "MATCH (a)-->(b) WHERE a.p = b.p RETURN count(*)",
        "MATCH (a) WHERE a.p = 9007199254740993 RETURN count(*)",
    ]
    for _ in ("read", "cached"):
        with locally(server) as connection:
            assert [[[count(connection, query)]] for query in queries] == [
                cypher(query) for query in queries
            ]


def test_the_example_graph_and_the_payment_rings_example(
    server, cypher, connection, example, capsys, monkeypatch
):
    with server.driver() as driver:
        load_example(driver)
    exact = HEADLINE.removeprefix("APPROX ")
    assert count(connection, exact) == count(example, exact)
    monkeypatch.setenv("NEO4J_URI", server.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    runpy.run_path(str(ROOT / "examples" / "payment_rings.py"))["main"](accounts=300, payments=3000)
    cypher_line, exact_line, *others = capsys.readouterr().out.splitlines()
    assert others[-5] == "one of them:" and others[-4:] == sorted(others[-4:])
    assert cypher_line.split()[1] == exact_line.split()[1] != "0"
    assert cypher("MATCH (n:DemoAccount) RETURN count(n)") == [[0]]


def test_the_guides_cypher(server, cypher, connection):
    with server.driver() as driver:
        load_payments(driver)
    guide = (ROOT / "docs/guide.md").read_text()
    estimate, sample, rings = re.findall(r"(?s)```text\n(.*?)```", guide)
    ((truth,),) = cypher(rings)
    assert count(connection, rings) == truth and f"exactly {truth}\n" in guide
    assert not one(connection, estimate).exact and len(rows(connection, sample)) == 1


def test_the_manuals_examples(server, cypher, tmp_path, monkeypatch):
    with server.driver() as driver:
        load_example(driver)
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    address = {"localhost:7687": f"127.0.0.1:{server.port}"}
    assert run_examples(ROOT / "docs/neo4j.md", tmp_path, monkeypatch, address) >= 4
