"""The plain definitions of the functions on numbers, strings, lists and maps."""

import decimal
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gql.connectors.values import vector_parts
from gql.executor.errors import EvaluationError
from gql.executor.expressions import conversions
from gql.executor.expressions.composites import MAX_RANGE, MapValue
from gql.executor.expressions.metering import BYTES_PER_NEW_ITEM, paced, require_room
from gql.executor.expressions.semantics import equal, mismatch, size

NUMBER, TEXT, LIST, WHOLE = (int, float), (str,), (tuple,), (int,)
# What Java's `Character.isWhitespace` takes.
SPACES = "".join(
    c for c in map(chr, range(0x3001)) if c.isspace() and c not in "\x85\xa0\u2007\u202f"
)
# A result is encoded, and then joined to the others of its column.
_STRING_COPIES = 3
_ROUNDINGS = ("UP", "DOWN", "CEILING", "FLOOR", "HALF_UP", "HALF_DOWN", "HALF_EVEN")


class Function(NamedTuple):
    plain: Callable[..., Any]
    arguments: range = range(1, 2)


def _typed(
    name: str, function: Callable[..., Any], *kinds: tuple[type, ...], optional: int = 0
) -> Function:
    """Null for any null, and an error for any other value of the wrong kind."""

    def apply(*values: Any) -> Any:
        if any(value is None for value in values):
            return None
        if any(type(value) not in kind for value, kind in zip(values, kinds, strict=False)):
            raise mismatch(name, *values)
        return function(*values)

    return Function(apply, range(len(kinds) - optional, len(kinds) + 1))


def _total(function: Callable[..., float]) -> Callable[..., float]:
    """Java gives NaN or an infinity where Python raises."""

    def apply(*numbers: float) -> float:
        try:
            return function(*numbers)
        except (OverflowError, ZeroDivisionError):
            return math.inf
        except ValueError:
            return -math.inf if numbers == (0,) else math.nan

    return apply


def _round(value: float, digits: float | None = None, mode: str | None = None) -> float:
    if mode is not None and mode not in _ROUNDINGS:
        raise EvaluationError(
            f"round() has the modes {', '.join(_ROUNDINGS)}, and not {mode!r:.40}"
        )
    if digits is not None and not digits >= 0:
        raise EvaluationError("round() cannot keep fewer than 0 digits")
    if not math.isfinite(value):
        return value
    if not digits and mode is None:
        whole = math.floor(value) + (value - math.floor(value) >= 0.5)
        return float(min(max(whole, -(2**63)), 2**63))  # Java rounds to a long.
    context = decimal.Context(prec=800, rounding=f"ROUND_{mode or 'HALF_UP'}")
    unit = decimal.Decimal(1).scaleb(-int(min(digits or 0, 400)))
    return float(context.quantize(decimal.Decimal(repr(value)), unit)) + 0.0


def _amount(name: str, number: int) -> int:
    if number < 0:
        raise EvaluationError(f"{name}() cannot take the negative number {number}")
    return number


def _substring(text: str, start: int, length: int | None = None) -> str:
    return text[_amount("substring", start) :][: length and _amount("substring", length)]


def _split(text: str, separators: Any) -> tuple[str, ...]:
    parts = [text]
    for separator in separators if type(separators) is tuple else [separators]:
        if type(separator) is not str:
            raise mismatch("split", separator)
        parts = [
            x for part in parts for x in (part.split(separator) if separator else part or [""])
        ]
    return tuple(parts)


def _range(first: Any, last: Any, step: Any = 1) -> tuple[int, ...]:
    if any(type(each) is not int for each in (first, last, step)) or not step:
        raise mismatch("range", first, last, step)
    if (last - first) // step >= MAX_RANGE:
        raise EvaluationError(f"range() passes the limit of {MAX_RANGE:,} numbers")
    numbers = range(first, last + (1 if step > 0 else -1), step)
    require_room(len(numbers) * BYTES_PER_NEW_ITEM)
    return tuple(numbers)


def _replace(text: str, old: str, new: str) -> str:
    if len(new) > len(old):
        require_room(_STRING_COPIES * (len(text) + text.count(old) * (len(new) - len(old))))
    return text.replace(old, new)


