"""Ids and first lines that are read as written, but are probably not what their writer meant."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gql.connectors.columns import Column
from gql.connectors.tables.evidence import NO_VALUE, spelled
from gql.connectors.tables.raw import RawTable
from gql.connectors.texts import Texts, to_arrow

_SAMPLE = 5000
# A spelling, what all ids may look like for it to split no node in two, and the reason.
_SPELLINGS = (
    (r"^\d(\.\d+)?[eE]\+\d+$", r"\.\d+[eE]\+", "is not the same node as the number written out"),
    (r"^\d+\.0$", r"\.", "is not the same node as the number without .0"),
)


def _first(texts: Any, chosen: Any) -> list[str]:
    return texts.filter(chosen).slice(0, 1).to_pylist()


def odd_ids(ids: Column, other_end: Column | None) -> Iterator[tuple[str, str]]:
    """Each with the reason."""
    uses = np.bincount(ids.codes, minlength=len(ids.values) + 1)[1:]
    everything = ids.values.arrow()
    texts, found = everything.filter(to_arrow(uses > 0)), False
    for text in _first(texts, pc.is_in(texts, Texts.of(NO_VALUE).arrow())):
        found, rows = True, uses[pc.index(everything, text).as_py()]
        uses_here = f" in {rows:,} rows," if rows > 1 else ""
        yield text, f"is taken as one node,{uses_here} though it may mean that there is none"
    numeric = texts.filter(pc.match_substring_regex(texts, r"^-?\d[\d.eE+]*$"))
    for pattern, alike, reason in _SPELLINGS:
        for text in _first(numeric, pc.match_substring_regex(numeric, pattern)):
            found = True
            if not _all_like(alike, ids, other_end):
                yield text, reason
    words = (
        texts.filter(pc.invert(pc.match_substring_regex(texts, r"^-?\d+$"))) if len(numeric) else []
    )
    if not found and 0 < len(words) <= min(2, len(texts) / 4):
        yield words[0].as_py(), "is taken as a node, though the others are numbers"
    once = everything.filter(to_arrow(uses == 1))
    for text in _first(once, pc.match_substring_regex(once, "^[#%] ")):
        if (
            other_end is None
            or other_end.kind != "string"
            or pc.index(other_end.values.arrow(), text).as_py() < 0
        ):
            yield text, "is taken as a node, though its line may be a comment"
    yield from _accent_twins(texts)
    yield from _lists(texts, other_end)


def _all_like(pattern: str, *columns: Column | None) -> bool:
    return all(
        column is not None
        and column.kind == "string"
        and pc.all(pc.match_substring_regex(column.values.arrow(), pattern)).as_py()
        for column in columns
    )


def _lists(texts: Any, other_end: Column | None) -> Iterator[tuple[str, str]]:
    some = texts.slice(0, _SAMPLE)
    several = some.filter(pc.match_substring_regex(some, "[,;|]")).to_pylist()
    if several and other_end is not None:
        nodes = {str(node) for node in islice(other_end.each_value(), _SAMPLE)}
        for text in several:
            if {part.strip(" []'\"") for part in re.split("[,;|]", text)} <= nodes:
                yield text, "is taken as one node, though it seems to list several"
                return


def _accent_twins(texts: Any) -> Iterator[tuple[str, str]]:
    apart = texts.filter(pc.match_substring_regex(texts, r"[\p{Mn}\x{1160}-\x{11ff}]")).to_pylist()
    joined = {unicodedata.normalize("NFC", text): text for text in apart}
    twins = Texts.of(whole for whole, text in joined.items() if whole != text).arrow()
    for whole in _first(texts, pc.is_in(texts, twins)) if len(twins) else ():
        yield joined[whole], "looks like another id, with its accents apart"


def first_cells(raw: RawTable) -> list[str]:
    """Of a text file's first row, if it has one."""
    return [spelled(c[0].as_py()) for c in raw.columns] if raw.delimiter and raw.row_count else []


def first_row_notice(raw: RawTable, cells: list[str], count: int, ends: Sequence[Column]) -> str:
    """For a file without a header. Without its `ends`, the number of rows alone may speak."""
    other = _odd_first_row(cells, raw.delimiter or "", count - 1, ends)
    return other and (
        f"{raw.locate(0)} is taken as a relationship, but could be {other}."
        " Say --header or --no-header."
    )


def _odd_first_row(cells: list[str], delimiter: str, rows: int, ends: Sequence[Column]) -> str:
    """What the first line could be, other than a relationship."""
    # Tabs and spaces are usual in edge lists, which often start with 0 and 1.
    unusual = delimiter in ",;" or len(cells) > 2
    if unusual and cells == [str(column) for column in range(len(cells))]:
        return "the numbers that pandas gives columns without names"
    if rows < 3 or not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return ""
    counts = list(map(int, cells))
    if counts[-1] not in (rows, rows / 2, rows * 2) or len(counts) > 3:
        return ""
    if not ends or any(end.kind != "integer" for end in ends):
        return "the numbers of nodes and relationships"
    ids = np.unique(np.concatenate([end.values[end.codes[1:] - 1] for end in ends]))
    covers = max(counts[:-1]) >= ids[-1] and (counts[-1] == rows or counts[0] <= ids[-1] + 1)
    return "the numbers of nodes and relationships" * (covers or counts[0] == len(ids))
