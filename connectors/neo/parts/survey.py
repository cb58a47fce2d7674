"""Finds where a domain's elements lie and how long their values are, to cut a read into batches."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts import decoding
from gql.connectors.neo.parts.batches import (
    NUMBER_BYTES,
    SEEK_IN_STEPS,
    Batch,
    BlockBatch,
    Blocks,
    batches_for,
    by_blocks,
    by_ids,
    within_limits,
)
from gql.connectors.neo.parts.coverage import size_of
from gql.connectors.neo.parts.keys import LABELS, STRUCTURE, Domain, Field
from gql.connectors.neo.parts.part import Ids, distinct, joined
from gql.connectors.neo.visits import Visit

_LEAST_SPAN, _MOST_BLOCKS, _SMALL = 1024, 2048, 100_000
# One element in so many has its values measured. A prime, as ids come in strides of powers of two.
_MEASURED_ONE_IN, _MOST_MEASURED = 61, 16_000
# Where fewer of the ids in its blocks are a domain's, relationships are found by their sources.
_LEAST_DENSITY = 1 / 8
# The ids that pass a filter are listed first, unless that takes more scans than this.
_MOST_LISTING_SCANS = 8
_WIDTH = (
    f"CASE WHEN value IS NULL THEN 0 WHEN value STARTS WITH '' THEN 2 * {NUMBER_BYTES} + size(value)"
    f" ELSE {NUMBER_BYTES} * size(value + []) END"
)
_ZONE = f"CASE WHEN {decoding.is_time('value', 'datetime')} THEN value.timezone END"


class _ElementGroups(NamedTuple):
    """A domain's elements in blocks, or in runs of listed ids, with a few of each to measure."""

    blocks: Blocks | None
    numbers: Ids
    sizes: Ids
    sample: Ids
    """In rising order."""
    owners: Ids
    """The place of each sampled element's group."""


class FieldSample(NamedTuple):
    widths: Any
    """For each group, the mean bytes of its values."""
    form: str
    """How to ask for the values; see `decoding`."""


def usual_width(wanted: Field) -> float:
    """The bytes of a value that need not be measured."""
    return NUMBER_BYTES * {STRUCTURE: 2, LABELS: 3}.get(wanted, 1)


def scan_steps(domain: Domain, inventory: Inventory) -> int:
    """The elements that a scan of the domain passes."""
    if domain.on_edges and not (inventory.finds_types or domain.source):
        return inventory.relationships
    return size_of(domain.unfiltered, inventory)


def listed_ids(batches: Sequence[Batch], visit: Visit) -> Ids:
    """Those of the batches' elements, in rising order."""

    def listed(batch: Batch) -> Ids:
        given = QueryParameters()
        ((ids,),) = visit.rows(f"{batch.match(given)} RETURN collect(id(x))", **given)
        return np.array(ids, np.int64)

    tasks = (partial(within_limits, listed, batch) for batch in batches)
    return distinct(joined([ids for _, some in visit.in_parallel(tasks) for ids in some]))


