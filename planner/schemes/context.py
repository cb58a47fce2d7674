"""What a scheme is given, and what it offers back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from executor.checks import Check, Output
from executor.control import Control
from executor.plans import Lottery, Walk, Walks
from executor.samplers import Sampler
from executor.workers import Workers
from planner.problem import Problem, hit_share
from planner.subgraphs import Subgraphs
from planner.walks.checks import build_check
from planner.walks.guesses import tree_bound
from planner.walks.orders import Start, orders_of, starts_of
from planner.walks.steps import Layout, reuse_intersections

# Work is counted in nominal nanoseconds of one core, so that a plan never depends on the clock.
MILLISECOND = 1e6
# With cache misses and a shared processor, a unit takes about this long.
SECONDS_PER_WORK = 2e-9


class Exact(NamedTuple):
    """An exact count that is ready to run. `run` takes a budget, past which it may give up."""

    work: float
    run: Callable[[float], Any]


class Built(NamedTuple):
    method: Sampler | Exact
    detail: str
    hint: Any = None
    """What the scheme's later offers may copy, if this one leads."""


class Offer(NamedTuple):
    """One way to run a scheme. `build` takes the work of the best other way, and may decline."""

    name: str
    setup: float
    build: Callable[[float], Built | None]
    gain: float = 2.0
    """How many times less work it may hope for, beside what is found without it."""
    least: float = 0.0
    """The work that it needs in any case, after its set-up."""


@dataclass(eq=False)
class Context:
    problems: list[Problem]
    subgraphs: Subgraphs
    workers: Workers
    control: Control
    outputs: Callable[[Problem], Sequence[Output]] | None = None
    """What to report with each binding, for groups or examples."""
    forced: bool = False
    pool_seed: int = 0
    shared: dict[str, Any] = field(default_factory=dict)
    """What the counts of one statement keep for each other."""

    def __post_init__(self) -> None:
        self.leading_hint: Any = None
        self._checks: dict[Problem, Check] = {}
        self._starts: dict[bool, list[tuple[Start, list[list[int]]]]] = {}

    @property
    def slots(self) -> int:
        return len(self.subgraphs.topology.neighbors)

    @property
    def nodes(self) -> int:
        return self.subgraphs.topology.node_count

    def starts(self, anchored: bool) -> list[tuple[Start, list[list[int]]]]:
        """The terms of the count, each with its orders."""
        if anchored not in self._starts:
            starts = [start for problem in self.problems for start in starts_of(problem, anchored)]
            self._starts[anchored] = [(start, orders_of(start)) for start in starts]
        return self._starts[anchored]

    def layouts(
        self, anchored: bool, choice: int, break_symmetry: bool, hubs: bool = False
    ) -> list[Layout]:
        return [
            Layout(start, orders[min(choice, len(orders) - 1)], break_symmetry, hubs)
            for start, orders in self.starts(anchored)
        ]

    def order_count(self, anchored: bool) -> int:
        return max((len(orders) for _, orders in self.starts(anchored)), default=0)

    @cached_property
    def anchorings(self) -> list[bool]:
        """Whether to start on a hit: the likelier choice first, then the other if there is one."""
        quotas = [(problem, problem.quotas[0]) for problem in self.problems if problem.quotas]
        if not quotas:
            return [False]
        common = all(sum(hit_share(p, q, i) for i in q.tests) >= q.least for p, q in quotas)
        return [not common, common]

    def check(self, problem: Problem) -> Check:
        if problem not in self._checks:
            self._checks[problem] = build_check(
                problem, self.outputs(problem) if self.outputs else ()
            )
        return self._checks[problem]

    def walks(self, layouts: list[Layout], roots: list[Lottery]) -> Walks:
        walks = []
        for layout, lottery in zip(layouts, roots, strict=True):
            if self.subgraphs.local:
                reuse_intersections(layout.steps)
            anchored = layout.start.anchor is not None
            if lottery.size:
                walks.append(
                    Walk(
                        layout.steps,
                        lottery,
                        self.check(layout.problem),
                        float(layout.symmetry),
                        anchored,
                    )
                )
        return Walks.evenly(walks, self.subgraphs.widest_row)

    @cached_property
    def ceiling(self) -> int:
        """A sure upper bound on the count."""
        return math.ceil(sum(map(tree_bound, self.layouts(self.anchorings[0], 0, False))))


NOTHING = Built(Exact(0.0, lambda _: 0), "no node can start a match")


def describe_order(layouts: list[Layout]) -> str:
    first = layouts[0]
    order = ", ".join(first.problem.pattern.names[node] for node in first.order)
    start = "from a hit, " if first.start.anchor is not None else ""
    return f"{start}order {order}" + (f" and {len(layouts) - 1} more" if layouts[1:] else "")
