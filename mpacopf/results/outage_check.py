"""The independent check of states after an outage, from their voltages and active outputs alone.

Arrays have a row for each state. Reactive outputs are whatever the voltages need, so a bus is out
of balance only where its units cannot give that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.outages import UNLIMITED_RANGE, OutageState, outage_states, with_outage_states
from mpacopf.results.branch_model import BranchModel, Complexes
from mpacopf.results.flows import net_load
from mpacopf.results.spec import Period


class Checked(NamedTuple):
    past: dict[str, Floats]  # by kind: above each limit or, negative, below it; per unit
    loading: Floats  # as a share of each branch's rating


def load_after_outage(period: Period) -> Complexes:
    """Devices go on as they were. Power that soft limits let a bus lack is not made up for free."""
    point = period.point
    if "imbalance" in point.added:
        point = point.updated(imbalance=np.zeros(len(point.imbalance)))
    return net_load(period.network, point, *period.load)


class OutageCheck:
    def __init__(self, period: Period) -> None:
        assert period.horizon.security
        self._security, self._intact = period.horizon.security, period.point
        self._network = network = period.network
        self._load, self._branches = load_after_outage(period), BranchModel(network.branches)
        units, branches, buses = network.generators, network.branches, len(network.buses)
        self._on = period.horizon.is_on(units, period.point.period)
        self._pmin, self._pmax = period.horizon.pg_bounds(units, period.point.period)
        self._at_bus, self._at_from, self._at_to = (
            _summing(bus, buses) for bus in (units.bus, branches.from_bus, branches.to_bus)
        )

    def of(self, outages: Sequence[int] | Ints, voltage: Complexes, pg: Floats) -> Checked:
        buses, vm = self._network.buses, np.abs(voltage)
        closed, running = self._in_service(outages)
        near, far = (closed * flow for flow in self._branches.flows_at(voltage))
        apparent = np.maximum(np.abs(near), np.abs(far))
        needed = self._load + (buses.gs - 1j * buses.bs) * vm**2
        needed = needed + near @ self._at_from + far @ self._at_to
        qmin, qmax = self._reactive_range(running, pg)
        bounds = (np.where(running, bound, 0.0) for bound in (self._pmin, self._pmax))
        past = {
            "voltage": _past(vm, buses.vmin, buses.vmax),
            "rating": np.maximum(apparent - self._security.rating, 0.0),
            "p_balance": needed.real - pg @ self._at_bus,
            "q_balance": _past(needed.imag, qmin @ self._at_bus, qmax @ self._at_bus),
            "output": np.maximum(np.abs(_past(pg, *bounds)), qmin - qmax),
            "response": self._response(running, pg),
        }
        if self._security.is_preventive:
            past["set point"] = self._holds_voltage(running) * (vm - self._intact.vm)
        return Checked(past, apparent / self._security.rating)

    def _in_service(self, outages: Sequence[int] | Ints) -> tuple[Bools, Bools]:
        closed = np.ones((len(outages), len(self._network.branches)), bool)
        running = np.tile(self._on, (len(outages), 1))
        for row, index in enumerate(outages):
            _, branches, units = self._security.outages[index]
            closed[row, branches], running[row, units] = False, False
        return closed, running

    def _reactive_range(self, running: Bools, pg: Floats) -> tuple[Floats, Floats]:
        """Of each unit, at these active outputs."""
        units, curve = self._network.generators, self._network.generators.capability
        qmin, qmax = (
            np.fmax(units.qmin, units.q_per_p * pg),
            np.fmin(units.qmax, units.q_per_p * pg),
        )
        for unit, p, q, limit in zip(curve.unit, curve.p, curve.q, curve.limit, strict=True):
            bound, tighten = (qmax, np.minimum) if q > 0 else (qmin, np.maximum)
            bound[:, unit] = tighten(bound[:, unit], (limit - p * pg[:, unit]) / q)
        return np.where(running, qmin, 0.0), np.where(running, qmax, 0.0)

    def _response(self, running: Bools, pg: Floats) -> Floats:
        """How far each unit's move is from what the mode allows."""
        security, units = self._security, self._network.generators
        move = np.where(running, pg - self._intact.pg, 0.0)
        if not security.is_preventive:
            return _past(move, -security.reach_down, security.reach_up)
        ranges = np.minimum(self._pmax - self._pmin, UNLIMITED_RANGE)
        shares = (running & np.isnan(units.q_per_p)) * ranges
        island = self._network.buses.island[units.bus]
        in_island = _summing(island, len(self._network.buses.references))
        weight = (shares**2) @ in_island
        best_fit = (shares * move) @ in_island / np.where(weight > 0, weight, 1.0)
        return np.asarray(move - shares * best_fit[:, island])

    def _holds_voltage(self, running: Bools) -> Bools:
        units = self._network.generators
        can_move = running & (units.qmin < units.qmax) & np.isnan(units.q_per_p)
        return np.asarray(can_move @ self._at_bus > 0)


def checked_states(period: Period, states: Sequence[OutageState]) -> Iterator[OutageState]:
    if not states:
        return
    vm, va, pg = (np.array([getattr(s, name) for s in states]) for name in ("vm", "va", "pg"))
    found = OutageCheck(period).of([state.outage for state in states], vm * np.exp(1j * va), pg)
    for row, state in enumerate(states):
        past = {kind: amounts[row] for kind, amounts in found.past.items()}
        yield replace(state, past=past, loading=found.loading[row])


def with_checked_states(period: Period) -> Period:
    states = checked_states(period, outage_states(period.point))
    return replace(period, point=with_outage_states(period.point, states))


def _past(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.asarray(np.maximum(values - upper, 0.0) - np.maximum(lower - values, 0.0))


def _summing(group: Ints, groups: int) -> csr_array:
    """Multiplies a row of values from the right, to sum them by group."""
    count = len(group)
    return csr_array((np.ones(count), group, np.arange(count + 1)), shape=(count, groups))
