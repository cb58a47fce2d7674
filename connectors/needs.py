"""What a statement needs of a source that can be read in parts."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gql.connectors.conditions import Conditions

Labels = frozenset[frozenset[str]]
"""A node has at least one label from each of these sets."""
# No property's name has this character, so it marks the column of a server's test.
TEST_MARK = "\0"
# A *template* is Cypher with slots for an element and for numbered constants, between these marks.
SLOT_MARK = "\1"
ELEMENT_SLOT = f"{SLOT_MARK}x{SLOT_MARK}"


class NodeNeed(NamedTuple):
    """The nodes that one node of a pattern could match."""

    labels: Labels = frozenset()
    conditions: Conditions = frozenset()


class EdgeNeed(NamedTuple):
    """The relationships that one edge of a pattern could match. Without `types`, any will do."""

    types: frozenset[str] | None = None
    source: NodeNeed = NodeNeed()
    target: NodeNeed = NodeNeed()
    conditions: Conditions = frozenset()


class PropertyKey(NamedTuple):
    name: str
    on_edges: bool


class ServerTest(NamedTuple):
    """An expression over one property of the element x, which a server could work out itself."""

    shown: str
    template: str
    constants: tuple[Any, ...]
    on_presence: bool
    """Whether it only asks if the value is null."""

    @property
    def column(self) -> str:
        return TEST_MARK + self.shown


@dataclass(frozen=True)
class Needs:
    links: frozenset[EdgeNeed] = frozenset()
    lone_nodes: frozenset[NodeNeed] = frozenset()
    """Nodes that match without any relationship."""
    labels: bool = False
    properties: frozenset[PropertyKey] = frozenset()
    tests: tuple[tuple[PropertyKey, tuple[ServerTest, ...]], ...] = ()
    """The properties for which these tests' results would do as well as the values."""
    all_properties_of: frozenset[bool] = frozenset()
    """True stands for relationships, and False for nodes."""
    may_grow: bool = False
    """Whether the statement may turn out to read properties that its text does not name."""
    is_seeded: bool = False
    """Then the graph must be the same whatever is cached, as the samples depend on it."""


EVERYTHING = Needs(
    frozenset([EdgeNeed()]),
    frozenset([NodeNeed()]),
    True,
    all_properties_of=frozenset([False, True]),
)


class Unread(Exception):
    """A statement has turned out to use properties that its text does not name."""

    def __init__(self, properties: Iterable[PropertyKey]) -> None:
        self.properties = frozenset(properties)
