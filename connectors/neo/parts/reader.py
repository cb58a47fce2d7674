"""Reads one part: a survey finds the blocks that differ from the cached ones, and batches get them.

A *block* is the elements whose anchors' ids lie in one stretch.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.neo.causes import OverLimit, Rejected, Undecodable
from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parts import checksums, decoding
from gql.connectors.neo.parts.batches import (
    BATCH_BYTES,
    NUMBER_BYTES,
    Batch,
    BlockBatch,
    IdBatch,
    by_blocks,
    by_ids,
)
from gql.connectors.neo.parts.coverage import size_of
from gql.connectors.neo.parts.keys import LABELS, STRUCTURE, PartKey
from gql.connectors.neo.parts.part import Ids, Part, places_of
from gql.connectors.neo.visits import Visit

Sums = dict[int, tuple[Any, ...]]
"""For each block, its size, how many of its elements have a hash, and the sum of those."""
_LEAST_SPAN, _MOST_BLOCKS = 1024, 2048
# One element in so many has its value measured. A prime, as ids come in strides of powers of two.
_MEASURED_ONE_IN = 61
_WIDTH = (
    f"CASE WHEN value IS NULL THEN 0 WHEN value STARTS WITH '' THEN 2 * {NUMBER_BYTES} + size(value)"
    f" ELSE {NUMBER_BYTES} * size(value + []) END"
)
_TIMES = f"count(CASE WHEN value IS NOT NULL THEN {decoding.TIME_KIND} END)"
# Finding a node by its id takes this many steps of an index scan.
_SEEK_IN_STEPS = 3
# Two sessions share a long checksum. The second must skip the first's elements, so it gets fewer.
_MOST_FOR_ONE_SESSION, _FIRST_SHARE = 200_000, 0.58


class Roster(NamedTuple):
    """A domain's elements, where they are known beforehand, in the order of their ids."""

    ids: Ids
    anchors: Ids


