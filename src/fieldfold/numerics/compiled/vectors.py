"""Eight real numbers, or four complex ones, in the processor's vector registers.

Numba vectorises simple loops only, and keeps no array in registers. With this type a kernel says
what it wants, and LLVM maps that to the processor at hand: two AVX2 registers, or four of NEON.

Vectors can be added and subtracted, and multiplied by a real number or, lane by lane, by each
other. The functions here exist in kernels only. They take C-contiguous arrays of float64 or
complex128 as flat, and check no index.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from fieldfold.arrays import RealArray
from fieldfold.numerics.compiled import instruction

LANES = 8
"""The real numbers in a vector."""

_EIGHT, _TWO = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.DoubleType(), 2)
_SWAPPED_PARTS = [lane ^ 1 for lane in range(LANES)]
_CACHE_LINE = 64


def aligned_empty(*shape: int) -> RealArray:
    """An array that starts on a cache line, so that no vector in it lies across two."""
    count = math.prod(shape)
    padded = np.empty(count + LANES)
    start = -padded.ctypes.data % _CACHE_LINE // padded.itemsize
    return padded[start : start + count].reshape(shape)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("fieldfold.vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _EIGHT))


def _is_flat(array: Any) -> bool:
    return array.layout == "C" and array.dtype in (types.float64, types.complex128)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    """Lanes picked from two vectors, which are numbered as one."""
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _spread(builder: Any, number: Any) -> Any:
    single = builder.insert_element(ir.Constant(_EIGHT, None), number, ir.IntType(32)(0))
    return _shuffle(builder, single, single, [0] * LANES)


def _four_pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    array, first, step, jump = arguments[:4]
    third = builder.add(first, jump)
    places = first, builder.add(first, step), third, builder.add(third, step)
    return [_pointer(context, builder, signature.args[0], array, i, _TWO) for i in places]


@instruction
def zero(typing: Any) -> Any:
    """`zero()` is a vector of zeros."""
    return _VECTOR(), lambda *_: ir.Constant(_EIGHT, None)


@instruction
def halves(typing: Any, first: Any, second: Any) -> Any:
    """`halves(first, second)` is a vector with each of two real numbers four times."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low, high = (_spread(builder, number) for number in arguments)
        return _shuffle(builder, low, high, range(4, 12))

    return _VECTOR(types.float64, types.float64), generate


@instruction
def element(typing: Any, array: Any, index: Any) -> Any:
    """`element(array, index)` is one real number, without Numba's test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _pointer(context, builder, array, arguments[0], arguments[1], ir.DoubleType())
        )

    return (types.float64(array, types.intp), generate) if _is_flat(array) else None


@instruction
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)` asks for an element to be brought into the cache, and goes on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, array, arguments[0], arguments[1], ir.IntType(8))
        # For reading, into the nearest cache, as data.
        operands = [pointer, *map(ir.IntType(32), (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), operands)

    return (types.void(array, types.intp), generate) if _is_flat(array) else None


@instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """`load(array, index)` is the vector that starts at this element."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            _pointer(context, builder, array, arguments[0], arguments[1], _EIGHT), align=8
        )

    return (_VECTOR(array, types.intp), generate) if _is_flat(array) else None


@instruction
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """`store(array, index, vector)` is the inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _pointer(context, builder, array, arguments[0], arguments[1], _EIGHT)
        builder.store(arguments[2], pointer, align=8)

    return (types.void(array, types.intp, _VECTOR), generate) if _is_flat(array) else None


@instruction
def gather(typing: Any, array: Any, index: Any, step: Any, jump: Any) -> Any:
    """`gather(array, i, step, jump)` has the complex elements i, i + step, and those `jump` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _four_pointers(context, builder, signature, arguments)
        a, b, c, d = (builder.load(pointer, align=8) for pointer in pointers)
        low, high = _shuffle(builder, a, b, range(4)), _shuffle(builder, c, d, range(4))
        return _shuffle(builder, low, high, range(LANES))

    return (_VECTOR(array, *[types.intp] * 3), generate) if _is_flat(array) else None


@instruction
def scatter(typing: Any, array: Any, index: Any, step: Any, jump: Any, vector: Any) -> Any:
    """`scatter(array, i, step, jump, vector)` is the inverse of `gather`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for k, pointer in enumerate(_four_pointers(context, builder, signature, arguments)):
            number = _shuffle(builder, arguments[4], arguments[4], (2 * k, 2 * k + 1))
            builder.store(number, pointer, align=8)

    return (types.void(array, *[types.intp] * 3, _VECTOR), generate) if _is_flat(array) else None


@instruction
def swap_pairs(typing: Any, vector: Any) -> Any:
    """`swap_pairs(vector)` turns the complex numbers (a, b, c, d) into (b, a, d, c)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], [lane ^ 2 for lane in range(LANES)])

    return _VECTOR(_VECTOR), generate


@instruction
def times_j(typing: Any, vector: Any) -> Any:
    """`times_j(vector)` multiplies four complex numbers by the imaginary unit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        swapped = _shuffle(builder, arguments[0], arguments[0], _SWAPPED_PARTS)
        return builder.fmul(swapped, ir.Constant(_EIGHT, [-1.0, 1.0] * 4))

    return _VECTOR(_VECTOR), generate


@instruction
def complex_product(typing: Any, first: Any, second: Any) -> Any:
    """`complex_product(first, second)` multiplies two vectors as four complex numbers each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b = arguments
        real = _shuffle(builder, b, b, [lane & ~1 for lane in range(LANES)])
        imaginary = _shuffle(builder, b, b, [lane | 1 for lane in range(LANES)])
        straight = builder.fmul(a, real)
        crossed = builder.fmul(_shuffle(builder, a, a, _SWAPPED_PARTS), imaginary)
        # LLVM knows this pattern as one instruction.
        less, more = builder.fsub(straight, crossed), builder.fadd(straight, crossed)
        return _shuffle(builder, less, more, [lane + lane % 2 * LANES for lane in range(LANES)])

    return _VECTOR(_VECTOR, _VECTOR), generate


def _define(name: str, *operations: Any) -> None:
    """Give operators the meaning of an LLVM instruction. A real number stands for eight of it."""

    def result(first: Any, second: Any) -> Any:
        return _VECTOR if first == _VECTOR and second in (_VECTOR, types.float64) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = arguments
        if signature.args[1] != _VECTOR:
            second = _spread(builder, second)
        return getattr(builder, name)(first, second)

    for operation in operations:
        type_callable(operation)(lambda context: result)
        lower_builtin(operation, _VectorType, _VectorType)(generate)
        lower_builtin(operation, _VectorType, types.float64)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub)
_define("fmul", operator.mul)
