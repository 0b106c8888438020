"""Kernels before and after the block solve: the right-hand side, and the rest of the step."""

import numpy as np

from mpacopf.nlp.jit import kernel, part
from mpacopf.nlp.ldl import total
from mpacopf.nlp.measure import as_ordered, from_ordered
from mpacopf.nlp.program import Instance, Linearisation, Point, Structure, Terms
from mpacopf.nlp.simd import load, splat, vector


@kernel
def aim(point: Point, work: Linearisation, mu: float, correction: float, step: Point) -> None:
    """Aim at c = 0, h = s and s * z = mu. Leaves in step.z its value if x stood still.

    `correction` weighs Mehrotra's second-order term, from the step that `step` holds.
    """
    for slot in range(len(work.residual)):
        step.v[slot] = -work.residual[slot]
    for row in range(len(work.rows)):
        step.v[row] -= work.rows[row]
    for i in range(len(point.s)):
        second_order = correction * step.s[i] * step.z[i] if correction else 0.0
        step.z[i] = (mu - second_order - point.z[i] * work.h[i]) * work.reciprocal[i]
        step.s[i] = work.h[i] - point.s[i]


@kernel
def reduce(structure: Structure, instance: Instance, terms: Terms, work: Linearisation, step: Point) -> None:
    """Move the inequalities' and the leaves' parts of the right-hand side onto the nodes."""
    bounds, first_leaf = len(structure.bound_slots), len(work.rows)
    for i in range(bounds):
        step.v[structure.bound_slots[i]] += structure.bound_signs[i] * step.z[i]
    for limit in range(len(structure.limit_nodes)):
        pull = load(work.limit_gradients, 4 * limit) * splat(step.z[bounds + limit])
        for end in range(2):
            for k in range(2):
                step.v[structure.limit_nodes[limit, end] + k] += pull[2 * end + k]
    for k in range(len(terms.leaves)):
        if terms.partners[k] >= 0:
            partner = step.v[first_leaf + terms.partners[k]]
            step.v[first_leaf + terms.leaves[k]] -= _partner_link(terms, k, work) * partner
    for leaf in range(len(structure.leaf_rows)):
        alone = step.v[first_leaf + leaf] * work.diagonal[first_leaf + leaf]
        step.v[first_leaf + leaf] = alone
        for k in range(2):
            step.v[structure.leaf_rows[leaf, k]] -= instance.leaf_coefficients[leaf, k] * alone


@part
def _partner_link(terms: Terms, k: int, work: Linearisation) -> float:
    inverse = work.diagonal[len(work.rows) + terms.partners[k]]
    return float(terms.weight[k] * terms.coefficients[k, 0] * terms.coefficients[k, 1] * inverse)


@kernel
def expand(
    structure: Structure, instance: Instance, terms: Terms, point: Point, work: Linearisation, step: Point
) -> None:
    """Recover the steps of the leaves, the slacks and their multipliers from the nodes'."""
    bounds, first_leaf = len(structure.bound_slots), len(work.rows)
    for leaf in range(len(structure.leaf_rows)):
        pull = 0.0
        for k in range(2):
            pull += instance.leaf_coefficients[leaf, k] * step.v[structure.leaf_rows[leaf, k]]
        step.v[first_leaf + leaf] -= pull * work.diagonal[first_leaf + leaf]
    for k in range(len(terms.leaves)):
        if terms.partners[k] >= 0:
            main = step.v[first_leaf + terms.leaves[k]]
            step.v[first_leaf + terms.partners[k]] -= _partner_link(terms, k, work) * main
    for i in range(bounds):
        change = structure.bound_signs[i] * step.v[structure.bound_slots[i]]
        _follow(structure, point, work, i, change, step)
    for limit in range(len(structure.limit_nodes)):
        first = load(step.v, structure.limit_nodes[limit, 0])
        second = load(step.v, structure.limit_nodes[limit, 1])
        moves = vector(first[0], first[1], second[0], second[1])
        change = total(moves * load(work.limit_gradients, 4 * limit))
        _follow(structure, point, work, bounds + limit, change, step)


@part
def _follow(
    structure: Structure, point: Point, work: Linearisation, i: int, change: float, step: Point
) -> None:
    step.z[i] -= point.z[i] * work.reciprocal[i] * change
    step.s[i] += change + structure.softness[i] * step.z[i]


@kernel
def survey(point: Point, work: Linearisation, step: Point) -> tuple[float, ...]:
    """The largest relative falls in s and in z; the slopes of f and of sum log s; and the
    means of s dz, z ds and ds dz, which give the mean of s z after any step lengths.
    """
    slack_fall = multiplier_fall = np.int64(0)
    log_slope = s_dz = z_ds = ds_dz = cost_slope = 0.0
    for i in range(len(point.s)):
        relative = step.s[i] / point.s[i]
        # Negative numbers have negative bits, so they lose to the initial zero.
        slack_fall = max(slack_fall, as_ordered(-relative))
        multiplier_fall = max(multiplier_fall, as_ordered(-step.z[i] / point.z[i]))
        log_slope += relative
        s_dz += point.s[i] * step.z[i]
        z_ds += point.z[i] * step.s[i]
        ds_dz += step.s[i] * step.z[i]
    for leaf in range(len(work.cost_gradient)):
        cost_slope += work.cost_gradient[leaf] * step.v[len(work.rows) + leaf]
    count = max(len(point.s), 1)
    falls = from_ordered(slack_fall), from_ordered(multiplier_fall)
    return falls[0], falls[1], cost_slope, log_slope, s_dz / count, z_ds / count, ds_dz / count
