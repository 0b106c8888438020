"""The horizon's periods: where they start in the load profile, how long they are, how many."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.errors import InputError
from mpacopf.inputs.memory import require_memory
from mpacopf.inputs.series.time_series import Calendar, TimeSeries, minutes, resample
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.settings.series import MAX_PERIODS, FileOptions
from mpacopf.inputs.tabular.stamps import DAY, HOUR, parse_stamp


@dataclass(frozen=True)
class Timeline:
    load: TimeSeries
    first_row: int
    step: float  # seconds
    periods: int

    def load_values(self, repeats: bool) -> Floats:
        load = self.load
        if repeats:
            rows = int(self.first_row + self.periods * self._rows_a_period(load)) + 2
            require_memory(32 * rows)
            load = replace(load, values=np.resize(load.values, (rows, load.values.shape[1])))
        return self._sample(load, self.first_row)

    @cached_property
    def times(self) -> tuple[str, ...] | None:
        """As the file has them: the end of each period if its stamps are ends."""
        if self.load.calendar is None:
            return None
        first = float(self.load.calendar.instants[self.first_row])
        if self.load.edge == "end":
            first += self.step - self.row_step(self.load)
        return self.load.calendar.labels(first + self.step * np.arange(self.periods))

    def row_step(self, series: TimeSeries) -> float:
        return series.step or self.step

    def align(self, series: TimeSeries, options: FileOptions) -> tuple[Floats, str]:
        """Another file's values at each period, and how they were matched."""
        if series.calendar and self.load.calendar:
            own, series = series.calendar, replace(series, edge=series.edge or self.load.edge)
            in_utc = own.ahead is not None and self.load.calendar.ahead is not None
            if not in_utc:
                _refuse_utc_against_local(own, self.load.calendar, options)
            first = self._position(series, own, self.load.calendar)
            how = f"matched to the load by time, {'in UTC' if in_utc else 'as written'}"
        elif series.step is None and len(series.values) == len(self.load.values):
            series = replace(series, step=self.load.step, edge=self.load.edge)
            first, how = self.first_row, "matched to the load row by row"
        else:
            first, how = 0, "its first row is period 1"
        return self._sample(series, first), how

    def _rows_a_period(self, series: TimeSeries) -> float:
        return self.step / self.row_step(series)

    def _sample(self, series: TimeSeries, first: float) -> Floats:
        length = self._rows_a_period(series)
        covered = _periods_covered(len(series.values), first, length)
        if covered < self.periods:
            at_step = "" if length == 1 else f" of {minutes(self.step)}"
            from_start = " from the start" if first else ""
            raise InputError(
                f"has {max(covered, 0)} period(s){at_step}{from_start}, and the horizon has "
                f"{self.periods}; use a longer file, or fewer periods",
                series.path,
            )
        return resample(series, first, length, self.periods)

    def _position(self, series: TimeSeries, own: Calendar, load: Calendar) -> float:
        """Where the first period starts, in rows of `series`."""
        if own.ahead is None or load.ahead is None:
            instant = _same_wall_clock(load, self.first_row, own)
        else:
            instant = load.instants[self.first_row] - load.ahead + own.ahead
        start = instant - self.row_step(self.load) * ((self.load.edge or series.edge) == "end")
        own_start = own.instants[0] - self.row_step(series) * (series.edge == "end")
        position = float(start - own_start) / self.row_step(series)
        if not 0 <= position < len(series.values):
            first = load.labels(load.instants[[self.first_row]].astype(float))[0]
            raise InputError(
                f"runs from {own.span()}, which does not include the load's start, {first}; "
                "use files for the same days, or set profile.start",
                series.path,
            )
        return position


def plan_timeline(load: TimeSeries, settings: Settings, repeats: bool) -> Timeline:
    asked = settings.horizon.step_minutes
    step = 60 * asked if asked else load.step or HOUR
    first = _first_row(load, settings.profile.start, settings.profile.date_order)
    covered = _periods_covered(len(load.values), first, step / (load.step or step))
    periods = settings.horizon.periods or max(covered, 1)
    require_periods(periods, None if repeats else load.path)
    return Timeline(load, first, step, periods)


def require_periods(periods: int, path: Path | None) -> None:
    if periods > MAX_PERIODS:
        raise InputError(f"more periods than the limit of {MAX_PERIODS:,}; use --periods", path)


def _periods_covered(rows: int, first: float, length: float) -> int:
    """How many whole periods, `length` rows long, fit from row `first` on."""
    return int((rows - first) / length + 1e-9)


def _refuse_utc_against_local(own: Calendar, load: Calendar, options: FileOptions) -> None:
    """Unless both start at the same odd hour, which shows that they share a clock."""
    in_utc = [clock for clock in (own, load) if clock.ahead == 0 and not clock.offsets.any()]
    if in_utc and not (own.instants[0] == load.instants[0] and own.instants[0] % DAY > HOUR):
        mine = in_utc[0] is own
        fix = "--set profile.time_zone=ZONE" if mine else options.fix("time_zone", "ZONE")
        utc, other = ("this file", "the load") if mine else ("the load", "this file")
        message = f"{utc} is in UTC, and {other} has no clear time zone; give it with {fix}"
        raise InputError(f"{message}, such as UTC, UTC-5 or Europe/Berlin", options.path)


def _same_wall_clock(calendar: Calendar, row: int, other: Calendar) -> int:
    """The instant on `other`'s steady clock at which its wall clock reads as at this row."""
    local = calendar.instants + calendar.offsets
    guesses = np.sort(local[row] - np.unique(other.offsets))
    fitting = guesses[guesses + other.offsets_at(guesses.astype(float)) == local[row]]
    second_time = local[row] in local[:row]
    return int((fitting if len(fitting) else guesses)[-1 if second_time else 0])


def _first_row(load: TimeSeries, start: int | str | None, date_order: str) -> int:
    if start is None:
        return 0
    if isinstance(start, int):
        if not 1 <= start <= len(load.values):
            message = f"profile.start is {start}, and the periods run from 1 to {len(load.values)}"
            raise InputError(message, load.path)
        return start - 1
    if load.calendar is None:
        message = f"has no dates, so profile.start must be a period's number, not {start!r}"
        raise InputError(message, load.path)
    local, offset, whole_day = _parse_start(start, date_order)
    stamps: Ints = load.calendar.instants + load.calendar.offsets
    if offset is not None and load.calendar.zoned:
        local, stamps = local - offset, load.calendar.instants
    if whole_day:  # the first period of that day; its stamp is later than midnight if it is an end
        after = stamps > local if load.edge == "end" else stamps >= local
        rows = np.flatnonzero(after & (stamps < local + 24 * HOUR + (load.edge == "end")))
    else:
        rows = np.flatnonzero(stamps == local)
    if not len(rows):
        message = f"no row is at profile.start {start}; the file runs from {load.calendar.span()}"
        raise InputError(message, load.path)
    return int(rows[0])


def _parse_start(text: str, date_order: str) -> tuple[int, int | None, bool]:
    stamp = parse_stamp(text)
    orders = (True, False) if date_order == "auto" else (date_order == "day_first",)
    readings = [*{stamp.local(order) for order in orders} - {None}] if stamp and stamp.date else []
    if stamp is None or len(readings) != 1:
        raise InputError(f"profile.start {text!r} is not a clear time; write 2024-07-15 13:00")
    return readings[0] or 0, stamp.offset, stamp.clock is None
