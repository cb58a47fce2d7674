"""A `gql serve` in a process of its own, on a free port of loopback."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any, Self

import neo4j

_ROOT = Path(__file__).parents[1]


class Served:
    def __init__(self, log: Path, *flags: Any, **environment: str) -> None:
        self.log = log
        with log.open("w") as errors:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "gql", "serve", "--listen", "127.0.0.1:0", *map(str, flags)],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env={**os.environ, "PYTHONPATH": str(_ROOT), **environment},
            )
        assert self.process.stdout
        self.uri = self.process.stdout.readline().strip()
        if not self.uri:
            self.process.communicate()
            raise RuntimeError(f"gql serve did not start: {log.read_text()}")
        self.port = int(self.uri.rpartition(":")[2])

    def driver(self, auth: Any = None, scheme: str = "bolt", **options: Any) -> neo4j.Driver:
        return neo4j.GraphDatabase.driver(f"{scheme}://127.0.0.1:{self.port}", auth=auth, **options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.communicate()
