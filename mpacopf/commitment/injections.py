"""The active power that enters each bus in the integer program, as a sum over its columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpacopf.acopf.coupling.families import ENERGY
from mpacopf.arrays import Floats, Ints
from mpacopf.commitment.fleet import Fleet, power_reach
from mpacopf.commitment.highs import ABSENT, Program
from mpacopf.commitment.units import Units

Source = tuple[Ints, ArrayLike, Ints]  # buses; then coefficients and columns, by period and source


class Injections(NamedTuple):
    constant: Floats  # by period and bus
    bus: Ints
    coefficients: Floats  # by period and source
    columns: Ints

    def at(self, x: Floats) -> Floats:
        total = self.constant.copy()
        np.add.at(total.T, self.bus, (self.coefficients * x[self.columns]).T)
        return total


def add_injections(program: Program, fleet: Fleet, units: Units) -> Injections:
    """With storage and DC lines."""
    network, horizon, bus = fleet.network, fleet.horizon, fleet.network.generators.bus
    constant = -np.array([horizon.load.at(t)[0] for t in horizon.periods])
    np.add.at(constant.T, bus, (fleet.pmin * fleet.must_be_on).T)
    np.subtract.at(constant.T, network.storage.bus, network.storage.p_loss[:, None])
    np.subtract.at(constant.T, network.dc_lines.to_bus, network.dc_lines.loss0[:, None])
    stores = _storage(program, fleet)
    generators: list[Source] = [(bus, fleet.pmin * fleet.is_open, units.on), (bus, 1, units.above)]
    buses, factors, columns = zip(*generators, *stores, *_dc_lines(program, fleet), strict=True)
    values = np.hstack([k * (own != ABSENT) for k, own in zip(factors, columns, strict=True)])
    used = values.any(axis=0)
    found = np.concatenate(buses)[used], values[:, used], np.hstack(columns)[:, used]
    return Injections(constant, *found)


def _storage(program: Program, fleet: Fleet) -> list[Source]:
    network, horizon, units = fleet.network, fleet.horizon, fleet.network.storage
    every, hours = np.ones((len(horizon.periods), len(units)), bool), horizon.step_hours
    most = np.minimum(units.rating, power_reach(network, horizon))
    most_in, most_out = (
        np.minimum(units.charge_rating, most),
        np.minimum(units.discharge_rating, most),
    )
    charge, discharge = (program.add_columns_where(every, m, 0.0) for m in (most_in, most_out))
    bounds = [ENERGY.bounds(network, horizon, t) for t in horizon.periods]
    end = program.add_columns(*np.array([b["energy_end"] for b in bounds]).transpose(1, 0, 2))
    first = end[-1] if horizon.has_energy_cycle else program.add_columns(*bounds[0]["energy_start"])
    flows = [
        (-hours * units.charge_efficiency, charge),
        (hours / units.discharge_efficiency, discharge),
    ]
    program.constrain(every, 0, [(1, end), (-1, np.vstack([first, end[:-1]])), *flows], 0)
    if units.is_exclusive:  # the convex hull of charging alone and discharging alone
        program.constrain(every, 0, [(most_out, charge), (most_in, discharge)], most_in * most_out)
    return [(units.bus, -1, charge), (units.bus, 1, discharge)]


def _dc_lines(program: Program, fleet: Fleet) -> list[Source]:
    """At their mean price."""
    lines, horizon = fleet.network.dc_lines, fleet.horizon
    reach = power_reach(fleet.network, horizon)
    low, high = lines.pmin.clip(-reach, reach), lines.pmax.clip(-reach, reach)
    price = (lines.cost.at(high) - lines.cost.at(low)) / np.maximum(high - low, 1e-9)
    sent = program.add_columns(
        low, high, np.tile(price * horizon.step_hours, (len(horizon.periods), 1))
    )
    return [(lines.from_bus, -1, sent), (lines.to_bus, 1 - lines.loss1, sent)]
