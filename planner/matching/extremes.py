"""Finds the least or the greatest value among a pattern's matches without listing them all."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.executor.checks import FIRST_EDGE
from gql.executor.expressions.nodes import (
    Among,
    Element,
    Expr,
    Members,
    Variable,
    conjunction,
    edge,
    node,
    variables,
)
from gql.executor.operators.batch import Batch, equivalence
from gql.executor.operators.execution import Execution
from gql.executor.structs import Longs
from gql.planner.matching.scans import PatternScan
from gql.planner.matching.session import session_of

_FIRST_TRY, _GROWTH = 4, 8
_ROOT = Variable.new("", "node")


def _among(element: Element, chosen: Longs, count: int) -> Expr:
    return Among((element,), Members(Column.true_at(chosen, count)))


@dataclass(frozen=True, eq=False)
class ExtremeScan(PatternScan):
    """A scan for `min` and `max` of one value, grouped by one node at most.

    It searches the matches of the few elements with the best values, and of ever more for the
    groups that have none of those. Its rows include each group's best.
    """

    value: Variable = _ROOT
    directions: tuple[bool, ...] = ()
    """True for the greatest, and False for the least."""

    @property
    def _keys(self) -> dict[Variable, Expr]:
        both = zip(self.names, self.patterns[0].keys, strict=True)
        return {name: key for name, key in both if name != self.value}

    @property
    def _root(self) -> dict[Variable, Element]:
        first = next(iter(self._keys.values()), None)
        return {_ROOT: node(min(variables(first)))} if first else {}

    def _scanned(self, keys: dict[Variable, Any], tests: list[Expr], run: Execution) -> Batch:
        pattern = self.patterns[0]
        condition = conjunction([pattern.condition, *tests])
        patterns = (pattern._replace(condition=condition, keys=tuple(keys.values())),)
        scan = PatternScan((), frozenset(keys), patterns, self.options, tuple(keys), counted=False)
        rows = run.unmeasured().collected(scan)
        if not self._root:
            return rows
        nodes, session = rows.columns[_ROOT], session_of(run)
        return rows.with_columns(
            {
                name: nodes if key.op == "node" else session.column(key).take(nodes.codes - 1)
                for name, key in self._keys.items()
            }
        )

    def _candidates(self, value: Expr, run: Execution) -> Longs:
        """The elements that have a value, and pass their own filters."""
        session, (place,) = session_of(run), variables(value)
        if not (problems := session.context(self.patterns, self.options).problems):
            return np.zeros(0, np.int64)
        on_edges, is_open = place >= FIRST_EDGE, session.column(value).codes > 0
        own = problems[0].edge_filters if on_edges else problems[0].node_filters
        if filters := own[place - FIRST_EDGE * on_edges]:
            is_open &= session.subgraphs.masks.mask(filters, on_edges).view(bool)
        return np.flatnonzero(is_open)

    def produce(self, run: Execution) -> Iterator[Batch]:
        # Without keys there is one group, for which node 0 stands.
        nodes = groups = np.zeros(1, np.int64)
        if self._root:
            rows = self._scanned(self._root, [], run)
            yield rows.with_columns({self.value: Column.constant(None, rows.size)})
            nodes = rows.columns[_ROOT].codes.astype(np.int64) - 1
            groups = equivalence(
                [rows.columns[name] for name in self._keys], rows.size, run.control
            )[0]
        else:
            yield Batch.of_nulls(self.names, 0)
        for descending in self.directions:
            yield from self._best(nodes, groups, descending, run)

    def _best(
        self, nodes: Longs, groups: Longs, descending: bool, run: Execution
    ) -> Iterator[Batch]:
        """For these nodes, which are all those with a match, and their groups."""
        value = self.patterns[0].keys[self.names.index(self.value)]
        (place,), column, left = (
            variables(value),
            session_of(run).column(value),
            self._candidates(value, run),
        )
        element = edge(place - FIRST_EDGE) if place >= FIRST_EDGE else node(place)
        order, size = run.evaluator.order(column.take(left), descending), _FIRST_TRY
        node_count = run.access.graph.topology.node_count
        while len(left) and len(nodes):
            places = np.argpartition(order, min(size, len(order) - 1))
            tests = [_among(element, left.take(places[:size]), len(column))]
            tests += [_among(root, nodes, node_count) for root in self._root.values()]
            yield (rows := self._scanned({**self._root, self.value: value}, tests, run))
            met = rows.columns[_ROOT].codes - 1 if self._root else nodes[: rows.size]
            is_open = ~np.isin(groups, groups[np.isin(nodes, met)])
            nodes, groups = nodes[is_open], groups[is_open]
            order, left, size = order.take(places[size:]), left.take(places[size:]), size * _GROWTH
