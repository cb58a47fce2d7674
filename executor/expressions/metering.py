"""Counts the lengths of lists and strings against a statement's limits of time and memory.

Elsewhere a row is the unit of both, but one value can be longer than a table.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from gql.connectors.limits import memory_limit
from gql.executor.control import Control
from gql.executor.errors import TooLarge
from gql.executor.expressions.composites import MapValue

Item = TypeVar("Item")
# A list's own pointer, and a number that was made for it.
BYTES_PER_POINTER, BYTES_PER_NEW_ITEM = 8, 40
_ALWAYS_FITS = 1 << 24
_SHORT = 16
_LONG = 4096
_HOLDERS = frozenset([tuple, MapValue])


def require_room(size: int) -> None:
    """Raises unless values of so many bytes fit in half the memory."""
    if size > _ALWAYS_FITS and size > (room := memory_limit() // 2):
        raise TooLarge(
            f"the lists and strings of an expression would take {size / 1e9:.3g} GB or more, and the"
            f" memory has room for {room / 1e9:.3g} GB (GQL_MEMORY_LIMIT sets it). Make them shorter,"
            " or filter sooner."
        )


class Meter:
    """Adds up the values that are held at one time, and looks at the clock after each."""

    def __init__(self, control: Control) -> None:
        self.control = control
        self._bytes, self._next_check = 0, _ALWAYS_FITS
        self._lengths: dict[int, tuple[Any, int]] = {}

    @contextmanager
    def as_current(self) -> Iterator[None]:
        """Have functions of single values, which get no clock, use this meter in this thread."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def add_bytes(self, size: int) -> None:
        self._bytes += size
        if self._bytes > self._next_check:
            require_room(self._bytes)
            self._next_check = self._bytes + _ALWAYS_FITS

    def _length(self, value: Any, item_bytes: int) -> int:
        """The items of a list or a map at all depths. One that several share is paid for once."""
        if known := self._lengths.get(id(value)):
            return known[1]
        items = value.values if type(value) is MapValue else value
        length = len(items)
        self.add_bytes(length * item_bytes)
        if not _HOLDERS.isdisjoint(map(type, items)):
            inner = (item for item in self.control.polled(items) if type(item) in _HOLDERS)
            length += sum(self._length(item, BYTES_PER_POINTER) for item in inner)
        if length > _SHORT:
            self._lengths[id(value)] = value, length
        return length

    def add(self, value: Any, item_bytes: int = BYTES_PER_POINTER) -> None:
        if type(value) is str:
            self.add_bytes(len(value))
        elif type(value) in _HOLDERS:
            # To compare or return a list, each share of an inner one is written out.
            require_room(self._length(value, item_bytes) * BYTES_PER_NEW_ITEM)

    def add_copy(self, value: Any) -> None:
        """Count a list or a map of which each row gets its own copy."""
        if type(value) in _HOLDERS:
            self.add_bytes(self._length(value, 0) * BYTES_PER_POINTER)

    def results(
        self, op: str, function: Callable[..., Any], rows: Iterable[Iterable[Any]]
    ) -> list[Any]:
        """The function's value for each row of arguments."""
        values, item_bytes = [], bytes_per_item(op)
        with self.as_current():
            for row in self.control.polled(rows):
                values.append(value := function(*row))
                self.add(value, item_bytes)
        return values


_current: ContextVar[Meter | None] = ContextVar("meter", default=None)


def bytes_per_item(op: str) -> int:
    """Most operators only arrange the items that they are given."""
    makes_items = op in ("range", "split") or op.endswith("List")
    return BYTES_PER_NEW_ITEM if makes_items else BYTES_PER_POINTER


def add_constant(op: str, value: Any) -> None:
    """Count a value that was worked out from the statement's text."""
    if (meter := _current.get()) and type(value) in (tuple, str):
        meter.add(value, bytes_per_item(op))
        if len(value) >= _LONG:
            meter.control.check()


def paced(items: Collection[Item]) -> Iterable[Item]:
    """A list's items, with a look at the clock now and then if they are many, or hold lists."""
    is_long = len(items) >= _LONG
    if (not is_long and _HOLDERS.isdisjoint(map(type, items))) or not (meter := _current.get()):
        return items
    return meter.control.polled(items)
