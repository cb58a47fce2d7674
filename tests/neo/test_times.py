"""Times, durations and conditions between relationships, beside a real Neo4j."""

import random
import re
from itertools import product

import neo4j
import pytest

from gql.executor.expressions.temporal.fields import DURATION_FIELDS, FIELDS
from tests.neo.servers import locally, needs_cypher_5
from tests.support import count, one, quietly
from tests.support.in_time import TimedGraph, timed_case

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
CLOCKS = [
    "2024-01-31T23:59:59.999",
    "2024-02-29T00:00",
    "2024-03-30T02:30",
    "2024-03-31T03:30:00.5",
    "2024-10-26T02:30",
    "2024-10-27T02:30",
    "2021-01-03T12:00:00.000001",
    "1969-12-31T23:00:00.25",
]
MAKERS = {
    "day": "date(local)",
    "local": "local",
    "utc": "datetime({datetime: local, timezone: 'Z'})",
    "shifted": "datetime({datetime: local, timezone: ['+05:30', '-08:00', '+01:00'][i % 3]})",
    "named": "datetime({datetime: local, timezone: 'Europe/Oslo'})",
    "zones": "datetime({datetime: local, timezone: ['Asia/Tokyo', 'America/New_York'][i % 2]})",
    "fine": "local + duration({nanoseconds: i})",
    "clock": "localtime(local)",
    "offset": "time({time: local, timezone: ['+05:30', 'Z'][i % 2]})",
}
DURATIONS = [
    "duration('P1D')",
    "duration({hours: 6})",
    "duration('P1M')",
    "duration('-P1Y2M3DT4H5M6.7S')",
    "duration({days: 1.5, minutes: -1})",
    "duration('PT24H')",
    "duration('P1.5M') / 3",
    "duration('P1W') * 1.5",
]
UNITS = "millennium century decade year weekYear quarter month week day hour minute second"
SURPRISING = ["a.utc.epochSeconds", "a.named.epochSeconds", "duration.inDays(a.zones, b.offset)"]
KINDS = ("date", "datetime", "localdatetime", "time", "localtime")


def expressions():
    for name in MAKERS:
        yield from (f"a.{name}.{field}" for field in FIELDS if field not in DURATION_FIELDS)
        yield from (f"a.{name} {op} {each}" for op in "+-" for each in [*DURATIONS, "b.span"])
        # Copies of the zone database differ on the offsets before standard time.
        units = UNITS.split()[2 if name in ("named", "zones") else 0 :]
        for kind in KINDS:
            yield f"{kind}(a.{name})"
            yield from (f"{kind}.truncate('{unit}', a.{name})" for unit in units)
        yield f"toString(a.{name})"
        yield f"date({{date: a.{name}, day: 1}})"
        yield f"datetime({{date: a.{name}, hour: a.i, timezone: 'Europe/Oslo'}})"
        yield f"datetime.truncate('month', a.{name}, {{day: 2}})"
        for op, each in product(("<", "<=", "="), DURATIONS[:3]):
            yield f"b.{name} {op} a.{name} + {each}"
            yield f"duration.between(a.{name}, b.{name}) {op} {each}"
    yield from (f"a.span.{field}" for field in DURATION_FIELDS)
    yield from ("a.span + b.span", "a.span * a.i", "a.span < b.span", "toString(a.span)")
    yield "date({year: 2024, week: a.i + 1, dayOfWeek: 3})"
    yield "datetime({epochSeconds: a.i * 100000})"
    yield "duration({days: a.i, hours: 2})"
    for x, y, function in product(MAKERS, MAKERS, ("between", "inSeconds", "inDays", "inMonths")):
        for field in ("", ".months", ".days", ".seconds", ".hours", ".millisecondsOfSecond"):
            yield f"duration.{function}(a.{x}, b.{y}){field}"


def fill_with_times(cypher):
    values = ", ".join(f"{name}: {maker}" for name, maker in MAKERS.items())
    cypher(
        "UNWIND range(0, size($clocks) - 1) AS i WITH i, localdatetime($clocks[i]) AS local"
        f" CREATE ({{i: i, span: [{', '.join(DURATIONS)}][i], {values}}})",
        clocks=CLOCKS,
    )
    cypher("MATCH (a), (b) CREATE (a)-[:R]->(b)")


