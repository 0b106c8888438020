"""A result reduced to what a report shows, and the helpers that its sections share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.results.charts import Chart, Trace
from mpacopf.results.spec import Table, Tables

if TYPE_CHECKING:
    from mpacopf.results.io.origin import Origin
    from mpacopf.results.summary import Summary

PERCENTILES = (0, 5, 50, 95, 100)
AT_LIMIT = 99.9  # per cent of a rating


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


@dataclass
class Digest:
    folder: Path
    summary: "Summary"
    origin: "Origin | None"  # None if the run's inputs were not found
    tables: Tables  # the small ones, whole
    units: Table = field(default_factory=dict)  # gen and bus
    pg: list[Floats] = field(default_factory=list)  # an entry a period, as are those below
    prices: list[Floats] = field(default_factory=list)  # PERCENTILES over the buses
    load_prices: list[float] = field(default_factory=list)  # the mean, weighted by load
    voltages: list[Floats] = field(default_factory=list)
    branches: BranchLoads | None = None

    @property
    def hours(self) -> float:
        """Of one period."""
        return self.summary.step_minutes / 60

    def over_time(self, name: str, title: str, unit: str, traces: Sequence[Trace]) -> Chart:
        """A chart of traces that have a value for each period."""
        periods = self.tables["periods"]
        times = [str(time) for time in periods.get("time", ())]
        start = f", from {times[0].replace('T', ' ')}" if times else ""
        axis = f"period ({self.summary.step_minutes:g} min each{start})"
        x = periods["period"].astype(float)
        return Chart(name, title, axis, unit, x, traces, times=times).condensed()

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
