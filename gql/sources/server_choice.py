"""Chooses between the server and gql's copy, by predicted costs and by how a statement fared before."""

import math
import re
from collections import deque
from dataclasses import dataclass, field
from statistics import median_low

import xxhash

_SHARE_OF_THE_READ, _LEAST_SECONDS, _PLANNING_SECONDS = 0.1, 0.2, 2.0
# For each row that the server's planner expects of an operator, and by how much it may be short.
_SECONDS_FOR_A_ROW, _MARGIN = 1e-7, 10
# A first statement on cached parts maps them, and builds its indexes.
_SECONDS_FOR_A_CACHED_VALUE, _LEAST_WORTH_ASKING = 3e-8, 0.01
_RUNS_BETWEEN_PROBES, _LOCAL_TRIALS = 32, 2
_LITERAL = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|(?<![\w*.{,])\d++(?![\w.])""")


def shape_of_text(text: str) -> str:
    """A digest that is the same for statements that differ only in strings and whole numbers."""
    return xxhash.xxh3_64_hexdigest(_LITERAL.sub("?", text).encode(errors="replace"))


def allowed_seconds(read_seconds: float, planned_rows: float = math.inf) -> float:
    """A share of the read, or up to all of it if the server's own plan promises to need less."""
    expected = planned_rows * _SECONDS_FOR_A_ROW
    promised = min(_MARGIN * expected, read_seconds) if expected < read_seconds else 0.0
    return max(_SHARE_OF_THE_READ * read_seconds, promised, _LEAST_SECONDS)


@dataclass(frozen=True)
class LocalCost:
    """What gql would need for a statement."""

    look: float
    """The seconds that it takes to ask whether the database has changed."""
    read: float
    """Those to read or check parts."""
    values: int
    """The size of all the parts."""


@dataclass
class History:
    """How statements of one shape have fared on a connection."""

    planned_rows: float | None = None
    """By the server's planner. Infinite if that has failed, or took too long."""
    on_server: deque[float] = field(default_factory=lambda: deque(maxlen=3))
    """The seconds of its last tries, which are infinite where it was stopped."""
    has_misled: bool = False
    """Whether its plan has promised an answer that did not come."""
    locally: deque[float] = field(default_factory=lambda: deque(maxlen=_LOCAL_TRIALS))
    spent: float = 0.0
    """By the server, since gql's last own run."""
    runs_since_a_try: int = 0

    @property
    def _server_seconds(self) -> float:
        return median_low(self.on_server) if self.on_server else math.inf

    def _local_seconds(self, cost: LocalCost) -> float:
        return cost.look + min(self.locally, default=cost.values * _SECONDS_FOR_A_CACHED_VALUE)

    def quick_limit(self, look: float) -> float | None:
        """The seconds for a try, if the server answers sooner than gql can check its copy."""
        return _LEAST_SECONDS if self._server_seconds <= look else None

    def planning_limit(self, cost: LocalCost) -> float | None:
        """The seconds to wait for the server's plan, if that is worth asking for."""
        if self.planned_rows is not None:
            return None
        if cost.read:
            return max(_PLANNING_SECONDS, allowed_seconds(cost.read))
        first_run = self._local_seconds(cost) - cost.look
        return first_run if first_run > _LEAST_WORTH_ASKING else None

    def _limit_beside_a_copy(self, cost: LocalCost) -> float | None:
        local = self._local_seconds(cost)
        promised = (self.planned_rows or math.inf) * _SECONDS_FOR_A_ROW * _MARGIN
        if min(promised, self._server_seconds) > local:
            return None
        # gql's first run is its slowest, so it gets two once the server has used up their cost.
        if len(self.locally) < _LOCAL_TRIALS and self.spent > local > 0:
            return None
        is_due = not self.on_server or self.runs_since_a_try >= _RUNS_BETWEEN_PROBES
        return 2 * local if is_due or self._server_seconds <= local else None

    def limit(self, cost: LocalCost) -> float | None:
        """The seconds that the server gets for a try, if any."""
        if not cost.read:
            return self._limit_beside_a_copy(cost)
        if self._server_seconds < cost.read:
            return max(allowed_seconds(cost.read), cost.read)
        trusted_rows = None if self.has_misled else self.planned_rows
        return allowed_seconds(cost.read, trusted_rows or math.inf)

    def note_plan(self, rows: float | None) -> None:
        """`rows` is None if there was no plan in time."""
        self.planned_rows = math.inf if rows is None else max(rows, 1.0)

    def note_try(self, seconds: float, answered: bool, look: float) -> None:
        self.on_server.append(seconds if answered else math.inf)
        self.has_misled = not answered and (self.has_misled or seconds > 2 * _LEAST_SECONDS)
        self.spent += max(seconds - look, 0.0)
        self.runs_since_a_try = 0

    def note_local_run(self, seconds: float) -> None:
        self.locally.append(seconds)
        self.spent, self.runs_since_a_try = 0.0, self.runs_since_a_try + 1
