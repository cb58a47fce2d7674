"""What the schemes share for plain cliques: an oriented view, and samplers on its bit sets."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from executor import tables
from executor.samplers import CliqueSampler, OrientedSampler
from executor.views import View
from planner.problem import Problem
from planner.schemes.context import MILLISECOND, NOTHING, Built, Context, Offer
from planner.subgraphs import Spec, Subgraphs

# A clique's edges are far from independent, so density counts for less than one power each.
_DENSITY_POWER = 0.6


def oriented_view(subgraphs: Subgraphs, spec: Spec) -> View:
    """The view without the rows of the nodes that fail its filter."""
    view = subgraphs.view(spec)
    if not spec.targets:
        return view
    passes = subgraphs.mask(spec.targets, False)
    return subgraphs.remember(
        ("among", view),
        lambda: View(view.starts, np.where(passes, view.ends, view.starts), view.neighbors),
    )


def rows_work(subgraphs: Subgraphs, view: View) -> float:
    """The work of intersecting the two rows of each oriented edge."""
    degrees = subgraphs.degrees(view)
    return subgraphs.remember(
        ("rows", view),
        lambda: 25 * len(view.neighbors) + 0.5 * float(np.einsum("i,i", degrees, degrees)),
    )


def _build(context: Context, problem: Problem, view: View, sharpness: float, _: float) -> Built:
    subgraphs = context.subgraphs
    plan = subgraphs.remember(
        ("cliques", view, problem.size, sharpness),
        lambda: tables.clique_plan(
            view, problem.size, sharpness, subgraphs.threads, context.control
        ),
    )
    if not plan.roots.size:
        return NOTHING
    weights = "common neighbours and their density" if sharpness else "common neighbours"
    widest = int(subgraphs.degrees(view).max())
    return Built(CliqueSampler(plan, widest), f"oriented bit sets; first edge by its {weights}")


def _build_walks(context: Context, size: int, view: View, _: float) -> Built:
    subgraphs = context.subgraphs
    groups = subgraphs.remember(("groups", view, size), lambda: tables.group_lottery(view, size))
    sampler = OrientedSampler(view, groups, size, subgraphs.widest_row)
    return Built(sampler, "oriented walks, weighted by rank") if groups.size else NOTHING


def clique_offers(context: Context) -> Iterator[Offer]:
    """For a plain clique whose matches need not be reported."""
    problem, size = context.problems[0], context.problems[0].size
    if not problem.plain_clique or context.outputs:
        return
    view = oriented_view(context.subgraphs, problem.plain_clique)
    yield Offer("ranks", 0, partial(_build_walks, context, size, view))
    if size > 3:
        setup = 0.5 * MILLISECOND + 40 * view.slot_count
        yield Offer("bit sets", setup, partial(_build, context, problem, view, 0.0), 20.0 * size)
        sharpness = max(_DENSITY_POWER * math.comb(size - 2, 2), 1.0)
        build = partial(_build, context, problem, view, sharpness)
        yield Offer("dense bit sets", 2 * setup, build, 5)
