"""The oriented view on which cliques are counted, and what a pass over it finds and costs."""

from functools import partial

import numpy as np

from gql.executor.preparation.triangles import triangle_count
from gql.executor.views import View
from gql.planner import cost
from gql.planner.auxiliary.subgraphs import Subgraphs
from gql.planner.auxiliary.views import Spec


def oriented_view(subgraphs: Subgraphs, spec: Spec) -> View:
    """The view without the neighbour lists of the nodes that fail its filter."""
    view = subgraphs.views.view(spec)
    if not spec.targets:
        return view
    passes = subgraphs.masks.mask(spec.targets, False)
    return subgraphs.memory.remember(
        ("among", view),
        lambda: View(view.starts, np.where(passes, view.ends, view.starts), view.neighbors),
    )


def adjacency_work(subgraphs: Subgraphs, view: View) -> float:
    """The work of intersecting the two neighbour lists of each oriented edge."""
    degrees = subgraphs.views.degrees(view)
    return subgraphs.memory.remember(
        ("adjacency work", view),
        lambda: (
            cost.INTERSECTING_PER_SLOT * len(view.neighbors)
            + cost.INTERSECTING_PER_WEDGE * float(np.einsum("i,i", degrees, degrees))
        ),
    )


def triangles_of(subgraphs: Subgraphs, view: View) -> int:
    count = partial(triangle_count, view, subgraphs.threads, subgraphs.control)
    return subgraphs.memory.remember(("triangles", view), count)
