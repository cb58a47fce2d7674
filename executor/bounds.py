"""With GQL_CHECK_BOUNDS set, kernels raise IndexError where they would leave an array.

Kernels know an array only by its address. In this mode the address's unused top bits hold a
number, under which `EXTENTS` has where the array starts and ends.
"""

import os
import threading
import weakref
from typing import Any

import numpy as np

CHECKED = bool(os.environ.get("GQL_CHECK_BOUNDS"))
ADDRESS_BITS = 48
EXTENTS = np.zeros((1 << 15 if CHECKED else 0, 2), np.int64)
_unused = list(range(1, len(EXTENTS)))
_numbers: dict[int, int] = {}
_lock = threading.RLock()


def _forget(identity: int) -> None:
    number = _numbers.pop(identity)
    EXTENTS[number] = 0
    _unused.append(number)


def tagged_address(values: Any) -> int:
    with _lock:
        if id(values) not in _numbers:
            _numbers[id(values)] = number = _unused.pop()
            EXTENTS[number] = values.ctypes.data, values.ctypes.data + values.nbytes
            weakref.finalize(values, _forget, id(values))
        return int(_numbers[id(values)] << ADDRESS_BITS | values.ctypes.data)
