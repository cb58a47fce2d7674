"""The limits on the size of a source, and the checks that refuse a larger one."""

import os

from gql.connectors.errors import SourceError
from gql.connectors.memory import machine_limit

MAX_ELEMENTS = 2**31 - 2

MAX_FIELD_BYTES = 1 << 24

MAX_PROPERTIES, MAX_COLUMNS = 10_000, 50_000

# Of lists, objects or elements within each other.
MAX_DEPTH = 100

# Peak memory while a graph is built, for each relationship.
BYTES_PER_RELATIONSHIP = 50


def memory_limit() -> int:
    """The bytes that gql may plan to use: `GQL_MEMORY_LIMIT` in GB, or what the machine has."""
    if stated := os.environ.get("GQL_MEMORY_LIMIT"):
        try:
            return int(float(stated) * 1e9)
        except (ValueError, OverflowError):
            raise SourceError(f"GQL_MEMORY_LIMIT must be a number of GB, not {stated!r}") from None
    return machine_limit()


def require_memory(needed: int, place: str) -> None:
    if needed > (limit := memory_limit()):
        raise SourceError(
            f"{place}: this graph needs at least {needed / 1e9:.3g} GB of memory, and the limit is"
            f" {limit / 1e9:.3g} GB (GQL_MEMORY_LIMIT or ulimit sets it). Use a larger machine,"
            " or a cluster with --partitioned."
        )


def require_countable(elements: int, place: str) -> None:
    if elements > MAX_ELEMENTS:
        raise SourceError(
            f"{place}: the limit is {MAX_ELEMENTS:,} nodes, and as many relationships"
        )


def require_room(nodes: int, relationships: int, place: str) -> None:
    require_countable(max(nodes, relationships), place)
    require_memory(BYTES_PER_RELATIONSHIP * (nodes + relationships), place)


def require_few_properties(count: int, place: str) -> None:
    if count > MAX_PROPERTIES:
        raise SourceError(f"{place}: the limit is {MAX_PROPERTIES:,} properties")
