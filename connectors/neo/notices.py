"""What a connection says, once, about the writes of others."""

import time
from collections.abc import Collection

from gql.connectors.errors import Notify

_UNITS = ((86_400, "days"), (3600, "hours"), (60, "minutes"))


class Notices:
    def __init__(self, notify: Notify) -> None:
        self._notify, self._told = notify, set[float | str | None]()

    def _once(self, subject: float | str | None, text: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._notify(text)

    def overlapped(self) -> None:
        self._once(
            None,
            "the database was written to during the read. As with Neo4j's own count, the answer"
            " may reflect some of those writes and not others.",
        )

    def unknown_types(self, append_only: Collection[str], types: Collection[str]) -> None:
        for name in sorted(set(append_only) - set(types)):
            self._once(name, f"no relationship has the type {name!r}, which --append-only names")

    def stale(self, read_at: float) -> None:
        age = max(time.time() - read_at, 0.0)
        size, unit = next((each for each in _UNITS if age >= 2 * each[0]), (1, "seconds"))
        shown = "a second" if round(age) == 1 else f"{age / size:.0f} {unit}"
        self._once(read_at, f"the database has changed; using its snapshot, which is {shown} old")
