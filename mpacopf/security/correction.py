"""The best that can be done after one outage, by an optimal power flow on the native solver."""

import math
from dataclasses import replace

from mpacopf.acopf.after_outage import AfterOutage
from mpacopf.acopf.native.block import NativeBlock
from mpacopf.acopf.native.solver import NativeSolver
from mpacopf.decomposition.block import BlockStatus
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.outages import OutageState
from mpacopf.inputs.soft_limits import default_prices
from mpacopf.results.outage_check import checked_states
from mpacopf.results.spec import Period
from mpacopf.results.tables import adjusted


class Corrector:
    """Every limit is soft here, so there is always an answer. Threads may share it."""

    def __init__(self, network: Network, horizon: Horizon) -> None:
        given = horizon.soft._asdict().items() if horizon.soft else ()
        prices = default_prices(network, horizon)._replace(
            **{kind: price for kind, price in given if math.isfinite(price)}
        )
        self._after = after = AfterOutage(network, replace(horizon, soft=prices))
        self._solver = NativeSolver(after.network, after.horizon, after.layout, prices.rating)

    def best(self, period: Period, outage: int, any_dispatch: bool = False) -> OutageState | None:
        """The checked state that breaks least, from this period's dispatch or from any at all.

        Where none need break, the barrier leaves it well inside its limits. None if it failed.
        """
        horizon = self._after.state(period.point.period, outage)
        if not any_dispatch:
            horizon = self._after.given(horizon, period.point)
        block = NativeBlock(
            self._solver, horizon, period.point.period, 1 / self._solver.model.price
        )
        if block.solve().status is not BlockStatus.SOLVED:
            return None
        point = block.solution()
        if any_dispatch:  # so the other equipment was free too
            free = ["control", *(part.quantity for part in self._after.layout.linked.values())]
            own = {name: point.added[name] for name in free if name in point.added}
            period = adjusted(replace(period, point=period.point.updated(**own)))
        return next(checked_states(period, [OutageState(outage, point.vm, point.va, point.pg)]))
