"""What can go wrong with a source, and the limits on its size."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import Any

from gql.connectors.memory import is_for_lack_of_memory, machine_limit

Notify = Callable[[str], None]


def unheard(_: str) -> None:
    """A `Notify` for notices that are given elsewhere, or not at all."""


MAX_ELEMENTS = 2**31 - 2
MAX_FIELD_BYTES = 1 << 24
MAX_PROPERTIES, MAX_COLUMNS = 10_000, 50_000
# Of lists, objects or elements within each other.
MAX_DEPTH = 100
# Peak memory while a graph is built, for each relationship.
BYTES_PER_RELATIONSHIP = 50


class SourceError(Exception):
    """A source's content cannot be read. The message names the place and the cause."""


class Unreachable(SourceError):
    """A file or a server cannot be opened."""


class Changed(Unreachable):
    """The source was written to while it was read."""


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


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        if not isinstance(error, ModuleNotFoundError) and is_for_lack_of_memory(error):
            raise
        raise SourceError(
            f'{purpose} needs the package {module}. In gql\'s folder, run: pip install ".[{extra}]"'
        ) from None
