"""A table's series, whether it is in wide or in long form, and the role of each column."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.errors import InputError
from mpacopf.inputs.series import units
from mpacopf.inputs.series.across import unfolded
from mpacopf.inputs.series.time_columns import find_time_columns
from mpacopf.inputs.series.time_series import Column, Timing
from mpacopf.inputs.series.timeline import require_periods
from mpacopf.inputs.series.timing import TimeReader
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.delimited import Row, require_room, require_size
from mpacopf.inputs.tabular.header import MAX_TITLE_ROWS
from mpacopf.inputs.tabular.names import plain, quoted, squashed, whole_number
from mpacopf.inputs.tabular.table import Table, as_table, read_rows


class Source(NamedTuple):
    """One series: a column, or in long form the rows of a column that have one label."""

    name: str
    column: int
    label: int | None = None
    row: int | None = None  # the label's first


@dataclass(frozen=True)
class Readings:
    """Rows in the file's order, with any gaps and repeats."""

    options: FileOptions
    timing: Timing
    names: list[str]
    values: Floats  # rows x names; NaN where missing
    lines: Ints  # of each value

    def take(self, rows: Ints | Bools | slice) -> "Readings":
        timing = self.timing.take(rows)
        return replace(self, timing=timing, values=self.values[rows], lines=self.lines[rows])

    def refuse(self, bad: Bools, cause: str) -> None:
        for row, column in np.argwhere(bad)[:1]:
            whose = f" for {quoted([self.names[column]])}" if self.names[column] else ""
            message = f"{self.values[row, column]:g}{whose} {cause}"
            raise InputError(message, self.options.path, self.lines[row, column])


