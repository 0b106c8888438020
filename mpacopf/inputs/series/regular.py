"""Put readings in order at a constant step. Gaps and repeats are errors, or are interpolated."""

from dataclasses import replace

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.errors import InputError
from mpacopf.inputs.series.clock_change import may_be_skipped, wall_clock_offsets
from mpacopf.inputs.series.readings import Readings
from mpacopf.inputs.series.time_series import Calendar, TimeSeries, iso_time, minutes
from mpacopf.inputs.tabular.delimited import require_size
from mpacopf.inputs.tabular.names import quoted
from mpacopf.inputs.tabular.stamps import DAY, HOUR

INTERPOLATE = "--set profile.interpolate=true"
MOST_OFF_STEP = 0.1  # the share of rows that may fall between the steps
MOST_INVENTED = 3  # values for each row read; past that, interpolation is not suggested
COMMON_STEPS = np.array(
    [10, 30, *(60 * n for n in (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 1440))]
)


def regularize(readings: Readings, notes: list[str]) -> TimeSeries:
    zoned, interpolate = readings.timing.offsets is not None, readings.options.profile.interpolate
    readings = _running_forward(_on_the_step(readings, notes))
    if readings.timing.dated and not zoned:
        readings = _with_clock_changes(readings, notes)
    readings = readings.take(np.argsort(readings.timing.instants(), kind="stable"))
    readings = _without_empty_ends(readings, interpolate, notes)
    step = _usual_step(readings.timing.instants()) if readings.timing.timed else 1
    readings = _without_extra_rows(readings, step, notes)
    instants = readings.timing.instants()
    if interpolate:
        count = int(instants[-1] - instants[0]) // step + 1
        require_size(count, count * len(readings.names), readings.options.path)
        grid = np.arange(instants[0], instants[-1] + 1, step)
        values = _interpolated(readings, grid, notes)
    else:
        _require_complete(readings, step)
        grid, values = instants, readings.values
    timing, calendar = readings.timing, None
    if timing.dated and timing.offsets is not None:
        offsets = timing.offsets[np.searchsorted(instants, grid, side="right") - 1]
        calendar = Calendar(grid, offsets, zoned, 0 if zoned else timing.ahead)
    seconds = float(step) if timing.timed and len(grid) > 1 else None
    return TimeSeries(readings.options.path, readings.names, values, seconds, calendar, timing.edge)


