"""FaSTest's labelled queries on its yeast graph. FASTEST is the path of its built repository."""

import os
import re
import statistics
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gql
from benchmarks.measuring import table, times, verdicts
from gql.output.wording import duration

_BOUND = "WITHIN 10% CONFIDENCE 95%"


class Labelled(NamedTuple):
    name: str
    text: str
    matches: int


class Answer(NamedTuple):
    seconds: float
    row: Any
    truth: int

    @property
    def factor(self) -> float:
        return max(self.row.count / self.truth, self.truth / max(self.row.count, 1))


def _query(path: Path, bindings: int) -> Labelled:
    import igraph

    lines = [line.split() for line in path.read_text().splitlines()]
    labels = [int(line[2]) for line in lines if line[0] == "v"]
    edges = [(int(line[1]), int(line[2])) for line in lines if line[0] == "e"]
    unwritten = dict(enumerate(labels))

    def node(number: int) -> str:
        label = unwritten.pop(number, None)
        return f"(n{number})" if label is None else f"(n{number} {{label: {label}}})"

    text = ", ".join(f"{node(a)}--{node(b)}" for a, b in edges)
    symmetries = igraph.Graph(edges).count_automorphisms(color=labels)
    return Labelled(path.name, text, bindings // symmetries)


def queries(data: Path) -> list[Labelled]:
    lines = map(str.split, (data / "yeast_ans.txt").read_text().splitlines())
    return [_query(data / "query_graph" / name, int(count)) for name, _, count in lines]


def answers(data: Path, asked: list[Labelled]) -> Iterator[Answer]:
    with gql.connect(data / "yeast.graph", seed=1, notify=lambda _: None) as connection:
        for query in asked:
            started = time.perf_counter()
            row = connection.execute(f"APPROX COUNT MATCH {query.text} {_BOUND}").fetchone()
            yield Answer(time.perf_counter() - started, row, query.matches)


def _peer(home: Path) -> list[tuple[float, float]]:
    """For each query, the seconds that it reports, and the factor by which it is off."""
    command = [str(home / "build" / "Fastest"), "-d", "yeast"]
    out = subprocess.run(command, cwd=home / "build", capture_output=True, text=True, check=True)
    found = re.findall(r"(?s)logQError\s*: (\S+).*?QueryTime\s*: (\S+)", out.stdout)
    return [(float(spent) / 1000, 10 ** abs(float(error))) for error, spent in found]


def run(_: Path) -> Iterator[str]:
    if "FASTEST" not in os.environ:
        yield "Skipped: FASTEST is not set, and the graph and its queries come with that program."
        return
    home = Path(os.environ["FASTEST"])
    data = home / "dataset" / "yeast"
    asked = queries(data)
    ours, theirs = list(answers(data, asked)), _peer(home)
    total, their_total = sum(a.seconds for a in ours), sum(seconds for seconds, _ in theirs)
    held = statistics.mean(a.row.low <= a.truth <= a.row.high for a in ours)
    sampled = [a.row.low <= a.truth <= a.row.high for a in ours if not a.row.exact]
    worst, converged = max(a.factor for a in ours), sum(a.row.converged for a in ours)
    yield verdicts(
        (
            f"{len(ours):,} queries ({duration(total)}) versus FaSTest ({duration(their_total)})",
            times(their_total / total),
            "faster",
            total < their_total,
        ),
        ("answers within their bound", f"{converged:,}", "all", converged == len(ours)),
        (
            f"intervals that hold ({sum(sampled)} of the {len(sampled)} that were sampled)",
            f"{held:.1%}",
            "95%",
            held >= 0.95,
        ),
        ("the furthest off", times(worst), "at most 1.5×", worst <= 1.5),
    )
    groups = defaultdict(list)
    for query, answer, peer in zip(asked, ours, theirs, strict=True):
        groups[" ".join(query.name.split("_")[1:3])].append((answer, *peer))
    yield table(
        ("kind and nodes", "queries", "gql's mean", "FaSTest's", "FaSTest off by over 1.5×"),
        [
            (
                name,
                len(each),
                duration(statistics.mean(answer.seconds for answer, _, _ in each)),
                duration(statistics.mean(seconds for _, seconds, _ in each)),
                sum(factor > 1.5 for _, _, factor in each),
            )
            for name, each in groups.items()
        ],
    )
