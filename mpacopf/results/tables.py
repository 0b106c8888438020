"""The rows that one solved period adds to each result table, in the user's units."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution, RampState
from mpacopf.results.flows import BranchModel, delivered, shed_reactive

Table = dict[str, NDArray[Any]]
Tables = dict[str, Table]

# An interior point leaves variables a hair off their bounds. Below these, that is all it is.
NEGLIGIBLE_SHED = 1e-6  # per unit
NEGLIGIBLE_CHARGE = 1e-4  # per unit
NEGLIGIBLE_PRICE = 1e-6  # of the period's mean price


@dataclass(frozen=True)
class TableOptions:
    coupling_tol: float  # per unit
    branches: bool = False
    ramps: bool = True


@dataclass(frozen=True)
class Totals:
    """Sums over periods. They add: `sum(parts, Totals())`."""

    cost: float = 0.0
    shed_mwh: float = 0.0
    curtailed_mwh: float = 0.0
    simultaneous_storage_periods: int = 0
    binding_ramps: int = 0

    @staticmethod
    def of(tables: Tables, step_hours: float) -> "Totals":
        """The totals of one period's tables."""
        period = tables["periods"]
        return Totals(
            float(period["cost"].sum()),
            float(np.sum(period.get("shed_mw", 0.0))) * step_hours,
            float(np.sum(period.get("curtailed_mw", 0.0))) * step_hours,
            int("storage" in tables and tables["storage"]["simultaneous"].any()),
            int(period["binding_ramps"].sum()),
        )

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def period_tables(
    network: Network,
    horizon: Horizon,
    solution: PeriodSolution,
    ramps: RampState,
    options: TableOptions,
) -> Tables:
    """Every period of a run gives the same tables and columns, though some may have no rows."""
    with np.errstate(all="ignore"):  # the last iterate of a failed run is written as it is
        tables = {
            "dispatch": _dispatch(network, solution),
            "buses": _buses(network, horizon, solution),
            "ramps": _ramps(network, horizon, solution, ramps, options.coupling_tol),
        }
        if options.branches:
            tables["branches"] = _branches(network, solution)
        if len(network.storage):
            tables["storage"] = _storage(network, solution)
        if len(network.dc_lines):
            tables["dclines"] = _dc_lines(network, solution)
        if horizon.shed_price is not None:
            tables["shedding"] = _shedding(network, horizon, solution)
        if horizon.available is not None:
            tables["curtailment"] = _curtailment(network, horizon, solution)
        tables["periods"] = _periods(network, horizon, solution, tables)
    if not options.ramps:
        del tables["ramps"]
    return {name: _numbered(table, solution.period) for name, table in tables.items()}


def blank_tables(network: Network, horizon: Horizon, options: TableOptions) -> Tables:
    """The tables of a point that is all zeros: the columns and row labels that a run must have."""
    sizes = (
        (network.buses, ("vm", "va", "shed", "lmp_p", "lmp_q")),
        (network.generators, ("pg", "qg")),
        (network.dc_lines, ("dc_pf", "dc_qf", "dc_qt")),
        (network.storage, ("ps", "qs", "charge", "discharge", "energy_start", "energy_end")),
        (network.branches, ("mu_sf", "mu_st", "mu_angle_min", "mu_angle_max")),
    )
    zeros = {name: np.zeros(len(equipment)) for equipment, names in sizes for name in names}
    point = PeriodSolution(horizon.periods.start, **zeros)
    return period_tables(network, horizon, point, RampState(point.pg, point.pg), options)


def period_cost(network: Network, horizon: Horizon, point: PeriodSolution) -> float:
    """Hourly cost times the period's length."""
    units = network.generators
    hourly = (
        horizon.p_cost(units, point.period).at(point.pg).sum()
        + units.q_cost.at(point.qg).sum()
        + network.dc_lines.cost.at(point.dc_pf).sum()
        + (horizon.shed_price or 0.0) * point.shed[_shed_buses(point)].sum()
    )
    return float(hourly * horizon.step_hours)


def _numbered(table: Table, period: int) -> Table:
    rows = len(next(iter(table.values())))
    return {"period": np.full(rows, period + 1), **table}


def _dispatch(network: Network, point: PeriodSolution) -> Table:
    units = network.generators
    return {
        "gen": units.row,
        "bus": network.buses.number[units.bus],
        "pg_mw": point.pg * network.base_mva,
        "qg_mvar": point.qg * network.base_mva,
    }


def _buses(network: Network, horizon: Horizon, point: PeriodSolution) -> Table:
    base = network.base_mva
    pd, qd = horizon.load.at(point.period)
    return {
        "bus": network.buses.number,
        "vm_pu": point.vm,
        "va_deg": np.degrees(point.va),
        "pd_mw": _power(pd, base),
        "qd_mvar": _power(qd, base),
        "lmp_p": _price(point.lmp_p / base, point, base),
        "lmp_q": _price(point.lmp_q / base, point, base),
    }


def _ramps(
    network: Network, horizon: Horizon, point: PeriodSolution, ramps: RampState, tol: float
) -> Table:
    units, base = network.generators, network.base_mva
    down, up = horizon.ramp_limits(units, point.period)
    rising = ramps.price > 0
    limit = np.where(rising, up, down)
    at_limit = np.where(rising, ramps.change, -ramps.change) >= limit - tol
    priced = abs(ramps.price) > NEGLIGIBLE_PRICE * abs(point.lmp_p).mean()
    # A unit that cannot move meets a limit of zero with a multiplier that means nothing.
    binding = at_limit & priced & (units.pmin < units.pmax)
    return {
        "gen": units.row[binding],
        "bus": network.buses.number[units.bus[binding]],
        "direction": np.where(rising[binding], "up", "down"),
        "change_mw": _power(ramps.change[binding], base),
        "limit_mw": _power(limit[binding], base),
        "price": _price(abs(ramps.price[binding]) / base, point, base),
    }


