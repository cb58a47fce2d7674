"""The operators that give a connected pattern's matches, grouped by what is wanted of them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.executor.checks import FIRST_EDGE, Output
from gql.executor.estimates import Estimate
from gql.executor.expressions.nodes import (
    ELEMENTS,
    Among,
    Element,
    Expr,
    Members,
    Pattern,
    Variable,
    conjunction,
    const,
)
from gql.executor.operators import cells
from gql.executor.operators.batch import Batch, batch_rows, most_rows, require_rows
from gql.executor.operators.execution import Execution, Operator
from gql.executor.sampling import Run
from gql.executor.searching import OverBudget
from gql.executor.structs import Longs
from gql.planner import cost
from gql.planner.choosing.choice import Choice
from gql.planner.choosing.solving import Solver
from gql.planner.matching.keys import KeyCoding
from gql.planner.matching.session import Counted, Session, seed_of, session_of
from gql.planner.options import Options
from gql.planner.schemes import LISTING
from gql.planner.schemes.context import Context
from gql.planner.schemes.first_matches import nodes_with_a_match

# An aggregate groups each batch, and then all their groups again, so a scan's batches are large.
_BATCHES_AT_ONCE = 32
_ROUGHLY = Options(approximate=True, error=0.5, seed=0)


@dataclass(frozen=True, eq=False)
class MatchOperator(Operator):
    """Matches patterns whose rows add up. There are several where a length varies."""

    patterns: tuple[Pattern, ...]
    options: Options

    def choice(self, run: Execution) -> Choice | None:
        """The planner that would pick its scheme, or None if it needs none."""
        return session_of(run).choice(self.patterns, self.options)


@dataclass(frozen=True, eq=False)
class PatternCount(MatchOperator):
    """Gives one row, with the number of matches in each of its columns."""

    estimated: tuple[int, ...] = ()
    """The places of the statement's columns that hold this count, if it may be sampled."""

    def produce(self, run: Execution) -> Iterator[Batch]:
        counted = session_of(run).count(self.patterns, self.options)
        run.log.counts.append(counted)
        if self.estimated:
            run.control.finish()
            run.log.add_intervals = lambda answer, rows: answer.with_estimates(
                self.estimated, [counted.estimate] * rows.size
            )
        yield Batch(1, dict.fromkeys(self.columns, cells.column_from([counted.estimate.count])))


@dataclass(frozen=True, eq=False)
class Scan(MatchOperator):
    """Gives a row for each combination of its patterns' keys, weighted by its number of matches."""

    names: tuple[Variable, ...]
    """One for each key."""
    semi_joins: tuple[tuple[Variable, Element], ...] = ()
    """The elements that must be among those of the join's left rows."""

    def narrowed_pattern(self, run: Execution) -> Pattern:
        (pattern,), graph = self.patterns, run.access.graph.topology
        tests = [pattern.condition]
        for variable, element in self.semi_joins:
            count = graph.node_count if element.op == "node" else graph.relationship_count
            codes = np.ones(count + 1, np.uint8)
            codes[run.argument.columns[variable].codes] = 2
            if np.count_nonzero(codes[1:] == 2) < cost.FEW_MEMBERS * count:
                tests.append(Among((element,), Members(Column.coded(codes[1:], [False, True]))))
        return pattern._replace(condition=conjunction(tests))

    def batch_of(self, rows: Any, keys: KeyCoding) -> Batch:
        """From the kernels' rows of codes, each of which ends in its count."""
        weights = rows[:, -1] if rows.dtype == object else rows[:, -1].copy()
        return Batch(len(rows), dict(zip(self.names, keys.columns(rows.T), strict=True)), weights)


