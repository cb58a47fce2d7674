"""A table as it was read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa


def _plain(values: Any) -> Any:
    """Views, which Arrow can do little with, as plain text, and categoricals as their values.

    A dictionary of texts or bytes stays one, since its rows could take far more room than it does.
    """
    kind = values.type
    if pa.types.is_string_view(kind):
        return values.cast(pa.large_string())
    if not pa.types.is_dictionary(kind):
        return values
    empty = _plain(pa.array([], kind.value_type))
    chunks = [(chunk.indices, _plain(chunk.dictionary)) for chunk in values.chunks]
    if chunks and str(empty.type).endswith(("string", "binary")):
        return pa.chunked_array([pa.DictionaryArray.from_arrays(*chunk) for chunk in chunks])
    return pa.chunked_array([entries.take(indices) for indices, entries in chunks] or [empty])


@dataclass
class RawTable:
    """Named Arrow columns whose roles are not known yet. `locate` names a row for a message."""

    place: str
    names: list[str] | None
    columns: list[Any]
    locate: Callable[[int], str]
    delimiter: str | None = None
    """None unless the columns are text whose types must be inferred."""
    index: Any = None
    """A data frame's index, which may hold its nodes' ids."""

    @classmethod
    def of_arrow(cls, table: Any, place: str, first_row: int = 0) -> "RawTable":
        names = [str(name) for name in table.column_names]
        columns = list(map(_plain, table.columns))
        return cls(place, names, columns, lambda row: f"{place}, row {first_row + row + 1}")

    @property
    def row_count(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def given_names(self) -> list[str]:
        return self.names or [""] * len(self.columns)

    @property
    def shown_names(self) -> list[str]:
        return [name or f"column{i + 1}" for i, name in enumerate(self.given_names)]
