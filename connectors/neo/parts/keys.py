"""What a part holds: one field of the elements of one domain."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gql.connectors.conditions import Condition
from gql.connectors.needs import ELEMENT_SLOT, ServerTest
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.quoting import quoted_name


def _with(name: str) -> str:
    return name and f":{quoted_name(name)}"


class Domain(NamedTuple):
    """Nodes with a label, relationships of a type between labels, or the ends of those.

    An empty name allows any. In its Cypher, x is the element, and a and b are its ends.
    """

    kind: str
    type: str = ""
    source: str = ""
    target: str = ""
    where: tuple[tuple[str, Condition], ...] = ()
    """Its *filter*: conditions, each with the variable that it tests."""
    share: float = 1.0
    """An estimate of how many pass the filter."""

    @classmethod
    def of_json(cls, fields: Sequence[Any]) -> "Domain":
        domain = cls(*fields)
        return domain._replace(where=tuple((v, Condition(*each)) for v, each in domain.where))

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

    def tests(self, given: QueryParameters) -> list[str]:
        """The filter's conditions in Cypher."""
        return [
            f"({given.filled(c.template, c.constants, variable)})" for variable, c in self.where
        ]

    def match(self, given: QueryParameters, more: Sequence[str] = ()) -> str:
        """Cypher that binds each element for which some more tests hold."""
        tests = " AND ".join([*more, *self.tests(given)])
        return f"MATCH {self.pattern} WHERE {tests}" if tests else f"MATCH {self.pattern}"

    def seek(self, given: QueryParameters, variable: str = "x") -> str:
        """Cypher that binds the elements for which the id of `variable` is in the list `ids`.

        Should the server have a plan from when the database was small, it scans once for each list.
        """
        if self.kind == "ends":
            return "MATCH (x) WHERE id(x) IN ids"
        # After a WITH, the filter cannot tempt the server's planner away from the seek.
        tests = " AND ".join(self.tests(given))
        return f"MATCH {self.pattern} WHERE id({variable}) IN ids" + (
            tests and f" WITH * WHERE {tests}"
        )

    @property
    def unfiltered(self) -> "Domain":
        return self._replace(where=(), share=1.0)

    def contains(self, other: "Domain") -> bool:
        """Whether it is sure to have all the other's elements."""
        names = zip(self[1:4], other[1:4], strict=True)
        if self.kind != other.kind or any(own not in ("", others) for own, others in names):
            return False
        return all(
            any(variable == tested and stricter.implies(own) for tested, stricter in other.where)
            for variable, own in self.where
        )

    @property
    def widest(self) -> "Domain":
        return Domain(self.kind, self.type) if self.on_edges else Domain.nodes()

    def __str__(self) -> str:
        source, kind, target = (
            name and f":{name}" for name in (self.source, self.type, self.target)
        )
        if not self.where:
            shown = f"({source})" if self.kind == "nodes" else f"({source})-[{kind}]->({target})"
        else:
            shown = (
                f"(x{source})" if self.kind == "nodes" else f"(a{source})-[x{kind}]->(b{target})"
            )
            tests = (each.shown.replace(ELEMENT_SLOT, variable) for variable, each in self.where)
            shown += f" WHERE {' AND '.join(tests)}"
        return f"the ends of {shown}" if self.kind == "ends" else shown


class Field(NamedTuple):
    """`kind` is structure, labels, property or test."""

    kind: str
    name: str = ""
    test: ServerTest | None = None

    def cypher(self, given: QueryParameters, is_brief: bool = False) -> str:
        """In a brief query, planning takes longest, so all properties share one text."""
        if self.test:
            return given.filled(self.test.template, self.test.constants)
        if self.kind == "labels":
            return "labels(x)"
        return f"x[{given.add(self.name)}]" if is_brief else f"x.{quoted_name(self.name)}"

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
        return repr((*self.domain._replace(share=1.0), self.field.kind, self.field.column))


def members_key(domain: Domain) -> PartKey:
    """The part that says which elements a domain has."""
    if domain.kind == "nodes":
        return PartKey(domain, LABELS)
    return PartKey(domain._replace(kind="relationships"), STRUCTURE)


def wider_key(key: PartKey) -> PartKey | None:
    """The part from which this one could be cut. Only the server can apply a filter."""
    if key.domain.where and key == members_key(key.domain):
        return None
    return key._replace(domain=key.domain.widest)
