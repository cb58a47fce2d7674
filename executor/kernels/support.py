"""Triangle support: how many triangles each edge lies in."""

from gql.executor.kernels.addresses import is_set
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.kernels.machine import bits_of_float
from gql.executor.kernels.sets import prefetch_ahead
from gql.executor.structs import Bytes, Ints, Longs
from gql.executor.views import View

# A code is a float's exponent and three leading bits, so it names its number to within an eighth.
CODE_SHIFT, CODE_ORIGIN = 49, (1023 << 3) - 1


@inlined
def _marked_in(oriented: View, node: int, marks: Bytes) -> int:
    found = 0
    for slot in range(oriented.starts[node], oriented.ends[node]):
        found += marks[oriented.neighbors[slot]]
    return found


@kernel
def add_support(
    oriented: View, first: int, end: int, support: Ints, marks: Bytes, met: Ints, halt: Bytes
) -> None:
    """Add to `support[slot]` the triangles on each edge whose lowest node is in the range.

    `marks` has a 0 for each node, and `met` room for a number.
    """
    neighbors, found = oriented.neighbors, 0
    for node in range(first, end):
        start, stop = oriented.starts[node], oriented.ends[node]
        if stop - start < 2 or is_set(halt):
            continue
        for slot in range(start, stop):
            marks[neighbors[slot]], met[neighbors[slot]] = 1, 0
        for slot in range(start, stop - 1):
            prefetch_ahead(oriented, slot)
            middle, looks_first, found = neighbors[slot], not found, 0
            # After an edge without triangles, look before writing: writes cost most where few close.
            if looks_first and not _marked_in(oriented, middle, marks):
                continue
            for far in range(oriented.starts[middle], oriented.ends[middle]):
                top = neighbors[far]
                closes = marks[top]
                found += closes
                support[far] += closes
                met[top] += 1
            met[middle] += found
        for slot in range(start, stop):
            marks[neighbors[slot]] = 0
            support[slot] += met[neighbors[slot]]


@kernel
def count_triangles(oriented: View, first: int, end: int, marks: Bytes, halt: Bytes) -> int:
    """Those whose lowest node is in the range. `marks` has a 0 for each node."""
    neighbors, found = oriented.neighbors, 0
    for node in range(first, end):
        start, stop = oriented.starts[node], oriented.ends[node]
        if stop - start < 2 or is_set(halt):
            continue
        for slot in range(start, stop):
            marks[neighbors[slot]] = 1
        for slot in range(start, stop - 1):
            prefetch_ahead(oriented, slot)
            found += _marked_in(oriented, neighbors[slot], marks)
        for slot in range(start, stop):
            marks[neighbors[slot]] = 0
    return found


@inlined
def code_of(support: int) -> int:
    return (bits_of_float(float(support)) >> CODE_SHIFT) - CODE_ORIGIN if support > 0 else 0


@kernel
def encode_support(support: Ints, count: int, codes: Bytes) -> None:
    for slot in range(count):
        codes[slot] = code_of(support[slot])


@kernel
def mirror_codes(oriented: View, node_count: int, cursors: Longs, codes: Bytes) -> None:
    """Give both slots of each edge its code. `cursors` starts as the two-way view's `starts`."""
    for node in range(node_count):
        for slot in range(oriented.starts[node], oriented.ends[node]):
            other = oriented.neighbors[slot]
            codes[cursors[node]] = codes[cursors[other]] = oriented.codes[slot]
            cursors[node] += 1
            cursors[other] += 1
