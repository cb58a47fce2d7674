"""Graphs that are built through temporary files must be those that are built in memory."""

import gzip
import os
import random
import re

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import gql
from benchmarks import synthetic
from gql.connectors.external import building, edges, sizes
from gql.connectors.store import snapshot
from tests.support import count


@pytest.fixture
def externally(monkeypatch, tmp_path):
    """Call it to treat any file as large, with pieces of some hundred rows."""

    def switch():
        monkeypatch.setattr(sizes, "MOST_IN_MEMORY", 0)
        monkeypatch.setattr(building, "BUCKET_ROWS", 700)
        monkeypatch.setattr(building, "PIECE_BYTES", 9000)
        monkeypatch.setattr(edges, "MOST_CODED_VALUES", 1100)
        monkeypatch.setenv("GQL_CACHE_DIR", str(tmp_path / "cache"))

    return switch


def listed(column):
    return [repr(column.dictionary[code]) for code in column.codes.tolist()], bool(column.doubt)


def contents(path, **options):
    """Read back with every check, so that the checksums and the ranges are tested too."""
    gql.connect(save=path, notify=lambda _: None, refresh=True, **options).close()
    graph = snapshot.load(path)
    columns = {"ids": graph.ids, "labels": graph.labels, "types": graph.types}
    columns |= {f"n.{name}": column for name, column in graph.node_properties.items()}
    columns |= {f"e.{name}": column for name, column in graph.edge_properties.items()}
    found = {name: array.tolist() for name, array in graph.topology.arrays().items()}
    return found | {name: listed(column) for name, column in columns.items()}


def assert_same(externally, tmp_path, **options):
    expected = contents(tmp_path / "small", **options)
    externally()
    found = contents(tmp_path / "large", **options)
    assert (tmp_path / "large").stat().st_size > 1 << 23 > (tmp_path / "small").stat().st_size
    assert list(found) == list(expected)
    for name in expected:
        assert found[name] == expected[name], name


ROWS = 5000
CELLS = {
    "whole": lambda i, r: r.randrange(10**6),
    "fractions late": lambda i, r: r.randrange(10**6) + 0.5 * (i > 4000) if i > 4000 else i,
    "text late": lambda i, r: "x" if i == 4900 else f"{i}.50",
    "missing late": lambda i, r: "NA" if i > 3000 else i,
    "empty": lambda i, r: "" if i < 2000 or r.random() < 0.3 else i,
    "times late": lambda i, r: f"{1000 + i}-01-02" + "T10:00:00" * (i > 4500),
    "day first": lambda i, r: f"{28 if i == 4000 else 1 + i % 12}/02/{1000 + i}",
    "day or month": lambda i, r: f"{1 + i % 12}/02/{1000 + i}",
    "both orders": lambda i, r: f"{'02/28' if i > 4000 else '28/02'}/{1000 + i}",
    "number then date": lambda i, r: i if i < 2500 else f"{1000 + i}-01-02",
    "long": lambda i, r: i + 10**20 * (i > 4000),
    "ref": lambda i, r: f"TX-{i}",
    "quoted": lambda i, r: f'"line {i % 7}\nand, ""more"""',
    "few": lambda i, r: r.choice(["true", "false"]),
    "type": lambda i, r: f"T{r.randrange(40)}",
    "size:float": lambda i, r: i,
}


@pytest.mark.parametrize("name", CELLS)
def test_a_column_of_text_has_the_type_that_all_its_values_give(externally, tmp_path, name):
    generator = random.Random(1)
    lines = [
        f"{i % 97},{generator.randrange(300)},{CELLS[name](i, generator)}" for i in range(ROWS)
    ]
    (path := tmp_path / "edges.csv").write_text("\n".join([f"source,target,{name}", *lines]))
    assert_same(externally, tmp_path, graph=path)


IDS = {
    "dense": lambda node: node,
    "sparse": lambda node: node * 10**13 - 10**15,
    "text": lambda node: f"n{node}",
    "numbers, then text": lambda node: node,
}


