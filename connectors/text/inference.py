"""Gives a column of text its type, judging by all of its distinct values."""

import json
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.columns import Column, narrow
from connectors.errors import Notify, SourceError
from connectors.formats.arrow import arrow_strings, string_column
from connectors.options import ReadOptions
from connectors.text.dates import Ambiguous, parse_dates
from connectors.values import from_python, parse_temporal

_MISSING = pa.array(
    [
        "na",
        "n/a",
        "#n/a",
        "nan",
        "null",
        "none",
        "nil",
        "\\n",
        "-",
        "#div/0!",
        "#value!",
        "#ref!",
        "#num!",
        "#name?",
        "#null!",
    ]
)
_WHOLE = r"(0|[1-9]\d*)"
_INTEGER = rf"^[+-]?{_WHOLE}$"
_GROUP = r"[ \x{a0}\x{202f}']"


def _number_pattern(point: str, thousands: str) -> str:
    whole = rf"({_WHOLE}|[1-9]\d{{0,2}}(([{thousands}]|{_GROUP})\d{{3}})+)"
    return rf"^[+\-−]?(({whole}([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?|(?i:inf|infinity))$"


def _all_match(texts: Any, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, pattern)).as_py())


@dataclass(frozen=True)
class Context:
    """Where a column comes from, for its messages and for how its numbers are written."""

    name: str
    locate: Callable[[int], str]
    delimiter: str
    options: ReadOptions
    notify: Notify

    def find(self, column: Column, text: str) -> str:
        row = int(np.argmax(column.codes == column.dictionary.index(text)))
        return f"{self.locate(row)}: {text[:60]!r} in column {self.name}"


def _decimal_mark(texts: Any, context: Context) -> str | None:
    """The decimal mark under which all the texts are numbers, if there is one."""
    marks = [context.options.decimal] if context.options.decimal else [".", ","]
    fitting = [m for m in marks if _all_match(texts, _number_pattern(m, ".,".replace(m, "")))]
    if len(fitting) < 2:
        return fitting[0] if fitting else None
    marked = texts.filter(pc.match_substring_regex(texts, "[.,]"))
    # Semicolons are the sign of a locale in which 1,234 is a fraction and 1.234 may not be.
    with_comma = len(marked) and "," in marked[0].as_py()
    if not len(marked) or with_comma == (context.delimiter == ";"):
        return "," if with_comma else "."
    advice = "could be a fraction or thousands. Say --decimal . or --decimal ,"
    raise Ambiguous(marked[0].as_py(), advice)


def _numbers(texts: Any, context: Context) -> tuple[str, Any] | None:
    if not _all_match(texts, _INTEGER):
        if not (mark := _decimal_mark(texts, context)):
            return None
        texts = pc.replace_substring_regex(texts, f"[{'.,'.replace(mark, '')}]|{_GROUP}", "")
        texts = pc.replace_substring(pc.replace_substring(texts, ",", "."), "−", "-")
        if not _all_match(texts, _INTEGER):
            return "float", texts.cast(pa.float64()).to_numpy()
    try:
        return "integer", pc.utf8_ltrim(texts, "+").cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:
        return None  # Past 64 bits these are identifiers, and a float would merge them.


def _converted(texts: Any, context: Context) -> Column | None:
    """The column of these distinct texts under the one type that fits them all."""
    codes, first = np.arange(1, len(texts) + 1), texts[0].as_py()
    if re.match(r"[+\-−]?[.,]?\d|[+-]?inf", first, re.IGNORECASE) and (
        found := _numbers(texts, context)
    ):
        return Column(found[0], codes, found[1])
    if first.lower() in ("true", "false") and _all_match(texts, "^(?i:true|false)$"):
        return Column.coded(codes, [text.lower() == "true" for text in texts.to_pylist()])
    if re.search(r"\d{4}", first) and (
        dates := parse_dates(texts.to_pylist(), context.options.date_order)
    ):
        return Column.coded(codes, dates)
    if first.startswith("[") and _all_match(texts, r"(?s)^\[.*\]$"):
        try:
            return Column.coded(codes, [from_python(json.loads(t)) for t in texts.to_pylist()])
        except (ValueError, RecursionError):
            return None
    return None


