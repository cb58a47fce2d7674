"""A file as people save it gives the clean file's graph, or a message."""

import bz2
import csv
import datetime as dt
import gzip
import io
import lzma
import re

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gql
from tests.support import command, count, quietly, rows

CLEAN = (
    "src,dst,org,w,day\n1,2,Café,1.5,2024-01-31\n2,3,a b,1234.5,2024-02-01\n3,1,x,-3,2024-03-15\n"
)
CONTENT = {
    (1, 2, "Café", 1.5, dt.date(2024, 1, 31)),
    (2, 3, "a b", 1234.5, dt.date(2024, 2, 1)),
    (3, 1, "x", -3.0, dt.date(2024, 3, 15)),
}
HEADER, *LINES = CLEAN.splitlines()


def with_dates(*spellings):
    return "\n".join(
        [HEADER, *(line[:-10] + day for line, day in zip(LINES, spellings, strict=True))]
    )


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "accents apart": CLEAN.replace("é", "e\u0301"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "runs of spaces": CLEAN.replace("a b", '"a b"').replace(",", "   "),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": "Who knows whom, 2024\n\n" + CLEAN,
    "padded title": "Export,,,,\n,,,,\n" + CLEAN,
    "comments": f"# made, by hand\n{HEADER}\n{LINES[0]}\n#4,5,gone,1,2024-01-01\n{LINES[1]}\n# it's"
    f' "fine\n{LINES[2]}',
    "a long preamble": "# licence\n" * 20_000 + CLEAN,
    "header in a comment": "# nodes: 3\n# " + CLEAN,
    "empty rows": CLEAN.replace("\n2,3", "\n\n  \n2,3") + ",,,,\n\n",
    "bare separators": CLEAN + ",,,,\n",
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",a b", ', "a b"'),
    "all quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "other names for the ends": CLEAN.replace("src,dst", "From Node ID,TO_NODE_ID"),
    "ends last and reversed": "\n".join(
        ",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()
    ),
    "index column": "\n".join(
        f"{i - 1 if i else ''},{line}"
        for i, line in enumerate(CLEAN.replace("src,dst", "x,y").splitlines())
    ),
    "joined files": CLEAN.replace("\n3,1", f"\n{HEADER}\n3,1"),
    "day first": with_dates("31/01/2024", "01/02/2024", "15/03/2024"),
    "month first": with_dates("1/31/2024", "2/1/2024", "3/15/2024"),
    "month names": with_dates("31 Jan 2024", '"February 1, 2024"', "15-Mar-2024"),
    "R's row names": "\n".join(
        f'"{i}" ' * bool(i) + '"' + line.replace(",", '" "') + '"'
        for i, line in enumerate(CLEAN.splitlines())
    ),
    "header behind a hash": "#" + CLEAN.replace("src,dst", "Gene A,Gene B").replace(",", "\t"),
    "quotes in tabs": CLEAN.replace("a b", '"a b"').replace(",", "\t"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}
EDGES = "MATCH (a)-[r]->(b) RETURN a, b, r.org, r.w, r.day, count(*)"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="edges.dat"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def content_of(*graph, query=EDGES, **options):
    with quietly(*graph, **options) as connection:
        return {row[:-10] for row in rows(connection, query)}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(saved, form):
    assert content_of(saved(SAVED[form])) == CONTENT


def test_flags_settle_what_a_file_leaves_open(saved):
    assert content_of(saved("\n".join(LINES)), columns="source,target,org,w,day") == CONTENT
    assert (
        content_of(saved(CLEAN.replace("src,dst", "to,from")), source="to", target="from")
        == CONTENT
    )
    assert content_of(saved(CLEAN.replace(",", "~")), delimiter="~") == CONTENT
    assert content_of(saved(CLEAN.encode("mac-roman")), encoding="mac-roman") == CONTENT


def test_a_folder_of_parts_and_standard_input(saved, tmp_path):
    saved(f"{HEADER}\n{LINES[0]}", "part-0.csv")
    saved(gzip.compress(f"{HEADER}\n{LINES[1]}".encode()), "part-1.csv.gz")
    saved(LINES[2], "part-2.csv")
    saved("", "_SUCCESS")
    assert content_of(tmp_path) == CONTENT
    assert (
        command("COUNT MATCH triangle", "-g", "-", "--format", "csv", stdin=CLEAN)
        .stdout.splitlines()[1]
        .startswith("1,")
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "4\n5,6,x,1,2024-01-01\n", "line 5: expected 5 fields but found 1"),
        ("1 2\n2 3\n\n3 4 5\n4 1\n", "line 4: expected 2 fields but found 3"),
        ("7\n1,2\n2,3\n3,4\n", "line 1: expected 2 fields"),
        ("src,dst\n\n,1\n", "line 3: the node id in column src is empty, and no row has both"),
        (CLEAN.replace("a b", '"a b'), "line 3: a quote is opened and never closed"),
        ('src,dst\n"1,2\n2,3\n', "line 2: a quote is opened and never closed"),
        ("ann,bob\ncat,dan\neve,fay\n", "--header or --no-header"),
        ("1~2\n2~3\n", "--delimiter"),
        ("", "empty"),
        (CLEAN.replace("Café", "中文字").encode("gbk"), "line 2: .*--encoding"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (bytes(range(256)), "not"),
        ("src,dst,n:int\n1,2,x\n", "line 2: 'x' in column n:int is not of its type"),
        ('src,dst,n\na,b,"x\nb,c,y\nc,a,12" disc\n', "line 2: a stray quote takes in the rows"),
        ("0 1 0\n1 1 1\n0 0 1\n", "--read-as edges or --read-as matrix"),
    ],
    ids=range(15),
)
def test_messages_name_the_place_and_the_cause(saved, content, message):
    with pytest.raises(gql.DataError, match=f"edges.dat.*{message}"):
        quietly(saved(content))


