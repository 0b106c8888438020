"""First-order steps on the working set: the proximal Jacobi step, with a weight for each row.

A row that n blocks touch takes rho = weight / n and tau_x = (n - 1) rho. With those, the step is
the Douglas-Rachford iteration between the blocks and the rows, and its whole state is the centre
of each entry's proximal term. Any Block can take it.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.anderson import Anderson
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.group import Group
from mpacopf.decomposition.working_set import K

K.update(w0=0.3, every=10, imb=5, cap=4)
_LAST_BALANCING = 2000  # the weights have to come to rest for the iteration to converge


class Residuals(NamedTuple):
    objective: float
    violation: float
    primal: float  # from where the rows' prices say they should be
    dual: float  # between the prices that a row's blocks see, over the larger of 1 and any price


class ProximalSteps:
    def __init__(self, group: Group, tol: float, ceiling: float, extrapolate: bool) -> None:
        self.group, self.coupling, self.world = group, group.coupling, group.world
        self._tol, self._ceiling = tol, ceiling
        self._anderson = Anderson(self.world) if extrapolate else None
        self.weights = np.zeros(len(self.coupling.ids))  # zero outside the working set
        self.prices = np.zeros(len(self.coupling.ids))
        self.centre = group.entries()
        self.count = 0
        self._last_terms = np.full((2, len(self.centre)), np.nan)

    def admit(self, rows: np.ndarray, prices: Floats) -> None:
        """Start pricing rows, at these prices and around the present x."""
        self.weights[rows] = K["w0"]
        entries = rows[self.coupling.row_of]
        self.centre[entries] = (self.group.entries() - prices[self.coupling.row_of] / K["w0"])[
            entries
        ]
        if self._anderson:
            self._anderson.forget()

    def step(self) -> Residuals:
        coupling, row_of = self.coupling, self.coupling.row_of
        weight = self.weights[row_of]
        self._solve_changed(weight)
        entries = self.group.entries()
        totals = coupling.total(entries)
        violated = (coupling.excess(totals) != 0) & (self.weights == 0)
        lead = np.where(weight > 0, entries - self.centre, 0.0)  # a block's price, over its weight
        self.weights[violated] = K["w0"]
        reach = self._ceiling / np.maximum(self.weights, np.finfo(float).tiny * self._ceiling)
        push = np.clip(
            coupling.excess(totals + coupling.total(lead)) / coupling.touches, -reach, reach
        )
        self.prices, self.count = self.weights * push, self.count + 1
        residual = lead - push[row_of]
        primal = coupling.total(residual)
        disagreement = self.weights[row_of] * (residual - (primal / coupling.touches)[row_of])
        (objective,) = self.world.sum(self.group.costs.sum())
        sizes = (coupling.excess(totals), primal, disagreement, self.prices, violated)
        violation, worst, dual, price, grew = self.world.max(*map(peak, sizes))
        scale = max(price, 1.0)
        if grew or not self._balance(primal, disagreement / scale):
            self._extrapolate(entries - push[row_of], residual, restart=bool(grew))
        else:
            self._extrapolate(
                entries - self.prices[row_of] / np.maximum(self.weights, 1e-300)[row_of],
                residual,
                True,
            )
        return Residuals(objective, violation, worst, dual / scale)

    def _solve_changed(self, weight: Floats) -> None:
        terms = np.array([weight, weight * self.centre])
        changed = self.group.touched_by((terms != self._last_terms).any(axis=0))
        self._last_terms, price = terms, np.zeros(len(weight))
        self.group.solve(
            lambda index: self.group.penalty(index, price, weight, self.centre),
            np.flatnonzero(changed).tolist(),
        )

    def _balance(self, primal: Floats, disagreement: Floats) -> bool:
        """Now and then, move each row's weight towards the side with the larger residual."""
        if self.count % K["every"] or self.count > _LAST_BALANCING:
            return False
        dual = self.coupling.total(np.abs(disagreement))
        ratio = (np.abs(primal) + 0.1 * self._tol) / (dual + 0.1 * self._tol)
        lopsided = np.abs(np.log(ratio)) > np.log(K["imb"])
        self.weights[lopsided] *= np.clip(np.sqrt(ratio[lopsided]), 1 / K["cap"], K["cap"])
        return bool(self.world.max(lopsided.any())[0])

    def _extrapolate(self, image: Floats, residual: Floats, restart: bool) -> None:
        self.centre = image
        if self._anderson and restart:
            self._anderson.forget()
        elif self._anderson:
            weighted = np.sqrt(self.weights)[self.coupling.row_of] * residual
            self.centre = self._anderson.next_point(image, weighted).copy()
