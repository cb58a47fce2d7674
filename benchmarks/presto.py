"""Exact counts of motifs in time, versus PRESTO's exact counter. PRESTO is the path of exactBT."""

import os
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import data
from benchmarks.joins import mean_verdict
from benchmarks.measuring import SEEDS, first_rows, note, run_peer, table, times, verdicts
from benchmarks.timed_graphs import LINK, as_rows, edge_table, motif_query, numbered
from gql.output.wording import duration


def _motif_of(query: str) -> tuple[list[str], int] | None:
    """PRESTO states a total order of times inside a window, with nodes that all differ."""
    links, window = LINK.findall(query), re.search(r"<= (\d+)", query)
    motif, names = [a + b for a, _, b in links], [name for _, name, _ in links]
    renamed = re.sub(rf"\b[{''.join(names)}]\b", lambda m: f"r{names.index(m[0])}", query)
    return (
        (motif, int(window[1]))
        if window and renamed == motif_query(motif, int(window[1]))
        else None
    )


def _presto(folder: Path, graph: str, motif: list[str], window: int, truth: int) -> float:
    np.savetxt(folder / "motif.txt", numbered(motif), "%d")
    flags = f"-i:{folder / graph}.txt", f"-m:{folder / 'motif.txt'}", f"-delta:{window}"
    out = run_peer([os.environ["PRESTO"], *flags], None, 1) or ""
    seconds, count = map(float, re.findall(r"(?:exact routine|instances) is: (\S+)", out)[-2:])
    assert abs(count / truth - 1) < 1e-5, (motif, count)
    return seconds


def run(folder: Path) -> Iterator[str]:
    if "PRESTO" not in os.environ:
        yield "PRESTO is not set, so there is nothing to compare with."
        return
    lines, rows, pairs = data.table("expected-joins.tsv"), [], []
    for graph in {line[0] for line in lines if _motif_of(line[2])}:
        np.savetxt(folder / f"{graph}.txt", as_rows(edge_table(graph)), "%d")
    for number, (graph, truth, query) in enumerate(lines, 1):
        if not (motif := _motif_of(query)):
            continue
        ours, theirs = [], []
        for seed in SEEDS:
            (row,) = first_rows(graph, query, seed)
            assert row.count == int(truth), query
            ours.append(row.seconds)
            theirs.append(_presto(folder, graph, *motif, row.count))
        own, peer = statistics.median(ours), statistics.median(theirs)
        pairs.append((own, peer))
        rows.append((number, graph, duration(own), duration(peer), times(peer / own)))
        note(str(rows[-1]))
    yield verdicts(mean_verdict("PRESTO", pairs, 5, 0.0))
    yield table(("line", "graph", "gql", "PRESTO", "ratio"), rows)
