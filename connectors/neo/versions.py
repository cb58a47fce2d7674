"""Tells whether a database holds what it held before, without looking at its data."""

import os
from typing import NamedTuple

from gql.connectors.neo.causes import Forbidden, Rejected
from gql.connectors.neo.visits import Visit

_IDENTITY = "CALL db.info() YIELD id, name"
_JVM_START = (
    "CALL dbms.queryJmx('java.lang:type=Runtime') YIELD attributes"
    " RETURN 1, id, name, attributes.StartTime.value"
)
_EDITION = "CALL dbms.components() YIELD edition RETURN edition LIMIT 1"
_DATABASE_START = (
    "SHOW DATABASES YIELD name, lastStartTime WHERE name = $name RETURN toString(lastStartTime)"
)
_STOPS_ONLY_WITH_ITS_SERVER = "community"


class Version(NamedTuple):
    """A dump brings its id and its bookmark back, but can only be loaded into a stopped database."""

    identity: str
    start: str
    bookmarks: str


class Versions:
    """Where the server keeps its start to itself, a version holds for one connection only."""

    def __init__(self) -> None:
        self._stand_in, self._edition = "", ""

    def _with_start(self, visit: Visit) -> tuple[str, str, list[str]]:
        self._edition = self._edition or visit.rows(_EDITION)[0][0]
        rows, bookmarks = visit.marked_rows(f"{_IDENTITY} {_JVM_START}")
        ((_, identity, name, *start),) = rows
        if self._edition != _STOPS_ONLY_WITH_ITS_SERVER:
            start += sorted(map(str, visit.rows(_DATABASE_START, name=name)))
        return identity, str(start), bookmarks

    def current(self, visit: Visit) -> Version:
        if not self._stand_in:
            try:
                identity, start, bookmarks = self._with_start(visit)
            except (Forbidden, Rejected, ValueError):
                self._stand_in = os.urandom(8).hex()
        if self._stand_in:
            ((_, identity),), bookmarks = visit.marked_rows(f"{_IDENTITY} RETURN 1, id")
            start = self._stand_in
        visit.bookmarks = bookmarks
        return Version(identity, start, " ".join(bookmarks) or os.urandom(8).hex())
