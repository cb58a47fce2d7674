"""Decides which of a domain's conditions the server applies, from a sample and from what is cached."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gql.connectors.limits import BYTES_PER_RELATIONSHIP, memory_limit
from gql.connectors.neo.causes import Rejected
from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parameters import QueryParameters
from gql.connectors.neo.parts.batches import IdBatch
from gql.connectors.neo.parts.coverage import size_of
from gql.connectors.neo.parts.gathering import Parts
from gql.connectors.neo.parts.keys import Domain, members_key
from gql.connectors.neo.snapshot_cache import Reading
from gql.connectors.neo.visits import Visit

# A smaller domain is read whole, as is one that a filter leaves more of. It then serves any query.
LEAST_FILTERED, _LARGEST_SHARE = 5000, 0.25
# A condition is dropped if the copy is then at most so much larger, so that a window can slide.
_GROWTH_FACTOR, _GROWTH_IN_SHARE = 1.5, 0.005
_SAMPLED, _LEAST_SAMPLED, _MOST_SEEKS = 1000, 100, 20_000
# So many filtered reads take as long as one whole read.
_MOST_COPIES = 4


def _outcomes(
    domain: Domain, start: Callable[[QueryParameters], str], visit: Visit
) -> NDArray[np.bool_]:
    """For each condition, whether each of some elements passes."""
    given = QueryParameters()
    lists = ", ".join(f"collect(coalesce({test}, false))" for test in domain.tests(given))
    return np.array(visit.rows(f"{start(given)} RETURN {lists}", **given)[0], bool)


def _sampled_outcomes(domain: Domain, inventory: Inventory, visit: Visit) -> NDArray[np.bool_]:
    """Of ids drawn from all over, or else of the first elements."""
    whole = domain.unfiltered
    total = inventory.relationships if domain.on_edges else inventory.nodes
    seeks = min(_SAMPLED * total // max(size_of(whole, inventory), 1), _MOST_SEEKS)
    ids = np.unique(np.random.default_rng(0).integers(max(total, 1), size=max(seeks, 1)))
    found = _outcomes(domain, IdBatch(whole, ids).match, visit)
    if found.shape[1] >= _LEAST_SAMPLED:
        return found
    return _outcomes(domain, lambda given: f"{whole.match(given)} WITH * LIMIT {_SAMPLED}", visit)


def selective_filter(domain: Domain, inventory: Inventory, visit: Visit) -> Domain:
    """The domain with those of its conditions that are worth applying, and their share."""
    # A condition can fail on an element that no match has, which is no fault of the statement.
    with suppress(Rejected):
        outcomes = _sampled_outcomes(domain, inventory, visit)

        def share_of(places: list[int]) -> float:
            return float((outcomes[places].all(axis=0).sum() + 0.5) / (outcomes.shape[1] + 1))

        kept = list(range(len(domain.where)))
        limit = _GROWTH_FACTOR * share_of(kept) + _GROWTH_IN_SHARE
        for place in sorted(kept, key=lambda each: -share_of([each])):
            others = [each for each in kept if each != place]
            kept = others if share_of(others) <= limit else kept
        if kept and (share := share_of(kept)) <= _LARGEST_SHARE:
            return domain._replace(where=tuple(domain.where[i] for i in kept), share=share)
    return domain.unfiltered


@dataclass
class FilterChoice:
    parts: Parts
    copies: Iterable[Domain]
    """The filtered domains that have been read, in any reading."""
    sampled: Callable[[Domain], Domain]
    """Gives the selective filter."""
    is_seeded: bool

    def _cached_around(self, wanted: Domain, reading: Reading) -> Domain | None:
        """The smallest that contains it. One that needs no check comes first."""
        wider = [each for each in self.copies if each.contains(wanted)]
        wider += [wanted.unfiltered, wanted.widest]
        cached = [each for each in wider if self.parts.latest(members_key(each)) is not None]

        def cost(domain: Domain) -> tuple[bool, int]:
            is_stale = self.parts.of(reading, members_key(domain)) is None
            return is_stale, size_of(domain, reading.inventory)

        found = min(cached, key=cost, default=None)
        return found and (found if found.where else wanted.unfiltered)

    def _has_read_enough(self, wanted: Domain, reading: Reading) -> bool:
        whole = size_of(wanted.unfiltered, reading.inventory) * BYTES_PER_RELATIONSHIP
        alike = sum(each[:2] == wanted[:2] for each in reading.copies)
        return alike >= _MOST_COPIES and whole < memory_limit() / 4

    def choose(self, reading: Reading, wanted: Domain) -> Domain:
        """A domain that contains the one wanted."""
        if size_of(wanted.unfiltered, reading.inventory) < LEAST_FILTERED:
            return wanted.unfiltered
        if not self.is_seeded:
            if cached := self._cached_around(wanted, reading):
                return cached
            if self._has_read_enough(wanted, reading):
                return wanted.unfiltered
        return self.sampled(wanted)
