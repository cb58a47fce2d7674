"""Tables that are adjacency matrices, with or without names for their rows and columns."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.assembly import EdgeTable, NodeTable, Table
from gql.connectors.columns import Column
from gql.connectors.errors import Notify, SourceError
from gql.connectors.formats.arrow import chunks_of, id_column, integer_column
from gql.connectors.limits import require_room
from gql.connectors.tables import vocabulary
from gql.connectors.tables.evidence import NO_VALUE, Evidence, spelled
from gql.connectors.tables.names import find_ends
from gql.connectors.tables.raw import RawTable
from gql.connectors.texts import Texts, to_numpy
from gql.connectors.values import EXACT_IN_A_FLOAT

_NO_ENTRY = Texts.of(["", ".", "FALSE", "False", "false", *NO_VALUE])
_TRUE = Texts.of(["TRUE", "True", "true"])
_RULES = "a matrix needs a number in each cell, and a name of its own for each row and column"
_SAMPLE_ROWS, _SURELY_NO_LIST, _FEWEST_NAMED = 200, 12, 3


def numbered(count: int, first: int) -> Column:
    return Column("integer", np.arange(1, count + 1, dtype=np.int32), np.arange(count) + first)


def matrix_tables(edges: EdgeTable, shape: tuple[int, int], first: int) -> list[Table]:
    """A square matrix joins nodes of one kind; any other joins its rows to its columns."""
    require_room(max(shape), len(edges.sources), edges.place)
    counts = shape[:1] if shape[0] == shape[1] else shape
    return _with_nodes(edges, [numbered(count, first) for count in counts])


def _with_nodes(edges: EdgeTable, sides: list[Column]) -> list[Table]:
    spaces = [""] if len(sides) == 1 else ["Row", "Column"]
    nodes = [
        NodeTable(edges.place, ids, {"id": ids}, Column.constant((s,) if s else None, len(ids)), s)
        for s, ids in zip(spaces, sides, strict=True)
    ]
    return [*nodes, replace(edges, source_space=spaces[0], target_space=spaces[-1])]


def weights(values: Any) -> Column:
    whole = (np.abs(values) < EXACT_IN_A_FLOAT).all() and (values % 1 == 0).all()
    return integer_column(values.astype(np.int64)) if whole else Column("float", None, values)


def _entries(columns: list[Any], delimiter: str | None) -> Any:
    """The cells as numbers, a column to a row; or None if one is no number."""
    try:
        if delimiter is None:
            chunks = [c for each in columns for c in chunks_of(each.cast(pa.float64(), safe=False))]
            cells = pa.chunked_array(chunks, pa.float64()).fill_null(0)
        else:
            texts = pa.chunked_array([c for each in columns for c in chunks_of(each)], pa.string())
            texts = pc.utf8_trim_whitespace(texts)
            texts = pc.replace_substring(texts, ",", ".") if delimiter == ";" else texts
            for words, number in ((_NO_ENTRY, "0"), (_TRUE, "1")):
                if pc.any(chosen := pc.is_in(texts, words.arrow().cast(pa.string()))).as_py():
                    texts = pc.if_else(chosen, number, texts)
            cells = texts.cast(pa.float64())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    values = np.concatenate([np.zeros(0), *(to_numpy(chunk, float) for chunk in cells.chunks)])
    return np.where(np.isnan(values), 0, values).reshape(len(columns), -1)


def _question(place: str) -> SourceError:
    return SourceError(
        f"{place}: cannot tell whether this is a list of edges or an adjacency matrix."
        " Say --read-as edges or --read-as matrix."
    )


def _looks_like_one(entries: Any, place: str) -> bool:
    """For a square of numbers that could also be a short list of edges."""
    size, hollow = len(entries), not entries.diagonal().any()
    binary, mirrored = np.isin(entries, (0, 1)).all(), np.array_equal(entries, entries.T)
    if size > 3 and (binary or hollow or mirrored or size >= _SURELY_NO_LIST):
        return True
    if size == 3 and hollow and (binary or mirrored):
        return True
    if (size == 3 and (binary or hollow)) or (size > 2 and (entries == 0).mean() >= 0.4):
        raise _question(place)
    return False


def _as_r_spells(name: str) -> str:
    return re.sub(r"^X(?=[\d.])", "", re.sub(r"\W", ".", name))


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip("\0")


def _places(names: list[str], labels: list[str]) -> list[int] | None:
    """For each column, the row of the same node."""
    if names == [f"V{row + 1}" for row in range(len(labels))]:
        return list(range(len(names)))
    for spell in (str, _as_r_spells, _loosely):
        rows = {spell(label): row for row, label in enumerate(labels)}
        if len(rows) == len(labels) == len(names) and rows.keys() == set(map(spell, names)):
            return [rows[spell(name)] for name in names]
    return None


def _is_incidence(raw: RawTable, columns: list[Any], corner: str) -> bool:
    """Whether rows of one kind of node stand against columns of another."""
    names = raw.given_names[1:]
    if len(columns) < _FEWEST_NAMED or raw.row_count < 2 or not raw.names or find_ends(names):
        return False
    if corner and len(columns) < _SURELY_NO_LIST:
        return False
    some = _entries([column.slice(0, _SAMPLE_ROWS) for column in columns], raw.delimiter)
    if some is None or (some == 0).mean() < 0.3 or not (some == 0).any(axis=1).mean() > 0.8:
        return False
    # The ends of an edge list are seldom 0, and never just 0 or 1.
    return bool(((some == 0).mean(axis=1) >= 0.3).sum() >= len(columns) - 1)


def _ids(texts: list[str]) -> Column:
    return id_column(Texts.of(texts).arrow().cast(pa.string()), True)


def _without_last_separator(raw: RawTable) -> RawTable:
    """One at the end of each line makes an empty column."""
    if len(raw.columns) < 3 or raw.given_names[-1] or not raw.delimiter or not raw.row_count:
        return raw
    if raw.columns[-1][0].as_py() or pc.max(pc.binary_length(raw.columns[-1])).as_py():
        return raw
    return replace(raw, names=raw.names and raw.names[:-1], columns=raw.columns[:-1])


def _under_column_numbers(raw: RawTable) -> RawTable:
    """A square below a row that counts its columns."""
    size = len(raw.columns)
    if raw.names or size < 4 or raw.row_count != size + 1:
        return raw
    first = [spelled(column[0].as_py()) for column in raw.columns]
    if first not in ([str(start + at) for at in range(size)] for start in (0, 1)):
        return raw
    return replace(raw, names=first, columns=[column.slice(1) for column in raw.columns])


def _shares_names(names: list[str], labels: list[str]) -> bool:
    """Whether most columns are called as rows are. Numbers would be so by chance."""
    shared = {name for name in {*names} & {*labels} if not name.isdigit()}
    return len(shared) >= max(_FEWEST_NAMED, min(len(names), len(labels)) / 2)


def _labelled(raw: RawTable, stated: bool, notify: Notify) -> list[Table] | None:
    """A matrix whose first column names its rows."""
    (corner, *names), (first, *columns), count = raw.given_names, raw.columns, raw.row_count
    is_short = count <= _SURELY_NO_LIST * len(names)
    incidence = _is_incidence(raw, columns, corner.removeprefix("Unnamed: 0"))
    if not (stated or incidence or is_short):
        return None
    labels = list(map(spelled, first.to_pylist()))
    places, shared = _places(names, labels), _shares_names(names, labels)
    if not (stated or incidence or places or shared):
        return None
    entries = _entries(columns, raw.delimiter)
    if entries is None or len({*labels}) < count or not all([*labels, *names]):
        if stated or shared:
            raise SourceError(f"{raw.place}: {_RULES}. If this is no matrix, say --read-as edges.")
        return None
    if places:
        sure = stated or not all(map(vocabulary.is_stand_in, raw.given_names))
        fits = sure or _looks_like_one(entries, raw.place)
        return _tables(raw, entries[np.argsort(places)], [_ids(labels)]) if fits else None
    if not shared:
        return _tables(raw, entries, [_ids(labels), _ids(names)])
    odd = min({*names} ^ {*labels}, default=names[0])[:60]
    notify(f"{raw.place}: {odd!r} is a node, but does not name both one row and one column")
    return _tables(raw, entries, [_ids(labels), _ids(names)], one_kind=True)


def _bare(raw: RawTable, stated: bool) -> list[Table] | None:
    """A matrix without a column of names."""
    names, count = raw.given_names, raw.row_count
    if not stated and (len(names) != count or find_ends(names)):
        flags = (Evidence("", column).is_flag for column in raw.columns)
        if len(names) > 3 and not find_ends(names) and all(flags):
            raise _question(raw.place)
        return None
    if (entries := _entries(raw.columns, raw.delimiter)) is None:
        return None
    if not (stated or _looks_like_one(entries, raw.place)):
        return None
    columns = _ids(names) if raw.names and all(names) else numbered(len(names), 0)
    return _tables(raw, entries, [numbered(count, 0), columns][len(names) == count :])


def read_matrix(raw: RawTable, stated: bool, notify: Notify) -> list[Table] | None:
    """One relationship for each entry that is not 0; or None if the table is no matrix."""
    raw = _under_column_numbers(_without_last_separator(raw))
    if not raw.row_count or (raw.row_count < 2 and not stated):
        return None
    square = _bare(raw, stated) if len(raw.columns) == raw.row_count or not raw.names else None
    found = square or (raw.names and len(raw.names) > 1 and _labelled(raw, stated, notify)) or None
    if stated and not found:
        raise SourceError(f"{raw.place}: {_RULES}")
    return found


def _tables(
    raw: RawTable, entries: Any, sides: list[Column], one_kind: bool = False
) -> list[Table]:
    rows, columns = np.nonzero(entries.T)
    ends = sides[0].take(rows), sides[-1].take(columns)
    found = {"weight": weights(entries[columns, rows])}
    edges = EdgeTable(raw.place, *ends, found, read_as="as a matrix")
    return [edges] if one_kind else _with_nodes(edges, sides)
