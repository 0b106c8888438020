"""Kernels for branch flows and their limits: values, Jacobian and Hessian.

A bus is a node with slots (va, vm, P multiplier, Q multiplier). A branch's four flows
(P from, Q from, P to, Q to) are the lanes of one vector:
    own * (vf^2, vf^2, vt^2, vt^2) + vf * vt * (cosine * cos d + sine * sin d),  d = va_f - va_t
Here "from" is the end that is eliminated first, whichever the case calls so.
"""

import math
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.program import Linearisation, Point
from mpacopf.nlp.simd import Vector, load, splat, store, total, vector

FROM_RATING, TO_RATING, ANGLE_MIN, ANGLE_MAX = range(4)


class Grid(NamedTuple):
    shunts: Floats  # nodes x 2: P and Q drawn at 1 per unit
    diagonals: Ints  # nodes: where the diagonal block starts
    ends: Ints  # branches x 2: nodes
    links: Ints  # branches: where the block between the ends starts
    coefficients: Floats  # twelve a branch: own, cosine, sine
    first_limit: Ints  # branches + 1
    limit_kinds: Ints
    limit_values: Floats


class _Flows(NamedTuple):
    vf: float
    vt: float
    own: Vector
    in_phase: Vector  # cosine * cos d + sine * sin d
    quadrature: Vector  # its derivative in d
    power: Vector


@inline
def _flows(grid: Grid, branch: int, phasors: Floats) -> _Flows:
    f, t = load(phasors, 4 * grid.ends[branch, 0]), load(phasors, 4 * grid.ends[branch, 1])
    cos, sin = splat(f[0] * t[0] + f[1] * t[1]), splat(f[1] * t[0] - f[0] * t[1])
    own = load(grid.coefficients, 12 * branch)
    cosine, sine = (
        load(grid.coefficients, 12 * branch + 4),
        load(grid.coefficients, 12 * branch + 8),
    )
    in_phase, vf, vt = cosine * cos + sine * sin, f[2], t[2]
    power = own * vector(vf * vf, vf * vf, vt * vt, vt * vt) + splat(vf * vt) * in_phase
    return _Flows(vf, vt, own, in_phase, sine * cos - cosine * sin, power)


@kernel
def evaluate(grid: Grid, demand: Floats, point: Point, work: Linearisation) -> None:
    """Each row is what leaves its bus. A rating r is (r^2 - P^2 - Q^2) / 2r >= 0, a power."""
    for node in range(len(demand)):
        va, vm = point.v[4 * node], point.v[4 * node + 1]
        store(work.scratch, 4 * node, vector(math.cos(va), math.sin(va), vm, va))
        for k in range(2):
            work.rows[4 * node + 2 + k] = demand[node, k] + grid.shunts[node, k] * vm * vm
    bounds = len(work.h) - len(grid.limit_kinds)
    for branch in range(len(grid.ends)):
        power = _flows(grid, branch, work.scratch).power
        f, t = 4 * grid.ends[branch, 0], 4 * grid.ends[branch, 1]
        for k in range(2):
            work.rows[f + 2 + k] += power[k]
            work.rows[t + 2 + k] += power[2 + k]
        for limit in range(grid.first_limit[branch], grid.first_limit[branch + 1]):
            work.h[bounds + limit] = _margin(grid, limit, power, point.v[f] - point.v[t])


@inline
def _margin(grid: Grid, limit: int, power: Vector, angle: float) -> float:
    kind, value = grid.limit_kinds[limit], grid.limit_values[limit]
    if kind >= ANGLE_MIN:
        return float(angle - value if kind == ANGLE_MIN else value - angle)
    return float(0.5 * (value - total(_end(kind) * power * power) / value))


@inline
def _end(kind: int) -> Vector:
    at_from, at_to = np.float64(kind == FROM_RATING), np.float64(kind == TO_RATING)
    return vector(at_from, at_from, at_to, at_to)


class _Jacobian(NamedTuple):
    """Of the four flows."""

    d: Vector
    vf: Vector
    vt: Vector


class _Lagrangian(NamedTuple):
    """A branch's terms in (d, vf, vt, 0): the gradient and three rows of the Hessian."""

    gradient: Vector
    d: Vector
    vf: Vector
    vt: Vector


@kernel
def differentiate(grid: Grid, point: Point, work: Linearisation) -> None:
    for node in range(len(grid.shunts)):
        _add_shunt(grid, node, point, work)
    for branch in range(len(grid.ends)):
        flows = _flows(grid, branch, work.scratch)
        jacobian = _jacobian(flows)
        f, t = load(point.v, 4 * grid.ends[branch, 0]), load(point.v, 4 * grid.ends[branch, 1])
        prices, zero = vector(f[2], f[3], t[2], t[3]), splat(0.0)
        terms = _Lagrangian(zero, zero, zero, zero)
        for limit in range(grid.first_limit[branch], grid.first_limit[branch + 1]):
            prices, terms = _add_limit(
                grid, limit, flows.power, jacobian, prices, terms, point, work
            )
        _scatter(grid, branch, jacobian, _add_flows(flows, jacobian, prices, terms), work)


@inline
def _add_shunt(grid: Grid, node: int, point: Point, work: Linearisation) -> None:
    vm, g, b = point.v[4 * node + 1], 2 * grid.shunts[node, 0], 2 * grid.shunts[node, 1]
    curvature = g * point.v[4 * node + 2] + b * point.v[4 * node + 3]
    work.residual[4 * node + 1] += curvature * vm
    _add(work.blocks, grid.diagonals[node] + 4, vector(0.0, curvature, g * vm, b * vm))


