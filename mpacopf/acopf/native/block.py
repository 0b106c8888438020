"""One period as a block, on the native interior point method."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from mpacopf.acopf.layout import coupled_bounds, midpoint
from mpacopf.acopf.native.solution import read_solution
from mpacopf.acopf.native.solver import NativeSolver
from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.block import BlockOutcome, BlockStatus, Penalty, Response
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.solution import PeriodSolution
from mpacopf.nlp.fallback import Fallback
from mpacopf.nlp.iterate import Iterate, Shift, raise_barrier
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.program import Linearisation, Point, Program
from mpacopf.nlp.projected import FROM_AFAR
from mpacopf.nlp.restoration import Shortfall


class NativeBlock:
    """f_t is `cost_scale` times the hourly cost, and x follows the Layout."""

    def __init__(
        self, solver: NativeSolver, horizon: Horizon, period: int, cost_scale: float
    ) -> None:
        solver = solver.in_state(horizon.state)
        self.solver, self.model, self.horizon, self.period = solver, solver.model, horizon, period
        self.cost_scale = cost_scale
        self._scale = 1 / (cost_scale * self.model.price)  # from f_t to the solver's cost
        self._program = self.model.program(horizon, period)
        self._shift = Shift()
        self._work: Linearisation | None = None
        self._iterate: Iterate | None = None  # as `respond` left it
        self.point: Point | None = None
        self.shortfall: Shortfall | None = None

    def start(self) -> Floats:
        if self.point is not None:
            return self.point.v[self.model.coupled].copy()
        model = self.model
        return midpoint(*coupled_bounds(model.network, self.horizon, self.period, model.layout))

    def solve(self, penalty: Penalty | None = None) -> BlockOutcome:
        program = self._program if penalty is None else self._penalised(penalty)
        ladder = Fallback(self.solver.system, program, self._cold_start).solve(self.point)
        self.shortfall, self._shift = ladder.shortfall, Shift()
        if ladder.solved is None:
            status = BlockStatus.FAILED if ladder.shortfall is None else BlockStatus.INFEASIBLE
            return BlockOutcome(status, self.start(), math.nan, ladder.steps)
        self.point = ladder.solved.point
        cost = ladder.solved.values.cost / self._scale
        return BlockOutcome(BlockStatus.SOLVED, self.start(), cost, ladder.steps)

    def solution(self) -> PeriodSolution:
        """At the last point; at the cold start if there has been none."""
        v, limit_prices = self._cold_start() if self.point is None else self.point.v, np.zeros(1)
        if self.point is not None:
            limit_prices = self.point.z[len(self._program.instance.bounds) :]
        return read_solution(self.model, self._program.instance, self.period, v, limit_prices)

    def adopt(self, similar: Self) -> None:
        self.point = similar.point and similar.point.copy()

    def loosen(self, barrier: float) -> None:
        if self.point is not None:
            raise_barrier(self.point, self._scale * barrier)

    def respond(
        self, penalty: Penalty, barrier: float, entries: Ints, shift: float | None
    ) -> Response | None:
        if self.point is None:
            return None
        self._work = self._work or self.solver.lend_workspace()
        iterate = self._iterate = Iterate(
            self._system, self._penalised(penalty), self.point, self._shift
        )
        downward = None if iterate.has_diverged else iterate.factorise_allowing(shift)
        if downward is None:
            return None
        iterate.direction(self._barrier(iterate, barrier))
        program, system = iterate.program, iterate.system
        leaves, signs = program.terms.leaves[entries], program.terms.coefficients[entries, 0]
        return Response(
            cost=iterate.values.cost / self._scale,
            violation=iterate.values.worst_violation,
            dual_error=iterate.errors.dual,
            is_optimal=iterate.is_optimal,
            change=signs * system.step.v[self.model.coupled][leaves],
            sensitivity=system.leaf_response(program, leaves, signs * math.sqrt(self._scale)),
            downward=downward,
        )

    def advance(self, penalty: Penalty, barrier: float) -> tuple[Floats, float]:
        """Without a workspace of its own, a block factorises again what `respond` did."""
        iterate, program = self._iterate, self._penalised(penalty)
        assert iterate is not None
        iterate.system = self._system
        if self._work is None:
            iterate.program = program
            iterate.refresh()
            iterate.system.factorise(program, self._shift.value)
        else:
            iterate.reprice(program)
        length = iterate.project(self._barrier(iterate, barrier), FROM_AFAR.overshoot)
        return self.start(), length

    def save(self) -> dict[str, Floats]:
        return {} if self.point is None else self.point._asdict()

    def load(self, saved: dict[str, Floats]) -> None:
        self.point = Point(**saved) if len(saved.get("v", ())) else None

    @property
    def _system(self) -> NewtonSystem:
        system = self.solver.system
        return system if self._work is None else system.working_in(self._work)

    def _barrier(self, iterate: Iterate, asked: float) -> float:
        """A period far from its own constraints keeps a higher barrier than the others.

        It never raises it: that moves the variables that cost nothing, which breaks the
        constraints again, in a cycle.
        """
        own = min(iterate.errors.mean_complementarity, 0.1 * iterate.mean_violation)
        return max(self._scale * asked, own, iterate.final_barrier)

    def _penalised(self, penalty: Penalty) -> Program:
        return replace(self._program, terms=self.solver.terms(penalty, self._scale))

    def _cold_start(self) -> Floats:
        return self.model.cold_start(self.horizon, self.period)
