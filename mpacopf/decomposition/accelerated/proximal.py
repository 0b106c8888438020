"""First-order steps on the working set: the proximal Jacobi step, with a weight for each row.

A row that n blocks touch takes rho = weight / n and tau_x = (n - 1) rho. With those, the step is
the Douglas-Rachford iteration between the blocks and the rows, and its whole state is the centre
of each entry's proximal term. Any Block can take it.
"""

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.decomposition.accelerated.anderson import Anderson
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.scheme import Record, State, Status

_FIRST_WEIGHT = 1.0
_BALANCING_INTERVAL = 25
_LAST_BALANCING = 2000  # the weights have to come to rest for the iteration to converge
_IMBALANCE = 10.0  # between a row's two residuals; also the most that its weight changes at once


class ProximalSteps:
    """Methods are collective. `start` or `restore` comes first."""

    def __init__(self, local: LocalBlocks, tol: float, penalty: float, extrapolate: bool) -> None:
        self.local, self.coupling, self.comm = local, local.coupling, local.comm
        self._tol, self._is_hard = tol, np.isinf(self.coupling.penalty)
        self._penalty = np.where(self._is_hard, penalty, self.coupling.penalty)
        self._anderson = Anderson(self.comm) if extrapolate else None
        self.weights = np.zeros(len(self.coupling.ids))  # zero outside the working set
        self.multipliers = np.zeros(len(self.coupling.ids))
        self.centre = local.entries()
        self.count = 0
        self.status: Status | None = None
        self._last_terms = np.full((2, len(self.centre)), np.nan)

    def start(self, rows: Bools, multipliers: Floats) -> None:
        """With these rows, at these multipliers and around the present x."""
        self.weights[rows] = _FIRST_WEIGHT
        self.centre = self._centre_for(multipliers)

    def _centre_for(self, multipliers: Floats) -> Floats:
        """Where a proximal term has to be centred to charge these multipliers at the present x."""
        shift = np.divide(
            multipliers, self.weights, out=np.zeros(len(multipliers)), where=self.weights > 0
        )
        return np.asarray(self.local.entries() - shift[self.coupling.row_of])

    def step(self) -> Record:
        coupling, row_of = self.coupling, self.coupling.row_of
        self._solve_changed()
        entries = self.local.entries()
        totals = coupling.total(entries)
        lead = np.where(self.weights[row_of] > 0, entries - self.centre, 0.0)  # in units of x
        entering = (coupling.excess(totals) != 0) & (self.weights == 0)
        self.weights[entering] = _FIRST_WEIGHT
        push = coupling.excess(totals + coupling.total(lead)) / coupling.touches
        self.multipliers = np.clip(self.weights * push, -self._penalty, self._penalty)
        residual = np.where(
            self.weights[row_of] > 0, lead - entries + self._centre_for(self.multipliers), 0
        )
        primal = coupling.total(residual)
        dual = self.weights[row_of] * (residual - (primal / coupling.touches)[row_of])
        largest, grew = self.comm.max(max(peak(self.multipliers), 1.0), entering.any())
        self.count += 1
        self._recentre(residual, self._balance(primal, dual / largest) or bool(grew))
        return self._judge(coupling.excess(totals), primal, dual / largest)

    def _judge(self, excess: Floats, primal: Floats, dual: Floats) -> Record:
        """Rows that stay violated at their full penalty, with all else at rest, cannot hold."""
        share = (self.multipliers / self._penalty)[self._is_hard]
        sizes = excess[self._is_hard], primal, dual, share
        violation, worst_primal, worst_dual, worst_share = self.comm.max(*map(peak, sizes))
        if max(worst_primal, worst_dual) <= self._tol:
            if violation <= self._tol:
                self.status = Status.CONVERGED
            elif worst_share >= 0.999:
                self.status = Status.INFEASIBLE
        return Record(self.comm.sum(self.local.costs.sum())[0], violation, worst_dual)

    def _solve_changed(self) -> None:
        weight = self.weights[self.coupling.row_of]
        terms = np.array([weight, weight * self.centre])
        changed = self.local.touched_by((terms != self._last_terms).any(axis=0))
        changed |= self.count == 0
        self._last_terms, price = terms, np.zeros(len(weight))
        self.local.solve(
            lambda index: self.local.penalty(index, price, weight, self.centre),
            np.flatnonzero(changed).tolist(),
        )

    def _balance(self, primal: Floats, dual: Floats) -> bool:
        """Now and then, move each row's weight towards the side with the larger residual."""
        if self.count % _BALANCING_INTERVAL or self.count > _LAST_BALANCING:
            return False
        floor = 0.1 * self._tol
        ratio = (np.abs(primal) + floor) / (self.coupling.total(np.abs(dual)) + floor)
        lopsided = np.maximum(ratio, 1 / ratio) > _IMBALANCE
        self.weights[lopsided] *= np.clip(np.sqrt(ratio[lopsided]), 1 / _IMBALANCE, _IMBALANCE)
        return bool(self.comm.max(lopsided.any())[0])

    def _recentre(self, residual: Floats, weights_changed: bool) -> None:
        self.centre = self._centre_for(self.multipliers)
        if self._anderson and weights_changed:
            self._anderson.forget()
        elif self._anderson:
            scale = np.sqrt(self.weights)[self.coupling.row_of]
            self.centre = self._anderson.next_point(self.centre, residual, scale)

    def state(self) -> State:
        return State({"count": self.count}, {"weights": self.weights}, {"centre": self.centre})

    def restore(self, state: State) -> None:
        self.count, self.weights = int(state.scalars["count"]), state.rows["weights"]
        self.centre = state.entries["centre"]
