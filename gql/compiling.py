"""Takes a syntax tree through the stages: bind, rewrite, load what it needs, and lower."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gql.binder.statements import BoundStatement, bind
from gql.connectors.catalog import Catalog
from gql.language.source import Source
from gql.planner.clauses import AnyQuery
from gql.planner.needs import needed_properties
from gql.planner.physical import lowered
from gql.planner.rules import optimized


@dataclass
class Statement:
    """`query` is the word after SHOW for a SHOW statement. `wrapper` is explain or profile."""

    query: AnyQuery | str
    key_names: list[str]
    count_name: str
    wrapper: str | None
    warnings: list[str]


def bound_and_rewritten(
    tree: Any,
    source: Source,
    parameters: Mapping[str, Any],
    catalog: Catalog | None,
    in_kernels: bool = True,
) -> BoundStatement:
    """Without a catalog, every name passes."""
    bound = bind(tree, source, parameters, catalog, in_kernels)
    return bound if isinstance(bound.plan, str) else replace(bound, plan=optimized(bound.plan))


def lowered_statement(bound: BoundStatement, kinds: Mapping[Any, Collection[str]]) -> Statement:
    """`kinds` are those of the values of the properties that are loaded."""
    mismatches = filter(None, (each.warning(kinds) for each in bound.comparisons))
    query = bound.plan if isinstance(bound.plan, str) else lowered(bound.plan)
    names = bound.key_names, bound.count_name, bound.wrapper
    return Statement(query, *names, [*bound.warnings, *mismatches])


def compiled(
    tree: Any,
    source: Source,
    parameters: Mapping[str, Any],
    catalog: Catalog | None,
    in_kernels: bool = True,
) -> Statement:
    bound = bound_and_rewritten(tree, source, parameters, catalog, in_kernels)
    if not catalog or isinstance(bound.plan, str):
        return lowered_statement(bound, {})
    return lowered_statement(bound, {p: catalog.load(*p) for p in needed_properties(bound.plan)})
