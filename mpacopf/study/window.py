"""Solve one window of the horizon, which without a rolling horizon is all of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from mpacopf.acopf.layout import Layout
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
from mpacopf.study import partition as parts
from mpacopf.study.explain import explain, stop_message
from mpacopf.study.options import Options
from mpacopf.study.partition import BlockPlan, Partition


@dataclass
class Solved:
    """A window's last point, as far as this rank holds it. Costs and prices are per hour."""

    status: Status
    message: str
    solution: Callable[[int], PeriodSolution]  # with the coupling families' prices
    costs: Sequence[float] | Floats  # as the blocks count them, so with what an extension adds
    history: list[dict[str, float]] = field(default_factory=list)
    uncoupled_objective: float = math.nan
    window: "DecomposedWindow | None" = None  # for the blocks that an outer loop added
    has_point: bool = True

    @staticmethod
    def without_point(status: Status, message: str, history: list[dict[str, float]]) -> "Solved":
        """Of a solve that was cut short inside an iteration."""
        solutions: dict[int, PeriodSolution] = {}
        return Solved(status, message, solutions.__getitem__, [], history, has_point=False)


class DecomposedWindow:
    def __init__(
        self,
        comm: Communicator,
        workers: Workers,
        partition: Partition,
        solver: SolverSettings,
        options: Options,
        say: Callable[[str], None],
        with_added: Callable[[Layout, list[BlockPlan]], list[BlockPlan]] = lambda _, plans: plans,
    ) -> None:
        self.partition, self._solver = partition, solver
        self._is_extended = options.extend is not None
        self.layout, self.cost_scale = partition.layout(solver.scheme), partition.cost_scale(solver)
        network, horizon, scale = partition.network, partition.horizon, self.cost_scale
        self.rows = PeriodRows(network, horizon, self.layout, scale)
        is_native = solver.backend == "native"
        native = parts.compiled_solver(comm, partition, self.layout, say) if is_native else None
        self.signature = native.signature if native else "pyomo"  # of what the blocks save
        with comm.together():
            plans = [BlockPlan(t, horizon, self.rows.of(t)) for t in partition.periods]
            self.plans = with_added(self.layout, plans)
            if native:
                self.blocks = parts.native_blocks(self.plans, native, scale)
            else:
                self.blocks = parts.pyomo_blocks(
                    self.plans, network, self.layout, scale, options.extend
                )
        coupling = Coupling(comm, [plan.rows for plan in self.plans])
        local = LocalBlocks(self.blocks, coupling, workers, int(comm.sum(len(self.plans))[0]))
        scheme = parts.make_scheme(local, partition, solver, options.techniques)
        self.run = Run(scheme, block_seconds=options.block_seconds)

    def row(self, record: Record) -> dict[str, float]:
        """For convergence.csv: the objective in currency, the rest as the scheme has it."""
        return asdict(record) | {"objective": self._currency(record.objective)}

    def _currency(self, objective: float) -> float:
        return objective / self.cost_scale * self.partition.horizon.step_hours

    def finish(self, after: Callable[[Record], Status | None]) -> Solved:
        status = self.run.finish(self._solver.max_iterations, after)
        scheme, first = self.run.scheme, self.partition.periods.start
        prices = scheme.prices / self.cost_scale
        intact = [index for index, plan in enumerate(self.plans) if not plan.build]

        def solution(period: int) -> PeriodSolution:
            point = self.blocks[intact[period - first]].solution()
            return point.updated(**self.rows.prices(period, scheme.coupling.ids, prices))

        window = self.partition, self.plans, self.rows, self.run
        return Solved(
            *explain(status, *window, self._solver, self._is_extended),
            solution,
            scheme.local.costs[intact] / self.cost_scale,
            [self.row(record) for record in self.run.history],
            self._currency(scheme.uncoupled_objective),
            self,
        )


def solve_whole(
    partition: Partition, options: Options, time_limit: float | None, amend: Callable[[Any], None]
) -> Solved:
    """`--scheme monolithic`, on one rank."""
    from mpacopf.acopf.pyomo.monolithic import solve_monolithic

    whole = solve_monolithic(
        partition.network, partition.horizon, options.extend, time_limit, amend
    )
    status, message = {
        BlockStatus.SOLVED: (Status.CONVERGED, ""),
        BlockStatus.INFEASIBLE: (
            Status.INFEASIBLE,
            "The solver of the whole horizon found no solution.",
        ),
        BlockStatus.FAILED: (Status.FAILED, "The solver of the whole horizon did not converge."),
    }[whole.status]
    if whole.out_of_time:
        status, message = Status.TIME_LIMIT, stop_message(Status.TIME_LIMIT)
    first = partition.periods.start
    row = {"iteration": 1, "objective": whole.objective, "blocks_solved": 1}
    return Solved(
        status,
        message,
        lambda period: whole.solutions[period - first],
        whole.costs,
        [row | {"newton_steps": whole.steps}],
    )


def measure_infeasibility(
    comm: Communicator,
    workers: Workers,
    partition: Partition,
    say: Callable[[str], None],
    stop: Callable[[], Status | None],
) -> tuple[Status, str]:
    """Pyomo's solvers do not say what is short, so the default scheme takes a second look."""
    if not stop():
        window = DecomposedWindow(comm, workers, partition, SolverSettings(), Options(), say)
        second = window.finish(lambda record: stop())
        if second.status is Status.INFEASIBLE:
            return second.status, second.message
    if stopped := stop():
        return stopped, stop_message(stopped)
    outcome = "finds one" if second.status is Status.CONVERGED else "cannot confirm that"
    message = (
        f"The solver of the whole horizon found no solution, but the default scheme {outcome}."
    )
    return Status.FAILED, message
