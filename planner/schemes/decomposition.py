"""Decomposition (Arya): an optimal fractional edge cover splits the shape into odd cycles and stars."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gql.executor.checks import Check, Output
from gql.executor.joining import JoiningSampler, Pool
from gql.executor.plans import FRESH, Link, Step, Walk, Walks
from gql.executor.samplers import WalkSampler
from gql.planner import cost
from gql.planner.auxiliary.views import LEAST_HUB_DEGREE
from gql.planner.cost import Gain
from gql.planner.patterns.problem import Problem
from gql.planner.schemes.context import NOTHING, Built, Context, Offer
from gql.planner.walks.guesses import TREE, Style, apply_weights
from gql.planner.walks.orders import Start
from gql.planner.walks.steps import Breaking, Layout


class CoverPart(NamedTuple):
    """A cycle in its order, or a star with its centre first."""

    nodes: list[int]
    is_cycle: bool

    def stars(self) -> list[list[int]]:
        """An odd cycle is drawn as a wedge and separate edges, and then tested."""
        if not self.is_cycle:
            return [self.nodes]
        first, second, third, *rest = self.nodes
        return [[second, first, third], *(rest[i : i + 2] for i in range(0, len(rest), 2))]


def decompose(problem: Problem) -> list[CoverPart]:
    """The parts, likeliest to fail first: long cycles, short cycles, then stars."""
    from scipy.optimize import linprog

    pairs = [(a, b) for a, b in problem.between if a < b]
    covers = [[-float(node in pair) for pair in pairs] for node in range(problem.size)]
    # Among optimal covers, prefer triangles, which more shapes share.
    costs = [1 - 1e-4 * bool(problem.neighbors[a] & problem.neighbors[b]) for a, b in pairs]
    # The simplex method ends on a vertex, whose weights are 1 on stars and 1/2 on odd cycles.
    weights = linprog(costs, covers, -np.ones(problem.size), method="highs-ds").x
    joined: dict[int, list[int]] = {node: [] for node in range(problem.size)}
    for (a, b), weight in zip(pairs, weights, strict=True):
        if weight > 0.25:
            joined[a].append(b)
            joined[b].append(a)
    parts, placed = [], set[int]()
    for node in sorted(joined, key=lambda node: -len(joined[node])):
        if node not in placed:
            is_cycle = len(joined[joined[node][0]]) == 2
            nodes = [node] if is_cycle else [node, *joined[node]]
            while is_cycle and (onward := [b for b in joined[nodes[-1]] if b not in nodes]):
                nodes.append(onward[0])
            parts.append(CoverPart(nodes, is_cycle))
            placed.update(nodes)
    return sorted(parts, key=lambda part: (not part.is_cycle, -len(part.nodes)))


def refusal(context: Context) -> str | None:
    if len(context.problems) > 1:
        return "it takes one shape, and a variable length makes several"
    return "one node has no edges to cover" if context.problems[0].size == 1 else None


def _pool(context: Context, steps: list[Step]) -> Pool:
    """The first part on its own, with its nodes renumbered so that other shapes can share it."""
    places = {step.node: place for place, step in enumerate(steps)}

    def moved(links: list[Link]) -> list[Link]:
        return [Link(places[link.node], link.graph) for link in links]

    alone = [
        Step(
            place,
            sources=moved(step.sources),
            required=moved(step.required),
            distinct=sum(1 << places[node] for node in places if step.distinct >> node & 1),
            draw=step.draw,
            tables=step.tables,
            weighted_samplers=step.weighted_samplers,
        )
        for place, step in enumerate(steps)
    ]
    links = tuple((k.node, s.node, k.graph) for s in alone for k in (*s.sources, *s.required))
    key = (
        "pool",
        links,
        tuple((s.distinct, len(s.sources), *s.tables, *s.weighted_samplers) for s in alone),
    )
    walk = Walk(
        alone,
        alone[0].weighted_samplers[0],
        Check(outputs=[Output(place) for place in places.values()]),
    )
    return context.subgraphs.memory.remember(
        key,
        lambda: Pool(
            WalkSampler(Walks.sharing([walk], [1.0], context.subgraphs.statistics.max_degree))
        ),
    )


def _build(context: Context, _: float) -> Built:
    (problem,) = context.problems
    parts = decompose(problem)
    stars = [star for part in parts for star in part.stars()]
    order = [node for star in stars for node in star]
    layout = Layout(Start(problem, problem.symmetries), order, Breaking.NONE, LEAST_HUB_DEGREE)
    steps = {step.node: step for step in layout.steps}
    for centre, *leaves in stars:
        for step in map(steps.__getitem__, (centre, *leaves)):
            step.required = [link for link in step.sources if link.node != centre]
            step.sources = [link for link in step.sources if link.node == centre]
            step.without, step.forbidden = [], step.without
        steps[centre].draw = FRESH
    weighted = apply_weights(layout, Style(TREE))
    layout.steps[0].weighted_samplers = [weighted.roots]
    if not all(each.size for step in layout.steps for each in step.weighted_samplers):
        return NOTHING
    pool = _pool(context, layout.steps[: len(parts[0].nodes)])
    for step in layout.steps[: len(parts[0].nodes)]:
        layout.steps[layout.order.index(step.node)] = replace(step, required=[])
    whole = context.sampler([layout], [weighted])
    assert whole is not None
    names = problem.pattern.names
    detail = " + ".join(
        f"{'cycle' if part.is_cycle else 'star'} ({', '.join(names[node] for node in part.nodes)})"
        for part in parts
    )
    return Built(JoiningSampler(pool, context.pool_seed, whole), detail)


def offers(context: Context) -> Iterator[Offer]:
    if not context.ranks_suffice:
        yield Offer("cover", cost.EDGE_COVER, partial(_build, context), Gain.UNLIKELY)
