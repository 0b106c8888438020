"""A table's values by time and by name, whether it is in wide or in long form."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.errors import InputError
from mpacopf.inputs.series.timing import Timing, read_timing
from mpacopf.inputs.tabular.delimited import require_size
from mpacopf.inputs.tabular.names import quoted, squashed, whole_number
from mpacopf.inputs.tabular.table import Table


@dataclass(frozen=True)
class Readings:
    """Rows in the file's order, with any gaps and repeats."""

    path: Path
    timing: Timing
    names: list[str]
    values: Floats  # rows x names; NaN where missing
    lines: Ints  # of each value

    def take(self, rows: Ints | Bools | slice) -> "Readings":
        timing = self.timing.take(rows)
        return replace(self, timing=timing, values=self.values[rows], lines=self.lines[rows])

    def select(self, columns: list[int]) -> "Readings":
        names = [self.names[column] for column in columns]
        values, lines = self.values[:, columns], self.lines[:, columns]
        return replace(self, names=names, values=values, lines=lines)

    def refuse(self, bad: Bools, cause: str) -> None:
        for row, column in np.argwhere(bad)[:1]:
            whose = f" for {quoted([self.names[column]])}" if self.names[column] else ""
            message = f"{self.values[row, column]:g}{whose} {cause}"
            raise InputError(message, self.path, self.lines[row, column])


class TimeTable:
    """A table whose columns of time are known. The rest hold values, or say whose they are."""

    def __init__(self, table: Table, date_order: str) -> None:
        self.table = table
        self.timing, used = read_timing(table, date_order)
        self.columns = [column for column in range(len(table.names)) if column not in used]

    def name(self, column: int) -> str:
        return self.table.names[column]

    def named(self, pattern: str) -> list[int]:
        matches = re.compile(pattern).fullmatch
        return [column for column in self.columns if matches(squashed(self.name(column)))]

    def repeats_times(self) -> bool:
        """Whether most rows share their time with another, as in long form."""
        if self.timing is None:
            return False
        return len(np.unique(self.timing.local)) <= 0.6 * len(self.timing.local)

    def wide(self, columns: list[int], percent: bool = False) -> Readings:
        values = self.table.numbers(columns, percent=percent)
        timing = self.timing or Timing(np.arange(len(values)) + 1)
        if self.timing is None:
            self._refuse_empty_lines()
        lines = np.broadcast_to(np.array(self.table.lines)[:, None], values.shape)
        return Readings(self.table.path, timing, list(map(self.name, columns)), values, lines)

    def long(self, key: int, column: int) -> Readings:
        """The values of `column`, spread over the labels in column `key`."""
        labels, owner = self._labels(key)
        timing = self.timing or Timing(np.ones(len(owner), dtype=np.int64))
        first_rows, slot = _time_slots(timing, owner)
        shape = (len(first_rows), len(labels))
        require_size(shape[0], shape[0] * shape[1], self.table.path)
        values, own_lines = np.full(shape, np.nan), np.array(self.table.lines)
        values[slot, owner] = self.table.numbers([column])[:, 0]
        lines = np.repeat(own_lines[first_rows, None], len(labels), axis=1)
        lines[slot, owner] = own_lines
        return Readings(self.table.path, timing.take(first_rows), labels, values, lines)

    def _refuse_empty_lines(self) -> None:
        """With no times, skipping one would move every later period. Double spacing is fine."""
        lines = np.array([self.table.line_above, *self.table.lines])
        spacing = np.diff(lines)
        between_rows = spacing if self.table.line_above else spacing[1:]
        allowed = np.full(len(spacing), between_rows.min(initial=2) if len(spacing) > 1 else 1)
        allowed[0] = allowed[0] if self.table.line_above else 1
        for row in np.flatnonzero(spacing > allowed)[:1]:
            message = "an empty row may be a missing value; fill it in, or remove it"
            raise InputError(message, self.table.path, lines[row] + 1)

    def _labels(self, key: int) -> tuple[list[str], Ints]:
        cells = self.table.column(key)
        if "" in cells:
            raise self.table.error(f"column {quoted([self.name(key)])} is empty", cells.index(""))
        spelled = {cell: str(whole_number(cell) or cell) for cell in dict.fromkeys(cells)}
        labels = {label.lower(): label for label in spelled.values()}
        position = {label: index for index, label in enumerate(labels)}
        owner = {cell: position[label.lower()] for cell, label in spelled.items()}
        return list(labels.values()), np.array([owner[cell] for cell in cells])


def _time_slots(timing: Timing, owner: Ints) -> tuple[Ints, Ints]:
    """The first row of each time, and each row's time. A label's repeat opens a new one."""
    instant = timing.local if timing.offsets is None else timing.local - timing.offsets
    time = np.unique(instant, return_inverse=True)[1]
    order = np.lexsort((owner, time))
    fresh = np.append(True, (np.diff(time[order]) != 0) | (np.diff(owner[order]) != 0))
    place = np.arange(len(order))
    use = np.empty_like(place)
    use[order] = place - np.maximum.accumulate(np.where(fresh, place, 0))
    _, first_rows, slot = np.unique(time * len(use) + use, return_index=True, return_inverse=True)
    by_appearance = np.argsort(first_rows)
    return first_rows[by_appearance], np.argsort(by_appearance)[slot]
