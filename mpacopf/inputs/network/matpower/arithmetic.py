"""MATLAB's operators and the few functions that a case may call, on real matrices."""

from collections.abc import Callable
from math import prod

import numpy as np

from mpacopf.inputs.network.matpower.values import Array, Budget, Matrix, Refusal

CONSTANTS = {
    "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi,
    "true": True, "false": False,
}  # fmt: skip
_OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "~=": np.not_equal, "!=": np.not_equal,
    "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip
_ELEMENTWISE: dict[str, Callable[[Array], Array]] = {
    "abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log,
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "floor": np.floor, "ceil": np.ceil, "isinf": np.isinf, "isnan": np.isnan,
}  # fmt: skip
FUNCTIONS = (*_ELEMENTWISE, "find", "ones", "size", "zeros")


def unary(operator: str, operand: Array) -> Array:
    if operator == "'":
        return operand.T.copy()
    if operator in ("~", "!"):
        return ~_logical(operand)
    return operand * (-1.0 if operator == "-" else 1.0)


def binary(operator: str, left: Array, right: Array, budget: Budget) -> Array:
    sizes = f"{describe(left)} {operator} {describe(right)}"
    scalars = left.size == 1, right.size == 1
    if not {"*": any(scalars), "/": scalars[1], "^": all(scalars)}.get(operator, True):
        raise Refusal(f"{sizes} is matrix algebra; for element by element, write .{operator}")
    if any(a != b and 1 not in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
        raise Refusal(f"the sizes do not match in {sizes}")
    budget.spend(prod(map(max, left.shape, right.shape)))
    if operator in ("&", "|"):
        if (left.size == 0) != (right.size == 0):  # its value depends on where it stands
            raise Refusal(f"one side is empty in {sizes}")
        left, right = _logical(left), _logical(right)
    result = _OPERATORS[operator.lstrip(".")](left.astype(float), right.astype(float))
    return _real(result, "the power", left, right) if operator.endswith("^") else result


def is_true(condition: Array) -> bool:
    return condition.size > 0 and bool(_logical(condition).all())


def whole_range(bounds: list[Array], budget: Budget) -> Array:
    numbers = [_whole(bound, "each part of a range") for bound in bounds]
    first, step, last = numbers if len(numbers) == 3 else (numbers[0], 1, numbers[1])
    count = max(0, (last - first) // step + 1) if step else 0
    budget.spend(count)
    return first + step * np.arange(count, dtype=float)[None, :]


def call(name: str, arguments: list[Array], budget: Budget) -> Array:
    match name, arguments:
        case _, [array] if name in _ELEMENTWISE:
            budget.spend(array.size)
            return _real(_ELEMENTWISE[name](array.astype(float)), name, array)
        case "find", [array]:
            budget.spend(array.size)
            found = np.flatnonzero(array.T) + 1.0
            return found[None, :] if len(array) == 1 else found[:, None]
        case "size", [array, axis] if axis.tolist() in ([[1]], [[2]]):
            return np.array([[array.shape[int(axis.item()) - 1]]], dtype=float)
        case "zeros" | "ones", [rows, columns]:
            shape = [max(0, _whole(size, f"each size in {name}")) for size in (rows, columns)]
            budget.spend(prod(max(1, size) for size in shape))
            return np.full(shape, float(name == "ones"))
    form = {"size": "x, 1 or 2", "zeros": "rows, columns", "ones": "rows, columns"}.get(name, "x")
    raise Refusal(f"{name} is supported only as {name}({form})")


def side_by_side(parts: list[Matrix], line: int, budget: Budget) -> Matrix:
    parts = _not_empty(parts, budget)
    if len({len(part.array) for part in parts}) > 1:
        raise Refusal("the parts of this row differ in height", line)
    array = np.concatenate([part.array for part in parts], axis=1)
    known = [part.lines for part in parts if part.lines is not None]
    return Matrix(array, known[0] if known else np.full(len(array), line))


def stacked(parts: list[Matrix], budget: Budget) -> Matrix:
    """Every part must know its lines."""
    parts = _not_empty(parts, budget)
    lines = np.concatenate([part.lines for part in parts if part.lines is not None])
    widths = np.concatenate([np.full(len(part.array), part.array.shape[1]) for part in parts])
    usual = np.bincount(widths, minlength=1).argmax()
    for odd in np.flatnonzero(widths != usual)[:1]:
        raise Refusal(
            f"this row has {widths[odd]} numbers where others in its table have {usual}; "
            "all need the same count (pad cost rows with zeros on the right)",
            int(lines[odd]),
        )
    return Matrix(np.concatenate([part.array for part in parts]), lines)


def describe(array: Array) -> str:
    return "x".join(map(str, array.shape))


def _not_empty(parts: list[Matrix], budget: Budget) -> list[Matrix]:
    budget.spend(sum(part.array.size for part in parts))
    empty = Matrix(np.zeros((0, 0)), np.zeros(0, dtype=int))
    # Even an empty part makes the whole numeric, and so a list of places instead of a mask.
    kind = bool if all(part.array.dtype == bool for part in parts) else float
    kept = [part for part in parts if part.array.size]
    return [Matrix(part.array.astype(kind, copy=False), part.lines) for part in kept] or [empty]


def _logical(array: Array) -> Array:
    if np.isnan(array).any():
        raise Refusal("NaN is neither true nor false")
    return array.astype(bool)


def _real(result: Array, what: str, *operands: Array) -> Array:
    """numpy answers NaN where MATLAB would go on with a complex number."""
    if (np.isnan(result) & ~sum(map(np.isnan, operands), np.zeros((1, 1))).astype(bool)).any():
        raise Refusal(f"{what} has no real value here")
    return result


def _whole(array: Array, what: str) -> int:
    if array.size != 1 or not float(array.item()).is_integer() or abs(array.item()) > 2**53:
        raise Refusal(f"{what} must be one whole number")
    return int(array.item())
