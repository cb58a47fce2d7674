"""Neo4j's own clients, on `gql serve` over files."""

import asyncio
import datetime as dt
import re
import shutil
import signal
import ssl
import subprocess
import threading

import neo4j
import pytest
import pytz
from neo4j import exceptions, time
from neo4j.spatial import CartesianPoint, WGS84Point
from websockets.sync.client import connect

from benchmarks.served import Served
from tests.neo.servers import eventually
from tests.serve import clients
from tests.serve.wire import MAGIC
from tests.support import HEADLINE, ROOT, command, count, require_tool, rows

AUTH = ("anybody", "a-password-for-tests")
ENDLESS = "COUNT MATCH path(11) USING enumerate"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("served") / "log", GQL_SERVE_PASSWORD=AUTH[1]) as running:
        yield running


@pytest.fixture(params=["bolt", "neo4j"])
def driver(served, request):
    with served.driver(AUTH, request.param) as opened:
        yield opened


@pytest.mark.parametrize(
    "check", [clients.check_cypher_shell, clients.check_javascript, clients.check_browser]
)
def test_other_clients(served, check):
    check(served.uri, AUTH)


def test_the_readmes_statement_in_cypher_shell(served):
    (statement,) = re.findall(r'(?m)^cypher-shell .*"(.*)"$', (ROOT / "README.md").read_text())
    assert "count, low, high, error" in clients.in_cypher_shell(served.uri, AUTH, statement)


def test_the_python_driver_gets_the_rows_of_a_connection(driver, example):
    for query in (f"{HEADLINE} SEED 1", "COUNT MOTIFS 4", "SHOW SCHEMA"):
        records, summary, keys = driver.execute_query(query)
        truth = rows(example, query)
        assert tuple(keys) == truth[0].keys() and (summary.query_type, summary.database) == (
            "r",
            "neo4j",
        )
        assert [tuple(each)[:4] for each in records] == [tuple(each)[:4] for each in truth]
    approximate = driver.execute_query("APPROX MATCH (a)--(b) RETURN count(*) AS n").keys
    assert approximate == ["n", "low", "high", "error", "converged"]
    (huge,) = driver.execute_query("COUNT MATCH star(20)").records
    assert huge["count"] == float(count(example, "COUNT MATCH star(20)")) > 2**64


def test_the_async_driver_runs_statements_side_by_side(served, example):
    async def counts():
        async with neo4j.AsyncGraphDatabase.driver(served.uri, auth=AUTH) as driver:
            found = [driver.execute_query("COUNT MATCH clique($k)", k=k) for k in range(3, 7)]
            return [each.records[0]["count"] for each in await asyncio.gather(*found)]

    assert asyncio.run(counts()) == [
        count(example, f"COUNT MATCH clique({k})") for k in range(3, 7)
    ]


def test_values_of_every_type_come_back(driver):
    oslo = pytz.timezone("Europe/Oslo")
    values = [
        *(
            None,
            True,
            -17,
            2**63 - 1,
            -(2**63),
            -0.5,
            "",
            "å" * 70_000,
            b"\0\xff",
            [1, ["a"]],
            {"k": {"l": []}},
        ),
        *(
            time.Date(1, 1, 1),
            time.Time(1, 2, 3, 4),
            time.Time(23, 0, tzinfo=pytz.FixedOffset(-300)),
        ),
        *(
            time.DateTime(1969, 1, 2, 3, 4, 5, 6),
            oslo.localize(time.DateTime(2024, 7, 1, 0, 0, 0, 7)),
        ),
        *(
            time.Duration(months=-1, days=2, nanoseconds=-3),
            CartesianPoint((1, -2e30)),
            WGS84Point((1, 2, 3)),
        ),
    ]
    for value in values:
        assert driver.execute_query("RETURN $v", v=value).records[0][0] == value
    zoned = driver.execute_query("RETURN $v.timezone, $v + duration('P6M')", v=values[15]).records[
        0
    ]
    assert zoned[0] == "Europe/Oslo" and zoned[1].utcoffset() == dt.timedelta(hours=1)


