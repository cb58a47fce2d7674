"""What APPROX costs where counting exactly may be as quick: groups, motifs and variable lengths."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import gql
from benchmarks import data
from benchmarks.measuring import note, table, timed, times, verdicts
from gql.output.wording import duration

_NEGLIGIBLE_SECONDS, _TURNS = 0.02, 5
_RING, _TRIANGLE = "MATCH (a)-[p]->(b)-->(c)-->(a)", "MATCH (a)-[p]-(b)--(c)--(a)"
_TOP = "RETURN a, count(*) AS n ORDER BY n DESC LIMIT 10"
QUERIES = (
    ("payments", f"{_RING} {_TOP}"),
    ("payments", f"{_RING} RETURN a.region, count(*)"),
    ("payments", f"{_RING} RETURN a, count(*)"),
    ("payments", f"MATCH (a)-->(b) {_TOP}"),
    ("payments", f"MATCH (a)-->(b)-->(c) {_TOP}"),
    ("payments", "MATCH (a)-[p]->(b) RETURN p.channel, count(*)"),
    ("payments", "MATCH (a)-->(b) RETURN a.region, b.region, count(*)"),
    ("dblp", f"{_TRIANGLE} {_TOP}"),
    ("dblp", f"{_TRIANGLE} RETURN p.org, count(*)"),
    ("github", f"MATCH (a)--(b)--(c)--(d)--(a) {_TOP}"),
    ("pages", f"{_TRIANGLE} RETURN a.page_type, count(*) WITHIN 1%"),
    ("mico", f"{_TRIANGLE} {_TOP}"),
    ("college", f"{_RING} {_TOP}"),
    ("bitcoin", f"{_RING} RETURN p.rating, count(*)"),
    ("payments", "COUNT MOTIFS 3 WITHIN 0.5%"),
    ("citeseer", "COUNT MOTIFS 4"),
    ("citeseer", "COUNT MOTIFS 5 WITHIN 1%"),
    ("email", "COUNT MOTIFS 4 WITHIN 1%"),
    ("email", "COUNT MOTIFS 5 WITHIN 1%"),
    ("dblp", "COUNT MOTIFS 4 WHERE ANY e.org = 'NSDI'"),
    ("wiki-vote", "COUNT MOTIFS 4 WITHIN 0.5%"),
    ("bitcoin", "COUNT MOTIFS 5 WITHIN 1%"),
    ("payments", "MATCH (a)-[*1..3]->(b) RETURN count(*)"),
    ("payments", "MATCH (a)-[*1..3]->(a) RETURN count(*) WITHIN 1%"),
    ("payments", f"MATCH (a)-[*1..2]->(b) {_TOP}"),
    ("dblp", "MATCH (a)-[*1..4]-(b) RETURN count(*) WITHIN 0.1%"),
    ("bitcoin", "MATCH (a)-[*2..4]->(a) RETURN count(*) WITHIN 1%"),
    ("email", f"MATCH (a)-[*1..3]->(b) {_TOP}"),
    ("college", "MATCH (a)-[*2..4]->(a) RETURN count(*) WITHIN 1%"),
    ("citeseer", "MATCH (a)-[*3..6]-(a) RETURN count(*)"),
)


def _seconds(graph: str, query: str, seed: int, folder: Path) -> float:
    opened = (
        gql.connect(data.payments_snapshot(folder), seed=seed)
        if graph == "payments"
        else data.connect(graph, seed=seed)
    )
    with opened as connection:
        return timed(lambda: connection.execute(query))


def run(folder: Path) -> Iterator[str]:
    found = []
    for graph, query in QUERIES:
        turns = [
            [_seconds(graph, f"{mode} {query}", seed, folder) for mode in ("APPROX", "EXACT")]
            for seed in range(_TURNS)
        ]
        sampled, exact = map(statistics.median, zip(*turns, strict=True))
        note(f"{sampled / exact:.2f} {sampled:.3f} {exact:.3f} {graph} {query}")
        found.append((sampled / exact, sampled, exact, graph, query))
    counted = sorted((f for f in found if abs(f[1] - f[2]) >= _NEGLIGIBLE_SECONDS), reverse=True)
    overall = statistics.geometric_mean(ratio for ratio, *_ in found)
    yield verdicts(
        (
            f"`APPROX` versus exact, the worst of {len(found)} (geometric mean {times(overall)})",
            times(counted[0][0]),
            "at most 1.5×",
            counted[0][0] <= 1.5,
        )
    )
    yield table(
        ("graph", "the worst", "`APPROX`", "exact"),
        [(graph, f"`{q}`", duration(a), duration(b)) for _, a, b, graph, q in counted[:3]],
    )
