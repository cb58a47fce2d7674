"""Checks a query's names and comparisons against the graph."""

from dataclasses import dataclass, field
from typing import Any

from connectors.graph import Graph
from connectors.values import kind_of
from gql.language.source import Source, nearest
from planner.conditions.expressions import Expr
from planner.conditions.semantics import family


@dataclass
class Schema:
    """If `strict`, an unknown name is an error; otherwise it warns. Without a graph, all pass."""

    graph: Graph | None
    source: Source
    strict: bool = True
    warnings: dict[str, None] = field(default_factory=dict)

    def _unknown(self, token: Any, what: str, name: str, known: Any, hint: str = "") -> None:
        cause = f"unknown {what} {name}. {nearest(name, known)}{hint}"
        if self.strict:
            raise self.source.error(token, cause)
        self.warnings[cause] = None

    def _properties(self, on_edges: bool) -> Any:
        assert self.graph is not None
        return self.graph.edge_properties if on_edges else self.graph.node_properties

    def check_property(self, token: Any, name: str, on_edges: bool) -> None:
        if self.graph and name not in (known := self._properties(on_edges)):
            hint = f" {name} is a property of {'nodes' if on_edges else 'relationships'}."
            what = "relationship property" if on_edges else "node property"
            self._unknown(
                token, what, name, known, hint if name in self._properties(not on_edges) else ""
            )

    def check_label(self, token: Any, name: str, on_edges: bool) -> None:
        if self.graph and name not in (
            known := self.graph.type_names if on_edges else self.graph.label_names
        ):
            self._unknown(token, "relationship type" if on_edges else "label", name, known)

    def check_comparison(self, operand: Expr, values: list[Any]) -> None:
        """Warn of a value whose type the property never has."""
        if not self.graph or operand.op != "prop":
            return
        column = self._properties(operand.args[0].op == "edge").get(operand.value)
        kinds = column.trusted().kinds if column is not None else set()
        for kind in sorted({kind_of(value) for value in values if value is not None}):
            if kinds and family(kind) not in map(family, kinds):
                held = " and ".join(sorted(kinds))
                self.warnings[
                    f"{operand.value} holds {held} values, and is compared with a value of"
                    f" type {kind}, which never matches"
                ] = None
