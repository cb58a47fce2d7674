"""A database's catalog, which needs no read."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gql.connectors.amounts import Replacements
from gql.connectors.catalog import CypherDialect
from gql.connectors.needs import PropertyKey
from gql.connectors.neo.causes import Rejected
from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.keys import PartKey
from gql.connectors.neo.quoting import quoted_name
from gql.connectors.neo.records import from_driver
from gql.connectors.neo.visits import Visit
from gql.connectors.values import kind_of

_SAMPLED = 20_000
_SAMPLED_ELEMENTS, _SAMPLED_VALUES = 2000, 20


def every(on_edges: bool) -> str:
    return "MATCH ()-[x]->()" if on_edges else "MATCH (x)"


def is_present(wanted: PropertyKey, visit: Visit) -> bool:
    """To rule a property out takes a pass over all elements."""
    test = f"x.{quoted_name(wanted.name)} IS NOT NULL"
    return bool(visit.rows(f"{every(wanted.on_edges)} WHERE {test} RETURN 1 LIMIT 1"))


def likely_keys(inventory: Inventory, on_edges: bool, visit: Visit) -> list[str]:
    """Those of the first elements, and in a large database any that the other kind's first lack."""

    def first(side: bool) -> set[str]:
        query = f"{every(side)} WITH x LIMIT {_SAMPLED} UNWIND keys(x) AS key RETURN DISTINCT key"
        return {key for (key,) in visit.rows(query)}

    size = inventory.relationships if on_edges else inventory.nodes
    unseen = set(inventory.keys) - first(not on_edges) if size > _SAMPLED else set()
    return sorted(first(on_edges) | unseen)


def sampled_kinds(keys: Sequence[PartKey], visit: Visit) -> set[str]:
    """The kinds of the first values in some parts."""
    kinds = set()
    for domain, field in keys:
        given = QueryParameters()
        element = "b AS x" if domain.kind == "ends" else "x"
        rows = visit.rows(
            f"MATCH {domain.pattern} WITH {element} LIMIT {_SAMPLED_ELEMENTS}"
            f" WITH {field.cypher(given)} AS value WHERE value IS NOT NULL"
            f" RETURN value LIMIT {_SAMPLED_VALUES}",
            **given,
        )
        kinds |= {kind_of(from_driver(value)) for (value,) in rows}
    return kinds


def dialect_of(version: str, visit: Visit) -> CypherDialect:
    """By trying it, in a version of Cypher or in the database's own."""
    query = "RETURN toInteger('0x1') IS NOT NULL, toStringOrNull([1]) IS NOT NULL"
    with suppress(Rejected):
        return CypherDialect(*visit.rows(f"CYPHER {version} {query}" if version else query)[0])
    return dialect_of("", visit) if version else CypherDialect()


@dataclass(frozen=True)
class _Keys(Collection[str]):
    possible: Callable[[str], bool]
    listed: Callable[[], list[str]]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.possible(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.listed())

    def __len__(self) -> int:
        return len(self.listed())


@dataclass(frozen=True)
class DatabaseCatalog:
    """The inventory of now comes first, then those of older readings that would do.

    The server does not say whether a key is one of nodes or of relationships, so a property counts
    as known until it is found to be `absent`.
    """

    inventories: Sequence[Inventory]
    list_keys: Callable[[bool], list[str]]
    find_dialect: Callable[[str], CypherDialect]
    absent: Collection[PropertyKey] = ()

    @property
    def node_count(self) -> int:
        return self.inventories[0].nodes

    @property
    def relationship_count(self) -> int:
        return self.inventories[0].relationships

    @property
    def keys(self) -> list[str]:
        return sorted({key for each in self.inventories for key in each.keys})

    def id_prefix(self, on_edges: bool) -> str:
        prefix = next((each.id_prefix for each in self.inventories if each.id_prefix), "")
        return prefix.replace("4", "5", 1) if on_edges else prefix

    def labels(self, on_edges: bool) -> Collection[str]:
        return sorted(
            {name for each in self.inventories for name in (each.labels, each.types)[on_edges]}
        )

    def properties(self, on_edges: bool) -> Collection[str]:
        def possible(name: str) -> bool:
            return name in self.keys and PropertyKey(name, on_edges) not in self.absent

        return _Keys(possible, lambda: list(filter(possible, self.list_keys(on_edges))))

    def load(self, name: str, on_edges: bool) -> Collection[str]:
        """Nothing is known of the values before a read."""
        return ()

    def amount_replacements(self, name: str, on_edges: bool) -> Replacements:
        return ()

    def dialect(self, preamble: str) -> CypherDialect:
        return self.find_dialect("".join(re.findall(r"^\w+\s+(\d+)", preamble)))
