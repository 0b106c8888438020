"""What a schedule adds to a period: the cost of its starts and stops, and the spinning reserve."""

from collections.abc import Mapping

import numpy as np

from mpacopf.acopf.native.builder import Builder
from mpacopf.acopf.native.form import Form, PeriodData
from mpacopf.arrays import Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import has_reserve, output_beside_reserve, switching_cost


def commitment(
    builder: Builder, network: Network, horizon: Horizon, coupled: Mapping[str, Ints]
) -> Form:
    if horizon.commitment is None:
        return Form()
    units, pg, holders = network.generators, coupled["pg"], horizon.commitment.holds_reserve
    row = builder.add_rows(int(has_reserve(horizon)))
    if len(row):
        builder.link(row, 1.0, pg[holders])
        builder.link(row, 1.0, builder.add_eliminated(np.zeros(1), np.inf))

    def update(data: PeriodData, horizon: Horizon, period: int) -> None:
        if cost := switching_cost(units, horizon, period):
            data.add_cost(pg[:1], 0, np.array([cost]))
        if len(row):
            most = output_beside_reserve(units, horizon, period)
            out_of_reach = 10 * (abs(horizon.load.at(period)[0]).sum() + 1)
            data.add_constant(row, -np.array([most if np.isfinite(most) else out_of_reach]))

    return Form(prices={"reserve_price": row} if len(row) else {}, update=update)
