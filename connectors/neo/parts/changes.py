"""Finds the elements that differ from cached parts, by checksums at two levels.

A *leaf* is a stretch of 16 ids, and the leaves are dealt out in turn to *buckets*. One pass over the
domain compares the buckets' sums. The leaves are then compared in those buckets that differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gql.connectors.neo.causes import OverLimit, Rejected
from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.batches import (
    NUMBER_BYTES,
    SEEK_IN_STEPS,
    Batch,
    BlockBatch,
    Blocks,
    ScanShare,
    batches_for,
    by_ids,
)
from gql.connectors.neo.parts.checksums import HASH, Checksum
from gql.connectors.neo.parts.coverage import size_of
from gql.connectors.neo.parts.keys import Domain
from gql.connectors.neo.parts.part import NO_IDS, Ids, joined
from gql.connectors.neo.parts.survey import Survey, scan_steps
from gql.connectors.neo.quoting import quoted_name

LEAVES = Blocks(16)
_IN_A_BUCKET, _MOST_BUCKETS = 96, 16_381
# If more of the buckets differ, reading everything is as quick as narrowing them down.
_MOST_CHANGED = 0.9
# Two sessions share a long pass. The second must skip the first's elements, so it gets fewer.
_MOST_FOR_ONE_SESSION, _FIRST_SHARE = 200_000, 0.56
# What a group takes of the server's heap while it is summed.
_GROUP_BYTES = 300
# A sum that has become a float gets one more, since a float may equal the integer.
_WHOLE_TOTAL = "toInteger(total + (total * 0 + 1) / 2 * 2)"


class BlockSums(NamedTuple):
    """Blocks in rising order, each with its number of elements and the sum of their hashes."""

    blocks: Ids
    sizes: Ids
    totals: Ids

    @classmethod
    def of(cls, blocks: Ids, sizes: Ids | int, totals: Ids) -> "BlockSums":
        """A block may be listed more than once."""
        if len(blocks) and blocks.max() <= _MOST_BUCKETS:
            numbers, places = np.arange(blocks.max() + 1), blocks
        else:
            numbers, places = np.unique(blocks, return_inverse=True)
        all_sizes, all_totals = np.zeros((2, len(numbers)), np.int64)
        np.add.at(all_sizes, places, sizes)
        np.add.at(all_totals, places, totals)
        held = all_sizes > 0
        return cls(numbers[held], all_sizes[held], all_totals[held])

    def differing(self, other: "BlockSums") -> Ids:
        """The blocks that only one has, or that have another size or sum there."""
        common, these, those = np.intersect1d(self.blocks, other.blocks, True, True)
        same = (self.sizes[these] == other.sizes[those]) & (
            self.totals[these] == other.totals[those]
        )
        return np.setdiff1d(np.union1d(self.blocks, other.blocks), common[same], True)


class Difference(NamedTuple):
    unchanged: Ids
    """The elements that the parts have as they are."""
    doubtful: Ids
    """The ids to read. Many of them may be no element's."""


def _ids_in(leaves: Ids) -> Ids:
    return (leaves[:, None] * LEAVES.span + np.arange(LEAVES.span)).ravel()


def _may_use_an_index(domain: Domain, inventory: Inventory) -> bool:
    """Whether the server may find what passes the filter without a scan."""
    templates = " ".join(condition.template for _, condition in domain.where)
    if inventory.indexed is None or any(variable != "x" for variable, _ in domain.where):
        return bool(templates)
    return "id(" in templates or any(quoted_name(name) in templates for name in inventory.indexed)


