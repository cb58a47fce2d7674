"""The field's text formats, in the spellings that no writer in the tests gives."""

import contextlib
import datetime as dt
import json
import random
from itertools import islice

import pytest

import gql
from tests.sources.test_folders import RING, tarred, zipped
from tests.support import quietly, rows

PAJEK = """% a project
*Network "two modes"
*Vertices 3 2
1 "Ann Lee" 0.1 0.2 box ic Red
2 Bo
*Arcs :1 "likes"
1 3 2.5 l "a lot"
*Edgeslist :2 "sees"
2 3 1
*Matrix :1
0
7
*Partition class.clu
*Vertices 3
4
5
6
"""
GEXF = """<gexf><meta><creator>Gephi 0.9</creator></meta><graph><attributes class="node">
<attribute id="0" title="age" type="integer"><default>9</default></attribute></attributes><nodes>
<node id="a" label="Ann"><attvalues><attvalue for="0" value="30"/></attvalues></node><node id="b"/>
</nodes><edges><edge source="a" target="b" kind="K"/>
<edge source="b" target="a" weight="2" start="2024-01-31"/></edges></graph></gexf>"""
TRIPLES = r"""# people
<http://x/a> <http://x/#knows> _:b <urn:g> .
<http://x/a> <http://x/name> "Jos\u00E9 \"J\" . x"@es .
_:b <http://x/age> "41"^^<http://www.w3.org/2001/XMLSchema#integer>.
"""
# A file's name and text, what to return for each relationship (a)-[e]->(b), and the rows.
CASES = {
    "Pajek": (
        "x",
        PAJEK,
        "a.label, b, type(e), e.weight, e.l, a.ic, b.mode, b.class",
        {
            ("Ann Lee", 3, "likes", 2.5, "a lot", "Red", 2, 6),
            ("Bo", 3, "sees", None, None, None, 2, 6),
            ("Bo", 1, "sees", None, None, None, 1, 4),
            ("Bo", 3, "likes", 7, None, None, 2, 6),
        },
    ),
    "GML": (
        "x",
        'Creator "me [x]"\n# c\ngraph[node[id 7 label "A\n&amp; b" graphics[x 1 id 9]]'
        "node[id 8]edge[target 7 source 8 w -1.5]]",
        "a, b, b.label, size(keys(b)), e.w",
        {(8, 7, "A\n& b", 2, -1.5)},
    ),
    "GEXF": (
        "x",
        GEXF,
        "a.label, a.age, type(e), e.weight, e.start",
        {("Ann", 30, "K", 1.0, None), (None, 9, None, 2.0, dt.date(2024, 1, 31))},
    ),
    "N-Quads": (
        "x",
        TRIPLES,
        "a, a.name, type(e), e.graph, b.age",
        {("http://x/a", 'José "J" . x', "knows", "urn:g", 41)},
    ),
    "triples": (
        "x",
        "s,p,o\na,likes,b\nb,sees,c\n",
        "a, type(e), b",
        {("a", "likes", "b"), ("b", "sees", "c")},
    ),
    "SIF": (
        "x.sif",
        "a b\tbinds\tc\td\nalone\n",
        "a, type(e), b",
        {("a b", "binds", "c"), ("a b", "binds", "d")},
    ),
    "METIS with weights": (
        "x",
        "% c\n3 2 011\n9 2 5\n% c\n8 1 5 3 6\n7 2 6\n",
        "a, b, a.weight, e.weight",
        {(1, 2, 9, 5), (2, 3, 8, 6)},
    ),
    "METIS with a lone node": ("x", "3 1\n3\n\n1\n", "a, b", {(1, 3)}),
    "DIMACS": ("x", "c c\np sp 3 1\nn 2 8\na 1 2 40\n", "a, b.value, e.weight", {(1, 8, 40)}),
    "PACE": ("x", "p tw 3 2\n1 2\n2 3\n", "a, b", {(1, 2), (2, 3)}),
    "lists after colons": ("x", "1: 2, 3\n2: 3\n", "a, b", {(1, 2), (1, 3), (2, 3)}),
    "bare lists": ("x", "a b c\nb c\nc\n", "a, b", {("a", "b"), ("a", "c"), ("b", "c")}),
    "R's matrix": (
        "x",
        '"a" "b"\n"a" 0 2\n"b" NA 0\n',
        "a, b, e.weight",
        {("a", "b", 2)},
    ),
    "a matrix with its columns in another order": (
        "x",
        "name,c,a,b\na,0,0,0.5\nb,1,0,0\nc,0,0,0\n",
        "a, b, e.weight",
        {("a", "b", 0.5), ("b", "c", 1.0)},
    ),
    "two kinds of node in a matrix": (
        "x",
        ",x,y,a\na,1,0,0\nb,0,0,1\n",
        "a, labels(b)[0], b",
        {("a", "Column", "x"), ("b", "Column", "a")},
    ),
    "a matrix with other rows than columns": (
        "x",
        ",a,b,c\na,0,1,0\nb,0,0,0\nc,0,0,0\nd,1,0,0\n",
        "a, b, COUNT { (b)-->() }",
        {("a", "b", 0), ("d", "a", 1)},
    ),
    "a link without an end": (
        "x",
        '{"nodes":[],"links":[{"from":1},{"from":1,"to":2}]}',
        "a, b",
        {(1, 2)},
    ),
    "a matrix under its columns' numbers": (
        "x",
        "0,1,2,3\n0,1,0,0\n0,0,0,0\n0,0,0,0\n0,0,1,0\n",
        "a, b",
        {(0, 1), (3, 2)},
    ),
    "a hash among numbers": ("x", "src,dst\n1,2\n#x,1\n", "a, b", {("1", "2"), ("#x", "1")}),
    "R's row names without quotes": (
        "x",
        "from to\n1 a b\n2 b c\n",
        "a, b",
        {("a", "b"), ("b", "c")},
    ),
    "D3's numbered links": (
        "x",
        json.dumps(
            {"nodes": [{"name": "p"}, {"name": "q"}], "links": [{"source": 1, "target": 0}]}
        ),
        "a.name, b.name",
        {("q", "p")},
    ),
    "tuples for nodes": (
        "x",
        "(0, 0) (0, 1) {'w': np.float64(0.5), 'l': [1, 2]}\n",
        "a, e.w, e.l[1]",
        {("(0, 0)", 0.5, 2)},
    ),
    "a padded type": (
        "x",
        ":START_ID,:END_ID,:TYPE\n1,2,K \n2,3, K\n",
        "a, type(e)",
        {(1, "K"), (2, "K")},
    ),
    "labels of several words": (
        "x",
        "t # 0\nv 0 a 5\nv 1 b 5\ne 0 1 x y\nt # -1\n",
        "a.label, e.label",
        {("a 5", "x y")},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_content(tmp_path, case):
    name, text, returned, expected = CASES[case]
    (tmp_path / name).write_text(text)
    with quietly(tmp_path / name) as connection:
        found = rows(connection, f"MATCH (a)-[e]->(b) RETURN {returned}, count(*)")
    assert {row[:-10] for row in found} == expected


@pytest.mark.parametrize(
    ("kind", "relationships"), [("edges", 3), ("matrix", 5), ("adjacency", 6), ("sif", 3)]
)
def test_read_as_settles_what_could_be_several_things(tmp_path, kind, relationships):
    (tmp_path / "x").write_text("0 1 0\n1 1 1\n0 0 1\n")
    with quietly(tmp_path / "x", read_as=kind) as connection:
        assert rows(connection, "MATCH ()-->() RETURN count(*)")[0].count == relationships


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x", "*Vertices 2\n*Arcs\n1 2\n1 3\n", "line 4: expected a vertex from 1 to 2"),
        ("x", "*Vertices 9999999999\n", "line 1: expected a count"),
        ("x", "graph [\nnode [ id 1 ]\nedge [ source 1 ]\n]", "line 3: expected one target"),
        ("x", "graph [ node [ id 1 ]", "ends inside a list"),
        ("x", "graph [ " + "a [ " * 200, "limit is 100 lists"),
        ("x", "<gexf>" + "<a>" * 200, "limit is 100 elements"),
        ("x", '<!DOCTYPE g [<!ENTITY a "b">]><gexf>&a;</gexf>', "entities are not expanded"),
        ("x", '{"a":' * 200, "limit is 100 JSON values"),
        ("x", "p edge 2 1\ne 1 3\n", "line 2: expected a node from 1 to 2"),
        ("x", "p cnf 2 1\n1 -2 0\n", "DIMACS formula"),
        ("x.graph", "3 2\n2 3\n1\n2\n", "each edge at both its nodes"),
        ("x", "<a:a> <a:b> <a:c> ;\n<a:d> <a:e> .\n", "line 1: .* not Turtle"),
        ("x", "Ann Lee Bo {}\n", "line 1: .*names hold spaces"),
        ("x", ",a,b,c\na,0,1,0\nb,0,0,x\nc,1,0,0\n", "a matrix needs a number in each cell"),
        ("x.sif", "\n", "empty"),
        (
            "x",
            "".join(f"{i} {(i + 1) % 9} {(i + 2) % 9} {(i + 4) % 9}\n" for i in range(9)),
            "--read-as adjacency",
        ),
        ("x", "0 1 0 1\n1 0 0 0\n" * 5, "--read-as matrix"),
        ("x", "*Vertices 2\n*Arcslist\n1 -\n", "line 3: expected a vertex"),
        ("x", "3 2 1\n#c\n8 1 5 3\n", "expected . fields"),
        ("x", "1," * 50_001, "line 1: the limit is 50,000 columns"),
        ("x", "@prefix a: <b> .\n", "Turtle"),
        ("x", "DL n=2\ndata:\n1 2\n", "UCINET"),
        ("x", "| src | dst |\n|---|---|\n| 1 | 2 |\n", "drawn in text"),
    ],
    ids=range(23),
)
def test_faults_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(gql.DataError, match=message):
        quietly(tmp_path / name)


