"""Joins two frames, and keeps the order of the left one."""

from collections.abc import Iterator, Sequence

import numpy as np

from gql.connectors.columns import Column
from gql.executor.control import Control
from gql.executor.grouping import row_numbers
from gql.executor.preparation.sharing import watched
from gql.executor.structs import Longs
from gql.planner.pipeline.cells import ranks, stacked
from gql.planner.pipeline.frames import Frame, product, spread

_PAIRS_AT_A_TIME = 1 << 20


class Partners:
    """For each row on the left, the rows on the right that have its number."""

    def __init__(self, left: Longs, right: Longs, control: Control) -> None:
        self._order = watched(lambda: np.argsort(right, kind="stable"), len(right), control)
        sizes = np.bincount(right, minlength=int(left.max(initial=0)) + 1)
        self._starts, self.counts = (np.cumsum(sizes) - sizes)[left], sizes[left]

    @classmethod
    def by_keys(
        cls, keys: Sequence[tuple[Column, Column]], sizes: tuple[int, int], control: Control
    ) -> "Partners":
        """Null has no partner."""
        both = [ranks(stacked(pair), control) for pair in keys]
        numbers = watched(lambda: row_numbers(both, sum(sizes)), sum(sizes), control) + 1
        for left, _ in keys:
            numbers[: sizes[0]] *= left.codes > 0
        return cls(numbers[: sizes[0]], numbers[sizes[0] :], control)

    def pairs(self, first: int = 0, end: int | None = None) -> tuple[Longs, Longs]:
        owners, places = spread(self.counts[first:end])
        return owners + first, self._order[self._starts[owners + first] + places]

    def in_parts(self) -> Iterator[tuple[Longs, Longs]]:
        ends, first = np.cumsum(self.counts), 0
        while True:
            reach = (ends[first - 1] if first else 0) + _PAIRS_AT_A_TIME
            end = max(int(np.searchsorted(ends, reach, "right")), first + 1)
            yield self.pairs(first, end)
            if (first := end) >= len(ends):
                return


def side_by_side(left: Frame, right: Frame) -> Frame:
    weights = product(left.weights, right.weights)
    return Frame(
        left.size, {**right.columns, **left.columns}, weights, left.ordered or right.ordered
    )
