"""The three output formats, with every digit kept."""

import csv
import io
import json
import math
import unicodedata
from typing import Any

from gql.output.safety import harmless, not_a_formula
from gql.output.wording import cell
from gql.results import Result


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def as_table(result: Result) -> str:
    cells = [[harmless(cell(value)) for value in row] for row in (result.columns, *result.rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    numeric = [
        all(type(row[i]) in (int, float, type(None)) for row in result.rows)
        for i in range(len(widths))
    ]

    def line(row: list[str]) -> str:
        gaps = [" " * (width - _width(text)) for text, width in zip(row, widths, strict=True)]
        return "  ".join(
            g + t if right else t + g for t, g, right in zip(row, gaps, numeric, strict=True)
        ).rstrip()

    return (
        "\n".join([line(cells[0]), line(["-" * width for width in widths]), *map(line, cells[1:])])
        + "\n"
    )


def _for_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def as_json(result: Result) -> str:
    rows = (
        {name: _for_json(value) for name, value in zip(result.columns, row, strict=True)}
        for row in result.rows
    )
    return (
        "["
        + ",\n ".join(json.dumps(row, default=lambda value: value.isoformat()) for row in rows)
        + "]\n"
    )


def as_csv(result: Result, on_terminal: bool) -> str:
    def text(value: Any) -> str:
        if not isinstance(value, str):
            return harmless(cell(value))
        return harmless(not_a_formula(value), keep="" if on_terminal else "\n\t")

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        map(text, row) for row in (result.columns, *result.rows)
    )
    return out.getvalue()
