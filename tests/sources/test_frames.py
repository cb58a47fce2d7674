"""Data frames as people have them, and what they pass as parameters."""

import decimal

import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest

import gql
from tests.support import count, one, quietly, rows

RING = {"source": [1, 2, 3], "target": [2, 3, 1]}
NAMED = {"source": ["a", "b", "c"], "target": ["b", "c", "a"]}


@pytest.mark.parametrize("kind", [polars.Categorical, polars.Enum(["a", "b", "c"])])
def test_polars_categoricals(kind):
    frame = polars.DataFrame(NAMED | {"type": ["a", "a", None]}).cast(kind)
    assert count(quietly(frame), "COUNT MATCH triangle WHERE EXACTLY 2 e:a") == 1


def test_intervals_and_periods_are_text():
    frame = pandas.DataFrame(RING)
    frame["band"] = pandas.cut([1, 7, 99], [0, 5, 10])
    frame["month"] = pandas.period_range("2024-01", periods=3, freq="M")
    found = rows(quietly(frame), "MATCH ()-[e]->() RETURN e.band, e.month, count(*)")
    assert {row[:2] for row in found} == {
        ("(0, 5]", "2024-01"),
        ("(5, 10]", "2024-02"),
        (None, "2024-03"),
    }


def test_columns_by_number():
    query, cells = "COUNT MATCH ({id: 1})-->({id: 2})", [[2, 1, 9], [3, 2, 9]]
    for frame in (pandas.DataFrame(cells), pandas.DataFrame(cells, columns=[*"pqr"])):
        assert count(quietly(frame, source=1, target=0), query) == 1
    with pytest.raises(gql.DataError, match="from 0 or from 1"):
        quietly(frame, source=2, target=1)


@pytest.mark.parametrize(
    ("edges", "nodes"),
    [
        (NAMED, pandas.DataFrame({"age": [30, 30, 41]}, index=[*"abc"])),
        (NAMED, pandas.DataFrame({"name": [*"xyz"], "age": [30, 30, 41]}, index=[*"abc"])),
        (RING, pandas.DataFrame({"age": [30, 30, 41]}, index=[3, 2, 1])),
        (RING, pandas.DataFrame({"age": [30, 30, 41], "who": [1, 2, 3]}).set_index("who")),
        (RING, pandas.DataFrame({"who": [1, 2, 3], "age": [30, 30, 41]}, index=[7, 8, 1])),
        ({"source": [0, 1, 2], "target": [1, 2, 0]}, pandas.DataFrame({"age": [30, 30, 41]})),
    ],
)
def test_where_a_frame_of_nodes_has_its_ids(edges, nodes):
    connection = quietly(edges, nodes=nodes)
    assert count(connection, "COUNT MATCH triangle WHERE EXACTLY 2 v.age = 30") == 1
    assert count(connection, "COUNT MATCH (a)") == 3


def test_rows_without_an_end_are_skipped():
    frame, notices = pandas.DataFrame({"src": [1, 2, 9, 3], "dst": [2, 3, None, 1]}), []
    for source in (frame, polars.DataFrame(frame.to_dict("list"))):
        connection = gql.connect(source, notify=notices.append)
        assert count(connection, "COUNT MATCH (a)") == 3
        assert "row 3" in notices[-1] and "Skipped 1 row " in notices[-1]


@pytest.mark.parametrize(
    "given",
    [
        pandas.Series([1, 2, None], dtype="Int64"),
        pandas.Series([1, 2], dtype="category"),
        pandas.Index([1, 2]),
        polars.Series([1, 2]),
        pa.chunked_array([[1], [2]]),
        np.array([1, 2]),
        {1, 2},
        range(1, 3),
        {1: "a", 2: "b"}.keys(),
    ],
    ids=lambda given: type(given).__name__,
)
def test_collections_as_parameters(given):
    assert count(quietly(RING), "MATCH (a)-->() WHERE a.id IN $ids RETURN count(*)", ids=given) == 2


def test_a_range_has_a_limit():
    with pytest.raises(gql.ProgrammingError, match="10,000,000"):
        count(quietly(RING), "COUNT MATCH (a) WHERE a.id IN $ids", ids=range(10**30))


def test_a_row_as_a_dict():
    row = one(quietly(RING), "MATCH (a {id: 1})-->(b) RETURN b.id, count(*) AS n")
    assert list(dict(row).items())[:2] == [("b.id", 2), ("n", 1)]


WEI = [10**21 + step for step in range(-20, 20)] + [-(10**20), 0, 5, 2**255]


@pytest.mark.parametrize("form", ["text", "pandas", "decimal", "polars"])
def test_whole_numbers_past_64_bits(tmp_path, form):
    values = WEI if form == "text" else WEI[:-1]
    source = {"source": range(len(values)), "target": range(1, len(values) + 1), "wei": values}
    if form == "decimal":
        source["wei"] = pa.array(map(decimal.Decimal, values), pa.decimal128(38))
    elif form == "polars":
        source = polars.DataFrame(source, schema_overrides={"wei": polars.Int128})
    else:
        source = pandas.DataFrame(source)
    if form == "text":
        source.to_csv(source := tmp_path / "edges.csv")
    quietly(source, save=tmp_path / "saved").close()
    connection = quietly(tmp_path / "saved")
    for test in (
        f"> {10**21}",
        f"== {10**21 + 1}",
        "<= 1e21",
        "< 0",
        "> 5",
        f"in [{10**21 - 1}, 5]",
    ):
        query = f"MATCH ()-[e]->() WHERE e.wei {test.replace('==', '=')} RETURN count(*)"
        assert count(connection, query) == sum(eval(f"{value} {test}") for value in values), test
    rising = "MATCH ()-[p]->()-[q]->() WHERE p.wei < q.wei RETURN count(*)"
    assert count(connection, rising) == sum(map(int.__lt__, values, values[1:]))
    assert one(connection, "MATCH ()-[e]->() RETURN sum(e.wei), max(e.wei)")[:2] == (
        sum(values),
        max(values),
    )
    with pytest.raises(gql.ProgrammingError, match="too large"):
        count(quietly(RING), f"COUNT MATCH (a) WHERE a.id > {10**21}")
