"""Thirty-two bytes as one value inside a kernel, with sums that stop at 255.

numba's loop vectoriser widens bytes and cannot move them between lanes. These are LLVM's portable
vector instructions, so every CPU gives the same result. None of them checks bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32
FULL = 255

_BYTE, _INDEX, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_BYTE, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """The first two arguments are a contiguous array of bytes, of any shape, and an offset."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), kind.as_pointer())


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, _VECTOR(None), ir.VectorType(_INDEX, LANES)(order))


def _loader(result: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, kind), align=1)

    return intrinsic(lambda _, array, offset: (result(array, types.intp), emit))


def _of_one(signature: Any, build: Callable[[Any, Any], Any]) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return build(builder, arguments[0])

    return intrinsic(lambda _, value: (signature, emit))


def _of_two(result: Any, build: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return build(builder, *arguments)

    return intrinsic(lambda _, one, other: (result(_lanes, _lanes), emit))


def _lane_by_lane(name: str) -> Any:
    return _of_two(_lanes, lambda builder, *pair: _call(builder, name, _VECTOR, *pair))


def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    builder.store(arguments[2], _address(context, builder, signature, arguments, _VECTOR), align=1)


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    address = _address(context, builder, signature, arguments, _BYTE)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INDEX(0), _INDEX(2), _INDEX(1))


def _spread(builder: Any, byte: Any) -> Any:
    return _shuffled(builder, builder.insert_element(_VECTOR(None), byte, _INDEX(0)), [0] * LANES)


def _lowest(builder: Any, vector: Any) -> Any:
    return builder.zext(_call(builder, "llvm.vector.reduce.umin.v32i8", _BYTE, vector), _WORD)


def _at_least(builder: Any, one: Any, other: Any) -> Any:
    return builder.zext(builder.bitcast(builder.icmp_unsigned(">=", one, other), _INDEX), _WORD)


load = _loader(_lanes, _VECTOR)
load_word = _loader(types.int64, _WORD)  # eight bytes; every supported CPU is little-endian
store = intrinsic(lambda _, array, at, lanes: (types.void(array, types.intp, _lanes), _emit_store))
prefetch = intrinsic(lambda _, array, at: (types.void(array, types.intp), _emit_prefetch))
spread = _of_one(_lanes(types.uint8), _spread)  # one value in every lane
# Each lane moves to the next, and the first becomes 0.
shifted = _of_one(_lanes(_lanes), lambda b, one: _shuffled(b, one, [LANES, *range(LANES - 1)]))
lowest = _of_one(types.int64(_lanes), _lowest)
at_least = _of_two(types.int64, _at_least)  # a bit for each lane
plus = _lane_by_lane("llvm.uadd.sat.v32i8")
lower = _lane_by_lane("llvm.umin.v32i8")
higher = _lane_by_lane("llvm.umax.v32i8")
first_bit = _of_one(  # the place of the lowest bit that is set, or 64
    types.int64(types.uint64),
    lambda builder, word: _call(builder, "llvm.cttz.i64", _WORD, word, ir.IntType(1)(0)),
)
