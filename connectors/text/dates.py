"""Dates as people spell them, rewritten in ISO form."""

import re
from collections.abc import Sequence

from connectors.values import Temporal, parse_temporal

_MONTHS = "january february march april may june july august september october november december"
_TIME = (
    r"(?:,?[T ]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([AP]M)?( ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?)?"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME, re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})" + _TIME, re.IGNORECASE)
_DAY_MONTH = re.compile(r"(\d\d?)\.?[ -]([a-z]{3,9})\.?,?[ -](\d{4})" + _TIME, re.IGNORECASE)
_MONTH_DAY = re.compile(r"([a-z]{3,9})\.? (\d\d?),? (\d{4})" + _TIME, re.IGNORECASE)


class Ambiguous(Exception):
    """A text can be read in two ways; the arguments are the text and what would settle it."""


def _month(name: str) -> int:
    return 1 + [month.startswith(name.lower()) for month in _MONTHS.split()].index(True)


def _day_first(texts: Sequence[str], order: str | None) -> bool:
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    if order or not found:
        return order != "mdy"
    day_first, month_first = (any(int(match[part]) > 12 for match in found) for part in (1, 2))
    unclear = next((match[0] for match in found if int(match[1]) != int(match[2])), None)
    if day_first != month_first or unclear is None:
        return day_first
    if all(match[0][len(match[1])] == "." for match in found) and not month_first:
        return True
    raise Ambiguous(unclear, "could have the day or the month first. Say --date-order dmy or mdy")


def _iso(text: str, day_first: bool) -> str:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, found.groups()[:3])
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = (int(found[part]) for part in ((1, 2, 3) if day_first else (2, 1, 3)))
    elif found := _DAY_MONTH.fullmatch(text):
        day, month, year = int(found[1]), _month(found[2]), int(found[3])
    elif found := _MONTH_DAY.fullmatch(text):
        month, day, year = _month(found[1]), int(found[2]), int(found[3])
    else:
        raise ValueError(text)
    date = f"{year:04}-{month:02}-{day:02}"
    hour, rest, half, zone = found.groups()[3:]
    if hour is None:
        return date
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    return f"{date}T{hours:02}{rest}{(zone or '').upper()}"


def parse_dates(texts: Sequence[str], order: str | None) -> list[Temporal] | None:
    """The dates, or datetimes in UTC if any has a time; None if one of the texts is neither."""
    try:
        _iso(texts[0], True)
        day_first = _day_first(texts, order)
        spelled = [_iso(text, day_first) for text in texts]
        kind = "datetime" if any("T" in text for text in spelled) else "date"
        return [Temporal(kind, parse_temporal(kind, text).nanos) for text in spelled]
    except ValueError:
        return None
