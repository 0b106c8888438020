"""What the search for a schedule takes from one period of an AC solve."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.commitment.linear_network import Reference, flow_limits
from mpacopf.grid.outages import outage_states
from mpacopf.results.catalogue import devices_of
from mpacopf.results.devices import outage_violations
from mpacopf.results.devices.soft_limits import KINDS
from mpacopf.results.spec import Period

_LEAST_ROOM = 0.9  # of a rating that holds, because reactive power can mostly go another way


class Observation(NamedTuple):
    """Money is for the whole period."""

    cost: float
    broken: frozenset[str]  # the kinds of limit
    penalties: Floats  # by bus, of broken limits and shed load
    reactive_penalties: Floats  # the part of those that is for voltages and reactive power
    unwanted: Floats  # the part that no schedule should have
    reference: Reference
    # By generator. What switching it on or off would gain at the period's prices:
    reactive_gain: Floats
    total_gain: Floats


def observe(period: Period, unwanted_kinds: Collection[str]) -> Observation:
    network, horizon, hours = period.network, period.horizon, period.horizon.step_hours
    cost = sum(device.cost(period) for device in devices_of(network, horizon) if device.cost)
    bus_of = {"branch": network.branches.to_bus, "gen": network.generators.bus}
    after_outages = [outage_violations.priced(period, s) for s in outage_states(period.point)]
    by_kind = {}
    for kind in KINDS:
        amounts = [abs(state[kind.name]) for state in after_outages if kind.name in state]
        price = getattr(horizon.soft, kind.name) if horizon.may_break(kind.name) else 0.0
        costs = price * sum(amounts, abs(kind.broken(period)))
        buses = bus_of.get(kind.element, np.arange(len(network.buses)))
        by_kind[kind.name] = hours * np.bincount(buses, costs, len(network.buses))
    shed = hours * (horizon.shed_price or 0.0) * period.point.shed
    return Observation(
        hours * cost,
        frozenset(name for name, penalties in by_kind.items() if penalties.any()),
        shed + sum(by_kind.values()),
        by_kind["voltage"] + by_kind["q_balance"],
        0 * shed + sum(by_kind[name] for name in unwanted_kinds),
        _reference(period),
        *(hours * gain for gain in _gains(period)),
    )


def _reference(period: Period) -> Reference:
    """A rating leaves for active power what the reactive flow does not take."""
    branches, buses, point = period.branches, period.network.buses, period.point
    sent, returned = period.flows
    injection = buses.gs * point.vm**2
    np.add.at(injection, branches.from_bus, sent.real)
    np.add.at(injection, branches.to_bus, returned.real)
    ends = np.array([sent, -returned])
    room, flow = np.sqrt((branches.rating**2 - ends.imag**2).clip(min=0)), ends.real.mean(axis=0)
    is_overloaded = abs(ends).max(axis=0) > branches.rating * (1 + 1e-6)
    room = np.where(is_overloaded, room, np.maximum(room, _LEAST_ROOM * branches.rating))
    back, forth = (room + ends.real).min(axis=0), (room - ends.real).min(axis=0)
    angle = point.va[branches.from_bus] - point.va[branches.to_bus]
    return Reference(injection, flow, *flow_limits(branches, flow, angle, back, forth))


def _gains(period: Period) -> tuple[Floats, Floats]:
    units, horizon, point = period.network.generators, period.horizon, period.point
    lmp_p, lmp_q = point.lmp_p[units.bus], point.lmp_q[units.bus]
    reach = abs(period.load[0]).sum() + 1
    pmin, pmax = np.clip(horizon.running_bounds(units, point.period), -reach, reach)
    costs, outputs = horizon.p_cost(units, point.period), np.linspace(pmin, pmax, 5)
    active = (lmp_p * outputs - costs.at(outputs)).max(axis=0)
    reactive = (lmp_q * np.clip([units.qmin, units.qmax], -reach, reach)).max(axis=0)
    earned = lmp_p * point.pg + lmp_q * point.qg - costs.at(point.pg)
    on = horizon.is_on(units, point.period)
    return np.where(on, -lmp_q * point.qg, reactive), np.where(on, -earned, active + reactive)
