"""From a file to a graph that is ready to query."""

from collections.abc import Iterator
from pathlib import Path

import igraph
import networkx
import pyarrow as pa
from pyarrow import csv

import gql
from benchmarks import data, synthetic
from benchmarks.measuring import in_new_process, timed, times, verdicts
from gql.output.wording import duration

_ROWS = 2_600_000
_LOAD = """
import sys, time, gql
gql.connect(refresh=True, notify=lambda _: None)
started = time.perf_counter()
gql.connect(sys.argv[1], nodes=sys.argv[2:], refresh=True)
print(time.perf_counter() - started)
"""


def _edge_file(folder: Path, rows: int) -> Path:
    path = folder / f"{rows}.txt"
    csv.write_csv(
        pa.table(synthetic.power_law(rows)),
        path,
        csv.WriteOptions(include_header=False, delimiter=" "),
    )
    return path


def _load(*files: object) -> tuple[float, float]:
    out, memory = in_new_process(_LOAD, *files)
    return float(out), memory


def run(folder: Path) -> Iterator[str]:
    small, large = _edge_file(folder, _ROWS), _edge_file(folder, 10 * _ROWS)
    (ours, memory), (slower, more) = min(_load(small) for _ in range(3)), _load(large)
    large.unlink()
    named = timed(lambda: igraph.Graph.Read_Ncol(str(small)))
    numbered = timed(lambda: igraph.Graph.Read_Edgelist(str(small)))
    python = timed(lambda: networkx.read_edgelist(small, create_using=networkx.MultiDiGraph))
    dblp = data.arguments("dblp-all")
    parsing, peak = _load(dblp["graph"], *dblp["nodes"])
    data.connect("dblp-all", save=folder / "dblp.gql").close()
    opening = min(timed(lambda: gql.connect(folder / "dblp.gql").close()) for _ in range(5))
    yield verdicts(
        (
            f"2.6 million rows in {duration(ours)}, versus igraph's `Read_Ncol`",
            times(named / ours),
            "faster",
            named > ours,
        ),
        (
            "versus its `Read_Edgelist`, which takes only numbers",
            times(numbered / ours),
            "faster",
            numbered > ours,
        ),
        ("versus NetworkX's `read_edgelist`", times(python / ours), "20×", python >= 20 * ours),
        ("ten times the rows: time", times(slower / ours), "at most 12×", slower <= 12 * ours),
        ("ten times the rows: memory", times(more / memory), "at most 11×", more <= 11 * memory),
        ("peak memory while loading dblp-all", f"{peak / 1e9:.2f} GB", "under 1 GB", peak < 1e9),
        (
            f"opening its snapshot ({duration(opening)}) versus parsing it",
            times(parsing / opening),
            "50×",
            parsing >= 50 * opening,
        ),
    )
