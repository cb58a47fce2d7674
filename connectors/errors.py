"""What can go wrong with a source, and the limits on its size."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

Notify = Callable[[str], None]

MAX_ELEMENTS = 2**31 - 2
MAX_FIELD_BYTES = 1 << 24
# Peak memory while a graph is built, for each relationship.
BYTES_PER_RELATIONSHIP = 50
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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
    if not hasattr(os, "sysconf"):
        return 1 << 62
    limits = [Path(name).read_text().strip() for name in _CGROUP_LIMITS if Path(name).is_file()]
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *(int(limit) for limit in limits if limit.isdigit())])


def require_memory(needed: int, place: str) -> None:
    if needed > (limit := memory_limit()):
        raise SourceError(
            f"{place}: this graph needs at least {needed / 1e9:.3g} GB of memory, and the limit is"
            f" {limit / 1e9:.3g} GB (GQL_MEMORY_LIMIT sets it). Use a larger machine, or a cluster"
            " with --partitioned."
        )


def require_room(nodes: int, relationships: int, place: str) -> None:
    if max(nodes, relationships) > MAX_ELEMENTS:
        raise SourceError(
            f"{place}: the limit is {MAX_ELEMENTS:,} nodes, and as many relationships"
        )
    require_memory(BYTES_PER_RELATIONSHIP * (nodes + relationships), place)


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise SourceError(
            f'{purpose} needs the package {module}. In gql\'s folder, run: pip install ".[{extra}]"'
        ) from None
