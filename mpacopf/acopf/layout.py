"""The variables that a period shows to the coupling, on either back end."""

from dataclasses import dataclass

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


@dataclass(frozen=True)
class Layout:
    """x = (pg, energy_start, energy_end, ramp_slack); the slacks only in the paper's form."""

    generators: int
    storage: int
    with_slacks: bool

    @property
    def pg(self) -> slice:
        return slice(0, self.generators)

    @property
    def energy_start(self) -> slice:
        return slice(self.pg.stop, self.pg.stop + self.storage)

    @property
    def energy_end(self) -> slice:
        return slice(self.energy_start.stop, self.energy_start.stop + self.storage)

    @property
    def ramp_slack(self) -> slice:
        start = self.energy_end.stop
        return slice(start, start + self.generators * self.with_slacks)

    @property
    def size(self) -> int:
        return int(self.ramp_slack.stop)


def coupled_bounds(
    network: Network, horizon: Horizon, period: int, layout: Layout
) -> tuple[Floats, Floats]:
    """Bounds on x. The ends of the horizon fix the stored energy, unless it is cyclic."""
    storage = network.storage
    lower, upper = np.zeros(layout.size), np.zeros(layout.size)
    lower[layout.pg], upper[layout.pg] = horizon.pg_bounds(network.generators, period)
    upper[layout.energy_start] = upper[layout.energy_end] = storage.energy_rating
    if period == horizon.periods[0] and horizon.final_energy != "cyclic":
        lower[layout.energy_start] = upper[layout.energy_start] = storage.energy
    if period == horizon.periods[-1] and horizon.final_energy == "fixed":
        lower[layout.energy_end] = upper[layout.energy_end] = storage.final_energy
    if horizon.final_energy == "cyclic" and not horizon.has_energy_cycle:
        for end in (layout.energy_start, layout.energy_end):
            lower[end] = upper[end] = storage.energy
    if layout.with_slacks:
        down, up = ramp_range(network, horizon, period)
        upper[layout.ramp_slack] = np.where(np.isfinite(down), down + up, 0.0)
    return lower, upper


def ramp_range(network: Network, horizon: Horizon, period: int) -> tuple[Floats, Floats]:
    """The ramp limits into a period: both finite, or both infinite where there is no row."""
    down, up = horizon.ramp_limits(network.generators, period)
    limited = np.isfinite(down) | np.isfinite(up)
    beyond_reach = np.minimum(2 * (network.generators.pmax - network.generators.pmin), 1e4) + 1
    return (
        np.where(limited & np.isinf(down), beyond_reach, down),
        np.where(limited & np.isinf(up), beyond_reach, up),
    )


def midpoint(lower: Floats, upper: Floats) -> Floats:
    """The paper's start; the point nearest zero where a bound is infinite."""
    bounded = np.isfinite(lower) & np.isfinite(upper)
    middle = (np.where(bounded, lower, 0.0) + np.where(bounded, upper, 0.0)) / 2
    return np.clip(middle, lower, upper)
