"""A typed column keeps the kind, the digits and the zone of its values."""

import datetime as dt
import tracemalloc
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import gql
from tests.support import count, one, quietly, rows

UTC_1970 = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def chain(values):
    """A path whose relationships have these values as x, and their places as i."""
    places = np.arange(len(values))
    return pa.table({"source": places, "target": places + 1, "i": places, "x": values})


def each(connection, expression):
    query = f"MATCH ()-[e]->() RETURN e.i AS i, {expression}, count(*) ORDER BY i"
    return [row[1] for row in rows(connection, query)]


@pytest.fixture(params=["table", "parquet", "snapshot"])
def opened(request, tmp_path):
    def connect(values):
        source = chain(values)
        if request.param == "parquet":
            parquet.write_table(chain(values), source := tmp_path / "edges.parquet")
        elif request.param == "snapshot":
            quietly(source, save=(source := tmp_path / "saved.gql")).close()
        return quietly(source)

    return connect


@pytest.mark.parametrize(
    "kind", [pa.decimal128(10, 2), pa.decimal128(38, 18), pa.decimal256(60, 2)]
)
@pytest.mark.parametrize("texts", [["10.00", "6.00"], ["10.00", "0.07", None, "-1234567.89"]])
def test_decimals_with_places_are_floats(opened, kind, texts):
    connection = opened(pa.array([text and Decimal(text) for text in texts], kind))
    assert each(connection, "e.x / 4") == [text and float(text) / 4 for text in texts]
    assert count(connection, f"MATCH ()-[e]->() WHERE e.x = {texts[1]} RETURN count(*)") == 1


def test_decimals_without_places_are_integers():
    for kind in (pa.decimal128(10, 0), pa.decimal128(10, -2)):
        assert each(quietly(chain(pa.array([Decimal(1000)], kind))), "e.x / 3") == [333]


def test_decimals_as_parameters_and_in_lists():
    connection = quietly(chain(pa.array([[Decimal("10.00")]])))
    query = "MATCH ()-[e]->() RETURN e.x[0] / 4, $a / 4, $b / 4, count(*)"
    assert one(connection, query, a=Decimal("10.00"), b=Decimal(10))[:3] == (2.5, 2.5, 2)


def test_whole_decimals_are_ids_with_all_their_digits():
    ids = pa.array([Decimal(10**20 + step) for step in range(3)], pa.decimal128(38, 10))
    connection = quietly(pa.table({"source": ids, "target": ids.take([1, 2, 0])}))
    assert count(connection, "COUNT MATCH triangle") == 1


def test_decimals_that_a_float_merges_are_named():
    notices = []
    close = [Decimal("1.000000000000000001"), Decimal("1.000000000000000002")]
    gql.connect(chain(pa.array(close)), notify=notices.append).close()
    assert len(notices) == 1 and "column x has decimals that differ only past" in notices[0]


@pytest.mark.parametrize("kind", [pa.timestamp("ns"), pa.timestamp("ns", "UTC"), pa.time64("ns")])
@pytest.mark.parametrize("size", [3, 70_000])
def test_nanoseconds_tell_times_apart(opened, kind, size):
    connection = opened(pa.array(10**13 + 100 * np.arange(size), kind))
    rising = "MATCH ()-[p]->()-[q]->() WHERE p.x < q.x RETURN count(*)"
    assert count(connection, rising) == size - 1
    assert count(connection, "MATCH ()-[e]->() RETURN count(DISTINCT e.x)") == size
    assert each(connection, "e.x.nanosecond")[:3] == [0, 100, 200]


def test_a_parameter_keeps_its_nanoseconds():
    times = np.datetime64("2024-01-01T00:00:00", "ns") + np.arange(3) * 100
    query = "MATCH ()-[e]->() WHERE e.x < $time RETURN count(*)"
    assert count(quietly(chain(times)), query, time=times[2]) == 2


@pytest.mark.parametrize(
    "zone", ["Asia/Tokyo", "America/New_York", "Australia/Lord_Howe", "+05:30"]
)
def test_times_keep_their_zone(opened, zone):
    """Every 1,799 seconds through a year, with its changes of the clocks, and in years far away."""
    seconds = [*range(1_704_067_200, 1_735_689_600, 1799), 1_710_054_000, 1_710_053_999]
    seconds += [-2_000_000_000, 4_118_000_000, 253_402_200_000]
    rules = dt.timezone(dt.timedelta(minutes=330)) if zone[0] == "+" else ZoneInfo(zone)
    for chosen in (seconds, seconds[:-1]):
        truths = [(UTC_1970 + dt.timedelta(seconds=each)).astimezone(rules) for each in chosen]
        connection = opened(pa.array(chosen, pa.timestamp("s", zone)))
        found = each(connection, "e.x.day * 10000 + e.x.hour * 100 + e.x.minute")
        assert found == [time.day * 10000 + time.hour * 100 + time.minute for time in truths]
        assert each(connection, "e.x.epochSeconds") == chosen


