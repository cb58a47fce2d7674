"""`SAMPLE n MATCH`: every match gets a random priority of one distribution, and the lowest win."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gql.executor.checks import Output
from gql.executor.control import Control, Progress
from gql.executor.sampling import Run
from gql.executor.searching import OverBudget, Search, Slice
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.choice import Choice
from gql.planner.errors import PlanError
from gql.planner.query import Pattern, Sample
from gql.planner.schemes import SCHEMES, WALKING
from gql.planner.schemes.context import Context
from gql.planner.schemes.search import exact_walks, predict
from gql.planner.session import WholeSession, seed_of
from gql.planner.walks.steps import Breaking

_LEAST_WALKS = 32_768
_BATCHES_A_ROUND = 64
_FEW_ROWS = 1 << 14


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


def _merged(best: Longs, more: list[Longs], query: Sample, control: Control) -> Longs:
    if len(best) == query.size:
        more = [rows[rows[:, -1] < best[-1, -1]] for rows in more]
    merge = partial(_distinct, np.concatenate([best, *more]), query.pattern, query.size)
    return merge() if sum(map(len, [best, *more])) < _FEW_ROWS else control.awaited(merge)


def _by_walks(query: Sample, context: Context, seed: int, most_work: float) -> Longs | None:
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


def sample_matches(query: Sample, session: WholeSession) -> list[tuple[Any, ...]]:
    pattern, scheme, seed = query.pattern, query.options.scheme, seed_of(query.options)
    if scheme and not SCHEMES[scheme].meets_matches:
        raise PlanError(f"USING {scheme} does not apply: it counts matches without meeting them")
    context = session.context(
        [pattern], query.options, lambda _: [Output(n) for n in range(pattern.size)]
    )
    layouts = context.layouts(
        context.anchorings.likeliest, 0, Breaking.ALL, context.hub_degree(False)
    )
    plan = exact_walks(context, layouts)
    if not plan.walks or not query.size:
        return []
    work, rows = predict(context, plan)[0], None
    must_list = scheme is not None and SCHEMES[scheme].exact
    list_first = must_list or (scheme is None and work < cost.CHEAP_TO_LIST)
    search, limit = Search(plan, _Lowest(query.size, seed)), max(work, cost.CHEAP_TO_LIST)
    while rows is None:
        rows = None if list_first else _by_walks(query, context, seed, limit)
        try:
            if rows is None:
                budget = np.inf if must_list else 10 * limit
                found = search.run(work, context.workers, context.control, budget)
                best = np.zeros((0, pattern.size + 1), np.int64)
                for _, piece in found:
                    best = _merged(best, piece.rows, query, context.control)
                rows = best
        except OverBudget:
            list_first, limit = False, 10 * limit
    ids: list[tuple[Any, ...]] = []
    with session.control.finishing():
        for start in range(0, len(rows), _FEW_ROWS):
            session.control.check()
            ids += zip(
                *map(session.graph.ids_of, rows[start : start + _FEW_ROWS, :-1].T), strict=True
            )
    return ids
