"""The exact count of houses among large hubs. EARLIER_GQL is a checkout of commit 557cc7f."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks import data
from benchmarks.measuring import median_seconds, repeated, times, verdicts
from gql.output.wording import duration

_GRAPH, _QUERY = "cnr-2000", "COUNT MATCH house"


def _earlier(folder: Path) -> tuple[int, float]:
    path = data.arguments(_GRAPH)["graph"]
    done = subprocess.run(
        [sys.executable, "-m", "gql", "-g", path, "--format", "json", _QUERY],
        cwd=os.environ["EARLIER_GQL"],
        env={**os.environ, "GQL_CACHE_DIR": str(folder / "earlier"), "PYTHONPATH": ""},
        capture_output=True,
        check=True,
    )
    (row,) = json.loads(done.stdout)
    return row["count"], row["seconds"]


def run(folder: Path) -> Iterator[str]:
    if "EARLIER_GQL" not in os.environ:
        yield "Skipped: EARLIER_GQL is not set."
        return
    rows, (count, theirs) = repeated(_GRAPH, _QUERY), _earlier(folder)
    ours, same = median_seconds(rows), all(row.count == count for row in rows)
    measure = f"houses on {_GRAPH}: {duration(ours)} versus {duration(theirs)} for commit 557cc7f"
    measure += ", with the same count" if same else ", **with another count**"
    yield verdicts((measure, times(theirs / ours), "5×", same and theirs >= 5 * ours))
