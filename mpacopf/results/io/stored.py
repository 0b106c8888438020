"""Solved periods, rebuilt from a result's tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.errors import MpacopfError
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.result_table import column_names
from mpacopf.results.catalogue import devices_of, period_specs
from mpacopf.results.io.files import table_path
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.spec import Period, Table, TableOptions, Tables, TableSpec
from mpacopf.results.tables import blank_quantities, cells, period_tables, row_labels, specs_of


class RowsError(MpacopfError):
    """A table or a row is missing, repeated, out of order or unknown to the case."""


class StoredPeriods:
    """Streams the periods of a result. Each table's rows come in the network's order."""

    def __init__(self, folder: Path, network: Network, horizon: Horizon) -> None:
        self._network, self._horizon = network, horizon
        absent = [spec for name, spec in period_specs().items() if not table_path(folder, name)]
        if len(absent) == len(period_specs()):
            raise RowsError("the folder has no tables")
        self.left_out = tuple(spec.name for spec in absent if spec.is_optional)
        self.left_out += _absent_groups(folder)
        self.specs = specs_of(network, horizon, self.left_out)
        zeros = PeriodSolution.of(horizon.periods.start, blank_quantities(network, horizon))
        blank = Period(network, horizon, zeros, zeros.added, TableOptions(left_out=self.left_out))
        self._readers, self._labels, self._required = {}, {}, period_tables(blank)
        for spec in self.specs:
            if (path := table_path(folder, spec.name)) is None:
                raise RowsError(f"the {spec.name} table is missing")
            self._readers[spec.name] = PeriodReader(path, list(self._required[spec.name]))
            keys = {column.name: cells(column, blank) for column in spec.columns[: spec.key_count]}
            self._labels[spec.name] = row_labels(spec, keys) if keys else np.zeros(0)

    def file_name(self, table: str) -> str:
        return self._readers[table].path.name

    def __iter__(self) -> Iterator[tuple[Tables, PeriodSolution]]:
        base = self._network.base_mva
        for period in self._horizon.periods:
            tables, quantities = {}, blank_quantities(self._network, self._horizon)
            for spec in self.specs:
                rows, of_outages = self._split(spec, period + 1)
                rows, elements = self._ordered(spec, period + 1, rows)
                tables[spec.name] = rows | {n: np.append(rows[n], v) for n, v in of_outages.items()}
                for name, unit, quantity, *_ in spec.columns:
                    if isinstance(quantity, str) and name in rows:
                        quantities[quantity][elements] = unit.from_cell(rows[name], base)
                for quantity, restore in (spec.restore or {}).items():
                    quantities[quantity][elements] = restore(rows, self._network)
            yield tables, PeriodSolution.of(period, quantities | self._recovered(period, tables))
        for name, reader in self._readers.items():
            if len(extra := reader.take(np.inf)["period"]):
                raise RowsError(f"{self.file_name(name)}: a row of period {extra[0]} is misplaced")

    def _recovered(self, period: int, tables: Tables) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for device in devices_of(self._network, self._horizon):
            try:
                found |= (
                    device.recover(tables, self._network, self._horizon) if device.recover else {}
                )
            except ValueError as error:
                raise RowsError(f"period {period + 1}: {error}") from error
        return found

    def _split(self, spec: TableSpec, period: int) -> tuple[Table, Table]:
        """The rows of a period: those of the network's elements, and any that name an outage."""
        rows = self._readers[spec.name].take(period)
        if len(stray := rows["period"][rows["period"] != period]):
            place = f"{self.file_name(spec.name)}, period {period}"
            raise RowsError(f"{place}: a row of period {stray[0]} is misplaced")
        if "contingency" not in rows:
            return rows, {}
        named = rows["contingency"] != ""
        return {n: v[~named] for n, v in rows.items()}, {n: v[named] for n, v in rows.items()}

    def _ordered(self, spec: TableSpec, period: int, rows: Table) -> tuple[Table, Ints | slice]:
        """The rows in the network's order, and the element of each."""
        key = " and ".join(spec.keys) or "period"
        place = f"{self.file_name(spec.name)}, period {period}"
        labels = self._labels[spec.name] if spec.keys else np.array([period])
        if np.array_equal(found := row_labels(spec, rows), labels):
            return rows, slice(None)
        required = row_labels(spec, self._required[spec.name]) if spec.keys else labels
        if len(unknown := found[~np.isin(found, labels if spec.why_no_row else required)]):
            raise RowsError(f"{place}: {key} {unknown[0]} is not in service in the case")
        by_label = np.argsort(labels)
        index = by_label[np.searchsorted(labels, found, sorter=by_label)]
        if (counts := np.bincount(index, minlength=1)).max() > 1:
            raise RowsError(f"{place}: the row of {key} {labels[counts.argmax()]} is repeated")
        if not spec.why_no_row and len(missing := required[~np.isin(required, found)]):
            raise RowsError(f"{place}: the row of {key} {missing[0]} is missing")
        order = np.argsort(index)
        return {column: values[order] for column, values in rows.items()}, index[order]


def _absent_groups(folder: Path) -> tuple[str, ...]:
    """The groups of columns of which the tables have none."""
    groups: dict[str, bool] = {}
    for spec in period_specs().values():
        grouped = [column for column in spec.columns if column.group]
        if grouped and (path := table_path(folder, spec.name)):
            names = column_names(path)
            for column in grouped:
                groups[column.group] = groups.get(column.group) or column.name in names
    return tuple(group for group, is_present in groups.items() if not is_present)
