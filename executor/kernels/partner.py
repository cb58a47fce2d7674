"""A second Python that fills numba's cache, since one process compiles on one core only."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numba


def _started(program: str) -> subprocess.Popen[bytes] | None:
    # In a frozen or an embedding application, the executable is that application.
    if hasattr(sys, "frozen") or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    if numba.config.CACHE_DIR:
        environment["NUMBA_CACHE_DIR"] = str(numba.config.CACHE_DIR)
    silent = subprocess.DEVNULL
    try:
        # -P keeps the working folder's modules out, unless this process imports from there too.
        return subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            env=environment,
            stdin=silent,
            stdout=silent,
            stderr=silent,
        )
    except OSError:
        return None


@contextmanager
def partner(program: str) -> Iterator[None]:
    """Runs the program meanwhile, if it can. Nothing may depend on it.

    It is safe to end it at any time, as numba replaces the files of its cache whole.
    """
    process = _started(program)
    try:
        yield
    finally:
        if process:
            process.kill()
            process.wait()
