"""Quotes that do not follow CSV's rules: escaped by a backslash, or meant as they stand."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.connectors.texts import Texts, to_numpy

_SEPARATORS = r",;|\t \n"
DOUBLED = r'"(?:[^"]|"")*"'
_ESCAPED = r'"(?:[^"\\]|""|\\(?s:.))*"'


def _is_well_formed(data: bytes, quoted: str) -> bool:
    field = rf'(?:{quoted}|[^"{_SEPARATORS}][^{_SEPARATORS}]*)?'
    whole = Texts(np.array([0, len(data)]), np.frombuffer(data, np.uint8)).arrow()
    pattern = rf"^{field}(?:[{_SEPARATORS}]{field})*$"
    return bool(pc.match_substring_regex(whole.view(pa.large_binary()), pattern)[0].as_py())


def with_doubled_quotes(data: bytes) -> bytes:
    r"""Neo4j, Spark and R can write \" for a quote. It is taken so where nothing else fits."""
    if b"\\" not in data or b'\\"' not in data or b"\0" in data:
        return data
    if _is_well_formed(data, DOUBLED) or not _is_well_formed(data, _ESCAPED):
        return data
    return data.replace(b"\\\\", b"\0").replace(b'\\"', b'""').replace(b"\0", b"\\")


def without_enclosing_quotes(column: Any) -> Any:
    """For cells that were split with no regard to quotes."""
    enclosed = pc.match_substring_regex(column, f"^ *{DOUBLED} *$")
    if not pc.any(enclosed).as_py():
        return column
    inner = pc.utf8_slice_codeunits(pc.utf8_trim(column, " "), 1, -1)
    return pc.if_else(enclosed, pc.replace_substring(inner, '""', '"'), column)


def swallowing_row(columns: list[Any], delimiter: str) -> int | None:
    """The first row with a cell that has just the separators and line ends of whole rows."""
    rows = []
    for column in columns:
        start = 0
        for chunk in column.chunks:
            if len(columns) > 1 and (Texts.of_arrow(chunk).data == ord("\n")).any():
                ends, separators = (
                    to_numpy(pc.count_substring(chunk, mark), np.int32)
                    for mark in ("\n", delimiter)
                )
                found = np.flatnonzero((ends > 0) & (separators == ends * (len(columns) - 1)))
                rows += (start + found[:1]).tolist()
            start += len(chunk)
    return min(rows, default=None)


def closes_in_mid_field(row: bytes, delimiter: str) -> bool:
    """Whether a quote in the row at the start of these bytes is closed with more text after it."""
    mark = re.escape(delimiter).encode()
    field = rb' *+"(?:[^"]++|"")*+" *|(?! *")[^%s\n]*+' % mark
    return not re.match(rb"(?:%s)(?:%s(?:%s))*+(?:\n|$)" % (field, mark, field), row)
