"""Read a result for its report. The bus and branch tables are never held whole."""

from pathlib import Path

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.network.matpower.columns import RATE_A
from mpacopf.results.branch_model import BranchModel
from mpacopf.results.catalogue import CONVERGENCE_TABLE, period_specs, periods_table
from mpacopf.results.digest import PERCENTILES, BranchLoads, Digest
from mpacopf.results.io.files import table_path
from mpacopf.results.io.origin import Origin
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.spec import Table
from mpacopf.results.summary import Summary

LARGE_TABLES = ("dispatch", "buses", "branches")


def read_digest(folder: Path, summary: Summary, origin: Origin | None) -> Digest:
    tables = {}
    for name, spec in (period_specs() | {"convergence": CONVERGENCE_TABLE}).items():
        if name not in LARGE_TABLES and (path := table_path(folder, name)):
            key = "iteration" if name == "convergence" else "period"
            columns = (periods_table([]) if name == "periods" else spec).columns
            needed = [
                column.name for column in columns if column.name not in ("time", "contingency")
            ]
            tables[name] = PeriodReader(path, needed, key).take(np.inf)
    found = Digest(folder, summary, origin, tables)
    if "periods" in tables:
        with np.errstate(all="ignore"):  # a failed run may hold NaN
            _add_periods(found, folder, range(1, len(tables["periods"]["period"]) + 1))
    return found


def _add_periods(found: Digest, folder: Path, periods: range) -> None:
    dispatch = _rows(folder, "dispatch", ("gen", "bus", "pg_mw"))
    buses = _rows(folder, "buses", ("vm_pu", "va_deg", "pd_mw", "lmp_p"))
    flows = _Flows(found.origin) if found.origin else None
    for period in periods:
        units, at_buses = dispatch.take_full(period), buses.take_full(period)
        found.units = found.units or units
        found.pg.append(units["pg_mw"])
        found.prices.append(np.percentile(at_buses["lmp_p"], PERCENTILES))
        found.voltages.append(np.percentile(at_buses["vm_pu"], PERCENTILES))
        load = np.maximum(at_buses["pd_mw"], 0)
        found.load_prices.append((load * at_buses["lmp_p"]).sum() / load.sum())
        if flows:
            flows.add(period, at_buses)
    found.branches = flows.loads if flows else _stored_branch_loads(folder, periods)


class _Rows(PeriodReader):
    """A table that has as many rows in every period."""

    _count = 0

    def take_full(self, period: int) -> Table:
        rows = self.take(period)
        self._count = self._count or len(rows["period"])
        if not 0 < len(rows["period"]) == self._count:
            raise InputError(f"period {period} is damaged; `mpacopf verify` says how.", self.path)
        return rows


def _rows(folder: Path, name: str, columns: tuple[str, ...]) -> _Rows:
    if (path := table_path(folder, name)) is None:
        raise InputError(f"the {name} table is missing.", folder)
    return _Rows(path, columns)


class _Flows:
    """Loading from the voltages, against the case's ratings even if the run ignored them."""

    def __init__(self, origin: Origin) -> None:
        self._network = origin.problem.network
        branches, numbers = self._network.branches, self._network.buses.number
        self._model = BranchModel(branches)
        rating = branches.rating * self._network.base_mva
        if not origin.settings.network.line_limits:
            rating = origin.case().branch[branches.row - 1, RATE_A]
        self.loads = BranchLoads(
            np.column_stack([branches.row, numbers[branches.from_bus], numbers[branches.to_bus]]),
            np.where((rating > 0) & np.isfinite(rating), rating, np.nan),
        )

    def add(self, period: int, buses: Table) -> None:
        if not np.array_equal(buses["bus"], self._network.buses.number):
            raise InputError(f"in period {period}, the buses table lacks the case's bus order.")
        ends = self._model.flows(buses["vm_pu"], np.radians(buses["va_deg"]))
        self.loads.add(period, np.abs(ends).max(axis=0) * self._network.base_mva)


def _stored_branch_loads(folder: Path, periods: range) -> BranchLoads | None:
    if table_path(folder, "branches") is None:
        return None
    labels, flows = ("branch", "from_bus", "to_bus"), ("pf_mw", "qf_mvar", "pt_mw", "qt_mvar")
    reader, loads = _rows(folder, "branches", (*labels, *flows, "loading_percent")), None
    for period in periods:
        rows = reader.take_full(period)
        pf, qf, pt, qt = (rows[column] for column in flows)
        mva = np.maximum(np.hypot(pf, qf), np.hypot(pt, qt))
        if loads is None:
            loads = BranchLoads(np.column_stack([rows[c] for c in labels]), mva * np.nan)
        known = rows["loading_percent"] > 0.1  # below that, rounding blurs the rating
        loads.rating[known] = 100 * mva[known] / rows["loading_percent"][known]
        loads.add(period, mva)
    return loads
