"""The generators over one window, as tables of periods by units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.commitment import Commitment
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


@dataclass(frozen=True)
class Fleet:
    network: Network
    horizon: Horizon
    rules: Commitment  # `initial_hours` is at the start of this window
    pmin: Floats  # while on, and finite
    pmax: Floats
    must_be_on: Bools
    may_be_on: Bools
    ramp_share: Floats | float = 1.0  # of the limits, that the integer program may use

    @classmethod
    def of(cls, network: Network, horizon: Horizon, initial_hours: Floats) -> Self:
        assert horizon.commitment
        units, rules = network.generators, replace(horizon.commitment, initial_hours=initial_hours)
        bounds = np.array([horizon.running_bounds(units, t) for t in horizon.periods])
        reach = power_reach(network, horizon)
        pmin = np.maximum(bounds[:, 0], np.minimum(-reach, bounds[:, 1]))
        pmax = np.minimum(bounds[:, 1], np.maximum(reach, pmin))
        given = np.array([horizon.is_on(units, t) for t in horizon.periods])
        fleet = cls(network, horizon, rules, pmin, pmax, given, given)
        held_on, held_off = (
            fleet._held(1, rules.min_up_hours),
            fleet._held(-1, rules.min_down_hours),
        )
        must = np.where(rules.is_free, held_on | fleet._idles_for_nothing(), given)
        return replace(fleet, must_be_on=must, may_be_on=np.where(rules.is_free, ~held_off, given))

    @property
    def is_open(self) -> Bools:
        """Where there is a choice."""
        return self.may_be_on & ~self.must_be_on

    def cost(self, power: Floats) -> Floats:
        """Of each period, while on. The last two axes of `power` are periods and units."""
        units, periods = self.network.generators, enumerate(self.horizon.periods)
        active = [self.horizon.p_cost(units, t).at(power[..., k, :]) for k, t in periods]
        reactive = units.q_cost.at(np.clip(0.0, units.qmin, units.qmax))
        return np.asarray(self.horizon.step_hours * (np.stack(active, axis=-2) + reactive))

    def periods_in(self, hours: Floats) -> Ints:
        """Rounded up, and at most the window."""
        periods = np.ceil(hours / self.horizon.step_hours - 1e-9)
        return np.asarray(periods.clip(0, len(self.horizon.periods)), int)

    @cached_property
    def ramp_limits(self) -> tuple[Floats, Floats]:
        """The fall and the rise of a unit that stays on. A move that its bounds force is kept."""
        running, units = replace(self.horizon, status=None), self.network.generators
        limits = np.array([running.ramp_limits(units, t) for t in running.periods])
        own = np.array([running.ramp_down, running.ramp_up])
        limits = np.where(limits > own, limits, limits * np.reshape(self.ramp_share, (-1, 1, 1)))
        return limits[:, 0], limits[:, 1]

    def _held(self, sign: int, least_hours: Floats) -> Bools:
        """In the state that it had before the window, by a minimum time."""
        spent = sign * self.rules.initial_hours
        left = self.periods_in(np.where(spent > 0, least_hours - spent, 0.0))
        return np.arange(len(self.horizon.periods))[:, None] < left

    def _idles_for_nothing(self) -> Bools:
        """Such a unit can do on whatever it could do off, at no more cost."""
        units, rules = self.network.generators, self.rules
        can_idle = (self.pmin <= 0).all(axis=0) & (units.qmin <= 0) & (units.qmax >= 0)
        has_to_start = (rules.initial_hours < 0) & (rules.startup_cost + rules.min_down_hours > 0)
        return np.asarray(can_idle & (self.cost(0 * self.pmin) <= 0).all(axis=0) & ~has_to_start)


def power_reach(network: Network, horizon: Horizon) -> float:
    """More than any one unit or line can usefully carry, to stand in for an infinite limit."""
    load = max(abs(horizon.load.at(t)[0]).sum() for t in horizon.periods)
    takers = np.concatenate([-network.generators.pmin, network.storage.charge_rating])
    return float(2 * load + takers.clip(0, 10 * load + 10).max(initial=0.0) + 1)


def hours_in_state(initial_hours: Floats, on: Bools, step_hours: float) -> Floats:
    """After the periods of `on`. Signed, like `initial_hours`."""
    hours = initial_hours
    for sign in np.where(on, 1.0, -1.0):
        hours = np.where(np.isnan(hours), sign * np.inf, hours)
        hours = np.where(sign * hours > 0, hours, 0.0) + sign * step_hours
    return hours
