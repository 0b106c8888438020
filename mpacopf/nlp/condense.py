"""Kernels that build the KKT matrix in condensed form.

With x the nodes' variables, u the eliminated ones, y the multipliers of the rows c = 0, and s
and z the slacks and multipliers of the inequalities h >= 0, a Newton step solves

    [ W   0    J'  -G' ] [ dx ]     [ the Lagrangian's gradient in x ]
    [ 0   D    B'   0  ] [ du ] = - [ the same in u                  ]
    [ J   B    0    0  ] [ dy ]     [ c                              ]
    [ -G  0    0  -S/Z ] [ dz ]     [ mu / z - h                     ]

W is the Lagrangian's Hessian, J and B are the Jacobians of c, and G is that of h. D is diagonal,
and already holds the z / s of the eliminated variables' bounds. Eliminating dz and du leaves

    [ W + G' (Z/S) G + delta I        J'         ] [ dx ]
    [ J                        -B inv(D + delta) B' ] [ dy ]

which has a 4x4 block for each node and each edge. delta is the primal regularisation.
"""

import numpy as np

from mpacopf.nlp import elastic
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ldl import SINGULAR, factorise
from mpacopf.nlp.measure import term_value
from mpacopf.nlp.ordered import as_ordered, from_ordered
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.program import Instance, Linearisation, Point, Structure, Terms

_DUAL_REGULARISATION = 1e-11  # keeps a pivot regular where nothing in a row can move
_PINNED = 1e30  # a curvature that leaves no step
_LEAST_CURVATURE = 1e-12  # for an eliminated variable with no bounds and a linear cost
_ROUNDING = 1e-8  # of a cost's slope or a term's weight: the error in the gradient that it explains


@kernel
def prepare(structure: Structure, point: Point, work: Linearisation) -> tuple[float, float]:
    """Clear the workspace and weigh the inequalities. The mean and the peak of s * z."""
    total, peak = 0.0, np.int64(0)
    for i in range(len(point.s)):
        work.reciprocal[i] = 1 / (point.s[i] + structure.dual_regularisation[i] * point.z[i])
        product = point.s[i] * point.z[i]
        total, peak = total + product, max(peak, as_ordered(product))
    for slot in range(len(work.residual)):
        work.residual[slot] = work.diagonal[slot] = 0.0
    for entry in range(len(work.blocks)):
        work.blocks[entry] = 0.0
    elastic.set_aside(structure, point, work)
    return total / max(len(point.s), 1), from_ordered(peak)


@kernel
def complete_gradient(
    structure: Structure, instance: Instance, terms: Terms, point: Point, work: Linearisation
) -> tuple[float, float]:
    """Add costs and bounds to `residual` and `diagonal`. Its peak, and the mean multiplier."""
    first_eliminated = len(work.rows)
    for i in range(len(instance.bounds)):
        slot = structure.bound_slots[i]
        work.residual[slot] -= structure.bound_signs[i] * point.z[i]
        work.diagonal[slot] += point.z[i] * work.reciprocal[i]
    elastic.add_curvature(structure, point, work)
    for slot in instance.pinned_slots:
        work.diagonal[slot] = _PINNED
    _differentiate_costs(instance, point, work)
    _differentiate_terms(terms, point, work)
    for variable in range(len(instance.cost)):
        gradient = work.cost_gradient[variable]
        for k in range(2):
            gradient += (
                instance.eliminated_coefficients[variable, k]
                * point.v[structure.eliminated_rows[variable, k]]
            )
        work.residual[first_eliminated + variable] += gradient
    for slot in instance.pinned_slots:
        work.residual[slot] = 0.0
    return _dual_error(terms, work), _mean_multiplier(point, first_eliminated)


