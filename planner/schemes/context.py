"""What a scheme is given, and what it offers back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gql.executor.checks import Check, Output
from gql.executor.control import Control
from gql.executor.estimates import Target
from gql.executor.plans import Walk, Walks, WeightedSampler
from gql.executor.routes import NO_WITNESS, Witness
from gql.executor.samplers import Sampler, WalkSampler
from gql.executor.workers import Workers
from gql.planner import cost
from gql.planner.auxiliary.subgraphs import Subgraphs
from gql.planner.auxiliary.views import LEAST_HUB_DEGREE
from gql.planner.patterns.problem import Problem
from gql.planner.ranges.demands import Demands
from gql.planner.ranges.finding import is_comparison
from gql.planner.ranges.routing import Router
from gql.planner.walks.anchoring import Anchoring, Anchorings
from gql.planner.walks.checks import build_check
from gql.planner.walks.guesses import Weighted, tree_bound
from gql.planner.walks.orders import Orders, Start, orders_of, starts_of, with_an_ear_last
from gql.planner.walks.roles import Narrowing
from gql.planner.walks.steps import Breaking, Layout, draw_early, reuse_intersections

# From here on, a neighbour list deserves a bit set that is several times its size.
_SURE_HUB_DEGREE = 4096


class Exact(NamedTuple):
    """An exact count that is ready to run. `run` takes a budget, past which it may give up."""

    work: float
    run: Callable[[float], Any]


class Built(NamedTuple):
    method: Sampler | Exact
    detail: str
    hint: Any = None
    """What the scheme's later offers may copy, if this one leads."""
    routed: Any = None
    """Its ways through ranges, if it takes any."""


class Offer(NamedTuple):
    """One way to run a scheme. `build` takes the work of the best other way, and may decline."""

    name: str
    setup: float
    build: Callable[[float], Built | None]
    gain: float = 2.0
    """How many times less work it may hope for, beside what is found without it."""
    least: float = 0.0
    """The work that it needs in any case, after its set-up."""
    per_match: float = 0.0
    """The same for each match, if it lists them."""
    shares: tuple[str, float] = ("", 0.0)
    """The name and the work of a part of its set-up that other offers need too."""
    sharers: float = 1.0
    """How many of the statement's counts its work will serve."""
    searches: bool = False
    """Whether its work is that of the search tree, which a sampler's pilot estimates."""


@dataclass(eq=False)
class Census:
    """What the counts of one statement keep for each other."""

    waiting: int = 1
    """The counts still to be made, this one included."""
    parts: dict[str, Any] = field(default_factory=dict)
    begun: bool = False
    """Whether some parts have been counted."""


