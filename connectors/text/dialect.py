"""Finds a delimited file's separator, its header and where its rows start."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from gql.connectors.errors import MAX_FIELD_BYTES, Notify, SourceError
from gql.connectors.options import ReadOptions
from gql.connectors.text import names as known

SAMPLE_BYTES = 1 << 17
SPACES = " "
_SAMPLE_ROWS = 400
_MOST_TITLE_ROWS = 30
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?|\d{4}-\d\d-\d\d.*")
_PLAIN_COMMENT = re.compile(r"\s*([#%]([\s#%]|$)|```)")

Row = tuple[int, list[str]]


@dataclass
class Dialect:
    delimiter: str
    width: int
    first_line: int = 1
    """The line on which the rows start."""
    names: list[str] | None = None
    numeric_start: bool = False
    """Whether rows start with a number, so that any line starting with # is a comment."""
    padded: bool = False
    """Whether the header has spaces after its separators."""


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def split_rows(lines: Iterable[str], delimiter: str, place: str, first: int = 1) -> Iterator[Row]:
    """The trimmed cells of each row and its line number, without empty rows and plain comments."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FIELD_BYTES))
    start, number, between_rows, ended = first, first - 1, True, False

    def significant() -> Iterator[str]:
        nonlocal start, number, between_rows, ended
        for line in lines:
            number += 1
            if between_rows and _PLAIN_COMMENT.match(line):
                continue
            start, between_rows = (number if between_rows else start), False
            yield line.replace("\t", " ").strip(" \n") + "\n" if delimiter == SPACES else line
        ended = True

    try:
        for cells in csv.reader(significant(), delimiter=delimiter, skipinitialspace=True):
            if ended:
                raise SourceError(f"{place}, line {start}: a quote is opened and never closed")
            between_rows, cells = True, [cell.strip() for cell in cells]
            if any(cells):
                yield start, cells
    except csv.Error as error:
        cause = str(error).replace(
            "field larger than field limit", "a field is over the size limit"
        )
        raise SourceError(f"{place}, line {start}: {cause}") from None


def _sample(lines: list[str], delimiter: str, first: int) -> list[Row]:
    rows: list[Row] = []
    try:
        rows.extend(islice(split_rows(lines, delimiter, "", first), _SAMPLE_ROWS))
    except SourceError:
        # The sample may end inside a quote. A real fault is met again when the rows are read.
        return rows
    return rows


def _usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    widths = Counter(len(cells) for _, cells in rows if not cells[0].startswith(("#", "%")))
    widths = widths or Counter(len(cells) for _, cells in rows)
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
    return width, count / max(widths.total(), 1)


def _named_header(rows: Sequence[Row], for_nodes: bool, options: ReadOptions) -> int | None:
    """The index of the first row that holds the usual column names, or those of the flags."""
    wanted = {name.casefold() for name in (options.source, options.target, options.id) if name}
    for index, (_, cells) in enumerate(rows[:_MOST_TITLE_ROWS]):
        flagged = any(cell.casefold() in wanted and not is_number(cell) for cell in cells)
        ends = known.find_ends(cells)
        id_column = known.find_id(cells) if for_nodes else None
        if flagged or known.is_export(cells) or ends or id_column is not None:
            # Nodes may be called u and v, or start and end: such a row is data if they recur.
            named = {cells[column] for column in ends or ()}
            others = (row for i, (_, row) in enumerate(rows) if i != index and row != cells)
            return None if any(named & set(row[:2]) for row in others) and not flagged else index
        if len(cells) > 1 and is_number(cells[0]) and (for_nodes or is_number(cells[1])):
            return None
    return None


def _choose_delimiter(lines: list[str], first: int, for_nodes: bool, options: ReadOptions) -> str:
    def score(delimiter: str) -> tuple[bool, float]:
        rows = _sample(lines, delimiter, first)
        header = _named_header(rows, for_nodes, options)
        width, agreement = _usual_width(rows[header:])
        if header is not None:
            width = len(rows[header][1])
            if width == 1:
                return delimiter != SPACES, 0.0
        # Spaces also occur inside values, so they must explain the rows clearly better.
        handicap = 0.9 if delimiter == SPACES else 1.0
        if delimiter == SPACES and any(re.search(r"[,;|]$", cells[0]) for _, cells in rows):
            handicap = 0.1
        return header is not None, agreement * handicap * (width > 1)

    best = max(("\t", ";", "|", ",", SPACES), key=score)
    if best == "\t" and _usual_width(_sample(lines, best, first))[1] < 1:
        loose = _usual_width(_sample(lines, SPACES, first))
        return SPACES if loose[1] == 1 and loose[0] > 1 else best
    return best


def _first_row_is_header(rows: Sequence[Row], for_nodes: bool, place: str) -> bool:
    (line, first), body = rows[0], [cells for _, cells in rows[1:] if len(cells) == len(rows[0][1])]
    if any(is_number(cell) for cell in first[: 1 if for_nodes else 2]) or not body:
        return False
    ends = Counter(cell for cells in body for cell in cells[:2])
    if not for_nodes and any(ends[cell] for cell in first[:2]):
        return False
    for column, cell in enumerate(first):
        below = [cells[column] for cells in body if cells[column]]
        if cell and (is_number(cell) or cell in below):
            return False
        if cell and below and all(map(is_number, below)):
            return True
        if below and all(text.startswith("[:") for text in below):
            return True  # Neo4j Browser prints relationships so.
    if for_nodes or len(first) == 1:
        return len(first) > 1
    if sum(ends[cells[0]] + ends[cells[1]] > 2 for cells in body) >= 0.9 * len(body):
        return True
    raise SourceError(
        f"{place}, line {line}: cannot tell whether {', '.join(first)[:80]!r} is a header."
        " Say --header or --no-header."
    )


def find_header(
    rows: list[Row], for_nodes: bool, place: str, options: ReadOptions
) -> tuple[list[str] | None, list[Row], list[str]]:
    """The column names if there are any, the rows after them, and what was guessed."""
    given = options.node_columns if for_nodes else options.columns
    named = None if options.header is False else _named_header(rows, for_nodes, options)
    if named is not None:
        header = rows[named][1]
        header[0] = header[0].lstrip("#% ") or header[0]
        notices = [f"{place}: skipped the lines above the header on line {rows[named][0]}"]
        return list(given or header), rows[named + 1 :], notices if named else []
    body = rows
    if rows and is_number(rows[-1][1][0]):
        body = [row for row in rows if not row[1][0].startswith(("#", "%"))]
    if not body or options.header is False:
        return given and list(given) or None, body, []
    width = _usual_width(body)[0]
    titles = 0
    while titles < len(body) - 1 and width > 1 and _is_title(body[titles][1], width):
        titles += 1
    if given and not options.header:
        repeated = [cell.casefold() for cell in body[0][1]] == [name.casefold() for name in given]
        numeric = len(body) > 1 and all(is_number(cells[0]) for _, cells in body[1:])
        return list(given), body[int(repeated or (numeric and not is_number(body[0][1][0]))) :], []
    if options.header or _first_row_is_header(body[titles:], for_nodes, place):
        notices = (
            []
            if options.header
            else [f"{place}: line {body[titles][0]} is taken as the header (--no-header)"]
        )
        return list(given or body[titles][1]), body[titles + 1 :], notices
    notices = [f"{place}: no header; skipped the title above line {body[titles][0]}"]
    if titles and all(is_number(cell) for cell in body[titles][1][:2]):
        return None, body[titles:], notices
    return None, body, [f"{place}: no header was found (--header, --columns)"] * (width > 2)


def _is_title(cells: list[str], width: int) -> bool:
    return not is_number(cells[0]) and (len(cells) != width or not any(cells[1:]))


def _first_lines(data: bytes) -> list[str]:
    """Enough of the start to hold some rows, however long the comments or the rows are."""
    size = SAMPLE_BYTES
    while True:
        end = data.find(b"\n", size)
        lines = [f"{line}\n" for line in data[: end if end > 0 else None].decode().split("\n")]
        rows = (line for line in lines if line.strip() and not _PLAIN_COMMENT.match(line))
        if end < 0 or any(islice(rows, _MOST_TITLE_ROWS, None)):
            return lines
        size *= 4


def find_dialect(
    data: bytes, place: str, for_nodes: bool, options: ReadOptions, notify: Notify
) -> Dialect:
    lines = _first_lines(data)
    first, delimiter = 1, options.separator
    if stated := re.fullmatch(r'"?sep=([\t !#-~])"?[,;\t]*\n', lines[0], re.IGNORECASE):
        first, lines, delimiter = 2, lines[1:], delimiter or stated[1]
    delimiter = delimiter or _choose_delimiter(lines, first, for_nodes, options)
    rows = _sample(lines, delimiter, first)
    if not rows and not any(split_rows(lines, delimiter, place, first)):
        raise SourceError(f"{place}: the file is empty, or holds only comments")
    names, body, notices = find_header(rows, for_nodes, place, options)
    width = len(names) if names else _usual_width(body)[0] if body else 2
    if not names and body:
        names = _commented_header(lines[: body[0][0] - first], delimiter, width)
        notices = [] if names else notices
    for notice in notices:
        notify(notice)
    # A sample ends early at a broken row, which reading must then meet.
    start = body[0][0] if body else rows[-1][0] + 1
    numeric = [is_number(cells[0]) for _, cells in body if not cells[0].startswith(("#", "%"))]
    padded = any(
        f"{delimiter} " in line for line in lines[max(start - first - 1, 0) : start - first]
    )
    return Dialect(delimiter, width, start, names, bool(numeric) and all(numeric), padded)


def _commented_header(above: list[str], delimiter: str, width: int) -> list[str] | None:
    """SNAP names its columns in the last comment."""
    comments = [line.lstrip("#% ") for line in above if line.strip("#% \n")]
    for _, cells in _sample(comments[-1:], delimiter, 1):
        if len(cells) == width and known.find_ends(cells):
            return cells
    return None
