"""One rank's part of a window, and the blocks and the scheme that solve it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple, Protocol

from mpacopf.acopf import Extension
from mpacopf.acopf.layout import Layout
from mpacopf.acopf.scale import highest_price, typical_price
from mpacopf.decomposition.accelerated.scheme import Accelerated, Techniques
from mpacopf.decomposition.block import Block
from mpacopf.decomposition.coupling import BlockRows
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.registry import PAPER_SCHEMES
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.scheme import Scheme
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.memory import factor_allowance
from mpacopf.inputs.settings.solver import SolverSettings
from mpacopf.launch import usable_cores
from mpacopf.tuning import SCALED_PRICE, Tuning

if TYPE_CHECKING:
    from mpacopf.acopf.native.solver import NativeSolver

_L1_PENALTY = 1e3  # a row is given up at this many times the steepest cost


class PeriodBlock(Block, Protocol):
    def solution(self) -> PeriodSolution: ...


class BlockPlan(NamedTuple):
    """A period in a state of the network, which is that of `horizon`, and the rows it touches."""

    period: int
    horizon: Horizon
    rows: BlockRows
    build: Callable[[], PeriodBlock] | None = None  # of a block that an outer loop adds


@dataclass(frozen=True)
class Partition:
    network: Network
    horizon: Horizon  # spans the window, and holds the time series of `periods` only
    periods: range
    price: float
    highest_price: float

    @staticmethod
    def scatter(comm: Communicator, network: Network, horizon: Horizon) -> "Partition":
        """Only rank 0's arguments count."""

        def cut(rank: int) -> Partition:
            share = comm.share(len(horizon.periods), rank)
            periods = horizon.periods[share.start : share.stop]
            return Partition(network, horizon.holding(periods), periods, *prices)

        prices = (0.0, 0.0)
        if comm.rank == 0:
            prices = typical_price(network, horizon), highest_price(network, horizon)
        return comm.scatter(cut)

    def layout(self, scheme: str) -> Layout:
        return Layout(self.network, self.horizon, scheme in PAPER_SCHEMES)

    def cost_scale(self, solver: SolverSettings) -> float:
        """From a period's hourly cost to the scheme's f_t."""
        if solver.scheme not in PAPER_SCHEMES:
            return 1 / self.price
        if solver.objective_scale == "auto":
            return SCALED_PRICE / self.price
        return solver.objective_scale * self.horizon.step_hours

    def native_solver(self, layout: Layout) -> "NativeSolver":
        from mpacopf.acopf.native.solver import NativeSolver

        solver = NativeSolver(self.network, self.horizon, layout, self.price)
        if self.periods:
            solver.load_kernels(self.horizon, self.periods[0])
        return solver


def compiled_solver(
    comm: Communicator, partition: Partition, layout: Layout, say: Callable[[str], None]
) -> "NativeSolver":
    """On a first run, rank 0 compiles while the others wait for its cache."""
    from mpacopf.acopf.native.solver import is_compiled

    def compile_first() -> None:
        if not is_compiled():
            say("compiling the solver for this machine, once")
            from mpacopf.nlp.precompile import precompile

            precompile(lambda: _call_every_kernel(partition, layout), usable_cores())
            partition.native_solver(layout)

    comm.on_root(compile_first)
    allowance = factor_allowance(partition.network, len(partition.periods), comm.count_on_node())
    with comm.together():
        solver = partition.native_solver(layout)
    solver.factor_allowance = allowance
    return solver


def _call_every_kernel(partition: Partition, layout: Layout) -> None:
    from mpacopf.acopf.congestion import Congestion

    partition.native_solver(layout)
    Congestion(partition.network).load_kernels()


def native_blocks(
    plans: list[BlockPlan], solver: "NativeSolver", cost_scale: float
) -> list[PeriodBlock]:
    from mpacopf.acopf.rescue import RescuedBlock

    return [
        build() if build else RescuedBlock(solver, horizon, t, cost_scale)
        for t, horizon, _, build in plans
    ]


def pyomo_blocks(
    plans: list[BlockPlan],
    network: Network,
    layout: Layout,
    cost_scale: float,
    extend: Extension | None,
) -> list[PeriodBlock]:
    from mpacopf.acopf.pyomo.block import PyomoPeriod

    return [
        build() if build else PyomoPeriod(network, horizon, t, layout, cost_scale, extend)
        for t, horizon, _, build in plans
    ]


def make_scheme(
    local: LocalBlocks, partition: Partition, solver: SolverSettings, techniques: Techniques | None
) -> Scheme:
    if solver.scheme in PAPER_SCHEMES:
        tuning = Tuning(**{field.name: getattr(solver, field.name) for field in fields(Tuning)})
        return PAPER_SCHEMES[solver.scheme](local, solver.tol, tuning)
    loads = [float(partition.horizon.load.at(t)[0].sum()) for t in partition.periods]
    penalty = _L1_PENALTY * partition.highest_price / partition.price
    likeness = loads if len(loads) == len(local.blocks) else None  # added blocks are of other kinds
    return Accelerated(local, solver.tol, penalty, likeness, techniques)
