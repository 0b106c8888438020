"""The coupling rows that have a multiplier, as constraints of the interior point method.

A row with total a and bounds l, u is written with a value r and two elastic slacks:

    a - r - above + below = 0,    l <= r <= u,    above, below >= 0

and adds penalty * (above + below) to the cost. That l1 penalty keeps the multiplier finite where
the rows cannot all hold. So a row has four slacks, (u - r, r - l, above, below), each with its
own z; an equality lacks the first two. A row outside the set puts no drag on its blocks.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.decomposition.coupling import Coupling, peak
from mpacopf.nlp.measures import Direction

_DUAL_REGULARISATION = 1e-11  # keeps the system regular where no block can move
_LEAST_PRODUCT, _LEAST_SHARE = 0.3, 1e-3  # as in a block's projected step
_ENTRY_ROOM = 0.1  # of its width: the least slack of a new row
_SIDES = np.array([[1.0], [-1.0]])


class RowPoint(NamedTuple):
    """An iterate or a step. `s` and `z` have four lines, and a column for each row of the set."""

    multiplier: Floats
    s: Floats
    z: Floats


class WorkingSet:
    """`rows` and `entries` are its places in the coupling's arrays; others run over the set."""

    def __init__(self, coupling: Coupling, hard_penalty: float, margin: float) -> None:
        self._coupling, self.hard_penalty = coupling, hard_penalty
        room = np.where(coupling.in_star, 1.0, margin) * (coupling.upper - coupling.lower)
        self._inner = coupling.lower + room, coupling.upper - room
        self.members = np.zeros(len(coupling.ids), bool)
        self.point = RowPoint(np.zeros(0), np.zeros((4, 0)), np.zeros((4, 0)))
        self._index()

    def _index(self) -> None:
        coupling = self._coupling
        self.rows = rows = np.flatnonzero(self.members)
        self.entries = np.flatnonzero(self.members[coupling.row_of])
        self.row_of = np.searchsorted(rows, coupling.row_of[self.entries])
        blocks = np.arange(len(coupling.entries) + 1)
        self.cuts = np.searchsorted(coupling.block_of[self.entries], blocks)
        self.lower, self.upper = coupling.lower[rows], coupling.upper[rows]
        self.is_hard, self.owned = np.isinf(coupling.penalty[rows]), coupling.owned[rows]
        self.penalty = np.where(self.is_hard, self.hard_penalty, coupling.penalty[rows])
        self.width = self.upper - self.lower
        self.exists = np.ones((4, len(rows)), bool)
        self.exists[:2] = self.width > 0

    def of_block(self, index: int) -> slice:
        """A block's share of an array over the set's entries."""
        return slice(self.cuts[index], self.cuts[index + 1])

    @property
    def multipliers(self) -> Floats:
        """Of all rows."""
        return self._spread(self.point.multiplier)

    def _spread(self, values: Floats) -> Floats:
        spread = np.zeros(len(self.members))
        spread[self.rows] = values
        return spread

    def entering(self, totals: Floats) -> Bools:
        """Which rows outside the set are within its margin of a bound, or past one. Collective.

        Mending a broken row tends to break the next, so those that share a variable enter too.
        """
        near = ((totals <= self._inner[0]) | (totals >= self._inner[1])) & ~self.members
        broken = near & (self._coupling.excess(totals) != 0)
        return near | (self._coupling.neighbours(broken) & ~self.members)

    def admit(self, entering: Bools, totals: Floats, mu: float, multipliers: Floats | None) -> None:
        """The new rows start centred, with these multipliers or with none."""
        before = self.point
        self.members = self.members | entering
        self._index()
        first = np.zeros(len(self.rows)) if multipliers is None else multipliers[self.rows]
        self.point = self._centred(totals[self.rows], mu, first)
        for new, old in zip(self.point, before, strict=True):
            new[..., ~entering[self.rows]] = old

    def recentre(self, totals: Floats, mu: float, multipliers: Floats) -> None:
        self.point = self._centred(totals[self.rows], mu, multipliers[self.rows])

    def _centred(self, totals: Floats, mu: float, multiplier: Floats) -> RowPoint:
        multiplier = np.clip(multiplier, -self.penalty / 2, self.penalty / 2)
        width = np.where(self.width > 0, self.width, 2.0)
        below_upper = np.clip(self.upper - totals, _ENTRY_ROOM * width, (1 - _ENTRY_ROOM) * width)
        z = mu / np.array([below_upper, width - below_upper]) + np.maximum(_SIDES * multiplier, 0)
        z = np.vstack([z, self.penalty - _SIDES * multiplier])
        return self._consistent(RowPoint(multiplier, mu / z, z))

    def _consistent(self, point: RowPoint) -> RowPoint:
        """The two slacks of r add up to the width, and the smaller one is the exact one."""
        s, z, nearer_upper = point.s, point.z, point.s[0] < point.s[1]
        least = np.minimum(np.minimum(s[0], s[1]), self.width / 2)
        s[:2] = np.where([nearer_upper, ~nearer_upper], least, self.width - least)
        s[~self.exists], z[~self.exists] = 1.0, 0.0
        return point

    def residual(self, totals: Floats, point: RowPoint) -> Floats:
        s = point.s * self.exists
        offset = np.where(s[0] < s[1], totals - self.upper + s[0], totals - self.lower - s[1])
        return np.asarray(offset - s[2] + s[3])

    def reset_slacks(self, totals: Floats, point: RowPoint) -> None:
        """Give r its true value where that is not much nearer to a bound."""
        value = totals - point.s[2] + point.s[3]
        room = np.array([self.upper - value, value - self.lower])
        np.copyto(point.s[:2], room, where=(room > 0.5 * point.s[:2]).all(axis=0))

    def condensed(self, residual: Floats, mu: float) -> tuple[Floats, Floats]:
        """C and r of the Newton equation C * (change in multiplier) = (change in a) + r."""
        inverse, moves = self._moves(self.point.multiplier, mu)
        return inverse.sum(axis=0) + _DUAL_REGULARISATION, residual - moves[0] - moves[1] + moves[2]

    def _moves(self, multiplier: Floats, mu: float) -> tuple[Floats, Floats]:
        """For r, above and below: the inverse barrier Hessians, and the steps at a multiplier."""
        _, s, z = self.point
        weight = z[0] / s[0] + z[1] / s[1]
        inverse = np.vstack([1 / np.where(self.exists[0], weight, np.inf), s[2:] / z[2:]])
        pull = np.vstack([multiplier - mu / s[0] + mu / s[1], _SIDES * multiplier + mu / s[2:]])
        pull[1:] -= self.penalty
        return inverse, inverse * pull

    def step(self, change: Floats, mu: float) -> RowPoint:
        """The whole Newton step, given the multipliers' part."""
        multiplier, s, z = self.point
        moves = self._moves(multiplier + change, mu)[1]
        ds = np.vstack([-moves[0], moves])
        return RowPoint(change, ds, ((mu - z * ds) / s - z) * self.exists)

    def direction(self, step: RowPoint) -> Direction:
        """This rank's share of the step's measures."""
        _, s, z = self.point
        return Direction(
            np.max(-step.s / s, initial=0.0),
            np.max(-step.z[self.exists] / z[self.exists], initial=0.0),
            (self.penalty * (step.s[2] + step.s[3]))[self.owned].sum(),
            (step.s / s)[:, self.owned].sum(),
        )

    def moved(self, step: RowPoint, primal: float, dual: float) -> RowPoint:
        multiplier, s, z = self.point
        return RowPoint(multiplier + dual * step.multiplier, s + primal * step.s, z + dual * step.z)

    def project(self, step: RowPoint, lengths: Floats, mu: float) -> None:
        """Of each s and z, the one that falls more stops at a share of mu over the other."""
        _, s, z = self.point
        multiplier, new_s, new_z = (a + lengths * b for a, b in zip(self.point, step, strict=True))
        slack_falls, least = new_s * z < new_z * s, _LEAST_PRODUCT * mu
        kept = np.where(
            slack_falls, np.maximum(new_z, _LEAST_SHARE * z), np.maximum(new_s, _LEAST_SHARE * s)
        )
        stopped = np.maximum(np.where(slack_falls, new_s, new_z), least / kept)
        s, z = np.where(slack_falls, stopped, kept), np.where(slack_falls, kept, stopped)
        multiplier = np.where(self.exists[0], z[0] - z[1], multiplier)
        room = np.minimum(z[2:], self.penalty / 2)
        held = np.clip(multiplier, room[1] - self.penalty, self.penalty - room[0])
        z[:2] = np.maximum(z[:2] - np.maximum(_SIDES * (multiplier - held), 0), least / s[:2])
        z[2:] = np.where(z[2:] < self.penalty / 2, z[2:], self.penalty - _SIDES * held)
        self.point = self._consistent(RowPoint(held, s, z))

    def complementarity(self, totals: Floats, tol: float) -> float:
        """The largest cost that a row's multiplier leaves unexplained. Within `tol` a row holds."""
        multiplier = self.point.multiplier
        excess = _SIDES * (totals - np.array([self.upper, self.lower]))
        idle = np.maximum(_SIDES * multiplier, 0) * np.maximum(-excess, 0)
        unpaid = (self.penalty - _SIDES * multiplier) * np.maximum(excess - tol, 0) * ~self.is_hard
        return max(peak(idle), peak(unpaid))

    def arrays(self) -> dict[str, Floats]:
        """The state, over all rows."""
        _, s, z = self.point
        lines = {f"s{k}": s[k] for k in range(4)} | {f"z{k}": z[k] for k in range(4)}
        return {name: self._spread(line) for name, line in lines.items()}

    def load(self, multipliers: Floats, arrays: dict[str, Floats]) -> None:
        self.members = arrays["z2"] > 0
        self._index()
        s, z = (np.array([arrays[f"{name}{k}"][self.rows] for k in range(4)]) for name in "sz")
        self.point = RowPoint(multipliers[self.rows], s, z)
