"""Soft limits in Pyomo: a priced variable for how far each limit is broken."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf.coupling.families import RAMPS
from mpacopf.acopf.pyomo.form import Form, Injection, variable
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


def soft_limits(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    """It loosens the limits that the other devices have stated."""
    if (soft := horizon.soft) is None:
        return Form()
    cost, missing = 0.0, []
    quantities: dict[str, Any] = {}
    if soft.allows("voltage"):
        cost += soft.voltage * _loosen_bounds(m, "voltage", m.vm)
        m.vm.setlb(0.0)
    if soft.allows("rating"):
        for row, overload in _add_amounts(m, "rating_excess", m.rating_to).items():
            m.rating[row] = m.rating[row].expr + overload
            cost += soft.rating * overload
    if soft.allows("angle"):
        cost += soft.angle * loosen(m, "angle", m.angle_limit)
    if soft.allows("ramp") and m.component(RAMPS.slack) is not None:
        cost += soft.ramp * _loosen_bounds(m, "ramp", m.component(RAMPS.slack))
    for kind in ("p_balance", "q_balance"):
        missing.append([0.0] * len(m.vm))
        if soft.allows(kind):
            names = f"{kind}_short", f"{kind}_surplus"
            short, surplus = (_add_amounts(m, name, m.vm) for name in names)
            quantities |= dict(zip(names, (short, surplus), strict=True))
            missing[-1] = [short[bus] - surplus[bus] for bus in m.vm]
            cost += getattr(soft, kind) * (sum(short.values()) + sum(surplus.values()))
    return Form(quantities, [Injection(np.arange(len(m.vm)), *missing)], cost)


def loosen(m: Any, name: str, rows: Any) -> Any:
    """Let these constraints break on either side. Returns the sum of the amounts."""
    above, below = (_add_amounts(m, f"{name}_{side}", rows) for side in ("above", "below"))
    for label, row in rows.items():
        row.set_value((row.lb, row.body - above[label] + below[label], row.ub))
    return sum(above.values()) + sum(below.values())


def _loosen_bounds(m: Any, name: str, variables: Any) -> Any:
    rows = pyo.Constraint(variables.index_set())
    m.add_component(f"{name}_limit", rows)
    for label, member in variables.items():
        rows[label], member.bounds = (member.lb, member, member.ub), (None, None)
    return loosen(m, name, rows)


def _add_amounts(m: Any, name: str, of: Any) -> Any:
    m.add_component(name, variable(np.array(list(of), int), 0.0, np.inf))
    return m.component(name)