def test_many_rows_come_in_batches(served):
    query = """UNWIND range(1, $n) AS i RETURN i, i / 4.0, CASE WHEN i % 3 > 0 THEN 'å' + i END,
    i % 2 = 0, [i], date('2020-01-01') + duration({days: i % 3}), CASE WHEN i = 9000 THEN $long END"""
    with served.driver(AUTH) as driver, driver.session(fetch_size=777) as session:
        found = session.run(query, n=10_000, long="x" * 70_000).values()
        assert found == [
            [
                i,
                i / 4,
                f"å{i}" if i % 3 else None,
                not i % 2,
                [i],
                time.Date(2020, 1, 1 + i % 3),
                "x" * 70_000 if i == 9000 else None,
            ]
            for i in range(1, 10_001)
        ]
        endless = session.run("MATCH (a), (b), (c) RETURN a.id, b.id, c.id")
        assert len(endless.fetch(2000)) == 2000
        endless.consume()
        with session.begin_transaction() as transaction:
            first, second = (
                transaction.run("UNWIND range($n, 2000) AS i RETURN i", n=n) for n in (1, 2)
            )
            assert (second.value()[0], len(first.value())) == (2, 2000)
        assert session.last_bookmarks()


def test_paths_keep_their_directions(driver):
    query = """MATCH p = (a {id: 3})<-[r]-(b)-[s]->(c)
    RETURN p, a, b, r, startNode(s).id, id(a), elementId(r) LIMIT 1"""
    path, a, b, r, start, number, element_id = driver.execute_query(query).records[0]
    assert path.nodes[:2] == (a, b) and path.relationships[0] == r and r.element_id == element_id
    assert [each.start_node["id"] for each in path.relationships] == [b["id"], start]
    assert a.labels == {"Author"} and a.element_id == str(number)


@pytest.mark.parametrize(
    ("query", "options", "code"),
    [
        ("MATCH (a) RETRUN a", {}, "Statement.SyntaxError"),
        ("RETURN $absent", {}, "Statement.ParameterMissing"),
        ("MATCH (a) RETURN 1 / (a.id - 5)", {}, "Statement.ArithmeticError"),
        ("MATCH (a) RETURN toLower(a.id)", {}, "Statement.TypeError"),
        ("CREATE (a)", {}, "Statement.AccessMode"),
        ("CALL apoc.help('x')", {}, "Procedure.ProcedureNotFound"),
        ("RETURN 1", {"database": "other"}, "Database.DatabaseNotFound"),
        ("RETURN 1", {"impersonated_user": "ann"}, "Security.Forbidden"),
        (
            neo4j.Query(ENDLESS, timeout=0.2),
            {},
            "Transaction.TransactionTimedOutClientConfiguration",
        ),
    ],
)
def test_errors_have_neo4js_codes(driver, query, options, code):
    with pytest.raises(exceptions.ClientError) as raised, driver.session(**options) as session:
        session.run(query).data()
    assert raised.value.code == f"Neo.ClientError.{code}" and not raised.value.is_retryable()
    assert driver.execute_query("RETURN 1").records[0][0] == 1


def test_warnings_are_notifications(served, driver):
    def warnings(of):
        summary = of.execute_query("MATCH (a:Autor) RETURN a").summary
        return [
            each.status_description for each in summary.gql_status_objects if each.is_notification
        ]

    assert "Did you mean Author" in warnings(driver)[0]
    with served.driver(AUTH, notifications_min_severity="OFF") as quiet:
        assert not warnings(quiet)


@pytest.mark.parametrize(
    ("query", "truth"),
    [
        ("CALL db.labels()", [["Author"]]),
        (
            "call db.propertyKeys() yield propertyKey as k where k > 'p' return k order by k desc;",
            [["year"], ["type"], ["papers"]],
        ),
        (
            "CALL db.relationshipTypes YIELD * RETURN 'CALL db.ping()', count(*)",
            [["CALL db.ping()", 1]],
        ),
        ("SHOW DATABASES YIELD name, home WHERE home", [["neo4j", True]]),
        ("SHOW CURRENT USER YIELD user", [[AUTH[0]]]),
        ("SHOW INDEXES", []),
    ],
)
def test_it_describes_itself_as_a_database_does(driver, query, truth):
    assert [list(each) for each in driver.execute_query(query).records] == truth


