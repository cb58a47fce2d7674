"""What a part holds: one field of the elements of one domain."""

from collections.abc import Sequence
from typing import NamedTuple

from gql.connectors.needs import ServerTest
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.quoting import quoted_name


def _with(name: str) -> str:
    return name and f":{quoted_name(name)}"


class Domain(NamedTuple):
    """Nodes with a label, relationships of a type between labels, or the ends of those.

    An empty name allows any. In its Cypher, x is the element.
    """

    kind: str
    type: str = ""
    source: str = ""
    target: str = ""

    @classmethod
    def nodes(cls, label: str = "") -> "Domain":
        return cls("nodes", source=label)

    @property
    def on_edges(self) -> bool:
        return self.kind == "relationships"

    @property
    def pattern(self) -> str:
        if self.kind == "nodes":
            return f"(x{_with(self.source)})"
        return f"(a{_with(self.source)})-[x{_with(self.type)}]->(b{_with(self.target)})"

    def match(self, given: QueryParameters, tests: Sequence[str] = ()) -> str:
        """Cypher that binds each element for which these tests hold."""
        return f"MATCH {self.pattern}" + (f" WHERE {' AND '.join(tests)}" if tests else "")

    def seek(self, given: QueryParameters, variable: str = "x") -> str:
        """Cypher that binds the elements for which the id of `variable` is i."""
        pattern = "(x)" if self.kind == "ends" else self.pattern
        return f"MATCH {pattern} WHERE id({variable}) = i"

    @property
    def widest(self) -> "Domain":
        return Domain(self.kind, self.type) if self.on_edges else Domain.nodes()

    def __str__(self) -> str:
        source, kind, target = (
            name and f":{name}" for name in (self.source, self.type, self.target)
        )
        if self.kind == "nodes":
            return f"({source})"
        return "the ends of " * (self.kind == "ends") + f"({source})-[{kind}]->({target})"


class Field(NamedTuple):
    """`kind` is structure, labels, property or test."""

    kind: str
    name: str = ""
    test: ServerTest | None = None

    def cypher(self, given: QueryParameters) -> str:
        if self.test:
            return given.filled(self.test.template, self.test.constants)
        return "labels(x)" if self.kind == "labels" else f"x.{quoted_name(self.name)}"

    @property
    def column(self) -> str:
        return self.test.column if self.test else self.name

    def __str__(self) -> str:
        return self.test.shown if self.test else f"{self.kind} {self.name}".strip()


STRUCTURE, LABELS = Field("structure"), Field("labels")


class PartKey(NamedTuple):
    domain: Domain
    field: Field

    @property
    def name(self) -> str:
        return repr((*self.domain, self.field.kind, self.field.column))
