"""The type objects and constructors of PEP 249."""

import datetime as dt


class TypeGroup:
    """Equal to each of the type codes that it groups."""

    def __init__(self, *codes: str) -> None:
        self._codes = codes

    def __eq__(self, other: object) -> bool:
        return other is self or other in self._codes

    def __hash__(self) -> int:
        return hash(self._codes)


STRING = TypeGroup("str")
BINARY = TypeGroup("bytes")
NUMBER = TypeGroup("int", "float", "bool")
DATETIME = TypeGroup("date", "datetime", "time")
ROWID = TypeGroup()

Date, Time, Timestamp, Binary = dt.date, dt.time, dt.datetime, bytes
DateFromTicks, TimestampFromTicks = dt.date.fromtimestamp, dt.datetime.fromtimestamp


def TimeFromTicks(ticks: float) -> dt.time:
    return dt.datetime.fromtimestamp(ticks).time()
