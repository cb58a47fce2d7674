"""The months between two readings of a clock, by a table of the calendar's 400-year cycle."""

from gql.executor.checks import WHOLE_MONTHS, Instruction
from gql.executor.kernels.compiler import helper
from gql.executor.kernels.machine import keep_apart, smaller, truncated_quotient
from gql.executor.structs import Longs

CYCLE_MONTHS = 4800


@helper
def _start(starts: Longs, month: int) -> int:
    return month // CYCLE_MONTHS * starts[CYCLE_MONTHS] + starts[month % CYCLE_MONTHS]


@helper
def _month(starts: Longs, day: int) -> int:
    about = (day + 15) * CYCLE_MONTHS // starts[CYCLE_MONTHS]
    return about - (_start(starts, about) > day)


@helper
def between_on_the_calendar(instruction: Instruction, start: int, end: int) -> int:
    """The whole months, or the ticks that are left after them.

    A day has `number` ticks, and `payloads` has the first day of each month from 1970 on.
    """
    keep_apart()
    starts, per_day = instruction.payloads, instruction.number
    first, last, early, late = start // per_day, end // per_day, start % per_day, end % per_day
    last += int(last < first and late > early) - int(last > first and late < early)
    a, b = _month(starts, first), _month(starts, last)
    day = first - _start(starts, a)
    months = truncated_quotient(32 * (b - a) + last - _start(starts, b) - day, 32)
    if instruction.code == WHOLE_MONTHS:
        return months
    moved = smaller(_start(starts, a + months) + day, _start(starts, a + months + 1) - 1)
    return end - moved * per_day - early
