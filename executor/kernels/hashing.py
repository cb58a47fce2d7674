"""Hash tables with linear probing, for grouping, joins and sets of visited nodes."""

from gql.executor.kernels.addresses import present
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.kernels.machine import GOLDEN, prefetch, shift_right, wrapping_multiply
from gql.executor.structs import Bytes, Ints, Longs

_FNV_PRIME = 0x100000001B3
_LOOK_AHEAD = 16
# A table with a place for every key needs no probing, and may be so much larger for that.
_SPARSEST = 8
CACHED_BITS = 14
"""A table of up to this size stays in the cache, and is kept emptier to spare probes."""
_FEW_GROUPS = 16


@inlined
def _place(key: int, bits: int) -> int:
    return shift_right(wrapping_multiply(key ^ shift_right(key, 32), GOLDEN), 64 - bits)


@kernel
def number_keys(
    runs: Longs,
    keys: Longs,
    count: int,
    least: int,
    span: int,
    table: Ints,
    table_size: int,
    seen: Longs,
    groups: Longs,
    firsts: Longs,
) -> int:
    """Give each row its group, and each group its first row. Returns the number of groups.

    Rows are in one group if they have the same key and lie in the same run of equal `runs`. Each
    run uses only as much of the table as it needs, so short ones stay in the cache. The keys lie
    within `span` of `least`. `table` is full of -1, and `seen` has room for each group's key.
    """
    found, start = 0, 0
    while start < count:
        end = start + 1 if present(runs) else count
        while end < count and runs[end] == runs[start]:
            end += 1
        # The entries of earlier runs are below this, and so count as empty.
        oldest, bits = found, 2
        while 1 << bits < (8 if bits < CACHED_BITS else 2) * (end - start):
            bits += 1
        if not present(keys):
            for row in range(start, end):
                groups[row] = found
            firsts[found] = start
            found += 1
        elif span <= table_size and span <= (end - start) // _FEW_GROUPS:
            for row in range(start, end):
                place = keys[row] - least
                if table[place] < oldest:
                    table[place], firsts[found] = found, row
                    found += 1
                groups[row] = table[place]
        elif span <= table_size and span <= _SPARSEST << bits:
            for row in range(start, end):
                place = keys[row] - least
                group = table[place]
                is_new = group < oldest
                group = found if is_new else group
                table[place], groups[row], firsts[found] = group, group, row
                found += is_new
        else:
            for row in range(start, end):
                if bits > CACHED_BITS and row + _LOOK_AHEAD < end:
                    prefetch(table, _place(keys[row + _LOOK_AHEAD], bits))
                key = keys[row]
                place = _place(key, bits)
                while table[place] >= oldest and seen[table[place]] != key:
                    place = (place + 1) & ((1 << bits) - 1)
                if table[place] < oldest:
                    table[place], seen[found], firsts[found] = found, key, row
                    found += 1
                groups[row] = table[place]
        start = end
    return found


@inlined
def _text_hash(offsets: Longs, data: Bytes, code: int) -> int:
    found = 1
    for place in range(offsets[code - 1], offsets[code]):
        found = wrapping_multiply(found ^ data[place], _FNV_PRIME)
    return found


@inlined
def _same_text(offsets: Longs, data: Bytes, a: int, b: int) -> bool:
    length = offsets[a] - offsets[a - 1]
    if length != offsets[b] - offsets[b - 1]:
        return False
    place = 0
    while place < length and data[offsets[a - 1] + place] == data[offsets[b - 1] + place]:
        place += 1
    return place == length


@kernel
def hash_texts(offsets: Longs, data: Bytes, codes: Longs, count: int, hashes: Longs) -> None:
    """The hash of each code's text. No code is 0."""
    for row in range(count):
        hashes[row] = _text_hash(offsets, data, codes[row])


@kernel
def unify_texts(
    offsets: Longs, data: Bytes, codes: Longs, count: int, table: Ints, bits: int
) -> None:
    """Replace each code by the first that has the same text. `table` has 2^`bits` zeros."""
    for row in range(count):
        code = codes[row]
        if code:
            place = _place(_text_hash(offsets, data, code), bits)
            while table[place] and table[place] != code:
                if _same_text(offsets, data, table[place], code):
                    break
                place = (place + 1) & ((1 << bits) - 1)
            table[place] = table[place] or code
            codes[row] = table[place]


@kernel
def insert_keys(
    keys: Longs, count: int, table: Longs, bits: int, ages: Ints, age: int, out: Ints
) -> int:
    """Add positive keys to a set with 2^`bits` places, and return how many were new.

    A new key gets `age`, and `out` gets each key's age, or 0 for the first of each new one.
    """
    added = 0
    for row in range(count):
        if row + _LOOK_AHEAD < count:
            prefetch(table, _place(keys[row + _LOOK_AHEAD], bits))
        key = keys[row]
        place = _place(key, bits)
        while table[place] and table[place] != key:
            place = (place + 1) & ((1 << bits) - 1)
        out[row] = ages[place]
        if not table[place]:
            table[place], ages[place] = key, age
            added += 1
    return added
