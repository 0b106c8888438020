"""One period of a result as a solved MATPOWER case."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.grid.controls import SHUNT
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.network.matpower import Case, write_case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower.writer import function_name
from mpacopf.results.catalogue import devices_of
from mpacopf.results.flows import BranchModel, net_load
from mpacopf.results.io.origin import Origin
from mpacopf.results.io.stored import RowsError, StoredPeriods
from mpacopf.results.spec import Period
from mpacopf.results.summary import Summary
from mpacopf.results.tables import adjusted


def loadable_path(path: Path) -> Path:
    """MATLAB calls a .m file by its name, so it cannot load my-case.m whatever that holds."""
    return path.with_name(f"{function_name(path)}.m") if path.suffix.lower() == ".m" else path


def export_period(
    folder: Path, summary: Summary, origin: Origin, period: int, path: Path
) -> list[str]:
    """Writes period `period`, from 1. Returns what a user of the file must know."""
    network, horizon = origin.problem.network, origin.problem.horizon
    if period - 1 not in horizon.periods:
        raise InputError(f"has periods 1 to {len(horizon.periods)}, so no period {period}.", folder)
    try:
        _, point = next(islice(StoredPeriods(folder, network, horizon), period - 1, None))
    except RowsError as error:
        raise InputError(f"this {summary.status} result is incomplete: {error}.", folder) from error
    decided = adjusted(Period(network, horizon, point))  # with the controls and schedule chosen
    network, horizon, notes = decided.network, decided.horizon, []
    if summary.status != "converged":
        notes.append(f"The run's status is {summary.status}: this is an iterate, not a solution.")
    if netted := _netted_equipment(network, horizon):
        notes.append(f"Pd and Qd are net of {', '.join(netted)}.")
    if origin.settings.network.objective == "losses":
        notes.append("The run minimised losses, so the prices do not come from gencost.")
    case = _solved_case(origin.case(), network, horizon, point)
    if (case.bus[:, c.BUS_I] == 0).any():
        case = _numbered_from_1(case)
        notes.append("MATPOWER has no bus 0, so every bus number is 1 higher than in the result.")
    when = f" ({horizon.times[period - 1]})" if horizon.times else ""
    comment = [f"Period {period}{when} of {network.name}, solved by mpacopf.", *notes]
    comment.append("Results hold no prices of voltage limits, so mu_Vmax and mu_Vmin are 0.")
    write_case(case, path, "\n".join(comment))
    if (copy := loadable_path(path)) != path:
        write_case(case, copy, "\n".join(comment))
        notes.append(f"MATLAB cannot call a file named {path.name}, so {copy.name} is a copy.")
    return notes


def _solved_case(case: Case, network: Network, horizon: Horizon, point: PeriodSolution) -> Case:
    """What the other devices inject goes into the loads, where every power flow program looks."""
    return replace(
        case.without_devices(),
        bus=_bus_table(case, network, horizon, point),
        gen=_gen_table(case, network, horizon, point),
        branch=_branch_table(case, network, point),
        gencost=_cost_table(case, network, horizon, point.period),
    )


def _numbered_from_1(case: Case) -> Case:
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, c.BUS_I] += 1
    gen[:, c.GEN_BUS] += 1
    branch[:, [c.F_BUS, c.T_BUS]] += 1
    return replace(case, bus=bus, gen=gen, branch=branch)


def _netted_equipment(network: Network, horizon: Horizon) -> list[str]:
    return [device.title for device in devices_of(network, horizon) if device.injection]


def _widened(table: Floats, keep: int, width: int) -> Floats:
    """The first `keep` columns, then zeros: an earlier solution in the case must not survive."""
    return np.hstack([table[:, :keep], np.zeros((len(table), width - keep))])


def _bus_table(case: Case, network: Network, horizon: Horizon, point: PeriodSolution) -> Floats:
    bus = _widened(case.bus, c.LAM_P, c.MU_VMIN + 1)
    rows, base = network.buses.row - 1, network.base_mva
    bus[:, c.BUS_TYPE] = c.NONE
    bus[rows, c.BUS_TYPE] = case.bus[rows, c.BUS_TYPE].clip(c.PQ, c.PV)
    bus[rows[network.buses.references], c.BUS_TYPE] = c.REF
    load = net_load(network, point, *horizon.load.at(point.period)) * base
    bus[rows, c.PD], bus[rows, c.QD] = load.real, load.imag
    if len(shunts := network.controls.element[network.controls.kind == SHUNT]):
        bus[rows[shunts], c.BS] = network.buses.bs[shunts] * base
    bus[rows, c.VM], bus[rows, c.VA] = point.vm, np.degrees(point.va)
    bus[rows, c.LAM_P], bus[rows, c.LAM_Q] = point.lmp_p / base, point.lmp_q / base
    return bus


def _gen_table(case: Case, network: Network, horizon: Horizon, point: PeriodSolution) -> Floats:
    gen, units, base = case.gen[:, : c.MU_PMAX].copy(), network.generators, network.base_mva
    rows = units.row - 1
    gen[:, [c.PG, c.QG]] = 0
    gen[rows, c.PG], gen[rows, c.QG] = point.pg * base, point.qg * base
    gen[rows, c.VG] = point.vm[units.bus]
    pmin, pmax = horizon.pg_bounds(units, point.period)
    gen[rows, c.GEN_STATUS] = on = horizon.is_on(units, point.period)
    for column, now, usual in ((c.PMIN, pmin, units.pmin), (c.PMAX, pmax, units.pmax)):
        changed = on & (now != usual)
        gen[rows[changed], column] = now[changed] * base
    return gen


def _branch_table(case: Case, network: Network, point: PeriodSolution) -> Floats:
    branch = _widened(case.branch, c.PF, c.MU_ANGMAX + 1)
    branch[:, c.BR_STATUS] = branch[:, c.BR_STATUS] != 0  # MATPOWER multiplies admittances by it
    base, branches, moved = network.base_mva, network.branches, network.controls.transformers
    branch[branches.row[moved] - 1, c.TAP] = branches.tap[moved]
    branch[branches.row[moved] - 1, c.SHIFT] = np.degrees(branches.shift[moved])
    from_end, to_end = np.multiply(BranchModel(branches).flows(point.vm, point.va), base)
    flows = [from_end.real, from_end.imag, to_end.real, to_end.imag]
    prices = [point.mu_sf / base, point.mu_st / base]
    prices += [np.radians(point.mu_angle_min), np.radians(point.mu_angle_max)]
    branch[branches.row - 1, c.PF :] = np.column_stack(flows + prices)
    return branch


def _cost_table(case: Case, network: Network, horizon: Horizon, period: int) -> Floats | None:
    if case.gencost is None or horizon.marginal_cost is None:
        return case.gencost
    units = horizon.marginal_cost.generators
    polynomial = horizon.p_cost(network.generators, period).polynomial[units]
    terms, rows = polynomial.shape[1], network.generators.row[units] - 1
    width = case.gencost.shape[1]
    gencost = _widened(case.gencost, width, max(width, c.COST + terms))
    gencost[rows, c.MODEL], gencost[rows, c.NCOST], gencost[rows, c.COST :] = c.POLYNOMIAL, terms, 0
    per_mw = polynomial / network.base_mva ** np.arange(terms)
    gencost[rows, c.COST : c.COST + terms] = per_mw[:, ::-1]
    return gencost
