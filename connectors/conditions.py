"""Conditions on one element, which a server can apply before it sends anything."""

import operator
from typing import Any, NamedTuple

from gql.connectors.times.moments import Temporal
from gql.connectors.values import from_json

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def are_ordered(a: Any, b: Any) -> bool:
    """Whether Cypher orders these two values, and as Python does."""
    if type(a) is Temporal and type(b) is Temporal:
        return a.kind == b.kind
    types = {type(a), type(b)}
    return types == {str} or (types <= {int, float} and a == a and b == b)


class Condition(NamedTuple):
    """It holds only texts, so that 1, 1.0 and true stay apart, and JSON can store it."""

    shown: str
    """With a slot for the element."""
    template: str
    constants_json: str
    name: str = ""
    """The property, if the condition only compares that with one constant."""
    comparison: str = ""
    """Then =, IN, <, <=, > or >=, with the property on the left."""

    @property
    def constants(self) -> tuple[Any, ...]:
        return tuple(from_json(self.constants_json))

    def _admits(self, value: Any) -> bool:
        (own,) = self.constants
        if self.comparison in _ORDERS:
            return are_ordered(value, own) and _ORDERS[self.comparison](value, own)
        choices = own if self.comparison == "IN" else (own,)
        return any(are_ordered(value, each) and value == each for each in choices)

    def implies(self, other: "Condition") -> bool:
        """Whether the other is sure to hold wherever this one does."""
        if self == other:
            return True
        if not self.name or self.name != other.name:
            return False
        (own,), (others,) = self.constants, other.constants
        if self.comparison not in _ORDERS:
            return all(map(other._admits, own if self.comparison == "IN" else (own,)))
        if self.comparison[0] != other.comparison[0]:
            return False
        is_as_strict = self.comparison in ("<", ">") and are_ordered(own, others) and own == others
        return is_as_strict or other._admits(own)


Conditions = frozenset[Condition]
