"""Collect what is wrong with a file's tables, to report it all at once."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.errors import InputError

MAX_LISTED = 50
MAX_LISTED_OF_A_KIND = 10  # so that one mistake made on every row hides no other
MAX_MAGNITUDE = 1e30  # no physical quantity; far enough from overflow to square and scale


class Problems:
    def __init__(self, source: str | PathLike[str], lines: Mapping[str, Ints]) -> None:
        self._source = source
        self._lines = lines
        self._listed: list[str] = []
        self._count = 0

    def add(self, message: str) -> None:
        self._count += 1
        self._listed.append(message)

    def add_row(self, table: str, row: int, message: str) -> None:
        """`row` counts from 0."""
        lines = self._lines.get(table, ())
        place = f"line {lines[row]}: " if row < len(lines) else ""
        self.add(f"{place}{table} row {row + 1}: {message}")

    def add_rows(self, table: str, bad: Bools, describe: Callable[[int], str]) -> None:
        rows = np.flatnonzero(bad)
        for row in rows[:MAX_LISTED_OF_A_KIND].tolist():
            self.add_row(table, row, describe(row))
        self._count += len(rows[MAX_LISTED_OF_A_KIND:])

    def raise_if_any(self) -> None:
        if self._count == 1:
            raise InputError(self._listed[0], self._source)
        if self._count:
            listed = self._listed[:MAX_LISTED]
            if self._count > len(listed):
                listed.append(f"and {self._count - len(listed)} more")
            heading = f"{self._count} problems to correct:"
            raise InputError("\n  ".join([heading, *listed]), self._source)


class TableChecks:
    """Checks on the named columns of one table, in the rows that are in use."""

    def __init__(
        self, problems: Problems, table: str, columns: Mapping[str, Floats], used: Bools, label: str
    ) -> None:
        """`label` and the messages are templates over the column names, as in `bus {bus_i}`."""
        self._problems = problems
        self._table = table
        self._used = used
        self._label = label
        self.columns = columns

    def refuse(self, bad: Bools, message: str) -> None:
        def describe(row: int) -> str:
            values = {name: f"{column[row]:.15g}" for name, column in self.columns.items()}
            return f"{message} ({self._label})".format_map(values)

        self._problems.add_rows(self._table, bad & self._used, describe)

    def finite(self, *names: str) -> None:
        for name in names:
            bad = ~(np.abs(self.columns[name]) < MAX_MAGNITUDE)
            self.refuse(bad, f"{name} is {{{name}}}; it must be a finite number")

    def whole(self, *names: str) -> None:
        for name in names:
            bad = ~is_whole(self.columns[name])
            self.refuse(bad, f"{name} is {{{name}}}; it must be a whole number")

    def not_negative(self, *names: str) -> None:
        for name in names:
            self.refuse(~(self.columns[name] >= 0), f"{name} is {{{name}}}; it must be 0 or more")

    def limits(self, low: str, high: str) -> None:
        lower, upper = self.columns[low], self.columns[high]
        self.refuse(~(lower < MAX_MAGNITUDE), f"{low} is {{{low}}}; it must be a number or -Inf")
        self.refuse(~(upper > -MAX_MAGNITUDE), f"{high} is {{{high}}}; it must be a number or Inf")
        self.refuse(lower > upper, f"{low} {{{low}}} is above {high} {{{high}}}")


def is_whole(values: Floats) -> Bools:
    return np.asarray((np.abs(values) < 2.0**53) & (values == np.round(values)))


def listing(items: Iterable[float | str], most: int = 8) -> str:
    """`1, 2, 3 and 4 more`, for notes and messages."""
    items = list(items)
    shown = ", ".join(item if isinstance(item, str) else f"{item:.15g}" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
