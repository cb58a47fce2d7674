"""Time zones. A zone is an offset in seconds, or a name."""

import datetime as dt
import re
import time
from bisect import bisect_left
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from gql.connectors.times.calendars import CYCLE_DAYS, EPOCH

Zone = int | str
OFFSET = r"Z|[+-]\d\d(?::?\d\d(?::\d\d)?)?"
_MOST_OFFSET = 18 * 3600
_CYCLE = CYCLE_DAYS * 86_400


def parse_offset(text: str) -> int:
    digits = text[1:].replace(":", "").ljust(6, "0")
    hours, minutes, seconds = (int(digits[place : place + 2]) for place in (0, 2, 4))
    if (total := hours * 3600 + minutes * 60 + seconds) > _MOST_OFFSET or minutes > 59:
        raise ValueError(f"{text} is not an offset from UTC")
    return -total if text[0] == "-" else total


def offset_text(offset: int) -> str:
    minutes, seconds = divmod(abs(offset), 60)
    text = f"{'-' if offset < 0 else '+'}{minutes // 60:02d}:{minutes % 60:02d}"
    return text + f":{seconds:02d}" * bool(seconds) if offset else "Z"


@cache
def _spellings() -> dict[str, str]:
    from zoneinfo import available_timezones

    return {name.lower(): name for name in available_timezones()}


@cache
def _rules(name: str) -> Any:
    from zoneinfo import ZoneInfo

    with suppress(KeyError, OSError, ValueError):
        return ZoneInfo(name)
    if spelled := _spellings().get(name.lower().replace(" ", "_")):
        return ZoneInfo(spelled)
    raise ValueError(f"unknown time zone {name!r:.40}")


def parse_zone(text: str) -> Zone:
    return parse_offset(text) if re.fullmatch(OFFSET, text) else _rules(text).key


def _clock(seconds: int) -> dt.datetime:
    """Python has the years 1 to 9999. Far from today, a zone's rules repeat with the calendar."""
    if abs(seconds) > 2 * _CYCLE:
        seconds = seconds % _CYCLE + (_CYCLE if seconds > 0 else -2 * _CYCLE)
    return EPOCH + dt.timedelta(seconds=seconds)


def offset_at(zone: Zone, instant: int) -> int:
    """`instant` is in seconds since 1970."""
    if isinstance(zone, int):
        return zone
    rules = _rules(zone)
    return int(rules.fromutc(_clock(instant).replace(tzinfo=rules)).utcoffset().total_seconds())


def offset_of_clock(zone: Zone, local: int, preferred: int | None = None) -> int:
    """What to subtract from a local time. One that was skipped or repeated takes the earlier rule."""
    if isinstance(zone, int):
        return zone
    if preferred is not None and offset_at(zone, local - preferred) == preferred:
        return preferred
    return int(_rules(zone).utcoffset(_clock(local)).total_seconds())


@lru_cache(1 << 16)
def offsets_around(zone: Zone, day: int) -> tuple[int, ...]:
    """At each midnight from a day before this day until a day after it."""
    return tuple(offset_at(zone, 86_400 * each) for each in range(day - 1, day + 3))


def offsets_during(zone: Zone, day: int) -> tuple[int, int, int]:
    """The offset at a day's start in UTC, the second at which it changes if it does, and the next."""
    seconds = range(86_400 * day, 86_400 * (day + 1))
    before, after = offset_at(zone, seconds[0]), offset_at(zone, seconds[-1])
    if before == after:
        return before, seconds[0], after
    change = bisect_left(seconds, True, key=lambda second: offset_at(zone, second) != before)
    return before, seconds[change], after


def offset_now(zone: Zone) -> int:
    return offset_at(zone, int(time.time()))
