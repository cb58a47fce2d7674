"""The distinct ids of some columns, to be compared with others'."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from gql.connectors.assembly import as_text
from gql.connectors.columns import Column, end_to_end, without_repeats
from gql.connectors.texts import to_numpy

_SAMPLE = 1000


class IdSet:
    """As in a graph, ids of several types are matched by their spelling."""

    def __init__(self, columns: Iterable[Column]) -> None:
        self._parts = [each.without_codes() for each in columns if len(each.values)]

    @cached_property
    def ids(self) -> Column:
        parts = self._parts
        if len(parts) == 1:
            return parts[0]
        if len({part.kind for part in parts}) > 1:
            parts = list(map(as_text, parts))
        distinct = without_repeats(end_to_end(parts))
        return distinct.without_codes()

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _texts(self) -> Any:
        return as_text(self.ids).values.arrow()

    def _are_in(self, other: "IdSet") -> NDArray[np.bool_]:
        if not len(self) or not len(other):
            return np.zeros(len(self), bool)
        if self.ids.kind == other.ids.kind == "integer":
            return np.isin(self.ids.values, other.ids.values)
        return to_numpy(pc.is_in(self._texts, other._texts), bool)

    def holds(self, column: Column) -> NDArray[np.bool_]:
        """For each row, whether it has one of these ids."""
        return np.append(False, IdSet([column])._are_in(self))[column.codes]

    def shared_with(self, other: "IdSet") -> int:
        return int(self._are_in(other).sum())

    def share_of(self, other: "IdSet") -> float:
        """How much of the other set is in this one."""
        return self.shared_with(other) / max(len(other), 1)

    def likeness(self, other: "IdSet") -> float:
        """Jaccard's index."""
        shared = self.shared_with(other)
        return shared / max(len(self) + len(other) - shared, 1)

    def sample(self) -> "IdSet":
        places = np.arange(0, len(self), len(self) // _SAMPLE + 1)
        return IdSet([self.ids.take(places).compacted()])
