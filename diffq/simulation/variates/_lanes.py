"""Eight numbers that move as one, for kernels that run eight replications side by side.

numba has no vector type, and its automatic vectoriser gives up on table look-ups and on loops
that carry state. This module adds the type. It emits plain LLVM vector operations, which LLVM
fits to whatever processor it finds, and never fuses a multiply with an add, so that every
processor rounds alike.

In a kernel, `load(array, row)` reads a row of a C-ordered (rows, 8) array. Lanes take the
arithmetic and bitwise operators, with each other or with a number. A comparison gives 1 or 0.
"""

import ctypes
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from diffq.base.arrays import Floats

WIDTH = 8
BLOCK = 128
"""Customers that a replication takes at a time. A block's arrays stay in the first-level cache."""

Lanes: TypeAlias = Any
Typed: TypeAlias = tuple[Any, Callable[..., Any]] | None
INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


register_model(_LanesType)(_LanesModel)
REALS, _WORDS = _LanesType(types.float64), _LanesType(types.uint64)
SINGLES, _INTEGERS = _LanesType(types.float32), _LanesType(types.int32)
_SAME_BITS = {REALS: _WORDS, _WORDS: REALS, SINGLES: _INTEGERS, _INTEGERS: SINGLES}


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no row of lanes straddles two."""
    memory = np.zeros(math.prod(shape) + WIDTH)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))
    return np.ndarray(shape, float, memory, -address % 64)


def instruction(typer: Callable[..., Typed]) -> Callable[..., Lanes]:
    return cast(Callable[..., Lanes], intrinsic(typer))


def shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    """The elements at `order` in two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(order))(list(order)))


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: _LanesType) -> Any:
    """The value as lanes: a single number is repeated."""
    if isinstance(given, _LanesType):
        return value
    return repeat(builder, context.cast(builder, value, given, lanes.dtype), WIDTH)


def repeat(builder: Any, number: Any, times: int) -> Any:
    """A vector of one number."""
    blank = ir.VectorType(number.type, times)(ir.Undefined)
    return shuffle(builder, builder.insert_element(blank, number, INDEX(0)), blank, [0] * times)


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any, width: int) -> Any:
    """A pointer to one row of a C-ordered array, as a vector."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_value_type(kind.dtype), width)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(width))]), vector.as_pointer()
    )


@instruction
def load(_: Any, array: Any, row: Any) -> Typed:
    """`array[row]`, as lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = _row(context, builder, array, values[0], values[1], WIDTH)
        return builder.load(pointer, align=8)

    return (_LanesType(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


@instruction
def store(_: Any, array: Any, row: Any, lanes: Any) -> Typed:
    """`array[row] = lanes`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = _row(context, builder, array, values[0], values[1], WIDTH)
        builder.store(values[2], pointer, align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, lanes), emit) if array.layout == "C" else None


@instruction
def reinterpret(_: Any, lanes: Any) -> Typed:
    """The same bits: whole numbers for reals, and reals for whole numbers."""
    result = _SAME_BITS[lanes]

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(lanes), emit


@instruction
def halves(_: Any, words: Any) -> Typed:
    """The sixteen signed 32-bit integers in eight 64-bit words, as two sets of lanes."""
    result = types.UniTuple(_INTEGERS, 2)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        both = builder.bitcast(values[0], ir.VectorType(INDEX, 2 * WIDTH))
        parts = [shuffle(builder, both, both, range(first, first + WIDTH)) for first in (0, WIDTH)]
        return context.make_tuple(builder, result, parts)

    return result(words), emit


@instruction
def convert(_: Any, lanes: Any, precision: Any) -> Typed:
    """Integers or singles, as `np.float32` or `np.float64`."""
    result = _LanesType(precision.dtype)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        change = builder.sitofp if lanes == _INTEGERS else builder.fpext
        return change(values[0], context.get_value_type(result))

    return result(lanes, precision), emit


@instruction
def any_nan(_: Any, lanes: Any) -> Typed:
    """Whether some lane is not a number."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        unordered = builder.fcmp_unordered("uno", values[0], values[0])
        bits = builder.bitcast(unordered, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes), emit


def _emitter(operation: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _spread(context, builder, value, given, signature.return_type)
            for value, given in zip(values, signature.args, strict=True)
        )
        return operation(builder, left, right)

    return emit


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Callable[..., Lanes]:
    return instruction(lambda _, left, right: (REALS(left, right), _emitter(operation)))


def greater(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def lesser(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


maximum, minimum = _binary(greater), _binary(lesser)


def _exceeds(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x.type([1.0] * WIDTH), x.type(None))


def _fit(lanes: _LanesType, *operands: Any) -> bool:
    return lanes in operands and all(x == lanes or isinstance(x, types.Number) for x in operands)


def _define(symbol: Any, lanes: _LanesType, operation: Callable[[Any, Any, Any], Any]) -> None:
    """Give lanes an operator. It is lowered in place: an overload would compile a function."""

    def typer(_: Any) -> Callable[[Any, Any], Any]:
        return lambda left, right: lanes if _fit(lanes, left, right) else None

    type_callable(symbol)(typer)
    for kinds in (lanes, lanes), (lanes, types.Number), (types.Number, lanes):
        lower_builtin(symbol, *kinds)(_emitter(operation))


# A table, so that the fingerprint of a kernel can read it.
_OPERATORS = (
    (operator.add, REALS, ir.IRBuilder.fadd),
    (operator.sub, REALS, ir.IRBuilder.fsub),
    (operator.mul, REALS, ir.IRBuilder.fmul),
    (operator.gt, REALS, _exceeds),
    (operator.add, SINGLES, ir.IRBuilder.fadd),
    (operator.sub, SINGLES, ir.IRBuilder.fsub),
    (operator.mul, SINGLES, ir.IRBuilder.fmul),
    (operator.and_, _INTEGERS, ir.IRBuilder.and_),
    (operator.or_, _INTEGERS, ir.IRBuilder.or_),
    (operator.add, _WORDS, ir.IRBuilder.add),
    (operator.xor, _WORDS, ir.IRBuilder.xor),
    (operator.and_, _WORDS, ir.IRBuilder.and_),
    (operator.or_, _WORDS, ir.IRBuilder.or_),
    (operator.lshift, _WORDS, ir.IRBuilder.shl),
    (operator.rshift, _WORDS, ir.IRBuilder.lshr),
)
for _operator in _OPERATORS:
    _define(*_operator)
