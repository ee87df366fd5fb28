"""Numba types for small integers that are worked on together, one for each of 32 chains.

A vector is a row of 16-bit integers, a row of 8-bit ones, or two 8-bit rows side by side. The
operations are LLVM's generic vector instructions, which it lowers to whatever the CPU has. Being
integer operations, they give the same results on every CPU.

    a + b, a - b         saturating
    a * b                the low bits;  high_product(a, b) gives the high 16 bits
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


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, count: int) -> None:
        self.bits, self.count = bits, count
        super().__init__(f"qembed_sim_lanes_{count}x{bits}")


def _llvm_type(vector: _VectorType) -> Any:
    return ir.VectorType(ir.IntType(vector.bits), vector.count)


_WIDE, _NARROW, _TWO_ROWS = _VectorType(16, WIDTH), _VectorType(8, WIDTH), _VectorType(8, 2 * WIDTH)


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _llvm_type(numba_type))


def allocate(rows: int, dtype: Any = np.int16) -> Array:
    """Zeros of shape (rows, WIDTH), aligned so that no row straddles two cache lines."""
    size = rows * WIDTH * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    aligned: Array = raw[start : start + size].view(dtype)
    return aligned.reshape(rows, WIDTH)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """Of a row of an array from `allocate`."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [builder.mul(index, index.type(WIDTH))])
    return builder.bitcast(first, vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = _llvm_type(signature.return_type)
    address = _address(context, builder, signature, arguments, vector)
    return builder.load(address, align=1, typ=vector)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(context, builder, signature, arguments, arguments[2].type)
    builder.store(arguments[2], address, align=1)
    return context.get_dummy_value()


def _splat(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = _llvm_type(signature.return_type)
    element = types.Integer.from_bitwidth(signature.return_type.bits)
    value = context.cast(builder, arguments[0], signature.args[0], element)
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return _select_lanes(builder, first, first, [0] * vector.count)


def _select_lanes(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    chosen = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(left, right, chosen)


def _is_negative(builder: Any, value: Any) -> Any:
    return builder.icmp_signed("<", value, value.type(None))


def _high_product(builder: Any, left: Any, right: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), WIDTH)
    product = builder.mul(builder.sext(left, wide), builder.sext(right, wide))
    return builder.trunc(builder.ashr(product, wide([16] * WIDTH)), left.type)


def _clip_two(builder: Any, first: Any, second: Any) -> Any:
    both = _select_lanes(builder, first, second, range(2 * WIDTH))
    both = _llvm("smax")(builder, both, both.type([-128] * 2 * WIDTH))
    both = _llvm("smin")(builder, both, both.type([127] * 2 * WIDTH))
    return builder.trunc(both, _llvm_type(_TWO_ROWS))


def _magnitude(builder: Any, value: Any) -> Any:
    size = _llvm("abs")(builder, value, ir.IntType(1)(0))
    return _llvm("umin")(builder, size, value.type([127] * value.type.count))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        vector = operands[0].type
        kind = ir.FunctionType(vector, [operand.type for operand in operands])
        full_name = f"llvm.{name}.v{vector.count}{vector.element}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), operands
        )

    return emit


def _plain(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation that needs only the builder and the operands."""
    return lambda _context, builder, _signature, operands: emit(builder, *operands)


def _intrinsic(typing: Callable[..., Any]) -> Any:
    return extending.intrinsic(typing)


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    return _VectorType(array.dtype.bitwidth, WIDTH)(array, row), _load


@_intrinsic
def load_two(_: Any, array: Any, row: Any) -> Any:
    """This row of an 8-bit array, and the next."""
    return _TWO_ROWS(array, row), _load


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    return types.void(array, row, value), _store


@_intrinsic
def splat(_: Any, number: Any, like: Any) -> Any:
    """The number in every lane of a vector of the type of `like`."""
    return like(number, like), _splat


@_intrinsic
def widen(_: Any, value: Any) -> Any:
    return _WIDE(value), _plain(lambda b, x: b.sext(x, _llvm_type(_WIDE)))


@_intrinsic
def narrow(_: Any, value: Any) -> Any:
    """The low 8 bits."""
    return _NARROW(value), _plain(lambda b, x: b.trunc(x, _llvm_type(_NARROW)))


@_intrinsic
def clip_two(_: Any, first: Any, second: Any) -> Any:
    """Two 16-bit rows side by side, saturated to 8 bits."""
    return _TWO_ROWS(first, second), _plain(_clip_two)


@_intrinsic
def swap_rows(_: Any, value: Any) -> Any:
    lanes = [*range(WIDTH, 2 * WIDTH), *range(WIDTH)]
    return value(value), _plain(lambda b, x: _select_lanes(b, x, x, lanes))


@_intrinsic
def twice(_: Any, value: Any) -> Any:
    """An 8-bit row beside itself."""
    return _TWO_ROWS(value), _plain(lambda b, x: _select_lanes(b, x, x, range(2 * WIDTH)))


@_intrinsic
def magnitude(_: Any, value: Any) -> Any:
    """The absolute value, but at most 127."""
    return value(value), _plain(_magnitude)


@_intrinsic
def negative_bits(_: Any, value: Any) -> Any:
    """An integer whose bit i says whether lane i is negative."""
    return types.uint32(value), _plain(
        lambda b, x: b.bitcast(_is_negative(b, x), ir.IntType(WIDTH))
    )


@_intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the condition is negative, as a true comparison is."""
    emit = _plain(lambda b, test, *values: b.select(_is_negative(b, test), *values))
    return chosen(condition, chosen, otherwise), emit


@_intrinsic
def high_product(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), _plain(_high_product)


@_intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), _plain(_llvm("smin"))


@_intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    return left(left, right), _plain(_llvm("smax"))


def _define(function: Any, emit: Callable[..., Any]) -> None:
    """Give a binary operator its meaning on vectors."""

    def typer(left: Any, right: Any) -> Any:
        return left if isinstance(left, _VectorType) and left == right else None

    extending.type_callable(function)(lambda _: typer)
    extending.lower_builtin(function, _VectorType, _VectorType)(_plain(emit))


_define(operator.add, _llvm("sadd.sat"))
_define(operator.sub, _llvm("ssub.sat"))
_define(operator.mul, lambda b, x, y: b.mul(x, y))
_define(operator.and_, lambda b, x, y: b.and_(x, y))
_define(operator.xor, lambda b, x, y: b.xor(x, y))
_define(operator.lt, lambda b, x, y: b.sext(b.icmp_signed("<", x, y), x.type))
_define(operator.eq, lambda b, x, y: b.sext(b.icmp_signed("==", x, y), x.type))
