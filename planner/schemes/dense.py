"""Cliques and near-cliques (LessMine): orientation keeps hubs last, where they are only closed on."""

from collections.abc import Iterator
from functools import partial

from planner.schemes import eager
from planner.schemes.cliques import clique_offers
from planner.schemes.context import MILLISECOND, Context, Offer
from planner.walks.guesses import TREE, Style


def refusal(context: Context) -> str | None:
    for problem in context.problems:
        missing = problem.size * (problem.size - 1) // 2 - problem.pair_count
        if problem.size < 3 or missing > problem.size // 3:
            return (
                "it is for cliques and near-cliques, which lack at most one edge for every"
                " three nodes"
            )
    return None


def offers(context: Context) -> Iterator[Offer]:
    if context.problems[0].plain_clique and not context.outputs:
        yield from clique_offers(context)
    else:
        build = partial(eager.build, context, context.anchorings[0], 0, Style(TREE), True)
        yield Offer("oriented", MILLISECOND + 2 * context.slots, build, 1.3)
