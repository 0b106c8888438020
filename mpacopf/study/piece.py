"""One rank's part of a window, and the blocks and the scheme that solve it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Protocol

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.scale import highest_price, typical_price
from mpacopf.decomposition.accelerated.scheme import Accelerated, Techniques
from mpacopf.decomposition.block import Block
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.registry import PAPER_SCHEMES
from mpacopf.decomposition.paper.tuning import Tuning
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.scheme import Scheme
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.settings.solver import SolverSettings

if TYPE_CHECKING:
    from mpacopf.acopf.native.solver import NativeSolver

Extension = Callable[[Any, int], None]

_CEILING = 1e3  # a ramp is given up at this many times the steepest cost


class PeriodBlock(Block, Protocol):
    def solution(self) -> PeriodSolution: ...


@dataclass(frozen=True)
class Piece:
    network: Network
    horizon: Horizon  # spans the window, and holds the time series of `periods` only
    periods: range
    price: float
    highest_price: float

    @staticmethod
    def deal(comm: Communicator, network: Network, horizon: Horizon) -> "Piece":
        """Only rank 0's arguments count."""

        def cut(rank: int) -> Piece:
            share = comm.share(len(horizon.periods), rank)
            periods = horizon.periods[share.start : share.stop]
            return Piece(network, horizon.holding(periods), periods, *prices)

        prices = (0.0, 0.0)
        if comm.rank == 0:
            prices = typical_price(network, horizon), highest_price(network, horizon)
        return comm.scatter(cut)

    def layout(self, scheme: str) -> Layout:
        network = self.network
        return Layout(len(network.generators), len(network.storage), scheme in PAPER_SCHEMES)

    def cost_scale(self, solver: SolverSettings) -> float:
        """From a period's hourly cost to the scheme's f_t."""
        if solver.scheme in PAPER_SCHEMES:
            return solver.objective_scale * self.horizon.step_hours
        return 1 / self.price

    def native_solver(self, layout: Layout) -> "NativeSolver":
        from mpacopf.acopf.native.solver import NativeSolver

        solver = NativeSolver(self.network, self.horizon, layout, self.price)
        if self.periods:
            solver.load_kernels(self.horizon, self.periods[0])
        return solver


def compiled_solver(
    comm: Communicator, piece: Piece, layout: Layout, say: Callable[[str], None]
) -> "NativeSolver":
    """On a first run, rank 0 compiles while the others wait for its cache."""
    from mpacopf.acopf.native.solver import is_compiled

    def compile_first() -> None:
        if not is_compiled():
            say("compiling the solver for this machine, once")
            piece.native_solver(layout)

    comm.on_root(compile_first)
    with comm.together():
        return piece.native_solver(layout)


def native_blocks(piece: Piece, solver: "NativeSolver", cost_scale: float) -> list[PeriodBlock]:
    from mpacopf.acopf.rescue import RescuedBlock

    return [RescuedBlock(solver, piece.horizon, t, cost_scale) for t in piece.periods]


def pyomo_blocks(
    piece: Piece, layout: Layout, cost_scale: float, extend: Extension | None
) -> list[PeriodBlock]:
    from mpacopf.acopf.pyomo.block import PyomoPeriod

    network, horizon = piece.network, piece.horizon
    return [PyomoPeriod(network, horizon, t, layout, cost_scale, extend) for t in piece.periods]


def make_scheme(
    local: LocalBlocks, piece: Piece, solver: SolverSettings, techniques: Techniques | None
) -> Scheme:
    if solver.scheme in PAPER_SCHEMES:
        tuning = Tuning(**{field.name: getattr(solver, field.name) for field in fields(Tuning)})
        return PAPER_SCHEMES[solver.scheme](local, solver.tol, tuning)
    loads = [float(piece.horizon.load.at(t)[0].sum()) for t in piece.periods]
    ceiling = _CEILING * piece.highest_price / piece.price
    return Accelerated(local, solver.tol, ceiling, loads, techniques)
