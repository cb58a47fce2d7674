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

from gql.connectors.columns import FEW_VALUES, Column, narrow
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.arrow import string_column
from gql.connectors.options import ReadOptions
from gql.connectors.text.dates import Ambiguous, parse_dates
from gql.connectors.text.plain import Allowed, plain_column
from gql.connectors.texts import Texts, to_arrow, to_numpy
from gql.connectors.times.durations import shown_as
from gql.connectors.times.moments import parse_temporal
from gql.connectors.values import from_python

_MISSING = Texts.of(
    [
        r"na",
        r"n/a",
        r"#n/a",
        r"nan",
        r"null",
        r"none",
        r"nil",
        r"\n",
        r"-",
        r"#div/0!",
        r"#value!",
        r"#ref!",
        r"#num!",
        r"#name?",
        r"#null!",
    ]
).arrow()
_LONGEST_MISSING, _SAMPLE = len("#div/0!"), 4096
_MOST_DIGITS = len(str(-(2**256)))
_WHOLE = r"(0|[1-9]\d*)"
_INTEGER = rf"^[+-]?{_WHOLE}$"
_GROUP = r"[ \x{a0}\x{202f}']"


def _number_pattern(point: str, thousands: str) -> str:
    whole = rf"({_WHOLE}|[1-9]\d{{0,2}}(([{thousands}]|{_GROUP})\d{{3}})+)"
    return rf"^[+\-−]?(({whole}([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?|(?i:inf|infinity))$"


def _all_match(texts: Any, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, pattern)).as_py())


@dataclass(frozen=True)
class Origin:
    """Where a column comes from, for its messages and for how its numbers are written."""

    name: str
    locate: Callable[[int], str]
    delimiter: str
    options: ReadOptions
    notify: Notify

    @property
    def plainly_allowed(self) -> Allowed:
        decimal = self.options.decimal
        return Allowed(fractions=decimal == "." if decimal else self.delimiter != ";")

    def find(self, column: Column, text: str) -> str:
        row = int(np.argmax(column.codes == 1 + pc.index(column.values.arrow(), text).as_py()))
        return f"{self.locate(row)}: {text[:60]!r} in column {self.name}"


def _decimal_mark(texts: Any, origin: Origin) -> str | None:
    """The decimal mark under which all the texts are numbers, if there is one."""
    marks = [origin.options.decimal] if origin.options.decimal else [".", ","]
    fitting = [m for m in marks if _all_match(texts, _number_pattern(m, ".,".replace(m, "")))]
    if len(fitting) < 2:
        return fitting[0] if fitting else None
    marked = texts.filter(pc.match_substring_regex(texts, "[.,]"))
    # Semicolons are the sign of a locale in which 1,234 is a fraction and 1.234 may not be.
    with_comma = len(marked) and "," in marked[0].as_py()
    if not len(marked) or with_comma == (origin.delimiter == ";"):
        return "," if with_comma else "."
    advice = "could be a fraction or thousands. Say --decimal . or --decimal ,"
    raise Ambiguous(marked[0].as_py(), advice)


def _numbers(texts: Any, origin: Origin) -> tuple[str, Any] | None:
    if not _all_match(texts, _INTEGER):
        if not (mark := _decimal_mark(texts, origin)):
            return None
        texts = pc.replace_substring_regex(texts, f"[{'.,'.replace(mark, '')}]|{_GROUP}", "")
        texts = pc.replace_substring(pc.replace_substring(texts, ",", "."), "−", "-")
        if not _all_match(texts, _INTEGER):
            return "float", to_numpy(texts.cast(pa.float64()), float)
    try:
        return "integer", to_numpy(pc.utf8_ltrim(texts, "+").cast(pa.int64()), np.int64)
    except pa.ArrowInvalid:
        # A float would merge such numbers. Their digits are their JSON.
        digits = pc.utf8_ltrim(texts, "+")
        short = pc.max(pc.binary_length(digits)).as_py() <= _MOST_DIGITS
        return ("mixed", Texts.of_arrow(digits)) if short else None


def _converted(texts: Any, origin: Origin) -> Column | None:
    """The column of these distinct texts under the one type that fits them all."""
    if len(texts) > FEW_VALUES and (plain := plain_column(texts, origin.plainly_allowed)):
        return plain
    first = texts[0].as_py()
    if re.match(r"[+\-−]?[.,]?\d|[+-]?inf", first, re.IGNORECASE) and (
        found := _numbers(texts, origin)
    ):
        return Column(found[0], None, found[1])
    if first.lower() in ("true", "false") and _all_match(texts, "^(?i:true|false)$"):
        return Column.coded(None, [text.lower() == "true" for text in texts.to_pylist()])
    if re.search(r"\d{4}", first) and (dates := parse_dates(texts, origin.options.date_order)):
        return dates
    if first.startswith("[") and _all_match(texts, r"(?s)^\[.*\]$"):
        try:
            return Column.coded(None, [from_python(json.loads(t)) for t in texts.to_pylist()])
        except (ValueError, RecursionError):
            return None
    return None


def _recoded(column: Column, kept: Any, values: Column) -> Column:
    """The column with the dictionary entries in `kept` replaced by `values`, the rest by null."""
    recode = np.zeros(len(column.values) + 1, np.int32)
    recode[1:][kept] = values.codes
    same = np.array_equal(recode, np.arange(len(recode)))
    codes = column.coding if same else narrow(recode, len(values.values))[column.codes]
    return replace(values, coding=codes)


