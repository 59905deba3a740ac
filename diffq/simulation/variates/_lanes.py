"""Eight numbers that move as one, for kernels that run eight replications side by side.

numba has no vector type, and its automatic vectoriser gives up on table look-ups and on loops
that carry state. This module adds the type. It emits plain LLVM vector operations, which LLVM
fits to whatever processor it finds, and never fuses a multiply with an add, so that every
processor rounds alike.

In a kernel, `load(array, row)` reads a row of a C-ordered (rows, 8) array. Lanes take the
arithmetic and bitwise operators, with each other or with a number. A comparison gives 1 or 0.
"""

import math
import operator
from collections.abc import Callable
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
_Typed: TypeAlias = tuple[Any, Callable[..., Any]] | None
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


register_model(_LanesType)(_LanesModel)
_REALS, _WORDS = _LanesType(types.float64), _LanesType(types.uint64)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no row of lanes straddles two."""
    memory = np.zeros(math.prod(shape) + WIDTH)
    return memory[-memory.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


def _instruction(typer: Callable[..., _Typed]) -> Callable[..., Lanes]:
    return cast(Callable[..., Lanes], intrinsic(typer))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def _spread(context: Any, builder: Any, value: Any, given: Any, lanes: _LanesType) -> Any:
    """The value as lanes: a single number is repeated."""
    if isinstance(given, _LanesType):
        return value
    blank = context.get_value_type(lanes)(ir.Undefined)
    number = context.cast(builder, value, given, lanes.dtype)
    return _shuffle(builder, builder.insert_element(blank, number, _INDEX(0)), blank, [0] * WIDTH)


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any, width: int) -> Any:
    """A pointer to one row of a C-ordered array, as a vector."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_value_type(kind.dtype), width)
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(width))]), vector.as_pointer()
    )


@_instruction
def load(_: Any, array: Any, row: Any) -> _Typed:
    """`array[row]`, as lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = _row(context, builder, array, values[0], values[1], WIDTH)
        return builder.load(pointer, align=8)

    return (_LanesType(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


@_instruction
def store(_: Any, array: Any, row: Any, lanes: Any) -> _Typed:
    """`array[row] = lanes`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = _row(context, builder, array, values[0], values[1], WIDTH)
        builder.store(values[2], pointer, align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, lanes), emit) if array.layout == "C" else None


@_instruction
def reinterpret(_: Any, lanes: Any) -> _Typed:
    """The same bits: words for reals, and reals for words."""
    result = _WORDS if lanes == _REALS else _REALS

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(lanes), emit


@_instruction
def gather_four(_: Any, table: Any, starts: Any) -> _Typed:
    """The four numbers from each of eight `starts` in a flat table, as four sets of lanes.

    Loading pairs whole and then transposing is several times faster than a hardware gather.
    """
    result = types.UniTuple(_REALS, 4)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        pair = ir.VectorType(ir.DoubleType(), 2).as_pointer()

        def pairs(lanes: range, offset: int) -> Any:
            if len(lanes) == 1:
                start = builder.gep(data, [builder.extract_element(values[1], _INDEX(lanes[0]))])
                pointer = builder.bitcast(builder.gep(start, [_INDEX(offset)]), pair)
                return builder.load(pointer, align=8)
            half = len(lanes) // 2
            halves = pairs(lanes[:half], offset), pairs(lanes[half:], offset)
            return _shuffle(builder, halves[0], halves[1], list(range(2 * len(lanes))))

        order = [lane // 2 * 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
        columns = []
        for offset in 0, 2:
            even, odd = pairs(range(0, WIDTH, 2), offset), pairs(range(1, WIDTH, 2), offset)
            columns += [_shuffle(builder, even, odd, [i + k for i in order]) for k in (0, 1)]
        return context.make_tuple(builder, result, columns)

    return result(table, starts), emit


def _emitter(operation: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _spread(context, builder, value, given, signature.return_type)
            for value, given in zip(values, signature.args, strict=True)
        )
        return operation(builder, left, right)

    return emit


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Callable[..., Lanes]:
    return _instruction(lambda _, left, right: (_REALS(left, right), _emitter(operation)))


maximum = _binary(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
minimum = _binary(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))


def _exceeds(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x.type([1.0] * WIDTH), x.type(None))


def _define(symbol: Any, lanes: _LanesType, operation: Callable[[Any, Any, Any], Any]) -> None:
    """Give lanes an operator. It is lowered in place: an overload would compile a function."""

    def typer(_: Any) -> Callable[[Any, Any], Any]:
        return lambda left, right: lanes if lanes in (left, right) else None

    type_callable(symbol)(typer)
    for kinds in (lanes, lanes), (lanes, types.Number), (types.Number, lanes):
        lower_builtin(symbol, *kinds)(_emitter(operation))


# A table, so that the fingerprint of a kernel can read it.
_OPERATORS = (
    (operator.add, _REALS, ir.IRBuilder.fadd),
    (operator.sub, _REALS, ir.IRBuilder.fsub),
    (operator.mul, _REALS, ir.IRBuilder.fmul),
    (operator.gt, _REALS, _exceeds),
    (operator.add, _WORDS, ir.IRBuilder.add),
    (operator.xor, _WORDS, ir.IRBuilder.xor),
    (operator.and_, _WORDS, ir.IRBuilder.and_),
    (operator.or_, _WORDS, ir.IRBuilder.or_),
    (operator.lshift, _WORDS, ir.IRBuilder.shl),
    (operator.rshift, _WORDS, ir.IRBuilder.lshr),
)
for _operator in _OPERATORS:
    _define(*_operator)
