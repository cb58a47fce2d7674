"""Seeded synthetic graphs, as tables of edges."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

_BLOCK = 1 << 22


def power_law(edges: int, seed: int = 1) -> dict[str, Any]:
    """Half the edges join ends drawn by a power law of exponent 2.5; half stay in groups of 20."""
    random, nodes = np.random.default_rng(seed), edges // 200 * 20
    names = random.permutation(nodes).astype(np.int32)
    sources, targets = np.empty(edges, np.int32), np.empty(edges, np.int32)
    for start in range(0, edges, 1 << 22):
        size = min(1 << 22, edges - start)
        far = names[(nodes * random.random((2, size)) ** 3).astype(np.int64)]
        near = random.integers(nodes, size=size)
        local = random.random(size) < 0.5
        sources[start : start + size] = np.where(local, near, far[0])
        targets[start : start + size] = np.where(
            local, near // 20 * 20 + random.integers(20, size=size), far[1]
        )
    return {"source": sources, "target": targets}


def communities(edges: int, seed: int = 1) -> dict[str, Any]:
    return _in_blocks(edges, community_blocks(edges, seed))


def community_blocks(edges: int, seed: int = 1) -> Callable[[int], Any]:
    """60% of the edges lie in communities of 8 to 512 nodes; the others' ends follow a power law.

    A community's size is even on a logarithmic scale for each node, so the small ones are dense.
    """
    random, nodes = np.random.default_rng([seed, 6]), max(edges // 10, 1024)
    choices = np.arange(8, 513)
    chances = 1.0 / choices**2
    sizes = random.choice(choices, nodes // 8, p=chances / chances.sum())
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), nodes)]
    firsts, nodes = np.cumsum(sizes) - sizes, int(sizes.sum())
    home = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    names = random.permutation(nodes).astype(np.int32)

    def block(size: int) -> Any:
        far = names[(nodes * random.random((2, size)) ** 3).astype(np.int64)]
        near = random.integers(nodes, size=size)
        mates = firsts[home[near]] + random.integers(sizes[home[near]])
        return np.where(random.random(size) < 0.6, [near, mates], far)

    return block


def kronecker(edges: int, seed: int = 1) -> dict[str, Any]:
    """R-MAT with the Graph 500's quadrants: a dense core of hubs, and no communities around it."""
    random, levels = np.random.default_rng([seed, 7]), max(edges // 16, 2).bit_length()
    names = random.permutation(1 << levels).astype(np.int32)

    def block(size: int) -> Any:
        ends = np.zeros((2, size), np.int32)
        for _ in range(levels):
            draws = random.random(size, np.float32)
            lower = draws >= 0.76
            right = np.where(lower, draws >= 0.95, draws >= 0.57)
            ends = 2 * ends + [lower, right]
        return names[ends]

    return _in_blocks(edges, block)


def _in_blocks(edges: int, block: Callable[[int], Any]) -> dict[str, Any]:
    """`block(size)` gives the sources and the targets of so many edges."""
    ends = np.empty((2, edges), np.int32)
    for start in range(0, edges, _BLOCK):
        ends[:, start : start + _BLOCK] = block(min(_BLOCK, edges - start))
    return {"source": ends[0], "target": ends[1]}


def clustered(edges: int, seed: int = 1) -> dict[str, Any]:
    """Each edge leads from a random node to a random node in the same group of 20."""
    random = np.random.default_rng(seed)
    sources = random.integers(edges // 200 * 20, size=edges)
    return {"source": sources, "target": sources // 20 * 20 + random.integers(20, size=edges)}


def uniform(edges: int, seed: int = 1) -> dict[str, Any]:
    """Ten edges for each node, between random ends."""
    sources, targets = np.random.default_rng(seed).integers(edges // 10, size=(2, edges))
    return {"source": sources, "target": targets}


def hubs(edges: int, seed: int = 1) -> dict[str, Any]:
    """Like `clustered`, but one edge in five leads to or from a hub, where few cycles close."""
    random, table = np.random.default_rng([seed, 2]), clustered(edges, seed)
    for first, ends in enumerate(table.values()):
        ends[first::10] = edges // 10 + random.integers(40, size=len(ends[first::10]))
    return table


def payments(edges: int, seed: int = 1) -> dict[str, Any]:
    """`power_law`, with amounts, times and references that are nearly all distinct."""
    import pyarrow as pa
    import pyarrow.compute as pc

    random = np.random.default_rng([seed, 3])
    seconds = 1_700_000_000 + random.integers(365 * 86_400, size=edges)
    numbers = pa.array(10**9 + random.permutation(edges)).cast(pa.string())
    return power_law(edges, seed) | {
        "amount": random.lognormal(5, 2, edges).round(2),
        "time": seconds,
        "at": pa.array(seconds, pa.timestamp("s", "UTC")),
        "ref": pc.binary_join_element_wise("TX", numbers, "-"),
        "channel": random.integers(8, size=edges),
    }


FIRST_SECOND = 1_700_000_000


def payment_history(edges: int, seed: int = 1) -> dict[str, Any]:
    """100,000 payments a day among 200,000 accounts with hubs, in no order.

    Half stay in groups of 20. One in a hundred is part of a planted ring of 3 to 6 hops, which
    takes under a day and loses a little at each hop.
    """
    random, block = np.random.default_rng([seed, 4]), 2_000_000
    names, parts = random.permutation(block // 10).astype(np.int32), []
    for start in range(0, edges, block):
        size = min(block, edges - start)
        far = names[(len(names) * random.random((2, size)) ** 3).astype(np.int64)]
        near, local = random.integers(len(names), size=size), random.random(size) < 0.5
        mates = near // 20 * 20 + random.integers(20, size=size)
        parts.append(np.where(local, [near, mates], far).astype(np.int32))
    sources, targets = np.concatenate(parts, axis=1)
    seconds = FIRST_SECOND + random.integers(edges * 86_400 // 100_000, size=edges)
    amounts = random.lognormal(5, 2, edges).round(2)
    for hops in range(3, 7):
        first = np.arange(100 * hops, edges - hops, 1800)
        for hop in range(1, hops):
            sources[first + hop] = targets[first + hop - 1]
            seconds[first + hop] = seconds[first + hop - 1] + 1 + seconds[first + hop] % 14_400
            amounts[first + hop] = (0.95 * amounts[first + hop - 1]).round(2)
        targets[first + hops - 1] = sources[first]
    return {"source": sources, "target": targets, "time": seconds, "amount": amounts}


def bursts(seed: int = 1) -> dict[str, Any]:
    """A year of 30,000 payments among hubs, with two rings and a fan that each last an hour."""
    random, table = np.random.default_rng([seed, 5]), power_law(30_000, seed)
    rings = [(ring + hop, ring + (hop + 1) % ring) for ring in (3, 4) for hop in range(ring)]
    ends = np.concatenate([np.repeat(rings, 25, 0), [(9, 10 + i % 40) for i in range(90)]])
    seconds = random.integers(365 * 86_400, size=30_000), random.integers(3600, size=len(ends))
    return {
        "source": np.append(table["source"], ends[:, 0]),
        "target": np.append(table["target"], ends[:, 1]),
        "time": np.append(seconds[0], 10**7 + seconds[1] // 20 * 20),
        "amount": random.lognormal(5, 0.4, 30_000 + len(ends)).round(2),
    }


def dense_corner(size: int = 30, seed: int = 1) -> dict[str, Any]:
    """A clique that holds most cyclic matches, beside a sparse graph with far larger hubs."""
    random, nodes, edges = np.random.default_rng(seed), 100_000, 150_000
    hubs = np.column_stack(
        [size + random.integers(12, size=40_000), size + random.permutation(nodes)[:40_000]]
    )
    sparse = size + random.integers(nodes, size=(edges, 2))
    bridges = np.column_stack([np.arange(size), size + random.integers(nodes, size=size)])
    ends = np.concatenate([list(combinations(range(size), 2)), hubs, sparse, bridges])
    return {"source": ends[:, 0].copy(), "target": ends[:, 1].copy()}
