"""Decides whether a test that failed on some element is an error: only if a match binds one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gql.executor.checks import FIRST_EDGE
from gql.executor.control import unwatched
from gql.executor.expressions.nodes import (
    Call,
    Element,
    Expr,
    HitCount,
    Pattern,
    conjunction,
    conjuncts_of,
    normal_form,
    variables,
    walk,
)
from gql.executor.searching import Search
from gql.planner.patterns.analysis import analyze
from gql.planner.schemes.context import Context
from gql.planner.schemes.search import exact_walks
from gql.planner.walks.steps import Breaking

_LOGIC = ("and", "or", "xor", "not", "count", "single", "truth")
# Many small slices, so that the first match ends the search.
_SLICED_AS_IF = 1e9


def _parts(expr: Expr, guards: tuple[Expr, ...] = ()) -> Iterator[tuple[Expr, tuple[Expr, ...]]]:
    """The largest parts over one element, each with what must hold for its value to be needed."""
    if len(variables(expr)) == 1 and not isinstance(expr, Element):
        yield expr, guards
        return
    for place, argument in enumerate(expr.args):
        others = expr.args[:place] + expr.args[place + 1 :]
        deciding = {"or": others, "and": tuple(Call("not", (other,)) for other in others)}
        undecided = [HitCount(deciding[expr.op], 0, 0)] if expr.op in deciding else []
        tested = expr.op in _LOGIC and len(variables(argument)) == 1
        yield from _parts(Call("truth", (argument,)) if tested else argument, (*guards, *undecided))


def _as_test(conjunct: Expr) -> Expr:
    return Call("truth", (conjunct,)) if len(variables(conjunct)) == 1 else conjunct


def _probes(pattern: Pattern, failing: set[Expr]) -> Iterator[tuple[Expr, Expr]]:
    """Each part that has failed somewhere, and the condition under which that would matter."""

    def has_failed(part: Expr) -> bool:
        return not failing.isdisjoint(walk(normal_form(part)))

    def passes_or_fails(conjunct: Expr, beside: Expr) -> Expr:
        parts = (part for part, _ in _parts(_as_test(conjunct)))
        ways = [
            Call("fails", (p,))
            for p in parts
            if has_failed(p) or variables(conjunct) == variables(beside)
        ]
        return Call("or", (conjunct, *ways)) if ways else conjunct

    conjuncts = list(conjuncts_of(pattern.condition))
    for place, whole in enumerate([*map(_as_test, conjuncts), *pattern.keys]):
        for part, guards in _parts(whole):
            if has_failed(part):
                others = (passes_or_fails(c, part) for i, c in enumerate(conjuncts) if i != place)
                yield part, conjunction([*others, *guards, Call("fails", (part,))])


def _has_match(context: Context) -> bool:
    plan = exact_walks(context, context.layouts(context.anchorings.likeliest, 0, Breaking.ALL))
    with context.control.reporting(unwatched):
        slices = Search(plan, first_only=True).run(_SLICED_AS_IF, context.workers, context.control)
        return any(found.matches for _, found in slices)


def require_no_failure(pattern: Pattern, context: Context) -> None:
    """Raises the error of a test that has failed on an element which a match would need."""
    subgraphs = context.subgraphs
    for part, condition in _probes(pattern, subgraphs.masks.failing):
        probe = replace(
            analyze(pattern._replace(condition=condition), subgraphs), each_binding=True
        )
        if not probe.is_empty and _has_match(replace(context, problems=[probe], outputs=None)):
            (variable,) = variables(part)
            element = int(np.argmax(probe.bindable(variable)))
            raise subgraphs.masks.evaluator(variable >= FIRST_EDGE).failure(
                normal_form(part), element
            )
