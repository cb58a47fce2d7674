"""Rows as columns. A row has a weight, so it can stand for many equal ones."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import Column
from gql.connectors.limits import memory_limit
from gql.executor.control import Control
from gql.executor.errors import TooLarge
from gql.executor.expressions.nodes import Expr, Variable
from gql.executor.hashing import group_rows, sums_by
from gql.executor.operators.cells import stacked
from gql.executor.operators.keys import identities
from gql.executor.preparation.sharing import watched
from gql.executor.structs import Longs

ORIGIN = Variable(-1, "", "node")
"""Inside a subquery, the number of the outer row, held like a node's."""
GROUP = Variable(-2, "", "node")
"""Above a sampled aggregate, the number of the row's group."""
UNIT = Variable(-4, "", "node")
"""Below a sampled aggregate, the number of the sample that the row comes from."""
_ALWAYS_KEPT = ORIGIN, GROUP, UNIT
# Smaller batches leave the threads waiting for Python's lock, and larger ones for memory.
BATCH_ROWS = 200_000
# With the copies that sorting and joining make.
BYTES_PER_CELL, BYTES_PER_OBJECT = 32, 120
_SMALL = 1 << 26


def batch_rows() -> int:
    return BATCH_ROWS


def most_rows(width: int, each: int = BYTES_PER_CELL) -> int:
    return min(memory_limit() // 2 // ((width + 1) * each), 2**31 - 2)


def require_rows(rows: float, width: int, what: str, each: int = BYTES_PER_CELL) -> None:
    if rows * (width + 1) * each > _SMALL and rows > (most := most_rows(width, each)):
        raise TooLarge(
            f"{what} would have {rows:,.0f} rows or more, and the memory has room for {most:,}"
            " (GQL_MEMORY_LIMIT sets it). Filter more, or aggregate sooner."
        )


def widened(numbers: Any, reach: float) -> Any:
    """As Python's integers, if a result may reach past 64 bits."""
    return numbers.astype(object) if reach >= 2.0**62 and numbers.dtype.kind == "i" else numbers


def _largest(numbers: Any) -> float:
    return max(float(numbers.max(initial=0)), -float(numbers.min(initial=0)))


def product(a: Any, b: Any) -> Any:
    """None stands for ones."""
    if a is None or b is None:
        return b if a is None else a
    return widened(a, _largest(a) * _largest(b)) * b


def grouped(keys: Sequence[Any], size: int, control: Control) -> tuple[Longs, Longs]:
    """Each row's group, and each group's first row. Groups are numbered as they first appear."""
    return watched(lambda: group_rows(keys, size), size, control)


class Sums(NamedTuple):
    """For each row, the sum of a value over the rows that it stands for, and how many have one."""

    column: Column
    counts: Any


@dataclass(frozen=True, eq=False)
class Batch:
    size: int
    columns: Mapping[Variable, Column]
    weights: Any = None
    """How many rows each stands for. None for one."""
    ordered: bool = False
    """Whether later clauses can tell the order of its rows."""
    sums: Mapping[Expr, Sums] = field(default_factory=dict)
    """The values that a scan has added up for the aggregate right above it."""

    @classmethod
    def of_nulls(cls, variables: Iterable[Variable], size: int) -> "Batch":
        return cls(size, {variable: Column.constant(None, size) for variable in variables})

    @property
    def origins(self) -> Longs:
        held = self.columns.get(ORIGIN)
        return (
            np.zeros(self.size, np.int64)
            if held is None
            else np.subtract(held.codes, 1, dtype=np.int64)
        )

    @property
    def repeats(self) -> Any:
        return np.ones(self.size, np.int64) if self.weights is None else self.weights

    @property
    def row_count(self) -> float:
        """Of the rows that it stands for."""
        return self.size if self.weights is None else float(self.weights.sum(dtype=float))

    def take(self, places: Any) -> "Batch":
        places = np.flatnonzero(places) if places.dtype == bool else places
        columns = {variable: column.take(places) for variable, column in self.columns.items()}
        weights = None if self.weights is None else self.weights.take(places)
        return Batch(len(places), columns, weights, self.ordered)

    def only(self, needed: Collection[Variable]) -> "Batch":
        kept = {v: c for v, c in self.columns.items() if v in needed or v in _ALWAYS_KEPT}
        return self if len(kept) == len(self.columns) else self._with(kept)

    def narrowed(self, needed: Collection[Variable], control: Control) -> "Batch":
        """Only these columns, and as one the rows that differed only in others."""
        narrow = self.only(needed)
        return self if narrow is self else narrow.merged(control)

    def with_columns(self, more: Mapping[Variable, Column]) -> "Batch":
        return self._with({**self.columns, **more})

    def _with(self, columns: Mapping[Variable, Column]) -> "Batch":
        return Batch(self.size, columns, self.weights, self.ordered, self.sums)

    def merged(self, control: Control) -> "Batch":
        """With equal rows as one, where their codes show it and the order allows it."""
        if self.size < 2 or (self.ordered and self.columns):
            return self
        codes = [column.codes for column in self.columns.values()]
        groups, firsts = grouped(codes, self.size, control)
        return replace(self.take(firsts), weights=sums_by(groups, len(firsts), self.weights))

    def listed(self, what: str, each: int = BYTES_PER_CELL) -> "Batch":
        """With each row as often as it stands for."""
        require_rows(self.row_count, len(self.columns), what, each)
        if self.weights is None:
            return self
        places = np.repeat(np.arange(self.size), self.weights.astype(np.int64))
        return replace(self, weights=None).take(places)

    def listed_in_parts(self) -> Iterator["Batch"]:
        """Like `listed`, in batches of the usual size, however large the weights are."""
        if self.weights is None or not self.size:
            yield replace(self, weights=None)
            return
        # No reader gets as far as this many copies of a row.
        ends = np.cumsum(np.minimum(self.weights, 2**62 // self.size).astype(np.int64))
        single, total = replace(self, weights=None), int(ends[-1])
        for start in range(0, total, batch_rows()):
            copies = np.arange(start, min(start + batch_rows(), total))
            yield single.take(ends.searchsorted(copies, "right"))


ONE_ROW = Batch(1, {})


def concatenated(batches: Sequence[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    shared = [v for v in batches[0].columns if all(v in batch.columns for batch in batches)]
    size = sum(batch.size for batch in batches)
    require_rows(size, len(shared), "a table of matches")
    weighted = any(batch.weights is not None for batch in batches)
    return Batch(
        size,
        {variable: stacked([batch.columns[variable] for batch in batches]) for variable in shared},
        np.concatenate([batch.repeats for batch in batches]) if weighted else None,
        any(batch.ordered for batch in batches),
    )


def joined(batches: Iterable[Batch]) -> Batch:
    """Like `concatenated`, but it gives up as soon as they do not fit in memory."""
    parts, size = [], 0
    for batch in batches:
        parts.append(batch)
        require_rows(size := size + batch.size, len(batch.columns), "a table of matches")
    return concatenated(parts)


def equivalence(columns: Sequence[Column], size: int, control: Control) -> tuple[Longs, Longs]:
    """Like `grouped`, for rows whose values are equivalent as they are for DISTINCT."""
    return grouped([key for each in columns for key in identities(each, control)], size, control)