def _recoded(column: Column, kept: Any, values: Column) -> Column:
    """The column with the dictionary entries in `kept` replaced by `values`, the rest by null."""
    recode = np.zeros(len(column.values) + 1, np.int32)
    recode[1:][kept] = values.codes
    same = np.array_equal(recode, np.arange(len(recode)))
    codes = column.codes if same else narrow(recode, len(values.values))[column.codes]
    return replace(values, coding=codes)


def infer(column: Column, context: Context) -> Column:
    """Numbers, booleans, dates or lists if every value is one, apart from words for 'missing'."""
    texts = arrow_strings(column)
    known = ~pc.is_in(pc.utf8_lower(texts), _MISSING).to_numpy(zero_copy_only=False)
    if not known.any():
        return column
    present = texts.filter(known)
    try:
        converted = _converted(
            pc.utf8_normalize(present, "NFKC") if _is_wide(present) else present, context
        )
    except Ambiguous as doubt:
        text = doubt.args[0] if doubt.args[0] in column.dictionary else present[0].as_py()
        return replace(column, doubt=f"{context.find(column, text)} {doubt.args[1]}")
    if converted is not None:
        if not known.all():
            missing = texts[int(known.argmin())].as_py()
            context.notify(f"{context.find(column, missing)} is read as a missing value")
        return _recoded(column, known, converted)
    numeric = pc.match_substring_regex(present, r"^[+-]?\d+(\.\d+)?$").to_numpy(
        zero_copy_only=False
    )
    if 0.6 < numeric.mean() < 1:
        odd = present[int(numeric.argmin())].as_py()
        context.notify(f"{context.find(column, odd)} is not a number, so the column is text")
    if pc.all(pc.string_is_ascii(texts)).as_py():
        return column
    # macOS stores accents apart from their letters; a typed query has them joined.
    return Column.coded(
        column.codes, [unicodedata.normalize("NFC", t) for t in column.dictionary[1:]]
    )


def odd_id(ids: Column) -> tuple[str, str] | None:
    """An id that is probably not what its writer meant, and why."""
    used = np.bincount(ids.codes, minlength=len(ids.values) + 1)[1:] > 0
    texts = arrow_strings(ids).filter(used)
    if len(rounded := texts.filter(pc.match_substring_regex(texts, r"^\d+\.0$"))):
        return rounded[0].as_py(), "is not the same node as the number without .0"
    words = texts.filter(pc.invert(pc.match_substring_regex(texts, r"^-?\d+$")))
    if 0 < len(words) <= min(2, len(texts) / 4):
        return words[0].as_py(), "is taken as a node, though the others are numbers"
    accented = set(texts.filter(pc.invert(pc.string_is_ascii(texts))).to_pylist())
    twins = (
        t for t in sorted(accented) if t != (c := unicodedata.normalize("NFC", t)) and c in accented
    )
    return next(((text, "looks like another id, with its accents apart") for text in twins), None)


def _is_wide(texts: Any) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, "^[０-９]")).as_py())


def unwrapped(column: Column) -> Column:
    """Neo4j Browser quotes strings twice over, and writes null as a bare word."""
    texts = arrow_strings(column)
    if not len(texts) or not _all_match(texts, r'(?s)^(".*"|null)$') or _all_match(texts, "^null$"):
        return column
    inner = [None if text == "null" else text[1:-1] for text in texts.to_pylist()]
    return _recoded(column, slice(None), string_column(pa.array(inner, pa.string())))


def _boolean(text: str) -> bool:
    return text.lower() == "true"


def _temporal(kind: str) -> Callable[[str], Any]:
    return lambda text: parse_temporal(kind, text)


DECLARED_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "long", "short", "byte", "integer"), int),
    **dict.fromkeys(("float", "double"), float),
    **dict.fromkeys(("boolean", "bool"), _boolean),
    **dict.fromkeys(("string", "char", "point", "duration"), str),
    **{kind: _temporal(kind) for kind in ("datetime", "localdatetime", "time", "localtime")},
    # Gremlin's CSV declares datetimes as dates.
    "date": lambda text: parse_temporal("datetime" if "T" in text else "date", text),
}


def declared(column: Column, kind: str, is_list: bool, context: Context) -> Column:
    """The column under the type that its header declares."""
    parse, values = DECLARED_TYPES[kind], []
    if parse is str and not is_list:
        return column
    for text in column.dictionary[1:]:
        try:
            values.append(tuple(map(parse, text.split(";"))) if is_list else parse(text))
        except ValueError:
            raise SourceError(f"{context.find(column, text)} is not of its type, {kind}") from None
    return Column.coded(column.codes, values)
