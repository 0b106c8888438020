"""The DC approximation of the network, as power transfer distribution factors (PTDFs)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Branches, Network


class Reference(NamedTuple):
    """The point about which flows and losses are linear. A row a period, or a single period."""

    injection: Floats  # active power into each bus, which feeds its branches and its shunt
    flow: Floats  # halfway along each branch
    least_flow: Floats  # by its rating and its angle limits
    most_flow: Floats


def susceptance(branches: Branches) -> Floats:
    return np.asarray(1 / (np.where(branches.x == 0, branches.r, branches.x) * branches.tap))


def flow_limits(
    branches: Branches, flow: Floats, angle: Floats, back: Floats, forth: Floats
) -> tuple[Floats, Floats]:
    """From how far the rating lets each flow fall and rise, and from the angle limits."""
    by_angle = susceptance(branches) * (np.array([branches.angle_min, branches.angle_max]) - angle)
    least, most = np.maximum(-back, by_angle.min(axis=0)), np.minimum(forth, by_angle.max(axis=0))
    return flow + np.minimum(least, most), flow + np.maximum(least, most)


class LinearNetwork:
    """Power that is put in at a bus is taken out at the loads of its island, by their size."""

    def __init__(self, network: Network) -> None:
        buses, self._branches = network.buses, network.branches
        count, ends = len(self._branches), (self._branches.from_bus, self._branches.to_bus)
        places = np.tile(np.arange(count), 2), np.concatenate(ends)
        self._incidence = coo_array(
            (np.repeat([1.0, -1.0], count), places), (count, len(buses))
        ).tocsr()
        self._angles_to_flows = (diags_array(susceptance(self._branches)) @ self._incidence).tocsr()
        grounded = diags_array(np.isin(np.arange(len(buses)), buses.references).astype(float))
        self._factors = splu((self._incidence.T @ self._angles_to_flows + grounded).tocsc())
        self.islands = np.unique(buses.island)[:, None] == buses.island  # islands by buses
        shares = self.islands * (buses.pd.clip(min=0) + 1e-9)
        self.shares: Floats = shares / shares.sum(axis=1, keepdims=True)
        self._shunts = buses.gs

    def flows(self, injections: Floats) -> Floats:
        """Both have a row a period."""
        balanced = injections - (injections @ self.islands.T) @ self.shares
        return np.asarray(self._angles_to_flows @ self._factors.solve(balanced.T)).T

    def ptdf(self, branches: Ints) -> Floats:
        return self._by_bus(self._angles_to_flows[branches].toarray())

    def loss_factors(self, flows: Floats) -> Floats:
        """The rise of the losses with each bus's injection."""
        return self._by_bus((2 * self._branches.r * flows) @ self._angles_to_flows)

    def losses(self, flows: Floats) -> Floats:
        """By period and island."""
        return np.asarray(
            (self._branches.r * flows**2) @ self.islands[:, self._branches.from_bus].T
        )

    def idle(self, periods: int) -> Reference:
        """With no load, so that only phase shifters drive flows."""
        branches = self._branches
        shifted = susceptance(branches) * branches.shift
        flow = self.flows((shifted @ self._incidence)[None])[0] - shifted
        angle = (flow + shifted) / susceptance(branches)
        limits = flow_limits(branches, flow, angle, branches.rating + flow, branches.rating - flow)
        parts = self._shunts, flow, *limits
        return Reference(*(np.broadcast_to(part, (periods, len(part))) for part in parts))

    def _by_bus(self, by_angle: Floats) -> Floats:
        factors = self._factors.solve(by_angle.T, "T").T
        return np.asarray(factors - (factors @ self.shares.T) @ self.islands)
