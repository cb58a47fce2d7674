"""Each reader gets back the graph that an independent writer put down."""

import contextlib
import json
import random
import sys
from collections import Counter

import networkx
import pandas
import polars
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

import gql
from tests.sources.test_delimited import SAVED
from tests.support import count, quietly, rows


def frame(edges):
    return pandas.DataFrame(edges, columns=["source", "target", "weight"])


def multigraph(edges):
    return networkx.MultiDiGraph([(a, b, {"weight": w}) for a, b, w in edges])


def matrix(edges, first=0):
    sources, targets, weights = zip(*edges, strict=True)
    return sparse.coo_array(
        (weights, ([a - first for a in sources], [b - first for b in targets])), shape=(10, 10)
    )


def lines(edges, form):
    return "".join(form.format(*edge) + "\n" for edge in edges)


def apoc_json(edges):
    items = (
        {
            "type": "relationship",
            "label": "R",
            "start": {"id": a},
            "end": {"id": b},
            "properties": {"weight": w},
        }
        for a, b, w in edges
    )
    return "\n".join(map(json.dumps, items))


def write_matrix(edges, path):
    with path.open("wb") as file:
        io.mmwrite(file, matrix(edges, 1), symmetry="general")


TEXTS = {
    "KONECT": lambda edges: "% asym positive\n% 1 2 3\n" + lines(edges, "{} {} {}"),
    "lg": lambda edges: "t # 0\n" + lines(edges, "e {} {} {}"),
    "APOC JSON": apoc_json,
    "fenced JSON": lambda edges: f"```json\n// exported\n{apoc_json(edges)}\n```\n",
    "APOC CSV, rearranged": lambda edges: (
        "weight, _END, _START, _ID\n" + lines(edges, "{2}, {1}, {0}, ")
    ),
    "APOC CSV": lambda edges: (
        '"_id","_labels","_start","_end","_type","weight"\n' + lines(edges, ',,"{}","{}","R","{}"')
    ),
    "neo4j-admin": lambda edges: ":START_ID|:END_ID|weight:long\n" + lines(edges, "{}|{}|{}"),
    "Gremlin": lambda edges: "~id,~from,~to,~label,weight:Int\n" + lines(edges, "0,{},{},R,{}"),
    "Bloom": lambda edges: (
        '"~id","~start_node_id","~end_node_id","~relationship_type","weight"\n'
        + lines(edges, '"0","{}","{}","R",{}')
    ),
    "Browser": lambda edges: "a.id,b.id,weight\n" + lines(edges, '"""{}""","""{}""",{}'),
    "GraphML": lambda edges: "\n".join(networkx.generate_graphml(multigraph(edges))),
}
FILES = {
    **{
        name: lambda edges, path, text=text: path.write_text(text(edges))
        for name, text in TEXTS.items()
    },
    "Parquet": lambda edges, path: frame(edges).to_parquet(path),
    "Feather": lambda edges, path: frame(edges).to_feather(path),
    "Excel": lambda edges, path: frame(edges).to_excel(
        path, index=False, startrow=2, startcol=1, engine="openpyxl"
    ),
    "Matrix Market": write_matrix,
}
OBJECTS = {
    "pandas": frame,
    "Polars": lambda edges: polars.from_pandas(frame(edges)),
    "Arrow": lambda edges: pa.table(frame(edges)),
    "NetworkX": multigraph,
    "SciPy": matrix,
}
edge_lists = st.lists(
    st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(1, 10**12)),
    min_size=1,
    max_size=12,
    unique_by=lambda edge: edge[:2],
)


@pytest.mark.parametrize("kind", [*FILES, *OBJECTS])
@settings(max_examples=12)
@given(edges=edge_lists)
def test_round_trip(tmp_path, kind, edges):
    source = tmp_path / "graph.xlsx"
    if kind in FILES:
        FILES[kind](edges, source)
    with quietly(source if kind in FILES else OBJECTS[kind](edges)) as connection:
        found = rows(
            connection,
            f"MATCH (a)-[r]->(b) RETURN a, b, r.{'label' if kind == 'lg' else 'weight'}, count(*)",
        )
    assert {(int(row.a), int(row.b), row[2]): row.count for row in found} == Counter(edges)


