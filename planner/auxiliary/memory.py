"""What a connection has built for its graph, and keeps for later statements."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from gql.executor.control import Control
from gql.planner.recent import Recent

Made = TypeVar("Made")
_LEAST_KEPT_BYTES, _MOST_PLANS = 1 << 29, 512


def _own_bytes(made: Any) -> int:
    """The size of its arrays, apart from those that are mapped."""
    if isinstance(made, dict | tuple):
        return sum(map(_own_bytes, made.values() if isinstance(made, dict) else made))
    return made.nbytes if isinstance(made, np.ndarray) and made.flags.writeable else 0


class Memory:
    def __init__(self, room: Callable[[], int]) -> None:
        self.control = Control()
        """The running statement's."""
        self._room = room
        self._made: dict[Hashable, Any] = {}
        self._bytes = 0
        self._plans = Recent(_MOST_PLANS)

    def begin(self, control: Control) -> None:
        """Start a statement. What earlier ones built is dropped once it outgrows its room."""
        self.control = control
        if self._bytes > _LEAST_KEPT_BYTES and self._bytes > self._room():
            self._made, self._plans, self._bytes = {}, Recent(_MOST_PLANS), 0

    def planned(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """Like `remember`, for the small parts of plans. Those used longest ago are dropped."""
        return self._plans.get(key, make)

    def remember(self, key: Hashable, make: Callable[[], Made]) -> Made:
        if (found := self._made.get(key)) is None:
            found = self._made[key] = make()
            self._bytes += _own_bytes(vars(found) if hasattr(found, "__dict__") else found)
        return found
