"""`RETURN keys, count(*)`: a count, exact or with its own interval, for each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from executor.checks import FIRST_EDGE, Output
from executor.estimates import Estimate
from executor.grouping import GroupedRun
from executor.structs import ABSENT, Floats, Ints, Longs
from planner.choice import Choice
from planner.conditions.expressions import Expr, normal_form, slots
from planner.conditions.semantics import sort_key
from planner.problem import Problem
from planner.query import Count
from planner.session import Counted, Session, seed_of

# Without LIMIT, the error bound covers the groups that hold this share of the total.
COVERED_SHARE = 0.01


@dataclass
class _Key:
    """One grouping key. Codes rise with the values, and equivalent values share one."""

    codes: Ints
    values: Sequence[Any]


def _key(session: Session, exprs: list[Expr]) -> list[_Key]:
    """The key under each of the query's patterns, with one numbering of the values."""
    if exprs[0].op == "node":
        return [_Key(ABSENT, range(session.graph.topology.node_count))] * len(exprs)
    columns = [
        session.subgraphs.column(normal_form(expr), max(slots(expr), default=0) >= FIRST_EDGE)
        for expr in exprs
    ]
    values = {
        sort_key(value): value for column in set(columns) for value in reversed(column.dictionary)
    }
    ordered = sorted(values)
    ranks = {key: rank for rank, key in enumerate(ordered)}
    listed = [values[key] for key in ordered]
    coded = {
        c: np.array([ranks[sort_key(v)] for v in c.dictionary], np.int32)[c.codes]
        for c in set(columns)
    }
    return [_Key(coded[column], listed) for column in columns]


def _ordered(query: Count, session: Session, keys: Longs, totals: Floats | Longs) -> Longs:
    """The places of the groups to return, in order. The largest come first unless ORDER BY says."""
    columns: list[Any] = [*keys.T, totals]
    for index, expr in enumerate(query.patterns[0].keys):
        if expr.op == "node" and any(wanted == index for wanted, _ in query.order):
            ids = [sort_key(session.graph.ids.at(node)) for node in columns[index]]
            columns[index] = np.argsort(sorted(range(len(ids)), key=ids.__getitem__))
    criteria = [
        -columns[index] if descending else columns[index] for index, descending in query.order
    ]
    return np.lexsort([-totals, *reversed(criteria)])[: query.limit]


def _covered(query: Count, session: Session, keys: Longs, totals: Floats) -> Any:
    if query.limit is not None:
        return _ordered(query, session, keys, totals)
    return totals >= min(COVERED_SHARE * totals.sum(), totals.max())


def group_choice(query: Count, session: Session) -> tuple[Choice | None, tuple[_Key, ...]]:
    """The planner for the groups, unless nothing can match, and the keys of the first pattern."""
    by_pattern = zip(
        *(_key(session, list(e)) for e in zip(*(p.keys for p in query.patterns), strict=True)),
        strict=True,
    )
    keys = dict(zip(query.patterns, by_pattern, strict=True))

    def outputs(problem: Problem) -> list[Output]:
        pairs = zip(problem.pattern.keys, keys[problem.pattern], strict=True)
        return [Output(min(slots(expr), default=0), key.codes) for expr, key in pairs]

    context = session.context(query.patterns, query.options, outputs)
    new_run = partial(GroupedRun, covered=partial(_covered, query, session))
    choice = (
        Choice(context, query.options, seed_of(query.options), new_run)
        if context.problems
        else None
    )
    return choice, keys[query.patterns[0]]


def count_groups(query: Count, session: Session) -> list[Counted]:
    choice, keys = group_choice(query, session)
    if choice is None:
        return []
    chosen, result = choice.solve()
    if isinstance(result, int):
        return []
    sampled = isinstance(result, GroupedRun)
    if sampled and not result.tally.hits:
        estimate = choice.target.estimate(result.tally, session.ceiling(choice.context))
        return [
            Counted(estimate, chosen.scheme, choice, chosen, (None,) * len(query.patterns[0].keys))
        ]
    codes, totals = (result.keys, result.sums[0]) if sampled else (result[:, :-1], result[:, -1])
    first = query.patterns[0]
    rows, covered = [], np.zeros(len(codes), bool)
    covered[_covered(query, session, codes, totals) if sampled else slice(None)] = True
    for group in _ordered(query, session, codes, totals):
        values = tuple(
            session.graph.id_of(code) if expr.op == "node" else key.values[code]
            for expr, key, code in zip(first.keys, keys, codes[group], strict=True)
        )
        estimate = (
            result.estimate(group, choice.target)
            if sampled
            else Estimate.exactly(int(totals[group]))
        )
        rows.append(Counted(estimate, chosen.scheme, choice, chosen, values, covered[group]))
    return rows
