"""Binds each kind of expression: expands quantifiers, and folds constants."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

from gql.binder import calls, lists, subqueries
from gql.binder.scopes import JUNCTIONS, Binder, beside
from gql.connectors.limits import MAX_DEPTH
from gql.executor.errors import EvaluationError
from gql.executor.expressions.nodes import (
    ELEMENTS,
    FALSE,
    NULL,
    TRUE,
    Constant,
    Expr,
    HitCount,
    MapOf,
    Property,
    const,
    edge,
    node,
)
from gql.executor.expressions.regex_matching import compiled_regex
from gql.executor.expressions.rewriting import kind_in_text
from gql.language.literals import name_of, string_of

_INFIX = {
    "member": "IN",
    "starts": "STARTS WITH",
    "ends": "ENDS WITH",
    "contains": "CONTAINS",
    "matches": "=~",
}
_CONSTANTS = {"true": TRUE, "false": FALSE, "null": NULL}
_ELSEWHERE: dict[str, Callable[..., Expr]] = {
    "call": calls.call,
    "call_star": calls.aggregate_call,
    "distinct_call": calls.aggregate_call,
    "dotted_call": calls.dotted_call,
    "list": lists.listed_out,
    "slice": lists.sliced,
    "list_quantified": lists.list_quantified,
    "comprehension": lists.comprehension,
    "mapping": lists.mapping,
    "reduce": lists.reduce,
    "path_condition": subqueries.path_condition,
    "pattern_subquery": subqueries.pattern_subquery,
    "subquery": subqueries.subquery,
}


class ExpressionBinder(Binder):
    """Each `_name` method binds the rule of that name."""

    def bound_rule(self, tree: Any) -> Expr:
        if tree.data in JUNCTIONS:
            return self.apply(JUNCTIONS[tree.data], [self.truth(c) for c in tree.children], tree)
        if tree.data in _INFIX:
            return self._infix(tree, _INFIX[tree.data], *map(self.value, tree.children))
        if tree.data in _CONSTANTS:
            return _CONSTANTS[tree.data]
        if tree.data in _ELSEWHERE:
            return _ELSEWHERE[tree.data](self, tree, *tree.children)
        return getattr(self, f"_{tree.data}")(tree, *tree.children)

    def _comparison(self, tree: Any, *parts: Any) -> Expr:
        values = [self.value(part) for part in parts[::2]]
        # An operand in the middle of a chain is used twice.
        trees = [parts[0], *[None] * (len(values) - 2), parts[-1]]
        steps = [
            self.compare(str(op), values[place], values[place + 1], tree, trees[place : place + 2])
            for place, op in enumerate(parts[1::2])
        ]
        return steps[0] if len(steps) == 1 else self.apply("and", steps, tree)

    def _infix(self, tree: Any, op: str, a: Expr, b: Expr) -> Expr:
        b = beside(b, a)
        if isinstance(b, Constant):
            self.checker.note_comparison(
                a, list(b.value) if op == "IN" and type(b.value) is tuple else [b.value]
            )
            if op == "=~" and type(b.value) is str:
                try:
                    compiled_regex(b.value)
                except EvaluationError as error:
                    raise self.source.error(tree.children[1], str(error)) from None
        return self.apply(op, [a, b], tree)

    def _chain(self, tree: Any, *parts: Any) -> Expr:
        if self.depth + len(parts) // 2 > MAX_DEPTH:
            raise self.source.error(
                tree, f"the expression passes the limit of {MAX_DEPTH} nested operators"
            )
        steps = zip(parts[1::2], map(self.value, parts[2::2]), strict=True)
        return reduce(
            lambda a, step: self.apply(str(step[0]), [a, step[1]], tree),
            steps,
            self.value(parts[0]),
        )

    _sum = _product = _power = _chain

    def _exclusive(self, tree: Any, *parts: Any) -> Expr:
        return self._chain(tree, *[piece for part in parts for piece in ("xor", part)][1:])

    def _not_(self, tree: Any, operand: Any) -> Expr:
        return self.apply("not", [self.truth(operand)], tree)

    def _is_null(self, tree: Any, operand: Any) -> Expr:
        return self.apply("isnull", [self.value(operand)], tree)

    def _is_not_null(self, tree: Any, operand: Any) -> Expr:
        return self.apply("not", [self._is_null(tree, operand)], tree)

    def _minus(self, tree: Any, _: Any, operand: Any) -> Expr:
        # As in Neo4j, the literal -0.0 has a sign, but -x is 0 - x, which gives a zero none.
        if operand.data == "number":
            return self.apply("*", [const(-1), self.value(operand)], tree)
        return self.apply("-", [const(0), self.value(operand)], tree)

    def _plus(self, _: Any, __: Any, operand: Any) -> Expr:
        return self.value(operand)

    def _bracketed(self, _: Any, inner: Any) -> Expr:
        return self.value(inner)

    def _number(self, tree: Any, _: Any) -> Expr:
        return const(self.literals.value(tree))

    _parameter = _number

    def _string(self, _: Any, token: Any) -> Expr:
        return const(string_of(token))

    def _index(self, tree: Any, items: Any, index: Any) -> Expr:
        owner, place = self.value(items), self.value(index)
        if (
            kind_in_text(owner) in ELEMENTS
            and isinstance(place, Constant)
            and type(place.value) is str
        ):
            self.checker.check_property(index, place.value, kind_in_text(owner) == "edge")
            return Property((owner,), place.value)
        return self.apply("index", [owner, place], tree)

    def _variable(self, _: Any, token: Any) -> Expr:
        return self.named(token)

    def _property(self, tree: Any, owner: Any, token: Any) -> Expr:
        element = self.value(owner)
        self.checker.note_spelling(tree, name_of(token), kind_in_text(element))
        return self.read(element, token)

    def _has_labels(self, tree: Any, owner: Any, labels: Any) -> Expr:
        element = self.value(owner)
        if element.op in ("prop", "path") or (
            isinstance(element, Constant) and element.value is not None
        ):
            raise self.source.error(tree, "only a node or a relationship has labels")
        return self.labels(labels, element)

    def _of_entries(self, entries: dict[str, Expr], place: Any) -> Expr:
        return self.folded(MapOf(tuple(entries.values()), tuple(entries)), place)

    def _map(self, tree: Any, properties: Any) -> Expr:
        pairs = (entry.children for entry in properties.children)
        return self._of_entries({name_of(key): self.value(value) for key, value in pairs}, tree)

    def _map_projection(self, tree: Any, token: Any, *parts: Any) -> Expr:
        owner, entries, whole = self.named(token), {}, False
        for part in parts:
            (key,) = part.children
            if key == "*":
                whole = True
            elif part.data == "projected_property":
                entries[name_of(key)] = self.read(owner, key)
            elif not hasattr(key, "children"):
                entries[name_of(key)] = self.named(key)
            else:
                entries[name_of(key.children[0])] = self.value(key.children[1])
        made = self._of_entries(entries, tree)
        if whole:
            made = self.apply("merged", [self.apply("properties", [owner], tree), made], tree)
        return self.apply("case", [self.apply("isnull", [owner], tree), NULL, made], tree)

    def _when(self, subject: Expr | None, test: Any) -> Expr:
        if subject is None:
            if test.data in ("compared", "when_null", "when_not_null"):
                raise self.source.error(test, "this needs a value after CASE")
            return self.truth(test)
        if test.data in ("when_null", "when_not_null"):
            is_null = self.apply("isnull", [subject], test)
            return is_null if test.data == "when_null" else self.apply("not", [is_null], test)
        op, other = test.children if test.data == "compared" else ("=", test)
        return self.compare(str(op), subject, self.value(other), test)

    def _case(self, tree: Any, given: Any, *parts: Any) -> Expr:
        subject, arguments = given and self.value(given), []
        for *tests, result in (alternative.children for alternative in parts[:-1]):
            each = [self._when(subject, test) for test in tests]
            arguments += [self.apply("or", each, tree) if each[1:] else each[0], self.value(result)]
        otherwise = self.value(parts[-1]) if parts[-1] else NULL
        return self.apply("case", [*arguments, otherwise], tree)

    def _quantified(self, tree: Any, quantifier: Any, body: Any) -> Expr:
        used = {"e", "v"}.intersection(subqueries.names_used(body))
        names = used if len(used) == 1 else used.difference(self.scope)
        if len(names) != 1:
            advice = "Give each its own" if names else "Name it so, as in ANY e.year > 2020"
            raise self.source.error(
                tree, f"a quantifier tests either each edge, e, or each node, v. {advice}"
            )
        if not self.skeleton.names:
            raise self.source.error(tree, "a quantifier belongs in the WHERE of a MATCH")
        if self.skeleton.repeats:
            raise self.source.unsupported(tree, "a quantifier over a pattern without a small bound")
        name = names.pop()
        elements = (
            map(edge, range(len(self.skeleton.edges)))
            if name == "e"
            else map(node, range(len(self.skeleton.names)))
        )
        hits = [self.within({name: element}).truth(body) for element in elements]
        if not hits:
            self.within({name: edge(0)}).truth(body)
        return self.folded(HitCount(tuple(hits), *self._hit_range(quantifier, len(hits))), tree)

    def _hit_range(self, quantifier: Any, size: int) -> tuple[int, int]:
        if not quantifier.children:
            return {"any_": (1, size), "all_": (size, size), "none_": (0, 0)}[quantifier.data]
        amount, percent = quantifier.children
        if percent:
            share = self.literals.number(amount, "a share")
            if not 0 <= share <= 100:
                raise self.source.error(amount, f"a share must be from 0% to 100%, not {share}%")
            wanted = Fraction(str(share)) * size / 100
        else:
            wanted = Fraction(self.literals.whole(amount, "the number of hits", 0, 2**63))
        low, high = min(math.ceil(wanted), size + 1), min(math.floor(wanted), size)
        return {"at_least": (low, size), "at_most": (0, high), "exactly": (low, high)}[
            quantifier.data
        ]