@pytest.mark.parametrize("zone", [None, "UTC", "Etc/UTC", "+00:00"])
def test_times_in_utc_equal_a_literal(zone):
    connection = quietly(chain(pa.array([86_400], pa.timestamp("s", zone))))
    assert each(connection, "e.x = datetime('1970-01-02T00:00Z')") == [True]


@pytest.mark.parametrize(
    ("kind", "ticks", "years"),
    [
        (pa.timestamp("s"), [0, 10**13, -(10**13), None], [1970, 318_857, -314_918, None]),
        (pa.timestamp("ms"), [2**63 - 1, 0], [292_278_994, 1970]),
        (pa.timestamp("us"), [2**63 - 1, 253_402_300_799 * 10**6], [294_247, 9999]),
        (pa.timestamp("ns"), [2**63 - 1, 1, -(2**63) + 1], [2262, 1970, 1677]),
        (pa.date64(), [86_400_000 * 2**32, -86_400_000], [11_761_191, 1969]),
    ],
)
def test_far_times_do_not_wrap_round(kind, ticks, years):
    connection = quietly(chain(pa.array(ticks, pa.int64()).cast(kind, safe=False)))
    assert each(connection, "e.x.year") == years
    latest = one(connection, "MATCH ()-[e]->() WITH max(e.x) AS x RETURN x.year, count(*)")[0]
    assert latest == max(filter(None, years))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (pa.array([2**62], pa.timestamp("s")), "a year must be from"),
        (pa.array([0], pa.timestamp("s", "Mars/Olympus")), "unknown time zone"),
        (pa.array([2**62], pa.duration("s")), "out of range"),
    ],
)
def test_a_time_that_cannot_be_read_names_its_column(values, cause):
    with pytest.raises(gql.DataError, match=f"column x: .*{cause}"):
        quietly(chain(values))


def test_an_interval_is_a_duration():
    connection = quietly(chain(pa.array([pa.MonthDayNano([1, 2, 3])])))
    assert each(connection, "e.x") == ["P1M2DT0.000000003S"]


def test_a_dictionary_is_not_spelled_out(tmp_path):
    """Its rows would take 3 GB."""
    texts = pa.array(["a" * 10_000, "b" * 10_000, "unused"])
    notes = pa.DictionaryArray.from_arrays(np.arange(300_000, dtype=np.int32) % 2, texts)
    feather.write_feather(chain(notes), tmp_path / "edges.arrow")
    before = pa.default_memory_pool().max_memory()
    tracemalloc.start()
    try:
        connection = quietly(tmp_path / "edges.arrow")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak + pa.default_memory_pool().max_memory() - before < 2e8
    assert (
        count(connection, "MATCH ()-[e]->() WHERE e.x STARTS WITH 'b' RETURN count(*)") == 150_000
    )


@pytest.mark.parametrize("is_dictionary", [False, True])
def test_bytes_that_are_not_utf8_become_escapes(tmp_path, is_dictionary):
    texts = pa.array([b"caf\xe9", None, b"caf\xe8", "café".encode()]).view(pa.string())
    texts = texts.dictionary_encode() if is_dictionary else texts
    # Without the usual names, the ends are found by looking at the values.
    table = chain(texts).drop_columns("i").rename_columns(["user", "friend", "x"])
    parquet.write_table(table, path := tmp_path / "edges.parquet")
    notices = []
    connection = gql.connect(path, notify=notices.append)
    found = rows(connection, "MATCH (a)-[e]->() RETURN e.x ORDER BY a.id")
    assert [text for (text,) in found] == ["caf\\xe9", None, "caf\\xe8", "café"]
    assert sum("column x has bytes that are not UTF-8" in notice for notice in notices) == 1


def test_chunks_with_dictionaries_of_their_own():
    def column(*chunks):
        return pa.chunked_array([pa.array(chunk).dictionary_encode() for chunk in chunks])

    with_null = pa.DictionaryArray.from_arrays(pa.array([0, 1], pa.int32()), [None, "R"])
    edges = {
        "who": column(["a", "b"], ["c", "c"]),
        "whom": column(["b", "c"], ["a", None]),
        "type": pa.chunked_array([column(["R", "S"]).chunk(0), with_null]),
    }
    nodes = {"name": column(["x", "y", "z"]), "key": column(["c"], ["b", "a"])}
    connection = quietly(pa.table(edges), nodes=pa.table(nodes))
    assert count(connection, "COUNT MATCH triangle WHERE EXACTLY 1 e:R AND ANY v.name = 'z'") == 1
    assert count(connection, "MATCH (n) RETURN count(*)") == 3
