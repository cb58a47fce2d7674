"""Turns a join order into a scan or a seek, expansions, and filters as early as they can stand."""

from dataclasses import dataclass, field

from gql.executor.expressions.nodes import Expr, Variable, conjunction, free
from gql.executor.operators.execution import Operator
from gql.executor.operators.expand import (
    EarlyFilter,
    Expand,
    ExpandInto,
    NodeSeek,
    PatternHop,
    Recheck,
)
from gql.executor.operators.morsels import NodeScan, RelationshipScan
from gql.executor.operators.streaming import ArgumentExec
from gql.planner import cost
from gql.planner.logical.element_tests import can_fail, element_test, on_element
from gql.planner.logical.extent import implied
from gql.planner.physical.context import Place
from gql.planner.physical.join_orders import JoinOrder, JoinOrderer


def _may_be_the_same(types: Expr, other_types: Expr) -> bool:
    known = [facts for each in (types, other_types) for facts in implied(each).values()]
    lists = [facts.labels for facts in known if facts.labels]
    return len(lists) < 2 or bool(frozenset.intersection(*lists[0], *lists[1]))


@dataclass
class ExpansionPlanner:
    orderer: JoinOrderer
    order: JoinOrder
    later: frozenset[Variable]
    """What the operators above read."""
    anchors: frozenset[Variable]
    place: Place
    _rechecked: list[Expr] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._conditions, self._known = list(self.orderer.conditions), set(self.orderer.known)
        self._hops = self._with_uniqueness(self.order.hops)
        for edge in self.orderer.types:
            self._take_test(edge, "edge", only_labels=True)

    def _with_uniqueness(self, hops: list[PatternHop]) -> list[PatternHop]:
        clauses = {each.variable: each.clause for each in self.orderer.relationships}

        def rivals(hop: PatternHop, earlier: list[PatternHop]) -> tuple[Variable, ...]:
            alike = (each for each in earlier if clauses[each.edge] == clauses[hop.edge])
            return tuple(e.edge for e in alike if _may_be_the_same(e.step.types, hop.step.types))

        return [hop._replace(differs_from=rivals(hop, hops[:i])) for i, hop in enumerate(hops)]

    def _take_test(self, variable: Variable, kind: str, only_labels: bool) -> Expr:
        taken, test = element_test(self._conditions, variable, kind, only_labels)
        self._conditions = [each for each in self._conditions if each not in taken]
        return test

    def _take_node_test(self, node: Variable) -> Expr:
        return self._take_test(node, "node", self.orderer.is_anchored)

    def _columns(self) -> frozenset[Variable]:
        """Those that are bound, and still to be used."""
        hops = (v for hop in self._hops for v in (hop.near, hop.far, *hop.differs_from))
        used = self.later.union(hops, free(*self._conditions, *self._rechecked))
        return used & self._known

    def _filtered(self, below: Operator, rows: float) -> Operator:
        self.place.estimates[below] = rows
        ready = [each for each in self._conditions if free(each) <= self._known]
        self._conditions = [each for each in self._conditions if each not in ready]
        if not (self._hops and any(map(can_fail, ready))):
            return self.place.filtered(below, ready, self._columns())
        condition = self.place.after(below).planned(conjunction(ready))
        self._rechecked.append(condition)
        return EarlyFilter((below,), self._columns(), condition)

    def _first(self, left: Operator | None) -> Operator:
        (start, seek, _, rows, _), orderer = self.order, self.orderer
        if start is None:
            assert left
            return self._filtered(left, rows[0])
        self._known.add(start)
        if seek:
            stored, op, value = seek.comparison
            indexed, below = (
                on_element(stored, start, "node"),
                left or ArgumentExec((), frozenset()),
            )
            found = NodeSeek((below,), self._columns(), start, indexed, value, op == "IN")
            return self._filtered(found, rows[0])
        test, hop = self._take_node_test(start), next(iter(self._hops), None)
        if not hop or hop.far == start:
            return self._filtered(NodeScan((), self._columns(), start, test), rows[0])
        rows_per_slot = 1.0
        if self._hops[1:]:
            slots = rows[0] * orderer.indexes.mean_degree(hop.step, test)
            rows_per_slot = max(max(rows) / max(slots, 1), 1)
        if start in self.anchors or test != orderer.node_test(start, only_labels=True):
            scan = NodeScan((), self._columns(), start, test, hop.step, rows_per_slot)
            return self._filtered(scan, rows[0])
        self._known |= {self._hops.pop(0).edge, hop.far}
        tests = test, self._take_node_test(hop.far)
        return self._filtered(
            RelationshipScan((), self._columns(), hop, tests, rows_per_slot), rows[1]
        )

    def plan(self, left: Operator | None) -> Operator:
        """`left` is None where the pattern is scanned by itself."""
        found = self._first(left)
        for rows in self.order.rows[len(self.order.rows) - len(self._hops) :]:
            hop = self._hops.pop(0)
            if hop.far in self._known:
                self._known.add(hop.edge)
                edges = len(self.orderer.indexes.edges(hop.step.types))
                is_many = self.place.rows_of(found) > cost.WORTH_A_BLOOM_FILTER * edges
                found = ExpandInto((found,), self._columns(), hop, is_many)
            else:
                test = self._take_node_test(hop.far)
                self._known |= {hop.edge, hop.far}
                found = Expand((found,), self._columns(), hop, test)
            found = self._filtered(found, rows)
        if self._rechecked:
            return Recheck((found,), self.later & self._known, tuple(self._rechecked))
        return found
