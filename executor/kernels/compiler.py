"""Decorators that compile annotated functions, once, for every plan."""

import inspect
import threading
import zlib
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from executor.kernels.addresses import numba_type
from executor.structs import packer

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime there is no reference counting, and an allocation fails to compile.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_loaders: list[Callable[[], Any]] = []
_lock = threading.RLock()


def _source_digest() -> str:
    """Numba checks only a kernel's own file for changes, so the name covers the others."""
    here = Path(__file__).parent
    layouts = [here.parent / f"{n}.py" for n in ("structs", "plans", "views", "checks", "scratch")]
    sources = b"".join(path.read_bytes() for path in [*sorted(here.glob("*.py")), *layouts])
    return f"{zlib.crc32(sources):08x}"


_DIGEST = _source_digest()


def helper(function: Function) -> Function:
    """A function that kernels call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is always compiled into its caller."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A function that Python calls, without the GIL. Its annotations are its only signature."""
    annotations = [p.annotation for p in inspect.signature(function).parameters.values()]
    packers = [float if a is float else packer(a) for a in annotations]
    function.__qualname__ += f"_{_DIGEST}"
    entry: list[Callable[..., Any]] = []

    def load() -> Callable[..., Any]:
        with _lock:
            if not entry:
                dispatcher = numba.jit(nogil=True, cache=True, **_OPTIONS)(function)
                entry.append(dispatcher.compile(tuple(numba_type(a) for a in annotations)))
            return entry[0]

    @wraps(function)
    def call(*arguments: Any) -> Any:
        compiled = entry[0] if entry else load()
        return compiled(*[pack(value) for pack, value in zip(packers, arguments, strict=True)])

    _loaders.append(load)
    return cast(Function, call)


class _FirstCompile(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: Any) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, _: Any) -> None:
        return


def load_all(on_compile: Callable[[], None]) -> None:
    with _lock, event.install_listener("numba:compile", _FirstCompile(on_compile)):
        while _loaders:
            _loaders[-1]()
            _loaders.pop()
