"""Buses and branches."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.results.spec import (
    DEGREES,
    INTEGER,
    NUMBER,
    POWER,
    PRICE,
    PRICE_PER_DEGREE,
    Column,
    Device,
    Excess,
    Period,
    TableSpec,
    bus_column,
    outside,
    rounded,
)


def _check_buses(period: Period) -> Iterator[Excess]:
    buses, point = period.network.buses, period.point
    yield Excess("voltage", outside(point.vm, buses.vmin, buses.vmax), "pu", "bus", buses.number)
    drift = abs(point.va[buses.references] - buses.reference_angles)
    yield Excess("reference angle", drift, "degrees", "bus", buses.number[buses.references])
    priced = np.isfinite(point.lmp_p) & np.isfinite(point.lmp_q)
    if not priced.all():
        yield Excess("price", np.where(priced, 0.0, np.inf), "pu", "bus", buses.number)


def _energy(period: Period) -> Floats:
    buses = period.network.buses
    return np.asarray(period.point.lmp_p[buses.references][buses.island])


def _losses(period: Period) -> Floats:
    return np.asarray(period.point.lmp_p - _energy(period) - period.point.lmp_congestion)


def with_congestion(period: Period, congestion: Floats) -> Period:
    """Rounded to what a solver's multipliers say of it, so that no congestion reads as 0."""
    base = period.network.base_mva
    per_mwh = rounded(congestion / base, period.mean_price / base, digits=5)
    return replace(period, point=period.point.updated(lmp_congestion=per_mwh * base))


PRICE_PARTS = "price parts"
_PARTS = (
    ("lmp_energy", _energy, "part of `lmp_p`: the price at the island's reference bus"),
    ("lmp_losses", _losses, "part of `lmp_p`: what the losses of active and reactive power add"),
    ("lmp_congestion", "lmp_congestion", "part of `lmp_p`: what the limits on branches add"),
)
_BUS_COLUMNS = (
    Column("bus", INTEGER, lambda p: p.network.buses.number, "the case's bus number"),
    Column("vm_pu", NUMBER, "vm", "voltage magnitude", 1e-3),
    Column("va_deg", DEGREES, "va", "voltage angle", 0.05),
    Column("pd_mw", POWER, lambda p: p.load[0], "active load, served or not"),
    Column("qd_mvar", POWER, lambda p: p.load[1], "reactive load, served or not"),
    Column("lmp_p", PRICE, "lmp_p", "the cost of one more MWh here, over the whole horizon", 0.01),
    Column("lmp_q", PRICE, "lmp_q", "the same for one more Mvarh", 0.01),
    *(Column(name, PRICE, value, meaning, group=PRICE_PARTS) for name, value, meaning in _PARTS),
)
BUSES = Device(
    "buses",
    TableSpec("buses", "Always. A row a bus.", _BUS_COLUMNS, equipment="buses"),
    _check_buses,
)


def _apparent(period: Period) -> Floats:
    return np.maximum(abs(period.flows[0]), abs(period.flows[1]))


def _loading(period: Period) -> Floats:
    rating = period.branches.rating
    return np.round(100 * _apparent(period) / np.where(np.isfinite(rating), rating, np.nan), 6)


def _check_branches(period: Period) -> Iterator[Excess]:
    branches, va = period.branches, period.point.va
    yield Excess("rating", _apparent(period) - branches.rating, "MVA", "branch", branches.row)
    difference = va[branches.from_bus] - va[branches.to_bus]
    excess = outside(difference, branches.angle_min, branches.angle_max)
    yield Excess("angle difference", excess, "degrees", "branch", branches.row)


_FROM, _TO = "the flow into the branch at its from end", "the flow into the branch at its to end"
_DEGREE = "the hourly saving from one more degree of that angle limit"
_BRANCH_TABLE = TableSpec(
    "branches",
    "With `output.branches: true`. A row a branch.",
    (
        Column("branch", INTEGER, lambda p: p.branches.row, "its row in the case"),
        bus_column(
            "from_bus", lambda network: network.branches.from_bus, "the bus at its from end"
        ),
        bus_column("to_bus", lambda network: network.branches.to_bus, "the bus at its to end"),
        Column("pf_mw", POWER, lambda p: p.flows[0].real, _FROM),
        Column("qf_mvar", POWER, lambda p: p.flows[0].imag, _FROM),
        Column("pt_mw", POWER, lambda p: p.flows[1].real, _TO),
        Column("qt_mvar", POWER, lambda p: p.flows[1].imag, _TO),
        Column(
            "loading_percent",
            NUMBER,
            _loading,
            "the larger end's MVA over the rating; empty where none is enforced",
        ),
        Column("mu_sf", PRICE, "mu_sf", "the hourly saving from one more MVA at the from end"),
        Column("mu_st", PRICE, "mu_st", "the same at the to end"),
        Column("mu_angmin", PRICE_PER_DEGREE, "mu_angle_min", _DEGREE),
        Column("mu_angmax", PRICE_PER_DEGREE, "mu_angle_max", _DEGREE),
    ),
    is_optional=True,
    equipment="branches",
)
BRANCHES = Device("branches", _BRANCH_TABLE, _check_branches)
