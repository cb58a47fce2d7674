"""Checks a query's names against the catalog, and notes what its properties are compared with."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gql.connectors.catalog import Catalog
from gql.connectors.times import moments
from gql.connectors.values import kind_of
from gql.executor.expressions.nodes import Expr, Property, Variable
from gql.executor.expressions.rewriting import kind_in_text
from gql.executor.expressions.semantics import family
from gql.language.source import Source, nearest


class Comparison(NamedTuple):
    """A property, and the kind of a constant that it is compared with."""

    name: str
    on_edges: bool
    kind: str

    def warning(self, kinds_of: Mapping[tuple[str, bool], Collection[str]]) -> str | None:
        """Once the property is loaded: that it never has such a value."""
        kinds = kinds_of.get((self.name, self.on_edges))
        if not kinds or family(self.kind) in map(family, kinds):
            return None
        return (
            f"{self.name} holds {' and '.join(sorted(kinds))} values, and is compared with a value"
            f" of type {self.kind}, which never matches{self._advice(kinds)}"
        )

    def _advice(self, kinds: Collection[str]) -> str:
        if self.kind == "string" and {*kinds} <= {"integer", "float"}:
            return ". Write a number without quotes"
        if self.kind in ("string", "date") and len(kinds) == 1 and min(kinds) in moments.KINDS:
            return f". Write the value as {min(kinds)}('…')"
        return ""


@dataclass
class NameChecker:
    """If `strict`, an unknown name is an error; otherwise it warns. Without a catalog, all pass."""

    catalog: Catalog | None
    source: Source
    strict: bool = True
    warnings: dict[str, None] = field(default_factory=dict)
    comparisons: dict[Comparison, None] = field(default_factory=dict)
    properties: set[tuple[str, bool]] = field(default_factory=set)
    spellings: dict[tuple[str, bool], str] = field(default_factory=dict)
    """How the statement first writes each property that it may read, as in `p.amount`."""
    foreign: dict[str, Variable] | None = None
    """If a server is to run the statement, the variables that only it knows. Any function passes."""

    def _unknown(self, token: Any, what: str, name: str, known: Any, hint: str = "") -> None:
        cause = f"unknown {what} {name}. {nearest(name, known)}{hint}"
        if self.strict:
            raise self.source.error(token, cause)
        self.warnings[cause] = None

    def check_property(self, token: Any, name: str, on_edges: bool) -> None:
        self.properties.add((name, on_edges))
        if self.catalog and name not in (known := self.catalog.properties(on_edges)):
            hint = f" {name} is a property of {'nodes' if on_edges else 'relationships'}."
            what = "relationship property" if on_edges else "node property"
            elsewhere = name in self.catalog.properties(not on_edges)
            self._unknown(token, what, name, known, hint if elsewhere else "")

    def note_spelling(self, place: Any, name: str, kind: str) -> None:
        """An owner whose `kind` is not in the text may be a node or a relationship."""
        for on_edges in [kind == "edge"] if kind else [False, True]:
            if (name, on_edges) not in self.spellings:
                self.spellings[name, on_edges] = self.source.of(place)

    def check_label(self, token: Any, name: str, on_edges: bool) -> None:
        if self.catalog and name not in (known := self.catalog.labels(on_edges)):
            self._unknown(token, "relationship type" if on_edges else "label", name, known)

    def note_comparison(self, operand: Expr, values: list[Any]) -> None:
        if isinstance(operand, Property):
            for kind in sorted({kind_of(value) for value in values if value is not None}):
                self.comparisons[
                    Comparison(operand.name, kind_in_text(operand.args[0]) == "edge", kind)
                ] = None
