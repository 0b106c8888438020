"""Check a result folder against the inputs, a period at a time."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.catalogue import DEVICES
from mpacopf.results.devices.ramps import BINDING, RAMPS
from mpacopf.results.io.files import SUMMARY
from mpacopf.results.io.stored import RowsError, StoredPeriods
from mpacopf.results.spec import Period, Table, TableOptions, Tables, TableSpec
from mpacopf.results.summary import Summary
from mpacopf.results.tables import adjusted, ending, period_tables, row_labels, summed, totals_of
from mpacopf.results.verification.check import check
from mpacopf.results.verification.optimality import Optimality, OptimalityTest
from mpacopf.results.verification.outages import PowerFlows, PowerFlowsOf, outage_excesses
from mpacopf.results.verification.violations import ROUNDING, Check

NOT_COVERED = "whether the prices suit the network, and convergence.csv"
# A column that follows from the others differs from its recomputed value by rounding alone.
POWER_TOL = 1e-7  # per unit
PRICE_TOL = 1e-7  # of the period's mean price
RELATIVE_TOL = 1e-8


@dataclass(frozen=True)
class Verification:
    check: Check
    coupling_tol: float
    periods: int  # how many were read
    cost: float
    mismatches: list[str]  # rows and values that disagree with the inputs or with the point
    optimality: Optimality

    @property
    def failures(self) -> list[str]:
        not_optimal = [] if self.optimality.holds else [str(self.optimality)]
        return self.check.failures(self.coupling_tol) + self.mismatches + not_optimal


def verify(
    folder: Path,
    summary: Summary,
    network: Network,
    horizon: Horizon,
    coupling_tol: float,
    window_step: int | None = None,
    power_flows: PowerFlowsOf | None = None,
) -> Verification:
    """`window_step` is the number of periods that each window of a rolling horizon keeps."""
    audit = _Audit(network, horizon, coupling_tol, OptimalityTest(window_step))
    if horizon.security:
        assert power_flows, "a secure result cannot be verified without power flows"
        audit.power_flows = power_flows(network, horizon.security)
    optimality = Optimality(why_not="the tables are incomplete")
    try:
        stored = StoredPeriods(folder, network, horizon)
        for tables, point in stored:
            audit.add(tables, point, stored)
        audit.finish(summary)
        optimality = audit.optimality.result(summary, stored.left_out, coupling_tol)
    except RowsError as error:
        audit.mismatches["rows"] = str(error)
    mismatches = list(audit.mismatches.values())
    return Verification(
        audit.check, coupling_tol, audit.periods, audit.totals["cost"], mismatches, optimality
    )


class _Audit:
    """Keeps the worst violation of each kind, and the first mismatch in each column."""

    def __init__(
        self, network: Network, horizon: Horizon, coupling_tol: float, optimality: OptimalityTest
    ) -> None:
        self.optimality = optimality
        self.power_flows: PowerFlows | None = None
        self.check, self.totals, self.periods = Check(), summed([]), 0
        self.mismatches: dict[str, str] = {}
        self._network, self._horizon = network, horizon
        self._options = TableOptions(coupling_tol + ROUNDING, negligible_price=0.0)
        self._first: Period | None = None
        self._last: Period | None = None

    def add(self, tables: Tables, point: PeriodSolution, stored: StoredPeriods) -> None:
        before = ending(self._last.point) if self._last else None
        options = replace(self._options, left_out=stored.left_out)
        period = adjusted(Period(self._network, self._horizon, point, before, options))
        if self._last is None:
            self._first = period
        else:
            self.check = Check.worst([self.check, check(period)])
            self.optimality.add(self._last, period)
        if self.power_flows:
            after = check(period, outage_excesses(period, self.power_flows))
            self.check = Check.worst([self.check, after])
        expected = period_tables(period)
        if RAMPS.table.name in stored.left_out:  # nothing else says which ramps have a price
            expected["periods"][BINDING.name] = tables["periods"][BINDING.name]
        for spec in stored.specs:
            file = stored.file_name(spec.name)
            self._compare(spec, file, period, tables[spec.name], expected[spec.name])
        self.totals = summed([self.totals, totals_of(period, expected)])
        self._last, self.periods = period, self.periods + 1

    def finish(self, summary: Summary) -> None:
        """The first period is checked now, because cyclic energy ties it to the last."""
        assert self._first is not None and self._last is not None
        first = check(replace(self._first, before=ending(self._last.point)))
        self.check = Check.worst([self.check, first])
        self.optimality.add(self._last, None)
        names = (total.name for device in DEVICES for total in device.totals)
        for key, value in (
            ("objective", self.totals["cost"] + (summary.added_cost or 0.0)),
            ("periods", self.periods),
            *((name, self.totals.get(name, 0)) for name in names),
        ):
            stated = getattr(summary, key)
            if stated is None or not math.isclose(stated, value, rel_tol=1e-8, abs_tol=1e-6):
                self.mismatches[key] = f"{SUMMARY}: {key} is {stated}, but recomputes to {value}"

    def _compare(
        self, spec: TableSpec, file: str, period: Period, found: Table, expected: Table
    ) -> None:
        key, labels = " and ".join(spec.keys), row_labels(spec, found)
        place = f"{file}, period {period.point.period + 1}"
        if len(odd := np.setxor1d(labels, row_labels(spec, expected), assume_unique=True)):
            problem = f"{place}: {key} {odd[0]} {spec.why_no_row}"
            self.mismatches.setdefault(file, problem)
            return
        kinds = {column.name: column.unit.kind for column in spec.columns}
        for column, values in expected.items():
            if (agree := _agree(kinds.get(column, ""), period, found[column], values)).all():
                continue
            row = agree.argmin()
            self.mismatches.setdefault(
                f"{file} {column}",
                f"{place}{key and f', {key} {labels[row]}'}: {column} is "
                f"{found[column][row]}, but recomputes to {values[row]}",
            )


def _agree(kind: str, period: Period, found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    if expected.dtype.kind != "f":
        return np.asarray(found == expected)
    base = period.network.base_mva
    margins = {"power": POWER_TOL * base, "price": PRICE_TOL * max(1.0, period.mean_price / base)}
    return np.isclose(found, expected, RELATIVE_TOL, margins.get(kind, 1e-5), equal_nan=True)
