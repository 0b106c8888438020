"""Read a solved period out of its Pyomo block."""

from typing import Any

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.solution import PeriodSolution


def read_period(m: Any, period: int) -> PeriodSolution:
    """The model's objective must count the period's hourly cost once, unscaled."""
    rating, angle = values(m.rating), duals(m.angle_limit)
    prices = {
        "lmp_p": duals(m.p_balance),
        "lmp_q": duals(m.q_balance),
        "mu_sf": np.maximum(-duals(m.rating_from), 0.0) * 2 * rating,  # ratings enter squared
        "mu_st": np.maximum(-duals(m.rating_to), 0.0) * 2 * rating,
        "mu_angle_min": np.maximum(angle, 0.0),
        "mu_angle_max": np.maximum(-angle, 0.0),
    }
    prices |= {name: -duals(limit) for name, limit in m.priced_limits.items()}
    return PeriodSolution.of(period, {n: values(c) for n, c in m.quantities.items()} | prices)


def values(component: Any) -> Floats:
    return np.array([member(exception=False) for member in component.values()], dtype=float)


def duals(constraint: Any) -> Floats:
    """The objective's rise per unit rise of each right-hand side; zero where there is no row."""
    dual = getattr(constraint.model(), "dual", {})
    return np.array(
        [dual.get(constraint[i], 0.0) if i in constraint else 0.0 for i in constraint.index_set()],
        dtype=float,
    )
