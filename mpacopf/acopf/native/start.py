"""A cold start: voltages at which the branches are nearly idle.

A flat start drives flows of hundreds of per unit through transformers with taps or phase shifts,
which takes an interior point method many short steps to undo.
"""

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from mpacopf.arrays import Floats
from mpacopf.grid.network import Network

_PULL_TO_MIDDLE = 10.0  # against a branch's admittance, per unit
_VOLTAGE_MARGIN = 0.1  # of the range


def idle_voltages(network: Network) -> tuple[Floats, Floats]:
    """Magnitudes and angles that minimise the weighted voltage drops over the branches."""
    buses, branches = network.buses, network.branches
    finite_vmax = np.minimum(buses.vmax, np.maximum(buses.vmin, 1) + 0.2)
    finite_vmin = np.maximum(buses.vmin, np.minimum(finite_vmax, 1) - 0.2)
    span = finite_vmax - finite_vmin
    pull = _PULL_TO_MIDDLE * (0.2 / np.maximum(span, 1e-4)) ** 2
    vm = np.exp(_smooth(network, np.log(branches.tap), np.log(finite_vmin + span / 2), pull))
    margin = _VOLTAGE_MARGIN * span
    va = buses.reference_angles[buses.island]
    if branches.shift.any():
        pull = np.zeros(len(buses))
        pull[buses.references] = 1e6
        va = _smooth(network, branches.shift, va, pull)
    return np.clip(vm, finite_vmin + margin, finite_vmax - margin), va


def _smooth(network: Network, drop: Floats, anchor: Floats, pull: Floats) -> Floats:
    """Minimise sum |y| (u_from - u_to - drop)^2 + sum pull (u - anchor)^2."""
    branches = network.branches
    rows, signs = np.tile(np.arange(len(branches)), 2), np.repeat([1.0, -1.0], len(branches))
    ends = np.append(branches.from_bus, branches.to_bus)
    incidence = csc_array((signs, (rows, ends)), shape=(len(branches), len(network.buses)))
    weighted = incidence.T @ diags_array(1 / np.hypot(branches.r, branches.x))
    matrix = csc_array(weighted @ incidence + diags_array(pull))
    factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return np.asarray(factors.solve(weighted @ drop + pull * anchor))


def even_dispatch(lower: Floats, upper: Floats, load: float) -> Floats:
    """Every unit at the same share of its range, so that together they meet the load."""
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - abs(load))
    span = np.where(np.isfinite(upper), upper - lower, abs(load))
    share = (load - lower.sum()) / max(span.sum(), 1e-12)
    return np.asarray(lower + np.clip(share, 0.1, 0.9) * span)