@dataclass(frozen=True, eq=False)
class PatternScan(Scan):
    """Groups the matches in the kernels, by the scheme that the pilots favour."""

    counted: bool = True
    """Otherwise only the keys matter, and not how many matches have them."""
    grouped_on: frozenset[Variable] = frozenset()
    """The keys that an aggregate groups by."""
    allowance: float = math.inf
    """The work past which it raises `OverBudget`."""

    def planned(
        self, patterns: Sequence[Pattern], session: Session, new_run: Any = Run
    ) -> tuple[Choice | None, KeyCoding]:
        with session.control.grace_if(self.options.approximate):
            keys = KeyCoding(session, patterns, [name in self.grouped_on for name in self.names])
        reports = self.names or self.options.approximate
        outputs = (lambda problem: keys.outputs[problem.pattern]) if reports else None
        context = session.context(patterns, self.options, outputs)
        context.most_rows = most_rows(len(self.names))
        if not context.problems:
            return None, keys
        return Choice(context, self.options, seed_of(self.options), new_run), keys

    def choice(self, run: Execution) -> Choice | None:
        return self.planned(self.patterns, session_of(run))[0]

    def produce(self, run: Execution) -> Iterator[Batch]:
        return self.searched(*self.planned([self.narrowed_pattern(run)], session_of(run)), run)

    def searched(self, choice: Choice | None, keys: KeyCoding, run: Execution) -> Iterator[Batch]:
        if not choice:
            yield Batch.of_nulls(self.names, 0)
            return
        outputs = keys.outputs[choice.context.problems[0].pattern]
        if (nodes := self._first_matches(choice, outputs)) is not None:
            run.log.counts.append(Counted(Estimate.exactly(0), LISTING))
            columns = keys.columns([output.of(nodes) for output in outputs])
            yield Batch(
                len(nodes), dict(zip(self.names, columns, strict=True)), np.ones_like(nodes)
            )
            return
        _require_room(choice.context, session_of(run))
        chosen, result = Solver(choice, self.allowance).solve()
        run.log.counts.append(Counted(Estimate.exactly(0), chosen.scheme, choice, chosen))
        rows = as_rows(result, len(self.names))
        size = _BATCHES_AT_ONCE * batch_rows()
        for part in np.split(rows, range(size, len(rows), size)):
            yield self.batch_of(part, keys)

    def _first_matches(self, choice: Choice, outputs: Sequence[Output]) -> Longs | None:
        """Searches from each node up to its first match, if that will do and counting is slower."""
        context, forced = choice.context, self.options.scheme not in (None, LISTING)
        root, *others = sorted({output.variable for output in outputs}) or [FIRST_EDGE]
        if root >= FIRST_EDGE or others or self.counted or forced or context.routers:
            return None
        with suppress(OverBudget):
            budget: float = cost.GLANCING_AT_A_ROOT * context.nodes
            return nodes_with_a_match(context, root, budget).astype(np.int64)
        rival = choice.plan()
        with suppress(OverBudget):
            budget = math.inf if rival.offer.searches else rival.remaining(choice.target)
            return nodes_with_a_match(context, root, budget).astype(np.int64)
        return None


def as_rows(result: Any, width: int) -> Any:
    """An exact scheme's result as rows of so many keys and a count. It may be a bare count."""
    if isinstance(result, np.ndarray):
        return result
    counts = [[result]] if result else np.zeros((0, width + 1))
    return np.array(counts, object if result >= 2**62 else np.int64)


def _require_room(context: Context, session: Session) -> None:
    """If every match would have a row, an estimate tells beforehand whether they fit."""
    pattern, graph = context.problems[0].pattern, session.graph.topology
    elements = [key for key in pattern.keys if isinstance(key, Element)]
    nodes, edges = ({each.number for each in elements if each.op == kind} for kind in ELEMENTS)
    nodes.update(end for number in edges for end in pattern.edges[number][:2])
    if len(nodes) == pattern.size and session.rough_ceiling(pattern) > context.most_rows:
        rows = session.count([pattern._replace(keys=())], _ROUGHLY).estimate.low
        alike = (graph.most_parallel * 2) ** (len(pattern.edges) - len(edges))
        require_rows(rows / alike, len(pattern.keys), "a table of matches")


@dataclass(frozen=True, eq=False)
class ParameterizedScan(Operator):
    """Scans a pattern whose conditions read values of the one row on the left of its join.

    As constants, those values can steer the search. Whether kernels can take them depends on
    their types, so `plan` makes the scan once they are known.
    """

    pattern: Pattern
    condition: Expr
    parameters: tuple[Expr, ...]
    plan: Callable[[Session, Mapping[Expr, Expr]], Operator]

    def produce(self, run: Execution) -> Iterator[Batch]:
        columns = {each: run.evaluator.column(each, run.argument) for each in self.parameters}
        constants = {each: const(cells.values_of(column)[0]) for each, column in columns.items()}
        return run.unmeasured().batches(self.plan(session_of(run), constants))
