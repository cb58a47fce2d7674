"""Turns MATCH clauses into the branches of a `Match`, whose elements are variables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from gql.binder.lengths import may_be_searched
from gql.binder.patterns import one_turn, skeletons
from gql.binder.scopes import Binder
from gql.binder.skeletons import Repeat, Scope, Skeleton
from gql.errors import NotSupportedError
from gql.executor.expressions.nodes import (
    FALSE,
    Call,
    Constant,
    Element,
    Expr,
    Variable,
    conjuncts_of,
    edge,
    free,
    node,
)
from gql.executor.expressions.rewriting import kind_in_text, rewritten_parts
from gql.executor.operators.traversal import Repetition
from gql.planner.logical.operators import Branch, Match, Operation, PatternRelationship, Traversal
from gql.planner.logical.steps import with_tests_in_steps

_NAMES = {"node": "a node", "edge": "a relationship", "path": "a path", "": "a value"}


@dataclass
class _Naming:
    """Gives the elements of one skeleton their variables."""

    binder: Binder
    """With the scope from outside the pattern."""
    skeleton: Skeleton
    declared: dict[str, Variable]
    place: Any

    def __post_init__(self) -> None:
        self.of_elements: dict[Expr, Variable] = {}
        self._conditions: list[Expr] = []
        self._definitions: list[tuple[Variable, Expr]] = []
        outer, scope = self.binder.scope, self.skeleton.scopes[-1]
        for name in sorted(scope, key=lambda name: name not in outer):
            self._name(name, scope[name], outer.get(name))
        for number in range(len(self.skeleton.names)):
            self.of_elements.setdefault(node(number), Variable.new("", "node"))
        for number in range(len(self.skeleton.edges)):
            self.of_elements.setdefault(edge(number), Variable.new("", "edge"))

    def _name(self, name: str, meaning: Expr, outer: Expr | None) -> None:
        kind = kind_in_text(meaning)
        if outer is None:
            variable = self.declared.setdefault(name, Variable.new(name, kind))
        elif isinstance(outer, Constant) and outer.value is None:
            return self._conditions.append(FALSE)
        elif not isinstance(outer, Variable) or outer.kind not in ("", kind) or kind == "path":
            was = _NAMES[kind_in_text(outer)]
            raise self.binder.source.error(self.place, f"{name} already names {was}")
        else:
            variable = outer
        taken = meaning in self.of_elements or variable in self.of_elements.values()
        if isinstance(meaning, Element) and not taken:
            self.of_elements[meaning] = variable
        elif outer is None:
            self._definitions.append((variable, meaning))
        else:
            self._conditions.append(Call("=", (outer, meaning)))
        return None

    def with_variables(self, expr: Expr) -> Expr:
        return rewritten_parts(
            expr, lambda e: self.of_elements[e] if isinstance(e, Element) else None
        )

    def _traversal(self, repeat: Repeat) -> Traversal:
        skeleton, path = one_turn(repeat, self.binder.source)
        for name in repeat.named.keys() & self.binder.scope.keys():
            raise self.binder.source.unsupported(
                repeat.tree,
                f"a long repeat that matches {name} again",
                "Give it a small upper bound",
            )
        own = {*repeat.named.values(), repeat.edges, repeat.nodes}
        outside = {
            name: self.with_variables(meaning)
            for name, meaning in self.skeleton.scopes[repeat.clause].items()
            if own.isdisjoint(free(meaning))
        }
        naming = _Naming(self.binder.within(outside), skeleton, {}, repeat.tree)
        step = naming.branch([None])
        nodes, edges = (tuple(naming.of_elements[e] for e in listed.args) for listed in path.args)
        named = [(v, (naming.of_elements[skeleton.scopes[0][n]],)) for n, v in repeat.named.items()]
        start, end = self.of_elements[repeat.start], self.of_elements[repeat.end]
        lists = (repeat.edges, edges), (repeat.nodes, nodes[1:]), *named
        repetition = Repetition(start, end, repeat.least, repeat.most, (nodes[0], nodes[-1]), lists)
        return Traversal(repetition, step, repeat.clause)

    def branch(self, wheres: Sequence[Any]) -> Branch:
        skeleton = self.skeleton
        condition = replace(self.binder, skeleton=skeleton).condition(wheres)
        nodes = tuple(self.of_elements[node(number)] for number in range(len(skeleton.names)))
        relationships = tuple(
            PatternRelationship(
                self.of_elements[edge(number)], nodes[a], nodes[b], directed, clause
            )
            for number, (a, b, directed, clause) in enumerate(skeleton.edges)
        )
        found = Branch(
            nodes,
            relationships,
            tuple(map(self._traversal, skeleton.repeats)),
            tuple(map(self.with_variables, (*self._conditions, *conjuncts_of(condition)))),
            tuple((variable, self.with_variables(expr)) for variable, expr in self._definitions),
        )
        return with_tests_in_steps(found) if found.traversals else found


def bound_match(
    below: Operation, binder: Binder, patterns: Sequence[Any], wheres: Sequence[Any]
) -> tuple[Match, Scope]:
    """With the names that the patterns bring."""
    declared: dict[str, Variable] = {}

    def branches(written_out: bool) -> tuple[Branch, ...]:
        each = skeletons(patterns, binder.literals, True, written_out)
        return tuple(_Naming(binder, one, declared, patterns[-1]).branch(wheres) for one in each)

    found, unexpanded = branches(written_out=True), None
    if found[1:] and may_be_searched(patterns, binder.source):
        # Some conditions need the lengths written out.
        with suppress(NotSupportedError):
            (unexpanded,) = branches(written_out=False)
    return Match((below,), found, unexpanded), dict(declared.items())
