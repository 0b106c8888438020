"""One period as a block, on the native interior point method."""

import math
import threading
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from mpacopf.acopf.layout import Layout, coupled_bounds, midpoint
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.acopf.scale import typical_price
from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.block import BlockOutcome, BlockStatus, Penalty, Response
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.nlp.iterate import Iterate, Shift, raise_barrier
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.ladder import Ladder
from mpacopf.nlp.program import Point, Program, Terms
from mpacopf.nlp.restoration import Shortfall

from mpacopf.decomposition.working_set import K
K['over']=.3


class NativeSolver:
    """What the blocks of one network share: the model, and a workspace for each thread."""

    def __init__(self, network: Network, horizon: Horizon, layout: Layout, price: float) -> None:
        self.model = AcopfModel(network, horizon, layout, price)
        self._local = threading.local()
        self._shapes: dict[int, tuple[csr_array, Terms]] = {}

    @property
    def system(self) -> NewtonSystem:
        if not hasattr(self._local, "system"):
            self._local.system = NewtonSystem(self.model)
        system: NewtonSystem = self._local.system
        return system

    def terms(self, penalty: Penalty, scale: float) -> Terms:
        """Each row has one variable, or two of which the second is a ramp slack."""
        matrix = penalty.matrix
        if id(matrix) not in self._shapes:
            first, last = matrix.indptr[:-1], matrix.indptr[1:] - 1
            partners = np.where(last > first, matrix.indices[last], -1).astype(np.int64)
            slacks = self.model.layout.ramp_slack
            if np.any(last - first > 1) or np.any((partners >= 0) & (partners < slacks.start)):
                raise ValueError("a native block takes one variable and its slack in each row")
            coefficients = np.column_stack([matrix.data[first], matrix.data[last]])
            leaves, unset = matrix.indices[first].astype(np.int64), np.zeros(0)
            self._shapes[id(matrix)] = matrix, Terms(leaves, partners, coefficients, *[unset] * 3)
        shape = self._shapes[id(matrix)][1]
        return Terms(*shape[:3], scale * penalty.price, scale * penalty.weight, penalty.centre)


class NativeBlock:
    """f_t is `cost_scale` times the hourly cost, and x follows the Layout."""

    def __init__(self, solver: NativeSolver, horizon: Horizon, period: int, cost_scale: float) -> None:
        self.solver, self.model, self.horizon, self.period = solver, solver.model, horizon, period
        self._scale = 1 / (cost_scale * self.model.price)  # from f_t to the solver's cost
        self._program = self.model.program(horizon, period)
        self._shift = Shift()
        self.point: Point | None = None
        self.shortfall: Shortfall | None = None

    def start(self) -> Floats:
        if self.point is not None:
            return self.point.v[self.model.coupled].copy()
        return midpoint(*coupled_bounds(self.model.network, self.horizon, self.period, self.model.layout))

    def solve(self, penalty: Penalty) -> BlockOutcome:
        ladder = Ladder(self.solver.system, self._penalised(penalty), self._cold_start)
        ladder.climb(self.point)
        self.shortfall, self._shift = ladder.shortfall, Shift()
        if ladder.solved is None:
            status = BlockStatus.FAILED if ladder.shortfall is None else BlockStatus.INFEASIBLE
            return BlockOutcome(status, self.start(), math.nan, ladder.steps)
        self.point = ladder.solved.point
        cost = ladder.solved.values.cost / self._scale
        return BlockOutcome(BlockStatus.SOLVED, self.start(), cost, ladder.steps)

    def adopt(self, similar: Self) -> None:
        self.point = similar.point and similar.point.copy()

    def loosen(self, barrier: float) -> None:
        assert self.point is not None
        raise_barrier(self.point, self._scale * barrier)

    def respond(self, penalty: Penalty, barrier: float, entries: Ints) -> Response | None:
        iterate = self._iterate(penalty)
        if iterate.has_diverged or not iterate.factorise():
            return None
        iterate.direction(max(self._scale * barrier, iterate.final_barrier))
        terms, system = iterate.program.terms, iterate.system
        leaves, signs = terms.leaves[entries], terms.coefficients[entries, 0]
        return Response(
            cost=iterate.values.cost / self._scale,
            violation=iterate.values.worst_violation,
            dual_error=iterate.errors.dual,
            is_optimal=iterate.is_optimal,
            change=signs * system.step.v[self.model.coupled][leaves],
            sensitivity=system.leaf_response(iterate.program, leaves, signs * math.sqrt(self._scale)),
        )

    def advance(self, penalty: Penalty, barrier: float) -> tuple[Floats, float]:
        iterate = self._iterate(penalty)
        iterate.system.factorise(iterate.program, self._shift.value)
        length = iterate.project(max(self._scale * barrier, iterate.final_barrier), K['over'])
        return self.start(), length

    def _iterate(self, penalty: Penalty) -> Iterate:
        assert self.point is not None
        return Iterate(self.solver.system, self._penalised(penalty), self.point, self._shift)

    def _penalised(self, penalty: Penalty) -> Program:
        return replace(self._program, terms=self.solver.terms(penalty, self._scale))

    def _cold_start(self) -> Floats:
        return self.model.cold_start(self.horizon, self.period)
