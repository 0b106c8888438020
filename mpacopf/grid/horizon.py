"""What changes from period to period, and what links the periods. Periods count from 0."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Costs, Generators


@dataclass(frozen=True)
class Series:
    """A row of values a period, from period `first` on."""

    values: Floats
    first: int = 0

    def at(self, period: int) -> Floats:
        return np.asarray(self.values[period - self.first])

    def cut(self, periods: range) -> "Series":
        """The given periods and one more on each side, which their ramp limits depend on."""
        start = max(periods.start - 1, self.first)
        return Series(self.values[start - self.first : periods.stop + 1 - self.first], start)


@dataclass(frozen=True)
class Load:
    """The load of bus i is pd[i] times column group[i] of `p_factor`; likewise for qd."""

    pd: Floats
    qd: Floats
    group: Ints
    p_factor: Series
    q_factor: Series

    def at(self, period: int) -> tuple[Floats, Floats]:
        return (
            self.pd * self.p_factor.at(period)[self.group],
            self.qd * self.q_factor.at(period)[self.group],
        )

    def cut(self, periods: range) -> "Load":
        return replace(
            self, p_factor=self.p_factor.cut(periods), q_factor=self.q_factor.cut(periods)
        )

    def scaled(self, scale: float) -> "Load":
        return replace(self, pd=self.pd * scale, qd=self.qd * scale)


@dataclass(frozen=True)
class GeneratorSeries:
    generators: Ints  # indices, one for each column
    series: Series

    def cut(self, periods: range) -> "GeneratorSeries":
        return replace(self, series=self.series.cut(periods))


@dataclass(frozen=True)
class Horizon:
    periods: range
    step_hours: float
    load: Load
    ramp_up: Floats  # per generator and period; infinite where there is no limit
    ramp_down: Floats
    times: tuple[str, ...] | None = None  # ISO 8601, indexed by period
    available: GeneratorSeries | None = None
    minimum: GeneratorSeries | None = None
    marginal_cost: GeneratorSeries | None = None  # replaces a polynomial's linear term
    initial_pg: Floats | None = None  # what the first period ramps from; NaN where unknown
    # Cyclic: the last period ends with the energy that the first starts with, at a free level.
    final_energy: Literal["free", "fixed", "cyclic"] = "free"
    # Currency per unit and hour. A bus with pd > 0 may shed up to pd, at its own power factor.
    shed_price: float | None = None

    @property
    def has_energy_cycle(self) -> bool:
        """Whether the last period links to the first. A lone period holds its initial energy."""
        return self.final_energy == "cyclic" and len(self.periods) > 1

    def pg_bounds(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        """Availability caps Pmax, and takes the minimum down with it."""
        pmin, pmax = generators.pmin.copy(), generators.pmax.copy()
        if self.minimum is not None:
            pmin[self.minimum.generators] = self.minimum.series.at(period)
        if self.available is not None:
            units = self.available.generators
            pmax[units] = np.minimum(pmax[units], self.available.series.at(period))
        return np.minimum(pmin, pmax), pmax

    def p_cost(self, generators: Generators, period: int) -> Costs:
        if self.marginal_cost is None:
            return generators.p_cost
        polynomial = generators.p_cost.polynomial.copy()
        polynomial[self.marginal_cost.generators, 1] = self.marginal_cost.series.at(period)
        return replace(generators.p_cost, polynomial=polynomial)

    def ramp_limits(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        """The largest fall and rise of each generator from the period before into `period`.

        A move that the bounds force is not ramping: a limit widens to the fall in available
        power, or to the rise in minimum output, where that is larger.
        """
        if period == self.periods.start:
            return self._initial_ramp_limits(generators)
        if self.available is None and self.minimum is None:
            return self.ramp_down, self.ramp_up
        return self._widened(generators, period, *self.pg_bounds(generators, period - 1))

    def _initial_ramp_limits(self, generators: Generators) -> tuple[Floats, Floats]:
        if self.initial_pg is None:
            return np.full(len(generators), np.inf), np.full(len(generators), np.inf)
        first = self.periods.start
        before = self.pg_bounds(generators, first - 1) if first else (self.initial_pg,) * 2
        down, up = self._widened(generators, first, *before)
        unknown = np.isnan(self.initial_pg)
        return np.where(unknown, np.inf, down), np.where(unknown, np.inf, up)

    def _widened(
        self, generators: Generators, period: int, pmin_before: Floats, pmax_before: Floats
    ) -> tuple[Floats, Floats]:
        pmin, pmax = self.pg_bounds(generators, period)
        with np.errstate(invalid="ignore"):  # infinite bounds give NaN, which fmax passes over
            fall, rise = pmax_before - pmax, pmin - pmin_before
        return np.fmax(self.ramp_down, fall), np.fmax(self.ramp_up, rise)

    def holding(self, periods: range) -> "Horizon":
        """The same horizon, with the time series of only some periods."""
        return replace(
            self,
            load=self.load.cut(periods),
            available=self.available and self.available.cut(periods),
            minimum=self.minimum and self.minimum.cut(periods),
            marginal_cost=self.marginal_cost and self.marginal_cost.cut(periods),
        )
