"""Eight real or complex numbers, or sixteen singles, as one SIMD value for use inside kernels.

Numba does not vectorise a short loop that reads and writes one buffer at several offsets, so the
Jacobian's sweeps name their vectors outright. Offsets count elements and are not checked.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils, codegen
from numba.extending import models, register_model

LANES = 8  # a register of AVX2 singles or AVX-512 doubles; LLVM splits a wider value
_FEATURES = vars(config)["CPU_FEATURES"]
HAS_AVX512 = "+avx512f" in (codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES)

intrinsic: Any = extending.intrinsic  # callers leave out its first argument, the typing context

_INT = ir.IntType(32)


def lanes_of(dtype: Any) -> int:
    """LANES, or twice as many if they fit one register."""
    return 2 * LANES if HAS_AVX512 and np.dtype(dtype) == np.float32 else LANES


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, lanes_of(dtype.name)
        self.is_complex = isinstance(dtype, types.Complex)
        # Complex lanes interleave real and imaginary parts, as NumPy does.
        parts = 2 if self.is_complex else 1
        part = ir.DoubleType() if dtype.bitwidth == 64 * parts else ir.FloatType()
        self.vector = ir.VectorType(part, self.count * parts)
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = _Lanes(array_type.dtype).vector
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _repeat(builder: Any, vector_type: Any, pattern: list[Any]) -> Any:
    vector = ir.Constant(vector_type, None)
    for position, value in enumerate(pattern):
        vector = builder.insert_element(vector, value, _INT(position))
    return _shuffle(builder, vector, [i % len(pattern) for i in range(vector_type.count)])


@intrinsic
def lane_count(_: Any, array: Any) -> Any:
    """`lanes_of` the array's type, as a constant."""
    return types.intp(array), lambda *_: ir.IntType(64)(_Lanes(array.dtype).count)


@intrinsic
def zero(_: Any, array: Any) -> Any:
    """Lanes of zeros, of the array's type."""
    lanes = _Lanes(array.dtype)
    return lanes(array), lambda *_: ir.Constant(lanes.vector, None)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The lanes that start at `offset` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _Lanes(array.dtype)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write `lanes` at `offset` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def add_scaled(_: Any, total: Any, scalar: Any, lanes: Any) -> Any:
    """total + scalar * lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def accumulate(result: Any, pattern: list[Any], vector: Any) -> Any:
            factor = _repeat(builder, lanes.vector, pattern)
            product = builder.fmul(factor, vector, flags=["contract"])
            return builder.fadd(result, product, flags=["contract"])

        result, number, vector = arguments
        if not lanes.is_complex:
            return accumulate(result, [number], vector)
        parts = cgutils.create_struct_proxy(lanes.dtype)(context, builder, value=number)
        swapped = _shuffle(builder, vector, [i ^ 1 for i in range(lanes.vector.count)])
        result = accumulate(result, [parts.real], vector)
        return accumulate(result, [builder.fneg(parts.imag), parts.imag], swapped)

    return lanes(lanes, lanes.dtype, lanes), generate


@intrinsic
def add_products(_: Any, total: Any, bra: Any, ket: Any) -> Any:
    """total + conj(bra) * ket, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def accumulate(result: Any, first: Any, second: Any) -> Any:
            product = builder.fmul(first, second, flags=["contract"])
            return builder.fadd(result, product, flags=["contract"])

        result, first, second = arguments
        if not ket.is_complex:
            return accumulate(result, first, second)
        parts = range(ket.vector.count)
        real, imaginary = (_shuffle(builder, first, [i & ~1 | k for i in parts]) for k in (0, 1))
        signs = ir.Constant(ket.vector, [-1.0 if i & 1 else 1.0 for i in parts])
        turned = builder.fmul(_shuffle(builder, second, [i ^ 1 for i in parts]), signs)
        return accumulate(accumulate(result, real, second), imaginary, turned)

    return ket(ket, ket, ket), generate


@intrinsic
def spread(_: Any, array: Any, number: Any) -> Any:
    """The `number` in every lane, of the array's type."""
    lanes = _Lanes(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.cast(builder, arguments[1], number, array.dtype)
        if not lanes.is_complex:
            return _repeat(builder, lanes.vector, [value])
        return _repeat(builder, lanes.vector, [builder.extract_value(value, k) for k in (0, 1)])

    return lanes(array, number), generate


@intrinsic
def sum_lanes(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, count = arguments[0], lanes.vector.count
        for bit in (bit for bit in (8, 4, 2, 1) if count // lanes.count <= bit < count):
            other = _shuffle(builder, vector, [i ^ bit for i in range(count)])
            vector = builder.fadd(vector, other)
        parts = [builder.extract_element(vector, _INT(k)) for k in range(1 + lanes.is_complex)]
        return cgutils.pack_struct(builder, parts) if lanes.is_complex else parts[0]

    return lanes.dtype(lanes), generate


@intrinsic
def transposed(_: Any, low: Any, high: Any, bit: Any) -> Any:
    """The pair with the lanes' `bit`, a literal, traded for the choice between the two."""
    pair = types.UniTuple(low, 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = low.vector.count
        place = (
            bit.literal_value * count // low.count % count
        )  # a bit beyond the lanes is never used
        orders = (
            [(i & ~place | side) + count * bool(i & place) for i in range(count)]
            for side in (0, place)
        )
        masks = (ir.Constant(ir.VectorType(_INT, count), order) for order in orders)
        return context.make_tuple(
            builder, pair, [builder.shuffle_vector(*arguments[:2], m) for m in masks]
        )

    return (pair(low, high, bit), generate) if isinstance(bit, types.IntegerLiteral) else None


def _lane_numbers(lanes: _Lanes) -> list[int]:
    """The lane of each real part."""
    return [part * lanes.count // lanes.vector.count for part in range(lanes.vector.count)]


@intrinsic
def flipped(_: Any, lanes: Any, bits: Any) -> Any:
    """The lanes with these `bits` of their numbers flipped."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector, flips), count = arguments, lanes.vector.count
        numbers = ir.VectorType(flips.type, count)
        flips = builder.mul(flips, flips.type(count // lanes.count))
        order = builder.xor(numbers(list(range(count))), _repeat(builder, numbers, [flips]))
        result = vector
        for part in map(_INT, range(count)):  # LLVM makes one permutation of this
            value = builder.extract_element(vector, builder.extract_element(order, part))
            result = builder.insert_element(result, value, part)
        return result

    return lanes(lanes, types.intp), generate


@intrinsic
def by_bit(_: Any, first: Any, bit: Any, clear: Any, filled: Any) -> Any:
    """Lanes numbered from `first`: of `filled` where the number has this `bit`, else of `clear`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = ir.VectorType(arguments[0].type, clear.vector.count)
        start, mask = (_repeat(builder, numbers, [value]) for value in arguments[:2])
        bits = builder.and_(builder.add(start, numbers(_lane_numbers(clear))), mask)
        is_clear = builder.icmp_unsigned("==", bits, numbers(None))
        return builder.select(is_clear, *arguments[2:])

    return clear(types.intp, types.intp, clear, clear), generate


def _overload(symbol: Any, instruction: str) -> None:
    """Give real lanes an arithmetic operator. A product and a sum may be fused."""

    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return first(first, second), generate

    @extending.overload(symbol, strict=False)
    def select(first: Any, second: Any) -> Any:
        if isinstance(first, _Lanes) and first == second and not first.is_complex:
            return lambda first, second: apply(first, second)
        return None


_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")
