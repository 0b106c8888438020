"""A result reduced to what a report shows, and the helpers that its sections share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.results.charts import Chart, Clock, Trace
from mpacopf.results.spec import Table, Tables

if TYPE_CHECKING:
    from mpacopf.results.io.origin import Origin
    from mpacopf.results.summary import Summary

PERCENTILES = (0, 5, 50, 95, 100)
AT_LIMIT = 99.9  # per cent of a rating
PRICE_PARTS = {"lmp_energy": "energy", "lmp_losses": "losses", "lmp_congestion": "congestion"}


class BranchLoads:
    """The apparent power of each branch, gathered over the periods."""

    def __init__(self, labels: Ints, rating: Floats) -> None:
        self.labels = labels  # rows of (branch, from bus, to bus)
        self.rating = rating  # MVA; NaN where there is none
        self.peak = np.zeros(len(rating))
        self.peak_period = np.ones(len(rating), int)
        self.periods_at_limit = np.zeros(len(rating), int)

    def add(self, period: int, mva: Floats) -> None:
        higher = mva > self.peak
        self.peak[higher], self.peak_period[higher] = mva[higher], period
        self.periods_at_limit += 100 * mva >= AT_LIMIT * self.rating


class Snapshot(NamedTuple):
    """The period that the map shows."""

    period: int
    why: str
    buses: Table
    mva: Floats  # of each branch, at its larger end


@dataclass
class Digest:
    folder: Path
    summary: "Summary"
    origin: "Origin | None"  # None if the run's inputs were not found
    tables: Tables  # the small ones, whole
    units: Table = field(default_factory=dict)  # gen and bus
    pg: list[Floats] = field(default_factory=list)  # an entry a period, as are those below
    prices: list[Floats] = field(default_factory=list)  # PERCENTILES over the buses
    load_prices: list[dict[str, float]] = field(default_factory=list)  # by column; weighted by load
    voltages: list[Floats] = field(default_factory=list)
    branches: BranchLoads | None = None
    snapshot: Snapshot | None = None

    @property
    def hours(self) -> float:
        """Of one period."""
        return self.summary.step_minutes / 60

    def over_time(self, name: str, title: str, unit: str, traces: Sequence[Trace]) -> Chart:
        """A chart of traces that have a value for each period."""
        x = self.tables["periods"]["period"].astype(float)
        axis, clock = self._time_axis()
        names = [self.period_name(period) for period in range(1, len(x) + 1)] if clock else []
        return Chart(name, title, axis, unit, x, traces, times=names, clock=clock).condensed()

    def _time_axis(self) -> tuple[str, Clock | None]:
        """Time runs evenly, so after a clock change the axis keeps the first period's clock."""
        times, step = self.tables["periods"].get("time", ()), self.summary.step_minutes
        try:
            first, last = (datetime.fromisoformat(times[end]) for end in (0, -1))
        except (IndexError, TypeError, ValueError):
            return f"period ({step:g} min each)", None
        start, end = (time.replace(tzinfo=None) for time in (first, last))
        is_even = abs((end - start) / timedelta(minutes=step) - (len(times) - 1)) < 0.01
        zone = first.tzname() or ("" if is_even else "on the first period's clock")
        if self.origin and self.origin.problem.times_are_ends:
            start -= timedelta(minutes=step)
        return f"time ({zone})" if zone else "time", Clock(np.datetime64(start, "s"), step)

    def period_name(self, period: int) -> str:
        if (times := self.tables["periods"].get("time")) is None:
            return f"period {period}"
        return f"period {period} ({str(times[period - 1]).replace('T', ' ')})"

    def per_period(self, periods: Ints, values: Floats | None = None) -> Floats:
        """The sum of the values in each period, or the number of rows."""
        return np.bincount(periods, values, len(self.pg) + 1)[1 : len(self.pg) + 1].astype(float)

    def unit_label(self, gen: int, bus: int) -> str:
        name = ""
        if self.origin:
            units = self.origin.problem.network.generators
            name = "".join(units.name[index] for index in np.flatnonzero(units.row == gen))
        return f"gen {gen}, {name[:40] or f'bus {bus}'}"


def largest(table: Table, key: str, weights: Floats, count: int) -> Iterator[Table]:
    """The rows of each of the `count` elements whose weights sum highest."""
    labels, index = np.unique(table[key], return_inverse=True)
    for element in np.argsort(-np.bincount(index, weights, len(labels)), kind="stable")[:count]:
        mine = np.flatnonzero(index == element)
        yield {column: values[mine] for column, values in table.items()}
