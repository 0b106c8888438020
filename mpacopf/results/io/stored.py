"""Solved periods, rebuilt from a result's tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import MpacopfError
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.network.topology import positions
from mpacopf.results.io.files import TABLE_KEYS, table_path
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.tables import Table, TableOptions, Tables, blank_tables

SPARSE_TABLES = ("ramps", "shedding")  # a row only where there is something to say


class RowsError(MpacopfError):
    """A table or a row is missing, repeated, out of order or unknown to the case."""


class StoredPeriods:
    """Streams the periods of a result. Each table's rows come in the network's order."""

    def __init__(self, folder: Path, network: Network, horizon: Horizon) -> None:
        self._network, self._horizon = network, horizon
        branches, ramps = (table_path(folder, name) is not None for name in ("branches", "ramps"))
        if not any(table_path(folder, name) for name in TABLE_KEYS):
            raise RowsError("the folder has no tables")
        blank = blank_tables(network, horizon, TableOptions(0.0, branches, ramps))
        self._labels = {name: rows[TABLE_KEYS[name][-1]] for name, rows in blank.items()}
        self._labels |= {"ramps": network.generators.row, "shedding": network.buses.number}
        self._readers = {}
        for name, columns in blank.items():
            if (path := table_path(folder, name)) is None:
                raise RowsError(f"the {name} table is missing")
            self._readers[name] = PeriodReader(path, list(columns))

    def file_name(self, table: str) -> str:
        return self._readers[table].path.name

    def __iter__(self) -> Iterator[tuple[Tables, PeriodSolution]]:
        for period in self._horizon.periods:
            tables = {name: self._take(name, period + 1) for name in self._readers}
            yield tables, self._solution(tables, period)
        for name, reader in self._readers.items():
            if len(extra := reader.take(np.inf)["period"]):
                raise RowsError(f"{self.file_name(name)}: a row of period {extra[0]} is misplaced")

    def _take(self, name: str, period: int) -> Table:
        rows, key = self._readers[name].take(period), TABLE_KEYS[name][-1]
        place = f"{self.file_name(name)}, period {period}"
        if len(stray := rows["period"][rows["period"] != period]):
            raise RowsError(f"{place}: a row of period {stray[0]} is misplaced")
        labels = np.array([period]) if key == "period" else self._labels[name]
        if np.array_equal(rows[key], labels) or (name in SPARSE_TABLES and not len(rows[key])):
            return rows
        if len(unknown := rows[key][~np.isin(rows[key], labels)]):
            raise RowsError(f"{place}: {key} {unknown[0]} is not in service in the case")
        index = positions(labels, rows[key])
        counts = np.bincount(index, minlength=len(labels))
        if counts.max() > 1:
            raise RowsError(f"{place}: the row of {key} {labels[counts.argmax()]} is repeated")
        if counts.min() == 0 and name not in SPARSE_TABLES:
            raise RowsError(f"{place}: the row of {key} {labels[counts.argmin()]} is missing")
        order = np.argsort(index)
        return {column: values[order] for column, values in rows.items()}

    def _solution(self, tables: Tables, period: int) -> PeriodSolution:
        network, base = self._network, self._network.base_mva

        def per_unit(table: str, column: str) -> Floats:
            return tables[table][column] / base if table in tables else np.zeros(0)

        def branch_price(column: str) -> Floats:
            absent = np.zeros(len(network.branches))
            return tables["branches"][column] if "branches" in tables else absent

        shed = np.zeros(len(network.buses))
        if "shedding" in tables:
            buses = positions(network.buses.number, tables["shedding"]["bus"])
            shed[buses] = per_unit("shedding", "shed_mw")
        return PeriodSolution(
            period=period,
            vm=tables["buses"]["vm_pu"],
            va=np.radians(tables["buses"]["va_deg"]),
            pg=per_unit("dispatch", "pg_mw"),
            qg=per_unit("dispatch", "qg_mvar"),
            shed=shed,
            dc_pf=per_unit("dclines", "pf_mw"),
            dc_qf=per_unit("dclines", "qf_mvar"),
            dc_qt=per_unit("dclines", "qt_mvar"),
            ps=per_unit("storage", "ps_mw"),
            qs=per_unit("storage", "qs_mvar"),
            charge=per_unit("storage", "charge_mw"),
            discharge=per_unit("storage", "discharge_mw"),
            energy_start=per_unit("storage", "energy_start_mwh"),
            energy_end=per_unit("storage", "energy_end_mwh"),
            lmp_p=tables["buses"]["lmp_p"] * base,
            lmp_q=tables["buses"]["lmp_q"] * base,
            mu_sf=branch_price("mu_sf") * base,
            mu_st=branch_price("mu_st") * base,
            mu_angle_min=np.degrees(branch_price("mu_angmin")),
            mu_angle_max=np.degrees(branch_price("mu_angmax")),
        )
