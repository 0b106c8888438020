"""Read when each row is, from the columns that say so."""

import re
from dataclasses import replace

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.inputs.series.clock_change import on_wall_clock, with_zone
from mpacopf.inputs.series.stamp_column import read_stamps
from mpacopf.inputs.series.time_columns import CLOCK_INSIDE, ONE_NUMBER, serial_date
from mpacopf.inputs.series.time_series import Edge, Timing
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.cells import is_number
from mpacopf.inputs.tabular.names import quoted, terms, whole_number
from mpacopf.inputs.tabular.stamps import DAY, HOUR, parse_stamp
from mpacopf.inputs.tabular.table import Table


class TimeReader:
    def __init__(self, table: Table, parts: dict[str, int], options: FileOptions) -> None:
        self.table, self.parts, self.options = table, parts, options
        self.used: list[str] = []

    def read(self) -> Timing | None:
        if "date" in self.parts:
            cells = self.cells("date")
            serial = serial_date(cells[0])
            timing = self.from_dates([serial_date(c) or c for c in cells] if serial else cells)
        elif {"year", "month", "day"} <= self.parts.keys():
            timing = self.from_dates(list(map(_date, *map(self.cells, ("year", "month", "day")))))
        elif "clock" in self.parts:
            timing = replace(self.stamps(list(map(_clock, self.cells("clock")))), cycle=DAY)
        elif timing_of_day := self.from_hours_and_parts():
            return timing_of_day
        else:
            return self.from_numbers()
        zone = self.options.get("time_zone")
        return with_zone(timing, zone, self.heading(), self.table.remarks)

    def from_hours_and_parts(self) -> Timing | None:
        if "hour" not in self.parts or not {"minute", "period"} & self.parts.keys():
            return None
        whole = all(map(ONE_NUMBER.fullmatch, self.table.column(self.parts["hour"])))
        timing = self.from_day_parts(np.zeros(len(self.table.rows), np.int64)) if whole else None
        if timing and len(self.used) > 1:
            return replace(timing, dated=False, cycle=DAY)
        self.used = []
        return None

    def edge(self) -> Edge:
        heading = " ".join(terms(self.heading()))
        if re.search(r"end(ing)?\b|\bhe\b", heading):
            return "end"
        return "start" if re.search("begin|start", heading) else ""

    def cells(self, part: str) -> list[str]:
        self.used.append(part)
        return self.table.column(self.parts[part])

    def heading(self) -> str:
        return " ".join(self.table.names[self.parts[part]] for part in dict.fromkeys(self.used))

    def stamps(self, texts: list[str]) -> Timing:
        timing = read_stamps(self.table, texts, self.options.profile.date_order)
        return replace(timing, edge=self.edge() or timing.edge)

    def from_dates(self, texts: list[str]) -> Timing:
        examples = filter(None, map(parse_stamp, set(texts[:300] + texts[-300:])))
        if not any(stamp.clock for stamp in examples):
            texts = [re.sub(r"[T ]0?0:00(:00)?$", "", text) for text in texts]
            if "clock" in self.parts:
                texts = list(map("{} {}".format, texts, map(_clock, self.cells("clock"))))
            elif len(set(texts)) < len(texts):
                days = self.stamps(texts)
                return self.from_day_parts(days.local) or days
        if "zone" in self.parts:
            texts = list(map("{} {}".format, texts, self.cells("zone")))
        return self.stamps(texts)

    def from_day_parts(self, days: Ints) -> Timing | None:
        """An hour, a period of the day, or an hour and a part of it."""
        part = next((part for part in ("minute", "period", "serial") if part in self.parts), None)
        if "hour" in self.parts:
            hours, marked = self.numbers("hour")
            within = self.numbers(part)[0] if part else hours
            rows = np.unique(np.stack([days, hours, within]), axis=1)
            same_hour = ~np.diff(rows[:2]).any(axis=0)
            if not same_hour.any() and part != "minute":
                self.used = self.used[: len(self.used) - bool(part)]
                ending: Edge = "end" if hours.min() == 1 and hours.max() >= 24 else ""
                clock = on_wall_clock(days, hours * HOUR, HOUR)
                return Timing(days + clock, True, True, None, marked, 0, self.edge() or ending)
            if part == "minute" or (within.max() <= 60 and not (within % 5).any()):
                hours = hours - (self.edge() == "end" or (hours.min(), hours.max()) == (1, 24))
                edge: Edge = "end" if within.max() == 60 else ""
                return Timing(days + hours * HOUR + within * 60, True, True, None, marked, 0, edge)
            if within.max() <= 12 and (same_hour.all() or (np.diff(rows[2]) < 0).any()):
                within, hours = _from_one(within), hours - (self.edge() != "start" and hours.all())
                count = next(count for count in (2, 3, 4, 6, 12) if count >= within.max())
                return _numbered(days, hours * count + within, 24 * count, marked)
        if part is None or not days.any():
            return None
        numbers, marked = self.numbers(part)
        per_day = _parts_per_day(days, numbers, self.heading())
        return _numbered(days, _from_one(numbers), per_day, marked) if per_day else Timing(numbers)

    def numbers(self, part: str) -> tuple[Ints, Bools]:
        """With the rows that are marked as a repeated hour, as 02X is."""
        cells, parsed = self.cells(part), {}
        for cell in dict.fromkeys(cells):
            if not (match := ONE_NUMBER.fullmatch(cell)):
                raise self.not_a_time(part, cells.index(cell))
            parsed[cell] = int(match[1]), bool(match[2])
        numbers, marked = np.array([parsed[cell] for cell in cells]).T
        return numbers, marked.astype(bool)

    def from_numbers(self) -> Timing | None:
        order = ("period", "hour", "minute", "serial", "day", "index")
        part = next((part for part in order if part in self.parts), None)
        cells = self.table.column(self.parts[part]) if part else []
        if part is None or (part in ("day", "index") and cells[:2] not in (["0", "1"], ["1", "2"])):
            return None
        if is_number(self.cells(part)[0]):
            values = self.table.numbers([self.parts[part]])[:, 0]
        else:
            values = self.numbers(part)[0].astype(float)
        for row in np.flatnonzero(~(np.abs(values) < 1e13))[:1]:
            raise self.not_a_time(part, row)
        if values[0] == 1 and values.max() != 23 and {*self.table.rows[-1]} <= {"0", ""}:
            raise self.not_a_time(part, -1)  # what a spreadsheet's formulas make of an empty row
        spacing = np.diff(np.unique(values))
        if part == "minute" or (part == "hour" and len(spacing) and spacing.min() != 1):
            seconds = _rounded(values * (HOUR if part == "hour" else 60))
            return Timing(seconds, timed=True, cycle=DAY * bool(seconds.max() <= DAY))
        if part == "serial" and len(spacing):
            values = (values - values.min()) / max(spacing.min(), 1e-3) + 1  # the unit is unknown
        for row in np.flatnonzero(np.abs(values - np.round(values)) > 0.05)[:1]:
            raise self.not_a_time(part, row)
        return Timing(_rounded(values), cycle=24 * bool(part == "hour" and values.max() <= 24))

    def not_a_time(self, part: str, row: int) -> Exception:
        cell, name = self.table.rows[row][self.parts[part]], self.table.handle(self.parts[part])
        cause = "is neither a time nor a period's number; write times like 2024-07-15 13:00"
        return self.table.error(f"{quoted([cell])} in {quoted([name])} {cause}", row)


