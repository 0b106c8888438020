"""What changes from period to period, and what links the periods. Periods count from 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.commitment import Commitment
from mpacopf.grid.network import Costs, Generators
from mpacopf.grid.outages import Security
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.grid.state import INTACT, NetworkState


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
    status: GeneratorSeries | None = None  # 1 for on and 0 for off; other units are always on
    commitment: Commitment | None = None
    state: NetworkState = INTACT  # in every period; a block may be given another than the study's
    # Quantities of a PeriodSolution that an outer loop has decided; NaN where they are free.
    fixed: Mapping[str, Series] = field(default_factory=dict)
    soft: SoftLimits | None = None
    control_targets: Series | None = None  # in place of those of the network's controls
    security: Security | None = None

    def may_break(self, kind: str) -> bool:
        return self.soft is not None and self.soft.allows(kind)

    @property
    def has_energy_cycle(self) -> bool:
        """Whether the last period links to the first. A lone period holds its initial energy."""
        return self.final_energy == "cyclic" and len(self.periods) > 1

    def is_on(self, generators: Generators, period: int) -> Bools:
        """A unit that is off has P = Q = 0 and no cost."""
        on = np.ones(len(generators), bool)
        if self.status is not None:
            on[self.status.generators] = self.status.series.at(period) > 0
        on[list(self.state.units_out)] = False
        return on

    def pg_bounds(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        return self._zero_if_off(generators, period, *self.running_bounds(generators, period))

    def qg_bounds(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        return self._zero_if_off(generators, period, generators.qmin, generators.qmax)

    def _zero_if_off(
        self, generators: Generators, period: int, lower: Floats, upper: Floats
    ) -> tuple[Floats, Floats]:
        on = self.is_on(generators, period)
        return np.where(on, lower, 0.0), np.where(on, upper, 0.0)

    def running_bounds(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        """Of a unit that is on. Availability caps Pmax, and takes the minimum down with it."""
        pmin, pmax = generators.pmin.copy(), generators.pmax.copy()
        if self.minimum is not None:
            pmin[self.minimum.generators] = self.minimum.series.at(period)
        if self.available is not None:
            units = self.available.generators
            pmax[units] = np.minimum(pmax[units], self.available.series.at(period))
        return np.minimum(pmin, pmax), pmax

    def p_cost(self, generators: Generators, period: int) -> Costs:
        """Of a unit that is on."""
        if self.marginal_cost is None:
            return generators.p_cost
        polynomial = generators.p_cost.polynomial.copy()
        polynomial[self.marginal_cost.generators, 1] = self.marginal_cost.series.at(period)
        return replace(generators.p_cost, polynomial=polynomial)

    def ramp_limits(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        """The largest fall and rise of each generator from the period before into `period`.

        A move that the bounds force is not ramping: a limit widens to the fall in available
        power, or to the rise in minimum output, where that is larger. A unit may start to, and
        stop from, its minimum.
        """
        down, up = self._running_ramp_limits(generators, period)
        if self.status is None:
            return down, up
        on = self.is_on(generators, period)
        if period == 0 and self.initial_pg is not None:
            was_on = self.initial_pg != 0
        else:
            was_on = self.is_on(generators, max(period - 1, 0))
        least_before, least = (
            self.running_bounds(generators, t)[0] for t in (max(period - 1, 0), period)
        )
        return (
            np.where(was_on & ~on, np.maximum(down, least_before), down),
            np.where(on & ~was_on, np.maximum(up, least), up),
        )

    def _running_ramp_limits(self, generators: Generators, period: int) -> tuple[Floats, Floats]:
        if period == self.periods.start:
            return self._initial_ramp_limits(generators)
        if self.available is None and self.minimum is None:
            return self.ramp_down, self.ramp_up
        return self._widened(generators, period, *self.running_bounds(generators, period - 1))

    def _initial_ramp_limits(self, generators: Generators) -> tuple[Floats, Floats]:
        if self.initial_pg is None:
            return np.full(len(generators), np.inf), np.full(len(generators), np.inf)
        first = self.periods.start
        before = self.running_bounds(generators, first - 1) if first else (self.initial_pg,) * 2
        down, up = self._widened(generators, first, *before)
        unknown = np.isnan(self.initial_pg)
        return np.where(unknown, np.inf, down), np.where(unknown, np.inf, up)

    def _widened(
        self, generators: Generators, period: int, pmin_before: Floats, pmax_before: Floats
    ) -> tuple[Floats, Floats]:
        pmin, pmax = self.running_bounds(generators, period)
        with np.errstate(invalid="ignore"):  # infinite bounds give NaN, which fmax passes over
            fall, rise = pmax_before - pmax, pmin - pmin_before
        return np.fmax(self.ramp_down, fall), np.fmax(self.ramp_up, rise)

    def holding(self, periods: range) -> "Horizon":
        """The same horizon, with the time series of only some periods."""
        series: dict[str, Any] = {
            name: value.cut(periods)
            for name, value in vars(self).items()
            if isinstance(value, Series | Load | GeneratorSeries)
        }
        fixed = {name: values.cut(periods) for name, values in self.fixed.items()}
        return replace(self, **series, fixed=fixed)