def test_two_kinds_of_node_keep_their_own_ids(tmp_path):
    (tmp_path / "out.bip").write_text("% bip unweighted\n1 1\n1 2\n2 1\n2 2\n")
    for source in (tmp_path / "out.bip", sparse.csr_array([[1, 1, 0], [1, 1, 0]])):
        with quietly(source) as connection:
            assert count(connection, "COUNT MATCH square") == 1


def test_frames_with_missing_values_times_and_nodes():
    edges = pandas.DataFrame(
        {
            "from": ["a", "b", "c"],
            "to": ["b", "c", "a"],
            "w": [1.0, None, 3.0],
            "at": pandas.to_datetime(["2024-01-01 10:00"] * 3),
        }
    )
    nodes = pandas.DataFrame({"id": ["a", "b", "c"], "team": pandas.Categorical(["x", "x", "y"])})
    with quietly(edges, nodes={"Person": nodes}) as connection:
        query = (
            "COUNT MATCH triangle WHERE EXACTLY 1 e.w IS NULL AND ALL e.at ="
            " datetime('2024-01-01T10:00Z') AND EXACTLY 2 (v:Person AND v.team = 'x')"
        )
        assert count(connection, query) == 1


def test_a_workbook_with_sheets_of_nodes_and_edges(tmp_path, monkeypatch):
    with pandas.ExcelWriter(tmp_path / "book.xlsx") as book:
        pandas.DataFrame({"id": ["007", "7"], "k": [1, 2]}).to_excel(
            book, sheet_name="Nodes", index=False
        )
        frame([("007", "7", 1)]).to_excel(book, sheet_name="Edges", index=False)
    with quietly(tmp_path / "book.xlsx") as connection:
        assert count(connection, "COUNT MATCH ({k: 1})-->({k: 2})") == 1
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(gql.DataError, match=r'pip install "\.\[excel\]"'):
        quietly(tmp_path / "book.xlsx", refresh=True)


def test_whole_elements_from_neo4j_browser(tmp_path):
    (tmp_path / "export.csv").write_text(
        'a,r,b\n"(:Person {name: Ann,born: 1})",[:ACTED_IN],(:Movie {title: X})\n(:Person'
        " {name: Bo}),[:DIRECTED {n: 1}],(:Movie {title: X})\n"
    )
    with quietly(tmp_path / "export.csv") as connection:
        assert count(connection, "COUNT MATCH (:Person)-[:ACTED_IN]->(:Movie)<-[:DIRECTED]-()") == 1


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "g.graphml").write_text(
        '<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml><graph><node id="&a;"/></graph></graphml>'
    )
    with pytest.raises(gql.DataError, match="entities are not expanded"):
        quietly(tmp_path / "g.graphml")


def mutated_files(generator):
    edges = [(1, 2, 3), (2, 3, 4), (3, 1, 5)]
    texts = [
        *(text(edges) for text in TEXTS.values()),
        *SAVED.values(),
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 .5\n2 3 1\n",
    ]
    files = [text if isinstance(text, bytes) else text.encode() for text in texts]
    while True:
        content = bytearray(generator.choice(files))
        for _ in range(generator.randint(1, 4)):
            place, other = generator.randrange(len(content) + 1), generator.choice(files)
            pieces = [
                other[generator.randrange(len(other)) :][:12],
                generator.randbytes(1),
                b"",
                b"\n",
                b'"',
                b"null",
            ]
            content[place : place + generator.choice([0, 1, 8, 999])] = generator.choice(pieces)
        yield bytes(content)


@pytest.mark.long
def test_any_bytes_give_a_graph_or_a_gql_error(tmp_path):
    opened = 0
    for content, _ in zip(mutated_files(random.Random(1)), range(1200), strict=False):
        (tmp_path / "graph").write_bytes(content)
        with contextlib.suppress(gql.Error), quietly(tmp_path / "graph") as connection:
            opened += connection.execute("SHOW SCHEMA").rowcount > 0
    assert opened > 100
