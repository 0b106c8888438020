"""One period as a block, on the native interior point method."""

import logging
import math
from dataclasses import replace
from typing import Self

import numpy as np

from mpacopf.acopf.layout import coupled_bounds, midpoint
from mpacopf.acopf.native.solution import read_solution
from mpacopf.acopf.native.solver import NativeSolver
from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.block import (
    Barrier,
    BlockOutcome,
    BlockStatus,
    Penalty,
    PricedRows,
    Response,
    Sensitivity,
)
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.solution import PeriodSolution
from mpacopf.nlp.fallback import Fallback
from mpacopf.nlp.inverse import Columns
from mpacopf.nlp.iterate import Iterate, LineSearch, raise_barrier
from mpacopf.nlp.kkt import empty_point
from mpacopf.nlp.measures import Direction, Values
from mpacopf.nlp.pending import PendingStep
from mpacopf.nlp.program import Point, Program
from mpacopf.nlp.projected import FROM_AFAR
from mpacopf.nlp.regularisation import Regularisation
from mpacopf.nlp.restoration import Infeasibility

logger = logging.getLogger(__name__)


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
        self._regularisation = Regularisation()
        self._columns: tuple[bytes, Columns, Ints] | None = None
        self._pending: PendingStep | None = None
        self._iterate: Iterate  # as `respond` left it
        self.point: Point | None = None
        self.infeasibility: Infeasibility | None = None

    def start(self) -> Floats:
        if self.point is not None:
            return self.point.v[self.model.coupled].copy()
        model = self.model
        return midpoint(*coupled_bounds(model.network, self.horizon, self.period, model.layout))

    def solve(self, penalty: Penalty | None = None) -> BlockOutcome:
        return self._solve(self._program if penalty is None else self._penalised(penalty))

    def _solve(self, program: Program) -> BlockOutcome:
        run = Fallback(self.solver.system, program, self._cold_start).solve(self.point)
        end = "solved" if run.solved else "infeasible" if run.infeasibility else "failed"
        logger.debug("period %d: %s, %d steps, %s", self.period + 1, end, run.steps, run.attempts)
        self.infeasibility, self._regularisation = run.infeasibility, Regularisation()
        if run.solved is None:
            status = BlockStatus.FAILED if run.infeasibility is None else BlockStatus.INFEASIBLE
            return BlockOutcome(status, self.start(), math.nan, run.steps)
        self.point = run.solved.point
        cost = run.solved.values.cost / self._scale
        return BlockOutcome(BlockStatus.SOLVED, self.start(), cost, run.steps)

    def solution(self) -> PeriodSolution:
        """At the last point; at the cold start if there has been none."""
        self._pending = None  # the steps are over, and the tables need the memory
        v, limit_prices = self._cold_start() if self.point is None else self.point.v, np.zeros(1)
        if self.point is not None:
            limit_prices = self.point.z[len(self._program.instance.bounds) :]
        return read_solution(self.model, self._program.instance, self.period, v, limit_prices)

    def adopt(self, similar: Self) -> None:
        self.point = similar.point  # a solve works on a copy

    @property
    def has_point(self) -> bool:
        return self.point is not None

    def recentre(self, mu: float) -> None:
        if self.point is not None:
            raise_barrier(self.point, mu)

    def restore(self, penalty: Penalty, mu: float) -> BlockOutcome:
        return self._solve(replace(self._penalised(penalty), least_barrier=mu))

    def respond(
        self, rows: PricedRows, barrier: Barrier, regularisation: float | None
    ) -> Response | None:
        assert self.point is not None
        system, program = self.solver.system, self._priced(rows)
        terms, self._negligible = program.terms, rows.negligible_curvature
        iterate = self._iterate = Iterate(system, program, self.point, self._regularisation)
        if rows.is_satellite:
            violation = iterate.values.violation / len(self.point.s)
            self._regularisation.follow(0.0 if barrier.is_shared else violation)
        negatives = None if iterate.has_diverged else iterate.factorise_allowing(regularisation)
        if negatives is None:
            return None
        self._start_step(barrier)
        columns, variables = self._columns_of(terms.eliminated)
        steps, matrix = system.response(program, columns)
        sensitivity = Sensitivity(matrix, variables, terms.coefficients[:, 0])
        return Response(
            iterate.values._replace(penalty=0.0),
            iterate.errors,
            len(self.point.s),
            iterate.violation,
            iterate.is_stationary,
            iterate.final_barrier,
            self._regularisation.value,
            negatives,
            sensitivity.coefficients * steps[variables],
            sensitivity if rows.is_hub else sensitivity.dense(),
            program.elastic_price > 0,
        )

    def _columns_of(self, priced: Ints) -> tuple[Columns, Ints]:
        """With each row's place among them. The working set seldom changes."""
        if self._columns is None or self._columns[0] != priced.tobytes():
            columns = self.solver.system.columns(np.unique(priced))
            order = np.argsort(columns.variables)
            places = order[np.searchsorted(columns.variables, priced, sorter=order)]
            self._columns = priced.tobytes(), columns, places
        return self._columns[1:]

    def _start_step(self, barrier: Barrier) -> None:
        """A line search solves for several right-hand sides, so it factorises again for each."""
        iterate, self._mu = self._iterate, _own_barrier(self._iterate, barrier)
        if not barrier.is_shared:
            iterate.ignore_negligible_gradient(self._negligible)
        iterate.system.start_step(iterate.program, iterate.point, self._mu)
        if barrier.is_shared:
            self._search = LineSearch(iterate)
            self._search.begin()
        elif pending := self._pending or self.solver.pending_step():
            self._pending = pending
            pending.keep(iterate.system, iterate.point)

    def _in_entries(self, step: Point) -> Floats:
        terms = self._iterate.program.terms
        return np.asarray(terms.coefficients[:, 0] * step.v[self.model.coupled][terms.eliminated])

    def _slopes(self, change: Floats) -> tuple[Ints, Floats]:
        terms = self._iterate.program.terms
        return terms.eliminated, terms.coefficients[:, 0] * change

    def _factorised(self, change: Floats, is_projected: bool = False) -> Iterate:
        self._iterate.system = self.solver.system
        self._iterate.factorise_again()
        if is_projected:
            self._iterate.ignore_negligible_gradient(self._negligible)
        self._iterate.pull(*self._slopes(change))
        return self._iterate

    def advance(self, change: Floats) -> tuple[Floats, float]:
        iterate, mu, overshoot = self._iterate, self._mu, FROM_AFAR.overshoot
        if self._pending:
            iterate.system = self.solver.system
            at = iterate.system, iterate.program, iterate.point
            direction = self._pending.finish(*at, self._slopes(change), mu, overshoot)
        else:
            direction = self._factorised(change, is_projected=True).direction(mu, overshoot)
        length = iterate.project(direction, mu)
        return self.start(), length

    def direct(self, change: Floats) -> tuple[Floats, Direction]:
        multipliers = self._factorised(change).program.terms.price
        direction, step = self._search.step(self._mu), self._search.last_step
        slope = direction.cost_slope - float(multipliers @ self._in_entries(step))
        return step.v[self.model.coupled], direction._replace(cost_slope=slope)

    def trial(self, primal: float, dual: float) -> Values:
        self._iterate.system = self.solver.system
        return self._search.trial(primal, dual, self._mu)._replace(penalty=0.0)

    def correct(self, length: float) -> Floats:
        self._search.correct(length)
        self.direct(np.zeros(len(self._iterate.program.terms.eliminated)))
        return self._in_entries(self._search.last_step)

    def drop_corrections(self) -> None:
        self._search.drop_corrections()

    def accept(self) -> Floats:
        self._search.move()
        return self.start()

    def save(self) -> dict[str, Floats]:
        return {} if self.point is None else self.point._asdict()

    def load(self, saved: dict[str, Floats]) -> None:
        self.point = Point(**saved) if len(saved.get("v", ())) else None
        if self.point and [*map(len, self.point)] != [*map(len, empty_point(self.model))]:
            self.point = None  # of another model; the kernels check no index

    def _priced(self, rows: PricedRows) -> Program:
        assert self.point is not None
        terms = self.solver.priced_terms(rows, self.point.v[self.model.coupled])
        return replace(self._program, terms=terms, least_barrier=rows.least_barrier)

    def _penalised(self, penalty: Penalty) -> Program:
        return replace(self._program, terms=self.solver.terms(penalty, self._scale))

    def _cold_start(self) -> Floats:
        return self.model.cold_start(self.horizon, self.period)


def _own_barrier(iterate: Iterate, barrier: Barrier) -> float:
    """A period far from its own constraints keeps a higher barrier than the others.

    It never raises it: that moves the variables that cost nothing, which breaks the constraints
    again, in a cycle.
    """
    if barrier.is_shared:
        return barrier.mu
    own = min(iterate.errors.mean_complementarity, 0.1 * iterate.mean_violation)
    return max(0.0 if barrier.is_final else barrier.mu, own, iterate.final_barrier)
