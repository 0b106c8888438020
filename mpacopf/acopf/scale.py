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


def highest_price(network: Network, horizon: Horizon) -> float:
    """The steepest cost of anything that a period can use."""
    generators = network.generators
    reach = max(float(np.abs(network.buses.pd).sum()), 1.0)
    prices = [typical_price(network, horizon), horizon.shed_price or 0.0]
    for end in (generators.pmin, generators.pmax):
        power = np.clip(end, -reach, reach)
        rise = generators.p_cost.at(power + 1e-3) - generators.p_cost.at(power - 1e-3)
        prices.append(np.abs(rise).max(initial=0.0) / 2e-3)
    if horizon.marginal_cost is not None:
        prices.append(np.abs(horizon.marginal_cost.series.values).max())
    return float(max(prices))
