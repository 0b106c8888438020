"""One number of each lane as one value inside kernels, in single or double precision.

Unlike the four doubles of `nlp.simd`, these take their precision from the array that they are read
from, so that one kernel serves both. They add, subtract, multiply and divide with their own kind
and with plain numbers. LLVM splits them into the registers that the machine has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
Vector = Any


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes of {dtype}")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, LANES))


def _converted(context: Any, builder: Any, value: Any, source: Any, kind: _VectorType) -> Any:
    """A vector in another precision, or a number in every lane."""
    wanted = context.get_value_type(kind)
    if isinstance(source, _VectorType):
        widens = source.dtype.bitwidth < kind.dtype.bitwidth
        return (builder.fpext if widens else builder.fptrunc)(value, wanted)
    number, filled = context.cast(builder, value, source, kind.dtype), ir.Constant(wanted, None)
    for lane in range(LANES):
        filled = builder.insert_element(filled, number, ir.IntType(32)(lane))
    return filled


def _pointer(context: Any, builder: Any, array: Any, args: Any) -> Any:
    wanted = context.get_value_type(_VectorType(array.dtype))
    data = context.make_array(array)(context, builder, args[0]).data
    first = builder.gep(data, [builder.mul(args[1], args[1].type(LANES))])
    return builder.bitcast(first, wanted.as_pointer())


@intrinsic
def read(typing: Any, array: Any, index: Any) -> Any:
    """array.reshape(-1, LANES)[index], for a C-contiguous array."""
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, array, args)
        return builder.load(pointer, align=4, typ=context.get_value_type(kind))

    return kind(array, types.intp), emit


@intrinsic
def write(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array.reshape(-1, LANES)[index] = value, in the array's precision."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        stored = _converted(context, builder, args[2], value, _VectorType(array.dtype))
        builder.store(stored, _pointer(context, builder, array, args), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


@intrinsic
def like(typing: Any, array: Any, value: Any) -> Any:
    """A vector or a number, as a vector in the array's precision."""
    kind = _VectorType(array.dtype)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _converted(context, builder, args[1], value, kind)

    return kind(array, value), emit


def _result_type(left: Any, right: Any) -> _VectorType | None:
    kind, other = (left, right) if isinstance(left, _VectorType) else (right, left)
    fits = other == kind or isinstance(other, types.Float | types.Integer)
    return kind if fits and isinstance(kind, _VectorType) else None


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (
            _converted(context, builder, value, source, signature.return_type)
            for value, source in zip(args, signature.args, strict=True)
        )
        return getattr(builder, instruction)(left, right, flags=["contract"])

    type_callable(operation)(lambda _: _result_type)
    lower_builtin(operation, _VectorType, _VectorType)(emit)
    lower_builtin(operation, _VectorType, types.Number)(emit)
    lower_builtin(operation, types.Number, _VectorType)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