def _from_one(numbers: Ints) -> Ints:
    return numbers + int(numbers.min() == 0)


def _numbered(days: Ints, numbers: Ints, per_day: int, marked: Bools) -> Timing:
    step = DAY // per_day
    starts = days + on_wall_clock(days, numbers * step, step) - step
    return Timing(starts, True, True, None, marked, 0, "start")


def _date(*parts: str) -> str:
    year, month, day = (str(whole_number(part) or part) for part in parts)
    return f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"


def _clock(cell: str) -> str:
    """0130 is 01:30. Of a stamp that is not understood, the time of day still gives the order."""
    if cell.isdigit():
        return ":".join(re.findall("..", cell.zfill(4 if len(cell) < 5 else 6)))
    if parse_stamp(cell):
        return re.sub(r"^(\d\d:\d\d)[-\u2013]", r"\1 - ", cell)  # a range, not an offset from UTC
    return inside[0].replace("h", ":") if (inside := CLOCK_INSIDE.search(cell)) else cell


def _parts_per_day(days: Ints, numbers: Ints, heading: str) -> int | None:
    """None where the numbers do not start again each day."""
    if not (numbers % 5).any() and numbers.max() <= 1440:  # minutes
        return 1440
    later = numbers[days > days.min()]
    if len(later) and later.min() > 2:
        return None
    most = int(_from_one(numbers).max())
    if len(later) and DAY % most == 0 and most not in (25, 50, 100, 300):
        return most
    if re.search(
        r"settlement|trading|\bsp\b", heading.lower()
    ):  # half-hours, even in part of a day
        most = max(most, 48)
    return next((n for n in (24, 48, 96, 144, 288, 1440) if most <= n + n // 24), None)


def _rounded(values: Floats) -> Ints:
    return np.round(values).astype(np.int64)