@dataclass
class Survey:
    visit: Visit
    inventory: Inventory
    domain: Domain
    members: Ids | None = None
    """The elements' ids in rising order, where they are known beforehand."""
    _groups: _ElementGroups | None = None
    """Not a cached property: Python 3.11 has one lock for those, which a stalled query would hold."""
    _samples: dict[Field, FieldSample] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return size_of(self.domain, self.inventory) if self.members is None else len(self.members)

    @property
    def is_small(self) -> bool:
        return self.size < _SMALL

    @property
    def _one_in(self) -> int:
        if self.size <= _LEAST_SPAN:
            return 1
        return _MEASURED_ONE_IN * (self.size // (_MEASURED_ONE_IN * _MOST_MEASURED) + 1 | 1)

    def _runs(self, members: Ids) -> _ElementGroups:
        sample = members[:: self._one_in]
        places = np.arange(len(sample))
        return _ElementGroups(
            None, places, np.bincount(np.arange(len(members)) // self._one_in), sample, places
        )

    def _blocks(self, anchor: str) -> _ElementGroups:
        """Any id that lies far beyond the number of elements is in block -1."""
        is_edge = self.domain.on_edges and anchor == "x"
        total = self.inventory.relationships if is_edge else self.inventory.nodes
        blocks = Blocks(max(_LEAST_SPAN, 1 << (total // _MOST_BLOCKS).bit_length()), anchor)
        given = QueryParameters()
        number = blocks.cypher(given)
        if is_edge:
            farthest = given.add(int((total + _LEAST_SPAN * _MOST_BLOCKS) / _LEAST_DENSITY))
            number = f"CASE WHEN id(x) < {farthest} THEN {number} ELSE -1 END"
        rows = self.visit.rows(
            f"{self.domain.match(given)} RETURN {number} AS block, count(*),"
            f" collect(CASE WHEN id(x) % {given.add(self._one_in)} = 0 THEN id(x) END) ORDER BY block",
            **given,
        )
        numbers, sizes = (np.array([row[place] for row in rows], np.int64) for place in (0, 1))
        sample = joined([np.array(row[2], np.int64) for row in rows])
        owners = np.repeat(np.arange(len(rows)), [len(row[2]) for row in rows])
        order = np.argsort(sample)
        return _ElementGroups(blocks, numbers, sizes, sample[order], owners[order])

    def _grouped(self) -> _ElementGroups:
        scans = batches_for(self.size * NUMBER_BYTES)
        if self.members is None and self.domain.where and scans <= _MOST_LISTING_SCANS:
            self.members = listed_ids(BlockBatch(self.domain, self.size).sliced(scans), self.visit)
        if self._groups is None and self.members is not None:
            self._groups = self._runs(self.members)
        elif self._groups is None:
            found = self._blocks("x")
            assert found.blocks
            sought = len(found.numbers) * found.blocks.span * self.domain.share
            is_sparse = found.sizes.sum() + _LEAST_SPAN < _LEAST_DENSITY * sought
            by_sources = self.domain.on_edges and (is_sparse or -1 in found.numbers)
            self._groups = self._blocks("a") if by_sources else found
        return self._groups

    def _measure(self, wanted: Field) -> FieldSample:
        groups = self._grouped()
        widths, kinds, zones = np.zeros(len(groups.sample)), set[str](), set[str]()
        for batch in by_ids(Domain(self.domain.kind), groups.sample, 2 * NUMBER_BYTES):
            given = QueryParameters()
            ((ids, found, own_kinds, own_zones),) = self.visit.rows(
                f"{batch.match(given)} WITH id(x) AS i, {wanted.cypher(given, True)} AS value"
                f" WHERE value IS NOT NULL RETURN collect(i), collect({_WIDTH}),"
                f" collect(DISTINCT coalesce({decoding.TIME_KIND}, '')), collect(DISTINCT {_ZONE})",
                **given,
            )
            widths[np.searchsorted(groups.sample, ids)] = found
            kinds.update(own_kinds)
            zones.update(own_zones)
        totals = np.bincount(groups.owners, widths, len(groups.sizes))
        counts = np.bincount(groups.owners, minlength=len(groups.sizes))
        usual = totals.sum() / max(counts.sum(), 1)
        means = np.where(counts > 0, totals / np.maximum(counts, 1), usual)
        return FieldSample(means, decoding.form_for(kinds, zones))

    def sample(self, wanted: Field) -> FieldSample:
        if wanted.kind != "property":
            return FieldSample(usual_width(wanted), decoding.PLAIN)
        if wanted not in self._samples:
            self._samples[wanted] = self._measure(wanted)
        return self._samples[wanted]

    def mean_width(self, wanted: Field) -> float:
        sizes = self._grouped().sizes
        return float((sizes * self.sample(wanted).widths).sum() / max(sizes.sum(), 1))

    def _is_one_batch(self, fields: Sequence[Field]) -> bool:
        """Then a survey would only take as long again."""
        domain = self.domain
        is_counted = self.inventory.ends is not None or not (domain.source or domain.target)
        if not is_counted or domain.where or any(each.kind == "property" for each in fields):
            return False
        return batches_for(self.size * (NUMBER_BYTES + sum(map(usual_width, fields)))) == 1

    def _seeks(self, blocks: Blocks, count: int) -> float:
        """The steps that it takes to seek so many blocks."""
        degree = self.inventory.relationships / max(self.inventory.nodes, 1)
        return SEEK_IN_STEPS * count * blocks.span * (1 + degree / 2 if blocks.anchor == "a" else 1)

    def batches(self, fields: Sequence[Field]) -> list[Batch]:
        """Those that read these fields of all the elements."""
        if self.members is None and self._is_one_batch(fields):
            return [BlockBatch(self.domain, max(self.size, 1))]
        groups = self._grouped()
        widths = np.full(len(groups.sizes), float(NUMBER_BYTES))
        for each in fields:
            widths += np.maximum(self.sample(each).widths, NUMBER_BYTES)
        if groups.blocks is None:
            assert self.members is not None
            return [*by_ids(self.domain, self.members, np.repeat(widths, groups.sizes))]
        found = zip(groups.numbers.tolist(), groups.sizes.tolist(), widths.tolist(), strict=True)
        batches = list(by_blocks(self.domain, groups.blocks, list(found)))
        seeks = self._seeks(groups.blocks, sum(len(batch.numbers) for batch in batches))
        by_index = len(batches) * scan_steps(self.domain, self.inventory) < seeks
        return [batch._replace(by_index=by_index) for batch in batches]
