"""Every scheme against counters that try every binding."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gql
from tests.support import count, one, rows
from tests.support.brute_force import Case, Multigraph

pytestmark = pytest.mark.brute_force

SAMPLERS = ("eager", "neighborhood", "decomposition", "dense", "sparsify_edges", "sparsify_colors")
seeds = st.integers(0, 2**32).map(random.Random)


def forced(connection, query):
    """The row, or None where the scheme says that it does not apply."""
    try:
        return one(connection, query)
    except gql.ProgrammingError as error:
        assert "does not apply" in str(error)
        return None


def check_exact(graph, query, truth):
    """Returns whether `cutset` took the query, and it has matches."""
    with graph.connect() as connection:
        assert count(connection, f"{query} USING enumerate") == truth
        assert count(connection, query) == truth
        row = forced(connection, f"{query} USING cutset")
        assert row is None or row.count == truth
    return bool(row and truth)


def run_cases(check, cases, least):
    """A scheme may refuse a case, but `check` must say of enough of them that it ran."""
    ran = []

    @settings(max_examples=cases)
    @given(seeds)
    def run(generator):
        ran.append(check(generator))

    run()
    assert sum(ran) >= least


@pytest.mark.long
def test_exact_shapes():
    def check(generator):
        graph, case = Multigraph.random(generator), Case.random(generator)
        # Forced on an induced shape of five nodes under quantifiers, cutset has thousands of terms.
        case.induced &= case.size < 5 or case.condition is None
        return check_exact(graph, f"COUNT {case.match}", len(case.matches(graph)))

    run_cases(check, 250, 40)


def test_exact_rows():
    def check(generator):
        graph, case = Multigraph.random(generator, 5, 12), Case.random(generator, 4, rows=True)
        return check_exact(graph, f"{case.match} RETURN count(*)", len(case.rows(graph)))

    run_cases(check, 100, 20)


def deviations(scheme, as_rows, wanted):
    """For cases with matches, how far each estimate is from the truth, in its own half-widths."""
    generator, found = random.Random(scheme), []
    for _ in range(60 * wanted):
        if len(found) == wanted:
            return found
        graph = (
            Multigraph.random(generator, 5, 12) if as_rows else Multigraph.random(generator, 7, 26)
        )
        case = Case.random(generator, 4 if as_rows or "sparsify" in scheme else 5, as_rows)
        truth = len(case.rows(graph) if as_rows else case.matches(graph))
        query = f"{case.match} RETURN count(*)" if as_rows else f"COUNT {case.match}"
        samples = 200 if "sparsify" in scheme else 60_000
        with graph.connect() as connection:
            row = forced(
                connection,
                f"APPROX {query} SAMPLES {samples} CONFIDENCE 99.99% SEED {len(found)} USING {scheme}",
            )
        if row is not None:
            assert row.low <= truth <= row.high, query
            if truth and row.error:
                found.append((row.count - truth) / (truth * row.error + 1))
    pytest.fail(f"{scheme} took only {len(found)} cases with matches")


@pytest.mark.parametrize("scheme", SAMPLERS)
@pytest.mark.long
def test_sampled_shapes_are_unbiased(scheme):
    found = deviations(scheme, False, 25 if "sparsify" in scheme else 80)
    assert abs(sum(found) / len(found)) < 0.12


@pytest.mark.parametrize("scheme", SAMPLERS[:4])
@pytest.mark.long
def test_sampled_rows_are_unbiased(scheme):
    found = deviations(scheme, True, 40)
    assert abs(sum(found) / len(found)) < 0.12


def check_groups(generator):
    graph, case = Multigraph.random(generator, 5, 12), Case.random(generator, 4, rows=True)
    keys, value = generator.choice(
        [
            ("a", lambda nodes, edges: (nodes[0],)),
            ("b.x", lambda nodes, edges: (graph.nodes[nodes[1]]["x"],)),
            ("a.x, r0.w", lambda nodes, edges: (graph.nodes[nodes[0]]["x"], edges[0]["w"])),
        ]
    )
    truth = Counter(value(*row) for row in case.rows(graph))
    query, width = f"{case.match} RETURN {keys}, count(*)", keys.count(",") + 1
    with graph.connect() as connection:
        cut = forced(connection, f"{query} USING cutset") is not None
        for scheme in ("enumerate", "cutset")[: 1 + cut]:
            found = rows(connection, f"{query} USING {scheme}")
            assert {row[:width]: row.count for row in found} == truth
        sampled = rows(
            connection, f"APPROX {query} SAMPLES 50000 CONFIDENCE 99.999% SEED 1 USING eager"
        )
        assert all(row.low <= truth[row[:width]] <= row.high for row in sampled)
        assert len(sampled) == len(truth) or not truth
    return cut


def test_groups():
    run_cases(check_groups, 60, 8)


@settings(max_examples=80)
@given(seeds)
def test_sample_gives_all_the_matches_when_there_are_few(generator):
    graph, case = Multigraph.random(generator), Case.random(generator)
    with graph.connect() as connection:
        drawn = [
            [row[name] for name in "abcdfg"[: case.size]]
            for row in rows(connection, f"SAMPLE 5000 {case.match}")
        ]
    assert Counter(map(case.key, drawn)) == Counter(case.matches(graph))
    assert all(any(case.bindings(graph, [nodes])) for nodes in drawn)
