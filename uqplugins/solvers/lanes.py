"""Arithmetic on *lanes*: as many neighbouring numbers as fill a cache line, in one instruction.

The compiler vectorises a plain loop by itself, but with a set-up and a remainder that cost more
than a loop of fifty turns. These serve such short loops, on any processor, and only inside kernels.
An array must be contiguous, and hold all the lanes from ``start`` on. That is checked only under
``NUMBA_BOUNDSCHECK=1``.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LINE = 64  # Bytes.

_INDEX = ir.IntType(32)
_MAY_FUSE = ("contract",)


class _Lanes(types.Type):
    def __init__(self, number: Any) -> None:
        super().__init__(f"Lanes({number})")
        self.number = number
        self.width = 8 * LINE // number.bitwidth


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        number = manager.lookup(kind.number).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, kind.width))


def aligned_empty(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Return an array that starts on a cache line, so that no lanes straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + LINE, np.uint8)
    start = -room.ctypes.data % LINE
    return room[start : start + size].view(dtype).reshape(shape)


@intrinsic
def width(_: Any, array: Any) -> Any:
    """Return how many of an array's numbers make lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant(types.intp, _Lanes(array.dtype).width)

    return types.intp(array), build


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Return the lanes from ``array[start]`` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _Lanes(array.dtype)(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write lanes from ``array[start]`` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return types.none(array, types.intp, _Lanes(array.dtype)), build


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """Return lanes that all hold this number."""
    kind = _Lanes(number)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        empty = context.get_value_type(kind)(None)
        in_first = builder.insert_element(empty, values[0], _INDEX(0))
        return builder.shuffle_vector(in_first, empty, ir.VectorType(_INDEX, kind.width)(None))

    return kind(number), build


@intrinsic
def add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """Return ``total + left * right``, lane by lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fadd(values[0], builder.fmul(*values[1:], flags=_MAY_FUSE), flags=_MAY_FUSE)

    return total(total, total, total), build


@intrinsic
def summed(_: Any, lanes: Any) -> Any:
    """Return the sum over the lanes, by adding one half to the other in turn."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (partial,) = values
        for halvings in range(1, lanes.width.bit_length()):
            size = lanes.width >> halvings
            places = ir.VectorType(_INDEX, size)
            low = builder.shuffle_vector(partial, partial, places(list(range(size))))
            high = builder.shuffle_vector(partial, partial, places(list(range(size, 2 * size))))
            partial = builder.fadd(low, high)
        return builder.extract_element(partial, _INDEX(0))

    return lanes.number(lanes), build


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    if not kind.is_c_contig:
        raise TypeError("Lanes need a contiguous array.")
    numbers = context.make_array(kind)(context, builder, array)
    lanes = context.get_value_type(_Lanes(kind.dtype))
    if context.enable_boundscheck:
        for place in (start, builder.add(start, start.type(lanes.count - 1))):
            cgutils.do_boundscheck(context, builder, place, numbers.nitems)
    return builder.bitcast(builder.gep(numbers.data, [start]), lanes.as_pointer())


if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    # For a debugger, the kernels run as Python, and lanes are short arrays.

    def width(array: Any) -> Any:
        return LINE // array.itemsize

    def load(array: Any, start: Any) -> Any:
        return array[start : start + width(array)]

    def store(array: Any, start: Any, lanes: Any) -> Any:
        array[start : start + width(array)] = lanes

    def repeated(number: Any) -> Any:
        return np.full(width(np.asarray(number)), number)

    def add_product(total: Any, left: Any, right: Any) -> Any:
        return total + left * right

    def summed(lanes: Any) -> Any:
        return lanes.sum()
