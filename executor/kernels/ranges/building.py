"""Builds timelines and sorted adjacency, and the tables that go with them."""

from gql.executor.kernels.addresses import present
from gql.executor.kernels.compiler import inlined, kernel
from gql.executor.kernels.machine import bits_of_float, float_of_bits, larger, prefetch, smaller
from gql.executor.kernels.ranges.hops import RELATIONSHIP_BITS
from gql.executor.kernels.ranges.records import key_at, record_at, row_of, value_of, word_of
from gql.executor.routes import (
    BY_SOURCE,
    BY_TARGET,
    ENDS,
    KEY,
    OF_EDGE,
    OF_SOURCE,
    Carried,
    Pairs,
    Selection,
    SortedAdjacency,
    Sweep,
)
from gql.executor.structs import Floats, Ints, Longs

# How many items ahead a pass asks for what it will need.
_AHEAD = 16


@inlined
def _ends(pairs: Pairs, relationship: int, turned: int) -> tuple[int, int, int]:
    """Its source, its target and the row of that way through their pair."""
    pair = pairs.pair_of[relationship]
    if pair >= pairs.count:
        return pair - pairs.count, pair - pairs.count, pair + pairs.count
    rising = pairs.ascending[relationship] ^ turned
    low, high = pairs.low[pair], pairs.high[pair]
    swap = (low ^ high) & (rising - 1)
    return low ^ swap, high ^ swap, 2 * pair + rising


@inlined
def _value(carried: Carried, relationship: int, source: int, target: int) -> float:
    owner = carried.owner
    return carried.values[
        relationship if owner == OF_EDGE else source if owner == OF_SOURCE else target
    ]


@kernel
def select_entries(
    selection: Selection,
    reads_ends: bool,
    lowest: float,
    scale: float,
    bits: int,
    entries: Longs,
    findings: Longs,
) -> None:
    """List the selected relationships as entries that sort about as their keys do.

    An entry's last `bits` hold twice the relationship, and one more if it is turned round.
    `findings` gets their number, how often one is below the one before, and the bits that ranks use.
    """
    count, falls, used, previous, most = 0, 0, 0, 0, float(1 << 62 - bits)
    for relationship in range(selection.relationship_count):
        if present(selection.edge_mask) and not selection.edge_mask[relationship]:
            continue
        is_loop = selection.pairs.pair_of[relationship] >= selection.pairs.count
        for turned in range((not selection.loopless) if is_loop else 1 + selection.both_ways):
            source, target, kept, key = 0, 0, True, lowest
            if reads_ends:
                source, target, _ = _ends(selection.pairs, relationship, turned)
                kept &= not present(selection.source_mask) or selection.source_mask[source] != 0
                kept &= not present(selection.target_mask) or selection.target_mask[target] != 0
            place = len(selection.carried)
            while place:
                place -= 1
                key = _value(selection.carried[place], relationship, source, target)
                kept &= key == key
            if kept:
                step = (key - lowest) * scale
                rank = int(most if step > most else step if step > 0.0 else 0.0)
                entries[count] = entry = rank << bits | 2 * relationship + turned
                falls, used = falls + (entry < previous), used | rank
                count, previous = count + 1, entry
    findings[0], findings[1], findings[2] = count, falls, used


@kernel
def fill_timeline(
    selection: Selection, entries: Longs, bits: int, first: int, end: int, out: SortedAdjacency
) -> None:
    pairs, last_bits = selection.pairs, (1 << bits) - 1
    for slot in range(first, end):
        coming = (entries[smaller(slot + 2 * _AHEAD, end - 1)] & last_bits) >> 1
        prefetch(pairs.pair_of, coming)
        prefetch(pairs.ascending, coming)
        pair = pairs.pair_of[(entries[smaller(slot + _AHEAD, end - 1)] & last_bits) >> 1]
        prefetch(pairs.low, pair)
        prefetch(pairs.high, pair)
        relationship, record = (entries[slot] & last_bits) >> 1, record_at(out, slot)
        source, target, row = _ends(pairs, relationship, entries[slot] & 1)
        out.sources[slot], out.pair_rows[slot] = source, row
        record[ENDS], record[KEY] = target << 32 | relationship, 0
        place = len(selection.carried)
        while place:
            place -= 1
            carried = selection.carried[place]
            prefetch(carried.values, coming if carried.owner == OF_EDGE else 0)
            record[KEY + place] = word_of(_value(carried, relationship, source, target))


