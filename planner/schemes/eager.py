"""Neighbour sampling that intersects at each step (ScaleGPM), with weights that guess ahead."""

from collections.abc import Iterator
from functools import partial

from executor.samplers import WalkSampler
from planner.schemes.cliques import bitset_offers
from planner.schemes.context import MILLISECOND, NOTHING, Built, Context, Offer, describe_order
from planner.walks.guesses import DEGREES, SUPPORT, TREE, Style, apply_weights, has_triangle

_MOST_ORDERS = 4


def build(
    context: Context, anchored: bool, choice: int, style: Style, oriented: bool, _: float = 0
) -> Built:
    cyclic = any(problem.pair_count >= problem.size for problem in context.problems)
    layouts = context.layouts(anchored, choice, oriented, hubs=cyclic and style.weights != DEGREES)
    plan = context.walks(layouts, [apply_weights(layout, style) for layout in layouts])
    if not plan.walks:
        return NOTHING
    density = " and density" if style.by_density else ""
    return Built(
        WalkSampler(plan), f"{describe_order(layouts)}; weights from {style.weights}{density}"
    )


def offers(context: Context) -> Iterator[Offer]:
    largest = max(context.problems, key=lambda problem: problem.size)
    clique, cyclic = largest.plain_clique is not None, largest.pair_count >= largest.size
    cheap = 0.3 * MILLISECOND + 4 * context.nodes * largest.size
    tables = cheap + context.slots * max(largest.size - 3, 1)

    def offer(anchored: bool, choice: int, style: Style, setup: float, gain: float) -> Offer:
        name = f"{anchored} {choice} {style}"
        return Offer(name, setup, partial(build, context, anchored, choice, style, clique), gain)

    first = context.anchorings[0]
    star = max(map(len, largest.neighbors)) == largest.size - 1
    if cyclic or star or first:
        yield offer(first, 0, Style(DEGREES), 0, 2)
    else:
        # On a tree, the dynamic program leaves next to no variance.
        yield offer(first, 0, Style(TREE), 0, 2)
        yield offer(first, 0, Style(DEGREES), 4 * cheap, 1.5)
    if clique:
        yield from bitset_offers(context) if context.forced else ()
        return
    for anchored in context.anchorings:
        terms = len(context.starts(anchored))
        for choice in range(min(context.order_count(anchored), _MOST_ORDERS)):
            usual = anchored == first and choice == 0
            if cyclic or star or first or not usual:
                yield offer(anchored, choice, Style(TREE), tables * terms**0.5, 4 if usual else 1.3)
            if cyclic:
                yield offer(
                    anchored,
                    choice,
                    Style(TREE, by_density=True),
                    tables * terms**0.5,
                    1.6 if usual else 1.2,
                )
            if cyclic and terms and has_triangle(context.starts(anchored)[0][0].problem):
                support = tables + 25 * context.slots
                yield offer(anchored, choice, Style(SUPPORT), support, 5 if choice == 0 else 1.2)
    if first and largest.quotas and largest.quotas[0].least > 1:
        for persistence in (0.02, 0.15):
            yield offer(True, 0, Style(TREE, persistence=persistence), tables, 2)
