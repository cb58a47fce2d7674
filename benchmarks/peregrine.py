"""Exact motifs and frequent patterns versus Peregrine, whose programs are in the folder PEREGRINE."""

import os
import re
import statistics
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import data
from benchmarks.measuring import (
    better_threads,
    capped,
    first_rows,
    in_source_order,
    median_seconds,
    note,
    repeated,
    run_peer,
    table,
    timed,
    times,
    verdicts,
)
from gql.output.wording import duration

CENSUSES = (("mico", 4), ("wiki-vote", 4), ("email", 5))
SUPPORTS = (9000, 6000, 4000)
CAP = float(os.environ.get("PEREGRINE_CAP", "300"))


def _convert(graph: str, folder: Path, labelled: bool) -> Path:
    low, high = in_source_order(graph).nonzero()
    files, out = [folder / f"{graph}.txt"], folder / f"{graph}-{labelled}"
    np.savetxt(files[0], np.column_stack([low, high])[low < high], "%d")
    if labelled:
        labels = np.loadtxt(data.FOLDER / graph / "nodes.csv", int, delimiter=",", skiprows=1)
        files.append(folder / "labels.txt")
        np.savetxt(
            files[1],
            np.column_stack([np.arange(len(labels)), labels[labels[:, 0].argsort(), 1]]),
            "%d",
        )
    out.mkdir()
    run_peer([Path(os.environ["PEREGRINE"], "convert_data"), *files, out], None, 2)
    return out


def _peer(program: str, *arguments: object) -> tuple[float | None, str]:
    """Its time and its output. One thread is tried only if two finish within the cap."""
    outputs: list[str] = []

    def measure(threads: int, cap: float) -> float | None:
        if threads == 1 and not outputs:
            return None
        out = run_peer([Path(os.environ["PEREGRINE"], program), *arguments, threads], cap, threads)
        outputs.extend([out] if out else [])
        return float(re.findall(r"finished (?:in|after) ([\d.e-]+)s", out)[-1]) if out else None

    return better_threads(measure, CAP)[0], "".join(outputs[:1])


def _frequent(labelled: Path, edges: int, support: int) -> tuple[Any, ...]:
    """A row of the table, with the ratio and whether the supports agree, if the peer finishes."""
    with data.connect("mico") as connection:
        cursor = connection.cursor()
        query = f"FREQUENT PATTERNS UP TO {edges} EDGES BY v.label SUPPORT {support}"
        ours = timed(partial(cursor.execute, query))
        found = sorted(row.support for row in cursor if row.pattern.count("--") == edges)
    theirs, out = _peer("fsm", labelled, edges, support)
    same = found == sorted(map(int, re.findall(r"(?m)^\[.*\]: (\d+)$", out))) if out else None
    task = f"`FREQUENT` on mico, support {support:,}, {edges} edges: {len(found)} found"
    note(f"{task} {ours} {theirs} {same}")
    return task, duration(ours), capped(theirs, CAP), (theirs or CAP) / ours, same


def _versus_peer(folder: Path) -> Iterator[str]:
    rows, ratios, wins = list[tuple[str, ...]](), [], []
    for graph, size in CENSUSES:
        query = f"COUNT MOTIFS {size}"
        truth = sorted(
            int(line[2]) for line in data.table("motifs.tsv") if line[:2] == [graph, str(size)]
        )
        right = sorted(row.count for row in first_rows(graph, query)) == truth
        ours, (theirs, _) = (
            median_seconds(repeated(graph, query)),
            _peer("count", _convert(graph, folder, False), f"{size}-motifs"),
        )
        ratios.append((theirs or CAP) / ours)
        rows.append(
            (
                f"{size}-motifs on {graph}",
                duration(ours),
                capped(theirs, CAP),
                times(ratios[-1]),
                "yes" if right else "**no**",
            )
        )
        note(str(rows[-1]))
    labelled = _convert("mico", folder, True)
    # Where the peer reaches its cap with three edges, two still give patterns to compare.
    for edges, support in product((2, 3), SUPPORTS):
        *cells, ratio, same = _frequent(labelled, edges, support)
        wins.append(0.0 if same is False else ratio)
        rows.append(
            (*cells, times(ratio), {True: "yes", False: "**no**", None: "unfinished"}[same])
        )
    mean = statistics.geometric_mean(ratios)
    yield verdicts(
        ("exact motifs, geometric mean", times(mean), "20×", mean >= 20),
        (
            "frequent patterns, the least ratio",
            times(min(wins)),
            "faster, with the same supports",
            min(wins) > 1,
        ),
    )
    yield table(("task", "gql", "Peregrine", "ratio", "same counts"), rows)


def run(folder: Path) -> Iterator[str]:
    if "PEREGRINE" in os.environ:
        yield from _versus_peer(folder)
    else:
        yield "PEREGRINE is not set, so gql's times stand alone."
    alone = [
        (
            f"exact 5-motifs on {graph}, one thread",
            duration(median_seconds(repeated(graph, "COUNT MOTIFS 5", threads=1))),
        )
        for graph in ("email", "wiki-vote")
    ]
    exact, sampled = (
        first_rows("mico", "COUNT MOTIFS 5"),
        first_rows("mico", "APPROX COUNT MOTIFS 5 WITHIN 5%"),
    )
    held = sum(
        near.low <= true.count <= near.high for near, true in zip(sampled, exact, strict=True)
    )
    ratio = exact[0].seconds / sampled[0].seconds
    alone += [
        ("exact 5-motifs on mico", duration(exact[0].seconds)),
        (
            f"the same within 5% ({held} of 21 intervals hold the count)",
            duration(sampled[0].seconds),
        ),
    ]
    yield table(("task", "gql"), alone)
    yield verdicts(("sampled versus exact 5-motifs on mico", times(ratio), "20×", ratio >= 20))
