"""Compare two results of the same study, for regression scripts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from mpacopf.errors import InputError
from mpacopf.results.catalogue import period_specs
from mpacopf.results.io.files import table_path
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.io.stored import RowsError
from mpacopf.results.spec import Table, TableSpec
from mpacopf.results.summary import Summary, read_summary
from mpacopf.results.tables import row_labels

# In each column's own unit, but relative for the objective.
TOLERANCES = {"objective": 1e-6} | {
    column.name: column.tolerance
    for spec in period_specs().values()
    for column in spec.columns
    if column.tolerance
}


@dataclass(frozen=True)
class Difference:
    column: str
    size: float  # the largest; infinite where a value is not a number
    tolerance: float
    where: str

    @property
    def holds(self) -> bool:
        return self.size <= self.tolerance


@dataclass(frozen=True)
class Comparison:
    differences: list[Difference]
    mismatches: list[str]  # statuses, tables or rows that do not correspond

    @property
    def failures(self) -> list[str]:
        return self.mismatches + [
            f"{d.column} differs by {d.size:.3g} ({d.where}); the tolerance is {d.tolerance:g}"
            for d in self.differences
            if not d.holds
        ]


def compare(folder: Path, other: Path, tolerances: Mapping[str, float]) -> Comparison:
    """`tolerances` replace some of the defaults."""
    for column, value in tolerances.items():
        if column not in TOLERANCES or not (isinstance(value, Real) and float(value) >= 0):
            raise InputError(
                f"the tolerance {column}={value!r} needs a value of 0 or more, and one of "
                f"{', '.join(TOLERANCES)}."
            )
    limits = {**TOLERANCES, **tolerances}
    ours, theirs = read_summary(folder), read_summary(other)
    differences = [_objective_difference(ours, theirs, limits["objective"])]
    mismatches = [
        f"{key} is {getattr(ours, key)} here and {getattr(theirs, key)} in {other}"
        for key in ("status", "periods", "step_minutes")
        if getattr(ours, key) != getattr(theirs, key)
    ]
    if ours.periods == theirs.periods:
        for spec in filter(_compared, period_specs().values()):
            try:
                pairs = _paired_rows(spec, folder, other, ours.periods)
                differences += _largest_differences(spec, pairs, limits)
            except RowsError as error:
                mismatches.append(str(error))
    return Comparison(differences, mismatches)


def _compared(spec: TableSpec) -> list[str]:
    return [column.name for column in spec.columns if column.tolerance]


def _objective_difference(ours: Summary, theirs: Summary, tolerance: float) -> Difference:
    a, b = ours.objective, theirs.objective
    size = np.inf if a is None or b is None else abs(a - b) / (max(abs(a), abs(b)) or 1.0)
    return Difference("objective", size, tolerance, f"relative: {a} against {b}")


def _paired_rows(
    spec: TableSpec, folder: Path, other: Path, periods: int
) -> Iterator[tuple[Table, Table]]:
    name, keys = spec.name, ("period", *spec.keys)
    paths = [path for path in (table_path(folder, name), table_path(other, name)) if path]
    if len(paths) == 1:
        raise RowsError(f"{paths[0]} has no counterpart in the other result")
    readers = [PeriodReader(path, (*keys, *_compared(spec))) for path in paths]
    for period in range(1, periods + 1) if readers else ():
        last = np.inf if period == periods else period
        ours, theirs = (_sorted(reader.take(last), spec) for reader in readers)
        if not all(np.array_equal(ours[key], theirs[key]) for key in keys):
            raise RowsError(f"the {name} tables have different rows in period {period}")
        if len(ours["period"]):
            yield ours, theirs


def _sorted(rows: Table, spec: TableSpec) -> Table:
    order = np.argsort(row_labels(spec, rows), kind="stable")
    return {column: values[order] for column, values in rows.items()}


def _largest_differences(
    spec: TableSpec, pairs: Iterator[tuple[Table, Table]], limits: Mapping[str, float]
) -> list[Difference]:
    key = " and ".join(spec.keys)
    largest: dict[str, Difference] = {}
    for ours, theirs in pairs:
        for column in _compared(spec):
            with np.errstate(invalid="ignore"):
                gaps = np.nan_to_num(abs(ours[column] - theirs[column]), nan=np.inf, posinf=np.inf)
            row = gaps.argmax()
            if column not in largest or gaps[row] > largest[column].size:
                where = f"{key} {row_labels(spec, ours)[row]} in period {ours['period'][row]}"
                largest[column] = Difference(column, float(gaps[row]), limits[column], where)
    return list(largest.values())