def test_a_wrong_password_is_refused_and_nothing_secret_is_logged(served, driver):
    for auth in (("anybody", "a-wrong-one"), None):
        with pytest.raises(exceptions.AuthError), served.driver(auth) as stranger:
            stranger.verify_connectivity()
    driver.execute_query(
        "RETURN 'in-a-string', $p AS `in-a-name` // in-a-comment\n, 4711", p="in-a-parameter"
    )
    with pytest.raises(exceptions.ClientError):
        driver.execute_query("ALTER USER u SET PASSWORD in-the-open\x1b[2J")
    assert eventually(lambda: "SET PASSWORD" in served.log.read_text())
    log = served.log.read_text()
    assert " anybody gql ok " in log and "4711" in log
    assert not any(each in log for each in ("in-a-", "in-the-", "a-wrong", AUTH[1], "\x1b"))


def test_the_guides_last_step(tmp_path):
    """With SCREENSHOTS set to a folder, this takes the manual's picture."""
    estimate, sample, _ = re.findall(
        r"(?s)```text\n(.*?)\n```", (ROOT / "docs/guide.md").read_text()
    )
    with (
        Served(tmp_path / "log", "-g", "example:payments") as served,
        clients.in_browser(served.uri, AUTH) as browser,
    ):
        browser.run(estimate).get_by_text("converged", exact=True).wait_for()
        drawing = browser.run(sample)
        drawing.locator("g.relationship").nth(2).wait_for()
        assert drawing.locator("g.node").count() == 3


def test_browser_joins_and_expands_nodes_with_text_ids(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nann,bo\nbo,o'hara\nann,dee\n")
    with (
        Served(tmp_path / "log", "-g", tmp_path / "edges.csv") as served,
        clients.in_browser(served.uri, AUTH) as browser,
    ):
        drawing = browser.run("MATCH (a) WHERE a.id IN ['bo', 'o\\'hara'] RETURN a")
        drawing.locator("g.relationship").wait_for(state="attached")
        for node in drawing.locator("g.node").element_handles():
            node.dispatch_event("dblclick")
        drawing.locator("g.node").nth(2).wait_for()
        assert drawing.locator("g.relationship").count() == 2


def test_tls_and_an_orderly_end(tmp_path):
    require_tool(not shutil.which("openssl") and "a certificate needs openssl")
    making = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key -out cert -subj /CN=test"
    )
    subprocess.run(making.split(), cwd=tmp_path, check=True, capture_output=True)
    flags = "--tls-cert", tmp_path / "cert", "--tls-key", tmp_path / "key"
    with Served(tmp_path / "log", *flags) as served, served.driver(scheme="neo4j+ssc") as driver:
        with pytest.raises(exceptions.DriverError), served.driver() as unencrypted:
            unencrypted.verify_connectivity()
        trusting = ssl.create_default_context(cafile=tmp_path / "cert")
        address = f"wss://127.0.0.1:{served.port}"
        with connect(address, ssl=trusting, server_hostname="test", proxy=None) as page:
            page.send(MAGIC + bytes([0, 0, 4, 5]) + bytes(12))
            assert page.recv() == bytes([0, 0, 4, 5])
        with driver.session() as session, session.begin_transaction() as transaction:
            assert transaction.run("RETURN 1").value() == [1]
            served.process.send_signal(signal.SIGTERM)
            threading.Event().wait(0.3)
            assert transaction.run("COUNT MATCH triangle").value("exact") == [True]
        assert served.process.wait(30) == 0
    assert "Traceback" not in served.log.read_text()


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--listen", "7688x"], 2, "write HOST:PORT"),
        (["--tls-cert", "cert"], 2, "go together"),
        (["--tls-cert", "none", "--tls-key", "none"], 1, "cannot use none"),
        (["-g", "neo4j://ann:secret@127.0.0.1:1"], 2, "its own credentials"),
        (["-g", "no-such.csv"], 1, "no-such.csv"),
    ],
)
def test_wrong_flags_are_named(flags, status, message):
    done = command("serve", *flags)
    assert (done.returncode, done.stdout) == (status, "") and message in done.stderr
    assert "secret" not in done.stderr
