"""Each quick form of an operator beside its plain definition."""

import itertools
import math
import random

import networkx
import numpy as np
import pytest
import regex

import gql
from gql.connectors.columns import Column
from gql.connectors.times.calendars import NANOS_PER_DAY
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.executor.control import Control
from gql.executor.errors import EvaluationError
from gql.executor.expressions import evaluation, vectors
from gql.executor.expressions.nodes import Call, HitCount
from gql.executor.expressions.operators import OPERATORS, operator_of
from gql.executor.expressions.temporal.arithmetic import ELAPSED
from gql.executor.expressions.temporal.fields import FIELDS
from gql.executor.expressions.vectors import Vector
from tests.support import count, quietly

DAYS = (-719_162, -1, 0, 59, 11_016, 19_782, 2_932_896)
# Hours since 1970, around a night in which the clocks went forward.
SPRING = (475_489, 475_512, 475_513, 475_514)
POOLS = {
    "small": [0, 1, -1, 2, 7, -7, 86_400],
    "natural": [1, 5, 3600, 1_700_000_000],
    "large": [2**63 - 1, -(2**63), 2**53 + 1, -(2**62), 3],
    "float": [0.0, -0.0, 0.5, -2.5, 3.0, 2.0**53, math.inf, -math.inf, math.nan, -1e-300],
    "huge": [1e300, 2.0**63, -1.0],
    "boolean": [True, False],
    "ascii": ["", "a", "Ab", " a\t", "aab", "b\n", "A.b", "7", "abaab-77"],
    "unicode": ["é", "İ", "ß", "ΑΣ", "Жук", "\u2003x\x1c", "😀a", "a", "٣"],
    "surrogate": ["\ud800", "a"],
    "whole text": ["12", "-7", "007"],
    "decimal text": ["1.5", "-0.1", "3"],
    "date text": ["2024-02-29", "1969-12-31"],
    "wrong date text": ["2023-02-29", "2024-01-01"],
    "time text": ["2024-02-29T23:59:59Z", "1969-12-31 01:02", "2024-01-01T00:00:00.000001"],
    "date": [Temporal("date", day * NANOS_PER_DAY) for day in DAYS],
    "near dates": [Temporal("date", day * NANOS_PER_DAY) for day in (58, 59, 60)],
    "datetime": [Temporal("datetime", d * NANOS_PER_DAY + 86_399_000_001_000) for d in DAYS],
    "zoned": [Temporal.at_instant(h * 3600 * 10**9 + 1, "Europe/Oslo") for h in (-3, *SPRING)],
    "local": [Temporal("localdatetime", h * 3600 * 10**9) for h in SPRING],
    "duration": [Duration(0, 1, 0), Duration(1, -2, 1500), Duration(0, 0, -(10**9))],
}
MOMENT = POOLS["datetime"][2].nanos
CONSTANTS = [
    *(value for name in ("small", "large", "float", "boolean", "ascii") for value in POOLS[name]),
    *(None, 2**63, "é", "aab-", POOLS["date"][3], POOLS["datetime"][2], *POOLS["duration"]),
    *(Temporal("datetime", MOMENT + n, offset) for n in (0, 1, -1) for offset in (-60, 0, 60)),
    *(
        (),
        (1, None),
        (3, 7.0, 2.0**53, 2**53 + 1, math.nan, "a", True),
        tuple(POOLS["datetime"][:3]),
    ),
]
UNARY = {"not", "truth", "isnull"} | {name for name in OPERATORS if name[0].islower()} - {
    "and",
    "or",
    "xor",
    "coalesce",
    "component",
    "case",
    "left",
    "right",
    "substring",
    *ELAPSED,
}
SIZE = 64


@pytest.fixture(autouse=True)
def few_texts_are_enough(monkeypatch):
    monkeypatch.setattr(vectors, "LEAST_TEXTS", 0)


def operands():
    """Each as its values and its vector."""
    generator = random.Random(1)
    for pool, nulls in itertools.product(POOLS.values(), (0, 1)):
        values = generator.choices([*pool, *[None] * nulls], k=SIZE)
        yield values, Vector.of_column(Column.of(values), slice(0, SIZE))
    yield from (([value] * SIZE, Vector.of_constant(value)) for value in CONSTANTS)


def plainly(operator, row):
    try:
        return repr(operator.plain(*row))
    except EvaluationError:
        return "fails"


