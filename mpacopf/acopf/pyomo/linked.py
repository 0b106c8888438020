"""What ties a state after an outage to its period, in Pyomo."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf.linked import FAR, SCHEDULED, Linked, picks_up
from mpacopf.acopf.pyomo.form import Form, variable
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


def pick_up(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    """`Horizon.fixed` gives the shares."""
    if not picks_up(horizon):
        return Form()
    units, buses = network.generators, network.buses
    m.imbalance = variable(np.arange(len(buses.references)), -FAR, FAR)
    m.share = variable(units.row, -np.inf, np.inf)
    m.pick_up = pyo.Constraint(m.pg.index_set())
    scheduled = m.component(SCHEDULED).values()
    for row, before, island in zip(m.pg, scheduled, buses.island[units.bus], strict=True):
        m.pick_up[row] = m.pg[row] == before + m.share[row] * m.imbalance[island]
    return Form({"share": m.share})


def add_copies(m: Any, linked: Mapping[str, Linked]) -> None:
    for name, (quantity, elements, *_) in linked.items():
        if name != quantity:
            originals, rows = list(m.quantities[quantity].values()), pyo.ConstraintList()
            m.add_component(f"{name}_copy", rows)
            for copy, element in zip(m.component(name).values(), elements, strict=True):
                rows.add(copy == originals[element])
