"""First-order steps on the working set: the proximal Jacobi step, with a weight for each row.

A row that n blocks touch takes rho = weight / n and tau_x = (n - 1) rho. With those, the step is
the Douglas-Rachford iteration between the blocks and the rows, and its whole state is the centre
of each entry's proximal term. Any Block can take it.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.decomposition.accelerated.anderson import Anderson
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks

_BALANCING_INTERVAL = 25
_LAST_BALANCING = 2000  # the weights have to come to rest for the iteration to converge
_IMBALANCE = 10.0  # between a row's two residuals; also the most that its weight changes at once


class Residuals(NamedTuple):
    objective: float
    violation: float
    primal: float  # from where the rows' prices say they should be
    dual: float  # between the prices that a row's blocks see, over the larger of 1 and `price`
    price: float  # the largest


class ProximalSteps:
    def __init__(
        self, local: LocalBlocks, tol: float, ceiling: float, first_weight: float, extrapolate: bool
    ) -> None:
        self.local, self.coupling, self.comm = local, local.coupling, local.comm
        self._tol, self._ceiling, self._first_weight = tol, ceiling, first_weight
        self._anderson = Anderson(self.comm) if extrapolate else None
        self.weights = np.zeros(len(self.coupling.ids))  # zero outside the working set
        self.prices = np.zeros(len(self.coupling.ids))
        self.centre = local.entries()
        self.count = 0
        self._last_terms = np.full((2, len(self.centre)), np.nan)

    def admit(self, rows: Bools, prices: Floats) -> None:
        """Start with these rows, at these prices and around the present x."""
        self.weights[rows] = self._first_weight
        self.centre = self._centre_for(prices)

    def _centre_for(self, prices: Floats) -> Floats:
        """Where a proximal term has to be centred to charge these prices at the present x."""
        shift = np.divide(prices, self.weights, out=np.zeros(len(prices)), where=self.weights > 0)
        return np.asarray(self.local.entries() - shift[self.coupling.row_of])

    def step(self) -> Residuals:
        coupling, row_of = self.coupling, self.coupling.row_of
        self._solve_changed()
        entries = self.local.entries()
        totals = coupling.total(entries)
        lead = np.where(self.weights[row_of] > 0, entries - self.centre, 0.0)  # price over weight
        entering = (coupling.excess(totals) != 0) & (self.weights == 0)
        self.weights[entering] = self._first_weight
        push = coupling.excess(totals + coupling.total(lead)) / coupling.touches
        self.prices = np.clip(self.weights * push, -self._ceiling, self._ceiling)
        residual = np.where(
            self.weights[row_of] > 0, lead - entries + self._centre_for(self.prices), 0
        )
        primal = coupling.total(residual)
        dual = self.weights[row_of] * (residual - (primal / coupling.touches)[row_of])
        sizes = coupling.excess(totals), primal, dual, self.prices, entering
        violation, worst_primal, worst_dual, price, grew = self.comm.max(*map(peak, sizes))
        self.count += 1
        self._recentre(residual, self._balance(primal, dual / max(price, 1.0)) or bool(grew))
        (objective,) = self.comm.sum(self.local.costs.sum())
        return Residuals(objective, violation, worst_primal, worst_dual / max(price, 1.0), price)

    def _solve_changed(self) -> None:
        weight = self.weights[self.coupling.row_of]
        terms = np.array([weight, weight * self.centre])
        changed = self.local.touched_by((terms != self._last_terms).any(axis=0))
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
        self.centre = self._centre_for(self.prices)
        if self._anderson and weights_changed:
            self._anderson.forget()
        elif self._anderson:
            scale = np.sqrt(self.weights)[self.coupling.row_of]
            self.centre = self._anderson.next_point(self.centre, residual, scale)
