"""Solve one window of the horizon, which without a rolling horizon is all of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial

import numpy as np

from mpacopf.acopf.rows import PeriodRows
from mpacopf.arrays import Floats
from mpacopf.decomposition.block import BlockStatus
from mpacopf.decomposition.coupling import Coupling
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.decomposition.scheme import Record, Run, Status
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.settings.solver import SolverSettings
from mpacopf.study import piece as parts
from mpacopf.study.explain import explain
from mpacopf.study.options import Options
from mpacopf.study.piece import Piece


@dataclass
class Solved:
    """A window's last point, as far as this rank holds it. Costs and prices are per hour."""

    status: Status
    message: str
    periods: range
    solution: Callable[[int], PeriodSolution]
    ramp_price: Callable[[int], Floats]
    costs: Sequence[float] | Floats  # as the blocks count them, so with what an extension adds
    history: list[dict[str, float]] = field(default_factory=list)
    uncoupled_objective: float = math.nan


class DecomposedWindow:
    def __init__(
        self,
        comm: Communicator,
        workers: Workers,
        piece: Piece,
        solver: SolverSettings,
        options: Options,
        say: Callable[[str], None],
    ) -> None:
        self.piece, self._solver = piece, solver
        self.layout, self.cost_scale = piece.layout(solver.scheme), piece.cost_scale(solver)
        self.signature = "pyomo"  # of what the blocks save
        if solver.backend == "native":
            native = parts.compiled_solver(comm, piece, self.layout, say)
            self.signature = native.signature
            build = partial(parts.native_blocks, piece, native, self.cost_scale)
        else:
            build = partial(parts.pyomo_blocks, piece, self.layout, self.cost_scale, options.extend)
        self._rows = PeriodRows(piece.network, piece.horizon, self.layout)
        with comm.together():
            self._blocks, rows = build(), [self._rows.of(t) for t in piece.periods]
        local = LocalBlocks(self._blocks, Coupling(comm, rows), workers, len(piece.horizon.periods))
        scheme = parts.make_scheme(local, piece, solver, options.techniques)
        self.run = Run(scheme, block_seconds=options.block_seconds)

    def row(self, record: Record) -> dict[str, float]:
        """For convergence.csv: the objective in currency, the rest as the scheme has it."""
        return asdict(record) | {"objective": self._currency(record.objective)}

    def _currency(self, objective: float) -> float:
        return objective / self.cost_scale * self.piece.horizon.step_hours

    def finish(self, after: Callable[[Record], Status | None]) -> Solved:
        status = self.run.finish(self._solver.max_iterations, after)
        scheme, first = self.run.scheme, self.piece.periods.start
        periods, members = self._rows.locate(scheme.coupling.ids)

        def ramp_price(period: int) -> Floats:
            rows = slice(*np.searchsorted(periods, [period, period + 1]))
            prices = np.zeros(self._rows.stride)
            prices[members[rows]] = scheme.prices[rows] / self.cost_scale
            return prices[self.layout.pg]

        return Solved(
            status,
            explain(status, self.piece, self._rows, self.run),
            self.piece.periods,
            lambda period: self._blocks[period - first].solution(),
            ramp_price,
            scheme.local.costs / self.cost_scale,
            [self.row(record) for record in self.run.history],
            self._currency(scheme.uncoupled_objective),
        )


def solve_whole(piece: Piece, options: Options, time_limit: float | None) -> Solved:
    """`--scheme monolithic`, on one rank."""
    from mpacopf.acopf.pyomo.monolithic import solve_monolithic

    whole = solve_monolithic(piece.network, piece.horizon, options.extend, time_limit)
    status, message = {
        BlockStatus.SOLVED: (Status.CONVERGED, ""),
        BlockStatus.INFEASIBLE: (
            Status.INFEASIBLE,
            "The default scheme says where and by how much.",
        ),
        BlockStatus.FAILED: (Status.FAILED, "The solver of the whole horizon did not converge."),
    }[whole.status]
    if whole.out_of_time:
        status, message = Status.TIME_LIMIT, "The time limit was reached."
    first = piece.periods.start
    row = {"iteration": 1, "objective": whole.objective, "blocks_solved": 1}
    return Solved(
        status,
        message,
        piece.periods,
        lambda period: whole.solutions[period - first],
        lambda period: whole.ramps[period - first].price,
        whole.costs,
        [row | {"newton_steps": whole.steps}],
    )
