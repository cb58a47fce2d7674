"""Finds a delimited file's header among its first rows, under any titles and comments."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gql.connectors.errors import SourceError
from gql.connectors.options import ReadOptions
from gql.connectors.tables import names as known
from gql.connectors.tables.pairs import named_pairs
from gql.connectors.tables.vocabulary import says_entity, words_of
from gql.connectors.text.rows import COMMENT_MARKS, SPACES, Row, cells_of, is_number, usual_width

MOST_TITLE_ROWS = 30
_ROWS_TO_TELL = 10
_DIGITS = re.compile(r"\d+")


class Header(NamedTuple):
    names: list[str] | None
    body: list[Row]
    line: int = 0
    """Where it stands, if it is in the file."""
    notice: str = ""


def _flagged(cells: list[str], options: ReadOptions) -> bool:
    wanted = {name.casefold() for name in (options.source, options.target, options.id) if name}
    return any(cell.casefold() in wanted and not is_number(cell) for cell in cells)


def _is_numbered_like(cells: list[str], body: Sequence[Row]) -> bool:
    """As `node1, node2` is, above `node3, node4`."""
    shapes = {_DIGITS.sub("0", cell) for cell in cells[:3] if _DIGITS.search(cell)}
    return any(_DIGITS.sub("0", row[0]) in shapes for _, row in body if row != cells)


def named_header(rows: Sequence[Row], for_nodes: bool, options: ReadOptions) -> int | None:
    """The index of the first row that holds the usual column names, or those of the flags."""
    for index, (_, cells) in enumerate(rows[:MOST_TITLE_ROWS]):
        flagged, ends = _flagged(cells, options), known.find_ends(cells)
        id_column = known.find_id(cells) if for_nodes else None
        if flagged or known.is_export(cells) or ends or id_column is not None:
            # Nodes may be called u and v, or left and right: such a row is data among its like.
            named, places = {cells[column] for column in ends or ()}, {0, 1, *(ends or ())}
            others = (row for i, (_, row) in enumerate(rows) if i != index and row != cells)
            recurs = any(row[at] in named for row in others for at in places if at < len(row))
            recurs = recurs or (bool(ends) and _is_numbered_like(cells, rows[index + 1 :]))
            above = sum(
                len(row) == len(cells) and all(row) and not row[0].startswith(COMMENT_MARKS)
                for _, row in rows[:index]
            )
            return None if (recurs or (ends and above > 3)) and not flagged else index
        if len(cells) > 1 and is_number(cells[0]) and (for_nodes or is_number(cells[1])):
            return None
    return None


def names_an_id(cells: list[str]) -> bool:
    return known.holds_nodes(cells) or words_of(cells[0])[1:][-1:] == ("id",)


def _is_from_pandas(rows: Sequence[Row]) -> bool:
    """Columns without names are numbered, after an empty cell above the index."""
    first = rows[0][1]
    if not first[0]:
        return len(first) > 2 and all(first[1:]) and all(cells[0] for _, cells in rows[1:])
    numbered = first == [str(column) for column in range(len(first))]
    return numbered and len(rows) > 1 and not any(is_number(cells[0]) for _, cells in rows[1:])


def _heads_a_matrix(first: list[str], body: list[list[str]]) -> bool:
    """Its cells come again, one at the start of each row."""
    labels = {cells[0] for cells in body}
    listed = len(labels) == len(body) > 1 and labels <= set(first[1:])
    return listed and not is_number(first[0]) and all(is_number(c[1]) or not c[1] for c in body)


def _first_row_is_header(rows: Sequence[Row], for_nodes: bool, place: str) -> bool | None:
    """None if it probably is."""
    (line, first), body = rows[0], [cells for _, cells in rows[1:] if len(cells) == len(rows[0][1])]
    if _is_from_pandas(rows) or _heads_a_matrix(first, body):
        return True
    if any(is_number(cell) for cell in first[: 1 if for_nodes else 2]) or not body:
        return False
    below = [{cells[column] for cells in body} - {""} for column in range(len(first))]
    # A triple's ends are its first and its last cell.
    ends = Counter(cell for cells in body for cell in cells[: 3 if len(first) == 3 else 2])
    if not for_nodes and any(ends[cell] for cell in first[:2] if cell):
        return False
    for cell, values in zip(first, below, strict=True):
        if cell and (is_number(cell) or cell in values):
            return False
        if cell and values and all(map(is_number, values)):
            return True
        if (
            cell
            and not _DIGITS.search(cell)
            and len(values) > 2
            and all(map(_DIGITS.search, values))
        ):
            return True
        if values and all(text.startswith("[:") for text in values):
            return True  # Neo4j Browser prints relationships so.
    if _is_numbered_like(first, rows[1:]):
        return False
    if for_nodes or len(first) == 1:
        return len(first) > 1
    if first[0].startswith(COMMENT_MARKS) or named_pairs(first) or all(map(says_entity, first[:2])):
        return True
    if sum(ends[cells[0]] + ends[cells[1]] > 2 for cells in body) >= 0.9 * len(body):
        return None
    raise SourceError(
        f"{place}, line {line}: cannot tell whether {', '.join(first)[:80]!r} is a header."
        " Say --header or --no-header."
    )


def _is_title(cells: list[str], width: int) -> bool:
    return not is_number(cells[0]) and (len(cells) != width or not any(cells[1:]))


def _bare(cells: list[str]) -> list[str]:
    return [cells[0].lstrip("#% ") or cells[0], *cells[1:]]


def above_row_names(rows: Sequence[Row], lines: Sequence[str], place: str) -> Header | None:
    """R leaves the header one name short when it writes the rows' names."""
    rows = [row for row in rows if not lines[row[0] - 1].lstrip().startswith(COMMENT_MARKS)]
    widths = {len(cells) for _, cells in rows[1:]}
    if not widths or widths != {len(rows[0][1]) + 1} or len(rows[0][1]) < 2:
        return None
    (line, names), body = rows[0], list(rows[1:])
    row_names = [cells[0] for _, cells in body]
    if len(set(row_names)) < len(body) or not any(cells[-1] for _, cells in body):
        return None
    quoted = all(lines[at - 1].startswith('"') for at in (line, body[0][0]))
    if quoted or (row_names == names[: len(body)] and not is_number(names[0])):
        return Header(["", *names], body, line)
    numbered = row_names == [str(row + 1) for row in range(len(body))]
    telling = len(body) >= _ROWS_TO_TELL or not any(is_number(cells[1]) for _, cells in body)
    if numbered and telling and not any(map(is_number, names)):
        notice = (
            f"{place}: line {line} is one name short, so the first column is taken as row numbers"
        )
        return Header(["", *names], body, line, notice)
    return None