@dataclass
class PartReader:
    visit: Visit
    inventory: Inventory
    key: PartKey
    earlier: Part | None = None
    members: Roster | None = None
    _kept: list[int] = field(default_factory=list)
    _sizes: dict[int, int] | None = None
    """Of the blocks, once they have been compared."""
    _has_times: bool = False
    _widths: Any = None
    """Not a cached property: Python 3.11 has one lock for those, which a stalled query would hold."""

    def __post_init__(self) -> None:
        vars(self)  # Before threads share it, as for a column.

    @cached_property
    def _span(self) -> int:
        return max(_LEAST_SPAN, 1 << (self.inventory.nodes // _MOST_BLOCKS).bit_length())

    @cached_property
    def _checksum(self) -> checksums.Checksum | None:
        if not self.earlier:
            return None
        if self.key.field == STRUCTURE:
            return checksums.of_structure(self.earlier, bool(self.key.domain.type))
        return checksums.of_values(self.earlier)

    @property
    def _block(self) -> str:
        return f"id({self.key.domain.anchor}) / $span"

    @property
    def expected_size(self) -> int:
        return len(self.members.ids) if self.members else size_of(self.key.domain, self.inventory)

    def _rows(self, batch: Batch | None, rest: str, **parameters: Any) -> list[Any]:
        """Without a batch, over the whole domain."""
        match, given = (batch or BlockBatch(self.key.domain, None, 0)).match()
        test = self.key.field.test
        given |= {f"p{place}": value for place, value in enumerate(test.parameters if test else ())}
        return self.visit.rows(f"{match} {rest}", span=self._span, **given, **parameters)

    def expected_sums(self) -> Sums:
        if not self._checksum or not self.earlier:
            return {}
        blocks = self.earlier.anchors // self._span
        sizes = np.bincount(blocks)
        sums = np.zeros(len(sizes), np.int64)
        np.add.at(sums, blocks, checksums.hashed(self._checksum.expected()))
        held = np.flatnonzero(sizes)
        rows = np.column_stack([sizes[held], sizes[held], sums[held]]).tolist()
        return dict(zip(held.tolist(), map(tuple, rows), strict=True))

    def _servers_sums(self, checksum: checksums.Checksum) -> Sums:
        valued = self.key.field != STRUCTURE
        rest = (
            f"WITH *, {self.key.field.cypher} AS value " * valued
            + f"WITH {self._block} AS block, {checksum.cypher} AS h"
            + f" RETURN block, count(*), {'count(h)' if valued else 'null'}, sum({checksums.HASH})"
        )
        stretches: list[tuple[Batch | None, str]] = [(None, "")]
        if self.members and self.key.domain.kind == "ends":
            stretches = [(each, "") for each in by_ids(False, self.members.ids, NUMBER_BYTES)]
        elif self.expected_size > _MOST_FOR_ONE_SESSION:
            # Should the two scans differ in their order, a sum fails and its block is read.
            stretches = [(None, f"WITH * {word} $first ") for word in ("LIMIT", "SKIP")]
        given = {"first": int(_FIRST_SHARE * self.expected_size), **checksum.parameters}
        tasks = (partial(self._rows, batch, cut + rest, **given) for batch, cut in stretches)
        sums: Sums = {}
        for _, rows in self.visit.in_parallel(tasks):
            for block, size, hashed, total in rows:
                own = size, hashed if valued else size, total
                sums[block] = tuple(map(sum, zip(own, sums.get(block, (0, 0, 0)), strict=True)))
        return sums

    def survey(self) -> Sums | None:
        """None if there is nothing to compare, or a value is no longer of the cached kind."""
        if self._checksum:
            with suppress(Rejected):
                return self._servers_sums(self._checksum)
        self.width()
        return None

    def compare(self, found: Sums | None, expected: Sums) -> None:
        if found is not None:
            self._kept = [b for b, s in found.items() if s == expected.get(b) and type(s[2]) is int]
            self._sizes = {block: found[block][0] for block in found.keys() - set(self._kept)}

    @property
    def _one_in(self) -> int:
        return _MEASURED_ONE_IN if self.expected_size > _LEAST_SPAN else 1

    def _measure_members(self) -> Any:
        """For each member, the bytes of a value near it."""
        assert self.members
        widths = np.zeros(len(sample := self.members.ids[:: self._one_in]))
        rest = f"WITH i, {self.key.field.cypher} AS value RETURN collect(i), collect({_WIDTH}), {_TIMES}"
        for batch in by_ids(self.key.domain.on_edges, sample, 3 * NUMBER_BYTES):
            ((ids, found, times),) = self._rows(batch, rest)
            widths[np.searchsorted(sample, ids)] = found
            self._has_times |= times > 0
        return np.repeat(widths, self._one_in)[: len(self.members.ids)]

    def _measure_blocks(self) -> dict[int, tuple[int, float]]:
        """Each one's size, and the mean bytes of its values."""
        if self.key.field.kind != "property":
            rows = self._rows(None, f"RETURN {self._block}, count(*)")
            return {block: (size, self._usual_width) for block, size in rows}
        rows = self._rows(
            None,
            f"WITH {self._block} AS block, CASE WHEN id(x) % $one_in = 0 THEN {self.key.field.cypher}"
            f" END AS value RETURN block, count(*), sum({_WIDTH}), {_TIMES}",
            one_in=self._one_in,
        )
        self._has_times = any(times for *_, times in rows)
        usual = self._one_in * sum(row[2] for row in rows) / max(sum(row[1] for row in rows), 1)
        return {b: (size, self._one_in * total / size or usual) for b, size, total, _ in rows}

    def _measured(self) -> Any:
        if self._widths is None:
            self._widths = self._measure_members() if self.members else self._measure_blocks()
        return self._widths

    @property
    def _usual_width(self) -> float:
        """The bytes of a value, without asking the server."""
        if self.key.field in (STRUCTURE, LABELS):
            return NUMBER_BYTES * (2 if self.key.field == STRUCTURE else 3)
        values = self.earlier.values.values if self.earlier else np.zeros(0)
        texts = 0 if isinstance(values, np.ndarray) else len(values.data) / max(len(values), 1)
        return NUMBER_BYTES + 2 * texts

    @property
    def _is_one_batch(self) -> bool:
        """Then a survey would only take as long again."""
        domain = self.key.domain
        is_counted = self.inventory.ends is not None or not (domain.source or domain.target)
        fits = self.expected_size * (NUMBER_BYTES + self._usual_width) <= BATCH_BYTES
        return self.key.field.kind != "property" and is_counted and fits

    def width(self) -> float:
        """The mean bytes of a value."""
        if self.members and self.key.field.kind == "property":
            return float(self._measured().sum() / max(self.expected_size, 1))
        if self.members or self._is_one_batch:
            return self._usual_width
        sizes, widths = np.array([*self._measured().values(), (1e-9, 0)]).T
        return float(sizes @ widths / sizes.sum())

    def _with_its_id(self, width: Any) -> Any:
        return np.maximum(width, NUMBER_BYTES) + NUMBER_BYTES * (1 + self._has_times)

    def _id_batches(self, members: Roster) -> list[IdBatch]:
        ids, widths = members.ids, self._usual_width
        if self._sizes is not None:
            ids = (
                ids[np.isin(members.anchors // self._span, list(self._sizes))]
                if self._sizes
                else ids[:0]
            )
        elif self.key.field.kind == "property":
            widths = self._measured()
        return by_ids(self.key.domain.on_edges, ids, self._with_its_id(widths) + NUMBER_BYTES)

    def batches(self) -> list[Batch]:
        domain, inventory = self.key.domain, self.inventory
        if self.members:
            return [*self._id_batches(self.members)]
        if self._sizes is None and self._is_one_batch:
            return [BlockBatch(domain, None, max(self.expected_size, 1))]
        blocks = (
            self._measured()
            if self._sizes is None
            else {block: (size, self._usual_width) for block, size in self._sizes.items()}
        )
        sizes = {block: (size, self._with_its_id(width)) for block, (size, width) in blocks.items()}
        batches, scanned = list(by_blocks(domain, sizes)), self.expected_size
        if domain.on_edges and not (inventory.finds_types or domain.source):
            scanned = inventory.relationships
        degree = domain.on_edges * inventory.relationships / max(inventory.nodes, 1)
        sought = sum(len(batch.blocks or ()) for batch in batches) * self._span * (1 + degree / 2)
        by_index = len(batches) * scanned < _SEEK_IN_STEPS * sought
        return [batch._replace(by_index=by_index) for batch in batches]

    def _fetch(self, batch: Batch) -> Part:
        if self.key.field == STRUCTURE:
            return decoding.structure(self._rows(batch, decoding.STRUCTURE))
        rest = f"WITH id(x) AS id, {self.key.field.cypher} AS value "
        if not self._has_times:
            with suppress(Undecodable):
                return decoding.values(self._rows(batch, rest + decoding.PLAIN))
            self._has_times = True
        return decoding.values(self._rows(batch, rest + decoding.WITH_TIMES))

    def fetch(self, batch: Batch) -> list[Part]:
        """In smaller pieces, if it is too much for the server."""
        try:
            return [self._fetch(batch)]
        except OverLimit:
            if not (smaller := batch.smaller()):
                raise
        return [piece for each in smaller for piece in self.fetch(each)]

    def finished(self, pieces: list[Part]) -> Part:
        """The earlier part itself, if nothing is different."""
        if self.earlier and self._kept:
            kept = np.isin(self.earlier.anchors // self._span, self._kept, kind="table")
            if kept.all() and not pieces:
                return self.earlier
            pieces = [self.earlier.only(kept), *pieces]
        part = Part.of_pieces(pieces)
        if self.members and self.key.domain.on_edges:
            places = places_of(part.ids, self.members.ids)
            part = replace(part, anchors=self.members.anchors[places])
            part = part if places.min(initial=0) >= 0 else part.only(places >= 0)
        return self.earlier if self.earlier is not None and part.same_as(self.earlier) else part
