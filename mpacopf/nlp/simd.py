"""Four doubles as one value inside kernels: a row of a 4x4 block, and one AVX2 register.

LLVM does not find these vectors by itself in numba code. It splits them for narrower machines.
Vectors add, subtract and multiply with each other, and `vector[lane]` reads a lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline

Vector = Any
Rows = tuple[Vector, Vector, Vector, Vector]

_LANES = ir.VectorType(ir.DoubleType(), 4)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="four_doubles")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LANES)


def aligned_zeros(size: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), _LANES.as_pointer())


def _is_doubles(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """array[offset : offset + 4]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_LANES)

    return (_vector(array, types.intp), emit) if _is_doubles(array) else None


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """array[offset : offset + 4] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _vector), emit) if _is_doubles(array) else None


def _pack(builder: Any, values: Any) -> Any:
    packed = ir.Constant(_LANES, None)
    for lane, value in enumerate(values):
        packed = builder.insert_element(packed, value, _INDEX(lane))
    return packed


@intrinsic
def vector(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    return _vector(*[types.float64] * 4), lambda _, builder, __, args: _pack(builder, args)


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _vector(types.float64), lambda _, builder, __, args: _pack(builder, list(args) * 4)


@intrinsic
def combine(typing: Any, array: Any, offset: Any, stride: Any, rows: Any) -> Any:
    """The sum over k of array[offset + k * stride] * rows[k], for a tuple of four vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        total = None
        for k in range(4):
            index = builder.add(args[1], builder.mul(args[2], args[2].type(k)))
            factor = _pack(builder, [builder.load(builder.gep(data, [index]))] * 4)
            term = builder.fmul(factor, builder.extract_value(args[3], k), flags=["contract"])
            total = term if total is None else builder.fadd(total, term, flags=["contract"])
        return total

    return (_vector(array, types.intp, types.intp, rows), emit) if _is_doubles(array) else None


@infer_global(operator.add)
@infer_global(operator.sub)
@infer_global(operator.mul)
class _Arithmetic(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return _vector(_vector, _vector) if args == (_vector, _vector) else None


@infer_global(operator.getitem)
class _Lane(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return types.float64(_vector, types.intp) if args[0] == _vector else None


@lower_builtin(operator.getitem, _VectorType, types.intp)
def _emit_lane(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_element(*args)


def _lower_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    @lower_builtin(operation, _VectorType, _VectorType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_lower_arithmetic(operator.add, "fadd")
_lower_arithmetic(operator.sub, "fsub")
_lower_arithmetic(operator.mul, "fmul")


@inline
def rows_at(array: Floats, at: Index) -> Rows:
    return load(array, at), load(array, at + 4), load(array, at + 8), load(array, at + 12)


@inline
def mix(weights: Vector, rows: Rows) -> Vector:
    """The sum over k of weights[k] * rows[k]."""
    first = splat(weights[0]) * rows[0] + splat(weights[1]) * rows[1]
    return first + (splat(weights[2]) * rows[2] + splat(weights[3]) * rows[3])


@inline
def total(value: Vector) -> float:
    return float((value[0] + value[2]) + (value[1] + value[3]))


@inline
def totals(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """The sum of each vector's lanes, by shuffles."""
    ab = vector(a[0], b[0], a[2], b[2]) + vector(a[1], b[1], a[3], b[3])
    cd = vector(c[0], d[0], c[2], d[2]) + vector(c[1], d[1], c[3], d[3])
    return vector(ab[0], ab[1], cd[0], cd[1]) + vector(ab[2], ab[3], cd[2], cd[3])
