"""The values of an expression over one element as floats, so that adjacency can be sorted by them."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gql.connectors.columns import TEMPORAL_UNITS, Column
from gql.connectors.values import EXACT_IN_A_FLOAT
from gql.executor.expressions.nodes import Expr
from gql.executor.expressions.ranking import Ranking
from gql.executor.expressions.semantics import family
from gql.executor.structs import Floats
from gql.planner.auxiliary.cache import Memory
from gql.planner.auxiliary.masks import Masks

RANK = "rank"
_QUANTILES = 255
_NUMBERS = {"integer", "float"}
# Ranks put these in some order, which `<` and `=` do not always follow.
_LOOSELY_RANKED = {"float", "list"}
_UNORDERED = {"point", "duration", "bytes", "map"}


class Measure(NamedTuple):
    """An expression in normal form. With `among`, it stands for its ranks among those values."""

    expr: Expr
    on_edges: bool
    among: tuple["Measure", ...] = ()
    ordered: bool = False


@dataclass(eq=False)
class Measured:
    """`kind` is integer, float, number for both, date in days, other times in microseconds, or RANK."""

    values: Floats
    """NaN stands for null too."""
    kind: str
    lowest: float
    highest: float
    has_nan: bool = False
    decides_order: bool = True
    decides_equality: bool = True
    """Whether values that compare so as floats do in Cypher too. The converse always holds."""
    zoned: bool = False
    named_zones: bool = False
    """Times that are equal as instants differ if their offsets or zones do."""
    finer: bool = False
    """Whether some times have fractions of a microsecond."""

    @property
    def reach(self) -> float:
        return max(abs(self.lowest), abs(self.highest))

    @property
    def is_whole(self) -> bool:
        return self.kind not in ("float", "number")

    @property
    def is_rounded(self) -> bool:
        too_large = self.kind != "float" and self.reach >= EXACT_IN_A_FLOAT
        return self.zoned or self.finer or too_large or self.has_negative_zero

    @cached_property
    def has_negative_zero(self) -> bool:
        """It comes before zero in Cypher, and turns a quotient round."""
        possible = not self.is_whole and self.lowest <= 0 <= self.highest
        return possible and bool(np.signbit(self.values[self.values == 0]).any())

    @property
    def is_positive(self) -> bool:
        return self.lowest >= 0 and not self.has_negative_zero

    @cached_property
    def grain(self) -> int | Fraction:
        """For datetimes, the microseconds of the largest usual unit that they are all whole in."""
        if self.finer or self.reach >= EXACT_IN_A_FLOAT:
            return Fraction(1, 1000)
        known = self.values[~np.isnan(self.values)].astype(np.int64)
        return next(u for u in (10**6, 1000, 1) if np.array_equal(known // u * u, known))

    @cached_property
    def quantiles(self) -> list[float]:
        some = self.values[:: len(self.values) // _QUANTILES + 1]
        return sorted(some[np.isfinite(some)].tolist()) or [0.0]

    @property
    def median(self) -> float:
        return self.quantiles[len(self.quantiles) // 2]

    def share_below(self, value: float, or_equal: bool) -> float:
        marks = self.quantiles
        place = (bisect_right if or_equal else bisect_left)(marks, value)
        if not 0 < place < len(marks) or value in marks[place - 1 : place + 1]:
            return place / len(marks)
        return (place + (value - marks[place - 1]) / (marks[place] - marks[place - 1])) / len(marks)


def natural_kind(column: Column) -> str | None:
    """The kind of a column whose own values can be sorted by, without ranks."""
    if column.kind in _NUMBERS or column.kind in TEMPORAL_UNITS:
        return column.kind
    if column.kind == "mixed" and column.kinds <= _NUMBERS:
        return "number"
    return column.temporals.kind if column.temporals else None


def _for_each_element(column: Column, of_values: Floats) -> Floats:
    return of_values if column.coding is None else np.append(np.nan, of_values).take(column.coding)


@dataclass
class Measures:
    masks: Masks
    memory: Memory

    def column(self, measure: Measure) -> Column:
        return self.masks.column(measure.expr, measure.on_edges)

    def __getitem__(self, measure: Measure) -> Measured:
        make = self._ranked if measure.among else self._natural
        return self.memory.remember(measure, lambda: make(measure))

    def _natural(self, measure: Measure) -> Measured:
        column = self.column(measure)
        if held := column.temporals:
            micros, named = held.nanos // 1000 + held.nanos % 1000 / 1000, held.has_named_zones
            return Measured(
                _for_each_element(column, micros),
                held.kind,
                float(micros.min()),
                float(micros.max()),
                zoned=named or bool(held.offsets.any()),
                named_zones=named,
                finer=bool((held.nanos % 1000).any()),
            )
        if column.is_long:
            values = column.nearest_floats.clip(-1e308, 1e308)
        elif column.kind == "mixed":
            each = self.memory.control.paced(column.each_value())
            values = np.array(
                [min(max(v, -1e308), 1e308) if type(v) is int else v for v in each], float
            )
        else:
            values = np.ascontiguousarray(column.values, float)
        lowest, highest = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        if has_nan := lowest != lowest:
            lowest, highest = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
        if not lowest <= highest:
            lowest = highest = 0.0
        kind = natural_kind(column) or ""
        return Measured(_for_each_element(column, values), kind, lowest, highest, has_nan)

    def _ranked(self, measure: Measure) -> Measured:
        columns, column = [self.column(each) for each in measure.among], self.column(measure)
        ranking = self.memory.remember(
            ("ranking", *columns, measure.ordered),
            lambda: Ranking(columns, self.memory.control, measure.ordered),
        )
        ranks = ranking.of_codes(column).astype(float)
        kinds = set().union(*(each.kinds for each in columns))
        plain = not kinds & _LOOSELY_RANKED
        ordered = plain and len(set(map(family, kinds))) < 2 and not kinds & _UNORDERED
        values = _for_each_element(column, ranks[1:])
        return Measured(values, RANK, 0.0, float(ranks[0]), False, ordered, plain)
