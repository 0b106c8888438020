"""Ramps and stored energy, and the list of all coupling families."""

from dataclasses import replace

import numpy as np

from mpacopf.acopf.coupling.controls import CONTROL_MOVES
from mpacopf.acopf.coupling.family import Bounds, BrokenRows, Family
from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import listing

LAST_RESORT = "set shedding.price"  # which relieves any lack of power
_NAMED = 5


def _ramp_range(network: Network, horizon: Horizon, period: int) -> Bounds:
    """Both limits are finite, or both infinite."""
    down, up = horizon.ramp_limits(network.generators, period)
    limited = np.isfinite(down) | np.isfinite(up)
    beyond_reach = np.minimum(2 * (network.generators.pmax - network.generators.pmin), 1e4) + 1
    down, up = (np.where(limited & np.isinf(side), beyond_reach, side) for side in (down, up))
    if period == horizon.periods.start and horizon.initial_pg is not None:
        return np.nan_to_num(horizon.initial_pg) - down, np.nan_to_num(horizon.initial_pg) + up
    return -down, up


def _ramp_limits(network: Network, horizon: Horizon, period: int) -> Bounds:
    """A fixed unit's limit of zero would be an equality row that says nothing."""
    is_fixed = network.generators.pmin == network.generators.pmax
    for series in filter(None, (horizon.available, horizon.minimum)):
        is_fixed[series.generators] = False
    lower, upper = _ramp_range(network, horizon, period)
    return lower, np.where(is_fixed, np.inf, upper)


def _explain_ramps(rows: BrokenRows) -> str:
    units = (
        f"gen {gen} {'up' if mw > 0 else 'down'} into period {period} ({abs(mw):,.4g} MW)"
        for period, gen, mw in zip(rows.periods, rows.labels, rows.amounts, strict=True)
    )
    return (
        f"the ramp limits into period {listing(np.unique(rows.periods))} cannot all hold: about "
        f"{abs(rows.amounts).sum():,.2f} MW more ramping is needed, most of it by "
        f"{listing(units, _NAMED)}. Raise --ramp, add storage, or {LAST_RESORT}."
    )


RAMPS = Family(
    "ramp",
    entering="pg",
    leaving="pg",
    labels=lambda network, horizon: network.generators.row,
    bounds=lambda network, horizon, t: {"pg": horizon.pg_bounds(network.generators, t)},
    limits=_ramp_limits,
    explain=_explain_ramps,
    continued=lambda network, horizon, pg: (network, replace(horizon, initial_pg=pg)),
    slack_limits=_ramp_range,
    penalty=lambda horizon: horizon.soft.ramp if horizon.soft else np.inf,
)


def _energy_bounds(network: Network, horizon: Horizon, period: int) -> dict[str, Bounds]:
    """The ends of the horizon fix the stored energy, unless it is cyclic."""
    units = network.storage
    start = end = np.zeros(len(units)), units.energy_rating
    if period == horizon.periods[0] and not horizon.has_energy_cycle:
        start = units.energy, units.energy
    if period == horizon.periods[-1] and horizon.final_energy == "fixed":
        end = units.final_energy, units.final_energy
    if horizon.final_energy == "cyclic" and not horizon.has_energy_cycle:
        end = start
    return {"energy_start": start, "energy_end": end}


def _energy_limits(network: Network, horizon: Horizon, period: int) -> Bounds:
    is_linked = period != horizon.periods[0] or horizon.has_energy_cycle
    return (np.full(len(network.storage), 0.0 if is_linked else np.inf),) * 2


def _explain_energy(rows: BrokenRows) -> str:
    units = (
        f"storage {unit} into period {period} ({abs(mwh):,.4g} MWh)"
        for period, unit, mwh in zip(rows.periods, rows.labels, rows.amounts, strict=True)
    )
    return (
        f"the stored energy does not suffice: about {abs(rows.amounts).sum():,.2f} MWh is "
        f"missing, at {listing(units, _NAMED)}. Start with more energy, ask for less at the end, "
        f"or {LAST_RESORT}."
    )


def _energy_continued(
    network: Network, horizon: Horizon, energy: Floats
) -> tuple[Network, Horizon]:
    units = replace(network.storage, energy=np.clip(energy, 0, network.storage.energy_rating))
    return replace(network, storage=units), horizon


ENERGY = Family(
    "carried_energy",
    entering="energy_start",
    leaving="energy_end",
    labels=lambda network, horizon: network.storage.row,
    bounds=_energy_bounds,
    limits=_energy_limits,
    explain=_explain_energy,
    continued=_energy_continued,
    is_cyclic=lambda horizon: horizon.has_energy_cycle,
)

# Checkpoints hold variables and rows in this order, so a new family goes last.
FAMILIES = [RAMPS, ENERGY, CONTROL_MOVES]
