"""The size of a study's prices, from the merit order, in currency per unit and hour."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network

_SLICES = 8  # of each unit's range, so that a dear last segment stands apart
_ABOVE_THE_MARGIN = 10.0  # how far the typical price may lie above the marginal one
_PEAK_OVER_TROUGH = 100.0


class MeritOrder:
    """One period's offers on a copper plate, cheapest first."""

    def __init__(self, network: Network, horizon: Horizon, period: int) -> None:
        generators, reach = network.generators, _reach(network)
        low, high = np.clip(horizon.running_bounds(generators, period), -reach, reach)
        costs, corners = horizon.p_cost(generators, period), np.linspace(low, high, _SLICES + 1)
        rises = np.diff([costs.at(power) for power in corners], axis=0).ravel()
        widths = np.diff(corners, axis=0).ravel()
        slopes, widths = rises[widths > 0] / widths[widths > 0], widths[widths > 0]
        order = np.argsort(slopes, kind="stable")
        self.slopes, self.widths, self._least = np.abs(slopes[order]), widths[order], low.sum()

    def marginal_price(self, load: float) -> float:
        """Of the offer that meets this load, or of the next that is not free. 0 if all are."""
        marginal = np.searchsorted(self._least + np.cumsum(self.widths)[:-1], load)
        priced = np.append(self.slopes[marginal:], self.slopes[:marginal][::-1])
        return float(priced[priced > 0][0]) if priced.any() else 0.0


def typical_price(network: Network, horizon: Horizon) -> float:
    """The mean marginal cost, weighted by capacity, unless dear idle units have inflated it.

    The solver's tolerances follow prices above this one, so it errs on the low side.
    """
    offers = MeritOrder(network, horizon, horizon.periods.start)
    if not offers.slopes.any():
        return network.base_mva
    loads = [horizon.load.at(period)[0].sum() for period in horizon.periods]
    trough, peak = offers.marginal_price(min(loads)), offers.marginal_price(max(loads))
    marginal = min(max(peak, trough), _PEAK_OVER_TROUGH * trough)
    return float(
        min(np.average(offers.slopes, weights=offers.widths), _ABOVE_THE_MARGIN * marginal)
    )


def highest_price(network: Network, horizon: Horizon) -> float:
    """The steepest cost of anything that a period can use."""
    generators, reach = network.generators, _reach(network)
    prices = [typical_price(network, horizon), horizon.shed_price or 0.0]
    for end in (generators.pmin, generators.pmax):
        power: Floats = np.clip(end, -reach, reach)
        rise = generators.p_cost.at(power + 1e-3) - generators.p_cost.at(power - 1e-3)
        prices.append(np.abs(rise).max(initial=0.0) / 2e-3)
    if horizon.marginal_cost is not None:
        prices.append(np.abs(horizon.marginal_cost.series.values).max())
    return float(max(prices + [price for price in horizon.soft or () if np.isfinite(price)]))


def _reach(network: Network) -> float:
    """No unit is likely to run beyond the whole load."""
    return max(float(np.abs(network.buses.pd).sum()), 1.0)
