"""Sums that show a horizon to be infeasible before anything is solved."""

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import listing

# An AC network can waste power on purpose, so a surplus counts only past this share of peak load.
_WASTE = 0.15


def screen(network: Network, horizon: Horizon) -> list[str]:
    """A sentence for each finding. DC lines make one system of the islands."""
    if horizon.may_break("p_balance"):
        return []
    island = network.buses.island * (not len(network.dc_lines))
    findings = []
    for number in np.unique(island):
        buses = island == number
        place = "" if buses.all() else f"in the island of bus {network.buses.number[buses][0]}, "
        system = _System(network, horizon, buses)
        found = system.capacity() or system.surplus() or system.ramp(1) + system.ramp(-1)
        findings += [place + finding for finding in found]
    return findings


class _System:
    def __init__(self, network: Network, horizon: Horizon, buses: Bools) -> None:
        self._network, self._horizon, self._base = network, horizon, network.base_mva
        self._units, stores = buses[network.generators.bus], buses[network.storage.bus]
        self._charge = network.storage.charge_rating[stores].sum()
        self._discharge = network.storage.discharge_rating[stores].sum()
        shunts = network.buses.gs[buses] * network.buses.vmax[buses] ** 2
        self._load = np.array([horizon.load.at(t)[0][buses].sum() for t in horizon.periods])
        self._waste = _WASTE * np.abs(self._load).max() + np.abs(shunts).sum()
        may_gain = np.any(network.branches.r < 0) or np.any(network.storage.r < 0)
        self._gain = np.maximum(-shunts, 0).sum() + may_gain * 0.01 * self._load.max()
        self._numbers = np.array(horizon.periods) + 1
        bounds = (horizon.pg_bounds(network.generators, t) for t in horizon.periods)
        self._least, self._most = np.array(
            [[side[self._units].sum() for side in b] for b in bounds]
        ).T

    def capacity(self) -> list[str]:
        short = self._load - self._most - self._discharge
        over = short > self._gain + 1e-9
        if self._horizon.shed_price is not None or not over.any():
            return []
        worst = int(short.argmax())
        return [
            f"load exceeds generating capacity in period {listing(self._numbers[over])}. The worst "
            f"is period {self._numbers[worst]}: {self._mw(self._load[worst])} of load is "
            f"{self._mw(short[worst])} short, before losses. Lower profile.scale or set it to "
            "auto, or set shedding.price."
        ]

    def surplus(self) -> list[str]:
        surplus = self._least - self._load - self._charge
        over = surplus > self._waste + np.abs(self._network.dc_lines.loss0).sum()
        if not over.any() or self._network.dc_lines.loss1.any():
            return []
        return [
            f"the generators' minimum output exceeds the load in period "
            f"{listing(self._numbers[over])}, by up to {self._mw(surplus.max())}. Raise the load, "
            "or take generators out of service."
        ]

    def ramp(self, sign: int) -> list[str]:
        """Over any span, the load may not move further than all generators together can."""
        can_bend = self._horizon.shed_price is not None or self._horizon.may_break("ramp")
        if can_bend or self._network.dc_lines.loss1.any():
            return []
        reach = np.cumsum([0.0, *(self._reach(t, sign) for t in self._horizon.periods[1:])])
        lead = sign * self._load - reach
        short = lead - np.minimum.accumulate(lead) - self._charge - self._discharge
        last = int(short.argmax())
        if not short[last] > self._waste:
            return []
        first = int(lead[: last + 1].argmin())
        move, able = abs(self._load[last] - self._load[first]), reach[last] - reach[first]
        return [
            f"from period {self._numbers[first]} to {self._numbers[last]} the load "
            f"{'rises' if sign > 0 else 'falls'} by {self._mw(move)}, and the generators' ramp "
            f"limits add up to {self._mw(able)}: {self._mw(short[last])} short, far more than "
            "losses can take up. Raise --ramp, add storage, or set shedding.price."
        ]

    def _reach(self, period: int, sign: int) -> float:
        limits: Floats = self._horizon.ramp_limits(self._network.generators, period)[sign > 0]
        return float(min(limits[self._units].sum(), 1e9))

    def _mw(self, power: float) -> str:
        return f"{power * self._base:,.1f} MW"
