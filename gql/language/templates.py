"""Writes an expression over one element as Cypher for a server to evaluate."""

from typing import Any

from gql.connectors.conditions import Condition
from gql.connectors.needs import ELEMENT_SLOT, SLOT_MARK
from gql.connectors.values import to_json
from gql.executor.expressions.nodes import ELEMENTS, Constant, Expr, Property
from gql.language.cypher import Writer

_MIRRORED = {"=": "=", "<": ">", "<=": ">="}


class _OneElementWriter(Writer):
    """Constants get slots, if there is a list for them."""

    def __init__(self, element: str, constants: list[Any] | None) -> None:
        super().__init__((), ())
        self._element, self._constants = element, constants

    def write(self, expr: Expr) -> str:
        if isinstance(expr, Constant) and self._constants is not None:
            self._constants.append(expr.value)
            return f"{SLOT_MARK}{len(self._constants) - 1}{SLOT_MARK}"
        if expr.op in ("var", *ELEMENTS, "startNode", "endNode"):
            return self._element
        return super().write(expr)


def shown_with(expr: Expr, element: str) -> str:
    """With its constants written out, and this name for the element."""
    return _OneElementWriter(element, None).write(expr)


def template_of(expr: Expr) -> tuple[str, tuple[Any, ...]]:
    """The template, and the constants for its slots."""
    constants: list[Any] = []
    return _OneElementWriter(ELEMENT_SLOT, constants).write(expr), tuple(constants)


def _comparison(test: Expr) -> tuple[str, str]:
    """The property and the operator, if the test is of that and one constant."""
    match test.args:
        case Property(name=name), Constant(value):
            if test.op in _MIRRORED or (test.op == "IN" and type(value) is tuple):
                return name, test.op
        case Constant(), Property(name=name):
            if test.op in _MIRRORED:
                return name, _MIRRORED[test.op]
    return "", ""


def condition_of(test: Expr) -> Condition:
    template, constants = template_of(test)
    return Condition(
        shown_with(test, ELEMENT_SLOT), template, to_json(constants), *_comparison(test)
    )
