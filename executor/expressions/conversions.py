"""Between text and numbers, as Java does it."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from gql.connectors.values import Opaque, kind_of, vector_parts
from gql.executor.errors import EvaluationError
from gql.executor.expressions.composites import COMPOSITES, MapValue

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?[0-9]+)?"
_WHOLE = re.compile(rf"[+-]?{_DECIMAL}")
_REAL = re.compile(
    rf"[+-]?(?:NaN|Infinity|(?:{_DECIMAL}|(0[xX](?:[\da-fA-F]+\.?[\da-fA-F]*|\.[\da-fA-F]+)[pP][+-]?\d+))"
    r"(?P<suffix>[dDfF]?))",
    re.ASCII,
)
_BLANK = r"(?:\s|/\*(?s:.)*?\*/|//[^\n]*+)*+"
_DIGITS = r"[0-9](?:_?[0-9])*+"
_EXPONENT = rf"[eE][+-]?{_DIGITS}"
_LITERAL = re.compile(
    rf"{_BLANK}(?P<minus>-{_BLANK})?(?:(?P<whole>0x(?:_?[0-9a-fA-F])++|0o(?:_?[0-7])++|0|(?!0){_DIGITS})"
    rf"|(?P<real>(?:{_DIGITS})?\.{_DIGITS}(?:{_EXPONENT})?|{_DIGITS}{_EXPONENT})(?P<suffix>[dDfF]?)){_BLANK}"
)
_CONTROLS = "".join(map(chr, range(33)))


def _refused(name: str, value: Any) -> EvaluationError:
    return EvaluationError(f"{name} cannot take the {kind_of(value)} {value!r:.40}")


def float_text(value: float) -> str:
    if not math.isfinite(value):
        return "NaN" if value != value else "Infinity" if value > 0 else "-Infinity"
    if not value or 1e-3 <= abs(value) < 1e7:
        return repr(value)
    digits, exponent = f"{Decimal(repr(value)).normalize():e}".split("e")
    return f"{digits}{'.0' * ('.' not in digits)}E{int(exponent)}"


def to_string(value: Any) -> str | None:
    if type(value) is tuple or type(value) in COMPOSITES:
        raise _refused("toString", value)
    if type(value) is float:
        return float_text(value)
    if is_vector(value):
        items, item_type = vector_parts(value)
        if item_type == "FLOAT32":
            items = [float(str(np.float32(each))) for each in items]
        return f"vector({printed(tuple(items))}, {len(items)}, {item_type})"
    return None if value is None else str(value).lower() if type(value) is bool else str(value)


def is_vector(value: Any) -> bool:
    return type(value) is Opaque and value.kind == "vector"


def printed(value: Any) -> Any:
    """A list or a map as the text that Cypher 25 makes of it. Other values stay."""

    def inner(item: Any) -> str:
        return "null" if item is None else str(to_string(printed(item)))

    def key(name: str) -> str:
        return name if name.isidentifier() else "`" + name.replace("`", "``") + "`"

    if type(value) is tuple:
        return f"[{', '.join(map(inner, value))}]"
    if type(value) is MapValue:
        return f"{{{', '.join(f'{key(k)}: {inner(v)}' for k, v in value.entries.items())}}}"
    if type(value) in COMPOSITES:
        raise _refused("toString", value)
    return value


def items_printed(items: Any) -> Any:
    return tuple(map(printed, items)) if type(items) is tuple else items


def as_literal(value: Any) -> Any:
    """The number that a text is in Cypher, unless Java reads that too. Other values stay."""
    if type(value) is tuple:
        return tuple(map(as_literal, value))
    if type(value) is not str:
        return value
    if _WHOLE.fullmatch(stripped := value.strip()):
        return stripped
    if not (found := _LITERAL.fullmatch(value)):
        return value
    sign = -1 if found["minus"] else 1
    if found["real"]:
        return value if found["suffix"] and "_" in found["real"] else sign * float(found["real"])
    number = sign * int(found["whole"].replace("_", "")[:100], 0)
    return number if -(2**63) <= number < 2**63 else value


def to_integer(value: Any) -> int | None:
    if value is None or type(value) in (int, bool):
        return value if value is None else int(value)
    if type(value) is float:
        return 0 if value != value else int(min(max(value, -(2**63)), 2**63 - 1))
    if type(value) is not str:
        raise _refused("toInteger", value)
    if not _WHOLE.fullmatch(value) or len(value.lower().partition("e")[2]) > 10:
        return None
    if not -(2**63) <= (number := Decimal(value)) < 2**63:
        raise EvaluationError(f"toInteger cannot take {value!r:.40}, which is too large")
    return int(number)


def to_float(value: Any) -> float | None:
    if value is None or type(value) in (int, float, bool):
        return value if value is None else float(value)
    if type(value) is not str:
        raise _refused("toFloat", value)
    if not (found := _REAL.fullmatch(value.strip(_CONTROLS))):
        return None
    text = found[0].removesuffix(found["suffix"] or "")
    try:
        return float.fromhex(text) if found[1] else float(text)
    except OverflowError:
        return -math.inf if text[0] == "-" else math.inf


def to_boolean(value: Any) -> bool | None:
    if type(value) is str:
        return {"true": True, "false": False}.get(value.strip(_CONTROLS).lower())
    if value is not None and type(value) not in (bool, int):
        raise _refused("toBoolean", value)
    return value if value is None else bool(value)


def or_null(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def leniently(value: Any) -> Any:
        try:
            return None if convert is to_float and type(value) is bool else convert(value)
        except EvaluationError:
            return None

    return leniently
