"""The network in the integer program: a balance for each island, and flow limits as they bind."""

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.commitment.highs import Program
from mpacopf.commitment.injections import Injections
from mpacopf.commitment.linear_network import LinearNetwork, Reference

_LEAST_PTDF = 2e-3  # smaller ones count as constants, which keeps the rows sparse
_OVERLOAD = 1e-3  # per unit
_ADDED_AT_ONCE = 20  # limits, in one period
_LOSS_ERROR = 0.02  # of the losses


class Transmission:
    """Losses are linear about the reference. Their curvature is a constant that `correct` updates.

    Without a reference from an AC solve, all losses are in that constant.
    """

    def __init__(
        self,
        program: Program,
        linear: LinearNetwork,
        injections: Injections,
        reference: Reference | None,
        overload_price: float,
    ) -> None:
        self._program, self._linear, self._injections = program, linear, injections
        self._overload_price = overload_price
        self._reference = reference or linear.idle(len(injections.constant))
        self._is_limited = np.zeros(self._reference.flow.shape, bool)
        self.losses = self._reference_losses = self._reference.injection @ linear.islands.T
        if reference:
            self._limit_worst(reference.injection, -_OVERLOAD)

    def add_balances(self, price: float, shed_price: float | None) -> None:
        """Power may be missing or left over at `price`, and is then spread over the loads."""
        linear, sources, reference = self._linear, self._injections, self._reference
        delivered = 1 - linear.loss_factors(reference.flow)
        self._demand = (delivered * (reference.injection - sources.constant)) @ linear.islands.T
        zeros, rows = np.zeros(self._demand.shape), []
        self._slacks = self._program.add_columns(zeros, np.inf, np.full((2, 1, 1), price))
        sheddable = (-sources.constant).clip(0) @ linear.islands.T * (shed_price is not None)
        shed = self._program.add_columns(0.0, sheddable, shed_price or 0.0)
        for k, island in enumerate(linear.islands):
            own = (delivered * island)[:, sources.bus] * sources.coefficients
            values = np.hstack([own, np.tile([1.0, -1.0, 1.0], (len(own), 1))])
            columns = np.column_stack([sources.columns, *self._slacks[:, :, k], shed[:, k]])
            demand = self._demand[:, k]
            rows.append(self._program.add_rows(demand, values, columns, demand))
        self._balances = np.column_stack(rows)

    def ignore_flows(self) -> None:
        """No further flow limit is added."""
        self._is_limited[:] = True

    def imbalance(self, x: Floats) -> Floats:
        """By period and island; positive where power is missing."""
        return np.asarray(x[self._slacks[0]] - x[self._slacks[1]])

    def correct(self, x: Floats, with_losses: bool) -> bool:
        """Limit the flows that overload at `x`. Returns whether the program has changed."""
        injection = self._injections.at(x)
        changed = self._limit_worst(injection, _OVERLOAD)
        if with_losses:
            curvature = self._linear.losses(self._flows(injection) - self._reference.flow)
            losses = self._reference_losses + curvature
            if (abs(losses - self.losses) > _LOSS_ERROR * abs(losses) + 1e-6).any():
                self._program.set_equal(self._balances, self._demand + curvature)
                self.losses, changed = losses, True
        return changed

    def _flows(self, injection: Floats) -> Floats:
        return self._reference.flow + self._linear.flows(injection - self._reference.injection)

    def _limit_worst(self, injection: Floats, least_overload: float) -> bool:
        reference, flows = self._reference, self._flows(injection)
        overload = np.maximum(flows - reference.most_flow, reference.least_flow - flows)
        is_new = (overload > least_overload) & ~self._is_limited
        share = np.where(is_new, overload / (abs(flows) + _OVERLOAD), -np.inf)
        for period in np.flatnonzero(is_new.any(axis=1)):
            is_new[period, np.argsort(-share[period], kind="stable")[_ADDED_AT_ONCE:]] = False
        if is_new.any():
            self._add_limits(is_new, injection, flows)
        return bool(is_new.any())

    def _add_limits(self, is_new: Bools, injection: Floats, flows: Floats) -> None:
        sources, reference = self._injections, self._reference
        branches = np.flatnonzero(is_new.any(axis=0))
        ptdf = self._linear.ptdf(branches)
        ptdf[abs(ptdf) < _LEAST_PTDF] = 0.0
        for period in np.flatnonzero(is_new.any(axis=1)):
            own = is_new[period, branches]
            factors, at = ptdf[own], (period, branches[own])
            constant = flows[at] - factors @ (injection[period] - sources.constant[period])
            excess = self._program.add_columns(
                np.zeros((own.sum(), 2)), np.inf, self._overload_price
            )
            values = factors[:, sources.bus] * sources.coefficients[period]
            self._program.add_rows(
                reference.least_flow[at] - constant,
                np.hstack([values, np.tile([1.0, -1.0], (len(values), 1))]),
                np.hstack([np.tile(sources.columns[period], (len(values), 1)), excess]),
                reference.most_flow[at] - constant,
            )
        self._is_limited |= is_new
