"""Kernels for elastic inequalities, which may break at the cost of an eliminated variable.

The variable e >= 0 is in no row, and relaxes one or two inequalities: h_i(x) + e >= 0. With the
weights W = z / s, the gaps c_i = h_i + e - mu / z_i + grad h_i' dx and c_0 = e - mu / z_0, and the
eliminated variable's residual r, the Newton equations of the three are

    dz_i = -W_i (c_i + de),    dz_0 + dz_1 + dz_2 = r.

Eliminating de adds to the Hessian, with g_i = grad h_i and W = W_0 + W_1 + W_2,

    (W_0 W_1 g_1 g_1' + W_0 W_2 g_2 g_2' + W_1 W_2 (g_1 - g_2)(g_1 - g_2)') / W.

No term cancels another, so this is accurate whether the inequality is slack, active or broken.
The other kernels see a weight of zero for these inequalities, and leave them to this file.

A row of `elastic_bounds` or `elastic_limits` holds e's own bound, then the two bounds of
one variable or the two limits of one pair of nodes. An inequality that is alone is named twice.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.nlp.jit import inline
from mpacopf.nlp.program import Linearisation, Point, Structure
from mpacopf.nlp.simd import Vector, load, splat, store, vector


class _Group(NamedTuple):
    variable: int  # its slot
    own: int  # the inequality e >= 0
    first: int
    second: int


@inline
def _count(structure: Structure) -> int:
    return len(structure.elastic_bounds) + len(structure.elastic_limits)


@inline
def _group(structure: Structure, k: int) -> _Group:
    bounds = len(structure.elastic_bounds)
    row = structure.elastic_bounds[k] if k < bounds else structure.elastic_limits[k - bounds]
    offset = np.uint64(0 if k < bounds else len(structure.bound_slots))
    return _Group(structure.bound_slots[row[0]], row[0], offset + row[1], offset + row[2])


@inline
def _weight(structure: Structure, point: Point, i: int) -> float:
    return float(point.z[i] / (point.s[i] + structure.dual_regularisation[i] * point.z[i]))


@inline
def _weights(structure: Structure, point: Point, group: _Group) -> tuple[float, float, float]:
    second = _weight(structure, point, group.second) if group.second != group.first else 0.0
    return _weight(structure, point, group.own), _weight(structure, point, group.first), second


@inline
def relax(structure: Structure, point: Point, work: Linearisation) -> None:
    """Add each eliminated variable to its inequalities."""
    for k in range(_count(structure)):
        variable, _, first, second = _group(structure, k)
        work.h[first], work.h[second] = (
            work.h[first] + point.v[variable],
            work.h[second] + point.v[variable],
        )


@inline
def set_aside(structure: Structure, point: Point, work: Linearisation) -> None:
    """On a cleared workspace: zero the weights, and start the eliminated variables' residuals."""
    for k in range(_count(structure)):
        variable, own, first, second = _group(structure, k)
        work.reciprocal[own] = work.reciprocal[first] = work.reciprocal[second] = 0.0
        work.residual[variable] = -point.z[first] - (point.z[second] if second != first else 0.0)


@inline
def add_curvature(structure: Structure, point: Point, work: Linearisation) -> None:
    for k in range(_count(structure)):
        group = _group(structure, k)
        own, first, second = _weights(structure, point, group)
        share = 1 / (own + first + second)
        if k < len(structure.elastic_bounds):
            curvature = (own * (first + second) + 4 * first * second) * share
            work.diagonal[structure.bound_slots[group.first]] += curvature
        else:
            weights = own * first * share, own * second * share, first * second * share
            _add_limit_curvature(structure, k - len(structure.elastic_bounds), weights, work)


