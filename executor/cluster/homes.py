"""Pins each partition to a worker, and moves it when that worker dies."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from gql.executor.cluster.scheduler import Scheduler, finished
from gql.executor.control import Control

_ATTEMPTS = 5


class Homes:
    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler = scheduler
        self.addresses = sorted(scheduler.client.nthreads())
        self.count = len(self.addresses)

    def submit(self, partition: int, function: Callable[..., Any], *arguments: Any) -> Any:
        """A task that runs only beside its partition, so that Dask never copies that elsewhere."""
        home = [self.addresses[partition]]
        return self.scheduler.client.submit(function, *arguments, workers=home, pure=False)

    def copy_at(self, partition: int, array: Any) -> Any:
        """An argument for a task of this partition, which travels there only once."""
        return self.scheduler.copy_at(self.addresses[partition], array) if array.size else array

    def gather(self, submit: Callable[[], list[Any]], control: Control) -> list[Any]:
        """The results of some tasks. After a death they are all submitted anew, and count once."""
        for _ in range(_ATTEMPTS):
            try:
                with self.scheduler.guarded():
                    if (results := self._await(submit, control)) is not None:
                        return results
            except Exception as error:
                if not self.scheduler.is_loss(error):
                    raise
        raise self.scheduler.gave_up(_ATTEMPTS)

    def _await(self, submit: Callable[[], list[Any]], control: Control) -> list[Any] | None:
        self._rehouse()
        futures = submit()
        while not finished(futures):
            self.scheduler.require_scheduler()
            control.check()
            if self._rehouse():
                return None
        return self.scheduler.client.gather(futures)

    def _rehouse(self) -> bool:
        """Give each partition whose worker is gone to the one that has the fewest."""
        if set(self.addresses) <= set(self.scheduler.client.nthreads()):
            return False
        live = sorted(self.scheduler.workers())
        for partition, address in enumerate(self.addresses):
            if address not in live:
                self.addresses[partition] = min(live, key=Counter(self.addresses).__getitem__)
        return True


class Resident:
    """Something that each partition's worker keeps, made again wherever the partition moves."""

    def __init__(self, homes: Homes, submit: Callable[[int], Any]) -> None:
        self._homes, self._submit = homes, submit
        self._made: dict[int, tuple[str, Any]] = {}

    def at(self, partition: int) -> Any:
        home, made = self._homes.addresses[partition], self._made.get(partition)
        if made is None or made[0] != home or made[1].status in ("cancelled", "lost"):
            made = self._made[partition] = home, self._submit(partition)
        return made[1]

    def ask(
        self, function: Callable[..., Any], control: Control, *arrays: Any, **named: Any
    ) -> list[Any]:
        """`function(resident, *arrays, **named)` for each partition."""
        homes, task = self._homes, partial(function, **named)

        def submit() -> list[Any]:
            return [
                homes.submit(p, task, self.at(p), *(homes.copy_at(p, array) for array in arrays))
                for p in range(homes.count)
            ]

        return homes.gather(submit, control)