@inline
def _differentiate_costs(instance: Instance, point: Point, work: Linearisation) -> None:
    first_eliminated = len(work.rows)
    for variable in range(len(instance.cost)):
        x, value, slope, half_curvature = point.v[first_eliminated + variable], 0.0, 0.0, 0.0
        for degree in range(instance.cost.shape[1] - 1, -1, -1):
            half_curvature = half_curvature * x + slope
            slope = slope * x + value
            value = value * x + instance.cost[variable, degree]
        work.cost_gradient[variable] = slope
        work.diagonal[first_eliminated + variable] += 2 * half_curvature + _LEAST_CURVATURE


@inline
def _differentiate_terms(terms: Terms, point: Point, work: Linearisation) -> None:
    for k in range(len(terms.eliminated)):
        offset = term_value(terms, k, point, len(work.rows)) - terms.centre[k]
        slope = terms.price[k] + terms.weight[k] * offset
        work.cost_gradient[terms.eliminated[k]] += terms.coefficients[k, 0] * slope
        if terms.partners[k] >= 0:
            work.cost_gradient[terms.partners[k]] += terms.coefficients[k, 1] * slope


@inline
def _dual_error(terms: Terms, work: Linearisation) -> float:
    node_peak, eliminated_peak, heaviest = np.int64(0), np.int64(0), 0.0
    for slot in range(len(work.rows)):
        node_peak = max(node_peak, as_ordered(abs(work.residual[slot])))
    for weight in terms.weight:
        heaviest = max(heaviest, weight)
    for variable in range(len(work.cost_gradient)):
        size = 1 + _ROUNDING * (heaviest + abs(work.cost_gradient[variable]))
        error = abs(work.residual[np.uint64(len(work.rows) + variable)]) / size
        eliminated_peak = max(eliminated_peak, as_ordered(error))
    return from_ordered(max(node_peak, eliminated_peak))


@inline
def _mean_multiplier(point: Point, first_eliminated: int) -> float:
    total = 0.0
    for node in range(first_eliminated // 4):
        total += abs(point.v[4 * node + 2]) + abs(point.v[4 * node + 3])
    return 4 * total / first_eliminated


@kernel
def factorise_condensed(
    pattern: Pattern,
    structure: Structure,
    instance: Instance,
    terms: Terms,
    work: Linearisation,
    delta: float,
) -> int:
    """Put the diagonal and the eliminated variables into `blocks`, and factorise them.

    Returns the negative eigenvalues of the whole KKT matrix, to which a concave cost adds.
    """
    first_eliminated, concave = len(work.rows), 0
    for node in range(first_eliminated // 4):
        at = 16 * pattern.start[node]
        for k in range(2):
            work.blocks[at + 5 * k] += work.diagonal[4 * node + k] + delta
            work.blocks[at + 10 + 5 * k] -= _DUAL_REGULARISATION
    _eliminate_partners(terms, work)
    for variable in range(len(structure.eliminated_rows)):
        inverse = 1 / (work.diagonal[first_eliminated + variable] + delta)
        work.diagonal[first_eliminated + variable] = inverse
        concave += inverse < 0
        first, second = (
            instance.eliminated_coefficients[variable, 0],
            instance.eliminated_coefficients[variable, 1],
        )
        work.blocks[structure.eliminated_entries[variable, 0]] -= first * first * inverse
        work.blocks[structure.eliminated_entries[variable, 1]] -= first * second * inverse
        work.blocks[structure.eliminated_entries[variable, 2]] -= second * second * inverse
    negatives = factorise(pattern, work.blocks)
    return negatives if negatives == SINGULAR else negatives + concave


@inline
def _eliminate_partners(terms: Terms, work: Linearisation) -> None:
    first_eliminated = len(work.rows)
    for k in range(len(terms.eliminated)):
        curvature = terms.weight[k] * terms.coefficients[k, 0] ** 2
        if terms.partners[k] >= 0:
            partner = first_eliminated + terms.partners[k]
            own = work.diagonal[partner]
            work.diagonal[partner] += terms.weight[k] * terms.coefficients[k, 1] ** 2
            curvature *= own / work.diagonal[partner]
        work.diagonal[first_eliminated + terms.eliminated[k]] += curvature
