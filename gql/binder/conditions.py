"""Binds expressions: resolves variables, expands quantifiers, and folds constants."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import reduce
from typing import Any

from lark import Tree

from gql.binder.names import NameChecker
from gql.binder.patterns import Meaning, Path, Skeleton, skeletons
from gql.binder.times import TIME_FUNCTIONS, TimeCall
from gql.language.literals import Literals, name_of, string_of
from gql.language.source import nearest
from gql.planner.conditions.expressions import (
    ELEMENTS,
    FALSE,
    TRUE,
    Expr,
    conjunction,
    const,
    edge,
    node,
    variables,
    walk,
)
from gql.planner.conditions.operators import FUNCTIONS, operator_of
from gql.planner.conditions.semantics import compiled_regex
from gql.planner.conditions.temporal.fields import FIELDS
from gql.planner.errors import EvaluationError

MAX_DEPTH = 120
MAX_TERMS = 500_000
_FUNCTION_NAMES = {name.lower(): name for name in FUNCTIONS}
_GRAPH_FUNCTIONS = (
    "type",
    "labels",
    "id",
    "elementid",
    "nodes",
    "relationships",
    "length",
    "exists",
)
_JOINS = {
    "expression": "or",
    "conjunction": "and",
    "any_label": "or",
    "every_label": "and",
    "labels": "and",
}
_INFIX = {
    "member": "IN",
    "starts": "STARTS WITH",
    "ends": "ENDS WITH",
    "contains": "CONTAINS",
    "matches": "=~",
}
_CONSTANTS = {"true": TRUE, "false": FALSE, "null": const(None)}


def _free_variables(tree: Any) -> Iterator[str]:
    if isinstance(tree, Tree) and tree.data != "quantified":
        if tree.data == "variable":
            yield name_of(tree.children[0])  # type: ignore[arg-type]
        for child in tree.children:
            yield from _free_variables(child)


def _holds_elements(expr: Expr) -> bool:
    return expr.op in ELEMENTS or (expr.op == "list" and any(map(_holds_elements, expr.args)))


@dataclass
class Binder:
    """Binds the expressions of one skeleton. Each `_name` method binds the rule of that name."""

    skeleton: Skeleton
    literals: Literals
    checker: NameChecker
    scope: dict[str, Meaning]
    depth: int = 0
    terms: list[int] = field(default_factory=lambda: [0])

    def __post_init__(self) -> None:
        self.source = self.literals.source

    def condition(self, wheres: Sequence[Any]) -> Expr:
        """Everything that the skeleton's brackets and each clause's WHERE demand."""
        parts, clauses = [], [self.within(scope) for scope in self.skeleton.scopes]
        for element, labels, properties, where, clause in self.skeleton.decorations:
            binder = clauses[clause]
            parts += [binder.labels(labels, element)] if labels else []
            for entry in properties.children if properties else ():
                token, value = entry.children
                parts.append(
                    binder.compare("=", binder.read(element, token), binder.value(value), entry)
                )
            parts += [binder.truth(where)] if where else []
        return conjunction(
            [*parts, *(b.truth(w) for b, w in zip(clauses, wheres, strict=True) if w)]
        )

    def within(self, variables: dict[str, Meaning]) -> "Binder":
        return replace(self, scope={**self.scope, **variables})

    def meaning(self, tree: Any) -> Meaning:
        self.depth += 1
        self.terms[0] += 1
        if self.depth > MAX_DEPTH or self.terms[0] > MAX_TERMS:
            raise self.source.error(
                tree,
                f"the condition passes the limit of {MAX_DEPTH} nested operators or {MAX_TERMS:,} terms",
            )
        try:
            if tree.data in _JOINS:
                return self.apply(_JOINS[tree.data], [self.truth(c) for c in tree.children], tree)
            if tree.data in _INFIX:
                return self._infix(tree, _INFIX[tree.data], *map(self.value, tree.children))
            if tree.data in _CONSTANTS:
                return _CONSTANTS[tree.data]
            return getattr(self, f"_{tree.data}")(tree, *tree.children)
        finally:
            self.depth -= 1

    def value(self, tree: Any) -> Expr:
        if isinstance(meaning := self.meaning(tree), Path):
            raise self.source.unsupported(
                tree, "a path as a value", "Use nodes(p), relationships(p) or length(p)"
            )
        return meaning

    def truth(self, tree: Any) -> Expr:
        expr = self.value(tree)
        if _holds_elements(expr) or (
            expr.op == "const" and type(expr.value) not in (bool, type(None))
        ):
            raise self.source.error(tree, "a condition must be true or false")
        return expr

    def apply(self, op: str, arguments: Sequence[Expr], place: Any, value: Any = None) -> Expr:
        if op != "list" and any(map(_holds_elements, arguments)):
            raise self.source.unsupported(
                place, f"{op} on nodes or relationships", "Use their properties"
            )
        if any(argument.op != "const" for argument in arguments):
            return Expr(op, tuple(arguments), value)
        try:
            return const(operator_of(op, value).plain(*(argument.value for argument in arguments)))
        except EvaluationError as error:
            raise self.source.error(place, str(error)) from None

    def read(self, element: Expr, token: Any) -> Expr:
        self.checker.check_property(token, name_of(token), element.op == "edge")
        return Expr("prop", (element,), name_of(token))

    def labels(self, tree: Any, element: Expr) -> Expr:
        if tree.data == "label":
            (token,) = tree.children
            self.checker.check_label(token, name_of(token), element.op == "edge")
            return Expr("label", (element,), name_of(token))
        if self.depth > MAX_DEPTH:
            raise self.source.error(
                tree, f"the labels pass the limit of {MAX_DEPTH} nested operators"
            )
        parts = tuple(
            replace(self, depth=self.depth + 1).labels(child, element) for child in tree.children
        )
        if tree.data == "not_label":
            return Expr("not", parts)
        return parts[0] if len(parts) == 1 else Expr(_JOINS[tree.data], parts)

    def compare(self, op: str, a: Expr, b: Expr, place: Any) -> Expr:
        if op in ("<>", "!="):
            return self.apply("not", [self.compare("=", a, b, place)], place)
        if op in (">", ">="):
            return self.compare(op.replace(">", "<"), b, a, place)
        if op == "=" and a.op == b.op and a.op in ELEMENTS:
            return TRUE if a == b else Expr("=", (a, b))
        for operand, other in ((a, b), (b, a)):
            self.checker.note_comparison(operand, [other.value] if other.op == "const" else [])
        return self.apply(op, [a, b], place)

    def _comparison(self, tree: Any, *parts: Any) -> Expr:
        values = [self.value(part) for part in parts[::2]]
        steps = [
            self.compare(str(op), a, b, tree)
            for op, a, b in zip(parts[1::2], values, values[1:], strict=False)
        ]
        return steps[0] if len(steps) == 1 else self.apply("and", steps, tree)

    def _infix(self, tree: Any, op: str, a: Expr, b: Expr) -> Expr:
        if op == "IN" and a.op in ELEMENTS and (b.op == "list" or b == const(())):
            return self.apply("or", [self.compare("=", a, item, tree) for item in b.args], tree)
        if b.op == "const":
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
        value = self.value(operand)
        return FALSE if _holds_elements(value) else self.apply("isnull", [value], tree)

    def _is_not_null(self, tree: Any, operand: Any) -> Expr:
        return self.apply("not", [self._is_null(tree, operand)], tree)

    def _minus(self, tree: Any, _: Any, operand: Any) -> Expr:
        return self.apply("*", [const(-1), self.value(operand)], tree)

    def _plus(self, _: Any, __: Any, operand: Any) -> Expr:
        return self.value(operand)

    def _bracketed(self, _: Any, inner: Any) -> Meaning:
        return self.meaning(inner)

    def _number(self, tree: Any, _: Any) -> Expr:
        return const(self.literals.value(tree))

    _parameter = _number

    def _string(self, _: Any, token: Any) -> Expr:
        return const(string_of(token))

    def _list(self, tree: Any, *items: Any) -> Expr:
        return self.apply("list", [self.value(item) for item in items], tree)

    def _index(self, tree: Any, items: Any, index: Any) -> Expr:
        listed, place = self.value(items), self.value(index)
        if listed.op == "list" and type(place.value) is int and place.op == "const":
            return (
                listed.args[place.value]
                if -len(listed.args) <= place.value < len(listed.args)
                else const(None)
            )
        return self.apply("index", [listed, place], tree)

    def _variable(self, tree: Any, token: Any) -> Meaning:
        if (name := name_of(token)) in self.scope:
            return self.scope[name]
        if name in ("e", "v"):
            raise self.source.error(
                tree,
                f"{name} stands for each {'edge' if name == 'e' else 'node'} only under a"
                " quantifier, which"
                f" governs one comparison. Bracket the others with it: ANY ({name}.x = 1 AND"
                f" {name}.y = 2)",
            )
        raise self.source.error(
            tree, f"unknown variable {name}. {nearest(name, self.scope)} A string needs quotes."
        )

    def _property(self, tree: Any, owner: Any, token: Any) -> Expr:
        element = self.value(owner)
        if element.op in ELEMENTS:
            return self.read(element, token)
        if element != const(None) and name_of(token).lower() not in FIELDS:
            raise self.source.unsupported(tree, f"the component .{token} of a value")
        return self.apply("component", [element, const(name_of(token))], tree)

    def _has_labels(self, tree: Any, owner: Any, labels: Any) -> Expr:
        if (element := self.value(owner)).op not in ELEMENTS:
            raise self.source.error(tree, "only a node or a relationship has labels")
        return self.labels(labels, element)

    def _call_star(self, tree: Any, *_: Any) -> Expr:
        raise self.source.unsupported(tree, f"{self.source.of(tree)} inside an expression")

    def _map(self, tree: Any, _: Any) -> Expr:
        raise self.source.unsupported(tree, "maps as values")

    def _dotted_call(self, tree: Any, owner: Any, token: Any, *arguments: Any) -> Expr:
        name = "".join(f"{self.source.of(owner)}.{token}".split()).replace("`", "")
        if name.lower() not in TIME_FUNCTIONS:
            hint = nearest(name, TIME_FUNCTIONS.values())
            raise self.source.unsupported(
                tree, f"the function {name}()", hint if hint.startswith("Did") else ""
            )
        return TimeCall(self, tree, name.lower()).bound(arguments)

    def _call(self, tree: Any, token: Any, *arguments: Any) -> Expr:
        if (name := name_of(token).lower()) in TIME_FUNCTIONS:
            return TimeCall(self, tree, name).bound(arguments)
        if name not in _FUNCTION_NAMES and name not in _GRAPH_FUNCTIONS:
            hint = nearest(name, [*FUNCTIONS, *_GRAPH_FUNCTIONS])
            raise self.source.unsupported(
                token, f"the function {token}()", hint if hint.startswith("Did") else ""
            )
        if len(arguments) != 1 and not (name == "coalesce" and arguments):
            raise self.source.unsupported(tree, f"{token}() with {len(arguments)} arguments")
        if name in _GRAPH_FUNCTIONS:
            return self._graph_function(tree, name, self.meaning(arguments[0]))
        values = [self.value(argument) for argument in arguments]
        if name == "size" and values[0].op == "list":
            return const(len(values[0].args))
        return self.apply(_FUNCTION_NAMES[name], values, tree)

    def _graph_function(self, tree: Any, name: str, argument: Meaning) -> Expr:
        if isinstance(argument, Path):
            if name in ("nodes", "relationships"):
                return Expr("list", tuple(argument.nodes if name == "nodes" else argument.edges))
            if name == "length":
                return const(len(argument.edges))
        elif argument.op in {"type": ["edge"], "labels": ["node"], "id": ELEMENTS}.get(name, ()):
            return Expr(name, (argument,))
        elif name == "elementid" and argument.op in ELEMENTS:
            catalog = self.checker.catalog
            prefix = catalog.id_prefix(argument.op == "edge") if catalog else None
            text = Expr("toString", (Expr("id", (argument,)),))
            return (
                Expr("elementId", (argument,))
                if prefix is None
                else Expr("+", (const(prefix), text))
            )
        elif name == argument.op == "exists":
            return argument
        raise self.source.unsupported(tree, f"{name}() on this argument")

    def _quantified(self, tree: Any, quantifier: Any, body: Any) -> Expr:
        used = {"e", "v"}.intersection(_free_variables(body))
        names = used if len(used) == 1 else used.difference(self.scope)
        if len(names) != 1:
            raise self.source.error(tree, "a quantifier tests either each edge, e, or each node, v")
        name = names.pop()
        elements = (
            map(edge, range(len(self.skeleton.edges)))
            if name == "e"
            else map(node, range(len(self.skeleton.names)))
        )
        hits = [self.within({name: element}).truth(body) for element in elements]
        if not hits:
            self.within({name: edge(0)}).truth(body)
        return self.apply("count", hits, tree, self._hit_range(quantifier, len(hits)))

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

    def _list_quantified(self, tree: Any, word: Any, token: Any, items: Any, body: Any) -> Expr:
        op = {"any": "or", "none": "or", "all": "and", "single": "single"}[word.lower()]
        listed = self.value(items)
        if listed.op == "list" or (listed.op == "const" and type(listed.value) is tuple):
            members = listed.args or map(const, listed.value or ())
            found = self.apply(
                op, [self.within({name_of(token): member}).truth(body) for member in members], tree
            )
        else:
            test = self.within({name_of(token): Expr("item")}).truth(body)
            if variables(test) or any(part.op == "each" for part in walk(test)):
                raise self.source.unsupported(
                    tree, f"{word}() over a stored list with other variables in its test"
                )
            found = self.apply("each", [listed], tree, (op, test))
        return self.apply("not", [found], tree) if word.lower() == "none" else found

    def _path_condition(self, tree: Any, *_: Any) -> Expr:
        return self._subquery(tree, tree, None)

    def _subquery(self, tree: Any, pattern: Any, where: Any) -> Expr:
        """A pattern as a condition. It may name one or two of the outer nodes."""
        found = []
        for inner in skeletons([pattern], self.literals, may_vary=True):
            outer = {name: self.scope[name] for name in inner.scopes[0] if name in self.scope}
            if pattern is tree and (new := inner.scopes[0].keys() - outer):
                raise self.source.error(
                    tree, f"a pattern condition cannot introduce {min(new)}. Use EXISTS {{ … }}"
                )
            ends = [(end, inner.scopes[0][name]) for name, end in outer.items()]
            if not 1 <= len(ends) <= 2 or any(
                isinstance(x, Path) or x.op != "node" for pair in ends for x in pair
            ):
                raise self.source.unsupported(
                    tree, "a pattern condition that does not name one or two of the outer nodes"
                )
            for name in {
                *_free_variables(pattern),
                *_free_variables(where),
            } & self.scope.keys() - outer.keys():
                raise self.source.unsupported(
                    tree, f"a pattern condition whose tests use {name} from outside it"
                )
            condition = Binder(
                inner, self.literals, self.checker, {}, self.depth, self.terms
            ).condition([where])
            keys: Any = tuple(key for _, key in ends)
            bound = inner.pattern(condition=condition, rows=True, keys=keys)
            found.append(Expr("exists", tuple(end for end, _ in ends), bound))  # type: ignore[misc]
        return found[0] if len(found) == 1 else Expr("or", tuple(found))
