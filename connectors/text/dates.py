"""Dates as people spell them, read for a whole column at once."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.columns import Column
from gql.connectors.texts import to_numpy
from gql.connectors.times.calendars import MICROS_PER_DAY
from gql.connectors.times.moments import Temporal

_MONTHS = "january february march april may june july august september october november december"
_TIME = (
    r"(?:,?[T ]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,9}))?)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[+-])(?P<zone_hours>\d\d)(?::?(?P<zone_minutes>\d\d))?)?)?"
)
_YEAR, _DAY, _NAME = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?P<name>[a-z]{3,9})"
_YEAR_LAST = rf"{_DAY}(?P<mark>[-/.])(?P<month>\d\d?)[-/.]{_YEAR}"
_SPELLINGS = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}",
    _YEAR_LAST,
    rf"{_DAY}\.?[ -]{_NAME}\.?,?[ -]{_YEAR}",
    rf"{_NAME}\.? {_DAY},? {_YEAR}",
)


class Ambiguous(Exception):
    """A text can be read in two ways; the arguments are the text and what would settle it."""


class _NoDate(Exception):
    pass


def _whole(spelling: str) -> str:
    return f"(?i)^{spelling}{_TIME}$"


def _numbers(digits: Any) -> Any:
    """An empty text is 0."""
    return to_numpy(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()), np.int64)


def _equal(texts: Any, word: str) -> Any:
    return to_numpy(pc.match_substring_regex(texts, f"(?i)^{word}$"), bool)


def _months(names: Any) -> Any:
    encoded, months = pc.utf8_lower(names).dictionary_encode(), _MONTHS.split()
    numbers = [
        next((i for i, month in enumerate(months, 1) if month.startswith(name)), 0)
        for name in encoded.dictionary.to_pylist()
    ]
    return np.array(numbers)[to_numpy(encoded.indices, np.int32)]


def _is_day_first(texts: Any, first: Any, second: Any, marks: Any) -> bool:
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if day_first != month_first or (first == second).all():
        return bool(day_first)
    if _equal(marks, r"\.").all() and not month_first:
        return True
    unclear = texts[int(np.argmax(first != second))].as_py()
    raise Ambiguous(unclear, "could have the day or the month first. Say --date-order dmy or mdy")


def _days(texts: Any, parts: Any, spelling: str, order: str | None) -> Any:
    named = _NAME in spelling
    year, day = _numbers(parts.field("year")), _numbers(parts.field("day"))
    month = _months(parts.field("name")) if named else _numbers(parts.field("month"))
    if spelling == _YEAR_LAST:
        day_first = (
            order != "mdy" if order else _is_day_first(texts, day, month, parts.field("mark"))
        )
        day, month = (day, month) if day_first else (month, day)
    months = ((year - 1970) * 12 + month - 1).view("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    if not ((year > 0) & (month > 0) & (month <= 12) & (days.astype("M8[M]") == months)).all():
        raise _NoDate
    return days.view(np.int64)


def _nanos_of_day(parts: Any) -> Any:
    hour, minute, second, zone_hours, zone_minutes = (
        _numbers(parts.field(name))
        for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    half = parts.field("half")
    hour = np.where(_equal(half, ""), hour, hour % 12 + 12 * _equal(half, "PM"))
    if (hour > 23).any() or (minute > 59).any() or (second > 59).any():
        raise _NoDate
    offset = (zone_hours * 60 + zone_minutes) * (1 - 2 * _equal(parts.field("sign"), "-"))
    fraction = _numbers(pc.utf8_rpad(parts.field("fraction"), 9, "0"))
    return ((hour * 60 + minute - offset) * 60 + second) * 10**9 + fraction


def parse_dates(texts: Any, order: str | None) -> Column | None:
    """The dates, or datetimes in UTC if any has a time; None if one of the texts is neither."""
    if not any(pc.match_substring_regex(texts[:1], _whole(s))[0].as_py() for s in _SPELLINGS):
        return None
    days, nanos = np.zeros((2, len(texts)), np.int64)
    left, timed = np.arange(len(texts)), False
    for spelling in _SPELLINGS:
        parts = pc.extract_regex(texts, _whole(spelling))
        fits = parts.is_valid()
        if (found := to_numpy(fits, bool)).any():
            parts = parts.filter(fits)
            try:
                days[left[found]] = _days(texts.filter(fits), parts, spelling, order)
                nanos[left[found]] = _nanos_of_day(parts)
            except _NoDate:
                return None
            timed |= not _equal(parts.field("hour"), "").all()
            texts, left = texts.filter(pc.invert(fits)), left[~found]
    if len(left) or not timed:
        return None if len(left) else Column("date", None, days)
    if not (nanos % 1000).any():
        return Column("datetime", None, days * MICROS_PER_DAY + nanos // 1000)
    moments = zip(days.tolist(), nanos.tolist(), strict=True)
    return Column.coded(
        None, [Temporal("datetime", d * MICROS_PER_DAY * 1000 + n) for d, n in moments]
    )
