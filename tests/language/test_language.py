import contextlib
import datetime as dt
import random
import re
import tomllib
from pathlib import Path

import pytest

import gql
from gql.results.result import COUNT_COLUMNS
from tests.support import count, quietly, rows

CASES = tomllib.loads((Path(__file__).parent / "cases.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    for name in ("nodes", "edges"):
        (folder / f"{name}.csv").write_text(CASES[name], encoding="utf-8")
    with quietly(folder, timeout=20) as connection:
        yield connection


@pytest.mark.parametrize(("truth", "query"), CASES["counts"])
def test_counts(people, truth, query):
    assert count(people, query) == truth


@pytest.mark.parametrize(("query", "names", "values"), CASES["tables"])
def test_tables(people, query, names, values):
    cursor = people.execute(query)
    assert list(cursor.to_pandas().columns) == [*names, *COUNT_COLUMNS[3:]]
    assert [list(row[: len(names)]) for row in cursor] == values
    assert people.execute(f"PROFILE {query}").rowcount > 3 and "The steps" in cursor.report()


@pytest.mark.parametrize(("kind", "message", "query"), CASES["errors"])
def test_errors(people, kind, message, query):
    with pytest.raises(getattr(gql, kind), match=re.escape(message)):
        people.execute(query)


@pytest.mark.parametrize(
    ("query", "unwanted"),
    [
        ("MATCH (a) RETURN b", "quotes"),
        ("MATCH (a) WHERE a.age = b.age RETURN a", "quotes"),
        ("COUNT MATCH wedge WHERE e.since = 1", "Bracket"),
        ("MATCH (a) WITH a", "COUNT MATCH"),
        ("APPROX COUNT MATCH house WITHIN 5% 5", "Add a unit"),
        *(
            (f"MATCH (a) RETURN {call}", "Did you mean|syntax error")
            for call in (
                "sinh(1)",
                "ceiling(1.5)",
                "point({x: 1, y: 2})",
                "normalize('a')",
                "ln(2)",
            )
        ),
        ("MATCH (a) WITH a LIMIT 1 ORDER BY a.age RETURN a", "goes before|syntax error"),
    ],
)
def test_advice_that_does_not_apply_is_left_out(people, query, unwanted):
    with pytest.raises(gql.Error) as raised:
        people.execute(query)
    assert not re.search(unwanted, str(raised.value).split("\n")[0])


def test_parameters(people):
    query = "COUNT MATCH clique($k) WHERE AT LEAST :n (v.name IN $names AND v.born > :day) SEED $k"
    assert (
        count(people, query, k=2, n=1, names=["Ann", "Bob' OR true //"], day=dt.date(1990, 1, 1))
        == 3
    )


def test_warnings(people):
    with pytest.warns(gql.Warning, match="Did you mean Person"):
        assert count(people, "MATCH (a:Persn) RETURN count(*)") == 0
    with pytest.warns(gql.Warning, match="age holds integer values"):
        assert count(people, "COUNT MATCH (a {age: '30'})") == 0
    with pytest.warns(gql.Warning, match=r"Write the value as date\('…'\)"):
        assert count(people, "COUNT MATCH (a) WHERE a.born > '1990-01-01'") == 0


def test_shown_patterns_are_the_named_ones(example):
    for row in rows(example, "SHOW PATTERNS"):
        name = row.description.partition("shown is ")[2] or row.name
        assert (
            count(example, f"COUNT MATCH {row.pattern}")
            == count(example, f"COUNT MATCH {name}")
            > 0
        )


def test_show_schema(people):
    schema = {tuple(row) for row in rows(people, "SHOW SCHEMA")}
    assert {
        ("nodes", None, None, 4),
        ("label", "Person", None, 3),
        ("type", "IN", None, 2),
        ("node property", "born", "date", 3),
    } <= schema


@pytest.mark.parametrize(
    ("condition", "limit"),
    [
        ("(" * 5000 + "true" + ")" * 5000, "nested past"),
        ("NOT " * 5000 + "true", "nested"),
        ("1" + "+1" * 5000 + "=1", "nested"),
        ("'" + "x" * 10**6 + "'", "limit is 1,000,000"),
    ],
    ids=["brackets", "NOT", "sums", "length"],
)
def test_limits(people, condition, limit):
    with pytest.raises(gql.ProgrammingError, match=limit):
        people.execute(f"COUNT MATCH (a) WHERE {condition}")


def test_a_regular_expression_cannot_hang():
    with (
        quietly({"source": [1], "target": [2], "text": ["a" * 60 + "!"]}) as connection,
        pytest.raises(gql.DataError, match="takes too long"),
    ):
        connection.execute("COUNT MATCH ()-[r]-() WHERE r.text =~ '(a|aa)+\\\\1b?'")


def mutated_queries(generator):
    queries = [
        re.findall(r"\w+|'[^']*'|\s+|.", case[-1]) for case in CASES["counts"] + CASES["errors"]
    ] + [re.findall(r"\w+|'[^']*'|\s+|.", case[0]) for case in CASES["tables"]]
    tokens = [token for query in queries for token in query] + [
        "APPROX ",
        "EXPLAIN ",
        "9" * 30,
        "1e999",
        "null",
        "\x00",
        "[]",
    ]
    while True:
        query = list(generator.choice(queries))
        for _ in range(generator.randint(1, 3)):
            place, other = generator.randrange(len(query)), generator.choice(queries)
            query[place : place + generator.randint(0, 2)] = generator.choice(
                [[generator.choice(tokens)], other[place:][:6], [" "]]
            ) or [""]
        yield "".join(query)


@pytest.mark.filterwarnings("ignore::gql.Warning")
def test_any_text_gives_a_result_or_a_gql_error(people):
    answered = 0
    for query, _ in zip(mutated_queries(random.Random(1)), range(2500), strict=False):
        with contextlib.suppress(gql.Error):
            answered += people.execute(query).rowcount >= 0
    assert answered > 50