def _branches(network: Network, point: PeriodSolution) -> Table:
    branches, base = network.branches, network.base_mva
    from_end, to_end = BranchModel(branches).flows(point.vm, point.va)
    rating = np.where(np.isfinite(branches.rating), branches.rating, np.nan)
    return {
        "branch": branches.row,
        "from_bus": network.buses.number[branches.from_bus],
        "to_bus": network.buses.number[branches.to_bus],
        "pf_mw": _power(from_end.real, base),
        "qf_mvar": _power(from_end.imag, base),
        "pt_mw": _power(to_end.real, base),
        "qt_mvar": _power(to_end.imag, base),
        "loading_percent": np.round(100 * np.maximum(abs(from_end), abs(to_end)) / rating, 6),
        "mu_sf": _price(point.mu_sf / base, point, base),
        "mu_st": _price(point.mu_st / base, point, base),
        "mu_angmin": _price(np.radians(point.mu_angle_min), point, base),
        "mu_angmax": _price(np.radians(point.mu_angle_max), point, base),
    }


def _storage(network: Network, point: PeriodSolution) -> Table:
    base = network.base_mva
    both = np.minimum(point.charge, point.discharge) > NEGLIGIBLE_CHARGE
    return {
        "storage": network.storage.row,
        "bus": network.buses.number[network.storage.bus],
        "ps_mw": point.ps * base,
        "qs_mvar": point.qs * base,
        "charge_mw": point.charge * base,
        "discharge_mw": point.discharge * base,
        "energy_start_mwh": point.energy_start * base,
        "energy_end_mwh": point.energy_end * base,
        "simultaneous": both.astype(np.int64),
    }


def _dc_lines(network: Network, point: PeriodSolution) -> Table:
    lines, base = network.dc_lines, network.base_mva
    return {
        "dcline": lines.row,
        "from_bus": network.buses.number[lines.from_bus],
        "to_bus": network.buses.number[lines.to_bus],
        "pf_mw": point.dc_pf * base,
        "pt_mw": delivered(lines, point.dc_pf) * base,
        "qf_mvar": point.dc_qf * base,
        "qt_mvar": point.dc_qt * base,
    }


def _shedding(network: Network, horizon: Horizon, point: PeriodSolution) -> Table:
    buses = _shed_buses(point)
    reactive = shed_reactive(point.shed, *horizon.load.at(point.period))
    return {
        "bus": network.buses.number[buses],
        "shed_mw": point.shed[buses] * network.base_mva,
        "shed_mvar": reactive[buses] * network.base_mva,
    }


def _shed_buses(point: PeriodSolution) -> NDArray[np.intp]:
    return np.flatnonzero(~(point.shed <= NEGLIGIBLE_SHED))  # keeps a NaN in sight


def _curtailment(network: Network, horizon: Horizon, point: PeriodSolution) -> Table:
    assert horizon.available is not None
    units, base = np.sort(horizon.available.generators), network.base_mva
    available = horizon.pg_bounds(network.generators, point.period)[1][units]
    return {
        "gen": network.generators.row[units],
        "bus": network.buses.number[network.generators.bus[units]],
        "available_mw": _power(available, base),
        "curtailed_mw": _power(np.maximum(available - point.pg[units], 0.0), base),
    }


def _periods(network: Network, horizon: Horizon, point: PeriodSolution, tables: Tables) -> Table:
    load = horizon.load.at(point.period)[0].sum()
    generation = point.pg.sum()
    shed = point.shed[_shed_buses(point)].sum()
    row: dict[str, object] = {
        "load_mw": _power(load, network.base_mva),
        "generation_mw": _power(generation, network.base_mva),
        "losses_mw": _power(generation + point.ps.sum() + shed - load, network.base_mva),
        "cost": period_cost(network, horizon, point),
        "binding_ramps": len(tables["ramps"]["gen"]),
    }
    if horizon.times is not None:
        row["time"] = horizon.times[point.period]
    for name, column, total in (
        ("storage", "ps_mw", "storage_mw"),
        ("shedding", "shed_mw", "shed_mw"),
        ("curtailment", "curtailed_mw", "curtailed_mw"),
    ):
        if name in tables:
            row[total] = tables[name][column].sum()
    return {column: np.array([value]) for column, value in row.items()}


def _power(per_unit: Floats, base_mva: float) -> Floats:
    """MW to ten decimals of the base: 21.7 rather than 21.700000000000003."""
    return _rounded(per_unit * base_mva, base_mva, digits=10)


def _price(prices: Floats, point: PeriodSolution, base_mva: float) -> Floats:
    """Nine digits of the period's mean price, which is more than a solver's multipliers hold."""
    return _rounded(prices, float(abs(point.lmp_p).mean()) / base_mva, digits=9)


def _rounded(values: Floats, scale: float, digits: int) -> Floats:
    if not 1e-12 < scale < np.inf:
        return values
    return np.round(values, digits - int(np.floor(np.log10(scale)))) + 0.0  # -0 becomes 0
