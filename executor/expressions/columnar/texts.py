"""Strings, through Arrow."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from gql.connectors.columns import ARRAY_KINDS, TEMPORAL_UNITS
from gql.connectors.texts import Texts, arrow_text, to_arrow, to_numpy
from gql.connectors.times.calendars import MICROS_PER_DAY, PYTHON_DAYS
from gql.executor.expressions.columnar.numbers import Columnar
from gql.executor.expressions.conversions import float_text
from gql.executor.expressions.functions import SPACES
from gql.executor.expressions.vectors import Vector, is_for_arrow

# Outside these, a letter's other case may be longer, depend on its place, or be too new for Arrow.
SIMPLE_CASES = (
    r"\x{0}-\x{de}\x{e0}-\x{12f}\x{131}-\x{148}\x{14a}-\x{17f}\x{386}-\x{38f}\x{391}-\x{3a1}"
    r"\x{3a4}-\x{3af}\x{3b1}-\x{3ce}\x{400}-\x{52f}\x{590}-\x{fff}\x{2000}-\x{20ff}"
    r"\x{3000}-\x{9fff}\x{ac00}-\x{d7a3}\x{1f300}-\x{1faff}"
)
_MOST_GROWTH = 16
_ESCAPE = r"\\[dwDW!-/:-@\[-`{-~]"
# The syntax that RE2 and Java read alike, apart from the cases of letters and the ends of lines.
_COMMON_REGEX = re.compile(
    rf"(\(\?i\))?\^?(({_ESCAPE}|[^][\\(){{}}|*+?^$]|\[\^?((?!--|&&|~~|\|\|)(\\[dw.\\-]|[^][\\]))+\]|\))"
    r"([*+?]\??|\{\d{1,2}(,\d{0,2})?\}\??)?|\((\?:)?|\|)*\$?"
)


def _call(name: str, *arguments: Any, **options: Any) -> Any:
    import pyarrow.compute as pc

    return getattr(pc, name)(*arguments, **options)


def _is_valid(texts: Texts) -> bool:
    """Python allows lone surrogates in a string, and Arrow does not."""
    data = texts.data
    return texts.is_ascii or not ((data[:-1] == 0xED) & (data[1:] >= 0xA0)).any()


def _is_text(operand: Vector) -> bool:
    return operand.kind == "string" and not operand.constant and _is_valid(operand.values)


def _is_constant_text(operand: Vector) -> bool:
    return operand.kind == "string" and operand.constant and _is_valid(Texts.of([operand.values]))


def _is_place(operand: Vector) -> bool:
    return operand.constant and operand.kind == "integer" and 0 <= operand.values < 2**31


def matches_everywhere(operand: Vector, pattern: str) -> bool:
    found = _call("match_substring_regex", operand.values.arrow(), f"^(?:{pattern})$")
    return bool(to_numpy(found, bool).all())


def case_change(name: str, plain: Callable[[str], str]) -> Columnar:
    def change(operand: Vector) -> Vector | None:
        if not _is_text(operand):
            return None
        texts = operand.values
        if texts.is_ascii:
            return Vector("string", Texts.of_arrow(_call(f"ascii_{name}", texts.arrow())))
        changed = Texts.of_arrow(_call(f"utf8_{name}", texts.arrow()))
        others = _call("match_substring_regex", texts.arrow(), f"[^{SIMPLE_CASES}]")
        special, places = np.flatnonzero(to_numpy(others, bool)), np.arange(len(texts))
        places[special] = len(texts) + np.arange(len(special))
        both = Texts.end_to_end([changed, Texts.of(map(plain, texts.at(special)))])
        return Vector("string", both.take(places))

    return change


def trimming(name: str) -> Columnar:
    """By Arrow's name for it."""

    def trim(operand: Vector, *given: Vector) -> Vector | None:
        if not _is_text(operand) or not all(map(_is_constant_text, given)):
            return None
        cut = given[0].values if given else SPACES
        return Vector("string", Texts.of_arrow(_call(name, operand.values.arrow(), cut)))

    return trim


