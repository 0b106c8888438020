"""Four doubles as one value inside kernels: a row of a 4x4 block, and one AVX2 register.

LLVM does not find these vectors by itself in numba code. It splits them for narrower machines.
Vectors take the four operations of arithmetic, and `vector[lane]` reads a lane.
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

PACKED_SHIFT = 13  # the bits of a double's mantissa that a `Packed` drops
_LANES = ir.VectorType(ir.DoubleType(), 4)
_BITS = ir.VectorType(ir.IntType(64), 4)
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


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> tuple[Any, Any]:
    """Of four entries, with the type of their vector."""
    lanes = ir.VectorType(context.get_data_type(kind.dtype), 4)
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), lanes.as_pointer()), lanes


def _is_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """array[offset : offset + 4], of an array of doubles or of a `Packed`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def read(kind: Any, value: Any) -> Any:
            address, lanes = _address(context, builder, kind, value, args[1])
            return builder.load(address, align=1, typ=lanes)

        if _is_doubles(array):
            return read(array, args[0])
        singles, tails = (read(array[k], builder.extract_value(args[0], k)) for k in range(2))
        high = builder.bitcast(builder.fpext(singles, _LANES), _BITS)
        low = builder.shl(builder.zext(tails, _BITS), ir.Constant(_BITS, [PACKED_SHIFT] * 4))
        return builder.bitcast(builder.or_(high, low), _LANES)

    is_readable = _is_doubles(array) or isinstance(array, types.NamedTuple)
    return (_vector(array, types.intp), emit) if is_readable else None


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """array[offset : offset + 4] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2])[0], align=8)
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
def less_combination(typing: Any, start: Any, array: Any, offset: Any, step: Any, rows: Any) -> Any:
    """start - the sum over k of array[offset + k * step] * rows[k], for four vectors `rows`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rest, data = args[0], context.make_array(array)(context, builder, args[1]).data
        for k in range(4):
            index = builder.add(args[2], builder.mul(args[3], args[3].type(k)))
            factor = _pack(builder, [builder.load(builder.gep(data, [index]))] * 4)
            term = builder.fmul(factor, builder.extract_value(args[4], k), flags=["contract"])
            rest = builder.fsub(rest, term, flags=["contract"])
        return rest

    signature = _vector(_vector, array, types.intp, types.intp, rows)
    return (signature, emit) if _is_doubles(array) else None


@intrinsic
def absolute(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        unsigned = builder.and_(
            builder.bitcast(args[0], _BITS), ir.Constant(_BITS, [2**63 - 1] * 4)
        )
        return builder.bitcast(unsigned, _LANES)

    return _vector(_vector), emit


@intrinsic
def if_greater(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args[:2]), *args[2:])

    return _vector(*[_vector] * 4), emit


@infer_global(operator.add)
@infer_global(operator.sub)
@infer_global(operator.mul)
@infer_global(operator.truediv)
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
_lower_arithmetic(operator.truediv, "fdiv")


@inline
def rows_at(array: Any, at: Index) -> Rows:
    return load(array, at), load(array, at + 4), load(array, at + 8), load(array, at + 12)


@inline
def store_rows(array: Floats, at: Index, rows: Rows) -> None:
    for row in range(4):
        store(array, at + 4 * row, rows[row])


@inline
def transposed(rows: Rows) -> Rows:
    a, b, c, d = rows
    return (
        vector(a[0], b[0], c[0], d[0]),
        vector(a[1], b[1], c[1], d[1]),
        vector(a[2], b[2], c[2], d[2]),
        vector(a[3], b[3], c[3], d[3]),
    )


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
