"""Kernels that move a point and measure it."""

import math

import numpy as np

from mpacopf.nlp import elastic
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ordered import as_ordered, from_ordered
from mpacopf.nlp.program import Instance, Linearisation, Point, Structure, Terms

_LEAST_SHARE = 1e-3


@kernel
def move(
    point: Point, step: Point, primal: float, dual: float, least_product: float, moved: Point
) -> None:
    """Take a step. Of each s and z, the one that falls more stops at s * z = `least_product`."""
    for slot in range(len(point.v)):
        moved.v[slot] = point.v[slot] + primal * step.v[slot]
    for i in range(len(point.s)):
        s, z = point.s[i] + primal * step.s[i], point.z[i] + dual * step.z[i]
        slack_falls = s * point.z[i] < z * point.s[i]
        kept = (
            max(z, _LEAST_SHARE * point.z[i]) if slack_falls else max(s, _LEAST_SHARE * point.s[i])
        )
        stopped = max(s if slack_falls else z, least_product / kept)
        moved.s[i], moved.z[i] = (stopped, kept) if slack_falls else (kept, stopped)


@kernel
def measure(
    structure: Structure, instance: Instance, terms: Terms, point: Point, work: Linearisation
) -> tuple[float, float, float, float, float]:
    """Complete `rows` and `h`. Cost, penalty, sum of log s, and the sum and peak of violations."""
    first_eliminated = len(work.rows)
    cost = 0.0
    for variable in range(len(instance.cost)):
        value, own_cost = point.v[first_eliminated + variable], 0.0
        for k in range(2):
            work.rows[structure.eliminated_rows[variable, k]] += (
                instance.eliminated_coefficients[variable, k] * value
            )
        for degree in range(instance.cost.shape[1] - 1, -1, -1):
            own_cost = own_cost * value + instance.cost[variable, degree]
        cost += own_cost
    for i in range(len(instance.bounds)):
        work.h[i] = structure.bound_signs[i] * (
            point.v[structure.bound_slots[i]] - instance.bounds[i]
        )
    elastic.relax(structure, point, work)
    violation, peak = _violations(point, work)
    return cost, _penalty(terms, point, first_eliminated), _log_sum(point), violation, peak


@inline
def term_value(terms: Terms, k: int, point: Point, first_eliminated: int) -> float:
    value = terms.coefficients[k, 0] * point.v[first_eliminated + terms.eliminated[k]]
    if terms.partners[k] >= 0:
        value += terms.coefficients[k, 1] * point.v[first_eliminated + terms.partners[k]]
    return float(value)


@inline
def _penalty(terms: Terms, point: Point, first_eliminated: int) -> float:
    penalty = 0.0
    for k in range(len(terms.eliminated)):
        offset = term_value(terms, k, point, first_eliminated) - terms.centre[k]
        penalty += offset * (terms.price[k] + 0.5 * terms.weight[k] * offset)
    return penalty


@inline
def _violations(point: Point, work: Linearisation) -> tuple[float, float]:
    """A slack near its inequality's value takes that value, so curvature alone is no violation."""
    total, peak = 0.0, np.int64(0)
    for i in range(len(point.s)):
        point.s[i] = work.h[i] if work.h[i] > 0.5 * point.s[i] else point.s[i]
        size = abs(work.h[i] - point.s[i])
        total, peak = total + size, max(peak, as_ordered(size))
    for row in range(len(work.rows)):
        size = abs(work.rows[row])
        total, peak = total + size, max(peak, as_ordered(size))
    return total, from_ordered(peak)


@inline
def _log_sum(point: Point) -> float:
    """One logarithm for each twelve slacks, whose product stays in range."""
    total, whole = 0.0, len(point.s) // 12 * 12
    for first in range(0, whole, 12):
        product = 1.0
        for i in range(12):
            product *= point.s[np.uint64(first + i)]
        total += math.log(product)
    for i in range(whole, len(point.s)):
        total += math.log(point.s[i])
    return total
