"""The real graphs and their exact counts, read in place."""

import csv
import os
import shlex
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gql
from benchmarks import synthetic
from gql.terminal.arguments import build_parser

FOLDER = Path(os.environ.get("REAL_GRAPHS") or Path(__file__).parents[2] / "shared" / "data")

TUNED = ("mico", "github", "pages", "wiki-vote", "dblp-all")
UNTUNED = ("ego-facebook", "cnr-2000", "air-routes")
"""With the synthetic payments, these only measure. Never tune a sampler or a cost on them."""


class Expected(NamedTuple):
    graph: str
    size: str
    truth: int
    query: str


def table(name: str) -> list[list[str]]:
    if not (FOLDER / name).is_file():
        return []
    with (FOLDER / name).open(newline="") as file:
        return list(csv.reader(file, delimiter="\t", quoting=csv.QUOTE_NONE))[1:]


def expected() -> list[Expected]:
    return [
        Expected(graph, size, int(truth), query)
        for graph, size, truth, query in table("expected.tsv")
    ]


def truth_of(graph: str, query: str) -> int:
    """From expected.tsv, or where that has no line, from gql's exact count."""
    for line in expected():
        if (line.graph, line.query) == (graph, query):
            return line.truth
    with connect(graph) as connection:
        return connection.execute(query).fetchall()[0].count


def arguments(graph: str) -> dict[str, Any]:
    """The keywords of `gql.connect` that open one of the graphs."""
    flags = build_parser().parse_args(
        shlex.split(next(line for name, line in table("graphs.tsv") if name == graph))
    )

    def located(given: str) -> str:
        names, equals, path = given.rpartition("=")
        return f"{names}{equals}{FOLDER / path}"

    return {
        "graph": flags.graph and located(flags.graph),
        "nodes": [located(given) for given in flags.nodes or ()],
        "relationships": [located(given) for given in flags.relationships or ()],
        "columns": flags.columns,
        "node_columns": flags.node_columns,
    }


def payments_snapshot(folder: Path) -> Path:
    """Two million synthetic payments among accounts in 50 regions, made once for all suites."""
    import pyarrow as pa

    if not (path := folder / "payments.snapshot").exists():
        edges, accounts = pa.table(synthetic.payments(2_000_000)), np.arange(200_000)
        nodes = {"id": accounts, "region": accounts % 50}
        gql.connect(edges, nodes=nodes, save=path, notify=lambda _: None).close()
    return path


def connect(graph: str, **options: Any) -> gql.Connection:
    """By its name in graphs.tsv, or the path of a snapshot."""
    source = {"graph": graph} if os.path.isabs(graph) else arguments(graph)
    return gql.connect(**source, notify=lambda _: None, **options)
