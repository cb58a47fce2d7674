"""The ends of a table's relationships: the right two columns or a question, never two others."""

import random
import re
import shlex
from collections import Counter

import pandas
import pytest

import gql
from tests.support import quietly, rows

PAIRED = (
    "nameOrig/nameDest from_address/to_address person1/person2 Sender/Receiver src_ip/dst_ip"
    " home_team/away_team geneA/geneB buyer_id/seller_id start_station_id/end_station_id u/v"
    " payer/payee Origin/Dest account/account.1 node_x/node_y"
)
UNPAIRED = "who/whom employee/manager account/counterparty alpha/omega user/friend p/q lhs/rhs"
OTHERS = {
    "time when ts zeit": lambda _, draw: 1_700_000_000 + draw.randrange(10**7),
    "date day datum": lambda _, draw: f"2024-{draw.randint(1, 12):02}-{draw.randint(1, 28):02}",
    "amount value betrag": lambda _, draw: round(draw.lognormvariate(3, 1), 2),
    "weight qty count menge": lambda _, draw: draw.randint(1, 5000),
    "id row txn_id lfd": lambda row, _: row + 1,
    "hash ref beleg": lambda _, draw: f"{draw.getrandbits(64):x}",
    "type channel art": lambda _, draw: draw.choice(["cash", "card", "wire"]),
    "rating level stufe": lambda _, draw: draw.randint(1, 5),
    "isFraud flag": lambda _, draw: draw.randint(0, 1),
    "start": lambda _, draw: draw.randint(1990, 2005),
    "end": lambda _, draw: draw.randint(2006, 2020),
}


def generated_table(draw, names):
    size, nodes = draw.choice([(12, 8), (60, 15), (300, 40), (300, 250), (2000, 400)])
    spell = draw.choice([int, lambda node: 1000 + 7 * node, "C{}".format])
    edges = [tuple(map(spell, draw.sample(range(nodes), 2))) for _ in range(size)]
    columns = dict(zip(names, zip(*edges, strict=True), strict=True))
    for spellings in draw.sample(sorted(OTHERS), draw.randint(1, 5)):
        columns[draw.choice(spellings.split())] = [
            OTHERS[spellings](row, draw) for row in range(size)
        ]
    return pandas.DataFrame(columns)[draw.sample(sorted(columns), len(columns))], edges


def edges_of(table, **options):
    with quietly(table, **options) as connection:
        found = rows(connection, "MATCH (a)-->(b) RETURN a, b, count(*)")
    return Counter({(row.a, row.b): row.count for row in found})


def outcome(path, names, seed):
    frame, edges = generated_table(draw := random.Random(seed), names)
    frame.to_csv(path, index=draw.random() < 0.2)
    try:
        found = edges_of(path)
    except gql.DataError as question:
        assert "--source" in str(question) or "--header" in str(question)
        return "asked"
    backwards = Counter((b, a) for a, b in edges)
    return "right" if found == Counter(edges) else "backwards" if found == backwards else "wrong"


@pytest.mark.long
@pytest.mark.parametrize(
    ("pairs", "allowed", "most_asked"),
    [(PAIRED, {"right"}, 0.05), (UNPAIRED, {"right", "backwards"}, 0.3)],
    ids=["paired", "unpaired"],
)
def test_generated_tables(tmp_path, pairs, allowed, most_asked):
    names = [pair.split("/") for pair in pairs.split()]
    found = {
        seed: outcome(tmp_path / f"{seed}.csv", names[seed % len(names)], seed)
        for seed in range(42)
    }
    assert {seed: each for seed, each in found.items() if each not in {*allowed, "asked"}} == {}
    assert Counter(found.values())["asked"] <= most_asked * len(found)


def text_of(header, row, size=40):
    return "\n".join(
        [header] * bool(header) + [row(i, i % 7, (3 * i + 1) % 11) for i in range(size)]
    )