def replace(operand: Vector, *parts: Vector) -> Vector | None:
    if len(parts) != 2 or not _is_text(operand) or not all(map(_is_constant_text, parts)):
        return None
    old, new = (each.values for each in parts)
    # The plain form counts a result that grows much against the limits.
    if not old or len(new) > _MOST_GROWTH * len(old):
        return None
    found = _call("replace_substring", operand.values.arrow(), old, new)
    return Vector("string", Texts.of_arrow(found))


def right(operand: Vector, *length: Vector) -> Vector | None:
    if not (length and _is_place(length[0]) and _is_text(operand)):
        return None
    ends = (-length[0].values, 2**31) if length[0].values else (0, 0)
    return Vector(
        "string", Texts.of_arrow(_call("utf8_slice_codeunits", operand.values.arrow(), *ends))
    )


def reverse(operand: Vector) -> Vector | None:
    if not _is_text(operand):
        return None
    return Vector("string", Texts.of_arrow(_call("utf8_reverse", operand.values.arrow())))


def is_empty(operand: Vector) -> Vector | None:
    return Vector("boolean", np.diff(operand.values.offsets) == 0) if _is_text(operand) else None


def size(operand: Vector) -> Vector | None:
    if operand.kind != "string":
        return None
    return Vector("integer", to_numpy(_call("utf8_length", operand.values.arrow()), np.int64))


def substring(operand: Vector, *places: Vector) -> Vector | None:
    if not (places and all(map(_is_place, places)) and _is_text(operand)):
        return None
    start, end = places[0].values, sum(each.values for each in places) if places[1:] else 2**31
    cut = _call("utf8_slice_codeunits", operand.values.arrow(), start, end)
    return Vector("string", Texts.of_arrow(cut))


def left(operand: Vector, length: Vector) -> Vector | None:
    return substring(operand, Vector.of_constant(0), length)


def _containing(texts: Texts, wanted: bytes) -> Any:
    """One pass over all the bytes, narrowed byte by byte. Arrow would start anew for each string."""
    data, found = texts.data, np.zeros(len(texts), bool)
    room = max(len(data) - len(wanted) + 1, 0)
    leading = np.ones(room, bool)
    for place, byte in enumerate(wanted[:3]):
        leading &= data[place : place + room] == byte
    starts = np.flatnonzero(leading)
    for place, byte in enumerate(wanted[3:], 3):
        starts = starts[data[starts + place] == byte]
    owners = np.searchsorted(texts.offsets, starts, "right") - 1
    found[owners[starts + len(wanted) <= texts.offsets[owners + 1]]] = True
    return found


def part_test(name: str) -> Columnar:
    """STARTS WITH, ENDS WITH or CONTAINS, by Arrow's name for it."""

    def test(operand: Vector, part: Vector) -> Vector | None:
        if operand.kind != "string" or part.kind != "string" or not part.constant:
            return None
        wanted = part.values.encode(errors="surrogatepass")
        if name == "match_substring" and 0 < len(wanted) <= 64:
            return Vector("boolean", _containing(operand.values, wanted))
        return Vector("boolean", to_numpy(_call(name, operand.values.arrow(), wanted), bool))

    return test


@lru_cache(64)
def _for_re2(pattern: str) -> str | None:
    if not (pattern.isascii() and _COMMON_REGEX.fullmatch(pattern)):
        return None
    flags = "(?i)" * pattern.startswith("(?i)")
    return f"{flags}^(?:{pattern.removeprefix(flags)})$"


