"""The accelerated scheme: blocks alone, then second-order steps, with first-order ones to fall
back on. It takes rows with a range as well as equalities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.block import NewtonBlock
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.group import Group
from mpacopf.decomposition.newton import Measures, NewtonSteps
from mpacopf.decomposition.proximal import ProximalSteps
from mpacopf.decomposition.scheme import Record, Scheme, State, Status
from mpacopf.decomposition.uncoupled import solve_uncoupled
from mpacopf.decomposition.working_set import K, WorkingSet

_PATIENCE = 25  # second-order steps without progress
_ATTEMPTS = 4  # at second-order steps, each with ten times the barrier of the one before
_INTERLUDE = 10  # first-order steps between two attempts, times the attempts so far
_COMPLEMENTARITY = 1e-7
K.update(ew=1.0, mueq=1e-2, muwarm=1e-6)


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


@dataclass
class _Watch:
    """Progress of the second-order steps."""

    attempts: float = 0
    least_error: float = math.inf
    idle: float = 0
    excess: float = 0.0
    steady: float = 0  # steps for which the excess has hardly changed

    def is_stuck(self, measures: Measures, mu: float) -> bool:
        error = measures.unexplained + measures.block_violation + math.sqrt(mu)
        error += min(measures.dual_error, 1e-5) + 1e-6 * measures.unsolved
        self.idle = 0 if error < 0.95 * self.least_error else self.idle + 1
        self.least_error = error if self.idle == 0 else self.least_error
        return bool(measures.lost) or self.idle > _PATIENCE or not math.isfinite(error)


class Accelerated(Scheme):
    """`ceiling` is the price at which a row is given up, and the problem called infeasible."""

    def __init__(
        self,
        group: Group,
        tol: float,
        ceiling: float = 1e9,
        likeness: Sequence[float] | None = None,
        techniques: Techniques | None = None,
    ) -> None:
        super().__init__(group, tol)
        self._ceiling, self._techniques = ceiling, techniques or Techniques()
        self._likeness = likeness if self._techniques.chains else None
        self._phase, self._watch = Phase.UNCOUPLED, _Watch()
        self._hint: Floats | None = None
        plain = not all(isinstance(block, NewtonBlock) for block in group.blocks)
        equalities = np.any(self.coupling.lower == self.coupling.upper)
        any_plain, self._has_equalities = self.world.max(plain, equalities)
        self._attempts = 0 if any_plain or not self._techniques.second_order else _ATTEMPTS

    def start_from(self, x: Floats, prices: Floats) -> None:
        self._hint, self.prices = x, prices

    def step(self) -> Record:
        return (self._uncoupled_step, self._newton_step, self._proximal_step)[self._phase]()

    def _uncoupled_step(self) -> Record:
        solve_uncoupled(self.group, self._likeness, K["ew"])
        (objective,) = self.world.sum(self.group.costs.sum())
        (violation,) = self.world.max(peak(self._excess()))
        hint, self._hint = self._hint, None
        if not self._has_equalities:
            self.uncoupled_objective = objective
        if violation <= self.tol and not self._has_equalities:
            self.prices, self.status = np.zeros(len(self.prices)), Status.CONVERGED
        elif hint is not None:
            self.group.x = np.where(np.isnan(hint), self.group.x, hint)
            self._begin_proximal()
        elif self._attempts:
            self._begin_newton(K["mueq"] if self._has_equalities else K["mu0"])
        else:
            self._begin_proximal()
        return Record(objective, violation, math.nan if self._has_equalities else 0.0)

    def _excess(self) -> Floats:
        return self.coupling.excess(self.coupling.total(self.group.entries()))

    def _new_newton(self, rows: WorkingSet, mu: float) -> None:
        margin = K["near"] if self._techniques.working_set else 1.0
        self._phase, self._newton = (
            Phase.NEWTON,
            NewtonSteps(self.group, self.tol, rows, mu, margin),
        )
        self._measures: Measures | None = None

    def _begin_newton(self, mu: float) -> None:
        self._watch = _Watch(attempts=self._watch.attempts + 1)
        self._new_newton(WorkingSet(self.coupling, self._ceiling), mu)
        self._newton.admit(self.prices != 0, self.prices)

    def _newton_step(self) -> Record:
        newton = self._newton
        measures, mu = self._measures or newton.measure(), newton.mu
        if not measures.lost:
            newton.advance(measures)
            measures = self._measures = newton.measure()
        self.prices = newton.rows.prices
        if K.get("v"):
            print(
                *(f"{k[:7]} {v:.1e}" for k, v in measures._asdict().items()),
                f"mu {mu:.0e} W {newton.rows.members.sum()} lam {peak(self.prices):.1e} L {newton.L:.2f} f {measures.objective:.7f}",
            )
        self.status = self._newton_verdict(measures)
        if self.status is None and self._watch.is_stuck(measures, mu):
            self._fall_back()
        objective = measures.objective if math.isfinite(measures.objective) else 0.0
        return Record(objective, measures.violation, measures.dual_error)

    def _newton_verdict(self, measures: Measures) -> Status | None:
        watch = self._watch
        holds = not measures.lost and measures.unexplained <= self.tol
        settled = holds and not measures.unsolved and measures.complementarity <= _COMPLEMENTARITY
        if settled and measures.violation <= self.tol:
            return Status.CONVERGED
        # A shortfall needs no more digits than this, and prices at the ceiling would not give them.
        steady = abs(measures.excess - watch.excess) < 1e-3 * measures.excess
        close = measures.unexplained + measures.block_violation < 1e-2 * measures.excess
        watch.steady, watch.excess = (watch.steady + 1) * (steady and close), measures.excess
        if measures.excess > self.tol and (settled or watch.steady >= 4):
            return Status.INFEASIBLE
        return None

    def _fall_back(self) -> None:
        """A failed attempt may leave anything behind, so keep only what is modest."""
        starts = (block.start() for block in self.group.blocks)
        self.group.x = np.nan_to_num(np.concatenate([np.zeros(0), *starts]))
        self.prices = np.clip(np.nan_to_num(self.prices), -1.0, 1.0)
        self._begin_proximal()

    def _new_proximal(self) -> None:
        extrapolate = self._techniques.anderson
        self._phase = Phase.PROXIMAL
        self._proximal = ProximalSteps(self.group, self.tol, self._ceiling, extrapolate)

    def _begin_proximal(self) -> None:
        self._new_proximal()
        fixed = (self.coupling.lower == self.coupling.upper) | (not self._techniques.working_set)
        self._proximal.admit(fixed | (self.prices != 0) | (self._excess() != 0), self.prices)

    def _proximal_step(self) -> Record:
        objective, violation, primal, dual = self._proximal.step()
        self.prices, attempts = self._proximal.prices, self._watch.attempts
        if max(primal, dual) <= self.tol and violation <= self.tol:
            self.status = Status.CONVERGED
        elif (
            max(primal, dual) <= self.tol
            and self.world.max(peak(self.prices))[0] >= 0.999 * self._ceiling
        ):
            self.status = Status.INFEASIBLE
        elif attempts < self._attempts and self._proximal.count >= _INTERLUDE * attempts:
            self._begin_newton(K["mu0"] * 10**attempts if attempts else K["muwarm"])
        return Record(objective, violation, dual)

    def state(self) -> State:
        state = State(vars(self._watch) | {"phase": self._phase}, {"prices": self.prices})
        state.scalars["uncoupled"] = self.uncoupled_objective
        if self._phase is Phase.NEWTON:
            state.scalars["mu"] = self._newton.mu
            for name in ("slack", "excess", "z"):
                upper, lower = getattr(self._newton.rows, name)
                state.rows |= {f"upper_{name}": upper, f"lower_{name}": lower}
        elif self._phase is Phase.PROXIMAL:
            state.scalars["count"] = self._proximal.count
            state.rows["weights"], state.entries["centre"] = (
                self._proximal.weights,
                self._proximal.centre,
            )
        return state

    def restore(self, state: State) -> None:
        self._watch = _Watch(**{name: state.scalars[name] for name in vars(_Watch())})
        self.prices, self.uncoupled_objective = state.rows["prices"], state.scalars["uncoupled"]
        if state.scalars["phase"] == Phase.NEWTON:
            rows = WorkingSet(self.coupling, self._ceiling)
            for name in ("slack", "excess", "z"):
                getattr(rows, name)[:] = state.rows[f"upper_{name}"], state.rows[f"lower_{name}"]
            self._new_newton(rows, state.scalars["mu"])
        elif state.scalars["phase"] == Phase.PROXIMAL:
            self._new_proximal()
            self._proximal.count = int(state.scalars["count"])
            self._proximal.weights, self._proximal.centre = (
                state.rows["weights"],
                state.entries["centre"],
            )
