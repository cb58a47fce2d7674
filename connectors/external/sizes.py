"""Tells whether files are too large to be built into a graph in memory. It is quick to import."""

from contextlib import suppress
from pathlib import Path

from gql.connectors.limits import memory_limit

MOST_IN_MEMORY, LEAST_MEMORY = 8 * 10**9, 5 * 10**8
"""A build that needs more than the first goes through files, if it may use the second."""
_BYTES_PER_ROW, _BYTES_PER_CELL, _BYTES_PER_BYTE_OF_TEXT = 40, 16, 6
_COMPRESSED, _COMPRESSION = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), 4


def _bytes_to_build(path: Path) -> int:
    with path.open("rb") as file:
        head = file.read(8)
    if head.startswith(b"PAR1"):
        from pyarrow import ArrowException, parquet

        with suppress(ArrowException, OSError, UnicodeError):  # The reader will name the damage.
            about = parquet.read_metadata(path)
            return int(about.num_rows * (_BYTES_PER_ROW + _BYTES_PER_CELL * about.num_columns))
    text = path.stat().st_size * (_COMPRESSION if head.startswith(_COMPRESSED) else 1)
    return _BYTES_PER_BYTE_OF_TEXT * text


def are_large(paths: list[Path]) -> bool:
    limit = memory_limit()
    return limit >= LEAST_MEMORY and sum(map(_bytes_to_build, paths)) > min(
        MOST_IN_MEMORY, limit / 2
    )
