"""APPROX says what it does: as it runs, when it is stopped, in a report, and when it cannot sample."""

from contextlib import nullcontext

import pytest

import gql
from benchmarks import ledgers
from gql.executor.control import Stopped
from gql.executor.operators.aggregate import HashAggregate
from gql.output import wording
from tests.sampling.conftest import EDGES
from tests.support import one, rows, steps

REACH = "MATCH (a)-->()-->(c) WITH a, count(DISTINCT c) AS n RETURN avg(n)"
RULED_OUT = {
    "MATCH (a)-->(b) RETURN max(a.age)": r"max\(\) is always exact",
    "MATCH (a)-->(b) RETURN min(a.age), max(a.age), max(b.age)": r"max\(\) and min\(\) are always",
    "MATCH (a {segment: 1})-->(b) RETURN b.id LIMIT 3": "no column is a count",
    "MATCH (a)-->() WITH a, count(*) AS n WHERE n > 50 RETURN a, n": "a filter on count.*ORDER BY",
    "MATCH (a)-->() WITH a, count(*) AS n ORDER BY n DESC LIMIT 9 RETURN avg(n)": "a LIMIT or SKIP",
    "MATCH (a) WITH avg(a.age) AS m MATCH (b) WHERE b.age > m RETURN count(*)": "pass it as a parameter",
    "MATCH (a)-->(b) RETURN count(DISTINCT a), count(DISTINCT b)": "ask for each by itself",
    "MATCH (a)-[p]->() RETURN sum(1.0 / (p.day - 0.5 * a.age + 0.25))": "divisors cannot be 0",
    "MATCH (a)-[p]->() RETURN sum(p.amount) % 7": "gives no interval",
    "MATCH (a) WHERE rand() < 2 RETURN count(*)": r"rand\(\)",
    "UNWIND [1, 2] AS x RETURN sum(x)": "do not start from a MATCH",
}


def said_of_sampling(connection, query):
    return [line[1:3] for line in rows(connection, f"EXPLAIN {query}") if line[0] == "sampling"]


@pytest.mark.parametrize("query", RULED_OUT)
def test_a_warning_and_explain_name_what_rules_sampling_out(ledger, query):
    with pytest.warns(
        gql.Warning, match=f"APPROX has no effect here: .*{RULED_OUT[query]}"
    ) as caught:
        found = rows(ledger, f"APPROX {query}")
    exact = rows(ledger, query)
    assert len(found) == len(exact) and found[0][0] == pytest.approx(exact[0][0])
    ((verdict, reason),) = said_of_sampling(ledger, f"APPROX {query}")
    assert verdict == "ruled out" and reason in str(caught[0].message)
    assert not said_of_sampling(ledger, query)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "query",
    [
        "MATCH (a {id: 500})-[p]->() RETURN sum(p.amount)",
        "MATCH ()-[p]->() RETURN sum(p.amount) WITHIN 0.001%",
        "MATCH ()-[p]->() RETURN count(*), max(p.amount)",
        "MATCH (a)-->(b)-->(c)-->(a) WITH a, count(*) AS n RETURN avg(n) WITHIN 0.001%",
        "MATCH (a)-->(b)-->(c) RETURN count(*) WITHIN 0.001%",
    ],
)
def test_explain_says_when_exact_is_cheaper(ledger, query):
    assert one(ledger, f"APPROX {query}").exact
    assert [line[0] for line in said_of_sampling(ledger, f"APPROX {query}")] == ["exact is cheaper"]
    assert not any("not say APPROX" in line[2] for line in rows(ledger, f"EXPLAIN APPROX {query}"))


def test_explain_shows_the_anchor_and_the_operators_that_run_for_it(ledger, exact_is_costly):
    names = [name.strip() for name, _ in steps(ledger, f"APPROX {REACH}")]
    assert names[1] == "SampledPipeline" and "HashAggregate" in names and names[-1] == "AnchorScan"
    (choice,) = (line for line in rows(ledger, f"EXPLAIN APPROX {REACH}") if line[0] == "choice")
    assert choice[1] == one(ledger, f"APPROX {REACH}").scheme == "anchors"


@pytest.mark.filterwarnings("ignore::gql.Warning")
def test_a_timeout_does_not_recommend_what_the_statement_says(ledger, monkeypatch):
    def out_of_time(*_):
        raise Stopped

    monkeypatch.setattr(HashAggregate, "produce", out_of_time)
    with pytest.raises(gql.OperationalError, match="time ran out.*With APPROX"):
        ledger.execute(REACH)
    with pytest.raises(gql.OperationalError, match="time ran out.*Allow more time"):
        ledger.execute(f"APPROX {REACH}")
    with pytest.raises(gql.OperationalError, match=r"time ran out.*no effect here: max\(\) is"):
        ledger.execute("APPROX MATCH (a)-->(b) RETURN max(a.age)")


@pytest.mark.parametrize(
    "query", [REACH, "MATCH ()-[p]->()-->()-->() RETURN avg(p.amount) USING eager"]
)
@pytest.mark.parametrize("interrupts", [False, True])
def test_a_running_statement_shows_its_interval_and_keeps_it(exact_is_costly, query, interrupts):
    shown, past_the_pilot = [], 5000 * ("USING" in query)

    def stop(progress):
        if progress.estimate and progress.estimate.samples > past_the_pilot and not shown:
            shown.append(progress.estimate)
            if interrupts:
                raise KeyboardInterrupt
            connection.cancel()

    with ledgers.connect(ledgers.skewed, EDGES, progress=stop) as connection:
        cursor = connection.cursor()
        with pytest.raises(KeyboardInterrupt) if interrupts else nullcontext():
            cursor.execute(f"APPROX {query} WITHIN 0.01% SEED 1")
        row = cursor.fetchone()
    assert not (row.exact or row.converged) and row.low < row[0] < row.high
    assert shown[0].low < row[0] < shown[0].high and shown[0].error >= row.error > 0.0001
    assert wording.headline(shown[0]).startswith("about ")


def test_the_interval_outlives_an_exact_plan_that_is_stopped():
    shown = []

    def stop(progress):
        shown.append(progress.estimate)
        if len(shown) > 1 and shown[-1] is shown[-2]:
            connection.cancel()

    with ledgers.connect(ledgers.skewed, EDGES, progress=stop) as connection:
        row = one(connection, f"APPROX {REACH} WITHIN 0.01% SEED 1")
    assert shown[-1] is shown[-2] and (row.low, row.high) == (shown[-1].low, shown[-1].high)


def test_a_report_charts_the_interval(ledger, exact_is_costly):
    page = ledger.execute(f"APPROX {REACH} WITHIN 2% SEED 1")._repr_html_()
    assert "the estimate converging" in page and page.count('class="dot"') >= 2
