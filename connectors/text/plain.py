"""Numbers and times as programs write them, converted without first finding the distinct texts.

Whatever this declines is left to `inference.py`, which would give the same for what it takes.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gql.connectors.columns import Column, coding_of
from gql.connectors.formats.arrow import chunks_of
from gql.connectors.texts import Texts, to_numpy
from gql.connectors.times.calendars import MICROS_PER_DAY, PYTHON_DAYS

_YEAR_ONE = PYTHON_DAYS.start * MICROS_PER_DAY
_DATE_LENGTH, _FIRST_COLON = len("2024-01-31"), len("2024-01-31T23")
_WIDER = {frozenset(("integer", "float")): "float", frozenset(("date", "datetime")): "datetime"}


class Allowed(NamedTuple):
    fractions: bool = True
    """Whether a point is sure to be the decimal mark."""
    offsets: bool = True
    """Whether a time with an offset may be moved to UTC."""


class _Converted(NamedTuple):
    kind: str
    values: Any


def _cast(strings: Any, kind: Any, dtype: Any) -> Any:
    try:
        return to_numpy(strings.cast(kind), dtype)
    except pa.ArrowInvalid:
        return None


def _has_leading_zero(texts: Texts) -> bool:
    data, starts, ends = texts.data, texts.offsets[:-1], texts.offsets[1:]
    first = data.take(starts)
    zeros = np.flatnonzero(first <= ord("0"))
    digits = starts[zeros] + (first[zeros] < ord("."))
    digits = digits[digits + 1 < ends[zeros]]
    return bool(((data[digits] == ord("0")) & (data[digits + 1] - ord("0") < 10)).any())


def _numbers(strings: Any, texts: Texts, allowed: Allowed) -> _Converted | None:
    data = texts.data
    letters = data[data > ord("9")] if data.max() > ord("9") else data[:0]
    if (letters | 32 != ord("e")).any() or _has_leading_zero(texts):
        return None
    if not len(letters) and not (data == ord(".")).any():
        values = _cast(strings, pa.int64(), np.int64)
        return None if values is None else _Converted("integer", values)
    values = _cast(strings, pa.float64(), np.float64) if allowed.fractions else None
    return None if values is None else _Converted("float", values)


def _times(strings: Any, texts: Texts, allowed: Allowed) -> _Converted | None:
    timed = np.diff(texts.offsets) > _DATE_LENGTH
    # Arrow also takes an hour without its minutes.
    if (texts.data.take(texts.offsets[:-1][timed] + _FIRST_COLON, mode="clip") != ord(":")).any():
        return None
    zoned = texts[0][_FIRST_COLON:].strip("0123456789:.") != ""
    if zoned and not allowed.offsets and (texts.data[texts.offsets[1:] - 1] != ord("Z")).any():
        return None
    micros = _cast(strings, pa.timestamp("us", "UTC" if zoned else None), np.int64)
    if micros is None or micros.min() < _YEAR_ONE + MICROS_PER_DAY:
        return None
    return _Converted("datetime" if timed.any() else "date", micros)


def wider_kind(so_far: str, kind: str) -> str | None:
    return kind if so_far in ("", kind) else _WIDER.get(frozenset((so_far, kind)))


def widened(column: Column, kind: str) -> Column:
    """Integers as floats, or dates as datetimes."""
    values = column.values.astype(float) if kind == "float" else column.values * MICROS_PER_DAY
    return Column(kind, column.coding, values)


def plain_column(strings: Any, allowed: Allowed) -> Column | None:
    """The uncoded column of Arrow's texts, in which an empty one is null."""
    stored, known = np.empty(len(strings), np.int64), []
    kind, filled = "", 0
    for chunk in chunks_of(strings):
        texts, kept = Texts.of_arrow(chunk).without_empty()
        known.append(kept)
        chunk = chunk if len(texts) == len(chunk) else texts.arrow()
        if not len(texts):
            continue
        is_time = texts[0][4:5] == "-" and texts[0][:4].isdigit()
        piece = (_times if is_time else _numbers)(chunk, texts, allowed)
        if piece is None or not (wider := wider_kind(kind, piece.kind)):
            return None
        if (kind, wider) == ("integer", "float"):
            stored.view(float)[:filled] = stored[:filled].astype(float)
        kind = wider
        stored.view(float if kind == "float" else np.int64)[filled : filled + len(texts)] = (
            piece.values
        )
        filled += len(texts)
    values = stored[:filled].view(float if kind == "float" else np.int64)
    values = values // MICROS_PER_DAY if kind == "date" else values
    return Column(kind, coding_of(np.concatenate(known)), values) if kind else None
