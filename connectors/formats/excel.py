"""Excel workbooks. A sheet's cells go the way of a delimited file's, so both read alike."""

import csv
import datetime as dt
import io
import zipfile
from typing import Any

from gql.connectors.errors import Notify, SourceError, import_extra
from gql.connectors.memory import is_for_lack_of_memory
from gql.connectors.text.decoding import require_room_for_text
from gql.connectors.values import EXACT_IN_A_FLOAT

_NODE_SHEETS = ("nodes", "vertices")
_EDGE_SHEETS = ("edges", "relationships", "links")


def _cell_text(value: Any) -> str:
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_IN_A_FLOAT:
        return str(int(value))
    return "" if value is None else str(value)


def _sheet_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()
    rows = [[_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    used = sorted({column for row in rows for column, text in enumerate(row) if text})
    out = io.StringIO()
    cells = ([row[column] if column < len(row) else "" for column in used] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(cells)
    return out.getvalue().encode()


def read_sheets(
    data: bytes, place: str, for_nodes: bool, wanted: str | None, notify: Notify
) -> list[tuple[str, bytes, bool]]:
    """The sheets to read: each one's place, its cells as CSV, and whether it lists nodes."""
    openpyxl = import_extra("openpyxl", "excel", "Reading Excel")
    try:
        require_room_for_text(
            sum(i.file_size for i in zipfile.ZipFile(io.BytesIO(data)).infolist()), place
        )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title.casefold(): sheet for sheet in book.worksheets}
        if wanted and not for_nodes and wanted.casefold() not in sheets:
            raise SourceError(
                f"{place}: no sheet {wanted!r}. There are: {', '.join(book.sheetnames)}"
            )
        nodes = next((name for name in _NODE_SHEETS if name in sheets), None)
        edges = next((name for name in _EDGE_SHEETS if name in sheets), None)
        main = nodes if for_nodes else (wanted or "").casefold() or edges
        if main is None:
            main = next((name for name in sheets if name != nodes), next(iter(sheets)))
            if len(sheets) > 1:
                notify(f"{place}: read the sheet {sheets[main].title} (--sheet)")
        chosen = {nodes: True, main: for_nodes} if nodes else {main: for_nodes}
        return [
            (f"{place}[{sheets[n].title}]", _sheet_text(sheets[n]), role)
            for n, role in chosen.items()
        ]
    except SourceError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a broken workbook.
        if is_for_lack_of_memory(error):
            raise
        raise SourceError(f"{place}: not a readable Excel workbook ({error})") from None
