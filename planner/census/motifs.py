"""Chooses and runs a way to count all the connected shapes of one size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, partial
from typing import Any

import numpy as np

from gql.executor.census.closed_forms import (
    LARGEST_CLOSED_FORM,
    closed_form_census,
    fits_in_64_bits,
)
from gql.executor.census.layouts import CODE, GROUP, MARK, SimpleGraph
from gql.executor.census.listing import SubgraphListing
from gql.executor.census.shapes import directed_shapes
from gql.executor.census.trees import SpanningTrees, TreeSampling
from gql.executor.control import Stopped
from gql.executor.errors import TooLarge
from gql.executor.estimates import Estimate
from gql.executor.expressions.nodes import TRUE, Pattern
from gql.executor.grouping import TooManyGroups, sum_by_key
from gql.executor.operators.batch import BYTES_PER_OBJECT, require_rows
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.census.counts import Counts, values_at
from gql.planner.census.families import family_of, induced_pattern, trees_of
from gql.planner.census.graphs import CensusGraph
from gql.planner.census.marks import MOST_COLORS, MOST_TESTS
from gql.planner.census.sampled_shapes import TREES, SampledShapes
from gql.planner.errors import PlanError
from gql.planner.logical.censuses import CensusQuestion, Per
from gql.planner.matching.motifs import UNREACHED, count_each
from gql.planner.matching.scopes import CountedPart
from gql.planner.matching.session import Counted, seed_of
from gql.planner.options import Options
from gql.planner.schemes import CUTTING, LISTING

# From this size on, there are so many shapes that each one's own sampler comes second.
_SHARED_FIRST = 7
_SHARE_OF_THE_TIME = 0.75


class CensusMethod(Enum):
    """The value has the scheme, and what EXPLAIN says."""

    CLOSED_FORM = CUTTING, "one pass tallies wedges, cycles and cliques, and all the shapes follow"
    LISTED = LISTING, "one pass lists the connected subgraphs, but for their last two nodes"
    SAMPLED = TREES, "one set of spanning trees for all the shapes"
    ONE_BY_ONE = "each", "every shape is planned on its own"


def counted_one_by_one(
    patterns: Sequence[Pattern], keys: Longs, found: dict[Pattern, Counted]
) -> Counts:
    counts = Counts.one_by_one(keys[[each in found for each in patterns]], list(found.values()))
    if unreached := sum(each.scheme == UNREACHED for each in found.values()):
        counts.precision.warnings.append(
            f"the time ran out before {unreached} of the {len(found)} shapes, which have only"
            " an upper bound"
        )
    return counts


@dataclass(eq=False)
class MotifCounter:
    """Counts every shape. Its keys are those of the census kernels.

    The costs in the observed graph also stand for those in rewired ones, which have its degrees.
    """

    question: CensusQuestion
    observed: CensusGraph
    part: CountedPart

    def __post_init__(self) -> None:
        self._size, self._threads = self.question.size, self.observed.base.threads
        self._is_grouped = self.question.per is Per.VALUE
        self._has_a_condition = any(each != TRUE for each in self.observed.conditions.values())
        self._is_one_list = self.question.lists_absent_shapes and not self._is_grouped

    @cached_property
    def patterns(self) -> list[Pattern]:
        family = family_of(self._size, self.question.is_directed)
        return [induced_pattern(edges, self.observed.conditions) for edges in family.shapes]

    @cached_property
    def _all_keys(self) -> Longs:
        codes = family_of(self._size, self.question.is_directed).codes
        groups = np.arange(len(self.part.groups) if self._is_grouped else 1)
        require_rows(len(codes) * len(groups), 3, "the census", BYTES_PER_OBJECT)
        keys = np.zeros((len(groups), len(codes), 3), np.int64)
        keys[..., CODE], keys[..., GROUP] = codes, groups[:, None]
        return keys.reshape(-1, 3)

    def _takes_one_pass(self, graph: CensusGraph) -> bool:
        return not self._has_a_condition or graph.condition is not None

    def _spanning_trees(self, graph: CensusGraph) -> SpanningTrees:
        return SpanningTrees(graph.simple, trees_of(self._size), self._threads, graph.control)

    @cached_property
    def _trees(self) -> SpanningTrees:
        with self.observed.control.grace():
            return self._spanning_trees(self.observed)

    @cached_property
    def _has_a_closed_form(self) -> bool:
        if not self._is_one_list or self._has_a_condition or self._size > LARGEST_CLOSED_FORM:
            return False
        return fits_in_64_bits(self.observed.base.subgraphs.statistics.degrees, self._size)

    @cached_property
    def _exact(self) -> tuple[CensusMethod, float]:
        """The way to count all the shapes in one pass, and its work."""
        statistics = self.observed.base.subgraphs.statistics
        if self._has_a_closed_form:
            per_slot, per_wedge = cost.CLOSED_FORMS[self._size]
            return (
                CensusMethod.CLOSED_FORM,
                per_slot * statistics.slot_count + per_wedge * statistics.dense_wedges,
            )
        return CensusMethod.LISTED, cost.LISTING_A_SUBGRAPH * self._trees.most_subgraphs

    def _prefers_one_by_one(self, options: Options) -> bool:
        """Without directions, the shapes are few enough for each to have its own best scheme."""
        session = self.observed.base
        if self.question.is_directed or not self._is_one_list:
            return False
        if options.scheme or options.samples or session.workers is not session.threads:
            return True
        planning = cost.PLANNING_A_SHAPE * len(family_of(self._size, False).shapes)
        if self.question.rewirings and not options.approximate and self._has_a_closed_form:
            return False  # Each rewired graph would need a topology of its own.
        return self._sampler_setup > planning or self._exact[1] > planning

    def _choose(self, graph: CensusGraph, options: Options) -> CensusMethod:
        if self._prefers_one_by_one(options):
            return CensusMethod.ONE_BY_ONE
        if options.scheme not in (None, LISTING):
            reason = f"USING {options.scheme} counts one shape at a time"
        elif not self._takes_one_pass(graph):
            reason = (
                f"one pass takes quantifiers with up to {MOST_TESTS} tests that cannot fail, which"
                f" tell up to {MOST_COLORS} kinds of element apart"
            )
        elif options.scheme or not self.observed.base.graph.topology.pair_count:
            return CensusMethod.LISTED
        else:
            is_small = self._exact[1] < cost.LEAST_SAMPLED_CENSUS + self._sampler_setup
            is_sampled = options.samples or (options.approximate and not is_small)
            return CensusMethod.SAMPLED if is_sampled else self._exact[0]
        if not self._is_one_list:
            raise PlanError(f"{reason}, and this census has too many rows to count them one by one")
        return CensusMethod.ONE_BY_ONE

    @property
    def _sampler_setup(self) -> float:
        return cost.CENSUS_SETUP_PER_SLOT * self.observed.base.subgraphs.statistics.slot_count

    def _shares_a_sampler(self, graph: CensusGraph, options: Options) -> bool:
        session = self.observed.base
        if (
            self._size < _SHARED_FIRST
            or not options.approximate
            or options.scheme
            or options.samples
        ):
            return False
        can_draw = not session.is_partitioned and session.graph.topology.pair_count
        return bool(can_draw and self._takes_one_pass(graph))

    def method(self, graph: CensusGraph, options: Options) -> tuple[str, str]:
        chosen = self._choose(graph, options)
        if chosen is CensusMethod.ONE_BY_ONE and self._shares_a_sampler(graph, options):
            return (
                TREES,
                f"{CensusMethod.SAMPLED.value[1]}; then one plan for each rare shape",
            )
        return chosen.value

    def _colored(self, graph: CensusGraph) -> SimpleGraph:
        found = replace(
            graph.simple, labels=self.part.labels.numbers, groups=self.part.groups.numbers
        )
        return (
            graph.condition.marked(found, graph.session)
            if self._has_a_condition and graph.condition
            else found
        )

    def _tabulated(
        self, graph: CensusGraph, rows: Longs, are_hits: bool = False
    ) -> tuple[Longs, Longs]:
        """The keys and counts of the result's rows. Of shapes that were met, common ones lead."""
        if self._has_a_condition and graph.condition:
            rows = rows[graph.condition.accepts(rows[:, MARK], graph.session)]
            rows[:, MARK] = 0
            rows = sum_by_key(rows)
        if self.question.lists_absent_shapes:
            return self._all_keys, values_at(self._all_keys, rows[:, :-1], rows[:, -1])
        sizes = rows[:, -1] / self._trees.chances(rows[:, CODE]) if are_hits else rows[:, -1]
        rows = rows[np.lexsort([-sizes, rows[:, GROUP]])]
        return rows[:, :-1], rows[:, -1]

    def _count_exactly(self, graph: CensusGraph, method: CensusMethod) -> Counts:
        if method is CensusMethod.CLOSED_FORM:
            keys, places = self._all_keys, directed_shapes(self._size)[1]
            census = closed_form_census(graph.simple, self._size, self._threads, graph.control)
            counts = census[places[keys[:, CODE]]]
        else:
            if self._trees.most_subgraphs >= 2**62:
                raise PlanError(
                    "this census may have counts past 64 bits. Estimate it with APPROX."
                )
            work = cost.LISTING_A_SUBGRAPH * self._trees.most_subgraphs
            rows = SubgraphListing(self._colored(graph), self._size).count(
                work, self._threads, graph.control
            )
            keys, counts = self._tabulated(graph, rows)
        return Counts.exactly(keys, counts[None], method.value[0])

    def _sampler(self, graph: CensusGraph, options: Options) -> SampledShapes:
        with graph.control.grace():
            trees = self._trees if graph is self.observed else self._spanning_trees(graph)
            run = TreeSampling(self._colored(graph), trees, seed_of(options))
        tabulate = partial(self._tabulated, graph, are_hits=True)
        return SampledShapes(
            run, tabulate, self._is_one_list, options.target, self._threads, graph.control
        )

    def _sample(self, graph: CensusGraph, options: Options) -> Counts:
        """It turns to the exact count if that is less work than the samples, and there is time."""
        (method, work), control, sampler = self._exact, graph.control, self._sampler(graph, options)
        affordable = work / (cost.TREE_SAMPLE_PER_NODE * self._size)
        seconds = work * cost.SECONDS_PER_WORK / self._threads.count

        def is_worthwhile(needed: Any, drawn: int) -> bool:
            if options.samples or seconds > control.remaining / 2:
                return True
            # A shape without hits has no forecast, so it gets a share of the exact count's work.
            foreseen = needed[np.isfinite(needed)].max(initial=0)
            return bool(
                foreseen < affordable and drawn < affordable / (1 if needed.max() < math.inf else 8)
            )

        sampler.draw(is_worthwhile)
        with control.finishing():
            counts = sampler.counts()
        is_done = counts.precision.met_its_bound and not options.target.open_ended
        if is_done or sampler.is_full or options.samples or control.over or control.interrupted:
            return counts
        try:
            return self._count_exactly(graph, method)
        except (Stopped, KeyboardInterrupt, TooLarge, TooManyGroups) as stop:
            control.note_stop(stop)
            return counts

    def _from_one_sampler(self, graph: CensusGraph, options: Options) -> dict[Pattern, Counted]:
        """Estimates of all the shapes, drawn while that spares their own samplers more work."""
        control, sampler = graph.control, self._sampler(graph, options)
        samples_for_a_shape = cost.SAMPLING_A_SHAPE / (cost.TREE_SAMPLE_PER_NODE * self._size)
        is_short = (
            control.remaining < len(self.patterns) * cost.SAMPLING_A_SHAPE * cost.SECONDS_PER_WORK
        )

        def is_worthwhile(needed: Any, drawn: int) -> bool:
            ahead = np.sort(needed[needed > drawn]) - drawn
            return is_short or bool(
                np.any(ahead < samples_for_a_shape * np.arange(1, len(ahead) + 1))
            )

        with control.until(control.elapsed + _SHARE_OF_THE_TIME * control.remaining):
            sampler.draw(is_worthwhile)
        with control.finishing():
            counts = sampler.counts()
        known = counts.precision
        rows = zip(
            counts.values[0].tolist(),
            *known.intervals[0],
            known.error,
            known.converged,
            strict=True,
        )
        estimates = (
            Estimate(count, low, high, error, known.confidence, False, converged, known.samples)
            for count, low, high, error, converged in rows
        )
        return {
            pattern: Counted(each, TREES)
            for pattern, each in zip(self.patterns, estimates, strict=True)
        }

    def count(self, graph: CensusGraph, options: Options) -> Counts:
        method = self._choose(graph, options)
        if method is CensusMethod.SAMPLED:
            return self._sample(graph, options)
        if method is not CensusMethod.ONE_BY_ONE:
            with graph.control.grace_if(options.approximate):
                return self._count_exactly(graph, method)
        known = (
            self._from_one_sampler(graph, options)
            if self._shares_a_sampler(graph, options)
            else None
        )
        if known and graph.control.interrupted:
            return counted_one_by_one(self.patterns, self._all_keys, known)
        found = count_each(self.patterns, options, graph.session, known)
        return counted_one_by_one(self.patterns, self._all_keys, found)
