"""A part's arrays, and its file in the cache."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gql.connectors.columns import Column, concatenate
from gql.connectors.store import snapshot
from gql.connectors.texts import Texts

Ids = NDArray[np.int64]
NO_IDS = np.zeros(0, np.int64)
# A table with a place for every id beats a search while it is at most this many times as long.
_DENSE = 16


def joined(ids: Sequence[Ids]) -> Ids:
    return ids[0] if len(ids) == 1 else np.concatenate([NO_IDS, *ids])


def distinct(ids: Ids) -> Ids:
    if not len(ids) or ids.max() > _DENSE * len(ids):
        return np.unique(ids)
    seen = np.zeros(ids.max() + 1, bool)
    seen[ids] = True
    return np.flatnonzero(seen)


def places_of(wanted: Ids, among: Ids) -> NDArray[np.int32]:
    """Where each wanted id stands, or -1."""
    if not len(wanted) or not len(among):
        return np.full(len(wanted), -1, np.int32)
    if (last := max(wanted.max(), among.max())) <= _DENSE * (len(wanted) + len(among)):
        table = np.full(last + 1, -1, np.int32)
        table[among] = np.arange(len(among), dtype=np.int32)
        return table[wanted]
    order = np.argsort(among, kind="stable").astype(np.int32)
    places = order[np.minimum(np.searchsorted(among[order], wanted), len(among) - 1)]
    return np.where(among[places] == wanted, places, np.int32(-1))


def same_values(a: Column, b: Column) -> bool:
    if a.kind != b.kind or not np.array_equal(a.codes > 0, b.codes > 0):
        return False
    these, those = (each.values.take(each.codes[each.codes > 0] - 1) for each in (a, b))
    if isinstance(these, Texts):
        return bool(these.arrow().equals(those.arrow()))
    return bool(np.array_equal(these.view(np.uint8), those.view(np.uint8)))


@dataclass(frozen=True, eq=False)
class Part:
    """Every element of a domain, with or without a value. The structure's values are the types."""

    ids: Ids
    sources: Ids
    """Like the targets, empty unless this is the structure."""
    targets: Ids
    values: Column
    digest: str = field(default_factory=lambda: os.urandom(8).hex())
    """Stays the same for as long as the content does."""

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def ends(self) -> tuple[Ids, Ids]:
        return self.sources, self.targets

    @classmethod
    def of_values(cls, ids: Ids, values: Column) -> "Part":
        return cls(ids, NO_IDS, NO_IDS, values)

    @classmethod
    def of_pieces(cls, pieces: Sequence["Part"]) -> "Part":
        """In the order of the ids. A write can make a read see an element twice."""
        whole = cls(
            joined([piece.ids for piece in pieces]),
            joined([piece.sources for piece in pieces]),
            joined([piece.targets for piece in pieces]),
            concatenate([piece.values for piece in pieces]),
        )
        if (whole.ids[1:] > whole.ids[:-1]).all():
            return whole
        return whole.take(places_of(distinct(whole.ids), whole.ids))

    def take(self, places: NDArray[Any]) -> "Part":
        sources, targets = (end[places] if len(end) else NO_IDS for end in self.ends)
        return Part(self.ids[places], sources, targets, self.values.take(places))

    def only(self, kept: NDArray[np.bool_]) -> "Part":
        part = self.take(kept)
        return replace(part, values=part.values.compacted())

    def same_as(self, other: "Part") -> bool:
        arrays = (self.ids, other.ids), (self.sources, other.sources), (self.targets, other.targets)
        return all(np.array_equal(*pair) for pair in arrays) and same_values(
            self.values, other.values
        )

    def save(self, path: Path) -> None:
        numbers = (Column("integer", None, each) for each in (self.ids, self.sources, self.targets))
        snapshot.save_columns([*numbers, self.values], self.digest, path)

    @classmethod
    def load(cls, path: Path) -> "Part":
        (ids, sources, targets, values), digest = snapshot.load_columns(path)
        return cls(ids.values, sources.values, targets.values, values, digest)


def common_ids(parts: Iterable[Part]) -> Ids:
    """Those that all the parts have, in rising order."""

    def shared(ids: Ids, others: Ids) -> Ids:
        return ids if np.array_equal(ids, others) else ids[places_of(ids, others) >= 0]

    return reduce(shared, (part.ids for part in parts))


VACANT = Part(NO_IDS, NO_IDS, NO_IDS, Column.constant(None, 0), "vacant")
"""Stands for a property that no element of a domain has, without listing the elements."""