def _missing(texts: Texts) -> Any:
    """The places of the words for 'missing'."""
    short = np.flatnonzero(np.diff(texts.offsets) <= _LONGEST_MISSING)
    return short[to_numpy(pc.is_in(pc.utf8_lower(texts.take(short).arrow()), _MISSING), bool)]


def _first_that_is_no_number(texts: Any) -> str | None:
    """If most of the others are. A sample rules that out quickly for a column of plain text."""
    for some in (texts.take(to_arrow(np.arange(0, len(texts), len(texts) // _SAMPLE + 1))), texts):
        numeric = to_numpy(pc.match_substring_regex(some, r"^[+-]?\d+(\.\d+)?$"), bool)
        if numeric.mean() <= 0.6:
            return None
    return None if numeric.all() else texts[int(numeric.argmin())].as_py()


def with_joined_accents(column: Column) -> Column:
    """macOS stores accents apart from their letters; a typed query has them joined."""
    texts = column.values
    if texts.is_ascii or unicodedata.is_normalized("NFC", str(texts.data, errors="surrogatepass")):
        return column
    return replace(column, values=Texts.of(unicodedata.normalize("NFC", t) for t in texts.tolist()))


def plainly_typed(column: Column, origin: Origin) -> Column | None:
    """Like `infer`, only for spellings that mean the same whatever the column's other values are."""
    known = np.ones(len(column.values), bool)
    known[missing := _missing(column.values)] = False
    plain: Column | None = Column.coded(None, [])
    if known.any():
        plain = plain_column(column.values.arrow().filter(to_arrow(known)), origin.plainly_allowed)
    if plain is not None and len(missing):
        origin.notify(
            f"{origin.find(column, column.values[missing[0]])} is read as a missing value"
        )
    return None if plain is None else _recoded(column, known, plain)


def infer(column: Column, origin: Origin) -> Column:
    """Numbers, booleans, dates or lists if every value is one, apart from words for 'missing'."""
    texts, missing = column.values, _missing(column.values)
    if len(missing) == len(texts):
        return column
    known = np.ones(len(texts), bool)
    known[missing] = False
    present = texts.arrow().filter(to_arrow(known)) if len(missing) else texts.arrow()
    try:
        wide = not texts.is_ascii and _is_wide(present)
        converted = _converted(pc.utf8_normalize(present, "NFKC") if wide else present, origin)
    except Ambiguous as doubt:
        text = present[max(pc.index(present, doubt.args[0]).as_py(), 0)].as_py()
        return replace(column, doubt=f"{origin.find(column, text)} {doubt.args[1]}")
    if converted is not None:
        if len(missing):
            origin.notify(f"{origin.find(column, texts[missing[0]])} is read as a missing value")
        return _recoded(column, known, converted)
    if odd := _first_that_is_no_number(present):
        origin.notify(f"{origin.find(column, odd)} is not a number, so the column is text")
    return with_joined_accents(column)


def _is_wide(texts: Any) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, "^[０-９]")).as_py())


def unwrapped(column: Column) -> Column:
    """Neo4j Browser quotes strings twice over, and writes null as a bare word."""
    texts = column.values.arrow()
    if not len(texts) or not _all_match(texts, r'(?s)^(".*"|null)$') or _all_match(texts, "^null$"):
        return column
    inner = pc.replace_substring_regex(texts, r'(?s)^"(.*)"$|^null$', r"\1")
    return _recoded(column, slice(None), string_column(inner))


def _boolean(text: str) -> bool:
    return text.lower() == "true"


def _temporal(kind: str) -> Callable[[str], Any]:
    return lambda text: parse_temporal(kind, text)


DECLARED_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "long", "short", "byte", "integer", "biginteger"), int),
    **dict.fromkeys(("float", "double"), float),
    **dict.fromkeys(("boolean", "bool"), _boolean),
    **dict.fromkeys(("string", "char", "point"), str),
    "duration": shown_as,
    **{kind: _temporal(kind) for kind in ("datetime", "localdatetime", "time", "localtime")},
    # Gremlin's CSV declares datetimes as dates.
    "date": lambda text: parse_temporal("datetime" if "T" in text else "date", text),
}
_PLAIN_KINDS = {
    **dict.fromkeys(("int", "long", "short", "byte", "integer"), "integer"),
    **dict.fromkeys(("float", "double"), "float"),
    **{kind: kind for kind in ("date", "datetime")},
}


def declared(column: Column, kind: str, is_list: bool, origin: Origin) -> Column:
    """The column under the type that its header declares."""
    parse, values = DECLARED_TYPES[kind], []
    if parse is str and not is_list:
        return column
    if len(column.values) > FEW_VALUES and not is_list and kind in _PLAIN_KINDS:
        plain = plain_column(column.values.arrow(), Allowed(offsets=False))
        if plain and (plain.kind, _PLAIN_KINDS[kind]) == ("integer", "float"):
            plain = replace(plain, kind="float", values=plain.values.astype(float))
        if plain and plain.kind == _PLAIN_KINDS[kind]:
            return replace(plain, coding=column.coding)
    for text in column.dictionary[1:]:
        try:
            values.append(tuple(map(parse, text.split(";"))) if is_list else parse(text))
        except ValueError:
            raise SourceError(f"{origin.find(column, text)} is not of its type, {kind}") from None
    return Column.coded(column.coding, values)
