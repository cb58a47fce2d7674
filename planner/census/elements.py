"""Counts for each node or edge: the matches of one pattern, or the orbits of all small shapes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gql.executor.checks import Output
from gql.executor.expressions.nodes import Pattern
from gql.executor.expressions.ranking import Ranking
from gql.executor.operators.batch import require_rows, widened
from gql.executor.structs import Longs
from gql.planner.census.counts import Counts
from gql.planner.census.families import directed_orbits, induced_pattern, symmetries_of
from gql.planner.census.graphs import CensusGraph
from gql.planner.choosing.choice import Choice
from gql.planner.choosing.solving import Solver
from gql.planner.cutset.terms import TooManyTerms
from gql.planner.logical.censuses import CensusQuestion, Per
from gql.planner.matching.scans import as_rows
from gql.planner.matching.scopes import CountedPart
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.planner.patterns.problem import Problem
from gql.planner.schemes import CUTTING, LISTING, cutset, search
from gql.planner.schemes.context import Census, Context
from gql.planner.schemes.cutset_sums import at_pinned_nodes
from gql.planner.shapes.motifs import conditions_in
from gql.planner.shapes.orbits import undirected_orbits
from gql.planner.walks.steps import Breaking


def orbit_patterns(question: CensusQuestion, patterns: Sequence[Pattern]) -> list[Pattern]:
    """For each column, its shape with the orbit's node or edge pinned."""
    orbits_of = directed_orbits if question.is_directed else undirected_orbits
    orbits, conditions = orbits_of(question.size, question.per is Per.EDGE), conditions_in(patterns)
    return [induced_pattern(edges, conditions)._replace(pinned=places) for edges, places in orbits]


def _plus(a: Any, b: Any) -> Any:
    return widened(a, float(a.max(initial=0)) + float(b.max(initial=0))) + b


