"""Parquet, Arrow IPC and ORC."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from gql.connectors.errors import SourceError
from gql.connectors.memory import is_for_lack_of_memory
from gql.connectors.tables.raw import RawTable


def is_columnar(data: bytes) -> bool:
    is_orc = data.startswith(b"ORC") and b"ORC" in data[-8:] and b"\0" in data
    return is_orc or data.startswith((b"PAR1", b"ARROW1"))


def _table(data: bytes) -> pa.Table:
    source = pa.BufferReader(data)
    if data.startswith(b"PAR1"):
        from pyarrow import parquet

        return parquet.ParquetFile(source).read()
    if data.startswith(b"ORC"):
        from pyarrow import orc

        return orc.read_table(source)
    from pyarrow import feather

    return feather.read_table(source)


@contextmanager
def naming_damage(place: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if is_for_lack_of_memory(error):
            raise
        raise SourceError(f"{place}: the file is damaged or cut short ({error})") from None


def read_columnar(data: bytes, place: str) -> RawTable:
    with naming_damage(place):
        table = _table(data)
        table.validate(full=not data.startswith(b"PAR1"))
        return RawTable.of_arrow(table, place)
