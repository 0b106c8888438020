"""The accelerated scheme: every block alone, then an interior point method on all of them.

Blocks that offer no Newton steps take proximal ones. Rows may have a range.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.proximal import ProximalSteps
from mpacopf.decomposition.accelerated.uncoupled import solve_uncoupled
from mpacopf.decomposition.accelerated.working_set import WorkingSet
from mpacopf.decomposition.block import Block, NewtonBlock
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.scheme import Record, Scheme, State, Status

if TYPE_CHECKING:
    from mpacopf.decomposition.accelerated.interior_point import InteriorPoint

logger = logging.getLogger(__name__)

_MARGIN = 0.02  # of its width: a row this near a bound joins the working set
# The first barrier parameter, by how far the blocks are from the solution.
_FROM_A_WARM_START, _FROM_UNCOUPLED, _WITH_EQUALITIES = 1e-6, 1e-4, 1e-2


@dataclass(frozen=True)
class Techniques:
    """Switches for measuring what each one contributes."""

    chains: bool = True
    working_set: bool = True
    second_order: bool = True
    anderson: bool = True


class Accelerated(Scheme):
    """`penalty` is the l1 penalty of a hard row: the multiplier at which it is given up.

    Blocks with a near `likeness` have near solutions.
    """

    def __init__(
        self,
        local: LocalBlocks,
        tol: float,
        penalty: float = 1e9,
        likeness: Sequence[float] | None = None,
        techniques: Techniques | None = None,
    ) -> None:
        super().__init__(local, tol)
        self._penalty, self._techniques = penalty, techniques or Techniques()
        self._likeness = likeness if self._techniques.chains else None
        self._method: InteriorPoint | ProximalSteps | None = None
        self._warm_start: Floats | None = None
        self._equalities = self.coupling.lower == self.coupling.upper
        (self._has_equalities,) = self.comm.max(self._equalities.any())

    def start_from(self, x: Floats, prices: Floats) -> None:
        self._warm_start, self.prices = x, prices

    def step(self) -> Record:
        if self._method is None:
            return self._first_step()
        if (record := self._method.step()) is None:
            logger.info("Newton steps have failed; going on with proximal steps")
            self.prices = np.zeros(len(self.prices))
            self._method = self._started_proximal()
            record = self._method.step()
        self.prices, self.status = self._method.multipliers, self._method.status
        return record

    def _first_step(self) -> Record:
        """Blocks that come with points of their own and a warm start are not solved alone."""
        if self.coupling.has_stars and self._takes_newton_steps(_is_newton):
            return self._centred_step()
        has_points = self.comm.max(any(map(_has_point, self.local.blocks)))[0]
        if self._warm_start is not None and has_points:
            return self._warm_step(self._warm_start)
        solve_uncoupled(self.local, self._likeness)
        (objective,) = self.comm.sum(self.local.costs.sum())
        (violation,) = self.comm.max(peak(self._excess()))
        if not self._has_equalities:
            self.uncoupled_objective = objective
        if violation <= self.tol and not self._has_equalities:
            self.prices, self.status = np.zeros(len(self.prices)), Status.CONVERGED
        elif self._warm_start is not None:
            self._warm_step(self._warm_start)
        else:
            self._method = self._started_newton(_FROM_UNCOUPLED, None) or self._started_proximal()
        return Record(objective, violation, math.nan if self._has_equalities else 0.0)

    def _takes_newton_steps(self, is_able: Callable[[Block], bool]) -> bool:
        (lacking,) = self.comm.max(not all(map(is_able, self.local.blocks)))
        return self._techniques.second_order and not lacking

    def _centred_step(self) -> Record:
        """Satellites move their hubs far, and alone they have no solution worth starting from."""
        if self._warm_start is not None:
            super().start_from(self._warm_start, self.prices)
        method = self._interior_point()
        self._method = method if method.start_centred() else self._started_proximal()
        (violation,) = self.comm.max(peak(self._excess()))
        return Record(self.comm.sum(self.local.costs.sum())[0], violation, math.nan)

    def _warm_step(self, x: Floats) -> Record:
        """One proximal step takes the blocks to the warm start."""
        super().start_from(x, self.prices)
        proximal = self._started_proximal()
        record = proximal.step()
        self.prices = proximal.multipliers
        self._method = self._started_newton(_FROM_A_WARM_START, self.prices) or proximal
        return record

    def _excess(self) -> Floats:
        return self.coupling.excess(self.coupling.total(self.local.entries()))

    def _started_newton(self, mu: float, multipliers: Floats | None) -> "InteriorPoint | None":
        if not self._takes_newton_steps(_has_point):
            return None
        method = self._interior_point()
        method.start(_WITH_EQUALITIES if self._has_equalities else mu, multipliers)
        return method

    def _interior_point(self) -> "InteriorPoint":
        """Imported here, because it loads numba, which other blocks do without."""
        from mpacopf.decomposition.accelerated.interior_point import InteriorPoint

        margin = _MARGIN if self._techniques.working_set else 1.0
        return InteriorPoint(self.local, WorkingSet(self.coupling, self._penalty, margin), self.tol)

    def _proximal(self) -> ProximalSteps:
        return ProximalSteps(self.local, self.tol, self._penalty, self._techniques.anderson)

    def _started_proximal(self) -> ProximalSteps:
        method, always = self._proximal(), self._equalities | (not self._techniques.working_set)
        method.start(always | (self.prices != 0) | (self._excess() != 0), self.prices)
        return method

    def state(self) -> State:
        state = self._method.state() if self._method else State()
        state.scalars["uncoupled"] = self.uncoupled_objective
        state.scalars["is_proximal"] = isinstance(self._method, ProximalSteps)
        state.scalars["is_newton"] = bool(self._method) and not state.scalars["is_proximal"]
        state.rows["prices"] = self.prices
        return state

    def restore(self, state: State) -> None:
        """Format 1 names no method, and its point and multipliers serve as a warm start."""
        self.prices, self.uncoupled_objective = state.rows["prices"], state.scalars["uncoupled"]
        if state.scalars.get("is_newton") or state.scalars.get("is_proximal"):
            is_newton = state.scalars["is_newton"]
            self._method = self._interior_point() if is_newton else self._proximal()
            self._method.restore(state)
        else:
            self.start_from(self.local.x.copy(), self.prices)


def _is_newton(block: Block) -> bool:
    return isinstance(block, NewtonBlock)


def _has_point(block: Block) -> bool:
    return isinstance(block, NewtonBlock) and block.has_point
