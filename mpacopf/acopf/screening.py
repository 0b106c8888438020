"""Sums over the whole system: proofs that it has no solution, and hints as to why."""

from collections.abc import Callable

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import listing


def screen(network: Network, horizon: Horizon) -> list[str]:
    """A sentence for each proof that the horizon is infeasible."""
    return [] if horizon.may_break("p_balance") else _by_island(network, horizon, _System.capacity)


def likely_causes(network: Network, horizon: Horizon) -> list[str]:
    """Of a verdict by the solver. These prove nothing: an AC network can waste power on purpose."""
    return _by_island(
        network, horizon, lambda system: system.surplus() or system.ramp(1) + system.ramp(-1)
    )


def _by_island(
    network: Network, horizon: Horizon, find: Callable[["_System"], list[str]]
) -> list[str]:
    """DC lines make one system of the islands."""
    island = network.buses.island * (not len(network.dc_lines))
    findings = []
    for number in np.unique(island):
        buses = island == number
        place = "" if buses.all() else f"in the island of bus {network.buses.number[buses][0]}, "
        findings += [place + finding for finding in find(_System(network, horizon, buses))]
    return findings


def _may_create_power(network: Network) -> bool:
    """Whether some equipment's losses can be negative, with no bound at hand."""
    lines, storage = network.dc_lines, network.storage
    with np.errstate(invalid="ignore"):
        dc_losses = [lines.loss0 + lines.loss1 * flow for flow in (lines.pmin, lines.pmax)]
    losses = network.branches.r, storage.r, storage.p_loss, lines.loss0, *dc_losses
    return any(np.any(values < 0) for values in losses)


class _System:
    def __init__(self, network: Network, horizon: Horizon, buses: Bools) -> None:
        self._network, self._horizon, self._base = network, horizon, network.base_mva
        self._units, stores = buses[network.generators.bus], buses[network.storage.bus]
        self._charge = network.storage.charge_rating[stores].sum()
        self._discharge = network.storage.discharge_rating[stores].sum()
        feeding = buses & (network.buses.gs < 0)
        self._from_shunts = -network.buses.gs[feeding] @ network.buses.vmax[feeding] ** 2
        self._load = np.array([horizon.load.at(t)[0][buses].sum() for t in horizon.periods])
        self._numbers = np.array(horizon.periods) + 1
        bounds = (horizon.pg_bounds(network.generators, t) for t in horizon.periods)
        self._least, self._most = np.array(
            [[side[self._units].sum() for side in b] for b in bounds]
        ).T

    def capacity(self) -> list[str]:
        short = self._load - self._most - self._discharge
        over = short > self._from_shunts + 1e-9
        may_shed = self._horizon.shed_price is not None
        if may_shed or _may_create_power(self._network) or not over.any():
            return []
        worst = int(short.argmax())
        return [
            f"load exceeds generating capacity in period {listing(self._numbers[over])}. The worst "
            f"is period {self._numbers[worst]}: {self._mw(self._load[worst])} of load is "
            f"{self._mw(short[worst])} short, before losses."
        ]

    def surplus(self) -> list[str]:
        surplus = self._least - self._load - self._charge
        if not (over := surplus > 0).any():
            return []
        return [
            f"the generators' minimum output exceeds the load in period "
            f"{listing(self._numbers[over])}, by up to {self._mw(surplus.max())} before losses."
        ]

    def ramp(self, sign: int) -> list[str]:
        """The span in which the load moves furthest beyond what all generators together can."""
        reach = np.cumsum([0.0, *(self._reach(t, sign) for t in self._horizon.periods[1:])])
        lead = sign * self._load - reach
        short = lead - np.minimum.accumulate(lead) - self._charge - self._discharge
        last = int(short.argmax())
        can_bend = self._horizon.shed_price is not None or self._horizon.may_break("ramp")
        if can_bend or not short[last] > 0:
            return []
        first = int(lead[: last + 1].argmin())
        move, able = abs(self._load[last] - self._load[first]), reach[last] - reach[first]
        return [
            f"from period {self._numbers[first]} to {self._numbers[last]} the load "
            f"{'rises' if sign > 0 else 'falls'} by {self._mw(move)}, and the generators' ramp "
            f"limits add up to {self._mw(able)}: {self._mw(short[last])} short before losses."
        ]

    def _reach(self, period: int, sign: int) -> float:
        limits: Floats = self._horizon.ramp_limits(self._network.generators, period)[sign > 0]
        return float(min(limits[self._units].sum(), 1e9))

    def _mw(self, power: float) -> str:
        return f"{power * self._base:,.1f} MW"
