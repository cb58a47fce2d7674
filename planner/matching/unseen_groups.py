"""Counts the groups that no sample met, for a statement that could select one of them.

A sampler cannot tell a small group from none. So the matches are counted exactly among the
elements whose keys could still form a new group. If every possible group was met, that is free.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gql.connectors.columns import Column
from gql.executor.checks import FIRST_EDGE, Output
from gql.executor.control import Stopped, unwatched
from gql.executor.expressions.nodes import (
    FALSE,
    Among,
    Expr,
    Members,
    Pattern,
    conjunction,
    edge,
    node,
)
from gql.executor.grouping import TooManyGroups, distinct_rows, row_numbers
from gql.executor.sampling import Run
from gql.executor.searching import OverBudget
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.choosing.choice import Choice
from gql.planner.choosing.solving import Solver
from gql.planner.errors import OutOfTime
from gql.planner.matching.session import Session
from gql.planner.options import Options
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.context import Context

Keys = Callable[[Problem], Sequence[Output]]
# A time budget is usually spent on samples, so a small count may pass it by this much.
_EXTRA_SECONDS = 0.05


class _KeyValues(NamedTuple):
    """The values that the keys of one pattern element have together, as numbers below `size`."""

    element: Expr
    bindable: NDArray[np.bool_]
    """For each of the graph's elements, whether it could be this one."""
    of_bindable: Longs
    of_groups: Longs
    """For each group that was met."""
    size: int

    @classmethod
    def of(
        cls, problem: Problem, variable: int, keys: Sequence[Output], met: Longs
    ) -> "_KeyValues":
        bindable = problem.bindable(variable).view(bool)
        elements = np.flatnonzero(bindable)
        columns: list[Any] = [
            np.append(key.of(elements), met[:, place])
            for place, key in enumerate(keys)
            if key.variable == variable
        ]
        numbers = row_numbers(columns, len(elements) + len(met))
        element = edge(variable - FIRST_EDGE) if variable >= FIRST_EDGE else node(variable)
        of_bindable, of_groups = np.split(numbers, [len(elements)])
        return cls(element, bindable, of_bindable, of_groups, int(numbers.max()) + 1)

    def test(self, chosen: NDArray[np.bool_]) -> Expr:
        """The condition that the element has one of the chosen values."""
        members = np.zeros(len(self.bindable), bool)
        members[self.bindable] = chosen[self.of_bindable]
        if not members.any():
            return FALSE
        return Among((self.element,), Members(Column("boolean", None, members)))


def _narrowed(problem: Problem, keys: Sequence[Output], met: Longs) -> Iterator[Pattern]:
    """Patterns that share no match, and have all those of the groups that were not met.

    Each element in turn can be the first with a value that no sample met. In the last pattern
    all have values that were met, but not in every combination.
    """
    variables = sorted({key.variable for key in keys})
    each_key = [_KeyValues.of(problem, variable, keys, met) for variable in variables]
    groups = distinct_rows(np.column_stack([values.of_groups for values in each_key]))[0]
    times_met = [
        np.bincount(groups[:, place], minlength=values.size)
        for place, values in enumerate(each_key)
    ]
    combinations = math.prod(int(np.count_nonzero(times)) for times in times_met)
    cases, were_met, lack_a_combination = [], list[Expr](), []
    for values, times in zip(each_key, times_met, strict=True):
        cases.append([*were_met, values.test(times == 0)])
        were_met.append(values.test(times > 0))
        with_each_value = float(combinations // int(np.count_nonzero(times)))
        lack_a_combination.append(values.test((times > 0) & (times < with_each_value)))
    for tests in [*cases, lack_a_combination]:
        if FALSE not in tests:
            condition = conjunction([problem.pattern.condition, *tests])
            yield problem.pattern._replace(condition=condition)


def _counted(session: Session, sampled: Context, keys: Keys, met: Longs) -> Longs | None:
    assert sampled.outputs is not None
    outputs = {
        pattern: sampled.outputs(problem)
        for problem in sampled.problems
        for pattern in _narrowed(problem, keys(problem), met)
    }
    no_rows = np.zeros((0, len(sampled.outputs(sampled.problems[0])) + 1), np.int64)
    context = session.context(list(outputs), Options(), lambda problem: outputs[problem.pattern])
    if not context.problems:
        return no_rows
    context.most_rows, control = sampled.most_rows, session.control
    allowance = cost.PATIENCE
    if control.deadline < math.inf:
        allowance = control.remaining * context.workers.count / cost.SECONDS_PER_WORK
    result = Solver(Choice(context, Options(), 0), allowance).solve()[1]
    if isinstance(result, Run):
        return None
    return result if isinstance(result, np.ndarray) else no_rows


def count_unseen_groups(session: Session, sampled: Context, keys: Keys, met: Longs) -> Longs | None:
    """Rows of outputs with their exact counts, or None if that would take too long.

    `keys` are the outputs that decide a group, and `met` has a row of them for each group that
    a sample met. The rows hold all the matches of the other groups, and maybe some of these.
    """
    control = session.control
    try:
        with control.grace(_EXTRA_SECONDS), control.reporting(unwatched):
            return _counted(session, sampled, keys, met)
    except KeyboardInterrupt:
        control.interrupted = True
    except (OverBudget, OutOfTime, Stopped, TooManyGroups):
        pass
    return None
