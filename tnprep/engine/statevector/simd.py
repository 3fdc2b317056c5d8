"""Eight real or complex numbers as one SIMD value, for use inside kernels.

Numba does not vectorise a short loop that reads and writes one buffer at several offsets, so the
Jacobian's sweeps name their vectors outright. Offsets count elements and are not checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

LANES = 8  # a register of AVX2 singles or AVX-512 doubles; LLVM splits a wider value

intrinsic: Any = extending.intrinsic  # callers leave out its first argument, the typing context

_INT = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.is_complex = isinstance(dtype, types.Complex)
        # Complex lanes interleave real and imaginary parts, as NumPy does.
        parts = 2 if self.is_complex else 1
        part = ir.DoubleType() if dtype.bitwidth == 64 * parts else ir.FloatType()
        self.vector = ir.VectorType(part, LANES * parts)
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
    """The real `number` in every lane, of the real array's type."""
    lanes = _Lanes(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.cast(builder, arguments[1], number, array.dtype)
        return _repeat(builder, lanes.vector, [value])

    return lanes(array, number), generate


@intrinsic
def sum_lanes(_: Any, lanes: Any) -> Any:
    """The sum of real lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for bit in 4, 2, 1:
            vector = builder.fadd(
                vector, _shuffle(builder, vector, [i ^ bit for i in range(LANES)])
            )
        return builder.extract_element(vector, _INT(0))

    return lanes.dtype(lanes), generate


@intrinsic
def transposed(_: Any, low: Any, high: Any, bit: Any) -> Any:
    """The pair with the lanes' `bit`, which is 1, 2 or 4, traded for the choice between the two."""
    pair = types.UniTuple(low, 2)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = low.vector.count
        place = bit.literal_value * count // LANES
        orders = (
            [(i & ~place | side) + count * bool(i & place) for i in range(count)]
            for side in (0, place)
        )
        masks = (ir.Constant(ir.VectorType(_INT, count), order) for order in orders)
        return context.make_tuple(
            builder, pair, [builder.shuffle_vector(*arguments[:2], m) for m in masks]
        )

    return (pair(low, high, bit), generate) if isinstance(bit, types.IntegerLiteral) else None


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
