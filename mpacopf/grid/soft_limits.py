"""The prices at which limits may break."""

import math
from typing import NamedTuple


class SoftLimits(NamedTuple):
    """Currency per hour and per unit, or per radian. At an infinite price a limit has to hold."""

    voltage: float = math.inf
    rating: float = math.inf  # of the end that carries more
    angle: float = math.inf
    ramp: float = math.inf
    p_balance: float = math.inf
    q_balance: float = math.inf
    ramp_tolerance: float = 1e-4  # per unit: a ramp that is past its limit by less has not broken

    def allows(self, kind: str) -> bool:
        return math.isfinite(getattr(self, kind))
