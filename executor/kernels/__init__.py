"""The numba loops. They read structs and arrays through addresses, and never allocate."""

import importlib
from collections.abc import Callable
from contextlib import ExitStack
from threading import Event

# A partner compiles from the end. Modules that share helpers stand together, and quick ones in the
# middle, where both processes may take the same kernel.
_MODULES = (
    "completing",
    "walk",
    "search",
    "forest",
    "cliques",
    "colors",
    "oriented",
    "steering",
    "pivots",
    "subgraphs",
    "support",
    "heavy_support",
    "gathering",
    "hashing",
    "accumulating",
    "expanding",
    "frames",
    "weights",
    "sorting",
    "ranges.building",
    "ears",
    "censuses.tallies",
    "censuses.swaps",
    "censuses.windows",
    "censuses.keys",
    "censuses.subgraphs",
    "spaces.roles",
    "spaces.pruning",
    "spaces.descending",
    "ranges.routes",
)
_loaded = Event()


def _imported() -> list[str]:
    return [importlib.import_module(f"{__name__}.{name}").__name__ for name in _MODULES]


def load(on_compile: Callable[[bool], None] = lambda _: None, cores: int = 1) -> None:
    """Load every kernel from numba's cache.

    If any must be compiled, `on_compile` is called, and told whether they can be kept.
    """
    if _loaded.is_set():
        return
    from gql.executor.kernels.compiler import load_modules

    with ExitStack() as stack:

        def begin(kept: bool) -> None:
            from gql.executor.kernels.partner import partner

            on_compile(kept)
            if kept and cores > 1:
                stack.enter_context(partner(f"import {__name__} as k; k.load_from_the_end()"))

        load_modules(_imported(), begin)
    _loaded.set()


def load_from_the_end() -> None:
    from gql.executor.kernels.compiler import load_modules

    load_modules(_imported()[::-1], lambda _: None)
