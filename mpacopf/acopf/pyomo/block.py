"""One period as a block, on the Pyomo back end."""

from dataclasses import replace

import pyomo.environ as pyo

from mpacopf.acopf import Extension
from mpacopf.acopf.layout import Layout, coupled_bounds, midpoint
from mpacopf.acopf.pyomo.model import build_period
from mpacopf.acopf.pyomo.solution import read_period
from mpacopf.arrays import Floats
from mpacopf.decomposition.block import BlockOutcome, Penalty
from mpacopf.decomposition.pyomo.block import PyomoBlock
from mpacopf.decomposition.pyomo.solver import PYOMO_LOCK
from mpacopf.decomposition.pyomo.stopping import raise_if_stopped
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution


class PyomoPeriod:
    """f_t is `cost_scale` times the hourly cost, and x follows the Layout.

    The solver sees the cost unscaled and the penalty divided by `cost_scale`, so its accuracy
    does not depend on the scale, and its multipliers are prices as they stand.
    """

    def __init__(
        self,
        network: Network,
        horizon: Horizon,
        period: int,
        layout: Layout,
        cost_scale: float,
        extend: Extension | None = None,
    ) -> None:
        self._period, self._cost_scale = period, cost_scale
        self._start = midpoint(*coupled_bounds(network, horizon, period, layout))
        raise_if_stopped()
        with PYOMO_LOCK:
            m = pyo.ConcreteModel()
            build_period(m, network, horizon, period, layout, extend)
            m.objective = pyo.Objective(expr=m.cost)
            self._block = PyomoBlock(m, [m.component(name) for name in layout.parts])

    def start(self) -> Floats:
        return self._start.copy()

    def solve(self, penalty: Penalty) -> BlockOutcome:
        scale = self._cost_scale
        unscaled = replace(penalty, price=penalty.price / scale, weight=penalty.weight / scale)
        outcome = self._block.solve(unscaled)
        return replace(outcome, cost=outcome.cost * scale)

    def solution(self) -> PeriodSolution:
        return read_period(self._block.model, self._period)
