"""Finds a delimited file's separator, and where its rows start."""

import re
from dataclasses import dataclass, replace
from itertools import islice

from gql.connectors.errors import Notify, SourceError
from gql.connectors.limits import MAX_COLUMNS
from gql.connectors.options import ReadOptions
from gql.connectors.text import headers
from gql.connectors.text.rows import (
    COMMENT_MARKS,
    PLAIN_COMMENT,
    SPACES,
    Row,
    is_number,
    split_rows,
    usual_width,
)

SAMPLE_BYTES = 1 << 17
_SAMPLE_ROWS = 400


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


def _sample(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == "\t":  # Tab-separated files often take quotes for ordinary characters.
        plain = _sample_rows(lines, delimiter, by_lines=True)
        if usual_width(plain)[1] == 1 and usual_width(plain)[0] > 1:
            return plain
    return _sample_rows(lines, delimiter)


def _sample_rows(lines: list[str], delimiter: str, by_lines: bool = False) -> list[Row]:
    rows: list[Row] = []
    try:
        rows.extend(islice(split_rows(lines, delimiter, "", 1, by_lines), _SAMPLE_ROWS))
    except SourceError:
        # The sample may end inside a quote. A real fault is met again when the rows are read.
        return rows
    return rows


def _too_wide(rows: list[Row]) -> int | None:
    """The line of the first row that is."""
    return next((line for line, cells in rows if len(cells) > MAX_COLUMNS), None)


def _choose_delimiter(lines: list[str], for_nodes: bool, options: ReadOptions) -> str:
    def score(delimiter: str) -> tuple[bool, float]:
        rows = _sample(lines, delimiter)
        header = None if _too_wide(rows) else headers.named_header(rows, for_nodes, options)
        width, agreement = usual_width(rows[header:])
        if header is not None:
            width = len(rows[header][1])
            if width == 1:
                return delimiter != SPACES, 0.0
        # Spaces also occur inside values, so they must explain the rows clearly better.
        handicap = 0.9 if delimiter == SPACES else 1.0
        if delimiter == SPACES and any(re.search(r"[,;|]$", cells[0]) for _, cells in rows):
            handicap = 0.1
        # Names of several words can look like a header of their own: From Bank,To Bank.
        fits = header is not None and (delimiter != SPACES or _fills_its_rows(rows[header:]))
        return fits, agreement * handicap * (width > 1)

    best = max(("\t", ";", "|", ",", SPACES), key=score)
    if best == "\t" and usual_width(_sample(lines, best))[1] < 1:
        loose = usual_width(_sample(lines, SPACES))
        return SPACES if loose[1] == 1 and loose[0] > 1 else best
    return best


def _fills_its_rows(rows: list[Row]) -> bool:
    return len(rows) == 1 or 0 <= usual_width(rows[1:])[0] - len(rows[0][1]) <= 1


def _first_lines(data: bytes) -> list[str]:
    """Enough of the start to hold some rows, however long the comments or the rows are."""
    size = SAMPLE_BYTES
    while True:
        end = data.find(b"\n", size)
        lines = [f"{line}\n" for line in data[: end if end > 0 else None].decode().split("\n")]
        rows = (line for line in lines if line.strip() and not PLAIN_COMMENT.match(line))
        if end < 0 or any(islice(rows, headers.MOST_TITLE_ROWS, None)):
            return lines
        size *= 4


def _under_counts(data: bytes, rows: list[Row], place: str) -> headers.Header | None:
    """A first line that is no row, and ends with the number of the lines below it."""
    if (
        len(rows) < 3
        or len(rows[0][1]) > 3
        or not all(re.fullmatch("[0-9]{1,18}", c) for c in rows[0][1])
    ):
        return None
    (line, cells), (width, agreement) = rows[0], usual_width(rows[1:])
    if (
        width == len(cells)
        or agreement < 1
        or int(cells[-1]) != data.rstrip().count(b"\n") + 1 - line
    ):
        return None
    return headers.Header(None, rows[1:], 0, f"{place}: skipped line {line}, which counts the rows")


def _header(
    data: bytes, lines: list[str], delimiter: str, place: str, for_nodes: bool, options: ReadOptions
) -> tuple[headers.Header, int]:
    """And the last line of the sample."""
    rows = _sample(lines, delimiter)
    if not rows and not any(split_rows(lines, delimiter, place)):
        raise SourceError(f"{place}: the file is empty, or holds only comments")
    if line := _too_wide(rows):
        raise SourceError(f"{place}, line {line}: the limit is {MAX_COLUMNS:,} columns")
    given = options.node_columns if for_nodes else options.columns
    found = None
    if options.header is not False:
        found = headers.in_a_comment(lines, rows, delimiter, options) or (
            None if given else headers.above_row_names(rows, lines, place)
        )
    if found and given:
        found = found._replace(names=list(given))
    found = found or (None if given else _under_counts(data, rows, place))
    return found or headers.find_header(rows, for_nodes, place, options), rows[-1][0]


def find_dialect(
    data: bytes,
    place: str,
    for_nodes: bool,
    options: ReadOptions,
    notify: Notify,
    unsure: bool = False,
) -> Dialect:
    """If the role is `unsure`, a first row that names an id is a header."""
    lines, delimiter = _first_lines(data), options.separator
    if stated := re.fullmatch(r'"?sep=([\t !#-~])"?[,;\t]*\n', lines[0], re.IGNORECASE):
        lines[0], delimiter = "\n", delimiter or stated[1]
    delimiter = delimiter or _choose_delimiter(lines, for_nodes, options)
    if unsure and options.header is None and not (for_nodes or options.columns):
        first = _sample(lines[: headers.MOST_TITLE_ROWS], delimiter)[:1]
        options = (
            replace(options, header=True) if first and headers.names_an_id(first[0][1]) else options
        )
    (names, body, header_line, notice), last = _header(
        data, lines, delimiter, place, for_nodes, options
    )
    if notice:
        notify(notice)
    width = len(names) if names else usual_width(body)[0] if body else 2
    # A sample ends early at a broken row, which reading must then meet.
    start = body[0][0] if body else last + 1
    while header_line and start - 1 > header_line and not lines[start - 2].strip()[:1].strip("#%"):
        start -= 1  # What looked like comments may be rows.
    numeric = [is_number(cells[0]) for _, cells in body if not cells[0].startswith(COMMENT_MARKS)]
    padded = bool(header_line) and f"{delimiter} " in lines[header_line - 1]
    return Dialect(delimiter, width, start, names, bool(numeric) and all(numeric), padded)
