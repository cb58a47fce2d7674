"""The Gregorian calendar for any year. Days count from 1970, and months from the year 0.

Each function takes integers or arrays of them.
"""

import datetime as dt
from collections.abc import Callable
from typing import Any

SECOND = 10**9
NANOS_PER_DAY = 86_400 * SECOND
MICROS_PER_DAY = NANOS_PER_DAY // 1000
# The calendar repeats after 400 years.
CYCLE_DAYS, CYCLE_MONTHS = 146_097, 4800
EPOCH = dt.datetime(1970, 1, 1)
# The years 1 to 9999, which are all that Python has.
PYTHON_DAYS = range(-719_162, 2_932_897)
_MARCH_OF_YEAR_0 = -719_468


def towards_zero(number: Any, divisor: int) -> Any:
    return (number + (number < 0) * (divisor - 1)) // divisor


def first_day(month: Any) -> Any:
    # Years that start in March end on their leap day.
    year, later = divmod(month - 2, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return _MARCH_OF_YEAR_0 + 365 * year + leap_days + (153 * later + 2) // 5


def month_of(day: Any) -> Any:
    about = (day - _MARCH_OF_YEAR_0 + 75) * CYCLE_MONTHS // CYCLE_DAYS
    return about - (first_day(about) > day)


def plus_months(day: Any, months: Any) -> Any:
    """The same day of a later month, or its last."""
    month = month_of(day)
    moved, last = (
        day - first_day(month) + first_day(month + months),
        first_day(month + months + 1) - 1,
    )
    return moved - (moved > last) * (moved - last)


def whole_months(start: Any, end: Any, per_day: int) -> Any:
    """From one moment to another, in units of which a day has `per_day`."""
    (first, early), (last, late) = divmod(start, per_day), divmod(end, per_day)
    last = last - ((last > first) & (late < early)) + ((last < first) & (late > early))
    a, b = month_of(first), month_of(last)
    return towards_zero(32 * (b - a) + (last - first_day(b)) - (first - first_day(a)), 32)


def monday_of(day: Any) -> Any:
    return day - (day + 3) % 7


def first_monday(week_year: Any) -> Any:
    return monday_of(first_day(12 * week_year) + 3)


def week_year_of(day: Any) -> Any:
    return month_of(monday_of(day) + 3) // 12


def _start(months: int) -> Callable[[Any], Any]:
    return lambda day: first_day(month_of(day) // months * months)


STARTS: dict[str, Callable[[Any], Any]] = {
    "millennium": lambda day: first_day(towards_zero(month_of(day) // 12, 1000) * 12_000),
    "century": lambda day: first_day(towards_zero(month_of(day) // 12, 100) * 1200),
    "decade": lambda day: first_day(towards_zero(month_of(day) // 12, 10) * 120),
    "year": _start(12),
    "weekYear": lambda day: first_monday(week_year_of(day)),
    "quarter": _start(3),
    "month": _start(1),
    "week": monday_of,
    "day": lambda day: day,
}
"""For each unit, the first day of the one that a day lies in."""


def _day_in(unit: str) -> Callable[[Any], Any]:
    return lambda day: day - STARTS[unit](day) + 1


DATE_FIELDS: dict[str, Callable[[Any], Any]] = {
    "year": lambda day: month_of(day) // 12,
    "quarter": lambda day: month_of(day) % 12 // 3 + 1,
    "month": lambda day: month_of(day) % 12 + 1,
    "week": lambda day: (day - STARTS["weekYear"](day)) // 7 + 1,
    "weekyear": week_year_of,
    "day": _day_in("month"),
    "ordinalday": _day_in("year"),
    **dict.fromkeys(("dayofweek", "weekday"), _day_in("week")),
    **dict.fromkeys(("dayofquarter", "quarterday"), _day_in("quarter")),
}
CLOCK_FIELDS = {
    "hour": (3600 * SECOND, 24),
    "minute": (60 * SECOND, 60),
    "second": (SECOND, 60),
    "millisecond": (10**6, 1000),
    "microsecond": (1000, 10**6),
    "nanosecond": (1, SECOND),
}
"""The nanoseconds in each, and how many there are before it starts again."""
