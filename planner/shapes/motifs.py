"""Every connected shape of a given size."""

from functools import cache

from planner.shapes.symmetry import Colored

Pairs = tuple[tuple[int, int], ...]


@cache
def connected_shapes(size: int) -> list[Pairs]:
    """One edge list for each shape, the sparsest first. Each grows from a smaller one by a node.

    >>> [len(connected_shapes(size)) for size in range(3, 7)]
    [2, 6, 21, 112]
    """
    if size == 1:
        return [()]
    found, new = set(), size - 1
    for smaller in connected_shapes(new):
        for joined in range(1, 1 << new):
            pairs = [*smaller, *((old, new) for old in range(new) if joined >> old & 1)]
            ways = dict.fromkeys([*pairs, *(pair[::-1] for pair in pairs)], "edge")
            (_, matrix), _ = Colored.of([None] * size, ways).canonical()
            found.add(
                tuple((new - b, new - a) for b in range(size) for a in range(b) if matrix[a][b])
            )
    return sorted((tuple(sorted(pairs)) for pairs in found), key=lambda pairs: (len(pairs), pairs))
