"""What a schedule adds to a period: the cost of its starts and stops, and the spinning reserve."""

from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf.pyomo.form import Form
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import has_reserve, output_beside_reserve, switching_cost


def commitment(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    cost = switching_cost(network.generators, horizon, period)
    if horizon.commitment is None or not has_reserve(horizon):
        return Form(cost=cost)
    m.spinning_reserve = pyo.Constraint([1])
    if np.isfinite(most := output_beside_reserve(network.generators, horizon, period)):
        output = sum(compress(m.pg.values(), horizon.commitment.holds_reserve))
        m.spinning_reserve[1] = output <= most
    return Form(cost=cost, prices={"reserve_price": m.spinning_reserve})
