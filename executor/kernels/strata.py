"""Batches are grouped into sweeps, and a sweep draws one sample from each of its equal strata.

Sweeps grow with the run, so the strata get finer, and the spread between roots drops out of the
variance. Only a whole sweep is unbiased.
"""

from gql.executor.kernels.addresses import present
from gql.executor.kernels.compiler import inlined
from gql.executor.kernels.machine import smaller
from gql.executor.kernels.randomness import ALMOST_ONE
from gql.executor.structs import Floats

_SHORTEST, _LONGEST = 4, 256
CELLS = 1024


def sweep_length(batch: int) -> int:
    """The number of batches in this one's sweep: a power of two, at most a quarter of those before."""
    length = _SHORTEST
    while 8 * length <= batch and length < _LONGEST:
        length *= 2
    return length


def sweep_start(batch: int) -> int:
    return batch - batch % sweep_length(batch)


def sweep_end(batches: int) -> int:
    """The least number of batches, from this one up, that makes whole sweeps."""
    return batches + -batches % sweep_length(batches)


def place_in_sweep(batch: int, length: int) -> int:
    """Neighbouring batches lie far apart, so that threads get like shares of the costly roots."""
    return batch * (length * 5 // 8 | 1) & length - 1


_length, _place = inlined(sweep_length), inlined(place_in_sweep)


@inlined
def stretch_of(batch: int, swept: int) -> tuple[float, float]:
    """Where a batch's strata start in [0, 1), and their width. From `swept` on, they span it all."""
    length = _length(batch) if batch < swept else 1
    return _place(batch, length) / length, 1.0 / length


@inlined
def allocated(allocation: Floats, point: float) -> tuple[float, float]:
    """Where a point in [0, 1) is moved to, and what a sample there must be multiplied by.

    `allocation` has the bounds of `CELLS` cells, which all get the same number of samples.
    """
    if not present(allocation):
        return point, 1.0
    cell = smaller(int(point * CELLS), CELLS - 1)
    width = allocation[cell + 1] - allocation[cell]
    moved = allocation[cell] + (point * CELLS - cell) * width
    return moved if moved < ALMOST_ONE else ALMOST_ONE, width * CELLS
