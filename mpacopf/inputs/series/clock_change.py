"""Wall clocks that skip an hour in spring and repeat one in autumn."""

from datetime import date

import numpy as np

from mpacopf.arrays import Bools, Ints
from mpacopf.inputs.tabular.stamps import DAY, EPOCH, HOUR

LATEST_CHANGE = 4 * HOUR  # after midnight, on any wall clock and with hours named by their end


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
