"""The values of expressions for a table of bindings, with a column for each variable."""

from typing import Any

import numpy as np

from gql.connectors.columns import Column
from gql.executor.structs import Longs
from gql.planner.conditions.evaluation import Evaluator
from gql.planner.conditions.expressions import ELEMENTS, Expr, normal_form, variable_of, walk
from gql.planner.session import WholeSession


def _by_ids(expr: Expr) -> Expr:
    """An evaluator takes all elements for one, so two are compared by their ids."""
    if expr.op == "=" and expr.args[0].op in ELEMENTS:
        return expr._replace(args=tuple(Expr("id", (each,)) for each in expr.args))
    return expr._replace(args=tuple(map(_by_ids, expr.args)))


def values_of(expr: Expr, bindings: Longs, session: WholeSession) -> list[Any]:
    """An element stands for its id."""
    if expr.op in ELEMENTS:
        return session.graph.ids_of(bindings[:, variable_of(expr)], expr.op == "edge")
    if expr.op == "list" and any(part.op in ELEMENTS for part in walk(expr)):
        return list(zip(*(values_of(each, bindings, session) for each in expr.args), strict=True))

    def read(leaf: Expr) -> Column:
        element = leaf.args[0]
        whole = session.subgraphs.masks.evaluator(element.op == "edge").read(normal_form(leaf))
        return whole.take(bindings[:, variable_of(element)])

    evaluator, expr = Evaluator(read, len(bindings), session.control), _by_ids(expr)
    column = evaluator.column(expr)
    if evaluator.failing:
        failed = evaluator.column(Expr("fails", (expr,)))
        raise evaluator.failure(expr, int(np.argmax(failed.values[failed.codes - 1])))
    codes, values = column.codes, np.full(len(bindings), None, object)
    values[codes > 0] = np.fromiter(column.decoded(codes[codes > 0]), object)
    return values.tolist()
