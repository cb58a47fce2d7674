"""How a view is named, and what any graph, whole or partitioned, must do with views."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gql.connectors.columns import Column
from gql.executor.plans import Table
from gql.executor.structs import Floats
from gql.executor.views import View
from gql.planner.auxiliary.cache import Memory
from gql.planner.auxiliary.statistics import Statistics
from gql.planner.patterns.formulas import NO_FILTERS, Filters

LEAST_HUB_DEGREE = 96


class Need(NamedTuple):
    """A relationship that a pair of nodes must have, or lack. Direction 1 leads away, -1 back."""

    filters: Filters = NO_FILTERS
    direction: int = 0
    present: bool = True

    def reversed(self) -> "Need":
        return self._replace(direction=-self.direction)


@dataclass(frozen=True, eq=False)
class Weight:
    """Stands in a filter, and makes each relationship count as so many, modulo any `prime`."""

    remainders: Any = field(repr=False)
    prime: int

    @property
    def column(self) -> Column:
        return Column("boolean", None, self.remainders > 0)


class Spec(NamedTuple):
    """Names a view. With `counted`, it keeps loops, and weighs slots by their relationships."""

    needs: tuple[Need, ...] = (Need(),)
    targets: Filters = NO_FILTERS
    counted: bool = False
    oriented: bool = False
    without_loops: bool = False


class Views(ABC):
    can_orient: bool
    """Whether specs may be `oriented`. Cliques, triangle support and marks rest on that."""

    def __init__(self, statistics: Statistics, memory: Memory) -> None:
        self._statistics, self._memory = statistics, memory

    @abstractmethod
    def _build(self, spec: Spec) -> View: ...

    @abstractmethod
    def table(self, view: View, weights: Floats, slot_power: int) -> Table: ...

    @abstractmethod
    def with_hubs(self, view: View, least: int = LEAST_HUB_DEGREE) -> View:
        """The view, with bit sets for the neighbour lists of this size or more if those can be kept."""

    @abstractmethod
    def coexist(self, each: frozenset[Filters]) -> bool:
        """Whether some pair has a relationship for each of these sets of filters."""

    @abstractmethod
    def is_small(self, view: View) -> bool:
        """Whether it is cheaper to visit the view's slots than all the nodes."""

    def rises_by_degree(self, view: View) -> bool:
        """Whether no node has a longer neighbour list than the next one."""
        return False

    def view(self, spec: Spec) -> View:
        return self._memory.remember(spec, lambda: self._build(spec))

    def degrees(self, view: View) -> Floats:
        return self._memory.remember(
            ("degrees", view), lambda: np.subtract(view.ends, view.starts, dtype=float)
        )

    def longest_list(self, view: View) -> float:
        if view.slot_count == self._statistics.slot_count and not view.weights.size:
            return float(self._statistics.max_degree)
        return self._memory.remember(
            ("longest", view), lambda: float(self.degrees(view).max(initial=0))
        )

    def heaviest_slot(self, view: View) -> float:
        return self._memory.remember(("heaviest", view), lambda: float(view.weights.max(initial=1)))
