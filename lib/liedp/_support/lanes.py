"""Eight doubles, or sixteen singles, as one number: a kernel written for one serves them all.

LLVM lowers the vector to whatever the processor has: two AVX2 registers, four NEON ones, or one
of AVX-512. An array of such numbers is a C-ordered float array, read 64 bytes at a time.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from liedp._support.checks import Array

WIDTH = 8
_BYTES = 8 * WIDTH


def zeros(count: int, dtype: Any = float) -> Array:
    """An array of `count` numbers, each on a cache line of its own."""
    raw = np.zeros((count + 1) * _BYTES, np.uint8)
    skip = -raw.ctypes.data % _BYTES
    return raw[skip : skip + count * _BYTES].reshape(count, _BYTES).view(dtype)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


def _vector(lanes: Any) -> Any:
    single = lanes.dtype == types.float32
    return ir.VectorType(ir.FloatType() if single else ir.DoubleType(), WIDTH * (1 + single))


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _vector(kind))


_DOUBLES = _Lanes(types.float64)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(
        builder.bitcast(data, _vector(signature.args[0]).as_pointer()), [arguments[1]]
    )


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index]``, with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_Lanes(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index] = value``, with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    lanes = _Lanes(array.dtype)
    return (types.void(array, types.intp, lanes), emit) if array.layout == "C" else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same number in every lane: a single stays one, and anything else is a double."""
    lanes = _Lanes(value) if value == types.float32 else _DOUBLES
    vector = _vector(lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(vector(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, first, ir.VectorType(ir.IntType(32), vector.count)(None)
        )

    return lanes(lanes.dtype), emit


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then if a < b else otherwise``, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return a(a, a, a, a), emit


@intrinsic
def least(_: Any, value: Any) -> Any:
    """The smallest of eight doubles, none of them NaN."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [_vector(_DOUBLES)])
        name = f"llvm.vector.reduce.fmin.v{WIDTH}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, arguments, fastmath=("nnan",))

    return types.float64(_DOUBLES), emit


@intrinsic
def first_lane(_: Any, a: Any, b: Any) -> Any:
    """The first lane in which two values are equal."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("==", *arguments), ir.IntType(WIDTH))
        return builder.zext(builder.cttz(mask, cgutils.false_bit), cgutils.intp_t)

    return types.intp(_DOUBLES, _DOUBLES), emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    """Give lanes an arithmetic operator. A product and a sum may fuse into one instruction."""

    @type_callable(symbol)
    def result_type(_: Any) -> Any:
        return lambda a, b: a if isinstance(a, _Lanes) and a == b else None

    @lower_builtin(symbol, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
