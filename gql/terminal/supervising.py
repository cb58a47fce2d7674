"""Under `ulimit -v`, libraries abort or hang where an allocation fails, and Python cannot catch that.

So the command then runs in a child, and this process words its end.
"""

import ctypes
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from gql.connectors.memory import out_of_memory

_ARENA_MAX, _SET_DEATH_SIGNAL = -8, 1
_PASSED_ON = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_CRASHES = (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGTRAP)
_WORDED = b"."


def _spare_addresses() -> None:
    """By default each thread reserves 64 MB, and Arrow a gigabyte."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    with suppress(AttributeError):  # Only glibc has it.
        ctypes.CDLL(None).mallopt(_ARENA_MAX, 1)


def _as_child(command: Callable[[], int], ending: int) -> NoReturn:
    status = 1
    try:
        ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)
        _spare_addresses()
        # Python's own messages pass. The libraries' last words do not.
        sys.stderr = open(os.dup(2), "w", encoding=sys.stderr.encoding)  # noqa: SIM115
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        sys.unraisablehook = lambda failure: _end_if_out_of_memory(failure.exc_type)
        try:
            status = command()
        except SystemExit as leaving:
            status = int(leaving.code or 0)
        sys.stdout.flush()
        sys.stderr.flush()
        os.write(ending, _WORDED)
    finally:
        os._exit(status)


def _end_if_out_of_memory(kind: type[BaseException]) -> None:
    """A thread that dies as it starts would be waited for without end."""
    if issubclass(kind, MemoryError):
        os._exit(1)


def supervised(command: Callable[[], int]) -> int:
    reading, ending = os.pipe()
    awaited = {signal.SIGCHLD, *_PASSED_ON}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    if not (child := os.fork()):
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        _as_child(command, ending)
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        sent = signal.sigwaitinfo(awaited)
        if sent.si_signo != signal.SIGCHLD and sent.si_pid:  # A terminal's reach the child too.
            os.kill(child, sent.si_signo)
    status = os.waitstatus_to_exitcode(ended[1])
    os.set_blocking(reading, False)
    with suppress(BlockingIOError):
        if os.read(reading, 1):
            return status
    if status < 0 and -status not in _CRASHES:
        return 128 - status
    print(f"gql: error: {out_of_memory()}", file=sys.stderr)
    return 1
