"""Patterns that stand as conditions, answered once for the whole graph."""

from collections.abc import Callable

import numpy as np

from gql.connectors.columns import Column
from gql.executor.expressions.nodes import Exists, Pattern, node
from gql.executor.structs import Longs
from gql.executor.views import View
from gql.planner.auxiliary.views import Need, Spec
from gql.planner.patterns.formulas import Test, conjuncts, formula_of

BindingsOf = Callable[[Pattern], Longs]
"""Gives the distinct keys of a pattern's matches, sorted."""


def nodes_that_start(bindings_of: BindingsOf, node_count: int, expr: Exists) -> Column:
    """For a pattern that names one outer node, whether it holds at each."""
    rows = bindings_of(expr.pattern)
    return Column.true_at(rows[(rows == rows[:, :1]).all(axis=1), 0], node_count)


def as_one_edge(pattern: Pattern) -> Spec | None:
    """The view from a pattern's first key to its second, if it only tests one relationship."""
    tests = list(conjuncts(formula_of(pattern.condition)))
    if len(pattern.edges) != 1 or not all(isinstance(t, Test) and t.variable > 1 for t in tests):
        return None
    filters, edge = frozenset(t.filter for t in tests if isinstance(t, Test)), pattern.edges[0]
    direction = edge.directed * (1 if node(edge.source) == pattern.keys[0] else -1)
    return Spec((Need(filters, direction),), counted=True)


def joined_pairs(bindings_of: BindingsOf, node_count: int, pattern: Pattern) -> View:
    """The same view for any pattern, from its matches."""
    rows = bindings_of(pattern)
    return View.of(
        np.searchsorted(rows[:, 0], np.arange(node_count + 1)), rows[:, 1].astype(np.int32)
    )
