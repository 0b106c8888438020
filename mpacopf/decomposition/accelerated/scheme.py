"""The accelerated scheme: blocks alone, then second-order steps, with first-order ones to fall
back on. It takes rows with a range as well as equalities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.newton import Measures, NewtonSteps
from mpacopf.decomposition.accelerated.proximal import ProximalSteps
from mpacopf.decomposition.accelerated.uncoupled import solve_uncoupled
from mpacopf.decomposition.accelerated.watch import Watch
from mpacopf.decomposition.accelerated.working_set import WorkingSet
from mpacopf.decomposition.block import NewtonBlock
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.scheme import Record, Scheme, State, Status

_ATTEMPTS = 4  # at second-order steps, each with ten times the barrier of the one before
_INTERLUDE = 10  # first-order steps between two attempts, times the attempts so far
_SEARCH_STEPS = 24
_MARGIN = 0.1  # of its width: a row this near a bound joins the working set
# The first barrier parameter, by how far the blocks are from the solution.
_FROM_A_HINT, _FROM_UNCOUPLED, _WITH_EQUALITIES = 1e-6, 1e-4, 1e-2


@dataclass(frozen=True)
class Techniques:
    """Switches for measuring what each one contributes."""

    chains: bool = True
    working_set: bool = True
    second_order: bool = True
    anderson: bool = True


class Phase(IntEnum):
    UNCOUPLED = 0
    NEWTON = 1
    PROXIMAL = 2


class Accelerated(Scheme):
    """`ceiling` is the price at which a row is given up, and the problem called infeasible.

    Blocks with a near `likeness` have near solutions.
    """

    def __init__(
        self,
        local: LocalBlocks,
        tol: float,
        ceiling: float = 1e9,
        likeness: Sequence[float] | None = None,
        techniques: Techniques | None = None,
    ) -> None:
        super().__init__(local, tol)
        self._ceiling, self._techniques = ceiling, techniques or Techniques()
        self._likeness = likeness if self._techniques.chains else None
        self._phase, self._watch = Phase.UNCOUPLED, Watch()
        self._hint: Floats | None = None
        self._equalities = self.coupling.lower == self.coupling.upper
        plain = not all(isinstance(block, NewtonBlock) for block in local.blocks)
        any_plain, self._has_equalities = self.comm.max(plain, self._equalities.any())
        self._attempts = 0 if any_plain or not self._techniques.second_order else _ATTEMPTS

    def start_from(self, x: Floats, prices: Floats) -> None:
        self._hint, self.prices = x, prices

    def step(self) -> Record:
        return (self._uncoupled_step, self._newton_step, self._proximal_step)[self._phase]()

    def _uncoupled_step(self) -> Record:
        solve_uncoupled(self.local, self._likeness)
        (objective,) = self.comm.sum(self.local.costs.sum())
        (violation,) = self.comm.max(peak(self._excess()))
        if not self._has_equalities:
            self.uncoupled_objective = objective
        if violation <= self.tol and not self._has_equalities:
            self.prices, self.status = np.zeros(len(self.prices)), Status.CONVERGED
        elif self._hint is not None:
            self.local.x = np.where(np.isnan(self._hint), self.local.x, self._hint)
            self._begin_proximal()
        elif self._attempts:
            self._begin_newton(_WITH_EQUALITIES if self._has_equalities else _FROM_UNCOUPLED)
            self._newton.trust_blocks()
        else:
            self._begin_proximal()
        return Record(objective, violation, math.nan if self._has_equalities else 0.0)

    def _excess(self) -> Floats:
        return self.coupling.excess(self.coupling.total(self.local.entries()))

    def _new_newton(self, rows: WorkingSet, mu: float) -> None:
        margin = _MARGIN if self._techniques.working_set else 1.0
        self._phase = Phase.NEWTON
        self._newton = NewtonSteps(self.local, self.tol, rows, mu, margin)
        self._measures: Measures | None = None

    def _begin_newton(self, mu: float) -> None:
        self._watch = Watch(attempts=self._watch.attempts + 1)
        self._new_newton(WorkingSet(self.coupling, self._ceiling), mu)
        self._newton.admit(self.prices != 0, self.prices)

    def _newton_step(self) -> Record:
        newton = self._newton
        now, mu = self._measures or newton.measure(), newton.mu
        if not now.lost:
            newton.advance(now)
            now = self._measures = newton.measure()
        self.prices = newton.rows.prices
        self.status = self._watch.verdict(now, self.tol)
        if self.status is None and (
            self._watch.is_stuck(now, mu) or self._watch.suspects_shortfall
        ):
            return self._fall_back()
        return Record(now.objective, now.violation, now.dual_error)

    def _fall_back(self) -> Record:
        """A failed attempt may leave anything behind, so keep only what is modest."""
        self.local.x = np.clip(np.nan_to_num(self.local.x), -1e6, 1e6)
        self.prices = np.clip(np.nan_to_num(self.prices), -1.0, 1.0)
        self._begin_proximal()
        return self._proximal_step()

    def _new_proximal(self) -> None:
        extrapolate = self._techniques.anderson
        self._phase = Phase.PROXIMAL
        # Weights this heavy, with no ceiling, make the steps a search for any point that fits.
        searches = self._watch.suspects_shortfall
        ceiling, weight = (math.inf, self._ceiling) if searches else (self._ceiling, 1.0)
        self._proximal = ProximalSteps(self.local, self.tol, ceiling, weight, extrapolate)

    def _begin_proximal(self) -> None:
        self._new_proximal()
        always = self._equalities | (not self._techniques.working_set)
        self._proximal.admit(always | (self.prices != 0) | (self._excess() != 0), self.prices)

    def _proximal_step(self) -> Record:
        now, attempts = self._proximal.step(), self._watch.attempts
        self.prices = self._proximal.prices
        is_short = now.violation > self.tol and now.price >= 0.999 * self._ceiling
        if self._watch.suspects_shortfall:
            self._follow_search(now.violation)
        elif max(now.primal, now.dual) <= self.tol and (is_short or now.violation <= self.tol):
            self.status = Status.INFEASIBLE if is_short else Status.CONVERGED
        elif attempts < self._attempts and self._proximal.count >= _INTERLUDE * attempts:
            first = _WITH_EQUALITIES if self._has_equalities else _FROM_A_HINT
            self._begin_newton(_FROM_UNCOUPLED * 10**attempts if attempts else first)
        return Record(now.objective, now.violation, now.dual)

    def _follow_search(self, violation: float) -> None:
        """The shortfall is real if the second half of the search does not even halve it."""
        count, watch = self._proximal.count, self._watch
        if count == _SEARCH_STEPS // 2:
            watch.excess = violation
        if count >= _SEARCH_STEPS and violation > max(self.tol, watch.excess / 2):
            self.status = Status.INFEASIBLE
        elif count >= _SEARCH_STEPS or violation <= self.tol:
            watch.at_ceiling, self.prices = 0, np.zeros(len(self.prices))
            self._begin_proximal()

    def state(self) -> State:
        state = State(vars(self._watch) | {"phase": self._phase}, {"prices": self.prices})
        state.scalars["uncoupled"] = self.uncoupled_objective
        if self._phase is Phase.NEWTON:
            state.scalars["mu"] = self._newton.mu
            state.rows |= self._newton.rows.arrays()
        elif self._phase is Phase.PROXIMAL:
            state.scalars["count"] = self._proximal.count
            state.rows["weights"] = self._proximal.weights
            state.entries["centre"] = self._proximal.centre
        return state

    def restore(self, state: State) -> None:
        scalars = state.scalars
        self._watch = Watch(**{name: scalars[name] for name in vars(Watch()) if name in scalars})
        self.prices, self.uncoupled_objective = state.rows["prices"], scalars["uncoupled"]
        if scalars["phase"] == Phase.NEWTON:
            rows = WorkingSet(self.coupling, self._ceiling)
            for name, array in rows.arrays().items():
                array[:] = state.rows[name]
            self._new_newton(rows, scalars["mu"])
        elif scalars["phase"] == Phase.PROXIMAL:
            self._new_proximal()
            self._proximal.count = int(scalars["count"])
            self._proximal.weights = state.rows["weights"]
            self._proximal.centre = state.entries["centre"]
