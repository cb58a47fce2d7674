"""Dates and times, and their ISO text."""

import datetime as dt
import re
from dataclasses import dataclass

from gql.connectors.times import calendars, zones
from gql.connectors.times.calendars import EPOCH, NANOS_PER_DAY, SECOND, first_day
from gql.connectors.times.zones import Zone

KINDS = ("date", "datetime", "localdatetime", "time", "localtime")
MOST_YEAR = 999_999_999
_DAYS = range(first_day(-12 * MOST_YEAR), first_day(12 * MOST_YEAR + 12))
_DATE = re.compile(
    r"(?:(?P<year>\d{4})|(?P<signed>[+-]\d{1,9})(?=-|$))"
    r"(?:(?P<dash>-)?(?:(?P<month>(?(dash)\d\d?|\d\d))(?:(?(dash)-|-?)(?P<day>(?(dash)\d\d?|\d\d)))?"
    r"|W(?P<week>\d\d?)(?:-?(?P<dayofweek>\d))?|Q(?P<quarter>\d)(?:-?(?P<dayofquarter>\d\d?))?"
    r"|(?P<ordinalday>\d{3})))?",
    re.ASCII | re.IGNORECASE,
)
_TIME = re.compile(
    r"(\d\d?)(?::?(\d\d?)(?::?(\d\d?)(?:[.,](\d{1,9}))?)?)?"
    rf" ?(UTC|{zones.OFFSET})?(?:\[(.+)\])?",
    re.ASCII,
)
# The fields that name a day, largest first, and the most that each can be.
DAY_NAMINGS = (
    ("month", "day"),
    ("week", "dayofweek"),
    ("quarter", "dayofquarter"),
    ("ordinalday",),
)
_MOST = {"month": 12, "week": 53, "quarter": 4, "dayofweek": 7, "dayofquarter": 92}


@dataclass(frozen=True, order=True)
class Temporal:
    """A date, datetime, localdatetime, time or localtime, ordered as in Cypher.

    `nanos` counts from 1970 or from midnight, in UTC where there is an `offset` in seconds.
    """

    kind: str
    nanos: int
    offset: int = 0
    zone: str = ""

    @classmethod
    def at_instant(cls, nanos: int, zone: Zone) -> "Temporal":
        name = zone if isinstance(zone, str) else ""
        return cls("datetime", nanos, zones.offset_at(zone, nanos // SECOND), name)._checked()

    @classmethod
    def on_clock(
        cls, kind: str, local: int, zone: Zone, preferred: int | None = None
    ) -> "Temporal":
        """What a kind has of the moment at which a zone's clocks show `local`."""
        if kind in ("datetime", "time"):
            offset = zones.offset_of_clock(zone, local // SECOND, preferred)
            if kind == "time":
                return cls(kind, local % NANOS_PER_DAY - offset * SECOND, offset)
            return cls.at_instant(local - offset * SECOND, zone)
        if kind == "localtime":
            return cls(kind, local % NANOS_PER_DAY)
        return cls(kind, local - local % NANOS_PER_DAY * (kind == "date"))._checked()

    def _checked(self) -> "Temporal":
        if self.local // NANOS_PER_DAY not in _DAYS:
            raise ValueError(f"a year must be from -{MOST_YEAR:,} to {MOST_YEAR:,}")
        return self

    @property
    def local(self) -> int:
        return self.nanos + self.offset * SECOND

    @property
    def has_date(self) -> bool:
        return "date" in self.kind

    @property
    def has_time(self) -> bool:
        return self.kind != "date"

    @property
    def place(self) -> Zone | None:
        return (self.zone or self.offset) if self.kind in ("datetime", "time") else None

    def to_python(self) -> dt.date | dt.datetime | dt.time | str:
        """The ISO text, for a year that Python does not have."""
        try:
            moment = EPOCH + dt.timedelta(microseconds=self.local // 1000)
        except OverflowError:
            return str(self)
        if self.place is not None:
            moment = moment.replace(tzinfo=dt.timezone(dt.timedelta(seconds=self.offset)))
        if self.kind == "date":
            return moment.date()
        return moment if self.has_date else moment.timetz()

    def __str__(self) -> str:
        """The ISO form that Cypher's function of the same name reads."""
        day, rest = divmod(self.local, NANOS_PER_DAY)
        month, seconds = calendars.month_of(day), rest // SECOND
        year = f"{month // 12:04d}" if 0 <= month < 120_000 else f"{month // 12:+05d}"
        date = f"{year}-{month % 12 + 1:02d}-{day - first_day(month) + 1:02d}"
        time = f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
        time += f".{rest % SECOND:09d}".rstrip("0").rstrip(".")
        time += "" if self.place is None else zones.offset_text(self.offset)
        time += f"[{self.zone}]" if self.zone else ""
        return "T".join([date] * self.has_date + [time] * self.has_time)


def within(name: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return value


def with_date_fields(day: int, fields: dict[str, int]) -> int:
    """The day with these fields set, from the largest down."""
    for name in (
        "year",
        "quarter",
        "month",
        "week",
        "ordinalday",
        "dayofquarter",
        "dayofweek",
        "day",
    ):
        if name not in fields:
            continue
        month, most = calendars.month_of(day), _MOST.get(name, MOST_YEAR)
        if name in ("day", "ordinalday"):
            start, size = (month, 1) if name == "day" else (month - month % 12, 12)
            most = first_day(start + size) - first_day(start)
        value = within(name, fields[name], -MOST_YEAR if name == "year" else 1, most)
        if name == "year" and "week" in fields:
            day = calendars.first_monday(value) + day - calendars.monday_of(day)
            continue
        change = value - calendars.DATE_FIELDS[name](day)
        if months := {"year": 12, "quarter": 3, "month": 1}.get(name):
            day = calendars.plus_months(day, months * change)
        else:
            day += change * (7 if name == "week" else 1)
    return day


def named_day(fields: dict[str, int]) -> int:
    """Fields that are left out are the first."""
    return with_date_fields(calendars.first_monday(0) if "week" in fields else first_day(0), fields)


def _parse_day(text: str) -> int | None:
    if not (found := _DATE.fullmatch(text)):
        return None
    fields = {k: int(v) for k, v in found.groupdict().items() if v and k != "dash"}
    return named_day({"year": fields.pop("signed", 0)} | fields)


def parse_temporal(kind: str, text: str) -> Temporal:
    """Read an ISO date or time, or both. Without an offset or a zone, it is in UTC."""
    date, *time = (
        re.split("[T ]", text, maxsplit=1) if "date" in kind else ("1970", text.lstrip("T"))
    )
    day, found = _parse_day(date), _TIME.fullmatch(time[0] if time else "0")
    if (
        day is None
        or not found
        or (kind == "date" and time)
        or (kind == "localdatetime" and found[5])
    ):
        example = "2024-05-31" if "date" in kind else "12:30:00"
        raise ValueError(f"{text!r:.60} is not a {kind} in ISO form, such as {example}")
    local = day * NANOS_PER_DAY + int((found[4] or "").ljust(9, "0"))
    for (name, (unit, cycle)), part in zip(
        calendars.CLOCK_FIELDS.items(), found.groups()[:3], strict=False
    ):
        local += unit * within(name, int(part or 0), 0, cycle - 1)
    offset = zones.parse_offset(found[5].replace("UTC", "Z")) if found[5] else None
    zone = zones.parse_zone(found[6]) if found[6] else offset or 0
    if kind == "datetime" and offset is not None:
        return Temporal.at_instant(local - offset * SECOND, zone)
    return Temporal.on_clock(kind, local, zone if offset is None else offset)
