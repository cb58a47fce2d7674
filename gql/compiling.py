"""Takes a syntax tree through the stages: bind, rewrite, load what it needs, and lower."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gql.binder.statements import bind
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


def compiled(
    tree: Any,
    source: Source,
    parameters: Mapping[str, Any],
    catalog: Catalog | None,
    in_kernels: bool = True,
) -> Statement:
    """Without a catalog, every name passes."""
    bound = bind(tree, source, parameters, catalog, in_kernels)
    names, warnings = (bound.key_names, bound.count_name, bound.wrapper), list(bound.warnings)
    if isinstance(bound.plan, str):
        return Statement(bound.plan, *names, warnings)
    plan = optimized(bound.plan)
    if catalog:
        kinds = {needed: catalog.load(*needed) for needed in needed_properties(plan)}
        warnings += filter(None, (each.warning(kinds) for each in bound.comparisons))
    return Statement(lowered(plan), *names, warnings)