def regex_test(operand: Vector, pattern: Vector) -> Vector | None:
    import pyarrow as pa

    whole = pattern.constant and pattern.kind == "string" and _for_re2(pattern.values)
    if not whole or not _is_text(operand):
        return None
    unlike = r"\r\x{85}\x{2028}\x{2029}" + r"\x{17f}\x{212a}" * whole.startswith("(?i)")
    plain = operand.values.is_ascii and not (operand.values.data == ord("\r")).any()
    if not plain and not matches_everywhere(operand, f"[^{unlike}]*"):
        return None
    try:
        found = _call("match_substring_regex", operand.values.arrow(), whole)
    except pa.ArrowInvalid:
        return None
    return Vector("boolean", to_numpy(found, bool))


def _time_texts(operand: Vector) -> Texts | None:
    import pyarrow as pa

    days = operand.values if operand.kind == "date" else operand.values // MICROS_PER_DAY
    # Arrow writes only these years as Cypher does.
    if int(days.min()) not in PYTHON_DAYS or int(days.max()) not in PYTHON_DAYS:
        return None
    if operand.kind == "date":
        return Texts.of_arrow(
            to_arrow(days.astype(np.int32)).cast(pa.date32()).cast("large_string")
        )
    texts = to_arrow(operand.values).cast(pa.timestamp("us")).cast("large_string")
    texts = _call("ascii_rtrim", _call("ascii_rtrim", texts, "0"), ".")
    texts = _call("binary_replace_slice", texts, len("2000-01-01"), len("2000-01-01T"), "T")
    return Texts.of_arrow(_call("binary_join_element_wise", texts, arrow_text("Z"), arrow_text("")))


def _float_texts(values: Any) -> Texts:
    """Java and Arrow write the same shortest digits, but switch to exponents at different sizes."""
    texts = to_arrow(values).cast("large_string")
    endings = Texts.of(["", ".0"]).take((values == np.floor(values)).astype(np.int64)).arrow()
    usual = Texts.of_arrow(_call("binary_join_element_wise", texts, endings, arrow_text("")))
    sizes, places = np.abs(values), np.arange(len(values))
    special = np.flatnonzero(~((sizes >= 1e-3) & (sizes < 1e7)) & (values != 0))
    places[special] = len(values) + np.arange(len(special))
    return Texts.end_to_end([usual, Texts.of(map(float_text, values[special].tolist()))]).take(
        places
    )


def to_string(operand: Vector) -> Vector | None:
    kind = operand.kind
    if kind == "string":
        return operand
    if kind not in (*ARRAY_KINDS, *TEMPORAL_UNITS) or not is_for_arrow(len(operand.values)):
        return None
    if kind in TEMPORAL_UNITS:
        return None if (texts := _time_texts(operand)) is None else Vector("string", texts)
    if kind == "float":
        return Vector("string", _float_texts(operand.values))
    return Vector("string", Texts.of_arrow(to_arrow(operand.values).cast("large_string")))


def joined(a: Vector, b: Vector) -> Vector | None:
    """`+` with a string."""
    parts = []
    for operand in (a, b):
        if operand.constant and operand.kind in ("string", "integer"):
            parts.append(arrow_text(str(operand.values)))
        elif not operand.constant and (spelled := to_string(operand)):
            parts.append(spelled.values.arrow())
        else:
            return None
    both = _call("binary_join_element_wise", *parts, arrow_text(""))
    return Vector("string", Texts.of_arrow(both))


def plain_numerals(operand: Vector) -> Vector | None:
    """The texts themselves, if all are numbers in the spelling that every release reads."""
    return operand if matches_everywhere(operand, r"-?\d+(\.\d+)?") else None


def to_number(kind: str) -> Columnar:
    pattern = r"-?\d{1,18}" if kind == "integer" else r"-?\d{1,300}(\.\d+)?"
    dtype = "int64" if kind == "integer" else "float64"

    def convert(operand: Vector) -> Vector | None:
        if not matches_everywhere(operand, pattern):
            return None
        return Vector(kind, to_numpy(operand.values.arrow().cast(dtype), dtype))

    return convert
