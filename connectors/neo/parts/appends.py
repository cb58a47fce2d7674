"""Finds the new relationships of a type that is only ever added to, without a pass over the old.

New ids mostly lie above the old ones, so they are sought there. They can also be reused ones, or be
committed late. The server's count of the type shows whether any such were missed.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parts.batches import SEEK_IN_STEPS, by_ids
from gql.connectors.neo.parts.keys import Domain, Field
from gql.connectors.neo.parts.part import Ids, Part, distinct, joined
from gql.connectors.neo.parts.survey import Survey, listed_ids
from gql.connectors.neo.visits import Visit

# Transactions take ids in stretches, so one can commit ids well below another's.
_LOOK_BACK, _LOOK_AHEAD = 16_384, 4096
_GROWTH, _LOOKS_FOR_LATE_COMMITS = 8, 3


class Watermark(NamedTuple):
    """Says of a part that it reflects all the `below` relationships of its type under `floor`."""

    access: str
    """The start of the server and the privileges, under which alone this holds."""
    floor: int
    below: int
    top: int
    """The highest id that the type had."""
    relationships: int
    """How many the database had, of any type."""


class RecentIds(NamedTuple):
    floor: int
    ids: Ids
    """Those of all the type's relationships from the floor up."""
    watermark: Watermark
    """For a part that reflects them."""
    fields: Collection[Field] = ()
    """Those whose parts lack nothing else."""


def _count(kind: Domain, visit: Visit) -> int:
    return int(visit.rows(f"MATCH {kind.pattern} RETURN count(x)")[0][0])


def _between(kind: Domain, first: int, last: int, visit: Visit) -> Ids:
    return listed_ids(by_ids(kind, np.arange(max(first, 0), last + 1), 0), visit)


def first_watermark(kind: Domain, access: str, inventory: Inventory, visit: Visit) -> Watermark:
    """For a part that is read or checked after this. A write meanwhile only lowers `below`."""
    ((size, top),) = visit.rows(f"MATCH {kind.pattern} RETURN count(*), coalesce(max(id(x)), 0)")
    floor = max(top - _LOOK_BACK, 0)
    below = size - len(_between(kind, floor, top, visit))
    return Watermark(access, floor, below, top, inventory.relationships)


def recent_since(
    mark: Watermark, kind: Domain, inventory: Inventory, visit: Visit
) -> RecentIds | None:
    """None if the count does not come out right."""
    reach = _LOOK_AHEAD + 2 * max(inventory.relationships - mark.relationships, 0)
    farthest = max(_GROWTH * reach, inventory.types.get(kind.type, 0) // SEEK_IN_STEPS)
    while reach <= farthest:
        found = _between(kind, mark.floor, mark.top + reach, visit)
        # Other types may have the ids above this one's, but all the free ones start around here.
        if mark.relationships > mark.top:
            later = _between(kind, mark.relationships, mark.relationships + reach, visit)
            found = distinct(joined([found, later]))
        for _ in range(_LOOKS_FOR_LATE_COMMITS):
            # Counted after the listing, so that no commit between the two can hide a missed one.
            missing = _count(kind, visit) - mark.below - len(found)
            top = int(found.max(initial=mark.top))
            if missing < 0:
                return None
            if not missing:
                floor = max(mark.floor, top - _LOOK_BACK)
                below = mark.below + int(np.count_nonzero(found < floor))
                after = Watermark(mark.access, floor, below, top, inventory.relationships)
                return RecentIds(mark.floor, found, after)
            latest = _between(kind, max(top - _LOOK_AHEAD, mark.floor), top + _LOOK_AHEAD, visit)
            found = distinct(joined([found, latest]))
        reach *= _GROWTH
    return None


@dataclass
class Appends:
    """Keeps track of the append-only domains during one read."""

    types: Collection[str]
    access: str
    known: Mapping[str, Watermark]
    """By the digests of parts."""
    reached: dict[Domain, Watermark] = field(default_factory=dict)
    """What holds for a domain's parts once they have been read."""

    def applies_to(self, domain: Domain) -> bool:
        """A domain that depends on its ends can change without any relationship changing."""
        tests_an_end = any(variable != "x" for variable, _ in domain.where)
        return domain.type in self.types and domain.unfiltered == domain.widest and not tests_an_end

    def watermark_of(self, domain: Domain, part: Part) -> Watermark | None:
        mark = self.known.get(part.digest) if self.applies_to(domain) else None
        return mark if mark and mark.access == self.access else None

    def catch_up(self, survey: Survey, earlier: Mapping[Field, Part]) -> RecentIds | None:
        """The relationships that the parts may lack, or None if they need checksums."""
        domain, visit, inventory = survey.domain, survey.visit, survey.inventory
        if not self.applies_to(domain):
            return None
        marks = {
            f: mark for f, part in earlier.items() if (mark := self.watermark_of(domain, part))
        }
        oldest = min(marks.values(), default=None)
        if oldest and (recent := recent_since(oldest, domain.widest, inventory, visit)):
            self.reached[domain] = recent.watermark
            return recent._replace(fields=list(marks))
        self.reached[domain] = first_watermark(domain.widest, self.access, inventory, visit)
        return None
