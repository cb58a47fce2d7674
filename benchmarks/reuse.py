"""What a statement gains from earlier ones: plans on a connection, and tables in the cache."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from benchmarks import data
from benchmarks.measuring import SEEDS, first_rows, medians_in_turns, table, times
from gql.output.wording import duration

_PLANNED = (
    "triangle WHERE ANY e.org = $org",
    "clique(4) WHERE AT LEAST 50% e.org = $org",
    "house WHERE ANY e.org = $org",
)
_VENUES = ("NSDI", "OSDI", "SOSP")
_TABLED = (
    ("dblp-all", "APPROX COUNT MATCH dumbbell WITHIN 1%"),
    ("mico", "COUNT MATCH house"),
    ("cnr-2000", "COUNT MATCH house"),
)
_Row = tuple[str, str, float, float]


def _with_plans(shape: str) -> _Row:
    """The last venue on a new connection, and after the others."""
    query, seconds = f"APPROX COUNT MATCH {shape}", list[list[float]]([[], []])
    for _ in range(3 * len(SEEDS)):
        for venues, taken in zip((_VENUES[-1:], _VENUES), seconds, strict=True):
            with data.connect("dblp") as connection:
                *_earlier, last = connection.cursor().executemany(
                    query, [{"org": v} for v in venues]
                )
                taken.append(last.seconds)
    return "dblp", query, statistics.median(seconds[0]), statistics.median(seconds[1])


def _with_tables(graph: str, query: str) -> _Row:
    turns = []
    for seed in (0, *SEEDS):
        (without,) = first_rows(graph, query, seed)
        with patch.dict(os.environ, GQL_CACHE_TABLES="1"):
            (kept,) = first_rows(graph, query, seed)
        if kept[:-1] != without[:-1]:
            raise AssertionError(
                f"{query} on {graph} gives {kept} with tables, and {without} without"
            )
        turns.append((without, kept))
    slower, faster = medians_in_turns(turns[1:])
    return graph, query, slower, faster


def run(_: Path) -> Iterator[str]:
    kinds = {"plans": map(_with_plans, _PLANNED), "tables": (_with_tables(*c) for c in _TABLED)}
    yield table(
        ("kept", "graph", "statement", "without", "with", "ratio"),
        [
            (kind, graph, f"`{query}`", duration(slower), duration(faster), times(slower / faster))
            for kind, rows in kinds.items()
            for graph, query, slower, faster in rows
        ],
    )
