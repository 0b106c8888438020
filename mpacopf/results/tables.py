"""The rows that one solved period adds to each result table, in the user's units."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.catalogue import DEVICES, devices_of, periods_table
from mpacopf.results.outage_check import with_checked_states
from mpacopf.results.spec import Column, Period, Table, Tables, TableSpec, rounded

Totals = dict[str, float]  # `cost`, and figures of the summary


def blank_quantities(network: Network, horizon: Horizon) -> dict[str, Floats]:
    """Zeros for every quantity that any table holds."""
    nothing: Any = None  # keys depend on the study alone
    study = Period(network, horizon, nothing)
    zeros: dict[str, Floats] = {}
    for spec in (device.table for device in DEVICES):
        size = len(cells(spec.columns[0], study)) if spec.keys else 1
        zeros |= {name: np.zeros(size) for name in spec.quantities}
    return zeros


def adjusted(period: Period) -> Period:
    for device in devices_of(period.network, period.horizon):
        period = device.adjust(period) if device.adjust else period
    return with_checked_states(period) if period.horizon.security else period


def from_solver(period: Period) -> Period:
    """A solver's point as results show it: with zeros for the devices not in use, and tidied."""
    point, blank = period.point, blank_quantities(period.network, period.horizon)
    devices = devices_of(period.network, period.horizon)
    in_use = (name for device in devices for name in device.table.quantities)
    point = point.updated(**blank | {n: getattr(point, n) for n in in_use if hasattr(point, n)})
    for device in devices:
        if device.tidy:
            point = point.updated(**device.tidy(replace(period, point=point)))
    return adjusted(replace(period, point=point))


def ending(point: PeriodSolution) -> dict[str, Floats]:
    """What a period hands to the next."""
    names = (name for device in DEVICES for name in device.carried)
    return {name: getattr(point, name) for name in names if hasattr(point, name)}


def specs_of(network: Network, horizon: Horizon, left_out: Iterable[str]) -> list[TableSpec]:
    devices = devices_of(network, horizon)
    specs = (periods_table(devices), *(device.table for device in devices))
    return [spec for spec in specs if spec.name not in left_out]


def period_tables(period: Period) -> Tables:
    """Every period of a run gives the same tables and columns, though some may have no rows."""
    specs = specs_of(period.network, period.horizon, period.options.left_out)
    with np.errstate(all="ignore"):  # the last iterate of a failed run is written as it is
        return {spec.name: _rows(spec, period) for spec in specs}


def _rows(spec: TableSpec, period: Period) -> Table:
    columns = (column for column in spec.columns if column.group not in period.options.left_out)
    found = {column.name: cells(column, period) for column in columns}
    for name, values in period.network.identifiers.get(spec.equipment, {}).items():
        found.setdefault(name, values.astype(str) if values.dtype.kind == "O" else values)
    chosen = spec.select(period) if spec.select else slice(None)
    rows = {name: values[chosen] for name, values in found.items() if values is not None}
    if spec.with_outages and period.horizon.security:
        rows = spec.with_outages(period, rows)
    return {"period": np.full(len(rows[spec.columns[0].name]), period.point.period + 1), **rows}


def cells(column: Column, period: Period) -> Any:
    """For every element. None if the study has no such column."""
    value, base = column.value, period.network.base_mva
    values = getattr(period.point, value) if isinstance(value, str) else value(period)
    if values is None:
        return None
    values = np.atleast_1d(column.unit.to_cell(values, base))
    if column.unit.kind == "price":  # nine digits are more than a solver's multipliers hold
        return rounded(values, period.mean_price / base, digits=9)
    if column.unit.kind == "power" and not isinstance(value, str):
        return rounded(values, base, digits=10)  # 21.7 rather than 21.700000000000003
    return values.astype(np.int64, copy=False) if column.unit.kind == "integer" else values


def row_labels(spec: TableSpec, rows: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """One value a row that tells it from the others of its period."""
    if spec.key_count > 1:
        outage = ("contingency",) if spec.with_outages and "contingency" in rows else ()
        keys = zip(*(rows[key] for key in (*spec.keys, *outage)), strict=True)
        return np.array([" ".join(map(str, parts)).rstrip() for parts in keys], str)
    return rows[spec.keys[0] if spec.keys else "period"]


def totals_of(period: Period, tables: Tables) -> Totals:
    figures = (t for device in devices_of(period.network, period.horizon) for t in device.totals)
    totals = {total.name: total.of(tables, period.horizon.step_hours) for total in figures}
    return {"cost": float(tables["periods"]["cost"].sum()), **totals}


def summed(parts: Iterable[Totals]) -> Totals:
    sums: Totals = {"cost": 0.0}
    for part in parts:
        sums |= {name: sums.get(name, 0) + value for name, value in part.items()}
    return sums
