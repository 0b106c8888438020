"""Rows that tell the integer program what the AC network needs of the units.

A price says how much of a penalty one more MW or Mvar would save, so each unit's range stands for
a share of the penalty. A cut asks for enough such shares among the units near a broken limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.commitment.fleet import Fleet
from mpacopf.commitment.observation import Observation

_MARGIN = 1.5  # on a penalty, because prices fall as units are added
_CHOICE = 3.0  # the units of a cut could together save its penalty this many times
_FEWEST_UNITS = 5
_LEAST_GAIN = 1e-3  # of a unit's cost at full output


class Cut(NamedTuple):
    """The shares of the units that switch should add up to 1; what is missing costs `price`."""

    period: int  # within the window
    units: list[int]
    shares: list[float]  # positive for being on, and negative for being off
    price: float


class Cutter:
    def __init__(self, fleet: Fleet, on: Bools) -> None:
        self._fleet, self._on, self._scale = fleet, on, abs(fleet.cost(fleet.pmax))
        rules, hours = fleet.rules, fleet.horizon.step_hours
        run = self._scale * np.maximum(rules.min_up_hours / hours, 1) + rules.startup_cost
        # However small, a limit that has to hold is worth more than any unit's shortest run.
        self._least_price = 3 * float((run + rules.shutdown_cost)[fleet.is_open].max())
        branches, size = fleet.network.branches, len(fleet.network.buses)
        impedance, ends = np.hypot(branches.r, branches.x), (branches.from_bus, branches.to_bus)
        self._graph = coo_array((1 / impedance, ends), (size, size)).tocsr().power(-1)
        self._distances: dict[int, Floats] = {}

    def cuts(self, period: int, seen: Observation, with_active: bool) -> list[Cut]:
        """The integer program has active power already, so at first only Mvar count."""
        gain = seen.total_gain if with_active else seen.reactive_gain
        helps = self._fleet.is_open[period] & (gain > _LEAST_GAIN * self._scale[period] + 1e-9)
        by_bus = seen.penalties if with_active else seen.reactive_penalties
        if not (helps.any() and by_bus.any()):
            return []
        units, places = np.flatnonzero(helps), np.flatnonzero(by_bus)
        distance = np.array([self._distance_from(unit)[places] for unit in units.tolist()])
        nearest, found = distance.argmin(axis=0), []
        for group in (np.flatnonzero(nearest == k) for k in np.unique(nearest)):
            penalties = by_bus[places[group]]
            from_worst = distance[:, group[penalties.argmax()]]
            by_distance = units[np.argsort(from_worst, kind="stable")][
                : np.isfinite(from_worst).sum()
            ]
            is_unwanted = bool(seen.unwanted[places[group]].any())
            found += self._covering(period, by_distance, gain, penalties.sum(), is_unwanted)
        return found

    def _covering(
        self, period: int, units: Ints, gain: Floats, penalty: float, is_unwanted: bool
    ) -> list[Cut]:
        needed = _MARGIN * penalty
        count = np.searchsorted(gain[units].cumsum(), _CHOICE * needed) + 1
        if not len(units := units[: max(count, _FEWEST_UNITS)]):
            return []
        within_reach = min(needed, gain[units].sum())
        shares = (gain[units] / within_reach).clip(max=1) * np.where(self._on[period, units], -1, 1)
        price = max(penalty, self._least_price * is_unwanted) * within_reach / needed
        return [Cut(period, units.tolist(), shares.round(4).tolist(), float(price))]

    def _distance_from(self, unit: int) -> Floats:
        """To every bus: the least impedance of a path."""
        bus = int(self._fleet.network.generators.bus[unit])
        if bus not in self._distances:
            self._distances[bus] = dijkstra(self._graph, False, bus).astype(np.float32)
        return self._distances[bus]