@pytest.mark.parametrize(
    ("header", "row", "ends"),
    [
        ("user,film,stars", lambda i, a, b: f"u{a},f{b % 3},{i % 5}", "user to film"),
        ("user,film,review", lambda i, a, b: f"u{a},f{b % 3},text {i}", "user to film"),
        (
            "user_id,item_id,f1,f2",
            lambda i, a, b: f"{a},{100 + b},{i % 17},{i % 19}",
            "user_id to item_id",
        ),
        (
            "step,type,customer,merchant",
            lambda i, a, b: f"{i // 9},x,C{a},M{b}",
            "customer to merchant",
        ),
        (
            "id,parent_id,depth",
            lambda i, a, b: f"{i + 1},{i // 2},{i.bit_length() + 50}",
            "id to parent_id",
        ),
        ("id,person1,person2", lambda i, a, b: f"{i},{a},{b}", "person1 to person2"),
        ("from,to,weight", lambda i, a, b: f"{2001 + a},{2001 + b},1", "'from' to 'to'"),
        ("start,end,weight", lambda i, a, b: f"{a},{a + b},{i}", "start to end"),
        ("a_id,b_id,from,to", lambda i, a, b: f"{a},{b},{1990 + a},{2001 + b}", "a_id to b_id"),
        (
            "Time,From Bank,Account,To Bank,Account",
            lambda i, a, b: f"{i},{a % 2},A{a},{b % 2},A{b}",
            "Account to Account",
        ),
        (
            "src_port,dst_port,src_ip,dst_ip",
            lambda i, a, b: f"{i},80,10.0.0.{a},10.0.0.{b}",
            "src_ip to dst_ip",
        ),
        (
            "from_name,to_name,from_id,to_id",
            lambda i, a, b: f"n{a},n{b},{a},{b}",
            "from_id to to_id",
        ),
        ("n1,n2,w", lambda i, a, b: f"{a},{20 + b},{i}", "n1 to n2"),
        ("rank1,rank2,w", lambda i, a, b: f"{a},{b},{i}", "rank1 to rank2"),
        ("head,relation,tail", lambda i, a, b: f"e{a},r{i % 2},e{b}", "head to tail"),
        ("", lambda i, a, b: f"e{a}\tr{i % 2}\te{b}", "column1 to column3"),
        ("", lambda i, a, b: f"{1700000000 + i} {i % 13} {b}", "column2 to column3"),
        ("", lambda i, a, b: f"{a} {b} {i % 9}", "column1 to column2"),
        ("", lambda i, a, b: f"1.{a} 1.{b} {i}", "column1 to column2"),
    ],
)
def test_the_evidence_decides(tmp_path, header, row, ends):
    (tmp_path / "table").write_text(text_of(header, row))
    gql.connect(tmp_path / "table", notify=(notices := []).append, summarize=notices.append).close()
    assert len(notices) == 1 and f"40 relationships (from {ends} in " in notices[0]


@pytest.mark.parametrize(
    ("header", "row", "offered"),
    [
        (
            "buyer,seller,origin,destination",
            lambda i, a, b: f"p{a},p{b},c{i % 4},c{i % 5}",
            {"buyer", "origin"},
        ),
        ("foo,bar,baz", lambda i, a, b: f"{i % 13},{b},{i % 12}", {"foo", "bar"}),
        ("id,name,age", lambda i, a, b: f"{i},n{i},{20 + a}", {"id"}),
        ("name,start,end", lambda i, a, b: f"n{a},{1990 + a},{2000 + b}", {"name"}),
        ("", lambda i, a, b: f"{i} {i % 13} {b}", {"1", "2"}),
    ],
)
def test_a_question_has_flags_to_copy(tmp_path, header, row, offered):
    (tmp_path / "table").write_text(text_of(header, row))
    with pytest.raises(gql.DataError, match="cannot tell which columns") as question:
        quietly(tmp_path / "table")
    choices = [shlex.split(line) for line in re.findall("--source.*", str(question.value))]
    assert {choice[1] for choice in choices} == offered
    for _, source, _, target in choices:
        assert edges_of(tmp_path / "table", source=source, target=target).total() == 40


def test_one_flag_leaves_the_other_end_to_the_evidence():
    frame = pandas.DataFrame({"amount": [1.5, 2.5], "to": ["b", "c"], "who": ["a", "b"]})
    assert (
        set(edges_of(frame, source="who"))
        == set(edges_of(frame, target="to"))
        == {("a", "b"), ("b", "c")}
    )


@pytest.mark.parametrize("names", ["user/film", "person/group", "kunde/artikel", "from/to", None])
def test_two_kinds_of_node_in_the_first_columns_need_no_flag(tmp_path, names):
    for seed in range(8):
        draw, path = random.Random(seed), tmp_path / f"{seed}.csv"
        left, right = (draw.choice([int, f"{letter}{{}}".format]) for letter in "uf")
        edges = [(left(draw.randrange(40)), right(5000 + draw.randrange(30))) for _ in range(200)]
        columns = dict(zip((names or "a/b").split("/"), zip(*edges, strict=True), strict=True))
        for spellings in draw.sample(sorted(OTHERS), 3):
            columns[spellings.split()[-1]] = [OTHERS[spellings](row, draw) for row in range(200)]
        pandas.DataFrame(columns).to_csv(path, index=False, header=bool(names))
        spelled = {(str(a), str(b)): count for (a, b), count in edges_of(path).items()}
        assert spelled == Counter((str(a), str(b)) for a, b in edges), seed
