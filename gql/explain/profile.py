"""PROFILE: the plan, and what happened when it ran."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gql.binder.statements import BoundStatement
from gql.executor.control import Stopped
from gql.executor.operators.execution import Execution, Log, Metrics, Operator
from gql.explain.lines import planned_lines, step_lines
from gql.planner.errors import OutOfTime
from gql.planner.logical.operators import LogicalPlan
from gql.planner.matching.session import Session
from gql.planner.physical.planner import physical_plan
from gql.results.chunks import Chunks
from gql.results.result import PLAN_COLUMNS, Line, Result
from gql.statements.rows import column_names, result_of, stream_of

# PROFILE plans before it runs, within this share of a time limit.
_PLANNING_SHARE = 0.3


def _happened(result: Result, predicted: float | None, seconds: float) -> list[Line]:
    phases: Any = Counter()
    lines: list[Line] = []
    for counted in (c for c in result.counts if c.choice):
        assert counted.choice and counted.chosen
        phases.update(counted.choice.seconds)
        lines += [("actual", "change of plan", change, None) for change in counted.choice.changes]
        if counted.chosen.run:
            tally = counted.chosen.evidence.tally
            rate = f"{tally.live / tally.samples:.2%} of {int(tally.samples):,} samples"
            lines.append(("actual", "hit rate", rate, None))
    timed: list[Line] = [("phase", phase, "", float(spent)) for phase, spent in phases.items()]
    timed.append(("phase", "predicates and planning", "", max(seconds - sum(phases.values()), 0.0)))
    lines += [("time", "predicted", "", predicted), ("time", "actual", "", seconds)]
    count = result.chunks.row_count
    shown = result.rows[0]._asdict() if count == 1 else {"rows": count}
    return (
        timed
        + lines
        + [
            ("result", column, str(value), None)
            for column, value in shown.items()
            if column != "seconds"
        ]
    )


def _planned_beforehand(logical: LogicalPlan, session: Session) -> list[Line]:
    """In a session of its own, so that the run starts as cold as it would have."""
    control, own = session.control, session.fork()
    end = _PLANNING_SHARE * control.last_chance
    try:
        with control.until(end, end):
            lines = planned_lines(physical_plan(logical, own), own)
            return [line for line in lines if line[0] != "step"]
    except (Stopped, OutOfTime):
        if control.cancelled:
            raise
        return [("choice", "unknown", "the time limit left no room to plan twice", None)]


def profiled(
    logical: LogicalPlan, bound: BoundStatement, session: Session, reads: Sequence[Line]
) -> Result:
    control = session.control
    lines, metrics = _planned_beforehand(logical, session), dict[Operator, Metrics]()
    predicted = sum(line[3] or 0.0 for line in lines if line[0] == "choice") or None
    started, run = control.elapsed, Execution(session, Log(metrics))
    with control.until(min(started + control.deadline, control.last_chance)):
        plan = physical_plan(logical, session)
        planned = control.elapsed
        if bound.layout.can_stream and not plan.may_estimate:
            stream = stream_of(plan, bound.layout, run)
            result = Result(column_names(bound.layout), Chunks([], (c for c in stream if c.size)))
            deque(result.chunks.read(), maxlen=0)
        else:
            result = result_of(plan, bound.layout, run)
    ended = control.elapsed
    metrics[plan] = Metrics(result.chunks.row_count, ended - planned - run.log.measured_seconds)
    lines.append(("phase", "loading", "not part of the actual time", control.loading_seconds))
    lines = [
        *reads,
        *step_lines(plan, metrics),
        *lines,
        *_happened(result, predicted, ended - started),
    ]
    return replace(Result.of(PLAN_COLUMNS, lines), converged=result.converged)
