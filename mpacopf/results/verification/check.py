"""The independent check of a solved period: the power balance, and every device's own check."""

from collections.abc import Iterator

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.catalogue import devices_of
from mpacopf.results.flows import net_load
from mpacopf.results.spec import Excess, Period
from mpacopf.results.tables import ending, from_solver
from mpacopf.results.verification.violations import Check, Violation

_UNIT_SCALES = {"pu": 1.0, "h": 1.0, "degrees": 180 / np.pi}  # the rest scale by the MVA base


def excesses(period: Period) -> Iterator[Excess]:
    """Raises ValueError if a link to the period before cannot be checked."""
    yield from _balance(period)
    devices = devices_of(period.network, period.horizon)
    allowed = {kind: by for device in devices for kind, by in device.allowances(period).items()}
    for excess in (excess for device in devices for excess in device.check(period)):
        yield excess._replace(values=excess.values - allowed.get(excess.kind, 0.0))


def check(period: Period, found: Iterator[Excess] | None = None) -> Check:
    """Of the period's own `excesses`, unless others are given."""
    with np.errstate(all="ignore"):  # a NaN is reported, not warned about
        return Check.of(_worst(e, period) for e in found or excesses(period) if len(e.values))


def check_period(
    network: Network, horizon: Horizon, solution: PeriodSolution, previous: PeriodSolution | None
) -> Check:
    """Of a solver's point. With cyclic energy, the first period's `previous` is the last period."""
    before = ending(previous) if previous else None
    with np.errstate(all="ignore"):
        return check(from_solver(Period(network, horizon, solution, before)))


def _worst(excess: Excess, period: Period) -> Violation:
    index = int(np.argmax(excess.values))  # the first NaN, if there is one
    value = float(excess.values[index])
    per_unit = np.inf if np.isnan(value) else max(value, 0.0)
    scale = _UNIT_SCALES.get(excess.unit, float(period.network.base_mva))
    where = f"{excess.element} {excess.labels[index]}"
    return Violation(excess.kind, per_unit, excess.unit, scale, where, period.point.period + 1)


def _balance(period: Period) -> Iterator[Excess]:
    network, buses, point = period.network, period.network.buses, period.point
    surplus = -net_load(network, point, *period.load) - (buses.gs - 1j * buses.bs) * point.vm**2
    np.add.at(surplus, network.generators.bus, point.pg + 1j * point.qg)
    np.subtract.at(surplus, network.branches.from_bus, period.flows[0])
    np.subtract.at(surplus, network.branches.to_bus, period.flows[1])
    yield Excess("P balance", abs(surplus.real), "MW", "bus", buses.number)
    yield Excess("Q balance", abs(surplus.imag), "Mvar", "bus", buses.number)
