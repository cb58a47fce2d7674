"""One statement's hold on a graph, and its way to the schemes."""

import secrets
import weakref
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gql.connectors.columns import Column
from gql.connectors.graph import Graph
from gql.executor.checks import FIRST_EDGE, Output
from gql.executor.control import Control, Stopped
from gql.executor.estimates import Estimate, Target
from gql.executor.expressions.nodes import Edge, Expr, Pattern, conjuncts_of, normal_form, variables
from gql.executor.operators.execution import Execution
from gql.executor.preparation.indexes import Indexes
from gql.executor.sampling import Run
from gql.executor.structs import Bytes, Longs
from gql.executor.workers import Workers
from gql.planner.auxiliary.cache import Cache, Memory
from gql.planner.auxiliary.recent import Recent
from gql.planner.auxiliary.subgraphs import SharedGraph, WholeGraph
from gql.planner.choosing.candidates import Candidate
from gql.planner.choosing.choice import Choice
from gql.planner.choosing.solving import Solver
from gql.planner.choosing.winners import Winner, winner_key
from gql.planner.errors import RELATING, refuse_partitioned
from gql.planner.matching.failures import require_no_failure
from gql.planner.options import Options
from gql.planner.patterns.analysis import analyze
from gql.planner.patterns.formulas import NO_FILTERS, Predicate
from gql.planner.patterns.problem import Problem
from gql.planner.schemes import LISTING, SCHEMES, WALKING
from gql.planner.schemes.context import Census, Context

_CEILING_SECONDS = 0.1


@dataclass
class Counted:
    """One count, with what it took to get it."""

    estimate: Estimate
    scheme: str
    choice: Choice | None = None
    chosen: Candidate | None = None


@dataclass
class _Earlier:
    options: Options
    seed: int
    runs: dict[int, Run]