def _turned(counts: Any) -> Any:
    """The counts on pairs, each for the other direction."""
    return np.roll(counts, len(counts) // 2)


def _arcs_of(problem: Problem) -> set[tuple[int, int]]:
    """The ordered pairs of nodes that an edge may lead between."""
    return {
        (a, b)
        for (a, b), edges in problem.between.items()
        if a != b and any(problem.direction(e, a) >= 0 for e in edges)
    }


@dataclass(eq=False)
class _InOneGraph:
    """Counts for each node, or for each of the graph's `pairs_both_ways`."""

    session: Session
    options: Options
    census: Census = field(default_factory=Census)
    schemes: dict[str, None] = field(default_factory=dict)

    def _context(self, pattern: Pattern, reported: Sequence[int]) -> Context:
        return self.session.context(
            [pattern], self.options, lambda _: list(map(Output, reported)), self.census
        )

    def _spread(self, rows: Any) -> Any:
        """From rows of one or two nodes and their count."""
        topology, nodes = self.session.graph.topology, rows[:, :-1].astype(np.int64)
        if nodes.shape[1] == 1:
            size, places = topology.node_count, nodes[:, 0]
        else:
            pairs = topology.pair_low.astype(np.int64) << 32 | topology.pair_high
            places = np.searchsorted(pairs, nodes.min(axis=1) << 32 | nodes.max(axis=1))
            size, places = 2 * len(pairs), places + len(pairs) * (nodes[:, 0] > nodes[:, 1])
        counts = np.zeros(size, rows.dtype)
        counts[places] = rows[:, -1]
        return counts

    def at_pinned(self, pattern: Pattern, prefers_tables: bool) -> Any:
        context = self._context(pattern, pattern.pinned)
        if not context.problems:
            return self._spread(as_rows(0, len(pattern.pinned)))
        if prefers_tables and self.options.scheme != LISTING and not cutset.refusal(context):
            with suppress(TooManyTerms):
                counts = at_pinned_nodes(context)
                self.schemes[CUTTING] = None
                return counts
        chosen, rows = Solver(Choice(context, self.options, 0)).solve()
        self.schemes[chosen.scheme] = None
        return self._spread(as_rows(rows, len(pattern.pinned)))

    def on_an_orbit(self, pattern: Pattern) -> Any:
        counts = self.at_pinned(pattern, prefers_tables=True)
        if len(pattern.pinned) == 1 or pattern.edges[0].directed:
            return counts
        is_symmetric = symmetries_of(pattern.edges).maps(pattern.pinned, pattern.pinned[::-1])
        return counts if is_symmetric else _plus(counts, _turned(counts))

    def _by_listing(self, context: Context, elements: Sequence[Sequence[int]]) -> Any:
        """Where the condition breaks a symmetry, one match can put a node into several places."""
        layouts = context.layouts(
            context.anchorings.likeliest, 0, Breaking.ALL, context.hub_degree(False)
        )
        plan, self.schemes[LISTING] = search.exact_walks(context, layouts), None
        if not plan.walks:
            return self._spread(as_rows(0, len(elements[0])))
        work = search.predict(context, plan)[0]
        return self._spread(search.count_groups(context, plan, work, math.inf, elements))

    def containing(self, pattern: Pattern, of_edges: bool) -> Any:
        """The matches that have each node, or that use each pair in each direction."""
        context, total = (
            self._context(pattern, range(pattern.size)),
            self._spread(as_rows(0, 1 + of_edges)),
        )
        if not context.problems:
            return total
        (problem,) = context.problems
        elements = sorted(_arcs_of(problem)) if of_edges else [(a,) for a in range(pattern.size)]
        if problem.variants and elements:
            return self._by_listing(context, elements)
        found: dict[tuple[int, ...], Any] = {}
        orbits = problem.symmetries.distinct(elements)
        for done, places in enumerate(orbits):
            back = next(
                (each for each in found if problem.symmetries.maps(each[::-1], places)), None
            )
            with self.session.control.step(done, len(orbits)):
                own = (
                    _turned(found[back])
                    if back
                    else self.at_pinned(pattern._replace(pinned=places), False)
                )
            found[places], total = own, _plus(total, own)
        return total


@dataclass(eq=False)
class ElementCounter:
    """Counts for each element or value. Its keys are nodes, the two ends of edges, or groups."""

    question: CensusQuestion
    patterns: Sequence[Pattern]
    part: CountedPart

    @cached_property
    def _rows(self) -> tuple[Longs, Any]:
        """The keys of the rows, and their places among the counts.

        Nodes are in the order of their ids, and edges in that of their first relationships.
        """
        session = self.part.session
        graph, topology = session.graph, session.graph.topology
        if self.question.per is Per.VALUE:
            return np.arange(len(self.part.groups))[:, None], slice(None)
        if self.question.per is not Per.EDGE:
            ranks = Ranking([graph.ids], session.control).of_codes(graph.ids)[graph.ids.codes]
            nodes = np.argsort(ranks, kind="stable")
            return nodes[:, None], nodes
        links = np.flatnonzero(topology.pair_of < topology.pair_count)
        leads_down = topology.ascending[links] == 0
        places = topology.pair_of[links] + np.int64(topology.pair_count) * leads_down
        rows = places if self.question.is_directed else topology.pair_of[links]
        firsts = np.empty(2 * topology.pair_count, np.int64)
        firsts[rows[::-1]] = links[::-1]
        places = places[firsts[rows] == links]
        sources, targets = session.subgraphs.whole.pairs_both_ways()
        return np.column_stack([sources[places], targets[places]]), places

    @cached_property
    def orbits(self) -> list[Pattern]:
        return orbit_patterns(self.question, self.patterns) if self.question.is_of_orbits else []

    def method(self, graph: CensusGraph, options: Options) -> tuple[str, str]:
        if self.orbits:
            return (
                options.scheme or CUTTING,
                "rooted homomorphisms, and their linear relations to the orbits",
            )
        return (
            options.scheme or "each",
            "a count by groups for each place of the pattern, by the cheaper exact scheme",
        )

    def _columns(self, counter: _InOneGraph) -> Iterator[Any]:
        question, pattern, control = self.question, self.patterns[0], counter.session.control
        for done, orbit in enumerate(self.orbits):
            with control.step(done, len(self.orbits)):
                counts = counter.on_an_orbit(orbit)
            yield counts
        if self.orbits:
            return
        if question.per is Per.PLACE:
            yield counter.at_pinned(pattern._replace(pinned=(question.place,)), False)
        elif question.per is Per.VALUE:
            by_node = counter.containing(pattern, False)
            by_node = widened(by_node, by_node.sum(dtype=float))
            sums = np.zeros(len(self.part.groups), by_node.dtype)
            np.add.at(sums, self.part.groups.numbers, by_node)
            yield sums // pattern.size
        else:
            yield counter.containing(pattern, question.per is Per.EDGE)

    def count(self, graph: CensusGraph, options: Options) -> Counts:
        (keys, places), exactly = self._rows, Options(seed=options.seed, scheme=options.scheme)
        require_rows(len(keys), len(self.orbits), "the result")
        counter = _InOneGraph(graph.session, exactly)
        values = np.stack([counts[places] for counts in self._columns(counter)])
        return Counts.exactly(keys, values, ", ".join(counter.schemes) or LISTING)
