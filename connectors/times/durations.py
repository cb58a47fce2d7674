"""Durations, and their ISO text."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from gql.connectors.times.calendars import NANOS_PER_DAY, SECOND, towards_zero
from gql.connectors.times.moments import within

_MEAN_MONTH = 2_629_746 * SECOND
UNITS = {
    "years": (0, 12),
    "months": (0, 1),
    "weeks": (1, 7),
    "days": (1, 1),
    "hours": (2, 3600 * SECOND),
    "minutes": (2, 60 * SECOND),
    "seconds": (2, SECOND),
    "milliseconds": (2, 10**6),
    "microseconds": (2, 1000),
    "nanoseconds": (2, 1),
}
"""The part of a duration that each adds to, and how much."""
_AMOUNT = r"[+-]?\d{1,19}(?:[.,]\d{1,9})?"
_BY_UNITS = re.compile(
    "(?:(?P<years>#)Y)?(?:(?P<months>#)M)?(?:(?P<weeks>#)W)?(?:(?P<days>#)D)?"
    "(?:T(?=.)(?:(?P<hours>#)H)?(?:(?P<minutes>#)M)?(?:(?P<seconds>#)S)?)?".replace("#", _AMOUNT),
    re.ASCII,
)
_AS_A_MOMENT = re.compile(
    r"(?:(?P<years>\d{4})-?(?P<months>\d\d)-?(?P<days>\d\d))?"
    r"(?:T(?P<hours>\d\d):?(?P<minutes>\d\d)(?::?(?P<seconds>\d\d(?:[.,]\d{1,9})?))?)?",
    re.ASCII,
)
_MOST_IN_A_MOMENT = {"months": 12, "days": 31, "hours": 24, "minutes": 60, "seconds": 60}
# How Python and pandas print a timedelta.
_TIMEDELTA = re.compile(
    r"(?:(?P<days>-?\d+) days?,? \+?)?(?P<hours>\d+):(?P<minutes>\d\d):(?P<seconds>[\d.]+)"
)


@dataclass(frozen=True, order=True)
class Duration:
    """Months and days have no fixed length, so they stay apart from the time."""

    months: int
    days: int
    nanos: int
    shown: str = field(default="", compare=False, repr=False)
    """The text that its source gave it, for results."""
    kind: ClassVar[str] = "duration"

    def __post_init__(self) -> None:
        if not -(2**63) <= self.mean_length // SECOND < 2**63:
            raise ValueError("the duration is too long")

    @classmethod
    def rounded(cls, months: float, days: float, seconds: float, nanos: float) -> "Duration":
        """The fraction of each unit passes to the next smaller one, in floats, as in Neo4j."""
        if not all(map(math.isfinite, (months, days, seconds, nanos))):
            raise ValueError("the duration is too long")
        days += _MEAN_MONTH * (months - int(months)) / NANOS_PER_DAY
        seconds += NANOS_PER_DAY * (days - int(days)) / SECOND
        nanos += SECOND * (seconds - int(seconds))
        return cls(int(months), int(days), int(seconds) * SECOND + int(nanos))

    @classmethod
    def of_units(cls, amounts: Mapping[str, float]) -> "Duration":
        whole, parts = all(type(each) is int for each in amounts.values()), [0, 0, 0, 0]
        for name, (part, size) in UNITS.items():
            if not whole and part == 2:
                part, size = (2, size // SECOND) if size >= SECOND else (3, size)
            parts[part] += amounts.get(name, 0) * size  # type: ignore[call-overload]
        return cls(*parts[:3]) if whole else cls.rounded(*parts)  # type: ignore[arg-type]

    @property
    def mean_length(self) -> int:
        return self.months * _MEAN_MONTH + self.days * NANOS_PER_DAY + self.nanos

    @property
    def whole_days(self) -> int:
        """How far it moves a date, after the months."""
        return self.days + towards_zero(self.nanos // SECOND, 86_400)

    def __neg__(self) -> "Duration":
        return Duration(-self.months, -self.days, -self.nanos)

    def __add__(self, other: "Duration") -> "Duration":
        return Duration(
            self.months + other.months, self.days + other.days, self.nanos + other.nanos
        )

    def __str__(self) -> str:
        def units(amount: int, sizes: dict[str, int]) -> str:
            text, sign, left = "", "-" * (amount < 0), abs(amount)
            for letter, size in sizes.items():
                whole, left = divmod(left, size)
                fraction = f".{left:09d}".rstrip("0").rstrip(".") if letter == "S" else ""
                text += f"{sign}{whole}{fraction}{letter}" if whole or fraction else ""
            return text

        date = units(self.months, {"Y": 12, "M": 1}) + units(self.days, {"D": 1})
        time = units(self.nanos, {"H": 3600 * SECOND, "M": 60 * SECOND, "S": SECOND})
        return f"P{date}" + f"T{time}" * bool(time) if date or time else "PT0S"


def _of_texts(found: re.Match[str]) -> Duration:
    amounts = {name: text.replace(",", ".") for name, text in found.groupdict().items() if text}
    if any("." in text for text in list(amounts.values())[:-1]):
        raise ValueError("only the last unit of a duration may have a fraction")
    whole, _, fraction = amounts.pop("seconds", "0").partition(".")
    nanos = int(whole + fraction.ljust(9, "0"))
    numbers = {name: float(text) if "." in text else int(text) for name, text in amounts.items()}
    return Duration.of_units(numbers) + Duration(0, 0, nanos)


def parse_duration(text: str) -> Duration:
    sign, letter, rest = text.upper().partition("P")
    if sign in ("", "+", "-") and letter and rest:
        if found := _AS_A_MOMENT.fullmatch(rest):
            for name, most in _MOST_IN_A_MOMENT.items():
                within(name, int((found[name] or "0")[:2]), 0, most)
        if found := found or _BY_UNITS.fullmatch(rest):
            return -_of_texts(found) if sign == "-" else _of_texts(found)
    raise ValueError(f"{text!r:.60} is not a duration in ISO form, such as P1DT12H")


def shown_as(text: str) -> Duration:
    """The duration that a driver, a file or a timedelta prints so."""
    found = _TIMEDELTA.fullmatch(text)
    duration = _of_texts(found) if found else parse_duration(text)
    return Duration(duration.months, duration.days, duration.nanos, text)
