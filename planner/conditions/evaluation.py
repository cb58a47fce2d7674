"""Evaluates an expression over one element for the whole graph, once for each distinct value."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from connectors.columns import TEMPORAL_UNITS, Column, Texts, concatenate
from connectors.graph import Graph
from connectors.values import Temporal, to_json
from executor.control import Control
from executor.grouping import distinct_rows
from planner.conditions.expressions import ELEMENTS, Expr, walk
from planner.conditions.semantics import is_number, operation
from planner.errors import EvaluationError

_COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_VALUES_AT_A_TIME = 1 << 14
_LEAST_FOR_ARRAYS = 64


def _as_array(operand: Any, kind: str) -> Any:
    """A numeric or temporal operand as plain numbers, where NumPy computes what Cypher would."""
    if isinstance(operand, Column):
        numeric = operand.kind in ("integer", "float") and kind == "number"
        values = operand.values if numeric or operand.kind == kind else None
    elif isinstance(operand, Temporal):
        unit = TEMPORAL_UNITS.get(kind, 0)
        plain = operand.kind == kind and not (
            operand.offset or operand.zone or operand.nanos % unit
        )
        values = np.array(operand.nanos // unit) if plain else None
    else:
        values = np.array(operand) if is_number(operand) and kind == "number" else None
    return values


def _with_arrays(op: str, operands: list[Any]) -> Column | None:
    """A comparison or a sum, for columns with many distinct values."""
    columns = [operand for operand in operands if isinstance(operand, Column)]
    kind = columns[0].kind if columns[0].kind in TEMPORAL_UNITS else "number"
    function = _COMPARISONS.get(op) or (_ARITHMETIC.get(op) if kind == "number" else None)
    if not function or min(len(column.values) for column in columns) < _LEAST_FOR_ARRAYS:
        return None
    arrays = [_as_array(operand, kind) for operand in operands]
    if any(array is None for array in arrays):
        return None
    if op in _ARITHMETIC or len({array.dtype for array in arrays}) > 1:
        limit = 2**31 if op == "*" else 2**53
        if any(a.dtype.kind != "f" and np.abs(a.astype(float)).max() >= limit for a in arrays):
            return None
    codes = columns[0].codes
    if len(columns) == 2:
        known = (columns[0].codes > 0) & (columns[1].codes > 0)
        arrays = [a[c.codes[known] - 1] for a, c in zip(arrays, columns, strict=True)]
        codes = np.cumsum(known, dtype=np.int32) * known
    with np.errstate(all="ignore"):
        values = function(*arrays)
    return Column({"b": "boolean", "i": "integer", "f": "float"}[values.dtype.kind], codes, values)


class Evaluator:
    """Turns an expression into a column, or into a plain value if it names no element."""

    def __init__(self, graph: Graph, control: Control, exists: Callable[[Expr], Column]) -> None:
        self._graph, self._control, self._exists = graph, control, exists

    def column(self, expr: Expr, on_edges: bool) -> Column:
        value = self._evaluate(expr)
        if isinstance(value, Column):
            return value
        topology = self._graph.topology
        return Column.constant(
            value, topology.relationship_count if on_edges else topology.node_count
        )

    def _evaluate(self, expr: Expr) -> Any:
        if expr.op == "const":
            return expr.value
        if expr.op == "exists":
            return self._exists(expr)
        if expr.args and expr.args[0].op in ELEMENTS:
            return self._read(expr)
        try:
            operands = [self._evaluate(argument) for argument in expr.args]
        except EvaluationError:
            if expr.op not in ("and", "or") or any(part.op == "exists" for part in walk(expr)):
                raise
            return self._short_circuited(expr)
        if not any(isinstance(operand, Column) for operand in operands):
            return operation(expr.op, expr.value)(*operands)
        quick = _with_arrays(expr.op, operands)
        return self._mapped(operation(expr.op, expr.value), operands) if quick is None else quick

    def _read(self, expr: Expr) -> Any:
        graph, on_edges = self._graph, expr.args[0].op == "edge"
        if expr.op == "prop":
            column = (graph.edge_properties if on_edges else graph.node_properties).get(expr.value)
            return None if column is None else column.trusted()
        if expr.op == "label" and on_edges:
            return self._mapped(lambda name: name == expr.value, [graph.types])
        if expr.op == "label":
            return self._mapped(lambda names: expr.value in (names or ()), [graph.labels])
        if expr.op == "labels":
            return self._mapped(lambda names: names or (), [graph.labels])
        if expr.op in ("type", "id"):
            return graph.types if expr.op == "type" else graph.ids
        return expr.op == "="  # An element equals itself, and is never null.

    def _short_circuited(self, expr: Expr) -> Column:
        """`e.n <> 0 AND 1 / e.n > 0` fails only where the rest leaves the outcome open."""
        reads = list({part for part in walk(expr) if part.args and part.args[0].op in ELEMENTS})

        def value(part: Expr, known: dict[Expr, Any]) -> Any:
            if part.op == "const" or part in known:
                return known.get(part, part.value)
            found, failure = [], None
            for argument in part.args:
                try:
                    found.append(value(argument, known))
                except EvaluationError as error:
                    failure = error
            if failure and not (part.op in ("and", "or") and (part.op == "or") in found):
                raise failure
            return operation(part.op, part.value)(*found)

        return self._mapped(
            lambda *row: value(expr, dict(zip(reads, row, strict=True))),
            [self._read(r) for r in reads],
        )

    def _mapped(self, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
        columns = [operand for operand in operands if isinstance(operand, Column)]
        if not columns:
            return function(*operands)
        codes = columns[0].codes
        if all(column.codes is codes for column in columns):
            values: list[Iterator[Any]] = [
                chain([None], o.each_value()) if isinstance(o, Column) else repeat(o)
                for o in operands
            ]
        else:
            stacked = np.column_stack([c.codes for c in columns]).astype(np.int64)
            joint, codes = self._control.awaited(lambda: distinct_rows(stacked))
            picks = iter(joint.T)
            values = [
                _picked(o, next(picks)) if isinstance(o, Column) else repeat(o) for o in operands
            ]
        results = map(function, *values)
        return _recoded(column_of(results, self._control), codes, codes is columns[0].codes)


def _recoded(results: Column, codes: Any, null_first: bool) -> Column:
    """The result for each element. Keeping its codes lets the next operator skip pairing them."""
    if null_first and not results.codes[0] and results.codes[1:].all():
        if isinstance(results.values, np.ndarray):
            return Column(results.kind, codes, results.values[results.codes[1:] - 1])
        if len(results) <= _VALUES_AT_A_TIME:
            return Column.coded(codes, list(results.decoded(results.codes[1:])))
    return results.take(codes)


def _picked(column: Column, codes: Any) -> Iterator[Any]:
    for start in range(0, len(codes), _VALUES_AT_A_TIME):
        some = codes[start : start + _VALUES_AT_A_TIME]
        known = column.decoded(some[some > 0])
        yield from (next(known) if code else None for code in some.tolist())


def column_of(values: Iterable[Any], control: Control) -> Column:
    """A column made in pieces, so that the clock is seen between them. Equal values may repeat."""
    rest, pieces = control.paced(values), []
    while some := list(islice(rest, _VALUES_AT_A_TIME)):
        pieces.append(Column.of(some))
    filled = [piece for piece in pieces if len(piece.values)]
    starts = np.cumsum([0, *(len(piece.values) for piece in pieces)])
    if len(filled) < 2 or starts[-1] <= _VALUES_AT_A_TIME:
        return concatenate(pieces)
    shifted = (np.where(p.codes, p.codes + at, 0) for p, at in zip(pieces, starts, strict=False))
    codes = np.concatenate([each.astype(np.int32) for each in shifted])
    if len({piece.kind for piece in filled}) > 1:
        texts = (to_json(value) for piece in filled for value in piece.each_value())
        return Column("mixed", codes, Texts.of(control.paced(texts)))
    join = Texts.end_to_end if isinstance(filled[0].values, Texts) else np.concatenate
    return Column(filled[0].kind, codes, join([piece.values for piece in filled]))


def truth_mask(column: Column, outcomes: int) -> Any:
    """1 for each element whose value is among `outcomes`: bit 0 false, bit 1 true, bit 2 null."""
    if column.kinds - {"boolean"}:
        kind = min(column.kinds - {"boolean"})
        raise EvaluationError(f"a condition must be true or false, but this one gives a {kind}")
    values = column.values if column.kind == "boolean" else np.array(column.dictionary[1:], bool)
    passes = np.append(outcomes >> 2 & 1, outcomes >> values.astype(np.uint8) & 1).astype(np.uint8)
    # Codes often rise with the values, and testing for a run of them is far quicker than a look-up.
    for wanted, compare in ((1, np.less), (0, np.greater_equal)):
        chosen = np.flatnonzero(passes == wanted)
        if 0 < len(chosen) < len(passes) and chosen[-1] - chosen[0] < len(chosen):
            shifted = column.codes - column.codes.dtype.type(chosen[0])
            return compare(shifted.view(f"u{shifted.itemsize}"), len(chosen)).view(np.uint8)
    return passes.take(column.codes)