@kernel
def is_sorted(timeline: SortedAdjacency) -> bool:
    falls = 0
    for slot in range(1, timeline.longest):
        falls += key_at(timeline, slot) < key_at(timeline, slot - 1)
    return falls == 0


@kernel
def number_slots(timeline: SortedAdjacency, by: int, rows: int, starts: Ints, slots: Ints) -> int:
    """Fill `starts[rows + 1]`, which is all zero, and `slots`. Returns the longest row's size."""
    last, longest = timeline.longest - 1, 0
    for place in range(last + 1):
        prefetch(starts, row_of(timeline, by, smaller(place + 2 * _AHEAD, last)))
        row = row_of(timeline, by, place) + 1
        slots[place] = starts[row]
        starts[row] += 1
    for row in range(rows):
        longest = larger(longest, starts[row + 1])
        starts[row + 1] += starts[row]
    return longest


@kernel
def spread_records(
    timeline: SortedAdjacency, by: int, first: int, end: int, out: SortedAdjacency
) -> None:
    """Copy records to their rows. `out.slots` goes from places within the rows to slots."""
    for place in range(first, end):
        prefetch(out.starts, row_of(timeline, by, smaller(place + 2 * _AHEAD, end - 1)))
        out.slots[place] += out.starts[row_of(timeline, by, place)]
    for place in range(first, end):
        prefetch(out.records, out.slots[smaller(place + _AHEAD, end - 1)] * out.width)
        record, copy = record_at(timeline, place), record_at(out, out.slots[place])
        turned = timeline.sources[place] << 32 | record[ENDS] & RELATIONSHIP_BITS
        copy[ENDS], copy[KEY] = turned if by == BY_TARGET else record[ENDS], record[KEY]
        word = KEY + 1
        while word < out.width:
            copy[word] = record[word]
            word += 1


@kernel
def sweep_roots(sweep: Sweep, first: int, end: int, passed: int, cursors: Ints, out: Ints) -> int:
    """Merges the roots with a line, of whose records `passed` have moved their row's cursor on."""
    roots, line, last_row = sweep.roots, sweep.line, 2 * sweep.pair_count * sweep.turned
    for root in range(first, end):
        limit = word_of(value_of(key_at(roots, root)) + sweep.offset) + sweep.nudge
        while passed < line.longest and key_at(line, passed) < limit:
            prefetch(cursors, row_of(line, sweep.by, smaller(passed + _AHEAD, line.longest - 1)))
            cursors[row_of(line, sweep.by, passed)] += 1
            passed += 1
        row = row_of(roots, sweep.root_by, root)
        out[root] = cursors[row ^ (row < last_row)]
    return passed


@kernel
def find_slots(adjacency: SortedAdjacency, size: int, slots_of: Ints) -> None:
    """`slots_of` is all -1. A relationship stands in at most two slots."""
    for slot in range(size):
        place = 2 * (record_at(adjacency, slot)[ENDS] & RELATIONSHIP_BITS)
        slots_of[place + (slots_of[place] >= 0)] = slot


@kernel
def find_caps(
    pair_lists: SortedAdjacency, pairs: Pairs, rows: int, by: int, span: float, caps: Floats
) -> None:
    """For each source, or target, the most records of one pair whose keys lie within `span`."""
    for row in range(rows):
        first, end = pair_lists.starts[row], pair_lists.starts[row + 1]
        if first == end:
            continue
        if row >= 2 * pairs.count:
            node = row - 2 * pairs.count
        else:
            is_low = (row & 1 == 1) == (by == BY_SOURCE)
            node = pairs.low[row >> 1] if is_low else pairs.high[row >> 1]
        # Only a longer stretch than the longest so far is of interest.
        most = int(caps[node])
        while first + most < end:
            gap = value_of(key_at(pair_lists, first + most)) - value_of(key_at(pair_lists, first))
            if gap > span:
                first += 1
            else:
                most += 1
        caps[node] = most


@kernel
def accumulate(sums: Floats, size: int) -> None:
    """Turn weights into their running sums, rounded up so that no weight is lost."""
    total = 0.0
    for i in range(size):
        more = total + sums[i]
        if more - total < sums[i]:
            more = float_of_bits(bits_of_float(more) + 1)
        sums[i] = total = more
