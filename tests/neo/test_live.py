"""Generated statements beside a real Neo4j that is written to between them."""

import os
import random
import re

import pytest

from tests.neo import generated
from tests.neo.generated_pipelines import Pipeline
from tests.neo.servers import MAJOR, locally
from tests.neo.test_parts import agrees
from tests.support import count

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
READ_EVERYTHING = (
    "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN count(labels(n)), count(keys(n)), count(keys(r))"
)
STATEMENTS_IN_A_ROUND = 5


def random_write(generator):
    """A statement that changes a few elements, and its parameters."""
    node = "MATCH (a) WITH a ORDER BY id(a) SKIP $first LIMIT 1"
    edge = "MATCH ()-[r]->() WITH r ORDER BY id(r) SKIP $first LIMIT 2"
    pair = f"{node} MATCH (b) WITH a, b ORDER BY id(b) SKIP $second LIMIT 1"
    text = generator.choice(
        [
            f"{node} SET a.m = $m",
            f"{node} SET a.n = $n",
            f"{node} SET a.s = $s",
            f"{edge} SET r.m = $m, r.n = $n",
            f"{edge} SET r.s = $s",
            *["MATCH (a)-[r]->() WHERE id(r) % 3 <> $first SET a.s = $s, r.s = $s"] * 6,
            "MATCH (a) REMOVE a.s",
            f"{node} SET a:B",
            f"{node} REMOVE a:A SET a:B",
            f"{node} REMOVE a:B SET a:A",
            f"{pair} CREATE (a)-[:S {{n: $n}}]->(b)",
            f"{edge} WITH r, startNode(r) AS a, endNode(r) AS b DELETE r CREATE (a)-[:S]->(b)",
            f"{edge} DELETE r",
            f"{node} DETACH DELETE a CREATE (:A {{n: $n}})",
            f"{node} CREATE (a)-[:R {{m: $m}}]->(:B {{n: $n}})",
        ]
    )
    places = {"first": generator.randrange(5), "second": generator.randrange(5)}
    return text, {**places, **generated.properties(generator)}


def with_new_names(text, suffix):
    """The key s, the label B and the type S, under names that the server has never seen."""
    return re.sub(r"(\.s|[:|][BS])\b", rf"\1_{suffix}", text)


def short_statement(generator):
    """Its one test decides the count, and may be of an element that OPTIONAL MATCH left null."""
    element = generator.choice("br")
    test = generator.choice(["IS NULL", "IS NOT NULL", "= 'a'", "<> 'b'", "IN []", "CONTAINS 'b'"])
    match = generator.choice(["MATCH", "MATCH (a) OPTIONAL MATCH"])
    path = f"(a)-[r{generator.choice(['', ':R', ':S'])}]->(b{generator.choice(['', ':A', ':B'])})"
    where = "WITH * WHERE" if "OPTIONAL" in match else "WHERE"
    return f"{match} {path} {where} {element}.s {test} RETURN count(*)"


def random_statement(generator):
    # The longer ones are in Cypher 5.
    kind = generator.random() if MAJOR > 4 else 1
    if kind < 0.35:
        return Pipeline(generator).text
    if kind < 0.7:
        return f"{generated.Query(generator).match} RETURN count(*)"
    return short_statement(generator)


@pytest.mark.parametrize(
    "cache", ["empty", "on_disk", "partly_filled", "tested_on_server", "filtered", "full"]
)
@pytest.mark.long
def test_generated_statements_give_the_servers_rows_between_writes(
    server, cypher, cache_dir, monkeypatch, cache
):
    """A case runs at least 100 or 200 statements, or LIVE_STATEMENTS, and repeats some after writes."""
    if cache == "tested_on_server":
        monkeypatch.setattr("gql.connectors.neo.parts.request._LONG_BYTES", -1)
    if cache == "filtered":
        # Every condition that can be left to the server is, however little it removes.
        for name, value in (("LEAST_FILTERED", 0), ("_LARGEST_SHARE", 2), ("_GROWTH_FACTOR", -1)):
            monkeypatch.setattr(f"gql.connectors.neo.parts.filters.{name}", value)
    usual = 100 if cache == "filtered" and MAJOR > 4 else 200
    generator, size = random.Random(cache), int(os.environ.get("LIVE_STATEMENTS", usual))
    filled, changed, checked = 0, 0, set()

    with locally(server) as kept_open:

        def check(statement):
            if cache == "full":
                kept_open.execute(READ_EVERYTHING)
            if cache not in ("empty", "on_disk", "filtered"):
                return agrees(kept_open, cypher, statement)
            is_empty = cache == "empty" or (cache == "filtered" and statement not in checked)
            checked.add(statement)
            with locally(server, refresh=is_empty) as opened_now:
                return agrees(opened_now, cypher, statement)

        # Which elements a write meets depends on the server's ids, so it goes on until enough have.
        for number in range(3 * size):
            if number >= size and filled > size / 5 and changed > size / 25:
                break
            if number % STATEMENTS_IN_A_ROUND == 0:
                generated.fill(cypher, generator, 5, 12)
                suffix = f"{cache}_{number}"
            statement = random_statement(generator)
            if generator.random() < 0.6:
                statement = with_new_names(statement, suffix)
            before = check(statement)
            filled += any(value for row in before for value in row)
            if generator.random() < 0.5:
                for _ in range(generator.choice([1, 1, 3])):
                    text, parameters = random_write(generator)
                    cypher(with_new_names(text, suffix), **parameters)
                changed += check(statement) != before
    assert filled > size / 5 and changed > size / 25


@pytest.mark.parametrize(
    ("test", "truth"),
    [
        ("v.plate IS NULL", 1),
        ("v.plate IS NOT NULL", 1),
        ("o.since IS NULL", 1),
        ("size(v.plate) IS NULL", 1),
        ("NOT v.plate IN []", 2),
        ("NOT v.plate = 'y'", 1),
    ],
)
def test_a_test_left_to_the_server_holds_for_a_null_element(
    cypher, connection, monkeypatch, test, truth
):
    monkeypatch.setattr("gql.connectors.neo.parts.request._LONG_BYTES", -1)
    cypher("CREATE (:U)-[:OWNS {since: 1}]->(:V {plate: 'x'}), (:U)")
    query = f"MATCH (u:U) OPTIONAL MATCH (u)-[o:OWNS]->(v:V) WITH * WHERE {test} RETURN count(*)"
    assert agrees(connection, cypher, query) == [[truth]]


@pytest.mark.parametrize(
    ("test", "write", "before", "after"),
    [
        ("a.flag_1 = true", "SET a.flag_1 = true", 0, 1),
        ("r.flag_2 = true", "SET r.flag_2 = true", 0, 1),
        ("coalesce(a.flag_3, true)", "SET a.flag_3 = false", 1, 0),
        ("a.flag_4 IS NULL", "SET a.flag_4 = true", 1, 0),
        ("(a)-->({flag_5: true})", "SET b.flag_5 = true", 0, 1),
        ("a:Flagged", "SET a:Flagged", 0, 1),
    ],
)
def test_a_name_that_is_new_since_the_last_statement_is_read(
    cypher, connection, test, write, before, after
):
    cypher("CREATE (:U)-[:OWNS]->(:V)")
    query = f"MATCH (a)-[r]->(b) WHERE {test} RETURN count(*)"
    assert count(connection, query) == before
    cypher(f"MATCH (a)-[r]->(b) {write}")
    assert count(connection, query) == after
