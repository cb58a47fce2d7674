"""Sorts relationships by a value, and spreads them over the rows of nodes or pairs."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gql.executor.control import Control
from gql.executor.kernels.ranges import building
from gql.executor.preparation.sharing import in_pieces, watched
from gql.executor.preparation.sorting import sort_by_bits
from gql.executor.routes import KEY, OF_EDGE, Pairs, Selection, SortedAdjacency, Sweep
from gql.executor.structs import Floats, Ints, Longs
from gql.executor.workers import Workers

_WORK_PER_RECORD = 6
_ROOTS_AT_A_TIME = 1 << 19


def _entries(
    selection: Selection,
    lowest: float,
    highest: float,
    bits: int,
    threads: Workers,
    control: Control,
) -> Longs:
    count = selection.relationship_count
    entries = np.empty(count * (1 + selection.both_ways), np.int64)
    span, findings = highest - lowest, np.zeros(3, np.int64)
    # A power of two keeps whole numbers apart as long as there is room.
    scale = math.ldexp(1, min(62 - bits - math.frexp(span)[1], 1000)) if span < math.inf else 0.0
    masks = selection.source_mask.size or selection.target_mask.size
    reads_ends = bool(masks) or any(each.owner != OF_EDGE for each in selection.carried)
    selecting = selection, reads_ends, lowest, scale, bits, entries, findings
    watched(partial(building.select_entries, *selecting), count, control)
    selected, falls, used_bits = findings.tolist()
    entries = entries[:selected]
    if falls:
        lowest_used = (used_bits & -used_bits).bit_length() - 1
        sort_by_bits(entries, bits + lowest_used, bits + used_bits.bit_length(), threads, control)
    return entries


def timeline(
    selection: Selection, lowest: float, highest: float, threads: Workers, control: Control
) -> SortedAdjacency:
    """The selection in one row. Its keys lie from `lowest` to `highest`."""
    count = selection.relationship_count
    bits, width = (2 * count).bit_length(), KEY + max(len(selection.carried), 1)
    entries = _entries(selection, lowest, highest, bits, threads, control)
    size = len(entries)
    sources, pair_rows = np.empty((2, size), np.int32)
    records = np.empty(size * width, np.int64)
    made = SortedAdjacency(
        np.array([0, size], np.int32), records, width, sources, pair_rows, longest=size
    )

    def fill(first: int, end: int) -> None:
        building.fill_timeline(selection, entries, bits, first, end, made)

    in_pieces(fill, size, _WORK_PER_RECORD, threads, control)
    if not building.is_sorted(made):
        # Keys that were too close for the entries to tell apart.
        order = watched(partial(np.argsort, records[KEY::width], kind="stable"), size, control)
        entries = entries[order]
        in_pieces(fill, size, _WORK_PER_RECORD, threads, control)
    return made


def spread(
    line: SortedAdjacency, by: int, rows: int, threads: Workers, control: Control
) -> SortedAdjacency:
    starts, slots = np.zeros(rows + 1, np.int32), np.empty(line.size, np.int32)
    made = SortedAdjacency(starts, np.empty_like(line.records), line.width, slots=slots)
    numbering = partial(building.number_slots, line, by, rows, starts, slots)
    made = replace(made, longest=watched(numbering, line.size, control))

    def copy(first: int, end: int) -> None:
        building.spread_records(line, by, first, end, made)

    in_pieces(copy, line.size, _WORK_PER_RECORD, threads, control)
    return made


def spans(sweeps: list[Sweep], starts: list[Ints], threads: Workers, control: Control) -> Ints:
    """A row for each end of the spans, from its sweep and the places that its cursors start from."""
    size = sweeps[0].roots.size
    found = np.empty((2, size), np.int32)

    def sweep(first: int, end: int) -> None:
        for side in range(first, end):
            cursors, passed = starts[side].copy(), 0
            for root in range(0, size, _ROOTS_AT_A_TIME):
                if not control.halt[0]:
                    stretch = root, min(root + _ROOTS_AT_A_TIME, size), passed
                    passed = building.sweep_roots(sweeps[side], *stretch, cursors, found[side])

    in_pieces(sweep, 2, _WORK_PER_RECORD * size // 2, threads, control)
    return found


def slots_of(adjacency: SortedAdjacency, relationship_count: int, control: Control) -> Ints:
    found = np.full(2 * relationship_count, -1, np.int32)
    watched(partial(building.find_slots, adjacency, adjacency.size, found), adjacency.size, control)
    return found


def caps(
    pair_lists: SortedAdjacency, pairs: Pairs, by: int, span: float, control: Control
) -> Floats:
    found, rows = np.zeros(len(pairs.offsets) - 1), len(pair_lists.starts) - 1
    watched(partial(building.find_caps, pair_lists, pairs, rows, by, span, found), rows, control)
    return found
