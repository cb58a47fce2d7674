"""Patterns as SVG."""

import html
import math
from collections.abc import Sequence

import numpy as np

from gql.output.safety import harmless
from gql.planner.query import Edge

_LONGEST_LABEL = 36


def escaped(text: object) -> str:
    return html.escape(harmless(str(text), keep="\n"))


def _positions(size: int, edges: Sequence[Edge]) -> list[complex]:
    """Places in the unit disc whose distances follow the pattern's, by stress majorization."""
    distance = np.where(np.eye(size), 0.0, size)
    for a, b, *_ in edges:
        distance[a, b] = distance[b, a] = a != b
    for via in range(size):
        distance = np.minimum(distance, distance[:, via, None] + distance[via])
    weight, best = (
        (1 - np.eye(size)) / np.maximum(distance, 1) ** 2,
        (math.inf, np.zeros(1, complex)),
    )
    for attempt in range(4 if size > 1 else 0):
        order = np.random.default_rng(attempt).permutation(size) if attempt else np.arange(size)
        points = np.exp(2j * np.pi * (order / size - 0.25))
        for _ in range(80):
            gaps = points[:, None] - points
            pulled = (weight * (points + distance * gaps / (abs(gaps) + 1e-9))).sum(1) / weight.sum(
                1
            )
            points = (points + pulled) / 2
        stress = float((weight * (abs(points[:, None] - points) - distance) ** 2).sum())
        best = (stress, points - points.mean()) if stress < best[0] - 1e-3 else best
    return list(best[1] / (abs(best[1]).max() or 1))


def _label(point: complex, text: str, kind: str) -> str:
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return (
        f'<text class="{kind}" x="{point.real:.1f}" y="{point.imag:.1f}">'
        f"<title>{escaped(text)}</title>{escaped(short)}</text>"
    )


def pattern_svg(
    size: int,
    edges: Sequence[Edge],
    pixels: int,
    names: Sequence[str] = (),
    node_notes: Sequence[str] = (),
    edge_notes: Sequence[str] = (),
) -> str:
    """Names stand in the nodes, and notes beside the nodes and on the edges."""
    radius, margin = (12, 34) if names else (6, 26) if node_notes else (3, 5)
    width = pixels + (2 * margin if names or node_notes else 0)
    centre = complex(width / 2, pixels / 2)
    points = [centre + point * (pixels / 2 - margin) for point in _positions(size, edges)]
    parts, notes = [], []
    for number, (a, b, directed, _) in enumerate(edges):
        start, end = points[a], points[b]
        earlier = sum({a, b} == set(edge[:2]) for edge in edges[:number])
        along = (end - start) / abs(end - start) if a != b else 1j
        bend = along * 1j * (1 if a < b else -1) * (-1) ** earlier * 26 * ((earlier + 1) // 2)
        first, second = (
            (start + 40 - 22j, start + 40 + 22j) if a == b else ((start + end) / 2 + bend,) * 2
        )
        parts.append(
            '<path class="edge" d="M{} C{} {} {}"/>'.format(*map(_xy, (start, first, second, end)))
        )
        if directed:
            back = (second - end) / abs(second - end)
            corners = [end + back * (radius + reach) for reach in (0, 9 + 4j, 9 - 4j)]
            parts.append(f'<polygon class="arrow" points="{" ".join(map(_xy, corners))}"/>')
        if edge_notes and edge_notes[number]:
            notes.append(_label((first + second) / 2, edge_notes[number], "note"))
    for number, point in enumerate(points):
        parts.append(
            f'<circle class="node" cx="{point.real:.1f}" cy="{point.imag:.1f}" r="{radius}"/>'
        )
        notes += [_label(point, names[number][:3], "name")] if names else []
        if node_notes and node_notes[number]:
            notes.append(
                _label(
                    point + (radius + 10) * (1j if point.imag >= centre.imag else -1j),
                    node_notes[number],
                    "note",
                )
            )
    title = f"a pattern of {size} nodes and {len(edges)} edges"
    return (
        f'<svg role="img" aria-label="{title}" viewBox="0 0 {width} {pixels}"'
        f' width="{width}">{"".join(parts + notes)}</svg>'
    )


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
