"""Writes bound patterns and conditions as Cypher, in which users' text stays text."""

import math
import re
from collections.abc import Sequence
from typing import Any

from gql.connectors.needs import TEST_MARK
from gql.connectors.neo.quoting import quoted_name
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.connectors.values import Opaque
from gql.errors import NotSupportedError
from gql.executor.expressions.composites import MapValue
from gql.executor.expressions.nodes import (
    Call,
    Comprehension,
    Constant,
    Edge,
    Element,
    Exists,
    Expr,
    HasLabel,
    HitCount,
    Item,
    ItemTest,
    MapOf,
    Parameter,
    Pattern,
    Property,
    Quantified,
    Reduce,
    Subquery,
    TimeOf,
    Variable,
    constant_of,
    variables,
)
from gql.planner.patterns.formulas import IS_FALSE, IS_NULL, IS_TRUE, Predicate

_INFIX = {"=", "<", "<=", "IN", "STARTS WITH", "ENDS WITH", "CONTAINS", "=~", "||", *"+-*/%^"}
_INFIX |= {"and", "or", "xor"}
_BESIDE_OPERANDS = {
    "not": "NOT {}",
    "isnull": "{} IS NULL",
    "index": "{}[{}]",
    "slice": "{}[{}..{}]",
    **dict.fromkeys(("as literal", "printed", "items printed"), "{}"),
}
_LIST_QUANTIFIERS = {"and": "all", "or": "any", "single": "single"}
_RESERVED = re.compile(
    "(?i)true|false|null|not|where|case|nan|inf(inity)?|distinct|all|any|none|at|exactly"
)


