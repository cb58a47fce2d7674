"""Functions on awkward values, beside a real Neo4j."""

import math
from itertools import product

import neo4j

from gql.binder.statements import constant
from gql.results.values import to_python
from tests.neo.servers import MAJOR, needs_cypher_5
from tests.support import one
from tests.support.same_rows import comparable

NUMBERS = [
    0,
    -7,
    2**62,
    0.0,
    -0.0,
    0.5,
    -0.5,
    2.5,
    -2.5,
    1.005,
    1e7,
    9999999.0,
    1e-3,
    9.9e-4,
    1.5e300,
]
NUMBERS += [12345678.9, math.inf, -math.inf, math.nan]
NUMERALS = [
    "12",
    " 12 ",
    "+3",
    "-2.9",
    "1e3",
    "1_000",
    ".5",
    "5.",
    "nan",
    "NaN",
    "-Infinity",
    "inf",
    "",
]
NUMERALS += ["0x1F", "0x1p4", "2.5d", "1f", "٣", "99999999999999999999", "1e400", " TRUE", "1,5"]
TEXTS = [
    "",
    "Bob",
    "Müller",
    "a,b,,c",
    " a\u00a0",
    "\u2003x\x01",
    "😀é",
    "a\r",
    "a\n",
    "K",
    "ſ",
    "a-b",
    "٣",
]
PATTERNS = r"""
\w+ (?i)MÜLLER (?iu)MÜLLER (?U)\w+ [A-Z&&[^JZM]].* . a. (?s)a. a$ a\R a\s \d (?i)k (?i)s
\p{L}+ \p{Alpha}+ \p{IsLatin}+ \P{Lu}+ [\w-]+ \Qa-b\E [^\d\s]+ (?i)[a-c]OB (a)(?:-\1?)b
(?<x>B)o(?i:\k<x>) \x42\u006fb .*\bb a++-b (?m)a$\n \h?a\h .. [a[b]-]+
"""


def calls():
    """Each expression, with the values for its parameters x, y and z."""
    alone = [(value,) for value in [*NUMBERS, *NUMERALS, True, None, [1]]]
    for name in ("toString", "toInteger", "toFloat", "toBoolean"):
        yield from ((f"{name}{ending}($x)", alone) for ending in ("", "OrNull"))
    for name in ("round", "sign", "ceil", "log", "exp", "asin", "cot", "isNaN"):
        yield f"{name}($x)", [(value,) for value in NUMBERS]
    for signed in ("-$x", "- -$x", "-(0.0)", "-0.0", "- -0.0"):
        yield f"toString({signed})", [(value,) for value in NUMBERS]
    yield "round($x, $y)", list(product(NUMBERS, [0, 2]))
    yield "round($x, 0, $y)", list(product([2.5, -2.5, -0.2], ["HALF_EVEN", "HALF_UP", "CEILING"]))
    yield "'' + $x", alone
    for name in ("trim", "ltrim", "reverse", "size", "isEmpty"):
        yield f"{name}($x)", [(text,) for text in TEXTS]
    for call in ("substring($x, $y)", "substring($x, 1, $y)", "left($x, $y)", "right($x, $y)"):
        yield call, list(product(["", "😀éa"], [0, 1, 9, None]))
    yield "split($x, $y)", list(product(["", "a,b,,", "xé"], [",", "", ",,", [",", "a"]]))
    yield "replace($x, $y, '-')", list(product(["", "aaa"], ["", "aa"]))
    yield "[1, 2, 3][$x..$y]", list(product([-9, -1, 1, None], repeat=2))
    yield "$x =~ $y", list(product(TEXTS, PATTERNS.split()))


@needs_cypher_5
def test_functions_give_the_servers_values(server, connection):
    wrong, compared = [], 0
    with server.driver() as driver, driver.session() as session:
        for text, rows in calls():
            for row in rows:
                values = dict(zip("xyz", row, strict=False))
                try:
                    (truth,) = session.run(f"RETURN {text}", values).single()
                except neo4j.exceptions.Neo4jError:
                    continue
                compared += 1
                # Conversions depend on the server's release.
                is_conversion = text.startswith("to")
                found = (
                    one(connection, f"RETURN {text}", **values)[0]
                    if is_conversion
                    else to_python(constant(text, values))
                )
                wrong += [(text, row)] * (comparable(found) != comparable(truth))
    # gql keeps to Neo4j 5, which rounds to a 64-bit integer.
    wrong = [w for w in wrong if MAJOR < 2026 or not (w[0].startswith("round") and w[1][0] > 2**63)]
    assert not wrong and compared > 1000
