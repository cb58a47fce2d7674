"""On generated statements, no anchor and no match adds more to an aggregate than its bound."""

import random
from collections import Counter, defaultdict

import networkx
import numpy as np
import pytest

import gql
from gql.executor.estimation.bounds import evaluated
from gql.executor.estimation.frames import Frame
from gql.executor.estimation.match_samples import MatchSamples
from gql.executor.operators import cells
from gql.executor.operators.batch import UNIT
from gql.planner.matching.sampled_pipelines import _Sampling
from gql.planner.physical import by_matches, sampling
from tests.neo.generated import properties
from tests.neo.generated_pipelines import Pipeline
from tests.pinned.cases import all_cases
from tests.pinned.graphs import GRAPHS
from tests.support import quietly
from tests.support.same_rows import as_bag, returned

pytestmark = pytest.mark.filterwarnings("ignore::gql.Warning")
EVERY_ANCHOR = "SAMPLES 1000000"


class Estimable(Pipeline):
    def ending(self):
        keys = [self.value() for _ in range(self.pick(0, 0, 1))]
        functions = "sum({})", "sum({})", "avg({})", "stDev({})", "sum(DISTINCT {})", "count({})"
        totals = [self.pick(*functions).format(self.number()) for _ in range(self.pick(1, 2))]
        totals += self.pick([], ["count(*)"], [f"count(DISTINCT {self.element()})"])
        return "RETURN " + ", ".join(f"{item} AS y{i}" for i, item in enumerate(keys + totals))


def multigraph(generator):
    def known():
        return {key: value for key, value in properties(generator).items() if value is not None}

    graph = networkx.MultiDiGraph()
    for number in range(7):
        graph.add_node(number, labels=generator.choice([[], ["A"], ["B"], ["A", "B"]]), **known())
    for _ in range(18):
        ends = generator.randrange(7), generator.randrange(7)
        graph.add_edge(*ends, type=generator.choice("RRS"), **known())
    return graph


def assert_within_bounds(rows, estimands, run, bound_of):
    """`bound_of` gives a bound's value for a unit's number."""
    units = rows.columns[UNIT].codes - 1 if UNIT in rows.columns else range(rows.size)
    for variable, own in estimands.contributions.items():
        call, values = estimands.calls[variable], [1] * rows.size
        if call.arguments:
            values = cells.values_of(run.evaluator.column(call.arguments[0], rows))
        by_unit = defaultdict(Counter)
        for unit, value, repeats in zip(units, values, rows.repeats, strict=True):
            if value is not None:
                by_unit[unit][value] = 1 if call.distinct else by_unit[unit][value] + repeats
        for unit, counts in by_unit.items():
            assert counts.total() <= bound_of(own.rows, unit)
            if call.function != "count":
                assert all(own.limits.low <= value <= own.limits.high for value in counts)
            for power, bound in ((1, own.mass), (2, own.squares)):
                if bound is not None:
                    total = sum(abs(value) ** power * times for value, times in counts.items())
                    assert total <= bound_of(bound, unit) * (1 + 1e-9)


@pytest.fixture
def checked_anchors(monkeypatch):
    """Every statement is sampled by anchors if it can be. The list gets an item for each."""
    checked, drawn, draw, one_round = [], [], Frame.drawn, _Sampling._round

    def recording_draw(*arguments):
        drawn[:] = draw(*arguments)
        return drawn

    def checking_round(own, rate):
        growth, run = one_round(own, rate), own._run

        def bound_of(bound, unit):
            values = evaluated(bound, run.access.indexes)
            return values[drawn[0][unit]] if np.ndim(values) else values

        assert_within_bounds(own._samples.rows, own._plan.estimands, run, bound_of)
        checked.append(rate)
        return growth

    monkeypatch.setattr(Frame, "drawn", recording_draw)
    monkeypatch.setattr(_Sampling, "_round", checking_round)
    monkeypatch.setattr(sampling, "by_matches", lambda *_, **__: None)
    return checked


def generated(seed, count):
    """Statements that run, each with its connection and its exact rows."""
    generator = random.Random(seed)
    for _ in range(count // 10):
        with quietly(multigraph(generator), timeout=60) as connection:
            for query in (Estimable(generator).text for _ in range(10)):
                try:
                    yield connection, query, returned(connection, query)
                except gql.DatabaseError:
                    continue


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.long
def test_all_the_anchors_give_the_exact_rows(checked_anchors, seed):
    for connection, query, rows in generated(seed, 150):
        assert as_bag(returned(connection, f"APPROX {query} {EVERY_ANCHOR}")) == as_bag(rows), query
        # Two of each stratum take the way of estimates.
        connection.execute(f"APPROX {query} SAMPLES 1 SEED 1")
    assert len(checked_anchors) > 60


def test_all_the_anchors_give_the_pinned_rows(checked_anchors):
    connections = {name: quietly(make(), timeout=60) for name, make in GRAPHS.items()}
    for case in (each for each in all_cases() if "RETURN" in each.statement):
        if not case.statement.startswith(("SAMPLE", "FREQUENT")):
            rows = returned(connections[case.graph], f"APPROX {case.statement} {EVERY_ANCHOR}")
            assert case.lines_of(rows) == case.rows, case.statement
    assert len(checked_anchors) > 100


@pytest.mark.long
def test_a_sampled_match_leads_to_no_more_than_its_bound(monkeypatch):
    checked, sample_of = [], MatchSamples.of

    def checking(samples, run):
        sample, estimator = sample_of(samples, run), samples.estimator
        assert_within_bounds(
            sample.rows, estimator.estimands, estimator.run, lambda b, _: samples._number_for(b)
        )
        checked.append(bool(samples.tail))
        return sample

    monkeypatch.setattr(MatchSamples, "of", checking)
    monkeypatch.setattr(by_matches, "_suits_kernels", lambda _: True)
    for connection, query, _ in generated(7, 200):
        connection.execute(f"APPROX {query} SAMPLES 300 SEED 1")
    assert sum(checked) > 10
