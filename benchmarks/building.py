"""Building a snapshot that is larger than the memory it may take, and counting from it.

The disk needs 55 bytes for each edge. BUILT_EDGES names one size in place of the usual two.
"""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import synthetic
from benchmarks.measuring import in_new_process, table, verdicts
from gql.output.wording import duration

_BLOCK, _MOST_BYTES = 1 << 22, 12e9
_SIZES = (500_000_000, 1_000_000_000)
_QUERIES = ("triangle WITHIN 1%", "clique(5) WITHIN 1%", "house WITHIN 1%", "path(5) WITHIN 1%")
_BUILD = """
import sys, time, gql
started = time.perf_counter()
gql.connect(sys.argv[1], save=sys.argv[2]).close()
print(time.perf_counter() - started)
"""
_COUNT = """
import json, sys, time, gql
from benchmarks.measuring import warm_up
warm_up()
started = time.perf_counter()
with gql.connect(sys.argv[1], seed=1) as connection:
    seconds = [time.perf_counter() - started]
    for query in sys.argv[2:]:
        (row,) = connection.execute(f"APPROX COUNT MATCH {query}")
        assert row.converged
        seconds.append(row.seconds)
print(json.dumps(seconds))
"""


def _write_parquet(edges: int, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    block, names = synthetic.community_blocks(edges), ("source", "target")
    schema = pa.schema([(name, pa.int64()) for name in names])
    with parquet.ParquetWriter(path, schema, use_dictionary=False, compression="zstd") as writer:
        for start in range(0, edges, _BLOCK):
            ends = block(min(_BLOCK, edges - start)).astype(np.int64)
            writer.write_table(pa.table(list(ends), schema=schema))


def _measured(edges: int, folder: Path) -> tuple[float, list[str]]:
    source, saved = folder / "edges.parquet", folder / "built.gql"
    _write_parquet(edges, source)
    seconds, peak = in_new_process(_BUILD, source, saved)
    source.unlink()
    counting, size = json.loads(in_new_process(_COUNT, saved, *_QUERIES)[0]), saved.stat().st_size
    saved.unlink()
    sizes = f"{edges / 1e6:,.0f} million", f"{size / 1e9:.1f} GB", f"{peak / 1e9:.1f} GB"
    return peak, [*sizes, duration(float(seconds)), *map(duration, counting)]


def run(folder: Path) -> Iterator[str]:
    sizes = [int(os.environ["BUILT_EDGES"])] if "BUILT_EDGES" in os.environ else _SIZES
    found = [_measured(edges, folder) for edges in sizes]
    peak, first = found[0]
    name = f"peak memory, building {first[0]} edges from Parquet"
    yield verdicts((name, first[2], "under 12 GB", peak < _MOST_BYTES))
    headings = ("edges", "snapshot", "peak memory", "building", "opening")
    yield table((*headings, *(query.split()[0] for query in _QUERIES)), [row for _, row in found])
