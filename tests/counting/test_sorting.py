"""The radix sort, against NumPy's stable sort."""

import numpy as np
import pytest

from gql.executor import kernels
from gql.executor.control import Control
from gql.executor.preparation.sorting import sort_by_bits
from gql.executor.workers import Threads

pytestmark = pytest.mark.brute_force


@pytest.mark.parametrize("size", [1, 47, 49, 5000, 300_000])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (3, 11), (20, 42), (20, 43), (9, 63)])
@pytest.mark.parametrize("is_skewed", [False, True])
def test_items_are_sorted_by_their_bits_and_ties_keep_their_order(size, low, high, is_skewed):
    kernels.load()
    random = np.random.default_rng(size)
    keys = random.integers(1 << high - low, size=size)
    if is_skewed:
        keys >>= random.integers(high - low, size=size)
    items = keys << low | random.integers(1 << low, size=size)
    expected = items[np.argsort(keys, kind="stable")]
    sort_by_bits(items, low, high, Threads(2), Control())
    assert np.array_equal(items, expected)
