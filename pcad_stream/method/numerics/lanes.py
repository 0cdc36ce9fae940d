"""Sixteen float32 values that compiled code handles as one, in whatever vector registers the CPU has.

numba vectorises only long, plain loops, and some that matter here are neither. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner

LANES = 16
Lanes = Any  # +, - and * work on them. With compiling switched off, they are a NumPy array.
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


_TYPE = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(in_numpy: Callable[..., Any]) -> Callable[[Any], Any]:
    """`in_numpy` does the same as the machine code, and takes its place when compiling is switched off."""
    return lambda emitter: in_numpy if config.DISABLE_JIT else intrinsic(emitter)  # type: ignore[attr-defined]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _is_plain(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@_intrinsic(lambda array, start: array.flat[start + np.arange(LANES)])
def load(typing: Any, array: Any, start: Any) -> Any:
    """The values from `start` on, in a contiguous float32 array taken as flat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_TYPE(array, types.int64), emit) if _is_plain(array) else None


@_intrinsic(lambda array, start, lanes: array.put(start + np.arange(LANES), lanes))
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.int64, _TYPE), emit) if _is_plain(array) else None


@_intrinsic(lambda value: np.full(LANES, value, np.float32))
def repeat(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * LANES)

    return _TYPE(types.float32), emit


@_intrinsic(np.flip)
def reverse(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], list(reversed(range(LANES))))

    return _TYPE(_TYPE), emit


@_intrinsic(lambda left, right, then, otherwise: np.where(left > right, then, otherwise))
def if_greater(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _TYPE(_TYPE, _TYPE, _TYPE, _TYPE), emit


@_intrinsic(np.max)
def largest(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best = arguments[0]
        for apart in (8, 4, 2, 1):
            other = _shuffle(builder, best, [lane ^ apart for lane in range(LANES)])
            best = builder.select(builder.fcmp_ordered(">", other, best), other, best)
        return builder.extract_element(best, ir.IntType(32)(0))

    return types.float32(_TYPE), emit


@inner(allocates=True)
def aligned(count: int) -> Array:
    """Room for float32 values. Lanes that straddle two cache lines take twice as long to store."""
    room = np.empty(count + LANES, np.float32)
    start = -(np.int64(room.ctypes.data) // 4) % LANES
    return room[start : start + count]


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(order))


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @type_callable(operation)
    def result(typing: Any) -> Any:
        return lambda left, right: _TYPE if left == right == _TYPE else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
