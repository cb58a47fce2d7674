"""Teaches numba to read structs, lists of structs and arrays through their addresses.

Narrow integers are widened as they are read, so kernels compute in int64 and float64 only.
"""

import operator
import typing
from dataclasses import fields
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.pythonapi import NativeValue, unbox
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import infer_getattr, intrinsic, register_model, type_callable

from gql.executor import bounds
from gql.executor.structs import ELEMENT_TYPES, is_list

WORD = ir.IntType(64)
_STORED = {"uint8": ir.IntType(8), "int32": ir.IntType(32), "int64": WORD}


class Address(types.Type):
    """A pointer to `target`: a dtype's name or a struct class."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{type(self).__name__}({getattr(target, '__name__', target)})")


class ArrayAddress(Address):
    @property
    def item(self) -> Any:
        return types.float64 if self.target == "float64" else types.int64

    @property
    def stored(self) -> Any:
        return _STORED.get(self.target, ir.DoubleType())


class StructAddress(Address):
    pass


class ListAddress(Address):
    @property
    def item(self) -> Any:
        return StructAddress(self.target)


def numba_type(annotation: Any) -> Any:
    if annotation in ELEMENT_TYPES:
        return ArrayAddress(ELEMENT_TYPES[annotation])
    if is_list(annotation):
        return ListAddress(typing.get_args(annotation)[0])
    scalars = {int: types.int64, bool: types.int64, float: types.float64}
    return scalars.get(annotation) or StructAddress(annotation)


@register_model(ArrayAddress)
@register_model(StructAddress)
@register_model(ListAddress)
class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@unbox(Address)
def _unbox(_: Any, value: Any, boxer: Any) -> Any:
    return NativeValue(boxer.pyapi.long_as_voidptr(value))


def element(builder: Any, base: Any, stored: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(base, stored.as_pointer()), [index], inbounds=True)


def _require(context: Any, builder: Any, holds: Any) -> None:
    with cgutils.if_unlikely(builder, builder.not_(holds)):
        context.call_conv.return_user_exc(builder, IndexError, ("a kernel left its array",))


def accessed(context: Any, builder: Any, pointer: Any, size: Any) -> Any:
    """The pointer through which to read or write `size` bytes. See `executor/bounds.py`."""
    if not bounds.CHECKED:
        return pointer
    tagged = builder.ptrtoint(pointer, WORD)
    address = builder.and_(tagged, WORD((1 << bounds.ADDRESS_BITS) - 1))
    number = builder.and_(
        builder.lshr(tagged, WORD(bounds.ADDRESS_BITS)), WORD(len(bounds.EXTENTS) - 1)
    )
    extent = builder.add(WORD(bounds.EXTENTS.ctypes.data), builder.mul(number, WORD(16)))
    extent = builder.inttoptr(extent, WORD.as_pointer())
    start, end = (builder.load(builder.gep(extent, [WORD(i)])) for i in range(2))
    inside = builder.and_(
        builder.icmp_signed("<=", start, address),
        builder.icmp_signed("<=", builder.add(address, size), end),
    )
    _require(context, builder, builder.or_(inside, builder.icmp_signed("==", size, WORD(0))))
    return builder.inttoptr(address, pointer.type)


def _item(context: Any, builder: Any, kind: ArrayAddress, base: Any, index: Any) -> Any:
    size = WORD(context.get_abi_sizeof(kind.stored))
    return accessed(context, builder, element(builder, base, kind.stored, index), size)


def _constant_word(builder: Any, base: Any, stored: Any, index: Any) -> Any:
    """Packed words never change, which lets LLVM lift these loads out of loops."""
    value = builder.load(element(builder, base, stored, index))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructAddress

    def generic_resolve(self, owner: Any, name: str) -> Any:
        return next((numba_type(f.type) for f in fields(owner.target) if f.name == name), None)


@lower_getattr_generic(StructAddress)
def _read_field(context: Any, builder: Any, owner: Any, value: Any, name: str) -> Any:
    index, field = next((i, f) for i, f in enumerate(fields(owner.target)) if f.name == name)
    stored = context.get_value_type(numba_type(field.type))
    return _constant_word(builder, value, stored, WORD(index))


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        owner = arguments[0]
        if isinstance(owner, ArrayAddress | ListAddress):
            return signature(owner.item, owner, types.int64)
        return None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        owner = arguments[0]
        if isinstance(owner, ArrayAddress):
            return signature(types.none, owner, types.int64, owner.item)
        return None


@type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda items: types.int64 if isinstance(items, ListAddress) else None


@lower_builtin(len, ListAddress)
def _length(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    return _constant_word(builder, arguments[0], WORD, WORD(0))


@lower_builtin(operator.getitem, ListAddress, types.Integer)
def _read_struct(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    if bounds.CHECKED:
        length = _constant_word(builder, arguments[0], WORD, WORD(0))
        _require(context, builder, builder.icmp_unsigned("<", arguments[1], length))
    index = builder.add(arguments[1], WORD(1))
    return _constant_word(builder, arguments[0], cgutils.voidptr_t, index)


@lower_builtin(operator.getitem, ArrayAddress, types.Integer)
def _read_item(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    kind = call.args[0]
    value = builder.load(_item(context, builder, kind, *arguments))
    widen = {"uint8": builder.zext, "int32": builder.sext}.get(kind.target)
    return widen(value, WORD) if widen else value


@lower_builtin(operator.setitem, ArrayAddress, types.Integer, types.Number)
def _write_item(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    kind, (base, index, value) = call.args[0], arguments
    if kind.target in ("uint8", "int32"):
        value = builder.trunc(value, kind.stored)
    builder.store(value, _item(context, builder, kind, base, index))
    return context.get_dummy_value()


@intrinsic
def skip(_: Any, values: Any, count: Any) -> Any:
    """`values[count:]`."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        place = element(builder, arguments[0], values.stored, arguments[1])
        return builder.bitcast(place, cgutils.voidptr_t)

    return values(values, types.int64), build


@intrinsic
def present(_: Any, values: Any) -> Any:
    """Whether the array has any items."""
    return types.boolean(values), lambda _, builder, __, a: cgutils.is_not_null(builder, a[0])


@intrinsic
def address_of(_: Any, values: Any) -> Any:
    return types.int64(values), lambda _, builder, __, a: builder.ptrtoint(a[0], WORD)


@intrinsic
def ints_at(_: Any, address: Any) -> Any:
    call = ArrayAddress("int32")(types.int64)
    return call, lambda _, builder, __, a: builder.inttoptr(a[0], cgutils.voidptr_t)


@intrinsic
def is_set(_: Any, flag: Any) -> Any:
    """Reads a flag that another thread may write."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = accessed(context, builder, arguments[0], WORD(1))
        return cgutils.is_not_null(builder, builder.load_atomic(place, "monotonic", 1))

    return types.boolean(flag), build


@intrinsic
def claim(_: Any, counter: Any) -> Any:
    """Adds 1 to a counter that threads share, and returns what it held before."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = accessed(context, builder, arguments[0], WORD(8))
        return builder.atomic_rmw("add", place, WORD(1), "monotonic")

    return types.int64(counter), build
