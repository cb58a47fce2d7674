"""The mode in which kernels check their bounds. `make check-bounds` runs other tests in it."""

import os
import subprocess
import sys

from tests.support import ROOT

PROGRAM = """
import numpy as np
import pytest
from gql.executor.kernels.addresses import skip
from gql.executor.kernels.compiler import kernel
from gql.executor.kernels.machine import common_lanes
from gql.executor.structs import Ints

@kernel
def shift(values: Ints, start: int, place: int, lanes: int) -> int:
    rest = skip(values, start)
    rest[place] += 1
    return common_lanes(rest, lanes, values, 1)

values = np.arange(8, dtype=np.int32)
assert shift(values[:4], 1, 2, 3) == 0 and values.tolist() == [0, 1, 2, 4, 4, 5, 6, 7]
for outside in ((1, 3, 1), (1, -2, 1), (1, 0, 4)):
    with pytest.raises(IndexError):
        shift(values[:4], *outside)
with pytest.raises(IndexError):
    shift(values[:0], 0, 0, 0)
"""


def test_a_kernel_that_leaves_its_array_raises():
    environment = {**os.environ, "GQL_CHECK_BOUNDS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
