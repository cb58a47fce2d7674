"""Bit and vector operations in portable LLVM, which picks the processor's own instructions."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gql.executor.kernels.addresses import WORD, accessed, element
from gql.executor.scratch import LANES

_BIT, _INT, _LANE_BITS = ir.IntType(1), ir.IntType(32), ir.IntType(LANES)
_HALF = LANES // 2
_VECTOR, _MASK = ir.VectorType(_INT, LANES), ir.VectorType(_BIT, LANES)
GOLDEN = 0x9E3779B97F4A7C15 - 2**64
"""2^64 over the golden ratio, as a signed word. Multiplying by it spreads numbers evenly."""


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _unary(result: Any, argument: Any, build: Callable[[Any, Any], Any]) -> Any:
    return intrinsic(lambda _, x: (result(argument), lambda _, b, __, a: build(b, a[0])))


def _binary(build: Callable[[Any, Any, Any], Any], result: Any = types.int64) -> Any:
    call = result(types.int64, types.int64)
    return intrinsic(lambda _, x, y: (call, lambda _, b, __, a: build(b, a[0], a[1])))


popcount = _unary(types.int64, types.int64, lambda b, x: b.ctpop(x))
lowest_bit = _unary(types.int64, types.int64, lambda b, x: b.cttz(x, _BIT(0)))
bits_of_float = _unary(types.int64, types.float64, lambda b, x: b.bitcast(x, WORD))
float_of_bits = _unary(types.float64, types.int64, lambda b, x: b.bitcast(x, ir.DoubleType()))
wrapping_add = _binary(lambda b, x, y: b.add(x, y))
wrapping_subtract = _binary(lambda b, x, y: b.sub(x, y))
wrapping_multiply = _binary(lambda b, x, y: b.mul(x, y))
shift_right = _binary(lambda b, x, y: b.lshr(x, y))
truncated_quotient = _binary(lambda b, x, y: b.sdiv(x, y))
truncated_remainder = _binary(lambda b, x, y: b.srem(x, y))
smaller = _binary(lambda b, x, y: b.select(b.icmp_signed("<", x, y), x, y))
larger = _binary(lambda b, x, y: b.select(b.icmp_signed(">", x, y), x, y))
product_overflows = _binary(
    lambda b, x, y: b.extract_value(b.smul_with_overflow(x, y), 1), types.boolean
)


@intrinsic
def keep_apart(_: Any) -> Any:
    """Keeps the calling function small and out of its callers, which halves compile times."""

    def build(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def float_remainder(_: Any, x: Any, y: Any) -> Any:
    return types.float64(types.float64, types.float64), lambda _, b, __, a: b.frem(*a)


def _mask(builder: Any, bits: Any) -> Any:
    return builder.bitcast(builder.trunc(bits, _LANE_BITS), _MASK)


def _spread(builder: Any, value: Any, kind: Any = _VECTOR) -> Any:
    first = builder.insert_element(kind(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, kind.count)(None))


def _first_lanes(builder: Any, count: Any) -> Any:
    counts = _spread(builder, builder.trunc(count, _INT))
    return builder.icmp_signed("<", _VECTOR(list(range(LANES))), counts)


def _has_wide_vectors(context: Any) -> bool:
    """Whether 16 lanes are one register. Elsewhere LLVM packs them one at a time."""
    return "+avx512f" in context.codegen().magic_tuple()[2]


def _packing_orders(module: Any) -> Any:
    """For each set of eight lanes, their numbers in order."""
    if "packing_orders" not in module.globals:
        rows = [[lane for lane in range(_HALF) if lanes >> lane & 1] for lanes in range(1 << _HALF)]
        flat = bytearray(b"".join(bytes(row).ljust(_HALF, b"\0") for row in rows))
        cgutils.global_constant(module, "packing_orders", cgutils.make_bytearray(flat))
    return module.globals["packing_orders"]


def _pack_by_halves(builder: Any, loaded: Any, lanes: Any, out: Any) -> None:
    half, orders = ir.VectorType(_INT, _HALF), ir.VectorType(ir.IntType(8), _HALF)
    for first in range(0, LANES, _HALF):
        chosen = builder.and_(builder.lshr(lanes, WORD(first)), WORD((1 << _HALF) - 1))
        place = element(builder, _packing_orders(builder.module), orders, chosen)
        order, packed = builder.zext(builder.load(place, align=1), half), half(ir.Undefined)
        part = builder.shuffle_vector(loaded, loaded, half(list(range(first, first + _HALF))))
        for lane in map(_INT, range(_HALF)):
            item = builder.extract_element(part, builder.extract_element(order, lane))
            packed = builder.insert_element(packed, item, lane)
        builder.store(packed, builder.bitcast(out, half.as_pointer()), align=4)
        out = element(builder, out, _INT, builder.ctpop(chosen))


def _vector_at(context: Any, builder: Any, base: Any, lanes: Any, stored: Any = _INT) -> Any:
    place = accessed(context, builder, base, builder.mul(lanes, WORD(stored.width // 8)))
    return builder.bitcast(place, ir.VectorType(stored, LANES).as_pointer())


def _load(context: Any, builder: Any, base: Any, size: Any, filler: int, stored: Any = _INT) -> Any:
    """The first 16 of `size` items, each widened to 32 bits."""
    mask, kind = _first_lanes(builder, size), ir.VectorType(stored, LANES)
    unused = builder.ctlz(builder.zext(builder.bitcast(mask, _LANE_BITS), WORD), _BIT(0))
    place = _vector_at(context, builder, base, builder.sub(WORD(64), unused), stored)
    name, alignment = f"llvm.masked.load.v{LANES}{stored}.p0", _INT(stored.width // 8)
    loaded = _call(builder, name, kind, place, alignment, mask, kind([filler] * LANES))
    return builder.zext(loaded, _VECTOR)


@intrinsic
def common_lanes(_: Any, a: Any, a_size: Any, b: Any, b_size: Any) -> Any:
    """A bit for each of the first 16 items of `a` that is among the first 16 of `b`."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        left = _load(context, builder, arguments[0], arguments[1], -1)
        right = _load(context, builder, arguments[2], arguments[3], -2)
        found = _MASK([0] * LANES)
        for turn in range(LANES):
            order = _VECTOR([lane ^ turn for lane in range(LANES)])
            turned = builder.shuffle_vector(right, right, order)
            found = builder.or_(found, builder.icmp_signed("==", left, turned))
        return builder.zext(builder.bitcast(found, _LANE_BITS), WORD)

    return types.int64(a, types.int64, b, types.int64), build


@intrinsic
def copy_lanes(_: Any, values: Any, size: Any, lanes: Any, out: Any) -> Any:
    """Packs the chosen lanes of `values`, bytes or integers, into `out`, which must have room for 16."""

    def build(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        loaded = _load(context, builder, arguments[0], arguments[1], -1, values.stored)
        place = _vector_at(context, builder, arguments[3], WORD(LANES))
        if _has_wide_vectors(context):
            name, mask = (
                f"llvm.experimental.vector.compress.v{LANES}i32",
                _mask(builder, arguments[2]),
            )
            packed = _call(builder, name, _VECTOR, loaded, mask, _VECTOR(ir.Undefined))
            builder.store(packed, place, align=4)
        else:
            _pack_by_halves(builder, loaded, arguments[2], place)
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64, out), build


@intrinsic
def prefetch(_: Any, values: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, __: Any, arguments: Any) -> Any:
        place = element(builder, arguments[0], values.stored, arguments[1])
        place = builder.bitcast(place, cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), place, _INT(0), _INT(3), _INT(1))
        return context.get_dummy_value()

    return types.none(values, types.int64), build
