"""Instructions in which each lane goes to a place of its own in memory.

Loading short runs of numbers whole, and then transposing, is several times faster than a hardware
gather. The places are read from memory, as taking them out of a vector register costs more.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types

from diffq.simulation.variates._lanes import (
    INDEX,
    REALS,
    SINGLES,
    WIDTH,
    Typed,
    greater,
    instruction,
    lesser,
    repeat,
    shuffle,
)

GROUP = 8
GROUP_ORDER = (0, 4, 1, 5, 2, 6, 3, 7)
"""Where a group of `push_pop` keeps its least number, its second least, and so on."""

_WORD = ir.IntType(64)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _vector_at(builder: Any, data: Any, start: Any, element: Any, size: int) -> Any:
    return builder.bitcast(builder.gep(data, [start]), ir.VectorType(element, size).as_pointer())


def _from_memory(builder: Any, data: Any, index: int) -> Any:
    """An integer. An atomic load is a plain one that LLVM will not take from a vector register."""
    place = builder.gep(data, [INDEX(index)])
    return builder.load_atomic(place, "monotonic", align=data.type.pointee.width // 8)


def _joined(builder: Any, parts: list[Any]) -> Any:
    """Vectors laid end to end."""
    while len(parts) > 1:
        order = range(2 * parts[0].type.count)
        parts = [shuffle(builder, parts[i], parts[i + 1], order) for i in range(0, len(parts), 2)]
    return parts[0]


@instruction
def gather_four(_: Any, table: Any, starts: Any) -> Typed:
    """The four doubles from each of eight `starts` in a flat table, as four sets of lanes."""
    result = types.UniTuple(REALS, 4)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = _data(context, builder, table, values[0])
        places = [
            builder.gep(data, [builder.extract_element(values[1], INDEX(lane))])
            for lane in range(WIDTH)
        ]
        order = [lane // 2 * 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
        columns = []
        for offset in INDEX(0), INDEX(2):
            pairs = [
                builder.load(_vector_at(builder, place, offset, ir.DoubleType(), 2), align=8)
                for place in places
            ]
            even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
            columns += [shuffle(builder, even, odd, [i + k for i in order]) for k in (0, 1)]
        return context.make_tuple(builder, result, columns)

    return result(table, starts), emit


@instruction
def gather_singles(_: Any, table: Any, keys: Any, row: Any) -> Typed:
    """Four singles for each of the singles `keys[row]`, whose top 14 bits count the fours."""
    result = types.UniTuple(SINGLES, 4)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data, half = _data(context, builder, table, values[0]), ir.IntType(16)
        parts = builder.bitcast(_data(context, builder, keys, values[1]), half.as_pointer())
        parts = builder.gep(parts, [builder.mul(values[2], _WORD(2 * WIDTH))])
        fours = []
        for lane in range(WIDTH):
            top = _from_memory(builder, parts, 2 * lane + (sys.byteorder == "little"))
            start = builder.and_(builder.zext(top, _WORD), _WORD(-4))
            fours.append(builder.load(_vector_at(builder, data, start, ir.FloatType(), 4), align=4))
        # Two transpositions of four by four, one in each half of the vectors.
        a, b, c, d = (_joined(builder, fours[lane::4]) for lane in range(4))
        columns = []
        for k in 0, 2:
            order = [k + i for i in (0, 8, 1, 9, 4, 12, 5, 13)]
            left, right = shuffle(builder, a, b, order), shuffle(builder, c, d, order)
            for j in 0, 2:
                order = [j + i for i in (0, 1, 8, 9, 4, 5, 12, 13)]
                columns.append(shuffle(builder, left, right, order))
        return context.make_tuple(builder, result, columns)

    return result(table, keys, row), emit


@instruction
def push_pop(_: Any, groups: Any, places: Any, row: Any, times: Any) -> Typed:
    """Put each lane's time into a sorted group, which drops its least; return those leasts.

    The lanes' groups lie side by side, from `places[row]` on in the flat array. A time earlier
    than all of its group is itself the one dropped, and the least that is returned stays.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        double, half = ir.DoubleType(), GROUP // 2
        data = _data(context, builder, groups, values[0])
        starts = _data(context, builder, places, values[1])
        starts = builder.gep(starts, [builder.mul(values[2], _WORD(WIDTH))])
        given = _data(context, builder, times, values[3])
        never = ir.VectorType(double, half)([float("inf")] * half)
        # All the addresses come first, as a load may have to wait for those of earlier stores.
        offsets = [_from_memory(builder, starts, lane) for lane in range(WIDTH)]
        leasts = []
        for lane, offset in enumerate(offsets):
            place, start = builder.gep(given, [INDEX(lane)]), builder.gep(data, [offset])
            evens_at, odds_at = (
                _vector_at(builder, start, INDEX(lane * GROUP + k), double, half) for k in (0, half)
            )
            evens, odds = builder.load(evens_at, align=8), builder.load(odds_at, align=8)
            time = repeat(builder, builder.load(place), half)
            next_evens = shuffle(builder, evens, never, [1, 2, 3, 7])
            builder.store(lesser(builder, greater(builder, evens, time), odds), evens_at, align=8)
            builder.store(
                lesser(builder, greater(builder, odds, time), next_evens), odds_at, align=8
            )
            leasts.append(evens)
        pairs = [shuffle(builder, leasts[i], leasts[i + 1], [0, half]) for i in (0, 2, 4, 6)]
        return _joined(builder, pairs)

    return REALS(groups, places, types.intp, times), emit
