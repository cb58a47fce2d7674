"""Tells whether a user would see what they saw before, without looking at the database's data."""

import os
from typing import Any, NamedTuple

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
_CURRENT_USER = "SHOW CURRENT USER YIELD user, roles"
_STOPS_ONLY_WITH_ITS_SERVER = "community"


class Version(NamedTuple):
    """The state of a database, as one user sees it."""

    identity: str
    """The database's id, the user and their roles. Each identity has cache entries of its own."""
    start: str
    """A dump brings its id and its bookmark back, but can only be loaded into a stopped database."""
    bookmarks: str
    privileges: str
    """The bookmarks of the system database, which any GRANT, DENY or REVOKE changes."""
    trusted: str = ""
    """The append-only types. What rests on that word serves nobody who has not given it."""

    def has_the_access_of(self, other: "Version") -> bool:
        return (self.identity, self.privileges) == (other.identity, other.privileges)


def _unique() -> str:
    return os.urandom(8).hex()


class Versions:
    """Asks the server for versions. What it keeps to itself is assumed to have changed.

    Without its start or the user's name, a version holds for one connection only. Without the
    system database's bookmarks, it holds for one visit.
    """

    def __init__(self) -> None:
        self._connection, self._edition = _unique(), ""
        self._shows_start = True
        self._start, self._starts = "", dict[str, str]()

    def _user(self, visit: Visit) -> tuple[Any, list[str]]:
        """The user with their roles, and the system database's bookmarks.

        This is asked every time, since an auth manager can change the user of a driver.
        """
        try:
            rows, bookmarks, _ = visit.marked_rows(_CURRENT_USER, database="system")
        except (Forbidden, Rejected):
            return self._connection, []
        # A server without authentication gives no row.
        return [(user, sorted(roles or ())) for user, roles in rows], bookmarks

    def _common_start(self, member: str, start: str) -> str:
        """Each member of a cluster has its own. The first stands for all, until one is restarted."""
        if not self._starts or self._starts.setdefault(member, start) != start:
            self._start, self._starts = start, {member: start}
        return self._start

    def _with_start(self, visit: Visit) -> tuple[str, str, list[str]]:
        self._edition = self._edition or visit.rows(_EDITION)[0][0]
        rows, bookmarks, member = visit.marked_rows(f"{_IDENTITY} {_JVM_START}")
        ((_, identity, name, own_start),) = rows
        # Behind one name, the address may change where there is no cluster.
        start = [self._common_start(member if visit.server.is_routed else "", str(own_start))]
        if self._edition != _STOPS_ONLY_WITH_ITS_SERVER:
            start += sorted(map(str, visit.rows(_DATABASE_START, name=name)))
        return identity, str(start), bookmarks

    def _database(self, visit: Visit) -> tuple[str, str, list[str]]:
        """Its id, its start and its bookmarks."""
        if self._shows_start:
            try:
                return self._with_start(visit)
            except (Forbidden, Rejected, ValueError):
                self._shows_start = False
        ((_, identity),), bookmarks, _ = visit.marked_rows(f"{_IDENTITY} RETURN 1, id")
        return identity, self._connection, bookmarks

    def current(self, visit: Visit) -> Version:
        user, system_bookmarks = self._user(visit)
        database, start, bookmarks = self._database(visit)
        # With these, no member of a cluster answers under older privileges.
        visit.bookmarks = [*bookmarks, *system_bookmarks]
        return Version(
            repr((database, user)),
            start,
            " ".join(bookmarks) or _unique(),
            " ".join(system_bookmarks) or visit.tag,
        )
