"""Vectors of 16 floats for kernels, with the operators + - * /.

LLVM maps a vector to the registers that the CPU has. Sums run in the order written and products
are never fused with them, so a kernel gives the same bits on every CPU. An index names the first
of 16 elements that lie together in memory, and is not checked.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 16
_CACHE_LINE = 64

Vector = Any  # exists only inside kernels


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector of it lies across two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def integers(bits: int, count: int = LANES) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


def floats(count: int = LANES) -> Any:
    return ir.VectorType(ir.FloatType(), count)


def pick(builder: Any, vector: Any, lanes: Iterable[int]) -> Any:
    chosen = list(lanes)
    return builder.shuffle_vector(vector, vector, integers(32, len(chosen))(chosen))


def spread(builder: Any, scalar: Any, count: int = LANES) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, ir.IntType(32)(0))
    return pick(builder, single, [0] * count)


def read(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


def write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=1)


def element(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of an element, from the types and values of an array and a tuple of indices."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    given = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    return cgutils.get_item_pointer(context, builder, kinds[0], array, indices)


def instruction(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Makes a function for kernels from `emit(context, builder, argument types, *arguments)`."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            return emit(context, builder, signature.args[0].types, *values)

        def typed(_context: Any, *kinds: Any) -> Any:
            plain = [types.unliteral(kind) for kind in kinds]
            return result(types.StarArgTuple.from_types(plain)), generate

        typed.__name__, typed.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typed)

    return define


VECTOR = type("VectorType", (types.Type,), {})("vector")


@register_model(type(VECTOR))  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: Any) -> Any:
    return models.PrimitiveModel(manager, kind, floats())


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == VECTOR:
        return value
    return spread(builder, context.cast(builder, value, kind, types.float32))


def _define_operator(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_vector(context, builder, *each) for each in given))

    type_callable(function)(lambda _: lambda a, b: VECTOR if VECTOR in (a, b) else None)
    for kinds in ((VECTOR, VECTOR), (VECTOR, types.Number), (types.Number, VECTOR)):
        lower_builtin(function, *kinds)(generate)


def maximum(a: Vector, b: Vector) -> Vector:
    """Lane by lane; `b` where either is not a number."""
    return np.where(a > b, a, b)


def minimum(a: Vector, b: Vector) -> Vector:
    return np.where(a < b, a, b)


for _name in ("add", "sub", "mul", "truediv"):
    for _prefix in ("", "i"):
        _emit = getattr(ir.IRBuilder, "f" + _name.removeprefix("true"))
        _define_operator(getattr(operator, _prefix + _name), _emit)
_define_operator(maximum, lambda to, a, b: to.select(to.fcmp_ordered(">", a, b), a, b))
_define_operator(minimum, lambda to, a, b: to.select(to.fcmp_ordered("<", a, b), a, b))


@instruction(VECTOR)
def filled(context: Any, builder: Any, kinds: Any, number: Any) -> Any:
    return _as_vector(context, builder, kinds[0], number)


@instruction(VECTOR)
def load(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """From float32, or from uint16 that holds bfloat16: the upper halves of floats."""
    address = element(context, builder, kinds, (array, index))
    if kinds[0].dtype == types.float32:
        return read(builder, address, floats())
    halves = builder.zext(read(builder, address, integers(16)), integers(32))
    return builder.bitcast(builder.shl(halves, integers(32)(16)), floats())


@instruction(types.void)
def store(context: Any, builder: Any, kinds: Any, array: Any, index: Any, vector: Any) -> None:
    if kinds[0].dtype != types.float32:
        rounded = builder.add(builder.bitcast(vector, integers(32)), integers(32)(1 << 15))
        vector = builder.trunc(builder.lshr(rounded, integers(32)(16)), integers(16))
    write(builder, element(context, builder, kinds, (array, index)), vector)


@instruction(types.float32)
def total(_context: Any, builder: Any, _kinds: Any, vector: Any) -> Any:
    while half := vector.type.count // 2:
        vector = builder.fadd(*(pick(builder, vector, range(n, n + half)) for n in (0, half)))
    return builder.extract_element(vector, ir.IntType(32)(0))


@instruction(VECTOR)
def rough_log2(_context: Any, builder: Any, _kinds: Any, vector: Any) -> Any:
    """The floor of the base-2 logarithm of positive numbers."""
    exponents = builder.lshr(builder.bitcast(vector, integers(32)), integers(32)(23))
    return builder.sitofp(builder.sub(exponents, integers(32)(127)), floats())


@instruction(VECTOR)
def power_of_two(_context: Any, builder: Any, _kinds: Any, vector: Any) -> Any:
    """For whole numbers from -126 to 127."""
    exponents = builder.add(builder.fptosi(vector, integers(32)), integers(32)(127))
    return builder.bitcast(builder.shl(exponents, integers(32)(23)), floats())
