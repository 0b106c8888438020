"""Numbers so large that they can only stand for "no limit", such as the largest double."""

from dataclasses import replace

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c

NO_POWER_LIMIT = 1e9  # MW, Mvar or MVA; the world generates about 3e6 MW
NO_VOLTAGE_LIMIT = 99.0  # per unit


def with_infinite_limits(case: Case) -> Case:
    """A lower limit that is hugely positive, or an upper one hugely negative, stays an error."""
    huge = huge_power(case.base_mva)
    ramps = [c.RAMP_AGC, c.RAMP_10, c.RAMP_30]
    dcline = case.dcline
    if dcline is not None:
        lower, upper = [c.DC_PMIN, c.DC_QMINF, c.DC_QMINT], [c.DC_PMAX, c.DC_QMAXF, c.DC_QMAXT]
        dcline = _opened(dcline, lower, upper, huge)
    return replace(
        case,
        bus=_opened(case.bus, [c.VMIN], [c.VMAX], NO_VOLTAGE_LIMIT),
        gen=_opened(case.gen, [c.PMIN, c.QMIN], [c.PMAX, c.QMAX, *ramps], huge),
        branch=_opened(case.branch, [], [c.RATE_A, c.RATE_B, c.RATE_C], huge),
        dcline=dcline,
    )


def huge_power(base_mva: float) -> float:
    """A case in kW or W shows by its base."""
    return NO_POWER_LIMIT * max(1.0, base_mva / 100)


def _opened(table: Floats, lower: list[int], upper: list[int], huge: float) -> Floats:
    table = table.copy()
    table[:, lower] = np.where(table[:, lower] <= -huge, -np.inf, table[:, lower])
    table[:, upper] = np.where(table[:, upper] >= huge, np.inf, table[:, upper])
    return table
