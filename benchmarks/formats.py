"""How the time to read each format grows with its file."""

import statistics
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import synthetic
from benchmarks.measuring import in_new_process, note, table, times, verdicts
from gql.output.wording import duration

FEWER, MORE, _RUNS = 200_000, 2_000_000, 3
_READ = """
import sys, time, gql
from gql.connectors.store import cache
gql.connect(refresh=True, notify=lambda _: None)
cache.clear()
started = time.perf_counter()
connection = gql.connect(sys.argv[1], notify=lambda _: None)
print(time.perf_counter() - started, connection.with_catalog(lambda found: found.relationship_count))
"""


class _Payments:
    """Nodes are numbered from 1."""

    def __init__(self, count: int) -> None:
        columns = synthetic.payments(count)
        self.ends = [columns[end].astype(int) + 1 for end in ("source", "target")]
        self.columns = [*self.ends, columns["amount"], columns["time"]]
        self.count, self.nodes = count, int(max(map(np.max, self.ends)))

    def edges(self, form: str) -> Iterator[str]:
        return map(form.format, *(column.tolist() for column in self.columns))

    def each_node(self, form: str) -> Iterator[str]:
        return map(form.format, range(1, self.nodes + 1))

    def lists(self, sources: Any, targets: Any) -> Iterator[str]:
        order = np.argsort(sources, kind="stable")
        parts = np.split(targets[order], np.cumsum(np.bincount(sources, minlength=self.nodes + 1)))
        return (" ".join(map(str, part.tolist())) for part in parts[1:-1])

    def adjacency(self) -> Iterator[str]:
        return map("{} {}".format, self.each_node("{}"), self.lists(*self.ends))

    def metis(self) -> list[str]:
        low, high = np.minimum(*self.ends), np.maximum(*self.ends)
        both = np.append(low, high[low < high]), np.append(high, low[low < high])
        return [f"{self.nodes} {self.count}", *self.lists(*both)]

    def matrix(self) -> Iterator[str]:
        """One cell in ten has an entry."""
        size = int((10 * self.count) ** 0.5)
        cells = np.zeros(size * size, int)
        cells[np.random.default_rng(1).choice(len(cells), self.count, replace=False)] = 1
        return (",".join(map(str, row)) for row in cells.reshape(size, size).tolist())

    def node_link(self) -> list[str]:
        nodes = ",".join(self.each_node('{{"id":{}}}'))
        links = ",".join(self.edges('{{"source":{},"target":{},"amount":{},"time":{}}}'))
        return [f'{{"nodes":[{nodes}],"links":[{links}]}}']


_TEXTS: dict[str, Callable[[_Payments], Iterable[str]]] = {
    "CSV, ends from the evidence": lambda p: ["at,sum,who,whom", *p.edges("{3},{2},C{0},C{1}")],
    "NetworkX edge list": lambda p: p.edges("{} {} {{'amount': {}, 'time': {}}}"),
    "lists of neighbours": _Payments.adjacency,
    "matrix": _Payments.matrix,
    "SIF": lambda p: p.edges("n{} pays n{}"),
    "N-Triples": lambda p: p.edges("<urn:n:{}> <urn:pays> <urn:n:{}> ."),
    "DIMACS": lambda p: [f"p sp {p.nodes} {p.count}", *p.edges("a {} {} {}")],
    "METIS": _Payments.metis,
    "t, v and e lines": lambda p: ["t # 0", *p.each_node("v {} 1"), *p.edges("e {} {} {}")],
    "Pajek": lambda p: [
        f"*Vertices {p.nodes}",
        *p.each_node('{0} "n {0}"'),
        "*Arcs",
        *p.edges("{} {} {}"),
    ],
    "GML": lambda p: [
        "graph [",
        *p.each_node("node [ id {} ]"),
        *p.edges("edge [ source {} target {} amount {} time {} ]"),
        "]",
    ],
    "GEXF": lambda p: [
        "<gexf><graph><nodes>",
        *p.each_node('<node id="{}"/>'),
        "</nodes><edges>",
        *p.edges('<edge source="{}" target="{}" weight="{}" start="{}"/>'),
        "</edges></graph></gexf>",
    ],
    "node-link JSON": _Payments.node_link,
}


def _written(folder: Path, kind: str, payments: _Payments) -> Path:
    path = folder / ("graph.sif" if kind == "SIF" else "graph")
    lines = _TEXTS[kind](payments) if kind in _TEXTS else payments.edges("{},{},{},{}")
    path.write_text("\n".join(lines) + "\n")
    if kind in _TEXTS:
        return path
    with (zipfile.ZipFile if kind == "zip" else tarfile.TarFile)(folder / kind, "w") as archive:
        (archive.write if isinstance(archive, zipfile.ZipFile) else archive.add)(path, "edges.csv")
    return folder / kind


def _read(path: Path, relationships: int) -> tuple[float, int]:
    """The median time, and the file's size."""
    runs = [in_new_process(_READ, path)[0].split() for _ in range(_RUNS)]
    if any(int(found) != relationships for _, found in runs):
        raise AssertionError(f"{path}: expected {relationships} relationships, not {runs}")
    return statistics.median(float(seconds) for seconds, _ in runs), path.stat().st_size


def run(folder: Path) -> Iterator[str]:
    graphs, rows, ratios = (_Payments(FEWER), _Payments(MORE)), [], []
    for kind in (*_TEXTS, "zip", "tar"):
        (less, small), (more, large) = (_read(_written(folder, kind, p), p.count) for p in graphs)
        ratios.append(more / less)
        sizes = f"{large / 1e6:.0f} MB", times(large / small)
        rows.append((kind, *sizes, duration(more), times(more / less)))
        note(str(rows[-1]))
    yield verdicts(
        ("ten times the rows, at worst", times(max(ratios)), "at most 13×", max(ratios) <= 13)
    )
    yield table(("format", "size", "versus a tenth", "time", "versus a tenth"), rows)
