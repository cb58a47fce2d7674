"""Counts by group: sums of rows by key."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gql.executor.structs import Longs

_MOST_UNMERGED_ROWS = 1 << 21


class TooManyGroups(Exception):
    """They would not fit in memory."""


def row_numbers(columns: Iterable[Longs], size: int) -> Longs:
    """Each row's place among the distinct ones, sorted."""
    numbers = np.zeros(size, np.int64)
    for column in columns:
        numbers = numbers * (int(column.max(initial=0)) + 1) + column
        if numbers.max(initial=0) < 4 * size:
            numbers = np.cumsum(np.bincount(numbers) > 0)[numbers] - 1
        else:
            numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


def distinct_rows(keys: Longs) -> tuple[Longs, Longs]:
    """The distinct rows, sorted, and each row's place among them."""
    numbers = row_numbers(keys.T, len(keys))
    distinct = np.zeros((int(numbers.max(initial=-1)) + 1, keys.shape[1]), np.int64)
    distinct[numbers] = keys
    return distinct, numbers


def sum_by_key(rows: Longs, *_: Any) -> Longs:
    """Rows of keys and a weight, with the weights of equal keys added."""
    changes = np.zeros(len(rows), bool)
    changes[:1] = True
    for column in rows.T[:-1]:
        changes[1:] |= column[1:] != column[:-1]
    if 0 < 2 * np.count_nonzero(changes) < len(rows):
        # A search meets the same keys many times running, and these need no sorting.
        firsts = np.flatnonzero(changes)
        rows = np.column_stack([rows[firsts, :-1], np.add.reduceat(rows[:, -1], firsts)])
    keys, places = distinct_rows(rows[:, :-1])
    sums = np.zeros(len(keys), np.int64)
    np.add.at(sums, places, rows[:, -1])
    return np.column_stack([keys, sums])


def _sum_by_meetings(rows: Longs) -> Longs:
    """For a search of shapes, whose row ends in how often its match is met. That joins the key."""
    return sum_by_key(np.column_stack([rows, np.ones(len(rows), np.int64)]))


def _matches_from_meetings(rows: Longs) -> Longs:
    """From all the rows of `_sum_by_meetings` to keys and their numbers of matches."""
    return sum_by_key(np.column_stack([rows[:, :-2], rows[:, -1] // rows[:, -2]]))


def merged_rows(batches: Iterable[list[Longs]], key_count: int, most: float) -> Longs:
    """`sum_by_key` of all the rows, without holding many more than there are keys."""
    pieces = [np.zeros((0, key_count + 1), np.int64)]
    for batch in batches:
        pieces += batch
        if sum(map(len, pieces[1:])) > max(_MOST_UNMERGED_ROWS, len(pieces[0])):
            pieces = [sum_by_key(np.concatenate(pieces))]
            if len(pieces[0]) > most:
                raise TooManyGroups(
                    f"the matches fall into more than {most:,} groups, which is all that the memory has"
                    " room for (GQL_MEMORY_LIMIT sets it). Filter more, or use fewer keys."
                )
    return sum_by_key(np.concatenate(pieces)) if pieces[1:] else pieces[0]


class GroupCounting(NamedTuple):
    """How the rows that a search reports become a count for each group."""

    is_of_rows: bool
    """Otherwise it counts shapes, and meets a match several times."""
    key_count: int
    most_groups: float

    def add_up(self, rows: Longs, *_: Any) -> Longs:
        """Sum some of the search's rows, as it goes."""
        return sum_by_key(rows) if self.is_of_rows else _sum_by_meetings(rows)

    def counts(self, sums: Iterable[list[Longs]]) -> Longs:
        """Rows of keys and a count, from all that `add_up` has given."""
        if self.is_of_rows:
            return merged_rows(sums, self.key_count, self.most_groups)
        return _matches_from_meetings(merged_rows(sums, self.key_count + 1, self.most_groups))
