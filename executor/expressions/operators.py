"""The one table of operators and functions: what each means, and its quicker forms."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import ARRAY_KINDS, TEMPORAL_UNITS
from gql.connectors.times.moments import KINDS
from gql.executor import checks
from gql.executor.expressions import conversions, functions
from gql.executor.expressions import semantics as plain
from gql.executor.expressions.columnar import comparisons, logic, numbers, texts, times, zoned
from gql.executor.expressions.columnar.numbers import Columnar
from gql.executor.expressions.composites import MapValue, PathValue
from gql.executor.expressions.functions import MORE_FUNCTIONS, SPACES
from gql.executor.expressions.metering import paced
from gql.executor.expressions.nodes import (
    Call,
    Constant,
    Expr,
    HitCount,
    Item,
    ItemTest,
    MapOf,
    Ticks,
    TimeOf,
)
from gql.executor.expressions.regex_matching import regex_matcher
from gql.executor.expressions.temporal.arithmetic import ELAPSED, elapsed
from gql.executor.expressions.temporal.readings import ticks
from gql.executor.expressions.vectors import Vector


class ScalarOperator(NamedTuple):
    plain: Callable[..., Any]
    """The definition, on single values. The other forms are tested against it."""
    columnar: Columnar | None = None
    instruction: int | None = None
    """What a kernel runs for it between elements."""
    sees_nulls: bool = False
    """Otherwise a null operand gives null, and the columnar form need not look."""


def _by_kind(for_texts: Columnar, otherwise: Columnar) -> Columnar:
    def apply(*operands: Vector) -> Vector | None:
        has_text = any(operand.kind == "string" for operand in operands)
        return (for_texts if has_text else otherwise)(*operands)

    return apply


def _unchanged(operand: Vector) -> Vector | None:
    """For an operator that leaves all but lists and maps as they are."""
    return operand if operand.kind in (*ARRAY_KINDS, *TEMPORAL_UNITS, "string") else None


def _comparison(test: Callable[[Any, Any], Any]) -> Columnar:
    return zoned.comparison(test, comparisons.comparison(test))


FUNCTIONS = {
    **{name: ScalarOperator(function.plain) for name, function in MORE_FUNCTIONS.items()},
    "round": ScalarOperator(MORE_FUNCTIONS["round"].plain, numbers.rounded),
    "sign": ScalarOperator(MORE_FUNCTIONS["sign"].plain, numbers.sign),
    "substring": ScalarOperator(MORE_FUNCTIONS["substring"].plain, texts.substring),
    "left": ScalarOperator(MORE_FUNCTIONS["left"].plain, texts.left),
    **{
        name: ScalarOperator(MORE_FUNCTIONS[name].plain, columnar)
        for name, columnar in {
            "right": texts.right,
            "replace": texts.replace,
            "reverse": texts.reverse,
            "isEmpty": texts.is_empty,
            "ltrim": texts.trimming("utf8_ltrim"),
            "rtrim": texts.trimming("utf8_rtrim"),
            "btrim": texts.trimming("utf8_trim"),
            "log": numbers.through_arrow("ln"),
            "log10": numbers.through_arrow("log10"),
            "exp": numbers.through_arrow("exp"),
        }.items()
    },
    "toLower": ScalarOperator(
        plain.of_text("toLower", str.lower), texts.case_change("lower", str.lower)
    ),
    "toUpper": ScalarOperator(
        plain.of_text("toUpper", str.upper), texts.case_change("upper", str.upper)
    ),
    "trim": ScalarOperator(
        plain.of_text("trim", lambda text: text.strip(SPACES)), texts.trimming("utf8_trim")
    ),
    "size": ScalarOperator(functions.size_of_any, texts.size),
    "toString": ScalarOperator(conversions.to_string, texts.to_string),
    "toInteger": ScalarOperator(
        conversions.to_integer, _by_kind(texts.to_number("integer"), numbers.to_integer)
    ),
    "toFloat": ScalarOperator(
        conversions.to_float, _by_kind(texts.to_number("float"), numbers.to_float)
    ),
    "abs": ScalarOperator(plain.numeric("abs", abs), numbers.absolute, checks.ABS),
    "floor": ScalarOperator(plain.floor, numbers.of_floats(np.floor)),
    "ceil": ScalarOperator(plain.ceil, numbers.of_floats(np.ceil)),
    "sqrt": ScalarOperator(plain.square_root, numbers.of_floats(np.sqrt)),
    "coalesce": ScalarOperator(plain.coalesce, logic.coalesce, sees_nulls=True),
    **{kind: ScalarOperator(plain.temporal(kind), zoned.conversion(kind)) for kind in KINDS},
    "duration": ScalarOperator(plain.temporal("duration")),
    **{
        name: ScalarOperator(
            plain.of_times(f"{name}()", partial(elapsed, name)), partial(zoned.elapsed, name)
        )
        for name in ELAPSED
    },
}
OPERATORS = FUNCTIONS | {
    "and": ScalarOperator(plain.every, logic.every, checks.AND, sees_nulls=True),
    "or": ScalarOperator(plain.some, logic.some, checks.OR, sees_nulls=True),
    "xor": ScalarOperator(plain.exactly_one, logic.exactly_one, checks.XOR),
    "not": ScalarOperator(plain.negation, logic.negation, checks.NOT),
    "truth": ScalarOperator(plain.truth, logic.truth),
    "single": ScalarOperator(plain.single, sees_nulls=True),
    "isnull": ScalarOperator(
        partial(operator.is_, None), logic.is_null, checks.IS_NULL, sees_nulls=True
    ),
    "=": ScalarOperator(plain.equal, _comparison(operator.eq), checks.EQUAL),
    "<": ScalarOperator(plain.less, _comparison(operator.lt), checks.LESS),
    "<=": ScalarOperator(plain.at_most, _comparison(operator.le), checks.LESS_OR_EQUAL),
    "IN": ScalarOperator(plain.member, comparisons.member),
    "STARTS WITH": ScalarOperator(plain.text_test(str.startswith), texts.part_test("starts_with")),
    "ENDS WITH": ScalarOperator(plain.text_test(str.endswith), texts.part_test("ends_with")),
    "CONTAINS": ScalarOperator(
        plain.text_test(str.__contains__), texts.part_test("match_substring")
    ),
    "+": ScalarOperator(
        plain.add,
        _by_kind(texts.joined, zoned.shift(1, numbers.ring_operation(operator.add))),
        checks.ADD,
    ),
    "-": ScalarOperator(
        plain.subtract, zoned.shift(-1, numbers.ring_operation(operator.sub)), checks.SUBTRACT
    ),
    "*": ScalarOperator(plain.multiply, numbers.ring_operation(operator.mul), checks.MULTIPLY),
    "/": ScalarOperator(plain.divide, numbers.divide, checks.DIVIDE),
    "%": ScalarOperator(plain.modulo, numbers.modulo, checks.MODULO),
    "^": ScalarOperator(plain.power, numbers.power, checks.POWER),
    "list": ScalarOperator(lambda *values: values, sees_nulls=True),
    "index": ScalarOperator(plain.index),
    "slice": ScalarOperator(functions.sliced),
    "||": ScalarOperator(functions.joined),
    "case": ScalarOperator(functions.chosen, logic.chosen, sees_nulls=True),
    "path": ScalarOperator(PathValue),
    "merged": ScalarOperator(lambda a, b: a and MapValue.of(a.entries | b.entries)),
    "component": ScalarOperator(plain.component, zoned.component),
    "as literal": ScalarOperator(
        conversions.as_literal, _by_kind(texts.plain_numerals, _unchanged)
    ),
    "printed": ScalarOperator(conversions.printed, _unchanged),
    "items printed": ScalarOperator(conversions.items_printed),
    "among labels": ScalarOperator(plain.among_labels, sees_nulls=True),
}


def _each(quantifier: str, body: Expr, items: Any) -> bool | None:
    def value(expr: Expr, item: Any) -> Any:
        if isinstance(expr, Item | Constant):
            return item if isinstance(expr, Item) else expr.value
        return operator_of(expr).plain(*(value(argument, item) for argument in expr.args))

    if items is None:
        return None
    listed = items if type(items) is tuple else (items,)
    return OPERATORS[quantifier].plain(*(value(body, item) for item in paced(listed)))


def operator_of(expr: Expr) -> ScalarOperator:
    """The expression's own operator. Some are made anew, from its fields or with their own state."""
    match expr:
        case HitCount(_, least, most):
            definition = partial(plain.count_within, least, most)
            return ScalarOperator(
                definition, partial(logic.count_within, least, most), sees_nulls=True
            )
        case TimeOf("from fields", _, kind, keys):
            columnar = partial(times.from_fields, kind, keys)
            return ScalarOperator(plain.from_fields(kind, keys), columnar, sees_nulls=True)
        case TimeOf(_, _, kind, keys):
            truncated = None if keys else partial(zoned.truncated, kind)
            return ScalarOperator(plain.truncation(kind, keys), truncated, sees_nulls=True)
        case Ticks(_, reading, unit):
            of_one = plain.of_times("a duration", partial(ticks, reading, unit))
            return ScalarOperator(of_one, partial(zoned.ticks, reading, unit))
        case MapOf(_, keys):
            return ScalarOperator(lambda *values: MapValue.of(dict(zip(keys, values, strict=True))))
        case ItemTest(_, quantifier, test):
            return ScalarOperator(partial(_each, quantifier, test))
        case Call("=~"):
            return ScalarOperator(regex_matcher(), texts.regex_test)
    return OPERATORS[expr.op]
