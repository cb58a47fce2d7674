"""The keys of subgraphs: a table that counts them, and one key for all isomorphic subgraphs."""

from gql.executor.census.layouts import CODE, FIRST_LABEL, KeyTable, reversed_way, way_shift
from gql.executor.kernels.addresses import skip
from gql.executor.kernels.compiler import helper, inlined, kernel
from gql.executor.kernels.machine import GOLDEN, shift_right, wrapping_add, wrapping_multiply
from gql.executor.kernels.randomness import scramble
from gql.executor.structs import Longs

_reversed = inlined(reversed_way)
shift_of = inlined(way_shift)


@helper
def _place_of(table: KeyTable, key: Longs) -> int:
    """Where the key is, or would go."""
    mixed, width = 0, table.width
    for i in range(width):
        mixed = wrapping_multiply(mixed ^ key[i], GOLDEN)
        mixed ^= shift_right(mixed, 32)
    place = mixed & (2 * table.capacity - 1)
    while table.places[place]:
        row, differs = skip(table.rows, (table.places[place] - 1) * (width + 1)), 0
        for i in range(width):
            differs |= row[i] ^ key[i]
        if not differs:
            break
        place = (place + 1) & (2 * table.capacity - 1)
    return place


@helper
def add_to_key(table: KeyTable, key: Longs, amount: int) -> None:
    place, width = _place_of(table, key), table.width
    if not table.places[place]:
        if table.filled[0] == table.capacity:
            return
        row = skip(table.rows, table.filled[0] * (width + 1))
        for i in range(width):
            row[i] = key[i]
        row[width] = 0
        table.filled[0] += 1
        table.places[place] = table.filled[0]
    table.rows[table.places[place] * (width + 1) - 1] += amount


@helper
def clear_keys(table: KeyTable) -> None:
    """The last to arrive goes first, so that each is still found."""
    for number in range(table.filled[0] - 1, -1, -1):
        table.places[_place_of(table, skip(table.rows, number * (table.width + 1)))] = 0
    table.filled[0] = 0


@inlined
def _way(code: int, a: int, b: int) -> int:
    if a == b:
        return 0
    return code >> shift_of(a, b) & 3 if a < b else _reversed(code >> shift_of(b, a) & 3)


@helper
def _find_signs(code: int, size: int, labels: Longs, signs: Longs, spare: Longs) -> None:
    """Numbers that an isomorphism keeps, by two rounds of colour refinement. They fall by degree."""
    for a in range(size):
        signs[a] = labels[a]
    for _ in range(2):
        for a in range(size):
            total, apart = 0, 0
            for b in range(size):
                way = _way(code, a, b)
                total = wrapping_add(total, scramble(4 * signs[b] + way + 1))
                apart += way == 0
            spare[a] = apart << 48 | shift_right(total, 16)
        for a in range(size):
            signs[a] = spare[a]


@helper
def _permute(items: Longs, size: int) -> bool:
    """Step to the next permutation. After the last comes the first, and False."""
    pivot = size - 2
    while pivot >= 0 and items[pivot] > items[pivot + 1]:
        pivot -= 1
    low, high = pivot + 1, size - 1
    while low < high:
        items[low], items[high] = items[high], items[low]
        low, high = low + 1, high - 1
    if pivot < 0:
        return False
    later = pivot + 1
    while items[later] < items[pivot]:
        later += 1
    items[pivot], items[later] = items[later], items[pivot]
    return True


@helper
def _next_order(order: Longs, size: int, labels: Longs, signs: Longs) -> bool:
    """Step through the orders that only move nodes with equal labels and signs."""
    start = 0
    while start < size:
        first, end = order[start], start + 1
        while (
            end < size and labels[order[end]] == labels[first] and signs[order[end]] == signs[first]
        ):
            end += 1
        if _permute(skip(order, start), end - start):
            return True
        start = end
    return False


@kernel
def make_canonical(
    rows: Longs, count: int, stride: int, size: int, labelled: bool, room: Longs
) -> None:
    """Renumber the nodes of each key so that isomorphic subgraphs agree. `room` has 4 × `size`."""
    labels, signs, spare, order = room, skip(room, size), skip(room, 2 * size), skip(room, 3 * size)
    for number in range(count):
        key = skip(rows, number * stride)
        code = key[CODE]
        for a in range(size):
            labels[a] = key[FIRST_LABEL + a] if labelled else 0
        _find_signs(code, size, labels, signs, spare)
        for a in range(size):
            rank = 0
            for b in range(size):
                by_sign = signs[b] < signs[a] or (signs[b] == signs[a] and b < a)
                rank += labels[b] < labels[a] or (labels[b] == labels[a] and by_sign)
            order[rank] = a
        least, has_more = 1 << 62, True
        while has_more:
            renumbered = 0
            for later in range(1, size):
                for earlier in range(later):
                    renumbered |= _way(code, order[earlier], order[later]) << shift_of(
                        earlier, later
                    )
            least = renumbered if renumbered < least else least
            has_more = _next_order(order, size, labels, signs)
        key[CODE] = least
        for a in range(size if labelled else 0):
            key[FIRST_LABEL + a] = labels[order[a]]
