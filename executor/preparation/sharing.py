"""Splits a pass over a view's fans among threads."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gql.executor.control import Control
from gql.executor.structs import Bytes
from gql.executor.views import View
from gql.executor.workers import Workers

_LEAST_SHARED_WORK, _WORK_PER_PIECE, _MOST_BRIEF_WORK = 300_000, 1_000_000, 100_000_000


@dataclass
class _Shares:
    """Workers take ranges of fans from one list until it is empty."""

    function: Callable[[Iterator[tuple[int, int]], Bytes], Any]
    ranges: list[tuple[int, int]]

    def perform(self, _: int, halt: Bytes) -> Any:
        return self.function(self._taken(), halt)

    def _taken(self) -> Iterator[tuple[int, int]]:
        with suppress(IndexError):
            while True:
                yield self.ranges.pop()


def shared(
    function: Callable[[Iterator[tuple[int, int]], Bytes], Any],
    view: View,
    work_per_slot: int,
    threads: Workers,
    control: Control,
) -> list[Any]:
    """Call `function(ranges, halt)` on as many threads as the work deserves."""
    work = work_per_slot * view.slot_count
    parts = min(threads.count, work // _LEAST_SHARED_WORK + 1)
    pieces = 1 if parts == 1 else parts * min(work // _WORK_PER_PIECE + 1, 16)
    cuts = np.searchsorted(view.starts, np.arange(pieces) * view.slot_count // pieces).tolist()
    job = _Shares(function, list(pairwise([*cuts, len(view.starts)])))
    return list(threads.run(job, range(parts), control, work < _MOST_BRIEF_WORK))