def compare(expr, cases):
    """Returns how many cases the columnar form took."""
    operator, taken = operator_of(expr), 0
    for case in cases:
        columns, given = zip(*case, strict=True)
        if evaluation._columnar(operator, list(given), SIZE) is None:
            continue
        found, taken = evaluation.applied(expr, list(given), SIZE, Control()), taken + 1
        failed = np.zeros(SIZE, bool) if found.failed is None else found.failed
        for *row, value, fails in zip(*columns, found.each(SIZE), failed, strict=True):
            assert ("fails" if fails else repr(value)) == plainly(operator, row), (expr.op, row)
    return taken


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name, each in OPERATORS.items() if each.columnar])
def test_columnar_forms(name):
    every = list(operands())
    cases = itertools.product(every, repeat=1 if name in UNARY else 2)
    if name == "case":
        cases = itertools.product(every[:12], every[:8] + every[-60::9], every[:8])
    if name == "replace":
        strings = [each for each in every if each[1].kind == "string"]
        cases = itertools.product(every, strings[-11:], strings[-11:])
    if name == "component":
        cases = itertools.product(every, [([c] * SIZE, Vector.of_constant(c)) for c in FIELDS])
    assert compare(Call(name), cases) >= 2


def test_floats_as_text_and_rounded_to_digits():
    generator = random.Random(3)
    for digits in (1, 2, 5):
        values = [
            round(generator.uniform(-1, 1) * 10 ** generator.randint(-4, 8), digits + 1)
            for _ in range(SIZE * 40)
        ]
        for some in (values[i : i + SIZE] for i in range(0, len(values), SIZE)):
            floats = some, Vector("float", np.array(some))
            assert compare(Call("toString"), [[floats]]) == 1
            assert (
                compare(Call("round"), [[floats, ([digits] * SIZE, Vector.of_constant(digits))]])
                == 1
            )


def test_a_quantifier_over_one_element():
    assert compare(HitCount((), 1, 1), itertools.product(operands(), repeat=2)) >= 4


@pytest.mark.long
def test_regular_expressions():
    generator = random.Random(2)
    atoms = (
        r"a b A . \. \d \w \W \s [ab] [^a] [a-z] [\w.] ( ) (?: | * + ? *? *+ {2} {1,2} {,2} ^ $ 7 -"
    )
    drawn = (
        "".join(generator.choices(atoms.split(), k=generator.randint(1, 5))) for _ in range(1500)
    )
    patterns = []
    for pattern in (generator.choice(["", "", "(?i)"]) + each for each in drawn):
        try:
            regex.compile(pattern)
        except regex.error:
            continue
        patterns.append(([pattern] * SIZE, Vector.of_constant(pattern)))
    columns = [each for each in operands() if each[1].kind == "string"][:6]
    assert compare(Call("=~"), itertools.product(columns, patterns)) > 500


@pytest.mark.parametrize("name", ["toLower", "toUpper", "trim"])
def test_every_character(name):
    letters = [f"{chr(code)}a{chr(code)}" for code in range(0x20000) if not 0xD800 <= code < 0xE000]
    found = OPERATORS[name].columnar(Vector.of_column(Column.of(letters), slice(0, len(letters))))
    assert found.values.tolist() == list(map(OPERATORS[name].plain, letters))


BETWEEN_ELEMENTS = {
    **{name: f"a.x {name} b.x" for name in ("=", "<", "<=", "+", "-", "*", "/", "%", "^")},
    **{name: f"(a.x {name} b.x) = true" for name in ("and", "or", "xor")},
    "not": "NOT (a.x < b.x)",
    "isnull": "(a.x < b.x) IS NULL",
    "abs": "abs(a.x - b.x)",
}


@pytest.mark.parametrize("name", [name for name, each in OPERATORS.items() if each.instruction])
def test_kernel_instructions(name):
    """Each pair of values is one relationship, whose property is the result that it must give."""
    plain = {key: each.plain for key, each in OPERATORS.items()}
    function = {
        "not": lambda a, b: plain["not"](plain["<"](a, b)),
        "isnull": lambda a, b: plain["<"](a, b) is None,
        "abs": lambda a, b: plain["abs"](plain["-"](a, b)),
    }.get(name, plain[name])
    pools = ["boolean"] if name in ("and", "or", "xor") else ["small", "large", "float"]
    values = [None, *(value for pool in pools for value in POOLS[pool])]
    test = f"({BETWEEN_ELEMENTS[name]})"
    agrees = (
        f"{test} = r.y OR (r.y IS NULL AND {test} IS NULL) OR (r.y <> r.y AND {test} <> {test})"
    )
    works, fails = [], []
    for a, b in itertools.product(range(len(values)), repeat=2):
        try:
            works.append((a, len(values) + b, function(values[a], values[b])))
        except EvaluationError:
            fails.append((a, len(values) + b, 0))

    def agreeing(edges):
        graph = networkx.MultiDiGraph((a, b, {"y": y}) for a, b, y in edges)
        networkx.set_node_attributes(graph, dict(enumerate(values * 2)), "x")
        with quietly(graph) as connection:
            return count(connection, f"MATCH (a)-[r]->(b) WHERE {agrees} RETURN count(*)")

    assert agreeing(works) == len(works)
    for failing in fails:
        with pytest.raises(gql.DataError, match="overflows|by zero"):
            agreeing([failing])
