"""Splits lines into cells, one row at a time."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from gql.connectors.errors import SourceError
from gql.connectors.limits import MAX_FIELD_BYTES

SPACES = " "
COMMENT_MARKS = ("#", "%")
PLAIN_COMMENT = re.compile(r"\s*([#%]([\s#%]|$)|```)")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?|\d{4}-\d\d-\d\d.*")
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')

Row = tuple[int, list[str]]


def is_number(cell: str) -> bool:
    return len(cell) < 200 and bool(_NUMBER.fullmatch(cell))


def _unquoted(cell: str) -> str:
    found = _QUOTED.fullmatch(cell) if cell.startswith('"') else None
    return found[1].replace('""', '"').strip() if found else cell


def split_rows(
    lines: Iterable[str],
    delimiter: str,
    place: str,
    first: int = 1,
    by_lines: bool = False,
    is_data: Callable[[str], bool] = lambda _: False,
) -> Iterator[Row]:
    """The trimmed cells of each row and its line number, without empty rows and plain comments.

    `by_lines`, a quote hides neither a separator nor a line's end. `is_data` can save a comment.
    """
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FIELD_BYTES))
    start, number, between_rows, ended = first, first - 1, True, False

    def significant() -> Iterator[str]:
        nonlocal start, number, between_rows, ended
        for line in lines:
            number += 1
            if between_rows and PLAIN_COMMENT.match(line) and not is_data(line):
                continue
            start, between_rows = (number if between_rows else start), False
            yield line.replace("\t", " ").strip(" \n") + "\n" if delimiter == SPACES else line
        ended = True

    reader = csv.reader(
        significant(),
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if by_lines else csv.QUOTE_MINIMAL,
    )
    try:
        for cells in reader:
            if ended:
                raise SourceError(f"{place}, line {start}: a quote is opened and never closed")
            between_rows, cells = True, [cell.strip() for cell in cells]
            if any(cells := list(map(_unquoted, cells)) if by_lines else cells):
                yield start, cells
    except csv.Error as error:
        cause = str(error).replace(
            "field larger than field limit", "a field is over the size limit"
        )
        raise SourceError(f"{place}, line {start}: {cause}") from None


def cells_of(line: str, delimiter: str) -> list[str]:
    """Those of one line, or none if it ends inside a quote."""
    try:
        return next(split_rows([line], delimiter, "", is_data=bool), (0, []))[1]
    except SourceError:
        return []


def usual_width(rows: Sequence[Row]) -> tuple[int, float]:
    """And the share of the rows that have it."""
    widths = Counter(len(cells) for _, cells in rows if not cells[0].startswith(COMMENT_MARKS))
    widths = widths or Counter(len(cells) for _, cells in rows)
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
    return width, count / max(widths.total(), 1)