@pytest.mark.parametrize("kind", IDS)
def test_a_multigraph_with_hubs_and_loops_and_a_table_of_nodes(externally, tmp_path, kind):
    table, name = synthetic.power_law(ROWS), IDS[kind]
    pairs = [*zip(*(ends.tolist() for ends in table.values()), strict=True), *[(7, 8)] * 900]
    lines = [f"{name(a)} {name(b)}" for a, b in pairs] + ["3 other"] * ("then" in kind)
    (path := tmp_path / "edges.txt.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    nodes = tmp_path / "people.csv"
    nodes.write_text(
        "id,age\n" + "".join(f"{name(node)},{node % 9}\n" for node in range(0, 600, 2))
    )
    assert any(a == b for a, b in pairs)
    assert_same(externally, tmp_path, graph=path, nodes=f"Person={nodes}")


def test_parquet_in_partitions_beside_files_of_other_kinds(externally, tmp_path):
    table = pa.table(synthetic.payments(ROWS))
    table = table.append_column("rate", pa.array([None if i % 3 else i / 7 for i in range(ROWS)]))
    for part in range(4):
        (folder := tmp_path / "paid" / f"year={2020 + part // 2}").mkdir(
            parents=True, exist_ok=True
        )
        parquet.write_table(table.slice(part * 1250, 1250), folder / f"part-{part}.parquet")
    (other := tmp_path / "more.json").write_text(
        '[{"source": 1, "target": 9999, "amount": "none"}]'
    )
    (plain := tmp_path / "knows.csv").write_text("source,target,channel\n1,2,web\n2,3,\n")
    given = [f"PAID={tmp_path / 'paid'}", other, f"KNOWS={plain}"]
    assert_same(externally, tmp_path, relationships=given)


def test_kinds_of_nodes_keep_their_own_ids(externally, tmp_path):
    ends = np.random.default_rng(1).integers(200, size=(2, ROWS))
    parquet.write_table(
        pa.table({"userId": ends[0], "movieId": ends[1]}), tmp_path / "ratings.parquet"
    )
    assert_same(externally, tmp_path, graph=tmp_path / "ratings.parquet")


def test_it_is_built_once_in_the_cache_or_else_where_it_is_saved(externally, tmp_path):
    externally()
    parquet.write_table(pa.table(synthetic.clustered(ROWS)), path := tmp_path / "edges.parquet")
    truth = count(gql.connect(synthetic.clustered(ROWS)), "COUNT MATCH triangle")
    gql.connect(path, save=tmp_path / "saved").close()
    assert not (tmp_path / "cache").exists()
    for source in (tmp_path / "saved", path, path):
        with gql.connect(source) as connection:
            assert count(connection, "COUNT MATCH triangle") == truth
    assert len(os.listdir(tmp_path / "cache")) == 1


def test_a_graph_past_the_cache_s_limit_is_answered_with_advice(externally, tmp_path, monkeypatch):
    externally()
    monkeypatch.setenv("GQL_CACHE_LIMIT", "0.001")
    (path := tmp_path / "edges.csv").write_text("1,2\n2,3\n3,1\n")
    with gql.connect(path, notify=(notices := []).append) as connection:
        assert count(connection, "COUNT MATCH triangle") == 1
    assert "--save" in notices[-1]


@pytest.mark.parametrize(
    "text",
    ["source,target\n", "```csv\nsource,target\n1,2\n```\n", "% sym\n% 2 3 3\n1 2 5\n2 3 7\n"],
)
def test_other_files_are_read_as_usual(externally, tmp_path, text):
    (path := tmp_path / "out.edges").write_text(text)
    assert_same(externally, tmp_path, graph=path)


def test_notices_name_the_relationship(externally, tmp_path):
    externally()
    lines = [f"{i},{i + 1},{'NA' if i == 4000 else i % 5}" for i in range(ROWS)]
    (path := tmp_path / "edges.csv").write_text("\n".join([f"{ROWS},{ROWS},{ROWS}", *lines]))
    gql.connect(path, notify=(notices := []).append, source="1", target="2").close()
    assert any("relationship 4,002: 'NA' in column column3" in notice for notice in notices)
    assert any("could be the numbers of nodes and relationships" in notice for notice in notices)


def test_a_fault_far_into_a_file_names_its_place_and_leaves_nothing(externally, tmp_path):
    externally()
    (path := tmp_path / "edges.csv").write_text("source,target\n" + "1,2\n" * 6000 + "1,2,3\n")
    with pytest.raises(
        gql.Error, match=r"edges.csv after line ([\d,]+), line (\d+): expected 2"
    ) as raised:
        gql.connect(path, save=tmp_path / "saved")
    before, line = re.search(r"after line ([\d,]+), line (\d+)", str(raised.value)).groups()
    assert int(before.replace(",", "")) + int(line) == 6002
    assert os.listdir(tmp_path) == ["edges.csv"]
