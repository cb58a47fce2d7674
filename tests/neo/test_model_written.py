"""The queries that a language model wrote for Neo4j's demo databases, and the small hard cases."""

import json
import re
import tomllib

import pytest

import gql
from benchmarks import data
from tests.neo.servers import MAJOR, locally, needs_cypher_5
from tests.support import needs_data, quietly
from tests.support.same_rows import as_bag, returned

pytestmark = [needs_data, pytest.mark.filterwarnings("ignore::gql.Warning")]
QUERIES = data.table("cypher/text2cypher.tsv")
CASES = {
    name: case
    for file in ("cases.toml", "edge-values.toml", "paths.toml")
    if QUERIES
    for name, case in tomllib.loads((data.FOLDER / "cypher" / file).read_text()).items()
}
# The server lists every trail of a complete graph for this, and does not end.
ENDLESS_ON_THE_SERVER = "*1..14]"
LIMIT = re.compile(r"(?i)\s+LIMIT\s+\d+")


def load(cypher, database):
    lines = (data.FOLDER / f"cypher/{database}.json").read_text().splitlines()
    elements = [json.loads(line) for line in lines]
    cypher(
        "CALL { UNWIND $nodes AS n CREATE (a:$(n.labels)) SET a = n.properties"
        " RETURN collect(a) AS made } UNWIND $edges AS e"
        " WITH e, made[e.ends[0]] AS a, made[e.ends[1]] AS b"
        " CREATE (a)-[r:$(e.label)]->(b) SET r = coalesce(e.properties, {})",
        nodes=(nodes := [each for each in elements if each["type"] == "node"]),
        edges=[
            {**each, "ends": [places[each[end]["id"]] for end in ("start", "end")]}
            for places in [{node["id"]: place for place, node in enumerate(nodes)}]
            for each in elements
            if each["type"] != "node"
        ],
    )


@pytest.mark.long
@pytest.mark.parametrize("database", ["movies", "northwind"])
@needs_cypher_5
def test_rows_equal_the_servers(server, cypher, database):
    """Ties under LIMIT may fall either way, so then the rows are compared without it."""
    load(cypher, database)
    with locally(server) as connection:

        def agrees(query):
            both = returned(connection, query), cypher(query)
            ours, theirs = (as_bag(rows, columns_in_order=False) for rows in both)
            shorter = LIMIT.sub("", query)
            return ours == theirs or (
                shorter != query and len(ours) == len(theirs) and agrees(shorter)
            )

        assert [query for name, query in QUERIES if name == database and not agrees(query)] == []


@pytest.mark.long
def test_nearly_all_run():
    refused = []
    with quietly(data.FOLDER / "cypher/movies.json") as connection:
        for _, query in QUERIES:
            try:
                connection.execute(query)
            except (gql.NotSupportedError, gql.ProgrammingError) as error:
                refused.append(str(error))
    assert len(refused) < 0.01 * len(QUERIES), refused
    assert not [each for each in refused if "syntax error" in each]


@pytest.mark.parametrize("case", CASES.values(), ids=list(CASES))
@needs_cypher_5
def test_hard_cases(server, cypher, case):
    cypher(case["setup"])
    with locally(server) as connection:
        for truth, query in case["counts"]:
            found = returned(connection, query)
            # The stated counts are Neo4j 5's, and newer releases convert more texts.
            is_dated = MAJOR >= 2026 and re.search(r"toFloat|toInteger", query)
            assert is_dated or found[0][-1] == truth, query
            assert ENDLESS_ON_THE_SERVER in query or found == cypher(query), query
