"""The largest load scale at which each period, on its own, has a solution."""

from dataclasses import replace

from mpacopf.acopf.native.block import NativeBlock
from mpacopf.acopf.native.solver import NativeSolver
from mpacopf.decomposition.block import BlockStatus
from mpacopf.grid.horizon import Horizon

STEPS = 1000  # scales are multiples of 1 / STEPS, so that any number of ranks finds the same one
_STRIDE = 100


def largest_feasible_step(
    solver: NativeSolver, horizon: Horizon, periods: range, highest: int
) -> int:
    """At most `highest`; 0 if some period has a solution at no scale that was tried."""
    probe = _Probe(solver, horizon)
    for period in sorted(periods, key=lambda t: -horizon.load.at(t)[0].sum()):
        if highest and not probe.is_feasible(period, highest):
            highest = _lower(probe, period, highest)
    return highest


class _Probe:
    def __init__(self, solver: NativeSolver, horizon: Horizon) -> None:
        self._solver, self._horizon = solver, horizon
        self._last: NativeBlock | None = None

    def is_feasible(self, period: int, step: int) -> bool:
        horizon = replace(self._horizon, load=self._horizon.load.scaled(step / STEPS))
        block = NativeBlock(self._solver, horizon, period, 1.0)
        if self._last is not None:
            block.adopt(self._last)
        solved = block.solve().status is BlockStatus.SOLVED
        self._last = block if solved else self._last
        return solved


def _lower(probe: _Probe, period: int, infeasible: int) -> int:
    """Too little load is infeasible too, so walk down to a feasible scale before bisecting."""
    while not probe.is_feasible(period, feasible := infeasible - min(_STRIDE, infeasible // 2 + 1)):
        if feasible <= 1:
            return 0
        infeasible = feasible
    while infeasible - feasible > 1:
        middle = (feasible + infeasible) // 2
        if probe.is_feasible(period, middle):
            feasible = middle
        else:
            infeasible = middle
    return feasible
