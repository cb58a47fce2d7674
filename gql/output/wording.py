"""Numbers in plain words, with no more digits than they deserve."""

import math
from decimal import Decimal
from typing import Any

from gql.connectors.elements import Node, Path, Relationship
from gql.executor.control import Progress
from gql.executor.estimates import Estimate

_BAR = 20


def rounded(estimate: Estimate) -> tuple[str, str, str]:
    """The count to a third of its error or so, and the interval rounded outwards to match."""
    if type(estimate.count) is float:
        middle, ends = measured(estimate.count, estimate.low, estimate.high)
        low, _, high = ends.partition(" to ")
        return (middle, low, high) if high else (middle, middle, middle)
    half_width = (estimate.high - estimate.low) // 2
    unit = 10 ** (len(str(min(half_width, abs(estimate.count) or half_width) // 3)) - 1)
    count = (estimate.count + unit // 2) // unit * unit
    return f"{count:,}", f"{estimate.low // unit * unit:,}", f"{-(-estimate.high // unit) * unit:,}"


def measured(value: Any, low: Any, high: Any) -> tuple[str, str]:
    """Any value of a result and its interval, if it has one, rounded in the same way."""
    if value is None or type(low) not in (int, float) or type(value) not in (int, float):
        return "null" if value is None else cell(value), ""
    if not 0 < high - low < math.inf:
        return f"{value:,}", "exact" if low == high else f"{low:,} to {high:,}"
    power = math.floor(math.log10((high - low) / 6))
    unit = Decimal(10) ** (max(power, 0) if type(value) is int else power)
    middle, low, high = (
        f"{outward(Decimal(number) / unit) * unit:,f}"
        for number, outward in ((value, round), (low, math.floor), (high, math.ceil))
    )
    return middle, f"{low} to {high}"


def percent(fraction: float) -> str:
    digits = max(1 - math.floor(math.log10(fraction * 100)), 0) if fraction > 0 else 0
    return f"{fraction * 100:.{digits}f}%"


def duration(seconds: float) -> str:
    for limit, size, unit in (
        (1, 1e-3, "ms"),
        (120, 1, "s"),
        (7200, 60, "min"),
        (2e5, 3600, "h"),
        (math.inf, 86400, "days"),
    ):
        if seconds < limit:
            return f"{seconds / size:,.{int(seconds / size < 10)}f} {unit}"
    return "forever"


def headline(estimate: Estimate) -> str:
    if estimate.exact:
        return f"exactly {estimate.count:,}"
    return "none found" if estimate.error is None else f"about {rounded(estimate)[0]}"


def interval(estimate: Estimate) -> str:
    _, low, high = rounded(estimate)
    if estimate.error is None:
        return f"there are at most {high}"
    return (
        f"between {low} and {high} (±{percent(estimate.error)}), with"
        f" {estimate.confidence * 100:.10g}% confidence"
    )


def method(estimate: Estimate, scheme: str, seconds: float) -> str:
    how = "counted" if estimate.exact else f"{estimate.samples:,} samples"
    return f"{how} by {scheme} in {duration(seconds)}"


def progress_line(progress: Progress) -> str:
    """The estimate so far, if there is one, and a bar."""
    filled, estimate = int(progress.fraction * _BAR), progress.estimate
    line = f"{progress.fraction:4.0%} [{'#' * filled}{'.' * (_BAR - filled)}]"
    if estimate and estimate.error is not None:
        line = f"{headline(estimate)} ±{percent(estimate.error)} {line}"
    if progress.relationships_read is not None:
        line += f" {progress.relationships_read:,} relationships read"
    return line


def _element(element: Node | Relationship) -> str:
    """As in Cypher, with its id in the place of a variable."""
    names = element.labels if isinstance(element, Node) else filter(None, [element.type])
    properties = f" {cell(element.properties)}" if element.properties else ""
    text = f"{cell(element.id)}{''.join(f':{name}' for name in names)}{properties}"
    return f"({text})" if isinstance(element, Node) else f"[{text}]"


def _path(path: Path) -> str:
    parts = [_element(path.nodes[0])]
    for edge, node in zip(path.relationships, path.nodes[1:], strict=True):
        arrow = "-{}->" if edge.end == node.id else "<-{}-"
        parts += arrow.format(_element(edge)), _element(node)
    return "".join(parts)


def cell(value: Any) -> str:
    if isinstance(value, Node | Relationship | Path):
        return _path(value) if isinstance(value, Path) else _element(value)
    if isinstance(value, list):
        return f"[{', '.join(map(cell, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {cell(item)}' for key, item in value.items())}}}"
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