class Session:
    """Lasts for one statement. What it builds goes to the cache that statements share."""

    def __init__(
        self,
        shared: SharedGraph,
        cache: Cache,
        control: Control,
        threads: Workers,
        workers: Workers,
        winners: Recent | None = None,
    ) -> None:
        """`winners` has the offers that won when the same text ran before."""
        self._shared, self._winners = shared, winners or Recent(1)
        self.control, self.threads, self.workers = control, threads, workers
        self._evaluated = Counter[Expr]()
        # A cycle of references would keep a closed graph in memory until the next collection.
        session, memory = weakref.proxy(self), Memory(cache, shared, control)
        self.subgraphs = shared.subgraphs(memory, threads, lambda p: session._bindings_of(p))

    def fork(self) -> "Session":
        """A session on the same graph that has built nothing yet."""
        return Session(self._shared, Cache(), self.control, self.threads, self.workers)

    def on(self, graph: Graph, control: Control | None = None) -> "Session":
        """A session on a graph that is derived from this one's. It runs in this process."""
        derived = WholeGraph(graph, is_derived=True)
        return Session(derived, Cache(), control or self.control, self.threads, self.threads)

    @property
    def graph(self) -> Graph:
        return self._shared.graph or refuse_partitioned("this statement")

    def column(self, expr: Expr) -> Column:
        """An expression over one element, for all the nodes or all the relationships."""
        on_edges = max(variables(expr), default=0) >= FIRST_EDGE
        return self.subgraphs.masks.column(normal_form(expr), on_edges)

    def column_if_cheaper(self, expr: Expr, rows: int) -> Column | None:
        self._evaluated[expr] += rows
        on_edges = max(variables(expr)) >= FIRST_EDGE
        if self._evaluated[expr] <= self.subgraphs.masks.passing(NO_FILTERS, on_edges):
            return None
        found = self.column(expr)
        return None if normal_form(expr) in self.subgraphs.masks.failing else found

    def mask(self, test: Expr) -> Bytes:
        """1 for each element that passes a test on node 0 or on edge 0. Absent for TRUE."""
        filters = frozenset(Predicate(normal_form(each)) for each in conjuncts_of(test))
        return self.subgraphs.masks.mask(filters, max(variables(test), default=0) >= FIRST_EDGE)

    @property
    def indexes(self) -> Indexes:
        remember = self.subgraphs.memory.remember
        return Indexes(self.graph, self.threads, self.control, remember, self.mask, self.column)

    @property
    def is_partitioned(self) -> bool:
        return self._shared.graph is None

    def context(
        self,
        patterns: Sequence[Pattern],
        options: Options,
        outputs: Callable[[Problem], Sequence[Output]] | None = None,
        census: Census | None = None,
    ) -> Context:
        if not self._shared.graph:
            _require_partitionable(options)
        with self.control.grace_if(options.approximate):
            analyzed = (analyze(pattern, self.subgraphs) for pattern in patterns)
            context = Context(
                [problem for problem in analyzed if not problem.is_empty],
                self.subgraphs,
                self.workers,
                self.control,
                outputs,
                forced=options.scheme is not None,
                must_sample=options.scheme is not None or options.samples is not None,
                approximate=options.approximate,
                pool_seed=self._shared.pool_seed
                if options.seed is None
                else options.seed % (1 << 61) << 1,
                census=census or Census(),
                error=options.error or Target.error,
            )
            if not self._shared.graph and any(each.needs_check for each in context.problems):
                refuse_partitioned(RELATING)
            self._require_no_failure(patterns, context)
        return context

    def _require_no_failure(self, patterns: Sequence[Pattern], context: Context) -> None:
        # The operands of conditions between elements must have been evaluated too.
        for router in context.routers:
            router.compile_rest()
        for problem in () if context.routers else context.problems:
            if problem.rest:
                context.check(problem)
        for pattern in patterns if self.subgraphs.masks.failing else ():
            require_no_failure(pattern, context)

    def require_no_failure_of(self, test: Expr) -> None:
        """Raise the error of a test on node 0 or on edge 0, if it fails on any element."""
        on_edges = max(variables(test), default=0) >= FIRST_EDGE
        shapes = [
            Pattern(("", ""), (Edge(0, 1, True),), test, True)
            if on_edges
            else Pattern(("",), (), test)
        ]
        self.context(shapes, Options())

    def choice(self, patterns: Sequence[Pattern], options: Options) -> Choice | None:
        """A planner for the count, unless nothing can match."""
        context = self.context(patterns, options)
        return Choice(context, options, seed_of(options)) if context.problems else None

    def count(
        self, patterns: Sequence[Pattern], options: Options, census: Census | None = None
    ) -> Counted:
        """Count the matches, or estimate them. A tighter bound goes on from the last samples."""
        if not self._shared.graph:
            options = replace(options, scheme=options.scheme or WALKING)
        context = self.context(patterns, options, census=census)
        if not context.problems:
            return Counted(Estimate.exactly(0), options.scheme or LISTING)
        earlier = self._earlier_runs(context, options)
        if earlier and _is_tighter(options, earlier[0].options):
            choice = Choice(context, options, earlier[0].seed, earlier=earlier[0].runs)
        else:
            choice = Choice(context, options, seed_of(options))
        # A seed must give the same answer whatever ran before it.
        winners: list[Winner] = []
        if options.seed is None and not (census or choice.earlier):
            winners = self._winners.get(winner_key(context.problems, options), list)
        choice.winner = winners[0] if winners else None
        chosen, result = Solver(choice).solve()
        if not (choice.cut_short or choice.keeps_winner(chosen)):
            winners[:] = [choice.as_winner(chosen)]
        if not isinstance(result, Run):
            return Counted(Estimate.exactly(result), chosen.scheme, choice, chosen)
        runs = {seed: run.without_plan() for seed, run in choice.runs().items()}
        earlier[:] = [_Earlier(options, choice.seed, runs)]
        ceiling = 0 if result.tally.live else self.ceiling(context)
        return Counted(choice.target.estimate(result.tally, ceiling), chosen.scheme, choice, chosen)

    def _earlier_runs(self, context: Context, options: Options) -> list[_Earlier]:
        """The last estimate of this count, if there is one, in a list that takes the next."""
        if not options.approximate:
            return []
        patterns = tuple(problem.pattern for problem in context.problems)
        return self.subgraphs.memory.planned(("runs", patterns, options.seed, options.scheme), list)

    def ceiling(self, context: Context) -> int:
        """A sure upper bound on the count, which is a looser one if the time is up."""
        with self.control.grace(_CEILING_SECONDS), suppress(Stopped):
            self.control.check()
            return context.ceiling
        return sum(self.rough_ceiling(problem.pattern) for problem in context.problems)

    def rough_ceiling(self, pattern: Pattern) -> int:
        """Of all trees of one size, a star has the most homomorphisms (Sidorenko)."""
        subgraphs = self.subgraphs

        def star_count() -> int:
            nodes = np.bincount(subgraphs.statistics.degrees)
            # In a row, a node may also be followed by itself.
            return sum(
                int(nodes[degree]) * (degree + pattern.rows) ** (pattern.size - 1)
                for degree in np.flatnonzero(nodes).tolist()
            )

        parallel = subgraphs.statistics.most_parallel ** len(pattern.edges) if pattern.rows else 1
        return parallel * subgraphs.memory.remember(
            ("stars", pattern.size, pattern.rows), star_count
        )

    def _bindings_of(self, pattern: Pattern) -> Longs:
        outputs = [Output(min(variables(key))) for key in pattern.keys]
        context = self.context([pattern], Options(), lambda _: outputs)
        rows = Solver(Choice(context, Options(), 0)).solve()[1] if context.problems else 0
        return (
            rows[:, :-1] if isinstance(rows, np.ndarray) else np.zeros((0, len(outputs)), np.int64)
        )


def _require_partitionable(options: Options) -> None:
    if not options.approximate:
        refuse_partitioned("an exact count, unlike APPROX,")
    if options.scheme and not SCHEMES[options.scheme].runs_partitioned:
        refuse_partitioned(f"USING {options.scheme}")


def session_of(run: Execution) -> Session:
    assert isinstance(run.access, Session)
    return run.access


def seed_of(options: Options) -> int:
    return (
        secrets.randbits(60)
        if options.seed is None
        else options.seed * 0x9E3779B97F4A7C15 % (1 << 60)
    )


def _is_tighter(new: Options, old: Options) -> bool:
    if any(o.samples is not None or (o.seconds and o.error is None) for o in (new, old)):
        return False
    (a, x), (b, y) = ((o.error or Target.error, o.confidence) for o in (new, old))
    return a <= b and x >= y and (a, x) != (b, y)
