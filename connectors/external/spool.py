"""Temporary files of arrays. They have no names, so nothing is left if the process is killed."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gql.connectors.columns import Column
from gql.connectors.compiling import compiled
from gql.connectors.errors import Unreachable
from gql.connectors.graph import Ints
from gql.connectors.texts import Texts
from gql.connectors.watching import checkpoint


class ArrayFile:
    """Takes arrays one after another. They are read, not mapped, so they take no memory."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._size = folder, 0
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115

    def add(self, array: NDArray[Any]) -> "SpooledArray":
        checkpoint()
        try:
            self._file.seek(self._size)
            self._file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        except OSError as error:
            raise Unreachable(
                f"{self._folder}: cannot write a temporary file: {error.strerror}"
            ) from None
        self._size += array.nbytes
        return SpooledArray(self, self._size - array.nbytes, array.dtype, len(array))

    def add_column(self, column: Column) -> "SpooledColumn":
        coding = None if column.coding is None else self.add(column.coding)
        return SpooledColumn(
            column.kind, coding, list(map(self.add, column.value_arrays)), column.doubt
        )

    def read_into(self, out: NDArray[Any], offset: int) -> None:
        checkpoint()
        self._file.seek(offset)
        self._file.readinto(out.view(np.uint8).data)

    def close(self) -> None:
        self._file.close()


class SpooledArray(NamedTuple):
    spool: ArrayFile
    offset: int
    dtype: Any
    length: int

    def read(self) -> NDArray[Any]:
        out = np.empty(self.length, self.dtype)
        self.spool.read_into(out, self.offset)
        return out


class SpooledColumn(NamedTuple):
    kind: str
    coding: SpooledArray | None
    values: list[SpooledArray]
    """One array, or the offsets and the bytes of texts."""
    doubt: str

    @property
    def value_count(self) -> int:
        return self.values[0].length - (len(self.values) == 2)

    def read(self) -> Column:
        parts = [part.read() for part in self.values]
        values = Texts(*parts) if len(parts) == 2 else parts[0]
        return Column(self.kind, self.coding and self.coding.read(), values, self.doubt)


@compiled
def _scatter(numbers: NDArray[Any], cursors: NDArray[np.int64], values: Ints, out: Ints) -> None:
    for i in range(len(numbers)):
        out[cursors[numbers[i]]] = values[i]
        cursors[numbers[i]] += 1


@dataclass
class Buckets:
    """Rows of 32-bit numbers, spread over buckets. Each bucket keeps the order of its rows."""

    spool: ArrayFile
    count: int
    width: int
    _runs: list[tuple[list[int], list[SpooledArray]]] = field(default_factory=list)
    """For each call of `add`, where its buckets start, and its columns."""

    def add(self, numbers: NDArray[Any], *columns: Ints) -> None:
        """`numbers` has each row's bucket."""
        starts = np.append(0, np.cumsum(np.bincount(numbers, minlength=self.count)))
        numbers, out, spooled = numbers.astype(np.int32), np.empty(len(numbers), np.int32), []
        for column in columns:
            _scatter(numbers, starts.copy(), column, out)
            spooled.append(self.spool.add(out))
        self._runs.append((starts.tolist(), spooled))

    def drained(self) -> Iterator[NDArray[np.int32]]:
        """Each bucket as its columns. The file goes after the last."""
        for bucket in range(self.count):
            size = sum(starts[bucket + 1] - starts[bucket] for starts, _ in self._runs)
            rows, filled = np.empty((self.width, size), np.int32), 0
            for starts, columns in self._runs:
                end = filled + starts[bucket + 1] - starts[bucket]
                for out, column in zip(rows, columns, strict=True):
                    self.spool.read_into(out[filled:end], column.offset + 4 * starts[bucket])
                filled = end
            yield rows
        self.spool.close()


@dataclass
class Workspace:
    """Where a build's temporary files go, and how much it holds in memory at a time."""

    folder: Path
    bucket_rows: int
    piece_bytes: int
    _spools: list[ArrayFile] = field(default_factory=list)

    def spool(self) -> ArrayFile:
        self._spools.append(ArrayFile(self.folder))
        return self._spools[-1]

    def buckets(self, count: int, width: int) -> Buckets:
        return Buckets(self.spool(), max(count, 1), width)

    def close(self, keeping: ArrayFile | None = None) -> None:
        for spool in self._spools:
            if spool is not keeping:
                spool.close()
