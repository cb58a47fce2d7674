"""What statements have built for a graph, such as masks and views, kept for later ones."""

import time
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from threading import Lock
from typing import Any, Protocol, TypeVar

from gql.connectors.limits import memory_limit
from gql.executor.control import Control
from gql.executor.expressions.columnar.comparisons import forget_lists
from gql.planner.auxiliary.footprint import Footprint
from gql.planner.auxiliary.recent import Recent

Made = TypeVar("Made")
MAX_IDLE_SECONDS = 3600.0
_MOST_PLANS = 128
_USUAL_ROOM, _ALWAYS_KEPT = 1 << 29, 1 << 22
# Evicting measures every entry again, so it frees more than it must.
_SHARE_AFTER_EVICTING = 0.75


class Owner(Hashable, Protocol):
    """A graph. Its own arrays do not count towards the cache's size."""

    @property
    def wanted_bytes(self) -> int:
        """The room that its size calls for."""


class Cache:
    """Statements share it, also side by side. It evicts what was used longest ago."""

    def __init__(self) -> None:
        self._entries = OrderedDict[tuple[Owner, Hashable], tuple[Any, float]]()
        """Each value with the time of its last use, the oldest first."""
        self._owners, self._lock = set[Owner](), Lock()
        self._footprint, self._unmeasured = Footprint(), list[Any]()
        self.plans = Recent(_MOST_PLANS)
        """The small parts of plans, whose size is not measured."""

    def get(self, owner: Owner, key: Hashable) -> Any:
        with self._lock:
            if entry := self._entries.pop((owner, key), None):
                self._entries[owner, key] = entry[0], time.monotonic()
        return entry and entry[0]

    def put(self, owner: Owner, key: Hashable, value: Made) -> Made:
        """Returns the value that is kept, which is another's if that statement was quicker."""
        with self._lock:
            self._owners.add(owner)
            # Keys count too, as they hold a statement's parameters.
            self._unmeasured += key, value
            return self._entries.setdefault((owner, key), (value, time.monotonic()))[0]

    def trim(self, owners: Collection[Owner]) -> None:
        """Evict the entries of other owners, those that have been idle, and any that do not fit."""
        forget_lists()
        with self._lock:
            self._footprint.add(*self._unmeasured)
            self._unmeasured.clear()
            room, earliest = _ALWAYS_KEPT, time.monotonic() - MAX_IDLE_SECONDS
            if self._footprint.size > room:
                wanted = max([_USUAL_ROOM, *(owner.wanted_bytes for owner in owners)])
                room = max(room, min(wanted, memory_limit() // 4))
            oldest_use = next((used for _, used in self._entries.values()), earliest)
            if self._footprint.size > room or oldest_use < earliest or self._owners - {*owners}:
                self._evict(owners, room, earliest)

    def _evict(self, owners: Collection[Owner], room: int, earliest: float) -> None:
        newest_first = [
            (place, entry)
            for place, entry in reversed(self._entries.items())
            if place[0] in owners and entry[1] >= earliest
        ]
        # So far the graphs' own arrays counted too, which spared walking all their columns.
        footprint, sizes = Footprint(owners), []
        for (_, key), (value, _) in newest_first:
            footprint.add(key, value)
            sizes.append(footprint.size)
        if footprint.size > room:
            newest_first = newest_first[: bisect_right(sizes, _SHARE_AFTER_EVICTING * room)]
            footprint = Footprint(owners)
            footprint.add(*(part for (_, key), (value, _) in newest_first for part in (key, value)))
        self._entries = OrderedDict(reversed(newest_first))
        self._owners, self._footprint, self.plans = {*owners}, footprint, Recent(_MOST_PLANS)


class Memory:
    """One statement's use of the cache. What it has used stays at hand until `release`."""

    def __init__(self, cache: Cache, owner: Owner, control: Control) -> None:
        self._cache, self._owner, self.control = cache, owner, control
        self._used: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if (found := self._used.get(key)) is None:
            if (found := self._cache.get(self._owner, key)) is None:
                found = self._cache.put(self._owner, key, make())
            self._used[key] = found
        return found

    def planned(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """Like `remember`, for the small parts of plans."""
        return self._cache.plans.get((self._owner, key), make)

    def release(self) -> None:
        self._used.clear()
