"""Splits a pass over neighbour lists or records among threads."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from gql.executor.control import Control
from gql.executor.structs import Bytes
from gql.executor.views import View
from gql.executor.workers import Workers

Made = TypeVar("Made")
_MOST_UNWATCHED = 1 << 21
_LEAST_SHARED_WORK, _WORK_PER_PIECE, _MOST_BRIEF_WORK = 300_000, 1_000_000, 100_000_000


@dataclass
class _Shares:
    """Workers take ranges of nodes from one list until it is empty."""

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
    first_node: int = 0,
) -> list[Any]:
    """Call `function(ranges, halt)` on as many threads as the work deserves."""
    first_slot = int(view.starts[first_node]) if first_node else 0
    slots = view.slot_count - first_slot
    work = work_per_slot * slots
    parts = min(threads.count, work // _LEAST_SHARED_WORK + 1)
    pieces = 1 if parts == 1 else parts * min(work // _WORK_PER_PIECE + 1, 16)
    cuts = np.searchsorted(view.starts, first_slot + np.arange(1, pieces) * slots // pieces)
    cuts = np.maximum(cuts, first_node)
    job = _Shares(function, list(pairwise([first_node, *cuts.tolist(), len(view.starts)])))
    return list(threads.run(job, range(parts), control, work < _MOST_BRIEF_WORK))


def each_range(
    function: Callable[[int, int], Any], view: View, threads: Workers, control: Control
) -> None:
    """Call `function(first, end)` for ranges of nodes, in a pass that does little for each slot."""

    def each(ranges: Iterator[tuple[int, int]], _: Bytes) -> None:
        for first, end in ranges:
            function(first, end)

    shared(each, view, 1, threads, control)


def in_pieces(
    function: Callable[[int, int], Any],
    size: int,
    work_each: int,
    threads: Workers,
    control: Control,
) -> None:
    """Call `function(first, end)` for pieces of `size` items, in the same way."""
    work = work_each * size
    parts = min(threads.count, work // _LEAST_SHARED_WORK + 1)
    pieces = parts * (work // (4 * _WORK_PER_PIECE) + 1) + 2 * (parts > 1)

    def each(ranges: Iterator[tuple[int, int]], halt: Bytes) -> None:
        for first, end in ranges:
            if not halt[0]:
                function(first, end)

    job = _Shares(each, list(pairwise(size * i // pieces for i in range(pieces + 1))))
    list(threads.run(job, range(parts), control, work < _MOST_BRIEF_WORK))


def alone(function: Callable[[Bytes], Made], threads: Workers, control: Control) -> Made:
    """Call `function(halt)` on another thread, so that the clock can end it."""
    (made,) = threads.run(_Shares(lambda _, halt: function(halt), []), [0], control)
    return made


def watched(compute: Callable[[], Made], size: int, control: Control) -> Made:
    """Runs one pass over `size` items, with an eye on the clock if that takes long."""
    return compute() if size < _MOST_UNWATCHED else control.awaited(compute)


class _Calls:
    def perform(self, call: Callable[[], Made], _: Bytes) -> Made:
        return call()


def each_on_a_thread(
    calls: Sequence[Callable[[], Made]], threads: Workers, control: Control
) -> list[Made]:
    """The results of some calls, in their order. A single one runs on this thread."""
    return list(threads.run(_Calls(), calls, control)) if calls[1:] else [c() for c in calls]
