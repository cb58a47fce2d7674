"""When to redraw a line of progress. This module must stay quick to import."""

import time

QUIET_SECONDS, REDRAW_SECONDS = 0.25, 0.1


class Redrawing:
    """Paces the progress of one piece of work. A quick one shows none."""

    def __init__(self) -> None:
        self._next = time.monotonic() + QUIET_SECONDS

    def take_turn(self) -> bool:
        """Whether to draw now. If so, the next turn comes after a pause."""
        if time.monotonic() < self._next:
            return False
        self._next = time.monotonic() + REDRAW_SECONDS
        return True
