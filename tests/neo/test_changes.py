"""After writes, gql reads what has changed, and still gives the server's rows."""

import datetime as dt
import random
import threading

import pytest

import gql
from gql.connectors.neo.parts import survey
from tests.neo.servers import locally, needs_cypher_5
from tests.neo.test_parts import agrees
from tests.support import command, count, rows
from tests.support.same_rows import as_bag

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
# A third of the payments are one hub's. They are spread over 400 days.
LEDGER = """UNWIND range(0, 999) AS i CREATE (n:C {id: i, country: 'c' + i % 20}) WITH collect(n) AS all
UNWIND range(0, 19999) AS i
WITH i, all[CASE WHEN i % 3 = 0 THEN 0 ELSE i * 31 % 97 END] AS a, all[i % 89] AS b
CREATE (a)-[:PAYS {n: i, amount: i % 1000 * 0.5, day: i * 7919 % 400, channel: 'ch' + i % 30,
at: datetime('2024-01-01T00:00Z') + duration({days: i * 7919 % 400, seconds: i})}]->(b)"""
TOTALS = "MATCH (a)-[p:PAYS]->(b) RETURN count(*), sum(p.amount), max(p.at), sum(a.id * b.id)"
ROUND_TRIPS = "MATCH (a:C)-[p:PAYS]->(b:C)-[q:PAYS]->(a) WHERE {} RETURN count(*), sum(q.amount)"
RECENT = ROUND_TRIPS.format("p.day >= 390 AND p.at < q.at AND p.day <= q.day")
SOME = "MATCH ()-[p:PAYS]->() WHERE id(p) % $every = $seed % $every"
NEW = """UNWIND range(1, $size) AS i MATCH (a:C {id: (i * $seed) % 89}), (b:C {id: (i + $seed) % 89})
CREATE (a)-[:PAYS {amount: 2.5, day: 399,
at: datetime('2025-02-03T00:00Z') + duration({seconds: i})}]->(b)"""
WRITES = {
    "creates": NEW,
    "updates": f"{SOME} SET p.amount = p.amount + 1, p.day = 395",
    "removals": f"{SOME} REMOVE p.amount",
    "deletes": f"{SOME} DELETE p",
}


class Watched:
    """A connection that counts the relationships that it reads."""

    def __init__(self, server, cypher, uri=None, **options):
        self._steps, self._cypher = [], cypher
        self.connection = locally(server, uri, progress=self._steps.append, **options)

    def reads(self, query, **parameters):
        """How many a statement takes. Its rows must be the server's."""
        self._steps.clear()
        found = self.connection.execute(query, parameters, plain=True).fetchall()
        truth = self._cypher(query, **parameters)
        native = [[getattr(v, "to_native", lambda v=v: v)() for v in row] for row in truth]
        assert as_bag(map(list, found)) == as_bag(native), query
        return max((step.relationships_read or 0 for step in self._steps), default=0)


@pytest.fixture
def watched(server, cypher, cache_dir):
    cypher(LEDGER)
    opened = []

    def open_one(uri=None, **options):
        opened.append(Watched(server, cypher, uri, **options))
        return opened[-1]

    yield open_one
    for each in opened:
        each.connection.close()


@pytest.mark.parametrize("by_sources", [False, True])
def test_scattered_writes_cost_a_few_relationships_each(cypher, watched, monkeypatch, by_sources):
    if by_sources:  # As where ids are sparse.
        monkeypatch.setattr(survey, "_LEAST_DENSITY", 10_000)
        monkeypatch.setattr("gql.connectors.neo.parts.changes.SEEK_IN_STEPS", 10**9)
    monkeypatch.setattr("gql.connectors.neo.parts.batches.BATCH_BYTES", 300_000)
    job = watched()
    assert job.reads(TOTALS) == 20_000
    for seed, write in enumerate(WRITES.values(), 1):
        cypher(write, size=20, every=1009, seed=seed)
        assert 0 < (job if seed % 2 else watched()).reads(TOTALS) <= 16 * 25


def test_parts_of_different_ages_are_brought_up_to_date_together(cypher, watched):
    job = watched()
    job.reads(TOTALS)
    for seed, write in enumerate(WRITES.values(), 1):
        cypher(write, size=20, every=1009, seed=seed)
        job.reads("MATCH ()-[p:PAYS]->() RETURN count(*)")
    assert job.reads(TOTALS) <= 16 * 100


@pytest.mark.parametrize(
    "other",
    [
        "datetime('2024-01-01T00:00+02:00')",
        "datetime('9999-12-31T00:00Z')",
        "date('2024-01-01')",
        "'soon'",
        "[date()]",
    ],
)
def test_one_odd_value_among_many_times_is_read_as_it_is(cypher, watched, other):
    job, query = (
        watched(),
        "MATCH ()-[p:PAYS]->() RETURN max(toStringOrNull(p.at)), count(DISTINCT p.at)",
    )
    job.reads(query)
    cypher(f"MATCH ()-[p:PAYS]->() WHERE p.n = 4321 SET p.at = {other}")
    job.reads(query)
    watched(refresh=True).reads(query)


