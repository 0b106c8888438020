"""The AC network with units that may be partly on. Its solution guides the first schedule."""

from dataclasses import replace

import numpy as np

from mpacopf.arrays import Bools
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Capability, Generators, Network
from mpacopf.grid.schedule import relaxed

_FREE_SHARE = 0.02  # so that an idle unit is not at a corner of three limits


def partly_on(network: Network, horizon: Horizon) -> tuple[Network, Horizon]:
    """Below its minimum, a free unit has that share of its reactive range.

    Its no-load cost is spread over its capacity. If this has no solution, no schedule has one.
    """
    assert horizon.commitment
    units, is_free = network.generators, horizon.commitment.is_free
    network, horizon = relaxed(network, horizon)
    has_minimum = is_free & (units.pmin > 0)
    has_minimum[horizon.minimum.generators if horizon.minimum else []] = False
    no_load = np.where(is_free, units.p_cost.at(np.zeros(len(units))).clip(min=0), 0.0)
    polynomial = units.p_cost.polynomial.copy()
    polynomial[:, 0] -= no_load
    polynomial[:, 1] += no_load / np.where(is_free, units.pmax, 1.0)
    generators = replace(
        network.generators,
        p_cost=replace(units.p_cost, polynomial=polynomial),
        capability=_with_wedges(network.generators.capability, units, has_minimum),
    )
    return replace(network, generators=generators), horizon


def without_ramps(horizon: Horizon) -> Horizon:
    unlimited = np.full(len(horizon.ramp_up), np.inf)
    return replace(horizon, ramp_up=unlimited, ramp_down=unlimited)


def _with_wedges(curve: Capability, units: Generators, chosen: Bools) -> Capability:
    """qmin * share <= qg <= qmax * share, where share = pg / pmin + _FREE_SHARE"""
    rows = [(curve.unit, curve.p, curve.q, curve.limit)]
    for sign, reach in ((1.0, units.qmax), (-1.0, -units.qmin)):
        own = np.flatnonzero(chosen & (reach > 0) & np.isfinite(reach))
        length = np.hypot(reach[own], units.pmin[own])
        rows.append(
            (
                own,
                -reach[own] / length,
                sign * units.pmin[own] / length,
                _FREE_SHARE * reach[own] * units.pmin[own] / length,
            )
        )
    return Capability(*map(np.concatenate, zip(*rows, strict=True)))
