"""Every worker has the whole graph. Parts go out as tasks, and their results come back in order."""

import uuid
from collections import OrderedDict, deque
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from functools import partial
from typing import Any

import numpy as np

from gql.executor import kernels
from gql.executor.cluster.scheduler import Release, Scheduler, WorkerLost, finished, unpack
from gql.executor.control import Control, Stopped
from gql.executor.structs import Bytes
from gql.executor.workers import Job, Result, Threads

_ATTEMPTS = 4
_MOST_FLAGS = 1024
# On a worker: the flag that halts each recent job.
_halts: OrderedDict[str, Bytes] = OrderedDict()


def _flag(job: str) -> Bytes:
    if len(_halts) > _MOST_FLAGS:
        _halts.popitem(last=False)
    return _halts.setdefault(job, np.zeros(1, np.uint8))


def _halt(job: str) -> None:
    _flag(job)[0] = 1


def _perform(release: Release, job: str, pickled: bytes, part: Any, arrays: list[Any]) -> Any:
    release.require(release.probe())
    kernels.load()
    return unpack(pickled, arrays).perform(part, _flag(job))


class Replicated:
    # A task costs the client and the scheduler about 10 ms.
    round_seconds, part_seconds, least_batches, stepwise = 30.0, 1.5, 4, False

    def __init__(self, scheduler: Scheduler, local: Threads) -> None:
        self._scheduler, self._local = scheduler, local
        self.count = max(sum(scheduler.client.nthreads().values()), 1)

    def run(
        self, job: Job[Result], parts: Sequence[Any], control: Control, brief: bool = False
    ) -> Generator[Result, None, None]:
        if len(parts) == 1 < self.count:
            # Work too small to split is done before a task could leave.
            yield from self._local.run(job, parts, control, brief)
            return
        done = 0
        for _ in range(_ATTEMPTS):
            try:
                attempt = self._attempt(job, parts[done:], control, brief)
                with self._scheduler.guarded(), closing(attempt):
                    for result in attempt:
                        done += 1
                        yield result
                return
            except Exception as error:
                if not self._scheduler.is_loss(error):
                    raise
        raise self._scheduler.gave_up(_ATTEMPTS)

    def _attempt(
        self, job: Job[Result], parts: Sequence[Any], control: Control, brief: bool
    ) -> Generator[Result, None, None]:
        scheduler, name = self._scheduler, uuid.uuid4().hex
        pickled, arrays = scheduler.pack(job)
        task = partial(_perform, scheduler.release, name, pickled)
        unsent, futures = deque(parts), deque[Any]()
        threads = scheduler.workers()
        running: dict[str, list[Any]] = {worker: [] for worker in threads}
        try:
            while unsent or futures:
                # Each worker has its next part at hand, and later ones go to whichever is ahead.
                for each in running.values():
                    each[:] = [future for future in each if not future.done()]
                while unsent:
                    worker = min(threads, key=lambda w: len(running[w]) / threads[w])
                    if len(running[worker]) >= 2 * threads[worker]:
                        break
                    part, copies = unsent.popleft(), [scheduler.copy_at(worker, a) for a in arrays]
                    futures.append(
                        scheduler.client.submit(
                            partial(task, part), copies, workers=[worker], pure=False
                        )
                    )
                    running[worker].append(futures[-1])
                idle = not futures[0].done() and not finished(sum(running.values(), []), any)
                if idle and not threads.keys() <= scheduler.client.nthreads().keys():
                    raise WorkerLost
                if futures[0].done():
                    yield futures.popleft().result()
                scheduler.require_scheduler()
                stopped = control.cancelled or (control.over and not brief)
                if stopped and (unsent or futures):
                    raise Stopped
        finally:
            if futures and scheduler.client.status == "running":
                with suppress(Exception):  # A worker that is gone needs no halting.
                    scheduler.client.run(_halt, name, on_error="ignore")

    def close(self) -> None:
        self._scheduler.close()