def _each(name: str, convert: Callable[[Any], Any]) -> Function:
    of_list = _typed(
        name, lambda items: tuple(map(conversions.or_null(convert), paced(items))), LIST
    )

    def apply(value: Any) -> Any:
        return of_list.plain(
            tuple(vector_parts(value)[0]) if conversions.is_vector(value) else value
        )

    return Function(apply)


def size_of_any(value: Any) -> Any:
    """That of a string, a list or a vector."""
    return len(vector_parts(value)[0]) if conversions.is_vector(value) else size(value)


def _is_empty(value: Any) -> bool:
    return not (value.keys if type(value) is MapValue else value)


def chosen(*values: Any) -> Any:
    """CASE: tests and results in turn, and last what it gives otherwise."""
    for test, result in zip(values[::2], values[1::2], strict=False):
        if test is not None and type(test) is not bool:
            raise mismatch("CASE", test)
        if test:
            return result
    return values[-1]


def joined(a: Any, b: Any) -> Any:
    if a is not None and b is not None and not (type(a) is type(b) and type(a) in (str, tuple)):
        raise mismatch("||", a, b)
    return None if a is None or b is None else a + b


sliced = _typed("a slice", lambda items, start, end: items[start:end], LIST, WHOLE, WHOLE).plain
_OF_FLOATS: dict[str, Callable[[float], float]] = {
    **{
        name: getattr(math, name)
        for name in ("exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")
    },
    "degrees": math.degrees,
    "radians": math.radians,
    "cot": lambda x: 1 / math.tan(x) if x else math.copysign(math.inf, x),
    "haversin": lambda x: (1 - math.cos(x)) / 2,
}
_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "toString": conversions.to_string,
    "toInteger": conversions.to_integer,
    "toFloat": conversions.to_float,
    "toBoolean": conversions.to_boolean,
}
MORE_FUNCTIONS = {
    **{name: _typed(name, _total(each), NUMBER) for name, each in _OF_FLOATS.items()},
    **{f"{name}OrNull": Function(conversions.or_null(f)) for name, f in _CONVERSIONS.items()},
    **{f"{name}List": _each(f"{name}List", each) for name, each in _CONVERSIONS.items()},
    "toBoolean": Function(conversions.to_boolean),
    "pi": _typed("pi", lambda: math.pi),
    "e": _typed("e", lambda: math.e),
    "atan2": _typed("atan2", math.atan2, NUMBER, NUMBER),
    "sign": _typed("sign", lambda x: (x > 0) - (x < 0), NUMBER),
    "isNaN": _typed("isNaN", lambda x: x != x, NUMBER),
    "round": _typed("round", _round, NUMBER, NUMBER, TEXT, optional=2),
    "substring": _typed("substring", _substring, TEXT, WHOLE, WHOLE, optional=1),
    "left": _typed("left", lambda text, n: text[: _amount("left", n)], TEXT, WHOLE),
    "right": _typed("right", lambda text, n: text[::-1][: _amount("right", n)][::-1], TEXT, WHOLE),
    "ltrim": _typed("ltrim", lambda text, cut=SPACES: text.lstrip(cut), TEXT, TEXT, optional=1),
    "rtrim": _typed("rtrim", lambda text, cut=SPACES: text.rstrip(cut), TEXT, TEXT, optional=1),
    "btrim": _typed("btrim", lambda text, cut=SPACES: text.strip(cut), TEXT, TEXT, optional=1),
    "replace": _typed("replace", _replace, TEXT, TEXT, TEXT),
    "split": _typed("split", _split, TEXT, TEXT + LIST),
    "reverse": _typed("reverse", lambda items: items[::-1], TEXT + LIST),
    "head": _typed("head", lambda items: items[0] if items else None, LIST),
    "last": _typed("last", lambda items: items[-1] if items else None, LIST),
    "tail": _typed("tail", lambda items: items[1:], LIST),
    "isEmpty": _typed("isEmpty", _is_empty, (str, tuple, MapValue)),
    "range": Function(_range, range(2, 4)),
    "nullIf": Function(lambda a, b: None if equal(a, b) else a, range(2, 3)),
}
