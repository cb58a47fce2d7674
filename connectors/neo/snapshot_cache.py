"""What has been read of one database, in memory and in the cache, and when it was true."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from gql.connectors.errors import Notify
from gql.connectors.neo.inventory import Inventory
from gql.connectors.neo.parts.appends import Watermark
from gql.connectors.neo.parts.keys import Domain
from gql.connectors.neo.versions import Version
from gql.connectors.store import cache, snapshot

Kept = TypeVar("Kept")
# Raised when what is read for a part changes, so that cached ones are not used.
_REVISION = 4
_MOST_READINGS = 16


@dataclass(eq=False)
class Reading:
    """Parts that were all true at one time. Only parts of the same reading are ever joined."""

    version: Version | None
    """None if writes overlapped it."""
    inventory: Inventory
    privileges: str
    """Those of the version at its start. It serves under no others, whatever age is allowed."""
    started: float = field(default_factory=time.time)
    digests: dict[str, str] = field(default_factory=dict)
    """By the parts' names."""
    presence: dict[str, bool] = field(default_factory=dict)
    """For properties that had to be looked for in the whole database, whether they are there."""
    copies: list[Domain] = field(default_factory=list)
    """The filtered domains that it has."""
    watermarks: dict[str, Watermark] = field(default_factory=dict)
    """By the digests of the parts of append-only types."""

    def continued(self) -> "Reading":
        """A copy to add parts to. It is recorded only once it is known whether writes overlapped."""
        own = {name: copy(getattr(self, name)) for name in ("digests", "copies", "watermarks")}
        return replace(self, started=time.time(), **own)

    @property
    def age(self) -> float:
        return max(time.time() - self.started, 0.0)


@dataclass(frozen=True)
class Freshness:
    refresh: bool = False
    """Whether to leave aside what was cached before the connection."""
    max_age: float | None = None
    """The seconds for which a reading of a changed database will still do."""
    append_only: frozenset[str] = frozenset()
    """The types whose relationships, by the user's word, are never changed or deleted."""

    @classmethod
    def of(
        cls, refresh: bool, stale_ok: bool, max_age: float | None, append_only: Iterable[str]
    ) -> "Freshness":
        oldest = math.inf if stale_ok and max_age is None else max_age
        return cls(refresh, oldest, frozenset(append_only))

    def accepts(self, age: float) -> bool:
        return self.max_age is not None and age <= self.max_age


def _reading_of(fields: dict[str, Any]) -> Reading:
    """From its JSON."""
    reading = Reading(**fields)
    reading.version = fields["version"] and Version(*fields["version"])
    reading.inventory = Inventory(**fields["inventory"])
    reading.copies = list(map(Domain.of_json, fields["copies"]))
    reading.watermarks = {name: Watermark(*each) for name, each in fields["watermarks"].items()}
    return reading


def _load_readings(path: Path) -> list[Reading]:
    return list(map(_reading_of, snapshot.load_columns(path)[1]))


def _worth_keeping(readings: list[Reading]) -> Iterator[Reading]:
    """Newest first, without those to which a newer one leaves nothing."""
    kept: list[Reading] = []
    for reading in sorted(readings, key=lambda each: -each.started):
        if twin := next((k for k in kept if k.version and k.version == reading.version), None):
            twin.digests = reading.digests | twin.digests
            twin.presence = reading.presence | twin.presence
            twin.copies = sorted({*reading.copies, *twin.copies})
            twin.watermarks = reading.watermarks | twin.watermarks
        elif reading.digests and not any(reading.digests.keys() <= k.digests.keys() for k in kept):
            kept.append(reading)
    yield from kept[:_MOST_READINGS]


class SnapshotCache:
    def __init__(self, key: list[Any], refresh: bool, notify: Notify) -> None:
        self._key, self._refresh, self._notify = [*key, _REVISION], refresh, notify
        self._readings: list[Reading] = []
        self._stored: set[str] = set()

    def _cached_readings(self) -> list[Reading]:
        return cache.fetch([*self._key, "readings"], _load_readings) or []

    def readings(self) -> list[Reading]:
        """Other processes' too."""
        return list(
            _worth_keeping(self._readings + ([] if self._refresh else self._cached_readings()))
        )

    def record(self, reading: Reading) -> None:
        self._readings = list(_worth_keeping([reading, *self._readings]))
        note = [
            vars(r) | {"inventory": vars(r.inventory)}
            for r in _worth_keeping(self._readings + self._cached_readings())
        ]
        cache.store(
            [*self._key, "readings"], partial(snapshot.save_columns, [], note), self._notify
        )

    def fetch(self, name: str, load: Callable[[Path], Kept]) -> Kept | None:
        usable = not self._refresh or name in self._stored
        return cache.fetch([*self._key, name], load) if usable else None

    def store(self, name: str, save: Callable[[Path], None]) -> None:
        self._stored.add(name)
        cache.store([*self._key, name], save, self._notify)
