"""Sixteen float32 values, or eight float64, that compiled code handles as one, in the CPU's vector registers.

numba vectorises only long, plain loops, and some that matter here are neither. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import IS_COMPILING, inner

LANES, DOUBLES = 16, 8
# The operators +, -, * and / work on lanes, and a plain number on either side stands in every lane.
# With compiling switched off, lanes are a NumPy array.
Lanes = Any
_MANTISSA_BITS, _HALF = 52, 1022  # The second is the exponent field of a float64 from a half to one.


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Lanes({dtype})")
        self.dtype = dtype


_OF = {dtype: _Lanes(dtype) for dtype in (types.float32, types.float64)}
_VECTORS = {types.float32: ir.VectorType(ir.FloatType(), LANES), types.float64: ir.VectorType(ir.DoubleType(), DOUBLES)}
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTORS[kind.dtype]))


def _intrinsic(in_numpy: Callable[..., Any]) -> Callable[[Any], Any]:
    """Make a numba intrinsic. `in_numpy` does the same, and takes its place when compiling is switched off."""
    return lambda emitter: intrinsic(emitter) if IS_COMPILING else in_numpy


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTORS[signature.args[0].dtype].as_pointer())


def _is_plain(array: Any) -> bool:
    return array.dtype in _OF and array.layout == "C"


@_intrinsic(lambda array, start: array.flat[start + np.arange(64 // array.itemsize)])
def load(typing: Any, array: Any, start: Any) -> Any:
    """Load lanes from `start` on, in a contiguous array taken as flat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_OF[array.dtype](array, types.int64), emit) if _is_plain(array) else None


@_intrinsic(lambda array, start, lanes: array.put(start + np.arange(len(lanes)), lanes))
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.int64, _OF[array.dtype]), emit) if _is_plain(array) else None


@_intrinsic(lambda value: np.full(LANES, value, np.float32))
def repeat(typing: Any, value: Any) -> Any:
    """Put the value in each of sixteen float32 lanes."""
    return _OF[types.float32](value), _emit_repeat


@_intrinsic(lambda value: np.full(DOUBLES, value, np.float64))
def repeat_double(typing: Any, value: Any) -> Any:
    """Put the value in each of eight float64 lanes."""
    return _OF[types.float64](value), _emit_repeat


def _emit_repeat(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _as_lanes(context, builder, signature, arguments)[0]


@_intrinsic(operator.itemgetter(0))
def first_of(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], ir.IntType(32)(0))

    return lanes.dtype(lanes), emit


@_intrinsic(np.flip)
def reverse(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], list(reversed(range(arguments[0].type.count))))

    return lanes(lanes), emit


@_intrinsic(lambda left, right, then, otherwise: np.where(left > right, then, otherwise))
def if_greater(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Choose `then` or `otherwise` in each lane, by whether `left` exceeds `right`.

    All but `left` may be plain numbers.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arguments = _as_lanes(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return left(left, right, then, otherwise), emit


@_intrinsic(np.max)
def largest(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best = arguments[0]
        for apart in (8, 4, 2, 1):
            other = _shuffle(builder, best, [lane ^ apart for lane in range(LANES)])
            best = builder.select(builder.fcmp_ordered(">", other, best), other, best)
        return builder.extract_element(best, ir.IntType(32)(0))

    return types.float32(_OF[types.float32]), emit


@_intrinsic(np.frexp)
def frexp(typing: Any, lanes: Any) -> Any:
    """Split positive, finite float64 lanes into mantissas, from a half to one, and powers of two."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, whole = arguments[0].type, ir.VectorType(ir.IntType(64), DOUBLES)
        bits, shift = builder.bitcast(arguments[0], whole), whole([_MANTISSA_BITS] * DOUBLES)
        power = builder.sub(builder.lshr(bits, shift), whole([_HALF] * DOUBLES))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, shift)), vector)
        return context.make_tuple(builder, signature.return_type, [mantissa, builder.sitofp(power, vector)])

    return types.UniTuple(lanes, 2)(_OF[types.float64]), emit


@inner(allocates=True)
def aligned(count: int) -> Array:
    """Return an empty float32 array that begins at a cache line.

    Lanes that straddle two take twice as long to store.
    """
    buffer = np.empty(count + LANES, np.float32)
    start = -(np.int64(buffer.ctypes.data) // 4) % LANES
    return buffer[start : start + count]


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(order))(order))


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments, with each plain number repeated in lanes of the result's type."""
    dtype, converted = signature.return_type.dtype, list(arguments)
    for place, kind in enumerate(signature.args):
        if not isinstance(kind, _Lanes):
            vector, number = _VECTORS[dtype], context.cast(builder, arguments[place], kind, dtype)
            first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
            converted[place] = _shuffle(builder, first, [0] * vector.count)
    return converted


def _type_of_result(left: Any, right: Any) -> Any:
    kinds = {kind for kind in (left, right) if not isinstance(kind, types.Number)}
    return kinds.pop() if len(kinds) == 1 and kinds <= set(_OF.values()) else None


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*_as_lanes(context, builder, signature, arguments), flags=["contract"])

    type_callable(operation)(lambda typing: _type_of_result)
    for operands in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
        lower_builtin(operation, *operands)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