@pytest.mark.parametrize(
    ("content", "flag", "settled", "value"),
    [
        ("src,dst,x\n1,2,01/02/2024\n", "--date-order", {"date_order": "mdy"}, dt.date(2024, 1, 2)),
        ('src,dst,x\n1,2,"1,234"\n', "--decimal", {"decimal": "."}, 1234),
        ("src;dst;x\n1;2;1.234\n", "--decimal", {"decimal": ","}, 1234),
    ],
)
def test_an_ambiguous_column_stops_only_the_queries_that_use_it(
    saved, content, flag, settled, value
):
    query = "MATCH ()-[r]->() RETURN r.x, count(*)"
    with quietly(saved(content)) as connection:
        assert count(connection, "COUNT MATCH ()--()") == 1
        with pytest.raises(gql.DataError, match=f"line 2.*{flag}"):
            connection.execute(query)
    assert content_of(saved(content), query=query, **settled) == {(value,)}


def test_types_come_from_the_whole_column(saved):
    body = "".join(f"{i},{i + 1},{i},{i},{i},1\n" for i in range(200_000))
    with quietly(saved(f"src,dst,a,b,c,d\n{body}007,7,0.5,text,N/A,01\n")) as connection:
        schema = {row.name: (row.type, row.count) for row in rows(connection, "SHOW SCHEMA")}
        assert [schema[name] for name in "abcd"] == [
            ("float", 200_001),
            ("string", 200_001),
            ("integer", 200_000),
            ("string", 200_001),
        ]
        assert count(connection, "COUNT MATCH (a)") == 200_002


def test_guesses_and_gaps_are_reported_also_from_the_cache(saved):
    edges, nodes = (
        saved("left,right,w\n1,2,é\n2,3,x\n".encode("cp1252")),
        saved("id,k\n1,a\n1,b\n2,c\n", "nodes.csv"),
    )
    for _ in ("read", "cached"):
        notices = []
        with gql.connect(edges, nodes=nodes, notify=notices.append) as connection:
            assert count(connection, "COUNT MATCH (a {k: 'a'})") == 1
        for expected in (
            "Windows-1252",
            "from left to right",
            "1 node ids are repeated (1)",
            "lacks 1 ids",
        ):
            assert any(expected in notice for notice in notices), expected


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("src,dst\nid,id\n1,2\n2,3\n3,1\n", "line 2: 'id' in column src is taken as a node"),
        ("src,dst\n1,2.0\n2,3.0\n", "line 2: '2.0' in column dst is not the same node"),
        ("src,dst\né,a\ne\u0301,b\n", "line 3: .* looks like another id"),
        ("src,dst\n", "has no relationships"),
        (CLEAN.replace("\n3,1", "\n\n,1") + "4,,,,", "line 5: .* src is empty. Skipped 2 rows"),
        ("src,dst\na,null\nb,null\n", "line 2: 'null' in column dst .* in 2 rows"),
        ("src,dst\n1,2;3\n2,3\n3,1\n", "line 2: '2;3' .* seems to list several"),
        ("id,team\n1,x\n2,x\n", "may be a list of nodes"),
        ("0,1\n5,6\n6,7\n", "line 1 .* could be the numbers that pandas gives"),
        ("9 3\n1 2\n2 3\n3 9\n", "line 1 .* could be the numbers of nodes"),
        ("3\n1 2\n2 3\n3 1\n", "skipped line 1, which counts the rows"),
        ("src,dst\n1,2\n#2,3\n3,1\n", "line 3: skipped as a comment"),
        ("src,dst\na,b\n# b, or so\n", "line 3: .* its line may be a comment"),
        ('src,dst,n\na,b,"x\nb,c,y\nc,a,12"\n', "line 2: a quoted field holds what look like"),
    ],
)
def test_likely_accidents_get_a_notice(saved, content, notice):
    notices = []
    gql.connect(saved(content), notify=notices.append).close()
    assert re.search(notice, "\n".join(notices))


def test_limits(saved, monkeypatch):
    with pytest.raises(gql.DataError, match="line 2: a field is over the size limit"):
        quietly(saved("src,dst,x\n1,2," + "y" * (2**24 + 1)))
    with pytest.raises(gql.DataError, match="limit is 2,147,483,646 nodes"):
        quietly(
            saved(
                "%%MatrixMarket matrix coordinate pattern general\n9999999999 9999999999 1\n1 2\n"
            )
        )
    monkeypatch.setenv("GQL_MEMORY_LIMIT", "0.01")
    with pytest.raises(gql.DataError, match="GB of memory"):
        quietly(saved(gzip.compress(b"1 2\n" * 10**7)))


texts = st.text(st.sampled_from('ab,;|"\n #é中07'), min_size=1, max_size=6).map(
    lambda text: f"n{text}n"
)


@pytest.mark.long
@settings(max_examples=120)
@given(
    st.lists(st.tuples(texts, texts, texts), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
)
def test_round_trip(tmp_path, records, delimiter, line_end):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=line_end).writerows(
        [("source", "target", "note"), *records]
    )
    (tmp_path / "edges.csv").write_bytes(out.getvalue().encode())
    assert content_of(
        tmp_path / "edges.csv", query="MATCH (a)-[r]->(b) RETURN a, b, r.note, count(*)"
    ) == set(records)
