"""Values at a constant step, and their resampling onto a horizon's periods."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.inputs.memory import require_memory

Edge = Literal["start", "end", ""]
ROUNDING = 1e-9
RESAMPLING_COPIES = 4


def iso_time(local: float, offset: int | None = None) -> str:
    """ISO 8601 for seconds on the wall clock since 1970."""
    zone = None if offset is None else timezone(timedelta(seconds=offset))
    return (datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=round(local))).isoformat()


def minutes(seconds: float) -> str:
    return f"{seconds / 60:g} min"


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
    ahead: int | None = None  # of UTC at the earliest row, where only a zone's name is given

    def take(self, rows: Ints | Bools | slice) -> "Timing":
        offsets = None if self.offsets is None else self.offsets[rows]
        marked = None if self.marked is None else self.marked[rows]
        return replace(self, local=self.local[rows], offsets=offsets, marked=marked)

    def instants(self) -> Ints:
        return self.local if self.offsets is None else self.local - self.offsets


@dataclass(frozen=True)
class Calendar:
    instants: Ints  # of each row's stamp: seconds on a clock that never changes
    offsets: Ints  # how far the wall clock is ahead of that
    zoned: bool  # the steady clock is UTC
    ahead: int | None  # how far the steady clock is ahead of UTC, if that is known

    def offsets_at(self, instants: Floats) -> Ints:
        rows = np.searchsorted(self.instants, instants + ROUNDING, side="right") - 1
        return self.offsets[rows.clip(min=0)]

    def labels(self, instants: Floats) -> tuple[str, ...]:
        pairs = zip(instants.tolist(), self.offsets_at(instants).tolist(), strict=True)
        return tuple(iso_time(at + ahead, ahead if self.zoned else None) for at, ahead in pairs)

    def span(self) -> str:
        return " to ".join(self.labels(self.instants[[0, -1]].astype(float)))


class Column(NamedTuple):
    file: str
    name: str
    role: str
    reason: str


@dataclass(frozen=True)
class TimeSeries:
    path: Path
    names: list[str]
    values: Floats  # rows x names, all present
    step: float | None = None  # seconds; None where the rows have no times
    calendar: Calendar | None = None
    edge: Edge = ""
    columns: tuple[Column, ...] = ()  # how each of the file's columns was taken
    is_held: bool = False  # a value holds for its whole interval, and is never interpolated


def resample(series: TimeSeries, first: float, length: float, periods: int) -> Floats:
    """Periods that are `length` rows long, from the start of row `first`.

    A longer period takes the mean of the rows, which keeps the energy. A shorter one is
    interpolated between the stamps, because steps at each row would look like steep ramps.
    """
    values = series.values
    require_memory(8 * RESAMPLING_COPIES * periods * values.shape[1])
    if length == 1 and first == int(first):
        return values[int(first) : int(first) + periods]
    edges = first + length * np.arange(periods + 1)
    if length < 1 and not series.is_held:
        return _between_rows(values, edges[1:] - 1 if series.edge == "end" else edges[:-1])
    energy = np.cumsum(np.vstack([np.zeros_like(values[:1]), values]), axis=0)
    means = np.diff(_between_rows(energy, edges), axis=0) / length
    return np.asarray(means.clip(values.min(axis=0), values.max(axis=0)))  # against rounding


def _between_rows(values: Floats, positions: Floats) -> Floats:
    positions = positions.clip(0, len(values) - 1)
    below = positions.astype(np.int64)
    above = np.minimum(below + 1, len(values) - 1)
    share = (positions - below)[:, None]
    return np.asarray(values[below] + share * (values[above] - values[below]))
