"""Local times, and times with offsets or zones, as arrays. A column stores them as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from gql.connectors.texts import Texts, arrow_text, to_arrow, to_numpy
from gql.connectors.times.calendars import SECOND
from gql.connectors.times.moments import Temporal

# The years 1678 to 2261, so that an offset or a day more still fits in 64 bits.
MOST_NANOS = 9_200_000_000 * SECOND
_PARTS = r'^\{"Temporal": \["\w+", (?P<nanos>-?\d+), (?P<offset>-?\d+), "(?P<zone>[\w/+-]*)"\]\}$'


@dataclass(frozen=True)
class Temporals:
    """Times of one kind. `zones` are places in `names`, which are sorted."""

    kind: str
    nanos: Any
    offsets: Any
    zones: Any
    names: tuple[str, ...] = ("",)

    @classmethod
    def of(cls, moments: Sequence[Temporal]) -> "Temporals | None":
        """Like the other constructors, None if some time is too far from today."""
        if any(abs(each.nanos) >= MOST_NANOS for each in moments):
            return None
        names, places = np.unique([each.zone for each in moments], return_inverse=True)
        nanos, offsets = np.array([(each.nanos, each.offset) for each in moments], np.int64).T
        return cls(moments[0].kind, nanos, offsets, places, tuple(names.tolist()))

    @classmethod
    def of_units(cls, kind: str, values: Any, unit: int) -> "Temporals | None":
        """Times in UTC, in units of so many nanoseconds."""
        if int(np.abs(values).max(initial=0)) * unit >= MOST_NANOS:
            return None
        zeros = np.zeros(len(values), np.int64)
        return cls(kind, values * unit, zeros, zeros)

    @classmethod
    def of_json(cls, kind: str, texts: Texts) -> "Temporals | None":
        import pyarrow as pa
        import pyarrow.compute as pc

        parts = pc.extract_regex(texts.arrow(), _PARTS)
        try:
            nanos, offsets = (to_numpy(parts.field(i).cast(pa.int64()), np.int64) for i in (0, 1))
        except pa.ArrowInvalid:
            return None
        if parts.null_count or not -MOST_NANOS < nanos.min() <= nanos.max() < MOST_NANOS:
            return None
        encoded = parts.field("zone").dictionary_encode()
        names, places = np.unique(encoded.dictionary.to_pylist(), return_inverse=True)
        return cls(
            kind, nanos, offsets, places[to_numpy(encoded.indices, np.int32)], tuple(names.tolist())
        )

    def as_json(self) -> Texts:
        import pyarrow as pa
        import pyarrow.compute as pc

        nanos, offsets = (
            to_arrow(each).cast(pa.large_string()) for each in (self.nanos, self.offsets)
        )
        endings = Texts.of([f'"{name}"]}}' for name in self.names]).take(self.zones).arrow()
        start, comma = arrow_text(f'{{"Temporal": ["{self.kind}"'), arrow_text(", ")
        return Texts.of_arrow(pc.binary_join_element_wise(start, nanos, offsets, endings, comma))

    def take(self, places: Any) -> "Temporals":
        nanos, offsets, zones = (each[places] for each in (self.nanos, self.offsets, self.zones))
        return replace(self, nanos=nanos, offsets=offsets, zones=zones)

    def __iter__(self) -> Iterator[Temporal]:
        zones = map(self.names.__getitem__, self.zones.tolist())
        return map(Temporal, repeat(self.kind), self.nanos.tolist(), self.offsets.tolist(), zones)

    @property
    def local(self) -> Any:
        return self.nanos + self.offsets * SECOND

    @property
    def has_named_zones(self) -> bool:
        return any(self.names)

    def zones_among(self, names: Sequence[str]) -> Any:
        """Each zone's place in more names, which are sorted too."""
        return np.searchsorted(names, self.names)[self.zones]
