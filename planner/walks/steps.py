"""Turns a start and an order into steps: where candidates come from, and what they must pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import starmap

import numpy as np

from gql.executor import plans
from gql.executor.checks import FIRST_EDGE
from gql.executor.plans import SCAN, TABLE, Link, Step
from gql.executor.structs import ABSENT, Floats, Longs
from gql.executor.views import View
from gql.planner import cost
from gql.planner.auxiliary.views import Spec
from gql.planner.patterns.formulas import NO_FILTERS, Filters, Predicate, variables_of
from gql.planner.patterns.problem import Quota
from gql.planner.walks.orders import Start


def _bits(nodes: Sequence[int] | set[int]) -> int:
    return sum(1 << node for node in set(nodes))


class Breaking(Enum):
    """Which of a shape's symmetries a walk breaks by the order of the graph's nodes."""

    NONE = "none"
    FIRST_EDGE = "the one that turns the first edge round, if there is one"
    ALL = "all"


@dataclass(eq=False)
class Layout:
    """The steps of one walk, before weights are chosen. Candidates are full intersections."""

    start: Start
    order: list[int]
    breaking: Breaking
    hubs: int = 0
    """The least degree of the nodes whose neighbour lists also get bit sets, or 0 for none."""

    def __post_init__(self) -> None:
        self.problem, self.subgraphs = self.start.problem, self.start.problem.subgraphs
        symmetries, first = self.start.symmetries, self.order[:2]
        self.halved = (
            self.breaking is Breaking.FIRST_EDGE
            and self.subgraphs.views.can_orient
            and len(first) == 2
            and symmetries.maps(first, first[::-1])
        )
        if self.breaking is Breaking.ALL:
            chain, self.symmetry = symmetries.orbits_along(self.order), 1
        else:
            chain = {first[0]: first[1:]} if self.halved else {}
            self.symmetry = symmetries.group_size // (1 + self.halved)
        self._below = {b: [a for a in chain if b in chain[a]] for b in self.order}
        self.steps = [self._step(place) for place in range(len(self.order))]

    @property
    def meetings(self) -> Longs:
        """By a match's hits, how often the terms meet it."""
        if not self.start.anchors:
            return ABSENT
        hits = range(len(self.problem.quotas[0].tests) + 1)
        return np.array([math.comb(count, len(self.start.anchors)) for count in hits], np.int64)

    def parents(self, place: int) -> list[int]:
        return [a for a in self.order[:place] if a in self.problem.neighbors[self.order[place]]]

    @property
    def root_filters(self) -> Filters:
        root = self.order[0]
        return self.problem.node_filters[root] | self.start.hit_filters(root)

    def eligible(self, node: int, filters: Filters) -> Floats:
        """1 for the graph nodes that pass the filters and have the loops that `node` has."""
        problem, subgraphs = self.problem, self.subgraphs
        passes = (
            subgraphs.masks.mask(filters, False)
            if filters
            else np.ones(subgraphs.statistics.node_count)
        )
        for edge in problem.between.get((node, node), ()):
            passes = passes * (subgraphs.whole.loops(problem.edge_filters[edge]) > 0)
        return passes.astype(float, copy=False)

    def _view(self, spec: Spec) -> View:
        view = self.subgraphs.views.view(spec)
        return self.subgraphs.views.with_hubs(view, self.hubs) if self.hubs else view

    def spec(self, parent: int, node: int) -> Spec:
        """The view in which a node's candidates are its parent's neighbour list."""
        problem, start = self.problem, self.start
        hit = start.hit_filters(FIRST_EDGE + problem.between[parent, node][0])
        spec = problem.spec(parent, node, hit)
        spec = spec._replace(targets=spec.targets | start.hit_filters(node))
        worthwhile = self.halved or spec == Spec() or problem.plain_clique is not None
        return spec._replace(oriented=worthwhile and parent in self._below[node])

    def _source(self, parent: int, node: int) -> tuple[Link, bool]:
        """The link from a parent, and whether its view is oriented."""
        spec = self.spec(parent, node)
        probed = not spec.oriented and spec == self.problem.spec(parent, node)
        return Link(
            parent, self._view(spec) if probed else self.subgraphs.views.view(spec)
        ), spec.oriented

    def _hits(self, parent: int, node: int, test: Predicate) -> View:
        """Where a step looks up whether its edge is a hit."""
        spec, subgraphs = self.problem.spec(parent, node, frozenset([test])), self.subgraphs
        (need, *others), steered = spec.needs, self.start.needs_more_hits
        if others or need.direction or steered or not subgraphs.views.can_orient:
            return subgraphs.views.view(spec._replace(targets=NO_FILTERS))
        common = subgraphs.masks.share(need.filters, True) >= cost.COMMON_HITS
        is_large = subgraphs.statistics.slot_count > cost.COSTLY_VIEW_SLOTS
        marks = (common and len(self.start.anchors) < 2) or (is_large and not self.start.anchors)
        return (
            subgraphs.whole.marked(need.filters)
            if marks
            else subgraphs.views.view(Spec(spec.needs))
        )

    def _step(self, place: int) -> Step:
        problem, node, earlier = self.problem, self.order[place], self.order[:place]
        parents = self.parents(place)
        sources = [self._source(parent, node) for parent in parents]
        implied = {link.node for link, oriented in sources if oriented}
        implied |= {a for b in self._below[node] for a in self._below[b]}
        strangers = [a for a in earlier if a not in parents]
        quotas = [] if problem.pattern.rows else problem.quotas
        return Step(
            node,
            sources=[link for link, _ in sources],
            without=[Link(a, self._view(Spec())) for a in strangers if problem.pattern.induced],
            above=_bits(set(self._below[node]) - implied),
            distinct=0 if problem.pattern.rows else _bits(set(strangers) - set(self._below[node])),
            quotas=[self._quota(quota, place) for quota in quotas],
            checked=0 < place < len(self.order) - 1 and self._decides_something(place),
        )

    def open_after(self, quota: Quota, place: int) -> int:
        """How many of the quota's elements are still unbound after this step."""
        later, edges = set(self.order[place + 1 :]), self.problem.pattern.edges
        return sum(bool(later & set(edges[i][:2] if quota.on_edges else [i])) for i in quota.tests)

    def _quota(self, quota: Quota, place: int) -> plans.StepQuota:
        problem, node = self.problem, self.order[place]
        links, mask = [], ABSENT
        if quota.on_edges:
            for parent in self.parents(place):
                if test := quota.tests.get(problem.between[parent, node][0]):
                    links.append(Link(parent, self._hits(parent, node, test)))
        elif node in quota.tests:
            mask = self.subgraphs.masks.mask(frozenset([quota.tests[node]]), False)
        return plans.StepQuota(links, mask, quota.least - self.open_after(quota, place))

    def _decides_something(self, place: int) -> bool:
        edges, bound = self.problem.pattern.edges, set(self.order[: place + 1])
        for formula in self.problem.rest:
            ends = [
                edges[s - FIRST_EDGE][:2] if s >= FIRST_EDGE else (s,)
                for s in variables_of(formula)
            ]
            nodes = {node for pair in ends for node in pair}
            if self.order[place] in nodes and nodes <= bound:
                return True
        return False

    def steering(self, place: int, persistence: float) -> Floats:
        """By hits so far, the chance of meeting the first quota if each open element may be one."""
        quota = self.problem.quotas[0]
        left = self.open_after(quota, place)
        chances = [
            math.comb(left, j) * persistence**j * (1 - persistence) ** (left - j)
            for j in range(left + 1)
        ]
        return np.array(
            [sum(chances[max(quota.least - hits, 0) :]) for hits in range(len(quota.tests) + 1)],
            float,
        )