@pytest.mark.long
def test_expressions_have_the_servers_values(server, cypher):
    """Each relationship holds what the server computes from its ends."""
    fill_with_times(cypher)
    valid, wrong = 0, []
    with locally(server) as connection:
        for text in [*SURPRISING, *random.Random(1).sample([*expressions()], 160)]:
            try:
                cypher(f"MATCH (a)-[r]->(b) SET r.y = {text}")
            except neo4j.exceptions.Neo4jError:
                continue
            agrees = f"({text}) = r.y OR (({text}) IS NULL AND r.y IS NULL)"
            query = f"MATCH (a)-[r]->(b) WHERE {agrees} RETURN count(*)"
            wrong += [text] * (count(connection, query) != len(CLOCKS) ** 2)
            valid += 1
    assert not wrong
    assert valid > 120


def test_windows_on_every_kind_of_time(server, cypher):
    fill_with_times(cypher)
    cypher("MATCH (a)-[r]->(b) SET r = properties(CASE WHEN a.i % 2 = 0 THEN a ELSE b END)")
    windows = [
        *(f"q.NAME <= p.NAME + {each}" for each in DURATIONS[:3]),
        "q.NAME - duration('PT25H') < p.NAME",
        "duration.inSeconds(p.NAME, q.NAME).seconds <= 86400",
        "duration.between(p.NAME, q.NAME).months < 1",
        "duration.inDays(p.NAME, q.NAME).days < 1",
    ]
    with locally(server) as connection:
        for name, window in product(MAKERS, windows):
            if name in ("clock", "offset") and "inDays" in window:
                continue
            where = f"p.{name} <= q.{name} AND {window.replace('NAME', name)}"
            query = f"MATCH ()-[p]->()-[q]->() WHERE {where} RETURN count(*)"
            assert [[count(connection, f"{query} USING enumerate")]] == cypher(query), query


@needs_cypher_5
def test_sampled_relationships_have_the_servers_ids(server, cypher, tmp_path):
    cypher("UNWIND range(1, 9) AS i CREATE ()-[:GONE]->(), ()-[:R {i: i}]->()")
    cypher("MATCH ()-[r:GONE]->() DELETE r")
    query, path = "SAMPLE 9 MATCH ()-[r]->() RETURN r.i, r, elementId(r), id(r)", tmp_path / "saved"
    truth = cypher("MATCH ()-[r]->() RETURN r.i, elementId(r) AS x, elementId(r), id(r)")
    truth.sort()
    with locally(server, save=path) as live, quietly(path) as saved:
        for connection in (live, saved):
            assert sorted(list(row[2:]) for row in connection.execute(query)) == truth


def test_now_is_the_servers_now(server, cypher):
    cypher("UNWIND [1, 5, 30, 100] AS h CREATE ({at: datetime() - duration({hours: h})})")
    with locally(server) as connection:
        for where in (
            "a.at > datetime() - duration('P1D')",
            "date(a.at) < date() - duration('P3D')",
        ):
            query = f"MATCH (a) WHERE {where} RETURN count(*)"
            assert [[count(connection, query)]] == cypher(query) != [[0]]


@needs_cypher_5
@pytest.mark.long
def test_ranges_with_ties_nulls_and_mixed_types(server, cypher):
    generator, nonzero = random.Random(2), 0
    with locally(server) as connection:
        for number in range(200):
            if number % 25 == 0:
                graph = TimedGraph.random(generator, 4, 24)
                cypher("MATCH (n) DETACH DELETE n")
                cypher("UNWIND $all AS n CREATE (a:$(n.labels)) SET a = n", all=graph.nodes)
                cypher(
                    "UNWIND $all AS e MATCH (a {id: e.source}), (b {id: e.target})"
                    " CREATE (a)-[r:$(e.type)]->(b) SET r = e",
                    all=graph.edges,
                )
            case = timed_case(generator, 4, True, 4, quantified=False)
            # The server fails on a float over the integer 0, unless both are constants.
            query = re.sub(r"(toFloat\(\S+\) /) ([\w.]+)", r"\1 toFloat(\2)", case.match)
            query += " RETURN count(*)"
            ((truth,),) = cypher(query)
            assert count(connection, f"{query} USING enumerate") == truth, query
            sampled = one(connection, f"APPROX {query} SAMPLES 9000 CONFIDENCE 99.999% SEED 1")
            assert sampled.low <= truth <= sampled.high, query
            nonzero += truth > 0
    assert nonzero > 80
