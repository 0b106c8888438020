"""From the settings of soft limits to their prices."""

import math
from dataclasses import replace

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.inputs.settings.schema import Settings

# Times the steepest cost, with powers in per unit and angles in radians. A bus's balance is the
# dearest power, so that the point obeys the physics wherever breaking a limit is enough.
_MULTIPLES = {
    "voltage": 1e4,
    "rating": 300.0,
    "angle": 1e4,
    "ramp": 300.0,
    "p_balance": 1e3,
    "q_balance": 1e3,
}


def default_prices(network: Network, horizon: Horizon) -> SoftLimits:
    """With the steepest cost rounded up to one digit, so that the prices are round too."""
    steepest = _steepest_cost(network, horizon) / network.base_mva or 1.0
    digit = 10.0 ** math.floor(math.log10(steepest))
    steepest = math.ceil(steepest / digit - 1e-6) * digit * network.base_mva
    return SoftLimits(**{kind: multiple * steepest for kind, multiple in _MULTIPLES.items()})


def _steepest_cost(network: Network, horizon: Horizon) -> float:
    """Of shedding, or of any unit at either end of its range, which the whole load bounds."""
    units, load = network.generators, max(abs(network.buses.pd).sum(), 1.0)
    ends, step = np.clip([units.pmin, units.pmax], -load, load), 1e-3
    slopes = [abs(units.p_cost.at(p + step) - units.p_cost.at(p - step)) / (2 * step) for p in ends]
    if horizon.marginal_cost is not None:
        slopes.append(abs(horizon.marginal_cost.series.values))
    return float(max(horizon.shed_price or 0.0, *(slope.max(initial=0.0) for slope in slopes)))


def with_soft_limits(
    settings: Settings, network: Network, horizon: Horizon
) -> tuple[Horizon, list[str]]:
    if not settings.soft_limits.enabled:
        return horizon, []
    prices, stated = default_prices(network, horizon)._asdict(), []
    for kind, (unit, per_unit) in _units(network.base_mva).items():
        given = getattr(settings.soft_limits, kind)
        if given != "auto":
            prices[kind] = math.inf if given == "hard" else given * per_unit
        price = "never" if given == "hard" else f"{prices[kind] / per_unit:,.6g} per {unit}"
        stated.append(f"{kind} {price}")
    soft = SoftLimits(**prices | {"ramp_tolerance": settings.solver.tol})
    return replace(horizon, soft=soft), [f"limits may break: {', '.join(stated)}"]


def _units(base_mva: float) -> dict[str, tuple[str, float]]:
    """What each price is given per, and how many of those make one per unit."""
    return {
        "voltage": ("pu and hour", 1.0),
        "rating": ("MVAh", base_mva),
        "angle": ("degree and hour", 180 / math.pi),
        "ramp": ("MWh", base_mva),
        "p_balance": ("MWh", base_mva),
        "q_balance": ("Mvarh", base_mva),
    }
