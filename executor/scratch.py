"""The memory that one kernel call works in, so that kernels never allocate."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from gql.executor.checks import DIVISION_BY_ZERO, MAX_EDGES, VARIABLES
from gql.executor.plans import MAX_NODES, Walk
from gql.executor.routes import MAX_HOPS, NO_TRAIL, Hop, Route, Trail
from gql.executor.structs import ABSENT, Bytes, Floats, Ints, Longs, Struct

LANES = 16
BATCH = 256
MAX_QUOTAS = 4

# Cells of `Scratch.state`. WORK is counted, not timed, so it is the same on every machine.
# BUDGET is the work at which a search gives up, and 0 while sampling.
# ROOT is the slot of a route's first relationship, and ROOT_ROW its row among those of pairs.
RANDOM, WORK, FAULT, FILLED, DEPTH, NEXT_ROOT, BUDGET, ROOT, ROOT_ROW = range(9)
_per_thread = threading.local()


class ArithmeticFault(ArithmeticError):
    """A condition divided an integer by zero or overflowed."""


def _hints(size: int) -> Ints:
    """A thread's next slice lies near its last one, so it keeps them."""
    if len(getattr(_per_thread, "hints", ABSENT)) < size:
        _per_thread.hints = np.zeros(size, np.int32)
    return _per_thread.hints if size else ABSENT


def node_marks(node_count: int) -> Longs:
    """A 0 for each node. Kernels put back what they mark, so a thread keeps them."""
    if len(getattr(_per_thread, "marks", ABSENT)) < node_count:
        _per_thread.marks = np.zeros(node_count, np.int64)
    return _per_thread.marks if node_count else ABSENT


def _trail(hops: list[Hop], hinted: bool = False) -> Trail:
    if not hops:
        return NO_TRAIL
    cursors, ends, highs = np.zeros((3, 2 * MAX_HOPS), np.int64)
    chained = any(hop.links for hop in hops)
    half = 1 + chained * max(
        hop.adjacency.longest * (not hop.adjacency.sources.size) for hop in hops
    )
    hints = [hop.hints + len(hop.adjacency.starts) for hop in hops if hinted and hop.hints >= 0]
    return Trail(
        cursors,
        ends,
        highs,
        np.zeros(max(hop.cell + hop.adjacency.width for hop in hops)),
        np.zeros(max(hop.gate + 2 * len(hop.tests) for hop in hops), np.int64),
        _hints(max(hints, default=0)),
        np.empty(2 * half),
        half,
        np.zeros(1),
    )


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
    slots: Longs
    factors: Floats
    """For each step and each sample of a batch, one over the probability of its early draw."""
    options: Ints
    option_counts: Longs
    option_cursors: Longs
    stack: Longs
    rows: Longs
    capacity: int
    trail: Trail
    marks: Longs

    @classmethod
    def sized(
        cls,
        halt: Bytes,
        max_degree: int,
        walks: list[Walk],
        rows: Longs = ABSENT,
        claims: Longs = ABSENT,
        hops: list[Hop] | None = None,
        hinted: bool = False,
        marked_nodes: int = 0,
    ) -> "Scratch":
        hops = hops or [hop for walk in walks for hop in walk.witness.hops]
        stride = max_degree + 1 + LANES
        checks = [walk.check for walk in walks]
        options = max((len(c.edges) * c.relationships.most_parallel for c in checks), default=0)
        checks += [check for hop in hops for check in (hop.doubts, hop.rest)]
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
            slots=np.empty(2 * BATCH, np.int64),
            factors=np.empty(MAX_NODES * BATCH if walks else 0),
            options=np.empty(options + 1, np.int32),
            option_counts=np.zeros(MAX_EDGES, np.int64),
            option_cursors=np.zeros(MAX_EDGES, np.int64),
            stack=np.zeros(2 * depth + 4, np.int64),
            rows=rows,
            capacity=len(rows),
            trail=_trail(hops, hinted),
            marks=node_marks(marked_nodes),
        )

    @classmethod
    def for_routes(
        cls,
        halt: Bytes,
        routes: list[Route],
        rows: Longs,
        claims: Longs = ABSENT,
        hinted: bool = False,
    ) -> "Scratch":
        hops = [hop for route in routes for hop in route.every_hop]
        return cls.sized(halt, 0, [], rows, claims, hops, hinted)

    def with_rows(self, rows: Longs) -> "Scratch":
        return replace(self, rows=rows, capacity=len(rows))

    def raise_fault(self) -> None:
        if fault := self.state[FAULT]:
            cause = "divides an integer by zero" if fault == DIVISION_BY_ZERO else "overflows"
            raise ArithmeticFault(f"the condition {cause}")
