"""One period of a case on the native solver alone."""

from dataclasses import replace

import numpy as np

from benchmarks.ipopt import Start
from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.acopf.native.solution import read_solution
from mpacopf.acopf.scale import typical_price
from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon, Load, Series
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case
from mpacopf.nlp.fallback import Fallback
from mpacopf.nlp.iterate import Iterate
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.results.verification.check import check_period


def network_of(name: str, line_limits: bool = True) -> Network:
    return build_network(read_case(find_case(name)), line_limits=line_limits)[0]


class Single:
    def __init__(self, name: str, multiplier: float = 1.0, network: Network | None = None) -> None:
        self.name, self.network = name, network or network_of(name)
        buses, units = self.network.buses, len(self.network.generators)
        factor, free = Series(np.array([[multiplier]])), np.full(units, np.inf)
        load = Load(buses.pd, buses.qd, np.zeros(len(buses), int), factor, factor)
        self.horizon = Horizon(range(1), 1.0, load, free, free)
        price = typical_price(self.network, self.horizon)
        layout = Layout(self.network, self.horizon)
        self.model = AcopfModel(self.network, self.horizon, layout, price)
        self.system, self.program = NewtonSystem(self.model), self.model.program(self.horizon, 0)

    def start(self) -> Floats:
        return self.model.cold_start(self.horizon, 0)

    def start_for_ipopt(self) -> Start:
        point = self._solution(self.start())
        return point.vm, point.va, point.pg, point.qg

    def fallback(self) -> Fallback:
        return Fallback(self.system, self.program, self.start)

    def cost(self, iterate: Iterate) -> float:
        return iterate.values.cost * self.model.price

    def failures(self, iterate: Iterate) -> list[str]:
        solution = self._solution(iterate.point.v)
        return check_period(self.network, self.horizon, solution, None).failures(0.0)

    def steps_after_price_change(self, size: float) -> int:
        """Every generator's marginal cost moves at random, by up to this share of the mean."""
        point, cost = self.fallback().solve().solved.point, self.program.instance.cost.copy()
        units = len(self.network.generators)
        cost[:units, 1] += np.random.default_rng(0).uniform(-size, size, units)
        program = replace(self.program, instance=self.program.instance._replace(cost=cost))
        return Fallback(self.system, program, self.start).solve(point).steps

    def _solution(self, v: Floats) -> PeriodSolution:
        return read_solution(self.model, self.program.instance, 0, v, np.zeros(1))
