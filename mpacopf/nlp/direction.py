"""A Newton step's right-hand side in condensed form, and the recovery of what was eliminated."""

import numpy as np

from mpacopf.nlp import elastic
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ordered import as_ordered, from_ordered
from mpacopf.nlp.program import Instance, Linearisation, Point, Structure, Terms
from mpacopf.nlp.simd import load, splat, total, vector


@kernel
def reduce(
    structure: Structure,
    instance: Instance,
    terms: Terms,
    point: Point,
    work: Linearisation,
    step: Point,
    mu: float,
) -> None:
    """Aim at c = 0, h = s and s * z = mu. Eliminated variables get their step at fixed nodes."""
    first_eliminated = len(work.rows)
    for slot in range(first_eliminated):
        step.v[slot] = -work.residual[slot] - work.rows[slot]
    for variable in range(len(work.cost_gradient)):
        step.v[np.uint64(first_eliminated + variable)] = -work.residual[
            np.uint64(first_eliminated + variable)
        ]
    for i in range(len(point.s)):
        step.z[i] = (mu - point.z[i] * work.h[i]) * work.reciprocal[i]
    elastic.aim(structure, point, work, mu, step)
    _reduce_inequalities(structure, work, step)
    for k in range(len(terms.eliminated)):
        if terms.partners[k] >= 0:
            partner = step.v[first_eliminated + terms.partners[k]]
            step.v[first_eliminated + terms.eliminated[k]] -= (
                _partner_link(terms, k, work) * partner
            )
    for variable in range(len(structure.eliminated_rows)):
        alone = step.v[first_eliminated + variable] * work.diagonal[first_eliminated + variable]
        step.v[first_eliminated + variable] = alone
        for k in range(2):
            step.v[structure.eliminated_rows[variable, k]] -= (
                instance.eliminated_coefficients[variable, k] * alone
            )


@inline
def _reduce_inequalities(structure: Structure, work: Linearisation, step: Point) -> None:
    """`step.z` has what the multipliers do if x stands still."""
    bounds = len(structure.bound_slots)
    for i in range(bounds):
        step.v[structure.bound_slots[i]] += structure.bound_signs[i] * step.z[i]
    for limit in range(len(structure.limit_nodes)):
        pull = load(work.limit_gradients, 4 * limit) * splat(step.z[np.uint64(bounds + limit)])
        for end in range(2):
            for k in range(2):
                step.v[np.uint64(structure.limit_nodes[limit, end] + k)] += pull[2 * end + k]


@inline
def _partner_link(terms: Terms, k: int, work: Linearisation) -> float:
    inverse = work.diagonal[len(work.rows) + terms.partners[k]]
    return float(terms.weight[k] * terms.coefficients[k, 0] * terms.coefficients[k, 1] * inverse)


@kernel
def expand(
    structure: Structure,
    instance: Instance,
    terms: Terms,
    point: Point,
    work: Linearisation,
    step: Point,
    mu: float,
    overshoot: float,
) -> tuple[float, float, float, float]:
    """Recover the steps of eliminated variables, slacks and multipliers, and measure them."""
    first_eliminated = len(work.rows)
    for variable in range(len(structure.eliminated_rows)):
        pull = 0.0
        for k in range(2):
            pull += (
                instance.eliminated_coefficients[variable, k]
                * step.v[structure.eliminated_rows[variable, k]]
            )
        step.v[first_eliminated + variable] -= pull * work.diagonal[first_eliminated + variable]
    for k in range(len(terms.eliminated)):
        if terms.partners[k] >= 0:
            main = step.v[first_eliminated + terms.eliminated[k]]
            step.v[first_eliminated + terms.partners[k]] -= _partner_link(terms, k, work) * main
    _linearised_changes(structure, work, step)
    for i in range(len(point.s)):
        s, z, dual_regularisation = point.s[i], point.z[i], structure.dual_regularisation[i]
        dz = (mu - z * (work.h[i] + step.s[i])) / (s + dual_regularisation * z)
        step.s[i], step.z[i] = (work.h[i] - s) + step.s[i] + dual_regularisation * dz, dz
    elastic.follow(structure, point, work, mu, step)
    return _survey(point, work, step, overshoot)


@inline
def _linearised_changes(structure: Structure, work: Linearisation, step: Point) -> None:
    """Write grad h' dx into `step.s`."""
    bounds = len(structure.bound_slots)
    for i in range(bounds):
        step.s[i] = structure.bound_signs[i] * step.v[structure.bound_slots[i]]
    for limit in range(len(structure.limit_nodes)):
        first = load(step.v, structure.limit_nodes[limit, 0])
        second = load(step.v, structure.limit_nodes[limit, 1])
        moves = vector(first[0], first[1], second[0], second[1])
        step.s[np.uint64(bounds + limit)] = total(moves * load(work.limit_gradients, 4 * limit))


@inline
def _survey(
    point: Point, work: Linearisation, step: Point, overshoot: float
) -> tuple[float, float, float, float]:
    """The largest falls of s + overshoot and of z, as shares; the slopes of f and sum log s."""
    slack_fall = multiplier_fall = np.int64(0)
    log_slope = cost_slope = 0.0
    for i in range(len(point.s)):
        # Negative numbers have negative bits, so they lose to the initial zero.
        slack_fall = max(slack_fall, as_ordered(-step.s[i] / (point.s[i] + overshoot)))
        multiplier_fall = max(multiplier_fall, as_ordered(-step.z[i] / point.z[i]))
        log_slope += step.s[i] / point.s[i]
    for variable in range(len(work.cost_gradient)):
        cost_slope += work.cost_gradient[variable] * step.v[len(work.rows) + variable]
    return from_ordered(slack_fall), from_ordered(multiplier_fall), cost_slope, log_slope
