"""Rows of a view that are held apart from the rest: by their owner, or fetched by a walker."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from executor.structs import Floats, Ints, Longs
from executor.views import View

_SLOTS_AT_A_TIME = 1 << 22


class Rows(NamedTuple):
    """The neighbours of some sorted nodes, end to end."""

    nodes: Ints
    offsets: Longs
    neighbors: Ints

    def pick(self, wanted: Ints) -> "Rows":
        places = np.searchsorted(self.nodes, wanted)
        starts = self.offsets[places]
        sizes = self.offsets[places + 1] - starts
        offsets = np.append(0, np.cumsum(sizes))
        return Rows(
            wanted,
            offsets,
            self.neighbors[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])],
        )

    def sums(self, weights: Floats) -> tuple[Ints, Floats]:
        """The nodes, and the sum of the weights over each one's row."""
        totals, filled = np.zeros(len(self.nodes)), np.flatnonzero(np.diff(self.offsets))
        for some in np.array_split(filled, len(self.neighbors) // _SLOTS_AT_A_TIME + 1):
            if len(some):
                first, end = self.offsets[some[0]], self.offsets[some[-1] + 1]
                totals[some] = np.add.reduceat(
                    weights[self.neighbors[first:end]], self.offsets[some] - first
                )
        return self.nodes, totals

    def degrees(self) -> tuple[Ints, Longs]:
        return self.nodes, np.diff(self.offsets)


def view_of(pieces: list[Rows], node_count: int) -> View:
    """A view in which the other nodes' rows are empty."""
    starts, ends, first = np.zeros(node_count, np.int64), np.zeros(node_count, np.int64), 0
    for nodes, offsets, neighbors in pieces:
        starts[nodes], ends[nodes] = offsets[:-1] + first, offsets[1:] + first
        first += len(neighbors)
    return View(
        starts, ends, np.concatenate([np.zeros(0, np.int32), *(p.neighbors for p in pieces)])
    )


@dataclass(eq=False)
class RemoteView(View):
    """A view whose row sizes are known here, while the rows stay with their owners."""

    resident: Any = None
    hubs: list[Rows] = field(default_factory=list)
    """The largest rows, which every worker gets once."""
