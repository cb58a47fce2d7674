"""Triangle support: how many triangles each edge lies in."""

from gql.executor.kernels.addresses import is_set, skip
from gql.executor.kernels.compiler import kernel
from gql.executor.kernels.machine import bits_of_float, common_lanes, increment_lanes, popcount
from gql.executor.kernels.sets import fan, next_blocks, prefetch_ahead
from gql.executor.scratch import LANES
from gql.executor.structs import Bytes, Ints, Longs
from gql.executor.views import View

# A code is a float's exponent and three leading bits, so it names its number to within an eighth.
CODE_SHIFT, CODE_ORIGIN = 49, (1023 << 3) - 1


@kernel
def add_support(
    oriented: View, first: int, end: int, support: Ints, closing: Ints, halt: Bytes
) -> None:
    """Add to `support[slot]` the triangles on each edge whose lowest node is in the range.

    `closing` is scratch space for the longest fan.
    """
    for node in range(first, end):
        if is_set(halt):
            return
        (a, size), start = fan(oriented, node), oriented.starts[node]
        for index in range(size - 1):
            prefetch_ahead(oriented, start + index)
            b, b_size = fan(oriented, a[index])
            # Blocks keep their places, since a load that straddles a recent store stalls.
            i, j, found = (index + 1) & -LANES, 0, 0
            while i < size and j < b_size:
                lanes = common_lanes(skip(a, i), size - i, skip(b, j), b_size - j)
                if lanes:
                    found += popcount(lanes)
                    increment_lanes(skip(support, start + i), lanes)
                    lanes = common_lanes(skip(b, j), b_size - j, skip(a, i), size - i)
                    increment_lanes(skip(support, oriented.starts[a[index]] + j), lanes)
                i, j = next_blocks(a, size, i, b, b_size, j)
            closing[index] = found
        for index in range(size - 1):
            support[start + index] += closing[index]


@kernel
def encode_support(support: Ints, count: int, codes: Bytes) -> None:
    for slot in range(count):
        code = (bits_of_float(float(support[slot])) >> CODE_SHIFT) - CODE_ORIGIN
        codes[slot] = code if support[slot] else 0


@kernel
def mirror_codes(oriented: View, node_count: int, cursors: Longs, codes: Bytes) -> None:
    """Give both slots of each edge its code. `cursors` starts as the two-way view's `starts`."""
    for node in range(node_count):
        for slot in range(oriented.starts[node], oriented.ends[node]):
            other = oriented.neighbors[slot]
            codes[cursors[node]] = codes[cursors[other]] = oriented.codes[slot]
            cursors[node] += 1
            cursors[other] += 1
