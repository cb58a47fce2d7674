"""Cliques and near-cliques (LessMine): orientation keeps hubs last, where they are only closed on."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from gql.planner import cost
from gql.planner.cost import Gain
from gql.planner.schemes import eager
from gql.planner.schemes.cliques import clique_offers
from gql.planner.schemes.context import Context, Offer
from gql.planner.walks.guesses import TREE, Style
from gql.planner.walks.steps import Breaking


def refusal(context: Context) -> str | None:
    for problem in context.problems:
        missing = problem.size * (problem.size - 1) // 2 - problem.pair_count
        if problem.size < 3 or missing > problem.size // 3:
            return (
                "it is for cliques and near-cliques, which lack at most one edge for every"
                " three nodes"
            )
    return None


def walks_by_rank(context: Context) -> Iterator[Offer]:
    is_large = context.slots > cost.LARGE_SLOTS and len(context.problems) == 1
    is_likely = is_large and context.is_steered and context.anchorings.chance > cost.STEERED_FIRST
    if (context.is_plain_and_large or is_likely) and not context.forced:
        yield from islice(clique_offers(context), 1)


def offers(context: Context) -> Iterator[Offer]:
    yield from clique_offers(context)
    if not context.problems[0].plain_clique or context.outputs:
        way = context.anchorings.likeliest, 0, Style(TREE), Breaking.ALL
        setup = cost.ORIENTED_PLAN + cost.TABLE_PER_SLOT * context.slots
        setup += eager.beyond_steering(context, way[0])
        yield Offer("oriented", setup, partial(eager.build, context, *way), Gain.ORIENTED)
