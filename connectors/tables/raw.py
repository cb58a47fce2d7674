"""A table as it was read."""

from collections.abc import Callable, Sequence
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


def _has_stray_bytes(values: Any) -> bool:
    """Whether a column of text is not all UTF-8. Parquet's reader does not check that."""
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if not (pa.types.is_string(kind) or pa.types.is_large_string(kind)):
        return False
    try:
        values.validate(full=True)
    except pa.ArrowInvalid:
        return True
    return False


def _with_escaped_bytes(chunk: Any) -> Any:
    """The texts with an escape for each byte that is not UTF-8, so different ones stay different."""
    if pa.types.is_dictionary(chunk.type):
        return pa.DictionaryArray.from_arrays(chunk.indices, _with_escaped_bytes(chunk.dictionary))
    encoded = chunk.cast(pa.large_binary()).dictionary_encode()
    texts = [each.decode(errors="backslashreplace") for each in encoded.dictionary.to_pylist()]
    return pa.array(texts, chunk.type).take(encoded.indices)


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
    notices: Sequence[str] = ()

    @classmethod
    def of_arrow(cls, table: Any, place: str, first_row: int = 0) -> "RawTable":
        names = [str(name) for name in table.column_names]
        columns, notices = list(map(_plain, table.columns)), []
        for index, values in enumerate(columns):
            if _has_stray_bytes(values):
                columns[index] = pa.chunked_array(list(map(_with_escaped_bytes, values.chunks)))
                notices.append(
                    f"{place}: column {names[index]} has bytes that are not UTF-8. Each is read as an"
                    " escape, such as \\xe9."
                )
        return cls(
            place,
            names,
            columns,
            lambda row: f"{place}, row {first_row + row + 1}",
            notices=notices,
        )

    @property
    def row_count(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def given_names(self) -> list[str]:
        return self.names or [""] * len(self.columns)

    @property
    def shown_names(self) -> list[str]:
        return [name or f"column{i + 1}" for i, name in enumerate(self.given_names)]