@inline
def _jacobian(flows: _Flows) -> _Jacobian:
    vf, vt = flows.vf, flows.vt
    return _Jacobian(
        splat(vf * vt) * flows.quadrature,
        splat(vt) * flows.in_phase + vector(2 * vf, 2 * vf, 0.0, 0.0) * flows.own,
        splat(vf) * flows.in_phase + vector(0.0, 0.0, 2 * vt, 2 * vt) * flows.own,
    )


@inline
def _weighted(jacobian: _Jacobian, weights: Vector) -> Vector:
    d, vf, vt = jacobian.d * weights, jacobian.vf * weights, jacobian.vt * weights
    return vector(total(d), total(vf), total(vt), 0.0)


@inline
def _add_outer(terms: _Lagrangian, gradient: Vector, weight: float) -> _Lagrangian:
    scaled = gradient * splat(weight)
    return _Lagrangian(
        terms.gradient,
        terms.d + splat(gradient[0]) * scaled,
        terms.vf + splat(gradient[1]) * scaled,
        terms.vt + splat(gradient[2]) * scaled,
    )


@inline
def _add_limit(
    grid: Grid,
    limit: int,
    power: Vector,
    jacobian: _Jacobian,
    prices: Vector,
    terms: _Lagrangian,
    point: Point,
    work: Linearisation,
) -> tuple[Vector, _Lagrangian]:
    """A rating prices its end's flows, on top of the buses' multipliers."""
    inequality, kind = len(work.h) - len(grid.limit_kinds) + limit, grid.limit_kinds[limit]
    z = point.z[inequality]
    if kind >= ANGLE_MIN:
        gradient = vector(1.0 if kind == ANGLE_MIN else -1.0, 0.0, 0.0, 0.0)
        terms = _Lagrangian(terms.gradient - splat(z) * gradient, terms.d, terms.vf, terms.vt)
    else:
        inverse, gradient = 1 / grid.limit_values[limit], splat(0.0)
        prices = prices + _end(kind) * power * splat(z * inverse)
        for k in range(2):
            flow = _flow_gradient(jacobian, kind, k)
            value = power[k] if kind == FROM_RATING else power[2 + k]
            gradient = gradient - splat(value * inverse) * flow
            terms = _add_outer(terms, flow, z * inverse)
    by_node = vector(gradient[0], gradient[1], -gradient[0], gradient[2])
    store(work.limit_gradients, 4 * limit, by_node)
    return prices, _add_outer(terms, gradient, z * work.reciprocal[inequality])


@inline
def _flow_gradient(jacobian: _Jacobian, kind: int, k: int) -> Vector:
    if kind == FROM_RATING:
        return vector(jacobian.d[k], jacobian.vf[k], jacobian.vt[k], 0.0)
    return vector(jacobian.d[2 + k], jacobian.vf[2 + k], jacobian.vt[2 + k], 0.0)


@inline
def _add_flows(
    flows: _Flows, jacobian: _Jacobian, prices: Vector, terms: _Lagrangian
) -> _Lagrangian:
    vf, vt, own = flows.vf, flows.vt, prices * flows.own
    in_phase, quadrature = total(prices * flows.in_phase), total(prices * flows.quadrature)
    return _Lagrangian(
        terms.gradient + _weighted(jacobian, prices),
        terms.d + vector(-vf * vt * in_phase, vt * quadrature, vf * quadrature, 0.0),
        terms.vf + vector(vt * quadrature, 2 * (own[0] + own[1]), in_phase, 0.0),
        terms.vt + vector(vf * quadrature, in_phase, 2 * (own[2] + own[3]), 0.0),
    )


@inline
def _add(array: Floats, at: int, value: Vector) -> None:
    store(array, at, load(array, at) + value)


@inline
def _scatter(
    grid: Grid, branch: int, jacobian: _Jacobian, terms: _Lagrangian, work: Linearisation
) -> None:
    gradient, d, vf, vt = terms
    by_d, by_vf, by_vt = jacobian
    f, t, link = grid.ends[branch, 0], grid.ends[branch, 1], grid.links[branch]
    _add(work.residual, 4 * f, vector(gradient[0], gradient[1], 0.0, 0.0))
    _add(work.residual, 4 * t, vector(-gradient[0], gradient[2], 0.0, 0.0))
    _add(work.blocks, grid.diagonals[f], vector(d[0], d[1], by_d[0], by_d[1]))
    _add(work.blocks, grid.diagonals[f] + 4, vector(d[1], vf[1], by_vf[0], by_vf[1]))
    _add(work.blocks, grid.diagonals[t], vector(d[0], -d[2], -by_d[2], -by_d[3]))
    _add(work.blocks, grid.diagonals[t] + 4, vector(-d[2], vt[2], by_vt[2], by_vt[3]))
    _add(work.blocks, link, vector(-d[0], d[2], by_d[2], by_d[3]))
    _add(work.blocks, link + 4, vector(-d[1], vf[2], by_vf[2], by_vf[3]))
    _add(work.blocks, link + 8, vector(-by_d[0], by_vt[0], 0.0, 0.0))
    _add(work.blocks, link + 12, vector(-by_d[1], by_vt[1], 0.0, 0.0))
