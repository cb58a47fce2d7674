"""Dates and datetimes, which a column holds as days and as microseconds since 1970 in UTC."""

from typing import Any

import numpy as np

from gql.connectors.texts import to_numpy
from gql.connectors.values import MICROS_PER_DAY
from gql.planner.conditions.columnar.numbers import Columnar
from gql.planner.conditions.columnar.texts import matches_everywhere
from gql.planner.conditions.vectors import Vector

_MICROS = {"day": MICROS_PER_DAY, "hour": 3600 * 10**6, "minute": 60 * 10**6, "second": 10**6}
_PER_LARGER_UNIT = {"hour": 24, "minute": 60, "second": 60}
_DATE = r"[1-9]\d{3}-\d\d-\d\d"
_DATETIME = rf"{_DATE}([T ]\d\d:\d\d(:\d\d(\.\d{{1,6}})?)?Z?)?"


def _of_days(days: Any, name: str) -> Any:
    dates = days.view("M8[D]")
    if name == "year":
        return dates.astype("M8[Y]").view(np.int64) + 1970
    months = dates.astype("M8[M]")
    return (
        months.view(np.int64) % 12 + 1 if name == "month" else (dates - months).view(np.int64) + 1
    )


def _days(operand: Vector) -> Any:
    return operand.values if operand.kind == "date" else operand.values // _MICROS["day"]


def component(operand: Vector, name: Vector) -> Vector | None:
    if operand.kind == "datetime" and (cycle := _PER_LARGER_UNIT.get(name.values)):
        units = operand.values // _MICROS[name.values]
        return Vector("integer", units - units // cycle * cycle)
    if operand.kind not in ("date", "datetime") or name.values in _PER_LARGER_UNIT:
        return None
    days = _days(operand)
    first, last = days.min(), days.max()
    if last - first > len(days):
        return Vector("integer", _of_days(days, name.values))
    # The calendar is slow, so it is asked once for each day.
    return Vector("integer", _of_days(np.arange(first, last + 1), name.values).take(days - first))


def _parsed(operand: Vector, kind: str) -> Vector | None:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not matches_everywhere(operand, _DATE if kind == "date" else _DATETIME):
        return None
    try:
        micros = to_numpy(
            pc.ascii_rtrim(operand.values.arrow(), "Z").cast(pa.timestamp("us")), np.int64
        )
    except pa.ArrowInvalid:
        return None
    return Vector(kind, micros // _MICROS["day"] if kind == "date" else micros)


def conversion(kind: str) -> Columnar:
    def convert(operand: Vector) -> Vector | None:
        if operand.kind == "string":
            return _parsed(operand, kind)
        if operand.kind not in ("date", "datetime"):
            return None
        if operand.kind == kind:
            return operand
        return Vector(kind, _days(operand) if kind == "date" else operand.values * _MICROS["day"])

    return convert