@dataclass(eq=False)
class Context:
    problems: list[Problem]
    subgraphs: Subgraphs
    workers: Workers
    control: Control
    outputs: Callable[[Problem], Sequence[Output]] | None = None
    """What to report with each binding, for groups or examples."""
    forced: bool = False
    must_sample: bool = False
    """Whether the query asks for samples, even where counting would be cheaper."""
    approximate: bool = False
    pool_seed: int = 0
    census: Census = field(default_factory=Census)
    most_rows: float = math.inf
    """For a count by groups."""
    error: float = Target.error

    def __post_init__(self) -> None:
        self.leading_hint: Any = None
        self._checks: dict[Problem, Check] = {}
        self._starts: dict[Anchoring, list[tuple[Start, Orders]]] = {}

    @property
    def slots(self) -> int:
        return self.subgraphs.statistics.slot_count

    @property
    def nodes(self) -> int:
        return self.subgraphs.statistics.node_count

    @cached_property
    def is_plain_and_large(self) -> bool:
        """Whether it is one count of shapes with filters at most, and no exact one could be quick."""
        problem = self.problems[0]
        alone = len(self.problems) == 1 and not self.outputs and not self.census.parts
        plain = not (problem.pattern.rows or problem.rest or problem.quotas)
        return alone and plain and self.slots > cost.LARGE_SLOTS

    @property
    def has_oriented_walks(self) -> bool:
        """Whether it is a clique whose matches need not be reported, on a graph with an orientation."""
        is_a_count = bool(self.problems[0].clique) and not self.outputs
        return is_a_count and self.subgraphs.views.can_orient

    @property
    def ranks_suffice(self) -> bool:
        """Whether oriented walks apply and suit it. Walks without weights then have no chance."""
        if self.forced or len(self.problems) > 1 or not self.has_oriented_walks:
            return False
        return not self.problems[0].quotas or self.is_steered

    @property
    def is_steered(self) -> bool:
        """Whether it is a clique whose quotas are met often enough for oriented walks to go first."""
        if not self.problems[0].quotas or not self.has_oriented_walks:
            return False
        return self.anchorings.often_met

    def pays_before_a_pilot(self, work: float, per_sample: float) -> bool:
        """Whether this work is short, and less than the samples that the error bound calls for."""
        return work < min(per_sample * (2 / self.error) ** 2, cost.BEFORE_A_PILOT)

    def starts(self, anchoring: Anchoring) -> list[tuple[Start, Orders]]:
        """The terms of the count, each with its orders."""
        if anchoring not in self._starts:
            starts = [start for problem in self.problems for start in starts_of(problem, anchoring)]
            self._starts[anchoring] = [(start, orders_of(start)) for start in starts]
        return self._starts[anchoring]

    def layouts(
        self,
        anchoring: Anchoring,
        choice: int,
        breaking: Breaking,
        hubs: int = 0,
        ears: bool = False,
    ) -> list[Layout]:
        """With `ears`, a node that only closes a triangle comes last."""
        layouts = []
        for start, orders in self.starts(anchoring):
            order = orders.each[: choice + 1][-1]
            order = with_an_ear_last(start.problem, order) if ears else order
            layouts.append(Layout(start, order, breaking, hubs))
        return layouts

    def hub_degree(self, few_visits: bool) -> int:
        """The least degree that deserves a bit set, or 0 if no neighbour lists are intersected."""
        if not any(problem.cycles for problem in self.problems):
            return 0
        # For few visits, the bit set must not be much larger than the neighbour list.
        least = min(self.nodes // 128, max(self.nodes // 512, _SURE_HUB_DEGREE))
        return max(least * few_visits, LEAST_HUB_DEGREE)

    def order_count(self, anchoring: Anchoring, most: int) -> int:
        if all(problem.plain_clique for problem in self.problems):
            return 1
        return min(max((len(orders.each) for _, orders in self.starts(anchoring)), default=1), most)

    @cached_property
    def anchorings(self) -> Anchorings:
        return Anchorings(self.problems)

    @cached_property
    def narrowing(self) -> Narrowing:
        return Narrowing(self.problems[0])

    @cached_property
    def narrowed(self) -> "Context":
        return replace(self, problems=[self.narrowing.filtered])

    @cached_property
    def routers(self) -> list[Router]:
        """One for each problem, if some condition gives ranges and all can be bound edge by edge."""
        compares = any(is_comparison(each) for problem in self.problems for each in problem.rest)
        if not compares or not (views := self.subgraphs.sorted_views):
            return []
        demands = [Demands(problem, views) for problem in self.problems]
        usable = any(each.ranges.stated for each in demands) and all(d.can_route for d in demands)
        return [Router(each) for each in demands] if usable else []

    def witness(self, problem: Problem) -> Witness:
        """For shapes, ranges that spare trying every combination of parallel relationships."""
        router = next((each for each in self.routers if each.problem is problem), None)
        if problem.pattern.rows or not router:
            return NO_WITNESS
        combinations = self.subgraphs.statistics.most_parallel ** len(router.ranges.on_edges)
        return router.any_witness if combinations > cost.FEW_COMBINATIONS else NO_WITNESS

    def outputs_of(self, problem: Problem) -> Sequence[Output]:
        return self.outputs(problem) if self.outputs else ()

    def check(self, problem: Problem) -> Check:
        if problem not in self._checks:
            self._checks[problem] = build_check(problem, self.outputs_of(problem))
        return self._checks[problem]

    def walks(self, layouts: list[Layout], roots: list[WeightedSampler]) -> Walks:
        """Terms get samples by the sets of hits that they stand for: the less symmetry, the more."""
        walks, shares = [], []
        for layout, root_sampler in zip(layouts, roots, strict=True):
            prefetched = []
            if not self.workers.stepwise:
                reuse_intersections(layout.steps)
                prefetched = draw_early(layout.steps)
            if root_sampler.size:
                check, symmetry = self.check(layout.problem), float(layout.symmetry)
                witness, meetings = self.witness(layout.problem), layout.meetings
                walks.append(
                    Walk(layout.steps, root_sampler, check, symmetry, meetings, witness, prefetched)
                )
                shares.append(layout.start.symmetries.group_size**-0.75)
        if len(self.problems) > 1:
            # Several lengths differ by orders of magnitude, as their roots' weights show.
            totals = [walk.roots.total for walk in walks]
            shares = [total + 0.1 * max(totals) / len(totals) for total in totals]
        return Walks.sharing(walks, shares, self.subgraphs.statistics.max_degree)

    def sampler(self, layouts: list[Layout], weighted: list[Weighted]) -> WalkSampler | None:
        """None if no node can start a match."""
        plan = self.walks(layouts, [term.roots for term in weighted])
        shares = np.diff(plan.cumulative, prepend=0)
        heaviest = np.array([term.heaviest for term in weighted if term.roots.size]) / shares
        return WalkSampler(plan, float(heaviest.max())) if plan.walks else None

    @cached_property
    def ceiling(self) -> int:
        """A sure upper bound on the count."""
        return math.ceil(
            sum(map(tree_bound, self.layouts(self.anchorings.likeliest, 0, Breaking.NONE)))
        )


NOTHING = Built(Exact(0.0, lambda _: 0), "no node can start a match")


def describe_order(layouts: list[Layout]) -> str:
    first = layouts[0]
    order = ", ".join(first.problem.pattern.names[node] for node in first.order)
    hits = len(first.start.anchors)
    start = f"from {hits} hits, " if hits > 1 else "from a hit, " * hits
    return f"{start}order {order}" + (f" and {len(layouts) - 1} more" if layouts[1:] else "")
