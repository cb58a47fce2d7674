"""`SAMPLE n MATCH`: every match gets a random priority of one distribution, and the lowest win."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gql.executor.checks import FIRST_EDGE, Output
from gql.executor.control import Control, Progress
from gql.executor.expressions.nodes import (
    Element,
    Pattern,
    Variable,
)
from gql.executor.operators import cells
from gql.executor.operators.batch import Batch, concatenated
from gql.executor.operators.execution import Execution, Operator
from gql.executor.plans import NO_SAMPLER, Walk
from gql.executor.ranging import RouteSearch
from gql.executor.sampling import Run
from gql.executor.searching import Completion, OverBudget, Search, Slice, Sliced
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.choosing.choice import Choice
from gql.planner.errors import PlanError
from gql.planner.matching.scans import MatchOperator
from gql.planner.matching.session import seed_of, session_of
from gql.planner.options import Options
from gql.planner.patterns.analysis import analyze
from gql.planner.schemes import SCHEMES, WALKING, ranges
from gql.planner.schemes.context import Context
from gql.planner.schemes.ranged_counts import RangedCount
from gql.planner.schemes.search import exact_walks, predict
from gql.planner.walks.checks import build_check
from gql.planner.walks.steps import Breaking

_LEAST_WALKS = 32_768
_BATCHES_A_ROUND = 64
_FEW_ROWS = 1 << 14
_ERROR_OF_SHARES = 0.02


@dataclass(frozen=True, eq=False)
class MatchSample(MatchOperator):
    """Gives `size` different matches at random, with a column for each of these elements."""

    size: int
    elements: Mapping[Variable, Element]

    @property
    def pattern(self) -> Pattern:
        return self.patterns[0]

    def produce(self, run: Execution) -> Iterator[Batch]:
        scheme, outputs = self.options.scheme, list(map(Output, range(self.pattern.size)))
        if scheme and not SCHEMES[scheme].meets_matches:
            raise PlanError(
                f"USING {scheme} does not apply: it counts matches without meeting them"
            )
        context = session_of(run).context(self.patterns, self.options, lambda _: outputs)
        if not context.problems or not self.size:
            yield Batch.of_nulls(self.elements, 0)
            return
        nodes = _nodes(self, context)
        run.control.finish()
        pieces = np.split(nodes, range(_FEW_ROWS, len(nodes), _FEW_ROWS))
        if len(nodes) and any(element.op == "edge" for element in self.elements.values()):
            pieces = list(context.subgraphs.threads.run(_completion(context), pieces, run.control))
        for piece in pieces:
            columns = {
                variable: cells.elements(
                    element.op, piece[:, element.variable] if len(piece) else []
                )
                for variable, element in self.elements.items()
            }
            yield Batch(len(piece), columns)


@dataclass(frozen=True, eq=False)
class SampleOfAll(Operator):
    """Merges a sample of each pattern into one of them all, by the patterns' estimated counts."""

    patterns: tuple[Pattern, ...]
    options: Options
    size: int

    def produce(self, run: Execution) -> Iterator[Batch]:
        random, parts, priorities = np.random.default_rng(seed_of(self.options)), [], []
        counting = Options(approximate=True, error=_ERROR_OF_SHARES, seed=self.options.seed)
        for pattern, source in zip(self.patterns, self.inputs, strict=True):
            with run.control.until(run.control.deadline):
                parts.append(rows := run.collected(source))
            count = rows.size
            if rows.size == self.size:
                count = max(session_of(run).count([pattern], counting).estimate.count, count)
            # The lowest of so many exponential priorities, in order.
            gaps = random.exponential(size=rows.size) / (float(count) - np.arange(rows.size))
            priorities.append(np.cumsum(gaps))
        yield concatenated(parts).take(np.argsort(np.concatenate(priorities))[: self.size])


@dataclass
class _Lowest:
    """Keeps the rows of nodes with the lowest priorities, which stand in the last column as bits."""

    size: int
    seed: int

    def __call__(self, rows: Longs, part: Slice, piece: int) -> Longs:
        # A match that is met j times gets j priorities, whose least is a standard exponential.
        random = np.random.default_rng([self.seed, part.walk, part.first, piece])
        most = self.size * int(rows[:, -1].max())
        rows[:, -1] = (random.exponential(size=len(rows)) * rows[:, -1]).view(np.int64)
        return rows[np.argsort(rows[:, -1])[:most]]


