"""A schedule says which units are on: a table of periods by generators, of True and False."""

from dataclasses import replace

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.horizon import GeneratorSeries, Horizon, Series
from mpacopf.grid.network import Generators, Network


def with_schedule(horizon: Horizon, on: Bools, first: int) -> Horizon:
    """The first row of `on` is period `first`."""
    status = GeneratorSeries(np.arange(on.shape[1]), Series(on.astype(np.float32), first))
    return replace(horizon, status=status)


def switching_cost(generators: Generators, horizon: Horizon, period: int) -> float:
    """Of the starts and stops into a period, spread over its hours."""
    if (rules := horizon.commitment) is None or horizon.status is None:
        return 0.0
    on = horizon.is_on(generators, period)
    before = np.where(horizon.is_on(generators, period - 1), 1, -1) if period else None
    before = rules.initial_hours if before is None else before
    cost = rules.startup_cost @ (on & (before < 0)) + rules.shutdown_cost @ (~on & (before > 0))
    return float(cost) / horizon.step_hours


def has_reserve(horizon: Horizon) -> bool:
    return horizon.commitment is not None and horizon.commitment.reserve > 0


def output_beside_reserve(generators: Generators, horizon: Horizon, period: int) -> float:
    """The most that the units which hold the reserve may produce together."""
    assert horizon.commitment
    capacity = horizon.pg_bounds(generators, period)[1][horizon.commitment.holds_reserve].sum()
    return float(capacity - horizon.commitment.reserve * max(horizon.load.at(period)[0].sum(), 0))


def relaxed(network: Network, horizon: Horizon) -> tuple[Network, Horizon]:
    """Free units are on, and can do all that they could do on or off.

    If this has no solution, no schedule has one.
    """
    if horizon.commitment is None or not (free := horizon.commitment.is_free).any():
        return network, horizon
    units, least = network.generators, network.generators.pmin.copy()

    def with_zero(extreme: np.ufunc, bound: Floats) -> Floats:
        return np.where(free, extreme(bound, 0.0), bound)

    if (minimum := horizon.minimum) is not None:
        values, listed = minimum.series.values, minimum.generators
        least[listed] = values.max(axis=0)
        lowered = replace(minimum.series, values=np.where(free[listed], values.clip(max=0), values))
        horizon = replace(horizon, minimum=replace(minimum, series=lowered))
    curve = units.capability
    units = replace(
        units,
        pmin=with_zero(np.minimum, units.pmin),
        qmin=with_zero(np.minimum, units.qmin),
        qmax=with_zero(np.maximum, units.qmax),
        capability=replace(curve, limit=np.where(free[curve.unit], abs(curve.limit), curve.limit)),
    )
    up, down = (np.where(free, np.fmax(r, least), r) for r in (horizon.ramp_up, horizon.ramp_down))
    return replace(network, generators=units), replace(horizon, ramp_up=up, ramp_down=down)
