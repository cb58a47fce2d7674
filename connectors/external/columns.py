"""Writes a column into a snapshot, piece by piece."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gql.connectors.columns import Column, as_json, concatenate, narrow
from gql.connectors.external.spool import ArrayFile, SpooledColumn
from gql.connectors.store.container import GrowingFile
from gql.connectors.texts import Texts


class Lookup(NamedTuple):
    """A piece whose elements are rows of a column that is in memory."""

    column: Column
    rows: Callable[[], NDArray[Any]]

    @classmethod
    def constant(cls, column: Column, size: int) -> "Lookup":
        return cls(column, lambda: np.zeros(size, np.uint8))


ColumnPiece = Lookup | SpooledColumn


def _write_lookups(pieces: Sequence[Lookup], count: int, out: GrowingFile) -> Column:
    columns = {id(piece.column): piece.column for piece in pieces}
    firsts = dict(zip(columns, accumulate(map(len, columns.values()), initial=0), strict=False))
    joined = concatenate(list(columns.values()))
    codes = narrow(joined.codes, len(joined.values))
    reserved = out.reserve(codes.dtype, count)
    for column, rows in pieces:
        reserved.append(codes[firsts[id(column)] :][rows()])
    return joined.with_codes(reserved.array)


def _write_values(pieces: Sequence[SpooledColumn], out: GrowingFile) -> Any:
    count = sum(piece.value_count for piece in pieces)
    data = out.reserve(pieces[0].values[-1].dtype, sum(piece.values[-1].length for piece in pieces))
    if len(pieces[0].values) == 1:
        for piece in pieces:
            data.append(piece.values[0].read())
        return data.array
    offsets = out.reserve(np.int64, count + 1)
    offsets.append(np.zeros(1))
    for piece in pieces:
        offsets.append(piece.values[0].read()[1:] + data.filled)
        data.append(piece.values[1].read())
    return Texts(offsets.array, data.array)


def write_column(
    pieces: Sequence[ColumnPiece], count: int, spool: ArrayFile, out: GrowingFile
) -> Column:
    """The column of `count` elements, with stand-ins for the arrays that are in `out`."""
    if all(isinstance(piece, Lookup) for piece in pieces):
        return _write_lookups([piece for piece in pieces if isinstance(piece, Lookup)], count, out)
    spooled = [
        spool.add_column(each.column.take(each.rows()).compacted())
        if isinstance(each, Lookup)
        else each
        for each in pieces
    ]
    if len({piece.kind for piece in spooled if piece.value_count}) > 1:
        mixed = (
            Column("mixed", c.coding, as_json(c), c.doubt) for c in map(SpooledColumn.read, spooled)
        )
        spooled = list(map(spool.add_column, mixed))
    filled = [piece for piece in spooled if piece.value_count] or spooled[:1]
    values, doubt = _write_values(filled, out), next((p.doubt for p in spooled if p.doubt), "")
    if not any(piece.coding for piece in spooled):
        return Column(filled[0].kind, None, values, doubt)
    codes, first = out.reserve(np.int32, count), 0
    for piece in spooled:
        own = piece.coding.read() if piece.coding else np.arange(1, piece.value_count + 1)
        codes.append((own.astype(np.int32) + first) * (own > 0))
        first += piece.value_count
    return Column(filled[0].kind, codes.array, values, doubt)