def draw_early(steps: list[Step]) -> list[Link]:
    """Mark the steps that a batch can take together. Returns the lists to prefetch for the others."""
    if len(steps) < 3 or steps[1].draw == SCAN:
        return []
    levels, lists = {steps[0].node: 0}, dict[tuple[int, View], None]()
    for level, step in enumerate(steps[1:], 1):
        known = [(levels[link.node], link.graph) for link in step.sources if link.node in levels]
        if step.draw == TABLE and known:
            step.early_parent = known[0][0]
        elif level > 1:
            lists |= dict.fromkeys(known)
            continue
        levels[step.node] = level
    return list(starmap(Link, lists))


def reuse_intersections(steps: list[Step]) -> None:
    """Start each step from the narrowest earlier list of candidates that contains its own."""
    links = [{(link.node, link.graph) for link in step.sources} for step in steps]
    gaps = [{(link.node, link.graph) for link in step.without} for step in steps]
    for place, step in enumerate(steps):
        for base in range(place - 1, 1, -1):
            other = steps[base]
            ordered = (
                not other.above or step.above >> other.node & 1 or other.above & ~step.above == 0
            )
            narrower = len(links[base]) + len(gaps[base]) > 1
            if narrower and ordered and links[base] <= links[place] and gaps[base] <= gaps[place]:
                step.base = base
                step.sources = [k for k in step.sources if (k.node, k.graph) not in links[base]]
                step.without = [k for k in step.without if (k.node, k.graph) not in gaps[base]]
                step.unlisted = other.unlisted = False
                break
