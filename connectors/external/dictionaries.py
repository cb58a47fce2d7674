"""One dictionary for all the pieces of a column, and each piece's codes in it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from gql.connectors.assembly import as_text
from gql.connectors.columns import Column, end_to_end, narrow, without_repeats
from gql.connectors.external.spool import ArrayFile, SpooledArray, SpooledColumn
from gql.connectors.key_sets import distinct, numbering

Encoded = tuple[Column, list[SpooledArray]]
"""The distinct values as an uncoded column, and codes that count them from 1, with 0 for null."""


def _merged(parts: Sequence[Column]) -> Column:
    if all(part.kind == "integer" for part in parts):
        return Column("integer", None, distinct([part.values for part in parts]))
    return without_repeats(end_to_end([part.without_codes() for part in parts])).without_codes()


def _dictionary(pieces: Iterable[Column], most: float) -> Column | None:
    """Pieces wait until they have as many values as are known, so each is merged only a few times."""
    parts: list[Column] = []
    for piece in pieces:
        parts.append(piece.without_codes())
        if sum(map(len, parts[1:])) >= len(parts[0]):
            parts = [_merged(parts)]
            if len(parts[0]) > most:
                return None
    return _merged(parts)


def _places(dictionary: Column, pieces: Iterable[Column]) -> Iterator[tuple[Column, np.ndarray]]:
    """Each piece with the codes of its values."""
    if dictionary.kind == "integer":
        number = numbering(dictionary.values)
        yield from (
            (p, number(p.values) + 1 if len(p.values) else np.zeros(0, int)) for p in pieces
        )
        return

    def looked_up(group: list[Column]) -> Iterator[tuple[Column, np.ndarray]]:
        parts = [dictionary, *map(Column.without_codes, group)]
        codes = without_repeats(end_to_end(parts)).codes
        return zip(group, np.split(codes, list(accumulate(map(len, parts))))[1:-1], strict=True)

    waiting: list[Column] = []
    for piece in pieces:
        waiting.append(piece)
        if sum(len(each.values) for each in waiting) >= len(dictionary) // 2:
            yield from looked_up(waiting)
            waiting = []
    yield from looked_up(waiting) if waiting else ()


def encoded(
    pieces: Sequence[SpooledColumn], spool: ArrayFile, are_ids: bool = False, most: float = np.inf
) -> Encoded | None:
    """None if there are more than `most` values. Ids of several kinds go by their spelling."""
    spelled = are_ids and len({piece.kind for piece in pieces if piece.value_count}) > 1

    def columns() -> Iterator[Column]:
        return (as_text(piece.read()) if spelled else piece.read() for piece in pieces)

    if (dictionary := _dictionary(columns(), most)) is None:
        return None
    codes = []
    for piece, places in _places(dictionary, columns()):
        places = narrow(places, len(dictionary))
        own = (
            places
            if piece.coding is None
            else np.append(places.dtype.type(0), places)[piece.coding]
        )
        codes.append(spool.add(own))
    return dictionary, codes
