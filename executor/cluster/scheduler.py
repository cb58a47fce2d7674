"""The line to a Dask scheduler, and the arrays that its workers keep."""

import io
import logging
import pickle
import time
import uuid
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from gql.executor import kernels
from gql.executor.control import ClusterError

_CONNECT_SECONDS, _POLL_SECONDS = 10, 0.1
_LEAST_SHARED_BYTES = 1 << 14
MAX_LOCAL_WORKERS = 256
# Without a dashboard, nobody reads what Dask's profilers and timers collect.
_QUIET = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}


class WorkerLost(Exception):
    """A worker left while tasks waited for it."""


class Parcel(NamedTuple):
    """A pickled object whose large arrays travel apart."""

    pickled: bytes
    arrays: list[Any]


class Release(NamedTuple):
    """`probe()` gives a process's version of gql, which must be `version` on every worker."""

    probe: Callable[[], str]
    version: str

    def require(self, found: str, worker: str = "a worker") -> None:
        if found != self.version:
            raise ClusterError(
                f"{worker} has gql {found}, and this client has {self.version}. Install the same on all."
            )


def unpack(pickled: bytes, arrays: list[Any], stand_in: Callable[[Any], Any] | None = None) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: Any) -> Any:
            return arrays[name] if isinstance(name, int) else stand_in and stand_in(name)

    return Unpickler(io.BytesIO(pickled)).load()


def _kept(array: Any) -> Any:
    return array


def finished(futures: list[Any], how_many: Callable[[Iterator[bool]], bool] = all) -> bool:
    """Wait a moment for the futures, and say whether all or any have ended, well or not."""
    deadline, pause = time.monotonic() + _POLL_SECONDS, _POLL_SECONDS / 100
    while not (done := how_many(f.done() for f in futures)) and time.monotonic() < deadline:
        time.sleep(pause)
        pause *= 1.3  # Each wake-up takes a core from a local worker.
    return done


class Scheduler:
    def __init__(self, cluster: Any, release: Release, threads: int | None) -> None:
        """`cluster` is an address, a number of local workers, or a client, which stays open."""
        try:
            import distributed
        except ImportError:
            raise ClusterError(
                'a cluster needs Dask. In gql\'s folder, run: pip install ".[cluster]"'
            ) from None
        self.release, self._owned = release, list[Any]()
        self._copies: dict[int, dict[str, Any]] = {}
        self._lost = (distributed.KilledWorker, CancelledError, WorkerLost)
        try:
            self.client = (
                cluster
                if isinstance(cluster, distributed.Client)
                else self._connect(cluster, threads)
            )
            with self.guarded():
                self.client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
                for worker, found in self.client.run(release.probe).items():
                    release.require(found, f"the worker at {worker}")
                self.client.run(kernels.load)
        except BaseException:
            self.close()
            raise

    def _connect(self, cluster: Any, threads: int | None) -> Any:
        import dask
        import distributed

        if str(cluster).isdigit():
            if not 1 <= int(cluster) <= MAX_LOCAL_WORKERS:
                raise ClusterError(
                    f"--cluster starts 1 to {MAX_LOCAL_WORKERS} workers, not {cluster}"
                )
            with dask.config.set(_QUIET):
                cluster = distributed.LocalCluster(
                    n_workers=int(cluster),
                    threads_per_worker=threads or 1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
            self._owned.append(cluster)
        elif isinstance(cluster, str) and not cluster.startswith(("tcp://", "tls://")):
            raise ClusterError(
                "--cluster takes tcp://HOST:PORT, tls://HOST:PORT or a number of workers"
            )
        try:
            self._owned.append(
                distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, TypeError, ValueError, RuntimeError) as error:
            raise ClusterError(f"cannot reach the Dask scheduler at {cluster}: {error}") from None
        return self._owned[-1]

    def require_scheduler(self) -> None:
        if self.client.status != "running":
            raise ClusterError("the connection to the Dask scheduler was lost")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        self.require_scheduler()
        try:
            yield
        except Exception as error:
            self.require_scheduler()
            if isinstance(error, TimeoutError):
                raise ClusterError(
                    "the Dask scheduler has no workers, or does not answer"
                ) from None
            if isinstance(error, OSError):
                raise ClusterError(
                    f"the connection to the Dask scheduler was lost ({error})"
                ) from None
            raise

    def is_loss(self, error: BaseException) -> bool:
        """Whether a task failed because a worker died, so that it is worth another try."""
        self.require_scheduler()
        return isinstance(error, self._lost)

    @staticmethod
    def gave_up(attempts: int) -> ClusterError:
        return ClusterError(
            f"workers died during each of {attempts} tries. Do they have enough memory?"
        )

    def workers(self) -> dict[str, int]:
        """The threads of each live worker, of which there is at least one."""
        if not (threads := self.client.nthreads()):
            self.client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
            threads = self.client.nthreads()
        return threads

    def copy_at(self, worker: str, array: Any) -> Any:
        """A future for a worker's own copy of an array, which it keeps while the array lives.

        Each copy has its own key, because Dask's memory manager drops all replicas of a key but one.
        """
        if id(array) not in self._copies:
            weakref.finalize(array, self._copies.pop, id(array), None)
        copies = self._copies.setdefault(id(array), {})

        def lacks(address: str) -> bool:
            return address not in copies or copies[address].status not in ("pending", "finished")

        if lacks(worker):
            lacking = list(filter(lacks, {worker, *self.workers()}))
            (sent,) = self.client.scatter([array], hash=False, direct=False)
            for address in lacking:
                key = f"ndarray-{uuid.uuid4().hex}"
                copies[address] = self.client.submit(_kept, sent, workers=[address], key=key)
        return copies[worker]

    def pack(
        self,
        value: Any,
        name_of: Callable[[Any], Any] = lambda _: None,
        arrays: list[Any] | None = None,
    ) -> Parcel:
        """Objects that `name_of` names are left out, for `unpack` to find stand-ins."""
        listed, out = [] if arrays is None else arrays, io.BytesIO()

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: Any) -> Any:
                if isinstance(part, np.ndarray) and part.nbytes >= _LEAST_SHARED_BYTES:
                    listed.append(part)
                    return len(listed) - 1
                return name_of(part)

        Pickler(out, pickle.HIGHEST_PROTOCOL).dump(value)
        return Parcel(out.getvalue(), listed)

    def close(self) -> None:
        self._copies.clear()
        while self._owned:
            with suppress(Exception):  # What is already gone needs no closing.
                self._owned.pop().close()
