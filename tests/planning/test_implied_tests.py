"""What a server is asked to filter by must hold for every element of every match."""

from hypothesis import given, settings
from hypothesis import strategies as st

from gql.connectors.conditions import Condition
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.connectors.values import to_json
from gql.executor.expressions import semantics
from gql.executor.expressions.nodes import Call, Property, const, edge
from gql.planner.logical.implied_tests import chained_tests

TESTS = {
    "=": semantics.equal,
    "IN": semantics.member,
    "<": semantics.less,
    "<=": semantics.at_most,
    ">": lambda a, b: semantics.less(b, a),
    ">=": lambda a, b: semantics.at_most(b, a),
}
VALUES = [
    0,
    1,
    1.0,
    1.5,
    2,
    True,
    "1",
    "a",
    float("nan"),
    Temporal("date", 0),
    Temporal("datetime", 0),
    Temporal("datetime", 0, 3600),
]


def test_a_condition_implies_another_only_if_no_value_tells_them_apart():
    pairs = [(op, v) for op in TESTS if op != "IN" for v in VALUES] + [
        ("IN", (1, 2)),
        ("IN", (1,)),
        ("IN", (True, "a")),
    ]
    conditions = {Condition("", op, to_json((value,)), "p", op): (op, value) for op, value in pairs}
    passing = {
        c: {i for i, x in enumerate(VALUES) if TESTS[op](x, v)} for c, (op, v) in conditions.items()
    }
    implied = [(a, b) for a in conditions for b in conditions if a != b and a.implies(b)]
    assert len(implied) > 100 and all(passing[a] <= passing[b] for a, b in implied)


NUMBERS = st.integers(-(2**60), 2**60) | st.integers(-9, 9) | st.floats(-1e18, 1e18)
ZONES = st.sampled_from([0, -36000, "Europe/Oslo", "Pacific/Apia"])
INSTANTS = st.integers(1_320_000_000 * 10**9, 1_335_000_000 * 10**9)
TIMES = st.builds(Temporal.at_instant, INSTANTS, ZONES) | st.builds(
    Temporal.on_clock, st.just("date"), INSTANTS, st.just(0)
)
DURATIONS = st.builds(
    Duration, st.integers(-3, 3), st.integers(-40, 40), st.integers(-(10**15), 10**15)
)


@settings(derandomize=True, max_examples=600, deadline=None)
@given(
    st.tuples(NUMBERS, NUMBERS) | st.tuples(TIMES, DURATIONS), st.sampled_from("+-"), st.booleans()
)
def test_a_bound_that_is_passed_along_holds_at_its_extreme(case, sign, is_forwards):
    first, amount = case
    second = {"+": semantics.add, "-": semantics.subtract}[sign](first, amount)
    p, q = (Property((edge(number),), "v") for number in (0, 1))
    fixed = (p, const(first)) if is_forwards else (q, const(second))
    conditions = [Call("=", fixed), Call("=", (q, Call(sign, (p, const(amount)))))]
    found, values = list(chained_tests(conditions, {})), {edge(0): first, edge(1): second}
    assert len(found) == 4
    for element, test in found:
        assert semantics.at_most(*(getattr(side, "value", values[element]) for side in test.args))
