"""The memory that one kernel call works in, so that kernels never allocate."""

from dataclasses import dataclass, replace

import numpy as np

from gql.executor.checks import DIVISION_BY_ZERO, MAX_EDGES, VARIABLES
from gql.executor.plans import MAX_NODES, Walk
from gql.executor.structs import ABSENT, Bytes, Floats, Ints, Longs, Struct

LANES = 16
BATCH = 256
MAX_QUOTAS = 4

# Cells of `Scratch.state`. WORK is counted, not timed, so it is the same on every machine.
# BUDGET is the work at which a search gives up, and 0 while sampling.
RANDOM, WORK, FAULT, FILLED, DEPTH, NEXT_ROOT, BUDGET = range(7)


class ArithmeticFault(ArithmeticError):
    """A condition divided an integer by zero or overflowed."""


@dataclass(eq=False)
class Scratch(Struct):
    halt: Bytes
    claims: Longs
    """Counts the batches that have been begun, by any of the calls that share it."""
    state: Longs
    bound: Longs
    permuted: Longs
    lists: Longs
    """For each step, the address of its candidates; `sizes` and `cursors` go with it."""
    sizes: Longs
    cursors: Longs
    hits: Longs
    buffers: Ints
    stride: int
    chances: Floats
    points: Floats
    """For each sample of a batch, what is left of its stratified point."""
    options: Ints
    option_counts: Longs
    option_cursors: Longs
    stack: Longs
    rows: Longs
    capacity: int

    @classmethod
    def sized(
        cls,
        halt: Bytes,
        widest_fan: int,
        walks: list[Walk],
        rows: Longs = ABSENT,
        claims: Longs = ABSENT,
    ) -> "Scratch":
        stride = widest_fan + 1 + LANES
        checks = [walk.check for walk in walks]
        options = max((len(c.edges) * c.relationships.most_parallel for c in checks), default=0)
        depth = max((len(check.program) for check in checks), default=0)
        return cls(
            halt=halt,
            claims=claims if claims.size else np.zeros(1, np.int64),
            state=np.zeros(16, np.int64),
            bound=np.full(VARIABLES, -1, np.int64),
            permuted=np.full(VARIABLES, -1, np.int64),
            lists=np.zeros(2 * MAX_NODES, np.int64),
            sizes=np.zeros(2 * MAX_NODES, np.int64),
            cursors=np.zeros(2 * MAX_NODES, np.int64),
            hits=np.zeros((MAX_NODES + 1) * MAX_QUOTAS, np.int64),
            buffers=np.empty((2 * MAX_NODES + 1) * stride, np.int32),
            stride=stride,
            chances=np.empty(stride),
            points=np.empty(BATCH),
            options=np.empty(options + 1, np.int32),
            option_counts=np.zeros(MAX_EDGES, np.int64),
            option_cursors=np.zeros(MAX_EDGES, np.int64),
            stack=np.zeros(2 * depth + 4, np.int64),
            rows=rows,
            capacity=len(rows),
        )

    def with_rows(self, rows: Longs) -> "Scratch":
        return replace(self, rows=rows, capacity=len(rows))

    def raise_fault(self) -> None:
        if fault := self.state[FAULT]:
            cause = "divides an integer by zero" if fault == DIVISION_BY_ZERO else "overflows"
            raise ArithmeticFault(f"the condition {cause}")