FUZZED = [
    *((name, text.encode()) for name, text, *_ in CASES.values()),
    ("x", b"#c\n# GMT x\n#\n1 2\n2 {'w': 'a\\n'}\n3 {}\n2 0\n"),
    ("x", b"# a\nb 1\nc 2\n# b\nc 3\n"),
    (
        "x",
        b'{"elements":{"nodes":[{"data":{"id":"a"}}],"edges":[{"data":{"source":"a","target":"a"}}]}}',
    ),
    ("x", b'{"directed":false,"nodes":[{"id":1},{"id":2}],"adjacency":[[{"id":2}],[{"id":1}]]}'),
    ("x", b'{"columns":["from","to"],"index":[0],"data":[[1,2]]}'),
    ("x", b'{"a":["b","c"],"b":{"c":{"w":1}},"c":[]}'),
    ("x", b"step,type,amount,who,whom\n1,PAY,5.5,a,b\n2,PAY,7,b,c\n3,OUT,8,c,a\n"),
    ("x", zipped({"k=1/a.csv": RING, "nodes.csv": "id\n1\n2\n3\n"})),
    (
        "x",
        tarred(
            {"out.x": "% bip\n1 1\n2 1\n", "ent.x.a.name": "p\nq\n", "rel.x.a.r": "1\n2\n"}, "w"
        ),
    ),
    (
        "x",
        tarred(
            {
                "edge.csv": "0,1\n",
                "num-node-list.csv": "2\n",
                "num-edge-list.csv": "1\n",
                "node-feat.csv": "1,2\n3,4\n",
            },
            "w",
        ),
    ),
]


def mutated(generator, files=FUZZED):
    while True:
        name, content = generator.choice(files)
        content = bytearray(content)
        for _ in range(generator.randint(1, 3)):
            filled = [place for place, byte in enumerate(content) if byte] or [0]
            place, other = generator.choice(filled), generator.choice(files)[1]
            marks = [bytes([mark]) for mark in b'\n \t,"[]{}#%*:-01\\']
            pieces = [
                other[generator.randrange(len(other)) :][:12],
                generator.randbytes(1),
                b"",
                b"null",
                b"9" * 20,
            ]
            piece = generator.choice(generator.choice([marks, pieces]))
            content[place : place + generator.choice([0, 1, len(piece), 8, 999])] = piece
        yield name, bytes(content)


@pytest.mark.long
def test_damaged_files_give_a_graph_or_a_gql_error(tmp_path):
    opened = 0
    for name, content in islice(mutated(random.Random(1)), 300):
        (tmp_path / name).write_bytes(content)
        with contextlib.suppress(gql.Error), quietly(tmp_path / name) as connection:
            opened += connection.execute("SHOW SCHEMA").rowcount > 0
    assert opened > 30
