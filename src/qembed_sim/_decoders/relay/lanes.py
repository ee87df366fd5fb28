"""A numba type for 32 integers of 16 bits that are worked on together, one per shot.

The operations are LLVM's generic vector instructions, which it lowers to whatever the CPU has.
Being integer operations, they give the same results on every CPU.

    a + b, a - b         saturating
    a * b                the low 16 bits;  high_product(a, b) gives the high 16 bits
    a & b, a ^ b         bitwise
    minimum(a, b), maximum(a, b)
    a < b, a == b        -1 in the lanes where it holds and 0 in the others
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from qembed_sim._algebra.sparse import Array

WIDTH = 32
_VECTOR = ir.VectorType(ir.IntType(16), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("qembed_sim_lanes")


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def allocate(rows: int, dtype: Any = np.int16) -> Array:
    """Zeros of shape (rows, WIDTH), aligned so that no row straddles two cache lines."""
    size = rows * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    aligned: Array = raw[start : start + size].view(dtype)
    return aligned.reshape(rows, WIDTH)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any]:
    """The address of a row of an array from `allocate`, and the row's type."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    row = ir.VectorType(ir.IntType(signature.args[0].dtype.bitwidth), WIDTH)
    first = builder.gep(array.data, [builder.mul(index, index.type(WIDTH))])
    return builder.bitcast(first, row.as_pointer()), row


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, row = _row(context, builder, signature, arguments)
    value = builder.load(address, align=1, typ=row)
    return value if row == _VECTOR else builder.sext(value, _VECTOR)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, row = _row(context, builder, signature, arguments)
    value = arguments[2] if row == _VECTOR else builder.trunc(arguments[2], row)
    builder.store(value, address, align=1)
    return context.get_dummy_value()


def _splat(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[0], signature.args[0], types.int16)
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _negative_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    negative = builder.icmp_signed("<", arguments[0], _VECTOR(None))
    return builder.bitcast(negative, ir.IntType(WIDTH))


def _where(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.select(builder.icmp_signed("<", arguments[0], _VECTOR(None)), *arguments[1:])


def _high_product(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), WIDTH)
    product = builder.mul(*(builder.sext(argument, wide) for argument in arguments))
    return builder.trunc(builder.ashr(product, wide([16] * WIDTH)), _VECTOR)


def _intrinsic(typing: Callable[..., Any]) -> Any:
    return extending.intrinsic(typing)


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    return _LANES(array, row), _load


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    return types.void(array, row, value), _store


@_intrinsic
def splat(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), _splat


@_intrinsic
def negative_bits(_: Any, value: Any) -> Any:
    """An integer whose bit i says whether lane i is negative."""
    return types.uint32(value), _negative_bits


@_intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the condition is negative, as a true comparison is."""
    return _LANES(condition, chosen, otherwise), _where


@_intrinsic
def high_product(_: Any, left: Any, right: Any) -> Any:
    return _LANES(left, right), _high_product


@_intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    return _LANES(left, right), lambda _c, builder, _s, operands: _llvm("smin")(builder, *operands)


@_intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    return _LANES(left, right), lambda _c, builder, _s, operands: _llvm("smax")(builder, *operands)


def _define(function: Any, emit: Callable[..., Any]) -> None:
    """Give a binary operator its meaning on lanes."""

    def typer(left: Any, right: Any) -> Any:
        return _LANES if left == right == _LANES else None

    extending.type_callable(function)(lambda _: typer)
    extending.lower_builtin(function, _LanesType, _LanesType)(
        lambda _context, builder, _signature, operands: emit(builder, *operands)
    )


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}i16")
        return builder.call(function, [left, right])

    return emit


_define(operator.add, _llvm("sadd.sat"))
_define(operator.sub, _llvm("ssub.sat"))
_define(operator.mul, lambda b, x, y: b.mul(x, y))
_define(operator.and_, lambda b, x, y: b.and_(x, y))
_define(operator.xor, lambda b, x, y: b.xor(x, y))
_define(operator.lt, lambda b, x, y: b.sext(b.icmp_signed("<", x, y), _VECTOR))
_define(operator.eq, lambda b, x, y: b.sext(b.icmp_signed("==", x, y), _VECTOR))
