"""The independent check of a solved period: every equation and limit, with no solver code."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.flows import BranchModel, Complexes, net_load
from mpacopf.results.verification.violations import Check, Violation

__all__ = ["Check", "Checker", "Violation", "check_period"]

_UNIT_SCALES = {"pu": 1.0, "degrees": 180 / np.pi}  # powers and energies scale by the MVA base


class _Excess(NamedTuple):
    """How far each element is past a limit, per unit; negative inside it."""

    kind: str
    values: Floats
    unit: str
    element: str
    labels: Ints


class Checker:
    """Checks any period of a horizon. It keeps no state, so threads may share one."""

    def __init__(self, network: Network, horizon: Horizon) -> None:
        self._network, self._horizon = network, horizon
        self._branch_model = BranchModel(network.branches)

    def check(
        self,
        solution: PeriodSolution,
        previous_pg: Floats | None = None,
        previous_energy: Floats | None = None,
    ) -> Check:
        """Takes pg and energy_end of the period before.

        The first period needs neither, unless the energy is cyclic: then `previous_energy` is the
        last period's energy_end. Leaving out one that is needed raises ValueError.
        """
        with np.errstate(all="ignore"):  # a NaN is reported, not warned about
            flows = self._branch_model.flows(solution.vm, solution.va)
            excesses = [
                *self._balance(solution, *flows),
                *self._buses(solution),
                *self._branches(solution, *flows),
                *self._generators(solution),
                *self._ramps(solution, previous_pg),
                *self._dc_lines(solution),
                *self._storage(solution),
                *self._energy_links(solution, previous_energy),
            ]
        return Check.of(self._worst(e, solution.period) for e in excesses if len(e.values))

    def _worst(self, excess: _Excess, period: int) -> Violation:
        index = int(np.argmax(excess.values))  # the first NaN, if there is one
        value = float(excess.values[index])
        per_unit = np.inf if np.isnan(value) else max(value, 0.0)
        scale = _UNIT_SCALES.get(excess.unit, float(self._network.base_mva))
        where = f"{excess.element} {excess.labels[index]}"
        return Violation(excess.kind, per_unit, excess.unit, scale, where, period + 1)

    def _balance(
        self, point: PeriodSolution, from_end: Complexes, to_end: Complexes
    ) -> Iterator[_Excess]:
        network, buses = self._network, self._network.buses
        pd, qd = self._horizon.load.at(point.period)
        surplus = -net_load(network, point, pd, qd) - (buses.gs - 1j * buses.bs) * point.vm**2
        np.add.at(surplus, network.generators.bus, point.pg + 1j * point.qg)
        np.subtract.at(surplus, network.branches.from_bus, from_end)
        np.subtract.at(surplus, network.branches.to_bus, to_end)
        yield _Excess("P balance", abs(surplus.real), "MW", "bus", buses.number)
        yield _Excess("Q balance", abs(surplus.imag), "Mvar", "bus", buses.number)
        may_shed = self._horizon.shed_price is not None
        if may_shed or point.shed.any():
            excess = _outside(point.shed, 0.0, np.maximum(pd, 0.0) * may_shed)
            yield _Excess("shedding", excess, "MW", "bus", buses.number)

    def _buses(self, point: PeriodSolution) -> Iterator[_Excess]:
        buses = self._network.buses
        excess = _outside(point.vm, buses.vmin, buses.vmax)
        yield _Excess("voltage", excess, "pu", "bus", buses.number)
        drift = abs(point.va[buses.references] - buses.reference_angles)
        yield _Excess("reference angle", drift, "degrees", "bus", buses.number[buses.references])
        priced = np.isfinite(point.lmp_p) & np.isfinite(point.lmp_q)
        if not priced.all():
            yield _Excess("price", np.where(priced, 0.0, np.inf), "pu", "bus", buses.number)

    def _branches(
        self, point: PeriodSolution, from_end: Complexes, to_end: Complexes
    ) -> Iterator[_Excess]:
        branches = self._network.branches
        overload = np.maximum(abs(from_end), abs(to_end)) - branches.rating
        yield _Excess("rating", overload, "MVA", "branch", branches.row)
        difference = point.va[branches.from_bus] - point.va[branches.to_bus]
        excess = _outside(difference, branches.angle_min, branches.angle_max)
        yield _Excess("angle difference", excess, "degrees", "branch", branches.row)

    def _generators(self, point: PeriodSolution) -> Iterator[_Excess]:
        units = self._network.generators
        excess = _outside(point.pg, *self._horizon.pg_bounds(units, point.period))
        yield _Excess("generator P", excess, "MW", "gen", units.row)
        excess = _outside(point.qg, units.qmin, units.qmax)
        yield _Excess("generator Q", excess, "Mvar", "gen", units.row)
        tied = ~np.isnan(units.q_per_p)
        excess = abs(point.qg[tied] - units.q_per_p[tied] * point.pg[tied])
        yield _Excess("power factor", excess, "Mvar", "gen", units.row[tied])

    def _ramps(self, point: PeriodSolution, previous_pg: Floats | None) -> Iterator[_Excess]:
        horizon, units = self._horizon, self._network.generators
        if point.period != horizon.periods.start:
            kind, before = "ramp", _needed(previous_pg, "previous_pg")
        elif horizon.initial_pg is not None:
            # An unknown initial output has infinite limits, so any number may stand for it.
            kind, before = "initial ramp", np.nan_to_num(horizon.initial_pg)
        else:
            return
        down, up = horizon.ramp_limits(units, point.period)
        yield _Excess(kind, _outside(point.pg - before, -down, up), "MW", "gen", units.row)

    def _dc_lines(self, point: PeriodSolution) -> Iterator[_Excess]:
        lines = self._network.dc_lines
        for kind, unit, excess in (
            ("DC line P", "MW", _outside(point.dc_pf, lines.pmin, lines.pmax)),
            ("DC line Q", "Mvar", _outside(point.dc_qf, lines.qf_min, lines.qf_max)),
            ("DC line Q", "Mvar", _outside(point.dc_qt, lines.qt_min, lines.qt_max)),
        ):
            yield _Excess(kind, excess, unit, "DC line", lines.row)

    def _storage(self, point: PeriodSolution) -> Iterator[_Excess]:
        units = self._network.storage
        if not len(units):
            return
        apparent = np.hypot(point.ps, point.qs)
        current_squared = (apparent / point.vm[units.bus]) ** 2
        output = point.discharge - point.charge - units.p_loss - units.r * current_squared
        converter_q = point.qs + units.q_loss + units.x * current_squared
        stored = self._horizon.step_hours * (
            units.charge_efficiency * point.charge - point.discharge / units.discharge_efficiency
        )
        for kind, unit, excess in (
            ("storage output", "MW", abs(point.ps - output)),
            ("storage Q", "Mvar", _outside(point.qs, units.qmin, units.qmax)),
            ("storage Q", "Mvar", _outside(converter_q, units.qmin, units.qmax)),
            ("storage rating", "MVA", apparent - units.rating),
            ("charge", "MW", _outside(point.charge, 0.0, units.charge_rating)),
            ("discharge", "MW", _outside(point.discharge, 0.0, units.discharge_rating)),
            ("energy balance", "MWh", abs(point.energy_end - point.energy_start - stored)),
            ("energy limit", "MWh", _outside(point.energy_start, 0.0, units.energy_rating)),
            ("energy limit", "MWh", _outside(point.energy_end, 0.0, units.energy_rating)),
        ):
            yield _Excess(kind, excess, unit, "storage", units.row)

    def _energy_links(
        self, point: PeriodSolution, previous_energy: Floats | None
    ) -> Iterator[_Excess]:
        horizon, units = self._horizon, self._network.storage
        if not len(units):
            return
        if point.period != horizon.periods.start:
            kind, before = "energy link", _needed(previous_energy, "previous_energy")
        elif horizon.final_energy == "cyclic":
            kind, before = "cyclic energy", _needed(previous_energy, "previous_energy")
        else:
            kind, before = "initial energy", units.energy
        yield _Excess(kind, abs(point.energy_start - before), "MWh", "storage", units.row)
        if point.period == horizon.periods[-1] and horizon.final_energy == "fixed":
            missed = abs(point.energy_end - units.final_energy)
            yield _Excess("final energy", missed, "MWh", "storage", units.row)


def check_period(
    network: Network, horizon: Horizon, solution: PeriodSolution, previous: PeriodSolution | None
) -> Check:
    """One period alone. With cyclic energy, the first period's `previous` is the last period."""
    before = () if previous is None else (previous.pg, previous.energy_end)
    return Checker(network, horizon).check(solution, *before)


def _outside(values: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    return np.asarray(np.maximum(lower - values, values - upper))


def _needed(values: Floats | None, name: str) -> Floats:
    if values is None:
        raise ValueError(f"this period cannot be checked without {name}")
    return values
