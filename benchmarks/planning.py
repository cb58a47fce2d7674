"""The planner's choice versus each forced scheme; its predictions, budgets and refinement."""

import math
from collections.abc import Iterator
from pathlib import Path

import gql
from benchmarks import data
from benchmarks.measuring import first_rows, median_seconds, note, repeated, table, times, verdicts
from gql.output.wording import duration
from gql.planner.schemes import SCHEMES

SHAPES = (
    "triangle",
    "clique(5)",
    "square",
    "house",
    "path(6)",
    "near_clique(5)",
    "INDUCED cycle(5)",
)
QUERIES = [
    *((graph, shape) for graph in ("citeseer", "wiki-vote", "github", "mico") for shape in SHAPES),
    *(
        ("dblp", f"{shape} WHERE {q} e.org = 'NSDI'")
        for shape in ("clique(4)", "house")
        for q in ("ANY", "ALL", "AT LEAST 50%")
    ),
    ("pages", "clique(10)"),
    ("pages", "diamond WHERE EXACTLY 2 v.page_type = 'tvshow'"),
    ("email", "(a)-->(b)-->(c)-->(d)-->(a)"),
    ("email", "cycle(8)"),
    ("bitcoin", "(a)-->(b)-->(c)-->(a) WHERE ANY e.rating < 0"),
    ("ego-facebook", "biclique(3,3)"),
]
_SLOW = [
    *(
        (graph, f"{shape} WITHIN 0.2%")
        for graph in ("mico", "wiki-vote")
        for shape in ("house", "cycle(5)", "cycle(6)", "INDUCED square")
    ),
    ("dblp", "house WHERE ANY e.org = 'NSDI' WITHIN 0.5%"),
    ("dblp-all", "house WITHIN 1%"),
    ("github", "cycle(6) WITHIN 0.5%"),
    ("mico", "bowtie USING cutset"),
]
_NOISE = 0.005


def _forced(graph: str, query: str, scheme: str, cap: float) -> float:
    """Its time, or infinity if it does not apply or is slower than the cap."""
    try:
        (row,) = first_rows(graph, f"{query} USING {scheme}", timeout=cap)
    except (gql.ProgrammingError, gql.OperationalError):
        return math.inf
    if not row.converged or row.seconds > cap:
        return math.inf
    return median_seconds([row, *repeated(graph, f"{query} USING {scheme}", (2, 3))])


def _prediction(graph: str, query: str) -> tuple[float, float]:
    lines = first_rows(graph, f"EXPLAIN APPROX COUNT MATCH {query}")
    predicted = next(line.seconds for line in lines if line.section == "choice")
    return predicted, first_rows(graph, f"APPROX COUNT MATCH {query}")[0].seconds


def _drawn(graph: str, *queries: str) -> int:
    """The samples that the queries draw on one connection, pilots included."""
    with data.connect(graph, seed=1) as connection:
        choices = [connection.execute(query)._result.counts[0].choice for query in queries]
    return sum(run.drawn for choice in choices if choice for run in choice.runs().values())


def run(_: Path) -> Iterator[str]:
    rows, ratios = [], []
    for graph, shape in QUERIES:
        query = f"APPROX COUNT MATCH {shape} WITHIN 2%"
        chosen = repeated(graph, query, (1, 2, 3))
        ours = median_seconds(chosen)
        forced = sorted(
            (_forced(graph, query, scheme, 2 * ours + 0.03), scheme) for scheme in SCHEMES
        )
        ratios.append(1.0 if ours - forced[0][0] < _NOISE else ours / forced[0][0])
        best = [
            f"{scheme} {duration(seconds)}" if seconds < math.inf else ""
            for seconds, scheme in forced[:2]
        ]
        rows.append((graph, f"`{shape}`", f"{chosen[0].scheme} {duration(ours)}", *best))
        note(str(rows[-1]))
    close = sum(ratio <= 1.5 for ratio in ratios)
    pairs = [pair for pair in (_prediction(*case) for case in _SLOW) if pair[1] > 0.1]
    note(str(pairs))
    foreseen = sum(0.5 <= predicted / actual <= 2 for predicted, actual in pairs)
    budgets = [
        (graph, shape, seconds)
        for graph, shape in (("dblp-all", "house"), ("github", "cycle(7)"))
        for seconds in (1, 2)
    ]
    overrun = max(
        abs(first_rows(g, f"APPROX COUNT MATCH {shape} WITHIN {s} SECONDS")[0].seconds / s - 1)
        for g, shape, s in budgets
    )
    refined = []
    for graph, shape in (
        ("dblp", "house WHERE ANY e.org = 'NSDI'"),
        ("mico", "house"),
        ("wiki-vote", "cycle(5)"),
        ("mico", "triangle"),
    ):
        loose, tight = (f"APPROX COUNT MATCH {shape} WITHIN {bound}%" for bound in (5, 1))
        refined.append(_drawn(graph, loose, tight) / _drawn(graph, tight))
    yield verdicts(
        (
            "choices at most 1.5 times as long as the best forced scheme",
            f"{close} of {len(ratios)}",
            "nine in ten",
            close >= 0.9 * len(ratios),
        ),
        ("the worst choice", times(max(ratios)), "under 5×", max(ratios) < 5),
        (
            "`EXPLAIN` within a factor of 2, for runs over 0.1 s",
            f"{foreseen} of {len(pairs)}",
            "nine in ten",
            foreseen >= 0.9 * len(pairs),
        ),
        ("budgets of 1 and 2 s, the largest deviation", f"{overrun:.1%}", "10%", overrun <= 0.1),
        (
            "samples for 5% then 1%, versus 1% alone, the worst of 4",
            times(max(refined)),
            "1.1×",
            max(refined) <= 1.1,
        ),
    )
    yield table(("graph", "query", "planner", "fastest forced", "second"), rows)
