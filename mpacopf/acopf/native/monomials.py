"""Kernels for terms coefficient * x^p * y^q in a row, such as the losses of a converter."""

from typing import NamedTuple

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.program import Linearisation, Point


class Monomials(NamedTuple):
    slots: Ints  # terms x 3: the row, x and y, all different
    powers: Ints  # terms x 2
    coefficients: Floats
    entries: Ints  # terms x 5: (row, x), (row, y), (x, x), (x, y), (y, y)


@inline
def _power(base: float, exponent: int) -> tuple[float, float, float]:
    """The value and two derivatives, with no division by a zero base."""
    slope = exponent * base ** (exponent - 1) if exponent != 0 else 0.0
    curved = exponent != 0 and exponent != 1
    return (
        base**exponent,
        slope,
        exponent * (exponent - 1) * base ** (exponent - 2) if curved else 0.0,
    )


@kernel
def evaluate(terms: Monomials, point: Point, work: Linearisation) -> None:
    for k in range(len(terms.slots)):
        x = _power(point.v[terms.slots[k, 1]], terms.powers[k, 0])
        y = _power(point.v[terms.slots[k, 2]], terms.powers[k, 1])
        work.rows[terms.slots[k, 0]] += terms.coefficients[k] * x[0] * y[0]


@kernel
def differentiate(terms: Monomials, point: Point, work: Linearisation) -> None:
    for k in range(len(terms.slots)):
        x = _power(point.v[terms.slots[k, 1]], terms.powers[k, 0])
        y = _power(point.v[terms.slots[k, 2]], terms.powers[k, 1])
        coefficient, multiplier = terms.coefficients[k], point.v[terms.slots[k, 0]]
        slopes, curvatures = (x[1] * y[0], x[0] * y[1]), (x[2] * y[0], x[1] * y[1], x[0] * y[2])
        for i in range(2):
            work.residual[terms.slots[k, 1 + i]] += multiplier * coefficient * slopes[i]
            work.blocks[terms.entries[k, i]] += coefficient * slopes[i]
        for i in range(3):
            work.blocks[terms.entries[k, 2 + i]] += multiplier * coefficient * curvatures[i]