class Sheet:
    """A table whose times are read. Its other columns hold values, or say whose they are."""

    def __init__(
        self,
        options: FileOptions,
        are_periods: Callable[[int], bool],
        is_name: Callable[[str], bool] = lambda name: False,
    ) -> None:
        def unfold(rows: list[Row], separator: str) -> tuple[Table, list[str], list[str]]:
            table = as_table(options.path, rows, separator, options.profile.decimal, True)
            return unfolded(table, options, are_periods, is_name)

        def preview(top: list[Row], rows: int, columns: int) -> None:
            across = []
            with suppress(InputError):  # the whole table will tell
                across = unfold(top[: 2 + 20_000 // columns], "")[1] if top else []
            require_room(rows * len(across), 3 * rows * len(across), options.path)
            if columns < 3 and options.is_whole:  # too narrow for long form: a period a row
                require_periods(rows - MAX_TITLE_ROWS, options.path)

        table, across, left_out = unfold(*read_rows(options.path, options.get("sheet"), preview))
        self._made = range(len(table.names))[-2:] if across else range(0)
        self.table, self.options = table, options
        parts, about_time = find_time_columns(self.table, options)
        reader = TimeReader(self.table, parts, options)
        self.timing, self._owner = reader.read(), np.zeros(len(table.rows), dtype=np.int64)
        columns = [Source(name, column) for column, name in enumerate(table.names)]
        self._marks: dict[Source, tuple[str, str]] = {}
        self.mark([Source(name, -1, -1) for name in across], "time", "a time across the top")
        self.mark(
            [Source(name, -1, -1) for name in left_out], "ignored", "not a time across the top"
        )
        self.mark(columns, "ignored", "not needed")
        self.mark([columns[c] for c in about_time], "ignored", "not needed to tell the time")
        self.time_columns = [parts[part] for part in reader.used]
        for part in reader.used:
            self.mark([columns[parts[part]]], "time", f"gives the {part.replace('serial', 'time')}")
        self.columns = [source for source in columns if source.column not in about_time]
        self.numeric = [source for source in self.columns if self.table.is_numeric(source.column)]
        self.texts = [s for s in self.columns if not self.table.is_numeric(s.column)]
        self.mark(self.texts, "ignored", "holds no numbers")
        self.unit_columns = [
            s for s in self.texts if units.is_power("".join(table.examples(s.column)[:1]))
        ]
        self.mark(self.unit_columns, "unit", "holds units")

    def mark(self, sources: Iterable[Source], role: str, reason: str) -> None:
        own = (s if s.label is None else s._replace(column=-1) for s in sources)
        self._marks |= dict.fromkeys(own, (role, reason))

    def handle(self, source: Source) -> str:
        """The name by which a setting chooses it."""
        return self.table.handle(source.column) if source.label is None else source.name

    def report(self) -> tuple[Column, ...]:
        """The role of every column and label. Those that are ignored also go into the notes."""
        rows = [(self.handle(s), *m) for s, m in self._marks.items() if s.column not in self._made]
        ignored: dict[str, list[str]] = {}
        for name, _, reason in (row for row in rows if row[1] == "ignored"):
            ignored.setdefault(reason, []).append(name)
        self.table.notes += [f"ignored {quoted(names, 8)}: {why}" for why, names in ignored.items()]
        return tuple(Column(Path(self.options.path).name, *row) for row in rows)

    def label_columns(self) -> list[Source]:
        """Where most rows share their time with another, the text that tells them apart."""
        if self.timing is None or len(np.unique(self.timing.local)) > 0.6 * len(self.table.rows):
            return []
        cells = {source: self.table.column(source.column) for source in self.texts}
        keys = sorted(
            (s for s in cells if len(set(cells[s])) > 1), key=lambda s: -len(set(cells[s]))
        )
        times = self.timing.local.tolist()
        apart = [len(set(zip(times, *map(cells.get, keys[:n]), strict=True))) for n in (1, 2)]
        return keys[: 1 + (apart[1] > 1.5 * apart[0])]

    def labels(self, keys: list[Source]) -> list[Source]:
        """Turns to long form. The caller gives each label the column of its values."""
        self.mark(keys, "label", "says whose each row is")
        cells = list(map(" ".join, zip(*(self.table.column(k.column) for k in keys), strict=True)))
        if "" in cells:
            raise self.table.error(f"column {quoted([keys[0].name])} is empty", cells.index(""))
        spelled = {cell: str(whole_number(cell) or plain(cell)) for cell in dict.fromkeys(cells)}
        names = {label.lower(): label for label in spelled.values()}
        position = {label: index for index, label in enumerate(names)}
        owner = {cell: position[label.lower()] for cell, label in spelled.items()}
        self._owner = np.array([owner[cell] for cell in cells])
        first_rows = np.unique(self._owner, return_index=True)[1].tolist()
        return [Source(name, -1, i, first_rows[i]) for i, name in enumerate(names.values())]

    def units_of(self, sources: list[Source]) -> list[units.Unit]:
        if (setting := self.options.get("unit")) is not None:
            return [units.unit_in_setting(setting)] * len(sources)
        named = [s for s in self.texts if squashed(s.name) in ("unit", "units", "uom")]
        columns = self.unit_columns or [s for s in named if self._marks[s][0] != "label"]
        self.mark(columns, "unit", "holds units")
        found = []
        for source, name in zip(sources, units.untagged([s.name for s in sources]), strict=True):
            names = [name] + [self.table.names[source.column]] * (source.label is not None)
            names += [f"({self._only_unit(source, other.column)})" for other in columns]
            found.append(units.stated_unit(names, self.table.remarks))
        return found

    def _only_unit(self, source: Source, column: int) -> str:
        rows = np.flatnonzero((self._owner == source.label) | (source.label is None)).tolist()
        cells = {self.table.rows[row][column].lower(): row for row in reversed(rows)}
        first, *others = sorted(filter(None, cells), key=cells.__getitem__) or [""]
        if others:
            raise self.table.error("the unit changes here; use one unit", cells[others[0]])
        return first

    def read(self, sources: list[Source], percent: bool = False, strict: bool = True) -> Readings:
        """Only their cells are read. Unless `strict`, text counts as missing."""
        if sources[0].label is not None:
            return self._read_long(sources, strict)
        values = self.table.numbers([s.column for s in sources], percent=percent, strict=strict)
        if self.timing is None:
            self._refuse_empty_lines()
        timing = self.timing or Timing(np.arange(len(values)) + 1)
        lines = np.broadcast_to(np.array(self.table.lines)[:, None], values.shape)
        return Readings(self.options, timing, [s.name for s in sources], values, lines)

    def _read_long(self, sources: list[Source], strict: bool) -> Readings:
        rows = np.flatnonzero(np.isin(self._owner, [source.label or 0 for source in sources]))
        table, owner = self.table.take(rows.tolist()), self._owner[rows]
        timing = self.timing.take(rows) if self.timing else Timing(np.ones_like(rows))
        first_rows, slot = _time_slots(timing.instants(), owner)
        require_size(len(first_rows), len(first_rows) * len(sources), table.path)
        values, own_lines = np.full((len(first_rows), len(sources)), np.nan), np.array(table.lines)
        lines = np.repeat(own_lines[first_rows, None], len(sources), axis=1)
        for column in {source.column for source in sources}:
            places = {s.label: i for i, s in enumerate(sources) if s.column == column}
            place = np.array([places.get(label, -1) for label in owner.tolist()])
            at = slot[place >= 0], place[place >= 0]
            values[at] = table.numbers([column], strict=strict)[place >= 0, 0]
            lines[at] = own_lines[place >= 0]
        names = [f"{source.name}, {table.names[source.column]}" for source in sources]
        return Readings(self.options, timing.take(first_rows), names, values, lines)

    def _refuse_empty_lines(self) -> None:
        """With no times, skipping one would move every later period. Double spacing is fine."""
        lines = np.array([self.table.line_above, *self.table.lines])
        spacing = np.diff(lines)
        between_rows = spacing if self.table.line_above else spacing[1:]
        allowed = np.full(len(spacing), between_rows.min(initial=2) if len(spacing) > 1 else 1)
        allowed[0] = allowed[0] if self.table.line_above else 1
        for row in np.flatnonzero(spacing > allowed.clip(min=1))[:1]:
            message = "an empty row may be a missing value; fill it in, or remove it"
            raise InputError(message, self.table.path, lines[row] + 1)


def _time_slots(instants: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """The first row of each time, and each row's time. A label's repeat opens a new one."""
    time = np.unique(instants, return_inverse=True)[1]
    order = np.lexsort((owner, time))
    fresh = np.append(True, (np.diff(time[order]) != 0) | (np.diff(owner[order]) != 0))
    place = np.arange(len(order))
    use = np.empty_like(place)
    use[order] = place - np.maximum.accumulate(np.where(fresh, place, 0))
    _, first_rows, slot = np.unique(time * len(use) + use, return_index=True, return_inverse=True)
    by_appearance = np.argsort(first_rows)
    return first_rows[by_appearance], np.argsort(by_appearance)[slot]
