"""Room for tables on huge pages. In a virtual machine, small ones take longer to get than to fill."""

import mmap
import threading
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

_HUGE_PAGE, _LINE = 1 << 21, 64
# Smaller tables reuse the heap, and NumPy asks for huge pages itself for larger ones.
_LEAST_BYTES, _MOST_BYTES = 1 << 17, 1 << 22
_per_thread = threading.local()


def _block() -> Any:
    mapped = mmap.mmap(-1, _MOST_BYTES + _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    with suppress(OSError):
        mapped.madvise(mmap.MADV_HUGEPAGE)
    block = np.frombuffer(mapped, np.uint8)
    return block[-block.ctypes.data % _HUGE_PAGE :][:_MOST_BYTES]


def zeros(size: int, dtype: DTypeLike = float) -> Any:
    """Tables share a block, which is given back when the last of them goes."""
    wanted = size * np.dtype(dtype).itemsize
    if not (_LEAST_BYTES <= wanted <= _MOST_BYTES and hasattr(mmap, "MADV_HUGEPAGE")):
        return np.zeros(size, dtype)
    if len(free := getattr(_per_thread, "free", b"")) < wanted:
        free = _block()
    _per_thread.free = free[wanted + -wanted % _LINE :]
    return np.frombuffer(free[:wanted], dtype)
