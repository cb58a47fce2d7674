"""Sorted sets of whole numbers that stand for nodes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.int64]


def distinct(parts: list[Keys]) -> Keys:
    keys = np.concatenate(parts)
    keys.sort()
    return keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]


def numbering(keys: Keys) -> Callable[[Keys], Keys]:
    """A function that finds keys among these sorted ones. Searching in random order is slow."""
    if len(keys) and keys[0] >= 0 and keys[-1] < 2 * len(keys):
        table = np.zeros(keys[-1] + 1, np.int32)
        table[keys] = np.arange(len(keys), dtype=np.int32)
        return lambda wanted: table.take(wanted, mode="clip").astype(np.int64)

    def search(wanted: Keys) -> Keys:
        order, found = np.argsort(wanted), np.empty_like(wanted)
        found[order] = np.searchsorted(keys, wanted[order]).clip(max=len(keys) - 1)
        return found

    return search
