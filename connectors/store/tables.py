"""Costly tables over a graph, kept in the cache under a digest of their inputs, so never stale."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from gql.connectors.errors import SourceError, unheard
from gql.connectors.graph import Graph
from gql.connectors.store import cache, container

Arrays = list[NDArray[Any]]

# Raise this when a table's meaning changes.
_REVISION = 1
LEAST_PAIRS = 250_000
"""On a smaller graph, making a table takes no longer than writing it."""


def digest_of(*arrays: NDArray[Any]) -> str:
    digest = xxhash.xxh3_128()
    for array in arrays:
        digest.update(f"{array.dtype.str} {array.size}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _load(path: Path) -> Arrays:
    try:
        return container.read(path)[1]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise SourceError(str(error)) from None


class KeptTables:
    def __init__(self, graph: Graph, is_wanted: bool = True) -> None:
        self._graph, self._is_wanted = graph, is_wanted

    @cached_property
    def _pairs_digest(self) -> str:
        topology = self._graph.topology
        return digest_of(topology.pair_offsets, topology.pair_high)

    @property
    def are_allowed(self) -> bool:
        """Nothing is written about a graph that is only in memory."""
        wanted = self._is_wanted and os.environ.get("GQL_CACHE_TABLES") != "0"
        return wanted and self._graph.is_stored

    @property
    def are_kept(self) -> bool:
        """Whether tables over the pairs of nodes are."""
        return self.are_allowed and self._graph.topology.pair_count >= LEAST_PAIRS

    def table(self, name: str, make: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        """An array that depends on the graph's pairs of nodes alone."""
        return self.arrays([name], lambda: [make()])[0] if self.are_kept else make()

    def arrays(self, inputs: list[Any], make: Callable[[], Arrays]) -> Arrays:
        """Read some arrays from the cache, or make and store them. `inputs` is JSON."""
        key = cache.TableKey([_REVISION, self._pairs_digest, *inputs])
        if (found := cache.fetch(key, _load)) is not None:
            return found
        made = make()
        if cache.has_room_for_table(sum(array.nbytes for array in made)):
            cache.store(key, lambda path: container.write(path, {}, made, False), unheard)
        return made
