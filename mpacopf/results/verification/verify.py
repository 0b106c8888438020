"""Check a result folder against the inputs, a period at a time."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution, RampState
from mpacopf.inputs.network.topology import positions
from mpacopf.results.io.files import SUMMARY, TABLE_KEYS
from mpacopf.results.io.stored import RowsError, StoredPeriods
from mpacopf.results.summary import Summary
from mpacopf.results.tables import Table, TableOptions, Tables, Totals, period_tables
from mpacopf.results.verification.check import Check, Checker
from mpacopf.results.verification.violations import ROUNDING

NOT_COVERED = "optimality, the prices, which ramps are priced, and convergence.csv"
PRICE_COLUMNS = ("lmp_p", "lmp_q", "price", "mu_sf", "mu_st", "mu_angmin", "mu_angmax")
# A column that follows from the others differs from its recomputed value by rounding alone.
POWER_TOL = 1e-7  # per unit
RELATIVE_TOL = 1e-8


@dataclass(frozen=True)
class Verification:
    check: Check
    coupling_tol: float
    periods: int  # how many were read
    cost: float
    mismatches: list[str]  # rows and values that disagree with the inputs or with the point

    @property
    def failures(self) -> list[str]:
        return self.check.failures(self.coupling_tol) + self.mismatches


def verify(
    folder: Path, summary: Summary, network: Network, horizon: Horizon, coupling_tol: float
) -> Verification:
    audit = _Audit(network, horizon, coupling_tol)
    try:
        stored = StoredPeriods(folder, network, horizon)
        for tables, point in stored:
            audit.add(tables, point, stored)
        audit.finish(summary)
    except RowsError as error:
        audit.mismatches["rows"] = str(error)
    mismatches = list(audit.mismatches.values())
    return Verification(audit.check, coupling_tol, audit.periods, audit.totals.cost, mismatches)


class _Audit:
    """Keeps the worst violation of each kind, and the first mismatch in each column."""

    def __init__(self, network: Network, horizon: Horizon, coupling_tol: float) -> None:
        self.check, self.totals, self.periods = Check(), Totals(), 0
        self.mismatches: dict[str, str] = {}
        self._network, self._horizon = network, horizon
        self._options = TableOptions(coupling_tol + ROUNDING)
        self._checker = Checker(network, horizon)
        self._first: PeriodSolution | None = None
        self._last: PeriodSolution | None = None

    def add(self, tables: Tables, point: PeriodSolution, stored: StoredPeriods) -> None:
        if self._last is None:
            self._first, before = point, self._horizon.initial_pg
        else:
            before = self._last.pg
            check = self._checker.check(point, before, self._last.energy_end)
            self.check = Check.worst([self.check, check])
        expected = self._recomputed(tables, point, before)
        for name, rows in expected.items():
            self._compare(name, stored.file_name(name), point.period + 1, tables[name], rows)
        self.totals += Totals.of(expected, self._horizon.step_hours)
        self._last, self.periods = point, self.periods + 1

    def finish(self, summary: Summary) -> None:
        """The first period is checked now, because cyclic energy ties it to the last."""
        assert self._first is not None and self._last is not None
        first = self._checker.check(self._first, previous_energy=self._last.energy_end)
        self.check = Check.worst([self.check, first])
        for key, value in (
            ("objective", self.totals.cost + (summary.added_cost or 0.0)),
            ("periods", self.periods),
            ("shed_mwh", self.totals.shed_mwh),
            ("curtailed_mwh", self.totals.curtailed_mwh),
            ("binding_ramps", self.totals.binding_ramps),
            ("simultaneous_storage_periods", self.totals.simultaneous_storage_periods),
        ):
            stated = getattr(summary, key)
            if stated is None or not math.isclose(stated, value, rel_tol=1e-8, abs_tol=1e-6):
                self.mismatches[key] = f"{SUMMARY}: {key} is {stated}, but recomputes to {value}"

    def _recomputed(self, tables: Tables, point: PeriodSolution, before: Floats | None) -> Tables:
        """What the tables would hold at this point, given which ramps they say are priced."""
        price = np.zeros(len(point.pg))
        if "ramps" in tables:
            listed = positions(self._network.generators.row, tables["ramps"]["gen"])
            price[listed] = np.where(tables["ramps"]["direction"] == "up", np.inf, -np.inf)
        ramps = RampState(point.pg - (np.nan if before is None else before), price)
        options = replace(self._options, branches="branches" in tables, ramps="ramps" in tables)
        expected = period_tables(self._network, self._horizon, point, ramps, options)
        if "ramps" not in tables:
            expected["periods"]["binding_ramps"] = tables["periods"]["binding_ramps"]
        return expected

    def _compare(self, name: str, file: str, period: int, found: Table, expected: Table) -> None:
        key = TABLE_KEYS[name][-1]
        if len(found[key]) != len(expected[key]):
            label = np.setxor1d(found[key], expected[key])[0]
            reason = "is not at that limit" if name == "ramps" else "sheds nothing"
            self.mismatches.setdefault(file, f"{file}, period {period}: {key} {label} {reason}")
            return
        for column in expected:
            if column in PRICE_COLUMNS or (agree := self._agree(column, found, expected)).all():
                continue
            row = agree.argmin()
            label = "" if key == "period" else f", {key} {found[key][row]}"
            self.mismatches.setdefault(
                f"{file} {column}",
                f"{file}, period {period}{label}: {column} is {found[column][row]}, "
                f"but recomputes to {expected[column][row]}",
            )

    def _agree(self, column: str, found: Table, expected: Table) -> np.ndarray:
        if expected[column].dtype.kind != "f":
            return np.asarray(found[column] == expected[column])
        is_power = column.endswith(("_mw", "_mvar", "_mwh"))
        margin = POWER_TOL * self._network.base_mva if is_power else 1e-5
        return np.isclose(found[column], expected[column], RELATIVE_TOL, margin, equal_nan=True)