def test_a_filter_is_left_to_the_server_and_its_copy_serves_narrower_ones(cypher, watched):
    job, query = watched(), ROUND_TRIPS.format("$since <= p.at <= $until AND p.at < q.at")
    since, until = (dt.datetime(2025, month, 20, tzinfo=dt.UTC) for month in (1, 3))
    assert 700 < job.reads(query, since=since, until=until) < 900
    for days in (1, 2):
        window = {"since": since + dt.timedelta(days), "until": until + dt.timedelta(days)}
        assert watched().reads(query, **window) == 0
    cypher(NEW, size=20, seed=1)
    assert 20 <= job.reads(query, **window) < 60
    plan = job.connection.execute(f"EXPLAIN {query}", window).fetchall()
    assert any(" WHERE datetime('2025-01-20T00:00:00Z') <= x.`at`" in line.item for line in plan)
    assert job.reads(query, since=since - dt.timedelta(9), until=until) > 1200


@pytest.mark.parametrize(
    ("condition", "is_pushed"),
    [
        ("p.day > 395 AND q.day > p.day - 3", True),
        ("q.day < 5 AND q.day - p.day >= -2.5", True),
        ("p.day = 7 AND q.day = p.day", True),
        (
            "q.at >= datetime('2025-01-25T00:00[Asia/Tokyo]') AND q.at < p.at + duration('P1M')",
            True,
        ),
        ("p.channel IN ['ch1', 'ch2'] AND (q.amount < 9 OR q.channel ENDS WITH '29')", True),
        ("date(p.at) = date('2024-03-01') AND q.at.month = 3", True),
        ("a.country = 'c7'", True),
        ("p.day > 395", False),
        ("p.day > 395 AND q.day < p.day", False),
        ("p.day > 395 OR q.day > 395", False),
        ("p.day > 100 AND q.day > 100", False),
        # The division fails only on a payment that is in no round trip.
        ("p.day > 395 AND q.day > 395 AND 1 / (p.n + 1) = 0 AND 1 / (q.n + 1) = 0", None),
    ],
)
def test_filters_of_any_spelling_give_the_servers_rows(cypher, watched, condition, is_pushed):
    query = ROUND_TRIPS.format(condition)
    if is_pushed is None:
        truth = cypher(query)
        cypher("CREATE (:C)-[:PAYS {day: 399, n: -1}]->(:C)")
        assert [list(rows(watched().connection, query)[0][:2])] == truth
    else:
        assert (watched().reads(query) < 6000) == is_pushed


def test_a_filter_leaves_the_other_patterns_their_relationships(watched):
    for query in (
        "MATCH (a)-[p:PAYS {day: 3}]->(b) WHERE NOT (b)-[:PAYS]->(a) RETURN count(*)",
        "MATCH (a:C) OPTIONAL MATCH (a)-[p:PAYS]->() WHERE p.day < 2 RETURN count(*), count(p)",
        "MATCH (a)-[p:PAYS]->() WITH p ORDER BY p.n LIMIT 50 WHERE p.day < 40 RETURN count(*)",
        "MATCH ({id: 5})-[p:PAYS*1..2]->(b) WHERE all(r IN p WHERE r.day < 9) RETURN count(*)",
    ):
        watched(refresh=True).reads(query)
    whole = watched(refresh=True)
    whole.reads(TOTALS)
    for shape in (
        "triangle WHERE ALL e.day < 20",
        "INDUCED wedge WHERE ALL e.day < 9",
        "triangle WHERE ANY e.day = 1",
    ):
        query = f"COUNT MATCH {shape}"
        assert count(watched(refresh=True).connection, query) == count(whole.connection, query) > 0


@needs_cypher_5
def test_a_node_that_a_filter_left_out_does_not_pass_it_for_lack_of_values(cypher, watched):
    cypher("UNWIND range(1, 6000) AS i CREATE (:Other {id: i})")
    cypher("MATCH (a:C {id: 1}) CREATE (a)-[:PAYS]->(:Other {id: 0}), ()-[:PAYS]->(a)")
    for unread in ("(n) WHERE n.id IS NULL", "()-[:PAYS]->(n) WHERE n.id IS NULL"):
        watched(refresh=True).reads(
            f"MATCH {unread} MATCH (:C)-[p:PAYS]->(:C) WHERE p.n IS NULL RETURN count(*)"
        )
        watched(refresh=True).reads(
            f"MATCH {unread} RETURN count(*), COUNT {{ (:C)-[:PAYS]->(:C) }}"
        )


def test_a_filter_that_matches_nothing_still_warns_of_its_type(watched):
    cursor = watched().connection.execute("MATCH ()-[p:PAYS {day: '3'}]->() RETURN count(*)")
    assert "day holds integer values" in str(cursor.messages)


