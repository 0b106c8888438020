"""Find the columns that say when each row is, and read them."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.inputs.series.clock_change import clock_changes_on
from mpacopf.inputs.series.stamp_column import read_stamps
from mpacopf.inputs.tabular.cells import is_number
from mpacopf.inputs.tabular.names import quoted, squashed, whole_number, words
from mpacopf.inputs.tabular.stamps import DAY, HOUR, ZONES, parse_stamp
from mpacopf.inputs.tabular.table import Table

Edge = Literal["start", "end", ""]
ROLES = {  # of columns of numbers, by name
    "year": r"year|yr",
    "month": r"month|mon?",
    "day": r"day|dy",
    "hour": r"(opr|delivery|trading)?(hours?|hr)(end(ing)?|beg(inning)?|number|ofday)?|he|h|timeh",
    "minute": r"minutes?|min|timemin",
    "period": r"(settlement|trading|time)?(periods?|interval|step)(number|id)?|t|snapshot",
    "serial": r"(date|time|datetime|timestamp|epoch|unixtime)(utc)?",
    "index": r"|index|idx|unnamed0|row|no|nr|id|weekday|dayofweek|week",
}
_NOT_A_COUNTER = re.compile(r"\d|bus|node|gen|unit|zone|area|region|mw|load|multiplier")
_DATE_NAME = re.compile("date|day|time")  # over numbers such as 20240715
EXCEL_DAYS_TO_1970 = 25569


@dataclass(frozen=True)
class Timing:
    """When each row is. `local` is in seconds if `timed`, and else counts periods."""

    local: Ints
    timed: bool = False
    dated: bool = False  # seconds are on the wall clock, since 1970
    offsets: Ints | None = None  # ahead of UTC, where the file says
    marked: Bools | None = None  # rows labelled as the repeated hour
    cycle: int = 0  # after which `local` starts again, as hours do without a date
    edge: Edge = ""  # which end of its interval a stamp names

    def take(self, rows: Ints | Bools | slice) -> "Timing":
        offsets = None if self.offsets is None else self.offsets[rows]
        marked = None if self.marked is None else self.marked[rows]
        return replace(self, local=self.local[rows], offsets=offsets, marked=marked)


def read_timing(table: Table, date_order: str) -> tuple[Timing | None, set[int]]:
    """The time of each row if the table gives one, and every column that is about time."""
    finder = _Finder(table, date_order)
    return finder.timing(), finder.used


class _Finder:
    def __init__(self, table: Table, date_order: str) -> None:
        self.table, self.date_order = table, date_order
        self.dates: list[int] = []
        self.clocks: list[int] = []
        self.zones: list[int] = []
        self.roles: dict[str, int] = {}
        self.used: set[int] = set()
        for column in range(len(table.names)):
            self.classify(column)

    def classify(self, column: int) -> None:
        name = squashed(re.sub(r"\((?!h\)|min\)).*\)", "", self.table.names[column]))
        if name.isdigit():
            return
        examples = self.table.examples(column)
        texts = [cell for cell in examples if not is_number(cell) or _DATE_NAME.search(name)]
        stamps = list(filter(None, map(parse_stamp, texts)))
        role = next((role for role, names in ROLES.items() if re.fullmatch(names, name)), None)
        if stamps and 2 * len(stamps) >= len(examples):
            (self.dates if any(stamp.date for stamp in stamps) else self.clocks).append(column)
        elif examples and all(cell.lower() in ZONES for cell in examples) and "time" in name:
            self.zones.append(column)
        elif role and (name or not examples or self.counts(column)):
            if examples:
                self.roles.setdefault(role, column)
        elif column == 0 and not _NOT_A_COUNTER.search(name) and self.counts(0, 24 if name else 3):
            self.roles["period"] = column
        else:
            return
        self.used.add(column)

    def counts(self, column: int, rows: int = 3) -> bool:
        """Whether the column numbers the rows of the others, from 0 or 1."""
        numbers = [whole_number(row[column]) for row in self.table.rows[:rows]]
        others = column < len(self.table.names) - 1
        return others and any(numbers == list(range(i, i + len(numbers))) for i in (0, 1))

    def timing(self) -> Timing | None:
        if self.dates:
            column = max(self.dates, key=self.preference)
            return self.from_dates(self.table.column(column), self.table.names[column])
        if {"year", "month", "day"} <= self.roles.keys():
            parts = [self.table.column(self.roles[role]) for role in ("year", "month", "day")]
            return self.from_dates([_join_date(*row) for row in zip(*parts, strict=True)], "")
        if self.clocks:
            stamps = read_stamps(self.table, self.table.column(self.clocks[0]), self.date_order)
            edge = _edge(self.table.names[self.clocks[0]], stamps.ranges)
            return Timing(stamps.local, timed=True, cycle=DAY, edge=edge)
        return self.from_numbers()

    def preference(self, column: int) -> tuple[bool, bool]:
        """A column that tells the most rows apart, and among those one in UTC."""
        distinct = {other: len(set(self.table.column(other))) for other in self.dates}
        in_utc = not {"utc", "gmt"}.isdisjoint(words(self.table.names[column]))
        return distinct[column] >= 0.95 * max(distinct.values()), in_utc

    def from_dates(self, texts: list[str], name: str) -> Timing:
        examples = filter(None, map(parse_stamp, set(texts[:300] + texts[-300:])))
        within_day = self.roles.get("hour", self.roles.get("period", self.roles.get("serial")))
        if not any(stamp.clock for stamp in examples):
            texts = [re.sub(r"[T ]0?0:00(:00)?$", "", text) for text in texts]
            if self.clocks:
                name += " " + self.table.names[self.clocks[0]]
                texts = self.joined(texts, self.clocks[0])
            elif within_day is not None and len(set(texts)) < len(texts):
                return self.from_day_parts(texts, within_day)
        if self.zones:
            texts = self.joined(texts, self.zones[0])
        stamps = read_stamps(self.table, texts, self.date_order)
        offsets = stamps.offsets
        if offsets is None and not {"utc", "gmt"}.isdisjoint(words(name)):
            offsets = np.zeros_like(stamps.local)
        return Timing(
            stamps.local, True, True, offsets, stamps.marked, 0, _edge(name, stamps.ranges)
        )

    def joined(self, texts: list[str], column: int) -> list[str]:
        return [f"{a} {b}" for a, b in zip(texts, self.table.column(column), strict=True)]

    def from_day_parts(self, dates: list[str], column: int) -> Timing:
        """A date, and the number of the hour or period within that day."""
        days = read_stamps(self.table, dates, self.date_order).local
        numbers, marked = self.part_numbers(column)
        name = self.table.names[column]
        is_hour = column == self.roles.get("hour")
        per_day = _parts_per_day(days, numbers, is_hour, name)
        if per_day is None:  # a running count
            return Timing(numbers)
        step, edge = DAY // per_day, _edge(name, ranges=False)
        if not is_hour:
            numbers, edge = numbers + (numbers.min() == 0), "start"
        elif not edge and numbers.min() == 1 and numbers.max() >= 24:
            edge = "end"
        clock = _on_wall_clock(days, numbers * step, step)
        clock -= step * (not is_hour)
        if "minute" in self.roles:
            clock, edge = clock + 60 * self.part_numbers(self.roles["minute"])[0], ""
        return Timing(days + clock, True, True, None, marked, 0, edge)

    def part_numbers(self, column: int) -> tuple[Ints, Bools]:
        cells = self.table.column(column)
        pattern = re.compile(r"(?:he ?)?([0-9]{1,6})(?:[.,]0+)? ?(x|\*|dst)?", re.I)
        parsed = {}
        for cell in dict.fromkeys(cells):
            if not (match := pattern.fullmatch(cell)):
                raise self.not_a_time(column, cells.index(cell))
            parsed[cell] = int(match[1]), bool(match[2])
        numbers, marked = np.array([parsed[cell] for cell in cells]).T
        return numbers, marked.astype(bool)

    def from_numbers(self) -> Timing | None:
        order = ("period", "hour", "minute", "serial", "day", "index")
        role = next((role for role in order if role in self.roles), None)
        if role is None or (role in ("day", "index") and not self.counts(self.roles[role])):
            return None
        column = self.roles[role]
        values = self.table.numbers([column])[:, 0]
        for row in np.flatnonzero(~(np.abs(values) < 1e13))[:1]:
            raise self.not_a_time(column, row)
        if role == "hour" and "minute" in self.roles:
            minutes = self.part_numbers(self.roles["minute"])[0]
            return Timing(_rounded(values * HOUR + minutes * 60), timed=True, cycle=DAY)
        spacing = np.diff(np.unique(values))
        if role == "minute" or (role == "hour" and len(spacing) and spacing.min() != 1):
            seconds = _rounded(values * (HOUR if role == "hour" else 60))
            return Timing(seconds, timed=True, cycle=DAY * bool(seconds.max() <= DAY))
        if role == "serial" and (dated := _from_serial(values)):
            return dated
        if role == "serial" and len(spacing):
            values = (values - values.min()) / max(spacing.min(), 1e-3) + 1  # the unit is unknown
        for row in np.flatnonzero(np.abs(values - np.round(values)) > 0.05)[:1]:
            raise self.not_a_time(column, row)
        return Timing(_rounded(values), cycle=24 * bool(role == "hour" and values.max() <= 24))

    def not_a_time(self, column: int, row: int) -> Exception:
        cell, name = self.table.rows[row][column], self.table.names[column]
        return self.table.error(
            f"{quoted([cell])} in column {quoted([name])} is neither a time nor a period's "
            "number; write times like 2024-07-15 13:00",
            row,
        )


def _edge(name: str, ranges: bool) -> Edge:
    if re.search(r"end(ing)?\b|^he$", " ".join(words(name))):
        return "end"
    return "start" if ranges or re.search("begin|start", name.lower()) else ""


def _join_date(year: str, month: str, day: str) -> str:
    year, month, day = (str(whole_number(part) or part) for part in (year, month, day))
    return f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"


def _parts_per_day(days: Ints, numbers: Ints, hours: bool, name: str) -> int | None:
    """None where the numbers do not start again each day."""
    dates, which = np.unique(days, return_inverse=True)
    lowest, highest = np.full(len(dates), numbers.max()), np.zeros(len(dates), dtype=np.int64)
    np.minimum.at(lowest, which, numbers)
    np.maximum.at(highest, which, numbers + (numbers.min() == 0))
    if len(dates) > 1 and (lowest[1:] > 2).all():
        return None
    most = int(highest.max())
    if hours:
        return 24
    if len(dates) > 1 and DAY % most == 0 and most not in (25, 50, 100, 300):
        return most
    if re.search("settlement|trading", name.lower()):  # half-hours, even in a part of a day
        most = max(most, 48)
    return next((n for n in (24, 48, 96, 144, 288, 1440) if most <= n + n // 24), None)


def _on_wall_clock(days: Ints, ends: Ints, step: int) -> Ints:
    """Some operators number the hours of a clock change's day straight through, to 23 or 25."""
    clock = ends.copy()
    for day in np.unique(days):
        for forward, shift in ((True, HOUR), (False, -HOUR)):
            if clock_changes_on(day // DAY, forward):
                today = days == day
                straight = np.array_equal(
                    np.unique(ends[today]), np.arange(step, DAY - shift + 1, step)
                )
                in_order = np.isin(np.diff(ends[today]), (0, step, -step)) | (
                    np.abs(np.diff(ends[today])) == DAY - shift - step
                )
                if straight and in_order.all() and day < days.max() + (not forward):
                    clock[today & (ends > 2 * HOUR)] += shift
    return clock


def _from_serial(values: Floats) -> Timing | None:
    """A spreadsheet's days since 1900, or Unix time in seconds or milliseconds."""
    if values.min() > 20_000 and values.max() < 80_000:
        minutes = _rounded((values - EXCEL_DAYS_TO_1970) * DAY / 60)
        return Timing(minutes * 60, timed=True, dated=True)
    for per_second in (1, 1000):
        if values.min() > 1e8 * per_second and values.max() < 1e10 * per_second:
            seconds = _rounded(values / per_second)
            return Timing(seconds, timed=True, dated=True, offsets=np.zeros_like(seconds))
    return None


def _rounded(values: Floats) -> Ints:
    return np.round(values).astype(np.int64)