@dataclass
class Comparer:
    survey: Survey
    checksum: Checksum
    _last_id: int = 0
    """The highest that the server has."""

    def _lists(self, batch: Batch, blocks: Blocks) -> list[list[int]]:
        given = QueryParameters()
        hashing = self.checksum.cypher(given, self.survey.is_small)
        query = (
            f"{batch.match(given)} {hashing} WITH {blocks.cypher(given)} AS block,"
            f" count(*) AS size, sum({HASH}) AS total, max(id(x)) AS last"
            f" RETURN collect(block), collect(size), collect({_WHOLE_TOTAL}), max(last)"
        )
        ((*lists, last),) = self.survey.visit.rows(query, **given)
        self._last_id = max(self._last_id, last or 0)
        return lists

    def _servers_sums(self, batches: Sequence[Batch], blocks: Blocks) -> BlockSums:
        tasks = (partial(self._lists, batch, blocks) for batch in batches)
        found = [lists for _, lists in self.survey.visit.in_parallel(tasks)]
        return BlockSums.of(
            *(joined([np.array(row[i], np.int64) for row in found]) for i in range(3))
        )

    def _whole(self) -> Sequence[Batch]:
        survey = self.survey
        if survey.members is not None:
            return by_ids(survey.domain, survey.members, 0)
        domain, inventory = survey.domain, survey.inventory
        steps = scan_steps(domain, inventory)
        if steps <= _MOST_FOR_ONE_SESSION or _may_use_an_index(domain, inventory):
            return [BlockBatch(domain, survey.size)]
        border = int(_FIRST_SHARE * size_of(domain.unfiltered, inventory))
        return [ScanShare(domain, survey.size / 2, is_first, border) for is_first in (True, False)]

    def _within(self, buckets: Blocks, numbers: Ids, size: int) -> Sequence[Batch]:
        """Batches for the `size` elements of some buckets. The ids are sought if they are dense."""
        survey = self.survey
        if survey.members is not None:
            ids = survey.members[np.isin(buckets.of(survey.members), numbers)]
            return by_ids(survey.domain, ids, _GROUP_BYTES)
        rounds = self._last_id // (LEAVES.span * buckets.modulus) + 1
        seeks = rounds * len(numbers) * LEAVES.span
        if SEEK_IN_STEPS * seeks < scan_steps(survey.domain, survey.inventory):
            leaves = (np.arange(rounds)[:, None] * buckets.modulus + numbers).ravel()
            return by_ids(survey.domain, _ids_in(leaves), NUMBER_BYTES)
        count = batches_for(min(size, rounds * len(numbers)) * _GROUP_BYTES)
        shares = (each.tolist() for each in np.array_split(numbers, count) if len(each))
        return [BlockBatch(survey.domain, size / count, buckets, tuple(each)) for each in shares]

    def _difference(self) -> Difference | None:
        modulus = min(self.survey.size // _IN_A_BUCKET | 1, _MOST_BUCKETS)
        buckets = LEAVES._replace(modulus=modulus)
        summing = self.survey.visit.in_background(
            partial(self._servers_sums, self._whole(), buckets)
        )
        ids, hashes = self.checksum.expected()
        own = buckets.of(ids)
        expected, found = BlockSums.of(own, 1, hashes), summing.result()
        changed = found.differing(expected)
        if not len(changed):
            return Difference(ids, NO_IDS)
        if len(changed) > _MOST_CHANGED * len(expected.blocks):
            return None
        size = int(found.sizes[np.isin(found.blocks, changed)].sum())
        found = self._servers_sums(self._within(buckets, changed, size), LEAVES)
        suspects = np.flatnonzero(np.isin(own, changed, kind="table"))
        leaves = LEAVES.of(ids[suspects])
        changed = found.differing(BlockSums.of(leaves, 1, hashes[suspects]))
        doubtful = _ids_in(np.intersect1d(changed, found.blocks, True))
        if self.survey.members is not None:
            doubtful = np.intersect1d(doubtful, self.survey.members, True)
        return Difference(np.delete(ids, suspects[np.isin(leaves, changed)]), doubtful)

    def difference(self) -> Difference | None:
        """None if nearly all has changed, or a value is no longer of the cached kind."""
        try:
            return self._difference()
        except (Rejected, OverLimit):
            return None
