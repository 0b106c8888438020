"""The part of each bus's price that is due to congestion.

Let P' and Q' be the Jacobians, by the voltage angles, of the power that leaves the buses, and h'
that of the branch limits, whose multipliers are mu. At an optimum

    P'^T lmp_p + Q'^T lmp_q = -h'^T mu.

The congestion c solves P'^T c = -h'^T mu, with c = 0 at each island's reference bus. That is each
limit's price times its shift factor, summed over the limits. The left side of the first equation
stands in for its right side, so that any other constraint on flows counts as congestion too.
"""

import math

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.network import Branches, Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.pattern import Pattern, analyse, indices, locate


class Congestion:
    """One sparse LU factorisation a period, on a pattern that is analysed once."""

    def __init__(self, network: Network) -> None:
        buses, branches = network.buses, network.branches
        self._place, self._pattern = analyse(len(buses), branches.from_bus, branches.to_bus)
        near, far = self._place[branches.from_bus], self._place[branches.to_bus]
        entries = locate(self._pattern, 4 * near, 4 * far) // 16  # a number for each 4x4 block
        self._ends = indices(np.column_stack([branches.from_bus, branches.to_bus]))
        self._nodes = indices(np.column_stack([near, far, entries]))
        self._admittance = 1 / (branches.r + 1j * branches.x)
        self._is_reference = np.isin(np.arange(len(buses)), self._place[buses.references])

    def load_kernels(self) -> None:
        self._prices(np.ones((2, len(self._ends))), np.ones((4, len(self._place))))

    def prices(self, branches: Branches, point: PeriodSolution) -> Floats:
        """`branches` has the period's taps and shifts."""
        at_buses = np.array([point.vm, point.va, point.lmp_p, point.lmp_q])
        return self._prices(np.array([branches.tap, branches.shift]), at_buses)

    def _prices(self, ratios: Floats, at_buses: Floats) -> Floats:
        matrix, prices = np.zeros((len(self._pattern.column), 2)), np.zeros(len(self._place))
        start = self._pattern.start
        _assemble(
            self._ends, self._nodes, start, self._admittance, ratios, at_buses, matrix, prices
        )
        _solve(self._pattern, self._is_reference, matrix, prices)
        return np.asarray(prices[self._place])


_UPPER, _LOWER = 0, 1  # an entry of the pattern and its mirror image; the diagonal is upper


@kernel
def _assemble(
    ends: Ints,
    nodes: Ints,
    diagonal: Ints,
    admittance: np.ndarray,
    ratios: Floats,
    at_buses: Floats,
    matrix: Floats,
    right: Floats,
) -> None:
    """Adds P'^T to `matrix`, and P'^T lmp_p + Q'^T lmp_q to `right`, in elimination order."""
    vm, va, lmp_p, lmp_q = at_buses[0], at_buses[1], at_buses[2], at_buses[3]
    for k in range(len(ends)):
        f, t = ends[k, 0], ends[k, 1]
        near, far, entry = nodes[k, 0], nodes[k, 1], nodes[k, 2]
        y, angle = admittance[k] * (vm[f] * vm[t] / ratios[0, k]), va[f] - va[t] - ratios[1, k]
        g, b, sin, cos = y.real, y.imag, math.sin(angle), math.cos(angle)
        pf, pt = g * sin - b * cos, g * sin + b * cos  # the flows' derivatives by the angle
        qf, qt = -g * cos - b * sin, g * cos - b * sin
        gradient = lmp_p[f] * pf + lmp_p[t] * pt + lmp_q[f] * qf + lmp_q[t] * qt
        right[near] += gradient
        right[far] -= gradient
        matrix[diagonal[near], _UPPER] += pf
        matrix[diagonal[far], _UPPER] -= pt
        matrix[entry, _UPPER if near < far else _LOWER] += pt
        matrix[entry, _LOWER if near < far else _UPPER] -= pf


@kernel
def _solve(pattern: Pattern, is_zero: Bools, matrix: Floats, x: Floats) -> None:
    """Gaussian elimination in place. `x` holds the right side, and then the solution.

    An unknown is zero where `is_zero` says so, and where no flow depends on its bus's angle.
    """
    start, column = pattern.start, pattern.column
    update = 0
    for node in range(len(x)):
        pivot = matrix[start[node], _UPPER]
        matrix[start[node], _UPPER] = 0.0 if is_zero[node] or pivot == 0.0 else 1 / pivot
        update = _eliminate(pattern, node, update, matrix, x)
    for node in range(len(x) - 1, -1, -1):
        for entry in range(start[node] + 1, start[node + 1]):
            x[node] -= matrix[entry, _UPPER] * x[column[entry]]
        x[node] *= matrix[start[node], _UPPER]


@inline
def _eliminate(pattern: Pattern, node: int, update: int, matrix: Floats, x: Floats) -> int:
    start, column, target = pattern.start, pattern.column, pattern.target
    inverse = matrix[start[node], _UPPER]
    for right in range(start[node] + 1, start[node + 1]):
        upper, lower = inverse * matrix[right, _UPPER], inverse * matrix[right, _LOWER]
        x[column[right]] -= lower * x[node]
        for left in range(start[node] + 1, right + 1):
            matrix[target[update], _UPPER] -= matrix[left, _LOWER] * upper
            matrix[target[update], _LOWER] -= matrix[left, _UPPER] * lower
            update += 1
    return update
