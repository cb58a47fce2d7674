"""Sorted adjacency: the relationships that pass some filters, by node or pair and then by a value."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.graph import Topology
from gql.connectors.store.tables import Arrays, KeptTables, digest_of
from gql.executor.preparation import timelines
from gql.executor.routes import (
    BY_PAIR,
    NO_ADJACENCY,
    Carried,
    Pairs,
    Selection,
    SortedAdjacency,
    Spans,
    Sweep,
)
from gql.executor.structs import ABSENT, Floats, Ints
from gql.executor.workers import Workers
from gql.planner.auxiliary.cache import Memory
from gql.planner.auxiliary.masks import Masks
from gql.planner.auxiliary.measures import Measure, Measures
from gql.planner.patterns.formulas import Filters

LEAST_KEPT_RECORDS = 2_000_000
"""Fewer are sorted about as fast as they are read from the cache."""


class TimelineSpec(NamedTuple):
    """Names a timeline. `carried` has each value's owner and measure, the key first."""

    edge_filters: Filters
    source_filters: Filters
    target_filters: Filters
    both_ways: bool
    loopless: bool
    carried: tuple[tuple[int, Measure], ...]


class SpansSpec(NamedTuple):
    """Names spans as a `Sweep` does. `low` and `high` are each an offset and a nudge."""

    roots: SortedAdjacency
    root_by: int
    turned: bool
    line: SortedAdjacency
    by: int
    low: tuple[float, int] | None
    high: tuple[float, int] | None
    in_slots: bool
    """Otherwise only their sizes matter."""


def _most_selected(selection: Selection) -> int:
    mask = selection.edge_mask
    passing = int(np.count_nonzero(mask)) if mask.size else selection.relationship_count
    return passing * (1 + selection.both_ways)


def _inputs_of(selection: Selection) -> list[Any]:
    """All that its timeline depends on, apart from the graph's pairs of nodes."""
    pairs, carried = selection.pairs, selection.carried
    masks = selection.edge_mask, selection.source_mask, selection.target_mask
    digest = digest_of(pairs.pair_of, pairs.ascending, *masks, *(each.values for each in carried))
    return [digest, selection.both_ways, selection.loopless, [each.owner for each in carried]]


def _as_arrays(made: SortedAdjacency) -> Arrays:
    numbers = np.array([made.width, made.longest], np.int64)
    return [numbers, made.starts, made.records, made.sources, made.pair_rows, made.slots]


def _from_arrays(arrays: Arrays) -> SortedAdjacency:
    (width, longest), starts, records, *optional = arrays
    sources, pair_rows, slots = (each if each.size else ABSENT for each in optional)
    return SortedAdjacency(starts, records, int(width), sources, pair_rows, slots, int(longest))


@dataclass(eq=False)
class SortedViews:
    topology: Topology
    masks: Masks
    memory: Memory
    threads: Workers
    kept: KeptTables

    def __post_init__(self) -> None:
        self.measures = Measures(self.masks, self.memory)

    @cached_property
    def pairs(self) -> Pairs:
        graph = self.topology
        ends = graph.pair_low, graph.pair_high
        return Pairs(graph.pair_offsets, *ends, graph.pair_of, graph.ascending, graph.pair_count)

    def _is_worth_keeping(self, records: int) -> bool:
        return records >= LEAST_KEPT_RECORDS and self.kept.are_allowed

    def _through_cache(
        self, inputs: list[Any], make: Callable[[], SortedAdjacency]
    ) -> SortedAdjacency:
        return _from_arrays(self.kept.arrays(inputs, lambda: _as_arrays(make())))

    def _digest(self, line: SortedAdjacency) -> str:
        return self.memory.remember(("digest", line), lambda: digest_of(*_as_arrays(line)))

    def timeline(self, spec: TimelineSpec) -> SortedAdjacency:
        def make() -> SortedAdjacency:
            measured = [(self.measures[measure], owner) for owner, measure in spec.carried]
            selection = Selection(
                self.pairs,
                self.topology.relationship_count,
                spec.both_ways,
                spec.loopless,
                self.masks.mask(spec.edge_filters, True),
                self.masks.mask(spec.source_filters, False),
                self.masks.mask(spec.target_filters, False),
                [Carried(each.values, owner) for each, owner in measured],
            )
            extremes = (measured[0][0].lowest, measured[0][0].highest) if measured else (0.0, 0.0)
            control = self.memory.control
            sort = partial(timelines.timeline, selection, *extremes, self.threads, control)
            if not self._is_worth_keeping(_most_selected(selection)):
                return sort()
            return self._through_cache(["timeline", *_inputs_of(selection)], sort)

        return self.memory.remember(spec, make)

    def _row_count(self, by: int) -> int:
        return self.topology.node_count + 2 * self.topology.pair_count * (by == BY_PAIR)

    def spans(self, spec: SpansSpec) -> Spans:
        def sweep() -> Arrays:
            spread = self.spread(spec.line, spec.by) if spec.in_slots or not spec.high else None
            starts = spread.starts if spread else np.zeros(self._row_count(spec.by), np.int32)
            sweeps = [
                Sweep(
                    *spec[:3],
                    spec.line if limit else NO_ADJACENCY,
                    spec.by,
                    self.topology.pair_count,
                    *limit or (0.0, 0),
                )
                for limit in (spec.low, spec.high)
            ]
            cursors = [starts, starts if spec.high else starts[1:]]
            return list(timelines.spans(sweeps, cursors, self.threads, self.memory.control))

        def fetch() -> Arrays:
            if not self._is_worth_keeping(spec.line.size):
                return sweep()
            inputs = [self._digest(x) if isinstance(x, SortedAdjacency) else x for x in spec]
            return self.kept.arrays(["spans", *inputs], sweep)

        return self.memory.remember(spec, lambda: Spans(*fetch()))

    def spread(self, line: SortedAdjacency, by: int) -> SortedAdjacency:
        def make() -> SortedAdjacency:
            rows, control = self._row_count(by), self.memory.control
            spread = partial(timelines.spread, line, by, rows, self.threads, control)
            if not self._is_worth_keeping(line.size):
                return spread()
            return self._through_cache(["spread", self._digest(line), by], spread)

        return self.memory.remember((line, by), make)

    def slots_of(self, adjacency: SortedAdjacency) -> Ints:
        count, control = self.topology.relationship_count, self.memory.control
        return self.memory.remember(
            ("slots", adjacency), lambda: timelines.slots_of(adjacency, count, control)
        )

    def caps(self, line: SortedAdjacency, by: int, span: float) -> Floats:
        lists, control = self.spread(line, BY_PAIR), self.memory.control
        return self.memory.remember(
            ("caps", line, by, span), lambda: timelines.caps(lists, self.pairs, by, span, control)
        )
