"""Reads a pattern's variable lengths, and decides which of them are written out."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from gql.executor.plans import MAX_NODES
from gql.language.source import Source
from gql.planner.logical.operators import MAX_BRANCHES

# Each length is a pattern of its own, so following long ones costs less than writing them out.
_MOST_NODES_THAT_VARY = 16

Span = tuple[int, int | None]


def span_of(part: Any) -> Span | None:
    """How often a link or a bracketed pattern repeats, if it says so."""
    details = part.children[1] if part.data == "link" else None
    if length := details and details.children[2]:
        least, rest = length.children
        ends = least or "1", rest.children[0] if rest else least
    elif quantity := part.data != "first_node" and part.data != "node" and part.children[-1]:
        sign = quantity.children[0] if quantity.data == "quantity" else None
        ends = (
            (str(int(sign == "+")), None)
            if sign
            else (quantity.children[0] or "0", quantity.children[-1])
        )
    else:
        return None
    return int(ends[0][:18]), ends[1] and int(ends[1][:18])


def _repeated(parts: Sequence[Any], source: Source) -> Iterator[Any]:
    for part in parts:
        inner = list(_repeated(part.children[:-2], source)) if part.data == "group" else []
        if inner and span_of(part):
            raise source.error(inner[0], "a quantified pattern cannot hold another")
        yield from [part] if span_of(part) else inner


def link_count(part: Any) -> int:
    return sum(map(link_count, part.children[:-2])) if part.data == "group" else part.data == "link"


def turn_choices(
    paths: list[Sequence[Any]], source: Source, may_vary: bool, written_out: bool
) -> dict[int, Sequence[Any]]:
    """For each part that repeats, its numbers of turns. The longest are left as they are."""
    spans = {
        id(p): (p, *(span_of(p) or (0, 0))) for parts in paths for p in _repeated(parts, source)
    }
    for part, least, most in spans.values():
        if least != most and not may_vary:
            raise source.error(
                part,
                "a shape has a fixed length, as in *2. MATCH … RETURN count(*) takes others",
            )
    if not written_out:
        return dict.fromkeys(spans, (None,))
    varies = any(least != most for _, least, most in spans.values())
    room = (_MOST_NODES_THAT_VARY if varies else MAX_NODES) - 1
    room -= sum(link_count(p) for parts in paths for p in parts if id(p) not in spans)
    choices: dict[int, Sequence[Any]] = {}
    for part, least, most in sorted(
        spans.values(), key=lambda s: math.inf if s[2] is None else s[2]
    ):
        turns = range(least, 0 if most is None else most + 1)
        ways, links = len(turns) * math.prod(map(len, choices.values())), link_count(part)
        fits = turns and ways <= MAX_BRANCHES and turns[-1] * links <= max(room, 3 * links)
        choices[id(part)] = turns if fits or not may_vary else [None]
        room -= turns[-1] * links if fits else 0
        if not may_vary and least >= MAX_NODES:
            raise source.error(part, f"this length passes the limit of {MAX_NODES} nodes")
    return choices


def may_be_searched(patterns: Sequence[Any], source: Source) -> bool:
    """Whether all that repeats is a single relationship that may do so once or not at all."""
    paths = (
        p.children if p.data == "path_condition" else p.children[1:] for p in _paths_in(patterns)
    )
    parts = [part for each in paths for part in _repeated(each, source)]
    spans = [span_of(part) or (0, 0) for part in parts]
    are_open = all(least <= 1 and most != 0 and most != 1 for least, most in spans)
    return bool(parts) and are_open and all(link_count(part) == 1 for part in parts)


def _paths_in(patterns: Sequence[Any]) -> Iterator[Any]:
    for pattern in patterns:
        yield from {"pattern": pattern.children, "path_condition": [pattern]}.get(pattern.data, ())