@inline
def _add_limit_curvature(
    structure: Structure, k: int, weights: tuple[float, float, float], work: Linearisation
) -> None:
    _, first, second, upper, link, lower = _six(structure.elastic_limits[k])
    a, b = load(work.limit_gradients, 4 * first), load(work.limit_gradients, 4 * second)
    scaled = splat(weights[0]) * a, splat(weights[1]) * b, splat(weights[2]) * (a - b)
    for i in range(2):
        top = _mixed(
            scaled, work.limit_gradients[4 * first + i], work.limit_gradients[4 * second + i]
        )
        bottom = _mixed(
            scaled,
            work.limit_gradients[4 * first + 2 + i],
            work.limit_gradients[4 * second + 2 + i],
        )
        _add_pair(work, upper + 4 * i, top[0], top[1])
        _add_pair(work, link + 4 * i, top[2], top[3])
        _add_pair(work, lower + 4 * i, bottom[2], bottom[3])


@inline
def _six(row: np.ndarray) -> tuple[int, int, int, int, int, int]:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@inline
def _mixed(scaled: tuple[Vector, Vector, Vector], a: float, b: float) -> Vector:
    return scaled[0] * splat(a) + scaled[1] * splat(b) + scaled[2] * splat(a - b)


@inline
def _add_pair(work: Linearisation, at: int, first: float, second: float) -> None:
    store(work.blocks, at, load(work.blocks, at) + vector(first, second, 0.0, 0.0))


@inline
def aim(structure: Structure, point: Point, work: Linearisation, mu: float, step: Point) -> None:
    """Leave in `step` what the multipliers do if x stands still."""
    for k in range(_count(structure)):
        group = _group(structure, k)
        _, _, first, second = _solve(structure, point, work, mu, group, 0.0, 0.0)
        step.z[group.second], step.z[group.first] = second, first


@inline
def follow(structure: Structure, point: Point, work: Linearisation, mu: float, step: Point) -> None:
    """Complete a step in which the slacks have followed x alone."""
    for k in range(_count(structure)):
        variable, own, first, second = group = _group(structure, k)
        changes = (
            _change(structure, point, work, step, first),
            _change(structure, point, work, step, second),
        )
        moves = _solve(structure, point, work, mu, group, changes[0], changes[1])
        step.v[variable] = moves[0]
        _set(structure, point, work, step, own, moves[0], moves[1])
        _set(structure, point, work, step, second, moves[0] + changes[1], moves[3])
        _set(structure, point, work, step, first, moves[0] + changes[0], moves[2])


@inline
def _change(structure: Structure, point: Point, work: Linearisation, step: Point, i: int) -> float:
    """grad h_i' dx"""
    return float(
        step.s[i] - (work.h[i] - point.s[i]) - structure.dual_regularisation[i] * step.z[i]
    )


@inline
def _set(
    structure: Structure,
    point: Point,
    work: Linearisation,
    step: Point,
    i: int,
    dh: float,
    dz: float,
) -> None:
    step.s[i], step.z[i] = work.h[i] - point.s[i] + dh + structure.dual_regularisation[i] * dz, dz


@inline
def _solve(
    structure: Structure,
    point: Point,
    work: Linearisation,
    mu: float,
    group: _Group,
    first_change: float,
    second_change: float,
) -> tuple[float, float, float, float]:
    """de, dz_0, dz_1 and dz_2."""
    w0, w1, w2 = _weights(structure, point, group)
    c0 = work.h[group.own] - mu / point.z[group.own]
    c1 = work.h[group.first] - mu / point.z[group.first] + first_change
    c2 = work.h[group.second] - mu / point.z[group.second] + second_change
    r, share = work.residual[group.variable], 1 / (w0 + w1 + w2)
    return (
        -(r + w0 * c0 + w1 * c1 + w2 * c2) * share,
        w0 * share * (r + w1 * (c1 - c0) + w2 * (c2 - c0)),
        w1 * share * (r + w0 * (c0 - c1) + w2 * (c2 - c1)),
        w2 * share * (r + w0 * (c0 - c2) + w1 * (c1 - c2)),
    )
