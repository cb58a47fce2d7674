"""Cuts a read into batches of a few megabytes, by blocks or by listed ids."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.neo.parts.keys import Domain
from gql.connectors.neo.parts.part import Ids

# What a batch takes of the server's heap, where each number in a list takes about 30 bytes.
BATCH_BYTES = 5_000_000
NUMBER_BYTES = 30
Match = tuple[str, dict[str, Any]]
"""Cypher that binds x, and its parameters."""
_LEAST_SLICE = 1 / 27


class IdBatch(NamedTuple):
    on_edges: bool
    ids: Ids

    @property
    def size(self) -> float:
        return len(self.ids)

    def match(self) -> Match:
        element = "()-[x]->()" if self.on_edges else "(x)"
        return f"UNWIND $ids AS i MATCH {element} WHERE id(x) = i", {"ids": self.ids.tolist()}

    def smaller(self) -> list["Batch"]:
        halves = np.array_split(self.ids, 2) if len(self.ids) > 1 else []
        return [self._replace(ids=half) for half in halves]


class BlockBatch(NamedTuple):
    """Of some blocks or of all, the elements whose ids leave `remainder` when divided by `slices`."""

    domain: Domain
    blocks: tuple[int, ...] | None
    size: float
    slices: int = 1
    remainder: int = 0
    by_index: bool = True
    """Whether it scans the whole domain, or seeks the blocks' nodes."""

    def match(self) -> Match:
        start, anchor = f"MATCH {self.domain.pattern}", f"id({self.domain.anchor})"
        tests = ["id(x) % $slices = $remainder"] * (self.slices > 1)
        if self.blocks and self.by_index:
            tests.append(f"{anchor} / $span IN $blocks")
        elif self.blocks:
            start = f"UNWIND $blocks AS k UNWIND range(k * $span, (k + 1) * $span - 1) AS i {start}"
            tests.append(f"{anchor} = i")
        given = {"slices": self.slices, "remainder": self.remainder, "blocks": self.blocks}
        return start + " WHERE " * bool(tests) + " AND ".join(tests), given

    def sliced(self, count: int) -> list["BlockBatch"]:
        """`count` is odd, since ids can come in strides of a power of two."""
        remainders = range(self.remainder, count * self.slices, self.slices)
        one = self._replace(size=self.size / count, slices=count * self.slices)
        return [one._replace(remainder=remainder) for remainder in remainders]

    def smaller(self) -> list["Batch"]:
        if self.blocks and (half := len(self.blocks) // 2):
            halves = self.blocks[:half], self.blocks[half:]
            return [self._replace(blocks=each, size=self.size / 2) for each in halves]
        return [*self.sliced(3)] if self.size > _LEAST_SLICE else []


Batch = IdBatch | BlockBatch


def by_ids(on_edges: bool, ids: Ids, widths: Any) -> list[IdBatch]:
    """`widths` has the bytes that each element is expected to take."""
    numbers = np.cumsum(np.broadcast_to(widths, len(ids))) // BATCH_BYTES
    runs = np.split(ids, np.flatnonzero(np.diff(numbers)) + 1)
    return [IdBatch(on_edges, run) for run in runs if len(run)]


def by_blocks(domain: Domain, sizes: Mapping[int, tuple[int, float]]) -> Iterator[BlockBatch]:
    """From each block's number of elements, and the bytes of one."""
    blocks, count, held = list[int](), 0, 0.0
    for block, (size, width) in sorted(sizes.items()):
        if blocks and held + size * width > BATCH_BYTES:
            yield BlockBatch(domain, tuple(blocks), count)
            blocks, count, held = [], 0, 0.0
        if size * width > BATCH_BYTES:
            yield from BlockBatch(domain, (block,), size).sliced(
                int(size * width / BATCH_BYTES + 1) | 1
            )
        else:
            blocks.append(block)
            count, held = count + size, held + size * width
    if blocks:
        yield BlockBatch(domain, tuple(blocks), count)
