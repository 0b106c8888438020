"""The size of a case's prices."""

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


def typical_price(network: Network, horizon: Horizon) -> float:
    """The mean marginal cost, weighted by capacity, in currency per unit and hour."""
    generators = network.generators
    reach = max(float(np.abs(network.buses.pd).sum()), 1.0)
    low, high = np.clip(generators.pmin, -reach, reach), np.clip(generators.pmax, -reach, reach)
    costs = horizon.p_cost(generators, horizon.periods.start)
    rise = np.abs(costs.at(high) - costs.at(low)).sum()
    return float(rise / (high - low).sum()) if rise > 0 else network.base_mva
