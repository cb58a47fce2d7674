"""Counts several patterns one by one. Each is planned on its own, and exact counts share their parts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gql.executor.control import Stopped
from gql.executor.estimates import Tally, Target
from gql.executor.expressions.nodes import Pattern
from gql.planner.errors import OutOfTime
from gql.planner.matching.session import Counted, Session
from gql.planner.options import Options
from gql.planner.schemes.context import Census

UNREACHED = "none"
"""The scheme of a shape that the time did not reach."""


def _within_share(pattern: Pattern, options: Options, session: Session, census: Census) -> Counted:
    """A sampled shape gets an even share of the time that is left."""
    control = session.control
    if not options.approximate or control.deadline == math.inf:
        return session.count([pattern], options, census)
    with control.grace():
        control.check()
    share = max(control.remaining / census.waiting, 1e-6)
    with control.until(control.elapsed + share):
        return session.count([pattern], replace(options, seconds=options.seconds and share), census)


def _width(counted: Counted) -> float:
    return counted.estimate.high - counted.estimate.low


def _was_cut_short(counted: Counted) -> bool:
    return bool(
        counted.choice and counted.choice.cut_short and not counted.choice.target.open_ended
    )


def _count_waiting(
    patterns: Sequence[Pattern], options: Options, session: Session, found: dict[Pattern, Counted]
) -> None:
    """Shapes that outlast their share start again with the time that the others left."""
    control, census, waiting = session.control, Census(), list(patterns)
    while waiting:
        again = []
        for done, pattern in enumerate(waiting):
            census.waiting = len(waiting) - done
            if pattern in found:
                control.check()
            with control.step(len(patterns) - census.waiting, len(patterns)):
                counted = _within_share(pattern, options, session, census)
            if _was_cut_short(counted):
                again.append(pattern)
            if counted.choice and counted.choice.cut_short:
                counted = min(found.get(pattern, counted), counted, key=_width)
            found[pattern] = counted
            if control.interrupted:
                return
        waiting = again if 0 < control.remaining < math.inf and not control.cancelled else []


def count_each(
    patterns: Sequence[Pattern],
    options: Options,
    session: Session,
    known: Mapping[Pattern, Counted] | None = None,
) -> dict[Pattern, Counted]:
    """The `known` estimates stand if they meet the bound, or until there are better ones.

    After Ctrl-C, the patterns that have no count are left out.
    """
    control, found = session.control, dict(known or {})
    waiting = [each for each in patterns if each not in found or not found[each].estimate.converged]
    try:
        _count_waiting(waiting, options, session, found)
    except (KeyboardInterrupt, OutOfTime, Stopped) as stop:
        control.note_stop(stop)
        if not found or not (control.interrupted or options.approximate):
            raise
    rows, target = {}, Target(confidence=options.confidence)
    for pattern in patterns:
        if pattern in found:
            rows[pattern] = found[pattern]
        elif not control.interrupted:
            bounded = target.estimate(Tally(), session.rough_ceiling(pattern))
            rows[pattern] = Counted(bounded, UNREACHED)
    return rows
