"""Time zones, and wall clocks that skip an hour in spring and repeat one in autumn."""

import re
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from mpacopf.arrays import Bools, Ints
from mpacopf.errors import InputError
from mpacopf.inputs.series.time_series import Timing
from mpacopf.inputs.tabular.names import terms
from mpacopf.inputs.tabular.stamps import DAY, EPOCH, HOUR, ZONES, parse_stamp

LATEST_CHANGE = 4 * HOUR  # after midnight, on any wall clock and with hours named by their end
_REGIONS = {
    "ces?t|mes?z": "Europe/Berlin", "ees?t": "Europe/Athens", "e[sdp]t": "America/New_York",
    "c[sdp]t": "America/Chicago", "m[sdp]t": "America/Denver", "p[sdp]t": "America/Los_Angeles",
}  # fmt: skip


def with_zone(timing: Timing, setting: str | None, heading: str, remarks: str) -> Timing:
    """The zone of stamps that have none: from the setting, the heading, or the text around."""
    if not timing.dated or timing.offsets is not None:
        return timing
    first, text = int(timing.local.min()), setting or heading.replace("_", " ")
    if (
        setting
        and (ahead := _offset_in_region(setting, first)) is not None
        and "UTC" not in setting
    ):
        return replace(timing, ahead=ahead)
    fixed = re.search(r"(?:utc|gmt) ?(?:[-+][\d:]+)?" + r"|^.+$" * bool(setting), text, re.I)
    if (stamp := fixed and parse_stamp(f"00:00 {fixed[0]}")) and stamp.offset is not None:
        return replace(timing, offsets=np.full_like(timing.local, stamp.offset))
    if setting:
        raise InputError(f"{setting!r} is not a time zone such as UTC, UTC+1 or Europe/Berlin")
    stated = re.search(r"(?<!\d )\b(utc|gmt)\b(?! ?[-+]\d)", remarks, re.I)
    in_utc = stated and "local" not in terms(heading)
    return replace(timing, ahead=_offset_in_heading(heading, first, 0 if in_utc else None))


def _offset_in_heading(heading: str, local: int, default: int | None) -> int | None:
    """CET in summer may mean CEST, and so does not settle it."""
    for names, region in _REGIONS.items():
        if named := [word for word in terms(heading) if re.fullmatch(names, word)]:
            ahead = _offset_in_region(region, local)
            return ahead if any(w not in ZONES or ZONES[w] * HOUR == ahead for w in named) else None
    return next((ZONES[word] * HOUR for word in terms(heading) if word in ZONES), default)


def _offset_in_region(name: str, local: int) -> int | None:
    try:
        offset = ZoneInfo(name).utcoffset(datetime(1970, 1, 1) + timedelta(seconds=local))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
    return int((offset or timedelta()).total_seconds())


def clock_changes_on(day: int, forward: bool) -> bool:
    """Whether North America, Europe or Australia changes its clocks; `day` counts from 1970."""
    when = date.fromordinal(EPOCH + int(day))
    week = "last" if when.day > 24 else ("first", "second", "", "")[(when.day - 1) // 7]
    america = [(3, "second"), (11, "first")] if when.year >= 2007 else [(4, "first"), (10, "last")]
    europe, australia = [(3, "last"), (10, "last")], [(10, "first"), (4, "first")]
    sundays = [region[0 if forward else 1] for region in (america, europe, australia)]
    return when.isoweekday() == 7 and (when.month, week) in sundays


def may_be_skipped(local: int) -> bool:
    return local % DAY <= LATEST_CHANGE and clock_changes_on(local // DAY, forward=True)


def wall_clock_offsets(local: Ints, marked: Bools, step: int) -> Ints:
    """How far the wall clock is ahead of a steady one, for rows that run forward in time.

    A repeated or skipped hour counts only on a night when clocks change, or where it is marked.
    """
    offsets = np.zeros(len(local), dtype=np.int64)
    if step > HOUR:
        return offsets
    times, first_rows, counts = np.unique(local, return_index=True, return_counts=True)
    again = np.ones(len(local), dtype=bool)
    again[first_rows] = False
    twice = times[counts == 2]
    for hour in np.split(twice, np.flatnonzero(np.diff(twice) > HOUR) + 1):
        if len(hour) and HOUR - step <= hour[-1] - hour[0] < HOUR:
            inside = (local >= hour[0]) & (local <= hour[-1])
            at_night = hour[0] % DAY <= LATEST_CHANGE
            if marked[inside].any() or (at_night and clock_changes_on(hour[0] // DAY, False)):
                offsets -= HOUR * ((local > hour[-1]) | (inside & again))
    for after in times[1:][np.diff(times) == HOUR + step]:
        if may_be_skipped(after):
            offsets += HOUR * (local >= after)
    return offsets


def on_wall_clock(days: Ints, ends: Ints, step: int) -> Ints:
    """Some operators number the hours of a clock change's day straight through, to 23 or 25."""
    clock = ends.copy()
    for day in np.unique(days):
        for forward, shift in ((True, HOUR), (False, -HOUR)):
            if clock_changes_on(day // DAY, forward):
                today, last = days == day, DAY - shift
                straight = np.array_equal(np.unique(ends[today]), np.arange(step, last + 1, step))
                in_order = np.isin(np.abs(np.diff(ends[today])), (0, step, last - step)).all()
                if straight and in_order and day < days.max() + (not forward):
                    clock[today & (ends > 2 * HOUR)] += shift
    return clock
