"""The numba loops. They read structs and arrays through addresses, and never allocate."""

import importlib
from collections.abc import Callable
from threading import Event

_MODULES = (
    "subgraphs",
    "support",
    "weights",
    "walk",
    "search",
    "cliques",
    "colors",
    "pivots",
    "oriented",
    "forest",
    "ears",
    "ranges.building",
    "ranges.routes",
    "completing",
    "spaces.roles",
    "spaces.descending",
)
_loaded = Event()


def load(on_compile: Callable[[bool], None] = lambda _: None) -> None:
    """Load every kernel from numba's cache.

    If any must be compiled, `on_compile` is called, and told whether they can be kept.
    """
    if _loaded.is_set():
        return
    from gql.executor.kernels.compiler import load_all

    for name in _MODULES:
        importlib.import_module(f"{__name__}.{name}")
    load_all(on_compile)
    _loaded.set()
