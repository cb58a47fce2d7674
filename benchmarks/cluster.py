"""Local Dask workers of one thread each, replicated and partitioned."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from distributed import Client, LocalCluster
from pyarrow import parquet

import gql
from benchmarks import data, synthetic
from benchmarks.measuring import first_rows, medians_in_turns, note, times, verdicts
from gql.output.wording import duration

_LONG = "APPROX COUNT MATCH cycle(6) SAMPLES 8000000"
_HOUSE = "APPROX COUNT MATCH house WITHIN 1%"
_EDGES = 10**8
_TURNS = 5


def _one_and_two() -> tuple[float, float]:
    """The median times of one worker and of two."""
    with (
        data.connect("mico", cluster=1, threads=1, seed=1) as one,
        data.connect("mico", cluster=2, threads=1, seed=1) as two,
    ):
        for connection in (one, two):
            connection.execute("APPROX COUNT MATCH cycle(6) SAMPLES 100000")
        turns = [[c.execute(_LONG).fetchall()[0] for c in (one, two)] for _ in range(_TURNS)]
    first, second = medians_in_turns(turns)
    return first, second


def _peak() -> int:
    return next(
        int(line.split()[1]) * 1024
        for line in Path("/proc/self/status").read_text().splitlines()
        if line.startswith("VmHWM")
    )


def _partition_memory(folder: Path) -> tuple[float, float, float]:
    """How far a worker's peak memory rises, the whole graph's size, and the seconds of a count."""
    path = folder / "large.parquet"
    edges = synthetic.power_law(_EDGES)
    parquet.write_table(pa.table(edges), path, use_dictionary=False)
    with gql.connect(edges) as connection:
        whole = connection._engine.with_graph(
            lambda g: sum(a.nbytes for a in g.topology.arrays().values())
        )
    del edges
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with (
        LocalCluster(n_workers=4, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        data.connect("dblp", cluster=client, partitioned=True).execute(
            "APPROX COUNT MATCH triangle"
        )
        before = client.run(_peak)
        with gql.connect(path, cluster=client, partitioned=True, seed=1) as connection:
            (row,) = connection.execute("APPROX COUNT MATCH path(4) WITHIN 5%")
            note(f"{before} {client.run(_peak)}")
            rise = max(peak - before[worker] for worker, peak in client.run(_peak).items())
    path.unlink()
    return rise, whole, row.seconds


def run(folder: Path) -> Iterator[str]:
    one, two = _one_and_two()
    replicated, split = (
        first_rows("dblp-all", _HOUSE, cluster=2, threads=1, partitioned=p)[0]
        for p in (False, True)
    )
    note(f"{replicated} {split}")
    rise, whole, seconds = _partition_memory(folder)
    slower = split.seconds / replicated.seconds
    yield verdicts(
        (
            f"two workers versus one, replicated ({duration(one)} on one)",
            times(one / two),
            "1.7×",
            one >= 1.7 * two,
        ),
        (
            "a worker's peak memory with four partitions of 100 million edges:"
            f" {rise / 1e9:.2f} GB of {whole / 1e9:.1f}",
            f"{rise / whole:.0%}",
            "under 40%",
            rise < 0.4 * whole,
        ),
        (
            f"house to 1% on dblp-all, partitioned ({duration(split.seconds)}) versus replicated",
            times(slower),
            "at most 10×",
            slower <= 10,
        ),
    )
    per_edge, per_sample = 4 * rise / _EDGES, 2 * split.seconds / split.samples
    yield (
        f"All four workers together peaked at {per_edge:.0f} bytes an edge, and `path(4)` to"
        f" 5% on them took {duration(seconds)}."
        f" A partitioned sample of a house took {per_sample * 1e6:.1f} µs of one worker."
    )