def name(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", text) and not _RESERVED.fullmatch(text)
    return text if plain else quoted_name(text)


def literal(value: Any) -> str:
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace("'", "\\'")
        return (
            "'"
            + "".join(c if c.isprintable() or c > "\uffff" else f"\\u{ord(c):04x}" for c in escaped)
            + "'"
        )
    if isinstance(value, tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, Temporal | Duration):
        return f"{value.kind}('{value}')"
    if isinstance(value, MapValue):
        return f"{{{', '.join(f'{name(key)}: {literal(v)}' for key, v in value.entries.items())}}}"
    if isinstance(value, Opaque):
        raise NotSupportedError(f"gql does not write a {value.kind} as Cypher")
    if isinstance(value, float) and not math.isfinite(value):
        return f"({0.0 if math.isnan(value) else math.copysign(1, value)} / 0.0)"
    return "null" if value is None else str(value).lower().replace("e+", "e")


def paths(
    edges: Sequence[Edge],
    nodes: Sequence[str],
    links: Sequence[str] = (),
    details: Sequence[str] = (),
) -> str:
    """The edges as few, long paths. A node's `details` stand where it first appears."""
    left, parts, shown = dict(enumerate(edges)), [], set[int]()

    def show(node: int) -> str:
        extra = details[node] if details and node not in shown else ""
        shown.add(node)
        return f"({nodes[node]}{extra})"

    while left:
        at = next(iter(left.values())).source
        text = show(at)
        while (number := next((n for n, edge in left.items() if at in edge[:2]), None)) is not None:
            edge = left.pop(number)
            forward = edge.source == at
            at = edge.target if forward else edge.source
            middle = f"-[{links[number]}]-" if links else "--"
            if edge.directed:
                middle = f"{middle}>" if forward else f"<{middle}"
            text += middle + show(at)
        parts.append(text)
    return ", ".join(parts) or show(0)


def shape_text(pattern: Pattern) -> str:
    return paths(pattern.edges, [name(text) for text in pattern.names])


class Writer:
    """Writes expressions over the given variables. Its own variables start with `prefix`."""

    def __init__(self, nodes: Sequence[str], edges: Sequence[str], prefix: str = "x") -> None:
        self._nodes, self._edges, self._prefix = nodes, edges, prefix

    def write(self, expr: Expr) -> str:
        match expr:
            case Constant(value):
                return literal(value)
            case Element(op, number):
                return (self._nodes if op == "node" else self._edges)[number]
            case Variable():
                return expr.name or "_"
            case Item():
                return self._prefix
            case Parameter():
                return f"${name(expr.name)}"
            case Call():
                return self._call(expr)
        parts, item = [self.operand(argument) for argument in expr.args], self._prefix
        match expr:
            case Property(name=key) if key.startswith(TEST_MARK):
                return f"({key[1:]}, on the server)"
            case Property(name=key):
                return f"{parts[0]}.{name(key)}"
            case HasLabel(name=label):
                return f"{parts[0]}:{name(label)}"
            case HitCount(_, least, most):
                listed = ", ".join(map(self.write, expr.args))
                return f"{least} <= size([{item} IN [{listed}] WHERE {item}]) <= {most}"
            case ItemTest(_, quantifier, test):
                word = _LIST_QUANTIFIERS[quantifier]
                return f"{word}({item} IN {parts[0]} WHERE {self.write(test)})"
            case TimeOf(op, _, kind, keys):
                return self._with_map(op, kind, keys, parts)
            case MapOf(_, keys):
                return f"{{{', '.join(map('{}: {}'.format, map(name, keys), parts))}}}"
            case Comprehension(_, own):
                return f"[{self.write(own)} IN {parts[0]} WHERE {parts[1]} | {parts[2]}]"
            case Quantified(_, own, quantifier):
                word = _LIST_QUANTIFIERS[quantifier]
                return f"{word}({self.write(own)} IN {parts[0]} WHERE {parts[1]})"
            case Reduce(_, own, total):
                start = f"{self.write(total)} = {parts[2]}"
                return f"reduce({start}, {self.write(own)} IN {parts[0]} | {parts[1]})"
            case Subquery(_, kind):
                return f"{kind.upper()} {{ … }}"
            case Exists(_, pattern):
                return self._subquery(pattern, parts)
        return f"{expr.op}({', '.join(parts)})"

    def _call(self, call: Call) -> str:
        op = call.op
        if op in _INFIX:
            return f" {op.upper()} ".join(map(self.operand, call.args))
        if op in _BESIDE_OPERANDS:
            return _BESIDE_OPERANDS[op].format(*map(self.operand, call.args))
        if op == "component":
            return f"{self.operand(call.args[0])}.{name(constant_of(call.args[1]))}"
        if op == "case":
            parts = [self.operand(argument) for argument in call.args]
            pairs = "".join(map(" WHEN {} THEN {}".format, parts[::2], parts[1::2]))
            return f"CASE{pairs} ELSE {parts[-1]} END"
        listed, item = ", ".join(map(self.write, call.args)), self._prefix
        if op == "single":
            return f"single({item} IN [{listed}] WHERE {item})"
        return f"[{listed}]" if op == "list" else f"{op}({listed})"

    def operand(self, expr: Expr) -> str:
        text = self.write(expr)
        compound = expr.op in _INFIX or expr.op in ("not", "isnull", "count", "label")
        return f"({text})" if compound or text.startswith("-") else text

    @staticmethod
    def _with_map(op: str, kind: str, keys: Sequence[str], parts: list[str]) -> str:
        plain = parts[: len(parts) - len(keys)]
        entries = ", ".join(map("{}: {}".format, keys, parts[len(plain) :]))
        listed = ", ".join([*plain, f"{{{entries}}}"] if keys else plain)
        return f"{kind}.truncate({listed})" if op == "truncate" else f"{kind}({listed})"

    def _subquery(self, pattern: Pattern, outer: list[str]) -> str:
        nodes = [f"{self._prefix}n{number}" for number in range(pattern.size)]
        links = [f"{self._prefix}r{number}" for number in range(len(pattern.edges))]
        same = []
        for key, variable in zip(pattern.keys, outer, strict=True):
            (number,) = variables(key)
            same += [f"{nodes[number]} = {variable}"] * (nodes[number] in outer)
            nodes[number] = variable
        condition = Writer(nodes, links, f"{self._prefix}x").operand(pattern.condition)
        where = " AND ".join([*same, condition])
        return f"EXISTS {{ MATCH {paths(pattern.edges, nodes, links)} WHERE {where} }}"


def filter_text(test: Predicate) -> str:
    text = Writer(["v"], ["e"]).write(test.expr)
    words = {IS_FALSE: "false", IS_TRUE: "true", IS_NULL: "null"}
    passing = " or ".join(word for outcome, word in words.items() if test.outcomes & outcome)
    return text if test.outcomes == IS_TRUE else f"({text}) is {passing}"
