"""Limits that others imply, which the solver can leave out."""

from dataclasses import replace

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


def without_implied_angle_limits(network: Network, horizon: Horizon) -> Network:
    """A rating bounds a branch's current, and so the voltage across its series impedance z.

    At the to end the series current is at most rating / vm + vm |b| / 2. The voltage across z is
    at least vm |sin d|, where d is the angle difference less the shift.
    """
    branches = network.branches
    if any(map(horizon.may_break, ("rating", "voltage", "angle"))):
        return network
    lowest = np.maximum(network.buses.vmin[branches.to_bus], np.finfo(float).eps)
    sine = np.hypot(branches.r, branches.x) * (branches.rating / lowest**2 + abs(branches.b) / 2)
    reach = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), np.inf)
    reach[network.controls.transformers] = np.inf
    limits = branches.angle_min, branches.angle_max
    lower = np.where(branches.angle_min < branches.shift - reach, -np.inf, branches.angle_min)
    upper = np.where(branches.angle_max > branches.shift + reach, np.inf, branches.angle_max)
    # Where most have to stay there is little to save, and the others damp a cold start's steps.
    if 2 * np.isfinite([lower, upper]).sum() > np.isfinite(limits).sum():
        return network
    return replace(network, branches=replace(branches, angle_min=lower, angle_max=upper))
