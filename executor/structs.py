"""Plain dataclasses that kernels read in place.

A struct is packed into one 8-byte word for each field: a number, or the address of an array, a
struct or a list of structs. One compiled kernel therefore serves every plan, whatever the number
of its arrays and whether they are in memory or mapped from a snapshot.
"""

import ctypes
import struct
import threading
import typing
from array import array
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gql.executor import bounds

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
ELEMENT_TYPES: dict[Any, str] = {Bytes: "uint8", Ints: "int32", Longs: "int64", Floats: "float64"}

# An empty array stands for an absent one; kernels ask with `present`.
ABSENT: Any = np.empty(0)
_packing = threading.RLock()


def absent() -> Any:
    return ABSENT


@dataclass(eq=False)
class Struct:
    """Base of everything that a kernel takes. Fields must not be rebound once it is packed."""

    _words = array("q")

    @property
    def address(self) -> int:
        # Threads may pack at the same time; all of them go on with the first one's words.
        if not self._words:
            words = self._packed()
            with _packing:
                self._words = self._words or words
        return self._words.buffer_info()[0]

    def _packed(self) -> "array[int]":
        """The lists' words follow the struct's own, so one buffer keeps them all alive."""
        kind: type = type(self)
        words = array("q", [pack(getattr(self, name)) for name, pack in _packers(kind)])
        places = {}
        for index, name in _list_fields(kind):
            places[index], items = len(words), getattr(self, name)
            words.extend([len(items), *(item.address for item in items)])
        for index, place in places.items():
            words[index] = words.buffer_info()[0] + 8 * place
        return words

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def is_list(annotation: Any) -> bool:
    return typing.get_origin(annotation) is list


def packer(annotation: Any) -> Callable[[Any], Any]:
    """The function that turns a value of this type into its word."""
    if annotation in ELEMENT_TYPES:
        return _array_packer(np.dtype(ELEMENT_TYPES[annotation]))
    if annotation is float:
        return lambda value: struct.unpack("q", struct.pack("d", value))[0]
    if annotation in (int, bool):
        return int
    if is_list(annotation):
        return len
    return attrgetter("address")


def _first_field(values: NDArray[Any]) -> int:
    """In NumPy's binary interface that is the data's address, and ten times quicker to read."""
    return ctypes.c_size_t.from_address(id(values) + object.__basicsize__).value


_address: Callable[[NDArray[Any]], int] = (
    _first_field if _first_field(ABSENT) == ABSENT.ctypes.data else attrgetter("ctypes.data")
)


def _array_packer(dtype: np.dtype[Any]) -> Callable[[Any], int]:
    def pack(values: NDArray[Any]) -> int:
        if values.size == 0:
            return 0
        if values.dtype != dtype or not values.flags.c_contiguous:
            raise TypeError(f"a kernel needs a contiguous {dtype} array, not {values.dtype}")
        return bounds.tagged_address(values) if bounds.CHECKED else _address(values)

    return pack


@cache
def _packers(kind: type[Struct]) -> list[tuple[str, Callable[[Any], int]]]:
    return [(field.name, packer(field.type)) for field in fields(kind)]


@cache
def _list_fields(kind: type[Struct]) -> list[tuple[int, str]]:
    return [(i, field.name) for i, field in enumerate(fields(kind)) if is_list(field.type)]