def test_many_filters_end_in_one_whole_read(watched):
    job = watched()
    read = [job.reads(f"MATCH ()-[p:PAYS {{day: {day}}}]->() RETURN count(*)") for day in range(6)]
    assert read == [50, 50, 50, 50, 20_000, 0]


def test_a_seed_gives_the_same_answer_with_or_without_a_wider_copy(watched):
    query, found = "APPROX COUNT MATCH wedge WHERE ALL e.day < 30 SAMPLES 300 SEED 1", set()
    for before in ("RETURN 1", TOTALS):
        (job := watched(refresh=True)).reads(before)
        found.add(rows(job.connection, query)[0][:3])
    assert len(found) == 1


@pytest.mark.parametrize("query", [TOTALS, RECENT], ids=["whole", "filtered"])
def test_an_append_only_type_needs_no_pass_over_the_old(cypher, relay, watched, query):
    def passes():
        return sum(b"PAYS" in data and b"sum(h * h" in data for data in relay.sent)

    def has_appended_at_the_top(seed):
        """Until the ids that earlier tests have freed are used up, checksums may be needed."""
        cypher("UNWIND range(1, 9000) AS i CREATE ()-[:OTHER]->()")
        ((highest,),) = cypher("MATCH ()-[r]->() RETURN max(id(r))")
        ((least,),) = cypher(
            f"{NEW.replace('[:PAYS', '[p:PAYS')} RETURN min(id(p))", size=30, seed=seed
        )
        return least > highest - 1000

    watched(relay.uri, append_only=["PAYS"]).reads(query)
    in_a_row, seed = 0, 0
    while in_a_row < 3:
        seed, before = seed + 1, passes()
        in_a_row = in_a_row + 1 if has_appended_at_the_top(seed) else 0
        read = watched(relay.uri, append_only="PAYS").reads(query)
        assert seed < 60 and (in_a_row < 2 or (read, passes()) == (30, before))
    cypher(WRITES["deletes"], every=1, seed=0)
    cypher(NEW, size=30, seed=3)
    watched(relay.uri, append_only="PAYS").reads(query)


def test_a_late_commit_below_the_watermark_is_found_by_the_count(server, cypher, watched):
    job = watched(append_only=["PAYS"])
    with server.driver() as driver, driver.session() as session:
        with session.begin_transaction() as late:
            late.run("CREATE (:C {id: 1})-[:PAYS {amount: 7.5}]->(:C {id: 2})").consume()
            cypher("UNWIND range(1, 17000) AS i CREATE (:C {id: 1})-[:PAYS]->(:C {id: 1})")
            job.reads(TOTALS)
        assert 0 < job.reads(TOTALS) <= 16


def test_only_those_who_gave_their_word_can_miss_an_update(server, cypher, watched):
    job = watched(append_only=["PAYS"])
    job.reads(TOTALS)
    before = cypher(TOTALS)[0][1]
    cypher(WRITES["updates"], every=1009, seed=1)
    assert rows(job.connection, TOTALS)[0][1] == before != cypher(TOTALS)[0][1]
    watched().reads(TOTALS)
    flags = "-g", server.uri, "--append-only", "PAYS", "--append-only", "PAY"
    done = command("MATCH (a:C) RETURN count(*)", *flags, NEO4J_PASSWORD=server.password)
    assert done.returncode == 0 and "no relationship has the type 'PAY'" in done.stderr
    with pytest.raises(gql.InterfaceError, match="names of relationship types"):
        locally(server, append_only=[1])


@pytest.mark.parametrize("append_only", [False, True])
@pytest.mark.long
def test_random_writes_between_and_during_statements(cypher, watched, append_only):
    """The steady writer's payments are in no answer, so the server's own is well defined."""
    generator, done = random.Random(append_only), threading.Event()
    job = watched(append_only=["PAYS"] if append_only else None)
    steady = ["CREATE (:D)-[:PAYS {day: $day, amount: 1.0}]->(:D)"]
    if not append_only:
        steady += [
            "MATCH (:D)-[p]->() SET p.day = $day",
            "MATCH (a:D) WITH a LIMIT 1 DETACH DELETE a",
        ]

    def write():
        own = random.Random(1)
        while not done.wait(0.02):
            cypher(own.choice(steady), day=own.randrange(380, 400))

    (writer := threading.Thread(target=write)).start()
    try:
        for seed in range(1, 13):
            own = NEW if append_only else generator.choice(list(WRITES.values()))
            size, every = generator.choice([1, 40]), generator.choice([53, 1009])
            cypher(own.replace("MATCH ()-[p", "MATCH (:C)-[p"), size=size, every=every, seed=seed)
            agrees(job.connection, cypher, RECENT)
            if seed > 6:
                agrees(
                    job.connection, cypher, "MATCH (:C)-[p:PAYS]->() RETURN p.day, sum(p.amount)"
                )
    finally:
        done.set()
        writer.join()