def _usual_step(instants: Ints) -> int:
    steps, counts = np.unique(np.diff(np.unique(instants)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR


def _on_the_step(readings: Readings, notes: list[str]) -> Readings:
    """A logger's stamps may be early or late: by a fifth of the step, and 3 minutes, at most."""
    local, moves = readings.timing.local, np.diff(np.unique(readings.timing.local))
    if (
        not readings.timing.timed
        or not len(moves)
        or not (moves % np.maximum(moves.min(), 2)).any()
    ):
        return readings
    step = COMMON_STEPS[np.abs(np.log(COMMON_STEPS / np.median(moves))).argmin()]
    grain = min(step, HOUR // 2)
    off = (local + grain // 2) % grain - grain // 2
    if np.median(np.abs(off)) > min(step / 5, 180):  # the steps are not on the hour
        off = (local - 60 * round(local[0] / 60) + grain // 2) % grain - grain // 2
    moved = np.where(np.abs(off) <= min(step / 5, 180), local - off, local)
    if len(np.unique(moved)) <= len(moves) or np.mean(local - moved != off) > MOST_OFF_STEP:
        return readings
    if count := np.count_nonzero(moved != local):
        notes.append(f"rounded {count} time(s) by up to {np.abs(moved - local).max()} s")
    return replace(readings, timing=replace(readings.timing, local=moved))


def _running_forward(readings: Readings) -> Readings:
    """Oldest first, with a clock that passes midnight carried into the next day."""
    moves, cycle = np.diff(readings.timing.local), readings.timing.cycle or np.inf
    if np.sign(np.where(np.abs(moves) > cycle / 2, -moves, moves)).sum() < 0:  # 23:30, 00:00 is not
        readings = readings.take(slice(None, None, -1))
    timing = readings.timing
    moves = np.diff(timing.local, prepend=timing.local[0])
    local = timing.local + timing.cycle * np.cumsum(moves <= -timing.cycle / 2)
    if timing.dated and (step := _usual_step(local)) < DAY / 4:  # 24:00 written as 00:00
        local = local + DAY * ((moves == step - DAY) & (local % DAY == 0))
    return replace(readings, timing=replace(timing, local=local))


def _with_clock_changes(readings: Readings, notes: list[str]) -> Readings:
    # Some operators keep an empty row for the hour that the clock skips.
    keep = np.asarray(~np.isnan(readings.values).all(axis=1))
    for row in np.flatnonzero(~keep):
        keep[row] = not may_be_skipped(readings.timing.local[row])
    readings = readings.take(keep) if keep.any() else readings
    timing = readings.timing
    marked = np.zeros(len(timing.local), dtype=bool) if timing.marked is None else timing.marked
    offsets = wall_clock_offsets(timing.local, marked, _usual_step(timing.local))
    order = np.argsort(timing.local - offsets, kind="stable")
    for row in order[1:][np.diff(offsets[order]) != 0]:
        notes.append(f"took the clock to change at {iso_time(timing.local[row])}")
    return replace(readings, timing=replace(timing, offsets=offsets))


def _without_empty_ends(readings: Readings, interpolate: bool, notes: list[str]) -> Readings:
    """Downloads have empty rows for the hours to come."""
    filled = np.flatnonzero(~np.isnan(readings.values).all(axis=1))
    if not len(filled):
        raise InputError(f"column {quoted(readings.names)} holds no values", readings.options.path)
    if not readings.timing.dated:
        return readings
    kept = slice(filled[0] if interpolate else 0, filled[-1] + 1)
    if left_out := len(readings.values) - (kept.stop - kept.start):
        notes.append(f"left out {left_out} row(s) with no value before or after the data")
    return readings.take(kept)


def _without_extra_rows(readings: Readings, step: int, notes: list[str]) -> Readings:
    """Real-time feeds add a few readings between the steps of an otherwise complete series."""
    instants = readings.timing.instants()
    on_step = (instants - instants[0]) % step == 0
    complete = (np.diff(instants[on_step]) == step).all()
    if on_step.all() or not complete or np.mean(~on_step) > MOST_OFF_STEP:
        return readings
    line = readings.lines[~on_step][0, 0]
    notes.append(f"left out {np.sum(~on_step)} time(s) between the steps, the first on line {line}")
    return readings.take(on_step)


def _require_complete(readings: Readings, step: int) -> None:
    moves = np.diff(readings.timing.instants())
    for row in np.flatnonzero(moves != step)[:1] + 1:
        now, before = _when(readings, row), _when(readings, row - 1)
        # In long form, a repeat has values for only some labels: name the line of one of them.
        column = np.argmax(~np.isnan(readings.values[row]))
        other = readings.lines[row - 1, column]
        if moves[row - 1] == 0 and np.sum(moves == 0) > max(1, len(moves) / 5):
            raise InputError(  # averaging would merge different periods, or different series
                f"{now} is on line {other} too, and many other times repeat. If more columns give "
                f"the time, name them all with {readings.options.fix('time_columns', 'A,B')}",
                readings.options.path,
                readings.lines[row, column],
            )
        if moves.sum() > MOST_INVENTED * step * len(moves) and np.mean(moves != step) > 0.3:
            raise InputError(
                f"{now} follows {before}, and the times have no usual step. If the rows are "
                f"periods, oldest first, use {readings.options.fix('time_columns', 'none')}",
                readings.options.path,
                readings.lines[row, column],
            )
        if moves[row - 1] == 0:
            cause = f"{now} is a duplicate of line {other}; remove one, or average them"
        else:
            kind = "a gap" if moves[row - 1] > step else "an uneven step"
            usual = f", where the step is {minutes(step)}" if readings.timing.timed else ""
            cause = f"{kind}: {now} follows {before}{usual}; correct the file, or fill it in"
        raise InputError(
            f"{cause} with {INTERPOLATE}", readings.options.path, readings.lines[row, column]
        )
    for row, column in np.argwhere(np.isnan(readings.values))[:1]:
        ends = np.isnan(readings.values[[0, -1]])
        possible = not ends.any() or (readings.timing.dated and ends[0].all())
        raise _missing(
            readings, row, column, "fill it in" + f", or use {INTERPOLATE}" * bool(possible)
        )


def _missing(readings: Readings, row: int, column: int, advice: str) -> InputError:
    name = readings.names[column]
    whose = f" for {quoted([name])}" if name else ""
    message = f"missing value{whose} at {_when(readings, row)}; {advice}"
    return InputError(message, readings.options.path, readings.lines[row, column])


def _when(readings: Readings, row: int) -> str:
    timing = readings.timing
    local = int(timing.local[row])
    if timing.dated:
        return iso_time(local)
    return f"{local // HOUR:02}:{local // 60 % 60:02}" if timing.timed else f"period {local}"


def _interpolated(readings: Readings, grid: Ints, notes: list[str]) -> Floats:
    instants, slot = np.unique(readings.timing.instants(), return_inverse=True)
    known = ~np.isnan(readings.values)
    starts = np.flatnonzero(np.diff(slot, prepend=-1))
    sums = np.add.reduceat(np.where(known, readings.values, 0), starts)
    counts = np.add.reduceat(known.astype(np.int32), starts)
    for end, column in np.argwhere(counts[[0, -1]] == 0)[:1]:
        advice = "the first and last values cannot be interpolated, so fill it in"
        raise _missing(readings, -end, column, advice)
    values = np.empty((len(grid), len(readings.names)))
    for column, count in enumerate(counts.T):
        has = count > 0
        values[:, column] = np.interp(grid, instants[has], sums[has, column] / count[has])
    if filled := values.size - np.count_nonzero(counts[np.isin(instants, grid)]):
        notes.append(f"interpolated {filled} missing value(s)")
    if repeated := np.count_nonzero(counts > 1):
        notes.append(f"averaged {repeated} repeated value(s)")
    return values
