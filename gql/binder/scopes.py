"""A scope of names, and the steps that the binding of any expression or clause shares."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gql.binder.aggregated import Aggregated
from gql.binder.names import NameChecker
from gql.binder.parameters import OpenParameters
from gql.binder.skeletons import Scope, Skeleton
from gql.executor.errors import EvaluationError
from gql.executor.expressions.composites import as_stored, holds_composite
from gql.executor.expressions.nodes import (
    ELEMENTS,
    Call,
    Constant,
    Expr,
    HasLabel,
    Parameter,
    Property,
    Variable,
    conjunction,
    const,
    constant_of,
)
from gql.executor.expressions.rewriting import folded, kind_in_text
from gql.executor.expressions.temporal.fields import FIELDS
from gql.executor.operators.accumulators import AggregateCall
from gql.language.literals import Literals, name_of
from gql.language.source import nearest, without_quoted

MAX_DEPTH = 120
MAX_TERMS = 500_000
JUNCTIONS = {
    "expression": "or",
    "conjunction": "and",
    "any_label": "or",
    "every_label": "and",
    "labels": "and",
}
_QUANTIFIER = re.compile(r"(?i)\b(ANY|ALL|NONE|LEAST|MOST|EXACTLY)\b")
_BEFORE_TEXT = re.compile(r"(?i)([=<>\[,:~]|\bCONTAINS|S\s+WITH)$")
_NOT_FINITE = {"nan": math.nan, "inf": math.inf, "infinity": math.inf}


def beside(value: Expr, other: Expr) -> Expr:
    """A map is compared with a property in the form in which one is stored."""
    is_map = holds_composite(constant_of(value))
    return const(as_stored(constant_of(value))) if is_map and isinstance(other, Property) else value


@dataclass
class Binder(ABC):
    """Binds expressions in one scope. Clauses and subqueries hold each other, and both use this."""

    skeleton: Skeleton
    literals: Literals
    checker: NameChecker
    scope: Scope
    depth: int = 0
    terms: list[int] = field(default_factory=lambda: [0])
    aggregated: Aggregated = field(default_factory=Aggregated)
    totals: dict[AggregateCall, Variable] | None = None
    """Gathers the aggregates, where any may stand."""
    ungrouped: Scope = field(default_factory=dict)
    """What their arguments see."""
    draws: list[Variable] | None = None
    """Gathers a variable for each rand(), where one for each row will do."""
    opening: OpenParameters | None = None
    """Given if the plan is to serve for other values of its parameters too."""

    def __post_init__(self) -> None:
        self.source = self.literals.source

    def condition(self, wheres: Sequence[Any]) -> Expr:
        """Everything that the skeleton's brackets and each clause's WHERE demand."""
        clauses = [self.within(scope) for scope in self.skeleton.scopes]
        parts: list[Expr] = [Call("=", both) for both in self.skeleton.alike]
        for element, labels, properties, where, clause, local in self.skeleton.decorations:
            binder = clauses[clause].within(local) if local else clauses[clause]
            parts += [binder.labels(labels, element)] if labels else []
            for entry in properties.children if properties else ():
                token, value = entry.children
                parts.append(
                    binder.compare(
                        "=", binder.read(element, token), binder.value(value), entry, (None, value)
                    )
                )
            parts += [binder.truth(where)] if where else []
        return conjunction(
            [*parts, *(b.truth(w) for b, w in zip(clauses, wheres, strict=True) if w)]
        )

    def within(self, variables: Scope) -> "Binder":
        return replace(self, scope={**self.scope, **variables})

    def value(self, tree: Any) -> Expr:
        self.depth += 1
        self.terms[0] += 1
        if self.depth > MAX_DEPTH or self.terms[0] > MAX_TERMS:
            raise self.source.error(
                tree,
                f"the condition passes the limit of {MAX_DEPTH} nested operators or {MAX_TERMS:,} terms",
            )
        try:
            return self.bound_rule(tree)
        finally:
            self.depth -= 1

    @abstractmethod
    def bound_rule(self, tree: Any) -> Expr:
        """The expression for one rule of the grammar."""

    def truth(self, tree: Any) -> Expr:
        expr = self.value(tree)
        is_other = isinstance(expr, Constant) and type(expr.value) not in (bool, type(None))
        if is_other or kind_in_text(expr) or expr.op in ("list", "map"):
            raise self.source.error(tree, "a condition must be true or false")
        return expr

    def amount(self, tree: Any, what: str) -> int | None:
        if tree is None:
            return None
        value = replace(self, totals=None).value(tree)
        if not isinstance(value, Constant):
            raise self.source.unsupported(tree, f"{what} with a value that is not constant")
        number = value.value
        if type(number) not in (int, float) or not 0 <= number <= 2**63 or number != int(number):
            raise self.source.error(
                tree, f"{what} must be a whole number of at least 0, not {number!r:.40}"
            )
        return int(number)

    def apply(self, op: str, arguments: Sequence[Expr], place: Any) -> Expr:
        return self.folded(Call(op, tuple(arguments)), place)

    def folded(self, expr: Expr, place: Any) -> Expr:
        try:
            return folded(expr)
        except EvaluationError as error:
            raise self.source.error(place, str(error)) from None

    def foreign(
        self, place: Any, construct: str, arguments: Sequence[Expr], advice: str = ""
    ) -> Expr:
        """Refuse what gql cannot evaluate, unless a server is to."""
        if self.checker.foreign is None:
            raise self.source.unsupported(place, construct, advice)
        # With an open parameter among its arguments, nothing takes it for a constant.
        return Call(construct, (*arguments, Parameter("")))

    def read(self, owner: Expr, token: Any) -> Expr:
        """A property, a map's entry or a field of a time."""
        name, kind = name_of(token), kind_in_text(owner)
        if kind in ELEMENTS:
            self.checker.check_property(token, name, kind == "edge")
            return Property((owner,), name)
        if kind or (isinstance(owner, Property) and name.lower() not in FIELDS):
            return self.foreign(token, f"the component .{token} of a value", [owner])
        return self.apply("component", [owner, const(name)], token)

    def labels(self, tree: Any, element: Expr) -> Expr:
        kind = kind_in_text(element)
        if tree.data == "label":
            (token,) = tree.children
            if kind:
                self.checker.check_label(token, name_of(token), kind == "edge")
            return self.folded(HasLabel((element,), name_of(token)), tree)
        if tree.data == "some_label":
            held = Call("type" if kind == "edge" else "labels", (element,))
            return Call("<", (const(0), Call("size", (held,))))
        if self.depth > MAX_DEPTH:
            raise self.source.error(
                tree, f"the labels pass the limit of {MAX_DEPTH} nested operators"
            )
        parts = tuple(
            replace(self, depth=self.depth + 1).labels(child, element) for child in tree.children
        )
        if tree.data == "not_label":
            return Call("not", parts)
        return parts[0] if len(parts) == 1 else Call(JUNCTIONS[tree.data], parts)

    def compare(
        self, op: str, a: Expr, b: Expr, place: Any, trees: Sequence[Any] = (None, None)
    ) -> Expr:
        """`trees` are those of the operands, where nothing else uses their values."""
        if op in ("<>", "!="):
            return self.apply("not", [self.compare("=", a, b, place, trees)], place)
        if op in (">", ">="):
            return self.compare(op.replace(">", "<"), b, a, place, trees[::-1])
        a, b = beside(a, b), beside(b, a)
        for operand, other in ((a, b), (b, a)):
            self.checker.note_comparison(
                operand, [other.value] if isinstance(other, Constant) else []
            )
        if opening := self.opening:
            a, b = opening.opened(op, trees[0], a, b), opening.opened(op, trees[1], b, a)
        return self.apply(op, [a, b], place)

    def named(self, token: Any) -> Expr:
        if (name := name_of(token)) in self.scope:
            return self.scope[name]
        if name.lower() in _NOT_FINITE:
            return const(_NOT_FINITE[name.lower()])
        if self.checker.foreign is not None:
            return self.checker.foreign.setdefault(name, Variable.new(name))
        raise self.source.error(token, self._why_unknown(token, name))

    def _why_unknown(self, token: Any, name: str) -> str:
        code, (start, end) = without_quoted(self.source.text), self.source.span(token)
        if name in ("e", "v"):
            cause = f"{name} stands for each {'edge' if name == 'e' else 'node'} only under a quantifier"
            if not _QUANTIFIER.search(code[:start]):
                return f"{cause}. Put ANY, ALL or NONE before the test, as in ANY {name}.x = 1"
            return (
                f"{cause}, which governs one comparison. Bracket the others with it:"
                f" ANY ({name}.x = 1 AND {name}.y = 2)"
            )
        is_a_value = _BEFORE_TEXT.search(code[:start].rstrip()[-12:]) and code[end : end + 1] != "."
        advice = " A string needs quotes." if is_a_value else ""
        return f"unknown variable {name}. {nearest(name, self.scope)}{advice}"
