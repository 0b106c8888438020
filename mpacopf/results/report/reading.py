"""Read a result for its report. The bus and branch tables are never held whole."""

from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.inputs.network.matpower.columns import RATE_A
from mpacopf.inputs.validation import counted
from mpacopf.results.branch_model import BranchModel
from mpacopf.results.catalogue import CONVERGENCE_TABLE, period_specs, periods_table
from mpacopf.results.digest import PERCENTILES, PRICE_PARTS, BranchLoads, Digest, Snapshot
from mpacopf.results.io.files import table_path
from mpacopf.results.io.origin import Origin
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.spec import Table
from mpacopf.results.summary import Summary

LARGE_TABLES = ("dispatch", "buses", "branches")


def read_digest(
    folder: Path, summary: Summary, origin: Origin | None, period: int | None = None
) -> Digest:
    """`period` is the map's; by default it is the one whose prices are the furthest apart."""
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
    count = len(tables["periods"]["period"]) if "periods" in tables else 0
    if period is not None and not 1 <= period <= count:
        raise InputError(f"has {counted(count, 'period')}, so there is no period {period}.", folder)
    if count:
        with np.errstate(all="ignore"):  # a failed run may hold NaN
            _add_periods(found, count, period)
    return found


def _add_periods(found: Digest, count: int, chosen: int | None) -> None:
    dispatch = _rows(found.folder, "dispatch", ("gen", "bus", "pg_mw"))
    buses = _rows(found.folder, "buses", ("bus", "vm_pu", "va_deg", "pd_mw", "lmp_p"))
    flows, widest = _flows_of(found), -np.inf
    for period in range(1, count + 1):
        units, at_buses = dispatch.take_full(period), buses.take_full(period)
        found.units = found.units or units
        found.pg.append(units["pg_mw"])
        _add_buses(found, at_buses)
        if flows is None:
            continue
        mva = flows.apparent(period, at_buses)
        found.branches = flows.loads
        flows.loads.add(period, mva)
        spread = np.nan_to_num(np.ptp(at_buses["lmp_p"]), nan=-1)
        if period == chosen or (chosen is None and spread > widest):
            why = "" if chosen or count == 1 else "Its prices are the furthest apart."
            found.snapshot, widest = Snapshot(period, why, at_buses, mva), spread


def _add_buses(found: Digest, buses: Table) -> None:
    found.prices.append(np.percentile(buses["lmp_p"], PERCENTILES))
    found.voltages.append(np.percentile(buses["vm_pu"], PERCENTILES))
    load = np.maximum(buses["pd_mw"], 0)
    columns = (name for name in ("lmp_p", *PRICE_PARTS) if name in buses)
    found.load_prices.append({name: (load * buses[name]).sum() / load.sum() for name in columns})


def _flows_of(found: Digest) -> "_Flows | _StoredFlows | None":
    if found.origin:
        return _Flows(found.origin, found.tables.get("controls"))
    return _StoredFlows(found.folder) if table_path(found.folder, "branches") else None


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

    def __init__(self, origin: Origin, controls: Table | None) -> None:
        self._network, self._controls = origin.problem.network, controls
        branches, numbers = self._network.branches, self._network.buses.number
        self._fixed = BranchModel(branches)
        rating = branches.rating * self._network.base_mva
        if not origin.settings.network.line_limits:
            rating = origin.case().branch[branches.row - 1, RATE_A]
        self.loads = BranchLoads(
            np.column_stack([branches.row, numbers[branches.from_bus], numbers[branches.to_bus]]),
            np.where((rating > 0) & np.isfinite(rating), rating, np.nan),
        )

    def apparent(self, period: int, buses: Table) -> Floats:
        if not np.array_equal(buses["bus"], self._network.buses.number):
            raise InputError(f"in period {period}, the buses table lacks the case's bus order.")
        ends = self._model(period).flows(buses["vm_pu"], np.radians(buses["va_deg"]))
        return np.asarray(np.abs(ends).max(axis=0) * self._network.base_mva)

    def _model(self, period: int) -> BranchModel:
        network, table = self._network, self._controls
        if table is None:
            return self._fixed
        values = table["value"][slice(*np.searchsorted(table["period"], [period, period + 1]))]
        if len(values) != len(network.controls):
            raise InputError(f"in period {period}, the controls table is damaged.")
        moved = network.at_controls(values / network.controls.scale(network.base_mva))
        return BranchModel(moved.branches)


class _StoredFlows:
    """Loading from the branches table, which implies the ratings."""

    _LABELS, _FLOWS = ("branch", "from_bus", "to_bus"), ("pf_mw", "qf_mvar", "pt_mw", "qt_mvar")

    def __init__(self, folder: Path) -> None:
        self._reader = _rows(folder, "branches", (*self._LABELS, *self._FLOWS, "loading_percent"))

    def apparent(self, period: int, buses: Table) -> Floats:
        rows = self._reader.take_full(period)
        pf, qf, pt, qt = (rows[column] for column in self._FLOWS)
        mva = np.maximum(np.hypot(pf, qf), np.hypot(pt, qt))
        if period == 1:
            self.loads = BranchLoads(np.column_stack([rows[c] for c in self._LABELS]), mva * np.nan)
        known = rows["loading_percent"] > 0.1  # below that, rounding blurs the rating
        self.loads.rating[known] = 100 * mva[known] / rows["loading_percent"][known]
        return np.asarray(mva)
