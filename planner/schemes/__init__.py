"""The ways to count. A scheme is a module with `refusal` and `offers`, and a line in this table."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from gql.planner.schemes import (
    cutset,
    decomposition,
    dense,
    eager,
    neighborhood,
    search,
    spaces,
    sparsify,
)
from gql.planner.schemes.context import Context, Offer


class Scheme(NamedTuple):
    name: str
    exact: bool
    paper: str
    idea: str
    offers: Callable[[Context], Iterable[Offer]]
    refusal: Callable[[Context], str | None] = lambda _: None
    """Why it cannot count this query, if it cannot."""
    meets_matches: bool = True
    """Whether it binds whole matches, and so can give examples."""
    runs_partitioned: bool = False
    openers: Callable[[Context], Iterable[Offer]] = lambda _: ()
    """Offers that often leave too little work for drawing up any others."""


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme(
            "eager",
            False,
            "ScaleGPM",
            "weighted walks that prune at each step",
            eager.offers,
            runs_partitioned=True,
            openers=eager.openers,
        ),
        Scheme(
            "dense",
            False,
            "LessMine",
            "oriented walks for cliques and near-cliques",
            dense.offers,
            dense.refusal,
            openers=dense.openers,
        ),
        Scheme(
            "neighborhood",
            False,
            "ASAP",
            "grow edge by edge, then close",
            neighborhood.offers,
            runs_partitioned=True,
        ),
        Scheme(
            "decomposition",
            False,
            "Arya",
            "sample odd cycles and stars apart, then join",
            decomposition.offers,
            decomposition.refusal,
        ),
        Scheme(
            "sparsify_edges",
            False,
            "ScaleGPM",
            "count among randomly kept edges",
            sparsify.edge_offers,
            sparsify.refusal,
            meets_matches=False,
        ),
        Scheme(
            "sparsify_colors",
            False,
            "ScaleGPM",
            "count within random colour classes",
            sparsify.color_offers,
            sparsify.refusal,
            meets_matches=False,
        ),
        Scheme(
            "enumerate",
            True,
            "",
            "ordered search without symmetric repeats",
            search.offers,
            openers=spaces.exact_openers,
        ),
        Scheme(
            "cutset",
            True,
            "DecoMine",
            "multiply the parts of a cut shape; pivot for cliques",
            cutset.offers,
            cutset.refusal,
            openers=cutset.openers,
            meets_matches=False,
        ),
    )
}
WALKING, LISTING = "eager", "enumerate"
"""The sampler and the exact scheme that apply to every pattern."""
