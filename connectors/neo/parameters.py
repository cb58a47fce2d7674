"""Values as parameters of the queries that gql sends."""

from collections.abc import Sequence
from typing import Any

import neo4j.time

from gql.connectors.needs import ELEMENT_SLOT, SLOT_MARK
from gql.connectors.times.durations import Duration
from gql.connectors.times.moments import Temporal
from gql.connectors.values import is_sendable


class NotSendable(Exception):
    """The server would take a parameter for another value than gql does."""


def for_the_driver(value: Any) -> Any:
    """A property's value as the driver takes it."""
    if type(value) is tuple:
        return list(map(for_the_driver, value))
    if not is_sendable(value):
        raise NotSendable
    if type(value) is Duration:
        return neo4j.time.Duration(months=value.months, days=value.days, nanoseconds=value.nanos)
    return value.to_python() if type(value) is Temporal else value


class QueryParameters(dict[str, Any]):
    """Those of one query, which are named as its text is written."""

    def add(self, value: Any) -> str:
        """The text that stands for the value."""
        name = f"v{len(self)}"
        self[name] = value
        return f"${name}"

    def filled(self, template: str, constants: Sequence[Any], variable: str = "x") -> str:
        """Cypher with a variable in the template's slot for the element, and parameters in the rest."""
        pieces = template.split(SLOT_MARK)
        for place in range(1, len(pieces), 2):
            if pieces[place] == ELEMENT_SLOT.strip(SLOT_MARK):
                pieces[place] = variable
            else:
                pieces[place] = self.add(for_the_driver(constants[int(pieces[place])]))
        return "".join(pieces)
