"""Read a solved period out of its Pyomo block."""

from typing import Any

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution

_VARIABLES = (
    *("vm", "va", "pg", "qg", "dc_pf", "dc_qf", "dc_qt"),
    *("ps", "qs", "charge", "discharge", "energy_start", "energy_end"),
)


def read_period(m: Any, network: Network, period: int) -> PeriodSolution:
    """The model's objective must count the period's hourly cost once, unscaled."""
    rating = network.branches.rating
    squared_per_unit = 2 * np.where(np.isfinite(rating), rating, 0.0)  # ratings enter squared
    angle = duals(m.angle_limit)
    return PeriodSolution(
        period=period,
        **{name: values(m.component(name)) for name in _VARIABLES},
        shed=np.array([max(m.shed[bus].value, 0.0) if bus in m.shed else 0.0 for bus in m.vm]),
        lmp_p=duals(m.p_balance),
        lmp_q=duals(m.q_balance),
        mu_sf=np.maximum(-duals(m.rating_from), 0.0) * squared_per_unit,
        mu_st=np.maximum(-duals(m.rating_to), 0.0) * squared_per_unit,
        mu_angle_min=np.maximum(angle, 0.0),
        mu_angle_max=np.maximum(-angle, 0.0),
    )


def values(variable: Any) -> Floats:
    return np.array([member.value for member in variable.values()], dtype=float)


def duals(constraint: Any) -> Floats:
    """The objective's rise per unit rise of each right-hand side; zero where there is no row."""
    dual = getattr(constraint.model(), "dual", {})
    return np.array(
        [dual.get(constraint[i], 0.0) if i in constraint else 0.0 for i in constraint.index_set()],
        dtype=float,
    )
