"""Neighbour sampling that intersects at each step (ScaleGPM), with weights that guess ahead."""

from collections.abc import Iterator
from functools import partial

from executor.samplers import WalkSampler
from planner.schemes.cliques import clique_offers
from planner.schemes.context import MILLISECOND, NOTHING, Built, Context, Offer, describe_order
from planner.walks.guesses import DEGREES, SUPPORT, TREE, Style, apply_weights, closed_triangles

_MOST_ORDERS = 4
# Up to here, bit sets for hubs cost less than a pilot would save without them.
_MANY_SLOTS = 1_000_000


def build(
    context: Context, anchored: bool, choice: int, style: Style | None, oriented: bool, _: float = 0
) -> Built:
    """Without a style, use the one that has done best so far."""
    style = style or context.leading_hint or Style(TREE)
    cyclic = any(problem.pair_count >= problem.size for problem in context.problems)
    layouts = context.layouts(
        anchored,
        choice,
        oriented,
        hubs=cyclic and (style.weights != DEGREES or context.slots < _MANY_SLOTS),
    )
    plan = context.walks(layouts, [apply_weights(layout, style) for layout in layouts])
    if not plan.walks:
        return NOTHING
    weights = style.weights + " and density" * style.by_density
    return Built(WalkSampler(plan), f"{describe_order(layouts)}; weights from {weights}", style)


def offers(context: Context) -> Iterator[Offer]:
    largest = max(context.problems, key=lambda problem: problem.size)
    clique = largest.plain_clique is not None and context.subgraphs.local
    cycles = largest.pair_count - largest.size + 1
    if clique and not context.outputs:
        yield from clique_offers(context) if context.forced else ()
        return
    first = context.anchorings[0]
    terms = max(len(context.starts(first)), 1)
    cheap = (0.3 * MILLISECOND + 3 * context.nodes * largest.size) * terms
    tables = cheap + context.slots * max(largest.size - 4, 1) * terms**0.5

    def offer(
        style: Style | None, setup: float, gain: float, anchored: bool = first, choice: int = 0
    ) -> Offer:
        way = partial(build, context, anchored, choice, style, clique)
        return Offer(f"{anchored} {choice} {style}", setup, way, gain)

    if cycles or largest.quotas or max(map(len, largest.neighbors)) == largest.size - 1:
        yield offer(Style(DEGREES), 0, 2)
        yield offer(Style(TREE), tables, 2.5)
    else:
        # On a tree, the dynamic program leaves next to no variance.
        yield offer(Style(TREE), 0, 2)
        yield offer(Style(DEGREES), 4 * cheap, 1.5)
    if cycles and context.subgraphs.local:
        yield offer(Style(TREE, by_density=True), tables, 2)
    if closed := closed_triangles(largest):
        gain = 40 if closed >= cycles and not first else 3
        yield offer(Style(SUPPORT), tables + 25 * context.slots, gain)
    for choice in range(1, min(context.order_count(first), _MOST_ORDERS)):
        yield offer(None, tables, 1.25, choice=choice)
    for other in context.anchorings[1:]:
        yield offer(None, tables * (2 if other else 1 / terms), 1.5, anchored=other)
    if first and largest.quotas and largest.quotas[0].least > 1:
        for persistence in (0.02, 0.15):
            yield offer(Style(TREE, persistence=persistence), tables, 2)