def _distinct(rows: Longs, pattern: Pattern, size: int) -> Longs:
    """The first `size` different matches, in order of priority."""
    rows = rows[np.argsort(rows[:, -1], kind="stable")]
    pairs = {(a, b, True) if d else (min(a, b), max(a, b), False) for a, b, d, _ in pattern.edges}
    edges = [
        rows[:, a] << 32 | rows[:, b]
        if directed
        else ~(np.minimum(rows[:, a], rows[:, b]) << 32 | np.maximum(rows[:, a], rows[:, b]))
        for a, b, directed in pairs
    ]
    matches = np.sort(np.column_stack(edges or [rows[:, 0]]), axis=1)
    whole = matches.view(f"V{8 * matches.shape[1]}").ravel()
    return rows[np.sort(np.unique(whole, return_index=True)[1])[:size]]


def _merged(best: Longs, more: list[Longs], query: MatchSample, control: Control) -> Longs:
    if len(best) == query.size:
        more = [rows[rows[:, -1] < best[-1, -1]] for rows in more]
    merge = partial(_distinct, np.concatenate([best, *more]), query.pattern, query.size)
    return merge() if sum(map(len, [best, *more])) < _FEW_ROWS else control.awaited(merge)


def _by_walks(query: MatchSample, context: Context, seed: int, most_work: float) -> Longs | None:
    """Rejection sampling: a walk worth w passes under priority t with probability t w.

    That is the same for every match as long as t w stays under 1, which is required with room
    to spare for the largest w seen.
    """
    options = replace(query.options, approximate=True, samples=1)
    choice = Choice(
        replace(context, forced=True), replace(options, scheme=options.scheme or WALKING), seed
    )
    chosen = choice.plan()
    if chosen.run is None:
        return None
    run = Run(chosen.run.sampler, chosen.run.seed, seconds_per_batch=chosen.run.seconds_per_batch)
    random = np.random.default_rng(seed)
    best = np.zeros((0, query.pattern.size + 1), np.int64)
    while run.tally.work < most_work:
        context.control.check()
        batches = min(max(_BATCHES_A_ROUND, run.batches // 2), 4096)
        drawn = run.draw(batches * run.sampler.batch_size, context.workers, context.control)
        run.merge(np.concatenate([part.statistics for part in drawn]))
        rows, values = (
            np.concatenate([p.rows for p in drawn]),
            np.concatenate([p.values for p in drawn]),
        )
        rows[:, -1] = (random.random(len(rows)) / values).view(np.int64)
        best = _merged(best, [rows], query, context.control)
        strain = (
            2 * best[-1:, -1].view(float)[0] * run.tally.largest if len(best) == query.size else 9
        )
        context.control.on_progress(Progress(min(1 / max(strain, 1), 1)))
        if strain <= 1 and run.tally.samples >= _LEAST_WALKS:
            return best
    return None


def _listing(context: Context, digest: _Lowest) -> tuple[Sliced, float]:
    """The cheaper search that meets every match, and its work."""
    ways: list[tuple[Sliced, float]] = []
    if context.routers:
        count = RangedCount(context, ranges.plans(context, sampled=False)[0])
        ways.append((RouteSearch(count.routes, digest), count.work))
    if not (ways and ranges.rival_gain_cap(context, approximate=False)):
        likeliest, hubs = context.anchorings.likeliest, context.hub_degree(False)
        plan = exact_walks(context, context.layouts(likeliest, 0, Breaking.ALL, hubs))
        ways.append((Search(plan, digest), predict(context, plan)[0] if plan.walks else 0.0))
    return min(ways, key=lambda way: way[1])


def _nodes(query: MatchSample, context: Context) -> Longs:
    scheme, seed = query.options.scheme, seed_of(query.options)
    search, work = _listing(context, _Lowest(query.size, seed))
    must_list = scheme is not None and SCHEMES[scheme].exact
    list_first = must_list or not work or (scheme is None and work < cost.CHEAP_TO_LIST)
    limit = max(work, cost.CHEAP_TO_LIST)
    while True:
        if not list_first and (rows := _by_walks(query, context, seed, limit)) is not None:
            return rows[:, :-1]
        best, budget = np.zeros((0, query.pattern.size + 1), np.int64), 10 * limit
        with suppress(OverBudget):
            for _, piece in search.run(
                work, context.workers, context.control, np.inf if must_list else budget
            ):
                best = _merged(best, piece.rows, query, context.control)
            return best[:, :-1]
        list_first, limit = False, budget


def _completion(context: Context) -> Completion:
    (problem,) = context.problems
    as_rows = analyze(problem.pattern._replace(rows=True, induced=False), context.subgraphs)
    check = build_check(as_rows, [Output(FIRST_EDGE)])
    return Completion(Walk([], NO_SAMPLER, check, witness=context.witness(problem)))
