"""`COUNT TEMPORAL MOTIFS`: one pass where the condition only filters, or else one for each shape."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from gql.connectors.columns import TEMPORAL_UNITS, Column
from gql.connectors.times.calendars import SECOND
from gql.connectors.times.durations import Duration
from gql.executor.census.temporal import TEMPORAL_SHAPES, TemporalCensus
from gql.executor.expressions.nodes import (
    Call,
    Edge,
    Pattern,
    Property,
    conjunction,
    const,
    edge,
    negation,
    node,
)
from gql.planner import cost
from gql.planner.census.counts import Counts
from gql.planner.census.graphs import CensusGraph
from gql.planner.census.motifs import CensusMethod, counted_one_by_one
from gql.planner.errors import PlanError
from gql.planner.logical.censuses import CensusQuestion
from gql.planner.matching.motifs import count_each
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.planner.patterns.analysis import analyze
from gql.planner.patterns.formulas import Filters
from gql.planner.schemes import LISTING
from gql.planner.shapes.motifs import SizedConditions, size_of
from gql.planner.shapes.names import NODE_NAMES

TEMPORAL_EDGES = [tuple(Edge(a, b, True) for a, b in arcs) for arcs in TEMPORAL_SHAPES]
TEMPORAL_NAMES = "r1", "r2", "r3"


def _as_numbers(column: Column, name: str) -> tuple[Any, int]:
    """The column's values, and the nanoseconds in one of their units if they are times."""
    if column.kind in ("integer", "float", *TEMPORAL_UNITS):
        return column.values, TEMPORAL_UNITS.get(column.kind, 0)
    if column.temporals:
        return column.temporals.nanos, 1
    if column.kinds <= {"integer", "float"}:
        return np.array(column.dictionary[1:], float), 0
    kinds = " and ".join(sorted(column.kinds))
    raise PlanError(
        f"temporal motifs are ordered by numbers or times of one kind, and {name} has {kinds} values"
    )


@dataclass(eq=False)
class TemporalCounter:
    """Counts the 36 shapes. Its key is a shape's place in `TEMPORAL_SHAPES`."""

    question: CensusQuestion
    conditions: SizedConditions
    session: Session

    def __post_init__(self) -> None:
        assert isinstance(self.question.time, Property)
        self._time, window = self.question.time, self.question.window
        self._column = self.session.column(self._time)
        self._times, self._unit = _as_numbers(self._column, name := f"e.{self._time.name}")
        if not self._unit and isinstance(window, Duration) and len(self._times):
            raise PlanError(
                f"{name} has numbers, whose unit gql cannot know. Give WINDOW as a number in that unit."
            )
        if self._unit and not isinstance(window, Duration):
            window = Duration.of_units(
                {"days" if self._column.kind == "date" else "seconds": min(window, 10**12)}
            )
        # A day is 24 hours, also where the clocks change.
        self._window = (
            Duration(0, 0, window.mean_length) if isinstance(window, Duration) else window
        )

    @cached_property
    def patterns(self) -> list[Pattern]:
        first, second, third = (self._time._replace(args=(edge(number),)) for number in range(3))
        latest = Call("+", (first, const(self._window)))
        order = Call("<", (first, second)), Call("<", (second, third)), Call("<=", (third, latest))
        found = []
        for edges in TEMPORAL_EDGES:
            size = size_of(edges)
            apart = (
                negation(Call("=", (node(a), node(b)))) for a, b in combinations(range(size), 2)
            )
            condition = conjunction([*order, *apart, self.conditions[size, 3]])
            found.append(
                Pattern(NODE_NAMES[:size], edges, condition, rows=True, edge_names=TEMPORAL_NAMES)
            )
        return found

    @cached_property
    def _filters(self) -> tuple[Filters, Filters] | None:
        """Those of all nodes and of all edges, if the condition has nothing else."""
        subgraphs, on_nodes, on_edges = self.session.subgraphs, set[Filters](), set[Filters]()
        for (size, _), condition in self.conditions.items():
            problem = analyze(
                Pattern(NODE_NAMES[:size], TEMPORAL_EDGES[0], condition, rows=True), subgraphs
            )
            if problem.quotas or problem.rest:
                return None
            on_nodes.update(problem.node_filters)
            on_edges.update(problem.edge_filters)
        if len(on_nodes) > 1 or len(on_edges) > 1:
            return None
        found = on_nodes.pop(), on_edges.pop()
        for filters, is_on_edges in zip(found, (False, True), strict=True):
            subgraphs.masks.mask(filters, is_on_edges)  # That notes the tests that fail.
        has_failed = any(each.expr in subgraphs.masks.failing for each in found[0] | found[1])
        return None if has_failed else found

    def _takes_one_pass(self, options: Options) -> bool:
        work = (
            cost.TEMPORAL_CENSUS_PER_RELATIONSHIP * self.session.graph.topology.relationship_count
        )
        is_late = (
            options.approximate and work * cost.SECONDS_PER_WORK > self.session.control.last_chance
        )
        return not (options.scheme or options.samples or is_late) and self._filters is not None

    def method(self, graph: CensusGraph, options: Options) -> tuple[str, str]:
        if self._takes_one_pass(options):
            return (
                LISTING,
                "a window slides over the relationships of each node and of each triangle",
            )
        return CensusMethod.ONE_BY_ONE.value

    def _census(self) -> TemporalCensus:
        assert self._filters is not None
        topology, masks, codes = (
            self.session.graph.topology,
            self.session.subgraphs.masks,
            self._column.codes,
        )
        is_kept = (topology.pair_of < topology.pair_count) & (codes > 0)
        if self._filters[1]:
            is_kept &= masks.mask(self._filters[1], True) > 0
        kept = np.flatnonzero(is_kept)
        if self._filters[0]:
            passes, pairs = masks.mask(self._filters[0], False), topology.pair_of[kept]
            kept = kept[passes[topology.pair_low[pairs]] & passes[topology.pair_high[pairs]] > 0]
        times, window = self._times[codes[kept] - 1], self._window
        if isinstance(window, Duration):
            window = window.nanos // (self._unit or SECOND)
        if times.dtype.kind != "f":
            return TemporalCensus.of(topology, kept, times, int(window))
        is_number = ~np.isnan(times)
        return TemporalCensus.of(topology, kept[is_number], times[is_number], window)

    def count(self, graph: CensusGraph, options: Options) -> Counts:
        keys, session = np.arange(len(TEMPORAL_SHAPES))[:, None], self.session
        if self._takes_one_pass(options) and (census := self._census()).fits_in_64_bits:
            with session.control.grace_if(options.approximate):
                return Counts.exactly(
                    keys, census.count(session.threads, session.control)[None], LISTING
                )
        return counted_one_by_one(self.patterns, keys, count_each(self.patterns, options, session))
