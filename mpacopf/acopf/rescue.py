"""The last resort: a period that the native solver fails on goes to Pyomo."""

from dataclasses import replace

from mpacopf.acopf.native.block import NativeBlock
from mpacopf.arrays import Floats
from mpacopf.decomposition.block import BlockOutcome, BlockStatus, Penalty
from mpacopf.grid.solution import PeriodSolution


class RescuedBlock(NativeBlock):
    rescued: PeriodSolution | None = None
    _rescued_x: Floats

    def solve(self, penalty: Penalty | None = None) -> BlockOutcome:
        self.rescued = None
        outcome = super().solve(penalty)
        if outcome.status is not BlockStatus.FAILED or penalty is None:
            return outcome
        from mpacopf.acopf.pyomo.block import PyomoPeriod

        network, layout = self.model.network, self.model.layout
        reference = PyomoPeriod(network, self.horizon, self.period, layout, self.cost_scale)
        second = reference.solve(penalty)
        if second.status is BlockStatus.SOLVED:
            self.point, self.rescued, self._rescued_x = None, reference.solution(), second.x
        return replace(second, steps=second.steps + outcome.steps)

    def start(self) -> Floats:
        return super().start() if self.rescued is None else self._rescued_x.copy()

    def solution(self) -> PeriodSolution:
        return self.rescued or super().solution()
