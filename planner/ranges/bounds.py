"""What one operand's value says about another's, as stated and as passed along chains."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from gql.connectors.values import EXACT_IN_A_FLOAT
from gql.planner.auxiliary.measures import Measured
from gql.planner.ranges.linear import HUGE, TINY, Linear, NotLinear, Operand

# Covers the rounding of as many operators as a condition may nest, and of the bound itself.
_ROUNDING = 2.0**-44
_MOST_CANCELLED = 1e6


class Bound(NamedTuple):
    """Operand `target` is at most, or at least, `slope * x + offset`, where x is operand `source`.

    Rounding may move that by `relative * |x| + absolute`.
    """

    target: int
    source: int
    upper: bool
    slope: float
    offset: float
    strict: bool = False
    relative: float = 0.0
    absolute: float = 0.0
    via: int = 0
    """The variables that it was passed along, as bits. A stated bound has none."""

    @property
    def is_sharp(self) -> bool:
        return not (self.relative or self.absolute)

    def at(self, value: float) -> float:
        return self.slope * value + self.offset

    @property
    def rules_out_ties(self) -> bool:
        inward = -self.offset if self.upper else self.offset
        return self.is_sharp and self.slope == 1 and (inward > 0 or (self.strict and not inward))


def solved(
    below_zero: Linear, strict: bool, numbers: dict[Operand, int], measured: Sequence[Measured]
) -> list[Bound]:
    """The inequality as a bound on each of its two operands."""
    operands, terms, sizes = below_zero.operands, below_zero.terms, below_zero.sizes
    if any(not sizes[each] < _MOST_CANCELLED * abs(float(terms[each])) for each in operands):
        raise NotLinear
    sharp, found = not (below_zero.rounded or below_zero.doubt), []
    whole = all(measured[numbers[each]].is_whole for each in operands)
    for target, source in (operands, operands[::-1]):
        own, ends = terms[target], (numbers[target], numbers[source])
        slope, offset, upper = (
            Fraction(-terms[source], own),
            Fraction(-terms.get(None, 0), own),
            own > 0,
        )
        fits = measured[ends[1]].reach + abs(offset) + 1 < EXACT_IN_A_FLOAT
        if sharp and whole and abs(slope) == 1 and fits:
            rounded = math.floor(offset) if upper != strict else math.ceil(offset)
            found.append(
                Bound(*ends, upper, float(slope), float(rounded + strict * (1 - 2 * upper)))
            )
        elif sharp and slope == 1 and not offset:
            found.append(Bound(*ends, upper, 1.0, 0.0, strict))
        elif not below_zero.reach < HUGE:
            raise NotLinear
        else:
            scale = abs(float(own))
            own_size = sizes[target] / scale + 1
            relative = _ROUNDING * (own_size * abs(slope) + sizes[source] / scale)
            absolute = _ROUNDING * (own_size * abs(offset) + sizes.get(None, 0) / scale)
            absolute += (below_zero.doubt * (1 + _ROUNDING * own_size) + TINY) / scale
            found.append(
                Bound(*ends, upper, float(slope), float(offset), False, relative, absolute)
            )
    return found


def _passed_on(first: Bound, second: Bound, via: int) -> Bound:
    """The bound on the second's target from the first's source. Both slopes are positive."""
    slope, offset = first.slope * second.slope, second.at(first.offset)
    ends, via = (second.target, first.source, first.upper), first.via | second.via | via
    if first.is_sharp and second.is_sharp and abs(offset) < EXACT_IN_A_FLOAT:
        strict = (first.strict or second.strict) and not offset
        return Bound(*ends, slope, offset, strict, via=via)
    growth = second.slope + second.relative
    relative = growth * first.relative + second.relative * first.slope + _ROUNDING * slope
    absolute = growth * first.absolute + second.relative * abs(first.offset) + second.absolute
    absolute += _ROUNDING * (abs(second.slope * first.offset) + abs(second.offset))
    return Bound(*ends, slope, offset, False, relative, absolute, via)


def _closure(
    stated: list[Bound], operands: Sequence[Operand], measured: Sequence[Measured]
) -> list[Bound]:
    best: dict[tuple[int, int, bool], tuple[tuple[float, bool], Bound]] = {}

    def consider(bound: Bound) -> None:
        place = bound.source, bound.target, bound.slope == 1
        at = bound.at(0.0 if bound.slope == 1 else measured[bound.source].median)
        rank = at if bound.upper else -at, not bound.strict
        tame = TINY < bound.slope < 1 / TINY and abs(bound.offset) + bound.absolute < 1 / TINY
        if tame and (place not in best or rank < best[place][0]):
            best[place] = rank, bound

    for bound in stated:
        consider(bound)
    for middle, operand in enumerate(operands):
        known = [bound for _, bound in best.values() if 4 * bound.relative < bound.slope]
        onward = [bound for bound in known if bound.source == middle]
        for first in (bound for bound in known if bound.target == middle):
            for second in onward:
                if operands[first.source].variable != operands[second.target].variable:
                    consider(_passed_on(first, second, 1 << operand.variable))
    return [bound for _, bound in best.values() if bound.via]


def derived(
    stated: Iterable[Bound], operands: Sequence[Operand], measured: Sequence[Measured]
) -> Iterator[Bound]:
    """Bounds along chains (Floyd and Warshall): for two operands, the tightest shift and ratio."""
    usable = [bound for bound in stated if 4 * bound.relative < bound.slope]
    for upper in (True, False):
        yield from _closure([b for b in usable if b.upper == upper], operands, measured)
