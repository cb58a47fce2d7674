"""Cuts a read into batches of a few megabytes, by blocks of ids or by listed ids."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gql.connectors.neo.causes import OverLimit
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.keys import Domain
from gql.connectors.neo.parts.part import Ids

Done = TypeVar("Done")
# What a batch takes of the server's heap, where each number in a list takes about 30 bytes.
BATCH_BYTES = 5_000_000
NUMBER_BYTES = 30
# Finding an element by its id takes this many steps of an index scan.
SEEK_IN_STEPS = 3
_LEAST_SLICE = 1 / 27


class IdBatch(NamedTuple):
    """Those of some ids, in rising order, that are elements of the domain."""

    domain: Domain
    ids: Ids

    @property
    def size(self) -> float:
        return len(self.ids)

    def match(self, given: QueryParameters) -> str:
        """Cypher that binds x to each element."""
        first, last = int(self.ids[0]), int(self.ids[-1])
        if last - first + 1 == len(self.ids):
            listed = f"range({given.add(first)}, {given.add(last)})"
        else:
            listed = given.add(self.ids.tolist())
        return f"UNWIND [{listed}] AS ids {self.domain.seek(given)}"

    def smaller(self) -> list["Batch"]:
        halves = np.array_split(self.ids, 2) if len(self.ids) > 1 else []
        return [self._replace(ids=half) for half in halves]


class Blocks(NamedTuple):
    """A way to number elements: by the stretch of `span` ids in which their `anchor` lies.

    The anchor is x itself, or a relationship's source a. With a `modulus`, the numbers go round.
    """

    span: int
    anchor: str = "x"
    modulus: int = 0

    def cypher(self, given: QueryParameters) -> str:
        stretch = f"id({self.anchor}) / {given.add(self.span)}"
        return f"{stretch} % {given.add(self.modulus)}" if self.modulus else stretch

    def runs(self, numbers: Sequence[int]) -> list[list[int]]:
        """The first and the last id of each run of consecutive blocks."""
        runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
        return [[int(run[0]) * self.span, int(run[-1] + 1) * self.span - 1] for run in runs]

    def of(self, ids: Ids) -> Ids:
        stretches = ids // self.span
        return stretches % self.modulus if self.modulus else stretches


class BlockBatch(NamedTuple):
    """Of some blocks or of all, the elements whose ids leave `remainder` when divided by `slices`."""

    domain: Domain
    size: float
    blocks: Blocks | None = None
    numbers: tuple[int, ...] = ()
    by_index: bool = True
    """Whether it scans the whole domain, or seeks the ids of the blocks."""
    slices: int = 1
    remainder: int = 0

    def match(self, given: QueryParameters) -> str:
        tests = []
        if self.slices > 1:
            tests.append(f"id(x) % {given.add(self.slices)} = {given.add(self.remainder)}")
        if not self.blocks:
            return self.domain.match(given, tests)
        if self.by_index:
            among = f"{self.blocks.cypher(given)} IN {given.add(self.numbers)}"
            return self.domain.match(given, [*tests, among])
        runs = given.add(self.blocks.runs(self.numbers))
        start = f"UNWIND {runs} AS run WITH range(run[0], run[1]) AS ids"
        return " AND ".join([f"{start} {self.domain.seek(given, self.blocks.anchor)}", *tests])

    def sliced(self, count: int) -> list["BlockBatch"]:
        """An odd `count` also spreads ids that come in strides of a power of two."""
        remainders = range(self.remainder, count * self.slices, self.slices)
        one = self._replace(size=self.size / count, slices=count * self.slices)
        return [one._replace(remainder=remainder) for remainder in remainders]

    def smaller(self) -> list["Batch"]:
        if half := len(self.numbers) // 2:
            halves = self.numbers[:half], self.numbers[half:]
            return [self._replace(numbers=each, size=self.size / 2) for each in halves]
        return [*self.sliced(3)] if self.size > _LEAST_SLICE else []


class ScanShare(NamedTuple):
    """The first elements that a scan meets, or all after those. To skip one costs little.

    A write can shift the border between two shares, so they serve for checksums, but not to read.
    """

    domain: Domain
    size: float
    is_first: bool
    border: int

    def match(self, given: QueryParameters) -> str:
        cut = f"{'LIMIT' if self.is_first else 'SKIP'} {given.add(self.border)}"
        tests = " AND ".join(self.domain.tests(given))
        return f"MATCH {self.domain.pattern} WITH * {cut}" + (tests and f" WHERE {tests}")

    def smaller(self) -> list["Batch"]:
        return []


Batch = IdBatch | BlockBatch | ScanShare


def within_limits(ask: Callable[[Batch], Done], batch: Batch) -> list[Done]:
    """The answer for a batch, or for smaller ones if it is too much for the server."""
    try:
        return [ask(batch)]
    except OverLimit:
        if not (smaller := batch.smaller()):
            raise
    return [done for each in smaller for done in within_limits(ask, each)]


def batches_for(size: float) -> int:
    """How many batches so many bytes take."""
    return int(size / BATCH_BYTES) + 1


def by_ids(domain: Domain, ids: Ids, widths: Any) -> list[IdBatch]:
    """`widths` has the bytes that each element is expected to take, besides its listed id."""
    numbers = np.cumsum(np.broadcast_to(widths + NUMBER_BYTES, len(ids))) // BATCH_BYTES
    runs = np.split(ids, np.flatnonzero(np.diff(numbers)) + 1)
    return [IdBatch(domain, run) for run in runs if len(run)]


def by_blocks(
    domain: Domain, blocks: Blocks, found: Sequence[tuple[int, int, float]]
) -> Iterator[BlockBatch]:
    """From each block's number, how many elements it has, and the bytes of one."""
    numbers, count, held = list[int](), 0, 0.0
    for number, size, width in found:
        if numbers and held + size * width > BATCH_BYTES:
            yield BlockBatch(domain, count, blocks, tuple(numbers))
            numbers, count, held = [], 0, 0.0
        if size * width > BATCH_BYTES:
            whole = BlockBatch(domain, size, blocks, (number,))
            yield from whole.sliced(batches_for(size * width) | 1)
        else:
            numbers.append(number)
            count, held = count + size, held + size * width
    if numbers:
        yield BlockBatch(domain, count, blocks, tuple(numbers))