def in_a_comment(
    lines: Sequence[str], rows: list[Row], delimiter: str, options: ReadOptions
) -> Header | None:
    """The last comment above the rows can name the columns, as SNAP's does."""
    body = [row for row in rows if not row[1][0].startswith(COMMENT_MARKS)]
    above = (
        [(n, text) for n, text in enumerate(lines[: body[0][0] - 1], 1) if text.strip("#% \n")]
        if body
        else []
    )
    if not above or not above[-1][1].lstrip().startswith(COMMENT_MARKS):
        return None
    (line, text), first = above[-1], body[0][1]
    if any(cells[0].startswith(COMMENT_MARKS) for at, cells in rows if at > line) and not is_number(
        first[0]
    ):
        return None
    cells = cells_of(text.lstrip("#% "), delimiter)
    if len(cells) != usual_width(body)[0] or len(cells) < 2 or any(map(is_number, cells)):
        return None
    if any(set(cells) & set(others) for _, others in body):
        return None
    numbers = any(map(is_number, first))
    tight = delimiter == "\t" or (delimiter != SPACES and text.lstrip()[1:2].isalpha())
    usual = known.find_ends(cells) or _flagged(cells, options)
    named = not options.header and known.find_ends(first)
    likely = numbers and (options.header or (tight and ":" not in text) or named_pairs(cells))
    chosen = (usual and (numbers or not options.header)) or likely
    return (
        Header(cells, [row for row in rows if row[0] > line], line)
        if chosen and not named
        else None
    )


def find_header(rows: list[Row], for_nodes: bool, place: str, options: ReadOptions) -> Header:
    given = options.node_columns if for_nodes else options.columns
    named = None if options.header is False else named_header(rows, for_nodes, options)
    if named is not None:
        line, cells = rows[named]
        titled = any(not above[0].startswith(COMMENT_MARKS) for _, above in rows[:named])
        notice = f"{place}: skipped the lines above the header on line {line}" * titled
        return Header(list(given or _bare(cells)), rows[named + 1 :], line, notice)
    body = rows
    if rows and is_number(rows[-1][1][0]):
        body = [row for row in rows if not row[1][0].startswith(COMMENT_MARKS)]
    if not body or options.header is False:
        return Header(list(given) if given else None, body)
    width = usual_width(body)[0]
    titles = 0
    while titles < len(body) - 1 and width > 1 and _is_title(body[titles][1], width):
        titles += 1
    if given and not options.header:
        repeated = [cell.casefold() for cell in body[0][1]] == [name.casefold() for name in given]
        numeric = len(body) > 1 and all(is_number(cells[0]) for _, cells in body[1:])
        skipped = int(repeated or (numeric and not is_number(body[0][1][0])))
        return Header(list(given), body[skipped:], skipped and body[0][0])
    line, cells = body[titles]
    is_header = options.header or _first_row_is_header(body[titles:], for_nodes, place)
    if is_header is None:
        notice = f"{place}: line {line} is taken as the header, but could be a row (--no-header)"
        return Header(_bare(cells), body[titles + 1 :], line, notice)
    if is_header:
        notice = f"{place}: skipped the lines above the header on line {line}" * bool(titles)
        return Header(list(given or _bare(cells)), body[titles + 1 :], line, notice)
    if titles and all(is_number(cell) for cell in cells[:2]):
        return Header(None, body[titles:], 0, f"{place}: skipped the title above line {line}")
    return Header(None, body)
