"""Results for people: rounded, grouped, and in words."""

from typing import Any

from gql.output import wording
from gql.results import COUNT_COLUMNS, Result


def summary(result: Result) -> list[str] | None:
    """A single count as a few lines, the first of them its headline."""
    if len(result.counts) != 1 or len(result.columns) != len(COUNT_COLUMNS):
        return None
    (counted,), (row,) = result.counts, result.rows
    estimate = counted.estimate
    lines = [wording.headline(estimate), *([] if estimate.exact else [wording.interval(estimate)])]
    return [*lines, wording.method(estimate, counted.scheme, row[-1])]


def table(result: Result) -> tuple[list[str], list[list[str]], list[bool], str]:
    """The headings, the cells, which columns hold numbers, and a closing line."""
    if not result.counts:
        counted = [name in ("count", "support", "seconds") for name in result.columns]

        def shown(name: str, value: Any) -> str:
            if name == "seconds" and isinstance(value, float):
                return wording.duration(value)
            return (
                f"{value:,}"
                if name in ("count", "support") and type(value) is int
                else wording.cell(value)
            )

        cells = [list(map(shown, result.columns, row)) for row in result.rows]
        return list(result.columns), cells, counted, "" if cells else "no rows"
    keys, cells = len(result.columns) - len(COUNT_COLUMNS), []
    sampled = [c.estimate for c in result.counts if not c.estimate.exact]
    for row, counted_row in zip(result.rows, result.counts, strict=True):
        estimate = counted_row.estimate
        count, low, high = wording.rounded(estimate)
        error = "" if estimate.error is None else f"±{wording.percent(estimate.error)}"
        bounds = (
            [] if not sampled else ["exact", ""] if estimate.exact else [f"{low} to {high}", error]
        )
        cells.append(
            [
                *("null" if value is None else wording.cell(value) for value in row[:keys]),
                count,
                *bounds,
            ]
        )
    headings = [*result.columns[: keys + 1], *(["interval", "error"] if sampled else [])]
    schemes = ", ".join(sorted({c.scheme for c in result.counts}))
    how = f"intervals with {sampled[0].confidence * 100:.10g}% confidence" if sampled else "exact"
    closing = (
        f"{len(cells):,} row{'s' * (len(cells) != 1)}, {how}, by {schemes} in"
        f" {wording.duration(result.rows[0][-1])}"
    )
    return headings, cells, [index >= keys for index in range(len(headings))], closing
