"""The rows that are priced, each as two elastic inequalities of an interior point method.

On the side with sign d (1 for the upper bound, -1 for the lower) a row with total a has
    d (bound - a) + excess - slack = 0,  slack * z = mu,  excess * (ceiling - z) = mu
and its price is the sum of d z. The ceiling keeps prices finite where the rows cannot all hold.
Arrays are sides x rows. A row outside the set has z = 0, and puts no drag on its blocks.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.decomposition.coupling import Coupling, peak

_SIGNS = np.array([[1.0], [-1.0]])
_SOFTNESS = 1e-9  # keeps the system regular where no block can move
_LEAST_PRODUCT = 0.3
_ENTRY_ROOM = 0.1  # of its width, or of 1 for an equality: the least slack of a new row


class Linearised(NamedTuple):
    """Each side's change in z is (d * change in a - shortfall) / compliance."""

    compliance: Floats
    shortfall: Floats

    def condensed(self) -> tuple[Floats, Floats]:
        """c and r, where c * (change in price) = (change in a) + r."""
        compliance = 1 / np.sum(1 / self.compliance, axis=0)
        return compliance, -compliance * np.sum(_SIGNS * self.shortfall / self.compliance, axis=0)


class Standing(NamedTuple):
    unexplained: float  # the largest violation that the excess does not cover
    complementarity: float  # the largest product of a price and the room that it is paid for
    rows: Ints
    debts: Floats  # for each of those rows: the error in its equations, times its price
    excess: Floats  # likewise; zero unless its price is at the ceiling


class WorkingSet:
    def __init__(self, coupling: Coupling, ceiling: float) -> None:
        self.ceiling = ceiling
        self._bounds = np.array([coupling.upper, coupling.lower])
        self._width = coupling.upper - coupling.lower
        self.slack, self.excess, self.z = np.zeros((3, 2, len(coupling.ids)))

    @property
    def members(self) -> Bools:
        return np.asarray(self.z[0] > 0)

    @property
    def prices(self) -> Floats:
        return np.asarray(self.z[0] - self.z[1])

    def _gaps(self, totals: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return np.asarray(_SIGNS * (self._bounds[:, rows] - totals[rows]))

    def pressed(self, totals: Floats, margin: float) -> Bools:
        """The rows within this share of their width of a bound, or beyond it."""
        return np.asarray(self._gaps(totals).min(axis=0) <= margin * self._width)

    def admit(self, rows: Ints, totals: Floats, mu: float, prices: Floats | None = None) -> None:
        room = _ENTRY_ROOM * np.where(self._width[rows] > 0, self._width[rows], 1.0)
        z = mu / np.maximum(np.abs(self._gaps(totals, rows)), room)
        if prices is not None:
            z = np.minimum(z + np.maximum(_SIGNS * prices[rows], 0.0), self.ceiling / 2)
        self.z[:, rows], self.slack[:, rows] = z, mu / z
        self.excess[:, rows] = mu / (self.ceiling - z)

    def linearise(self, rows: Ints, totals: Floats, mu: float) -> Linearised:
        slack, excess, z = self.slack[:, rows], self.excess[:, rows], self.z[:, rows]
        headroom = self.ceiling - z
        compliance = slack / z + excess / headroom + _SOFTNESS
        return Linearised(compliance, self._gaps(totals, rows) + mu / headroom - mu / z)

    def z_step(self, model: Linearised, price_step: Floats) -> Floats:
        compliance, rhs = model.condensed()
        return np.asarray(
            (_SIGNS * (compliance * price_step - rhs) - model.shortfall) / model.compliance
        )

    def advance(self, rows: Ints, z_step: Floats, length: Floats, mu: float) -> None:
        """A projected step: the falling one of a pair stops at a share of mu over the other."""
        slack, excess, z = self.slack[:, rows], self.excess[:, rows], self.z[:, rows]
        headroom, least = self.ceiling - z, _LEAST_PRODUCT * mu
        new_slack = slack + length * (mu / z - slack - slack / z * z_step)
        new_excess = excess + length * (mu / headroom - excess + excess / headroom * z_step)
        lowest = np.minimum(least / np.maximum(new_slack, 1e-3 * slack), z)
        highest = self.ceiling - np.minimum(least / np.maximum(new_excess, 1e-3 * excess), headroom)
        z = np.clip(z + length * z_step, lowest, np.minimum(highest, self.ceiling * (1 - 1e-13)))
        self.z[:, rows] = z
        self.slack[:, rows] = np.maximum(new_slack, least / z)
        self.excess[:, rows] = np.maximum(new_excess, least / (self.ceiling - z))

    def settle(self, totals: Floats) -> "Standing":
        """Give each slack its true value where that is near, and say what is left to do."""
        rows = np.flatnonzero(self.members)
        slack, excess, z = self.slack[:, rows], self.excess[:, rows], self.z[:, rows]
        room = self._gaps(totals, rows) + excess
        self.slack[:, rows] = slack = np.where(room > 0.5 * slack, room, slack)
        # The two sides of an equality share a large z that is no price.
        price = np.maximum(_SIGNS * self.prices[rows], 0.0)
        gaps = np.maximum(price * np.maximum(room - excess, 0.0), excess * (self.ceiling - z))
        debts = np.abs(room - slack) * np.maximum(price, z * (self._width[rows] > 0))
        capped = excess * (z > 0.9 * self.ceiling)
        unexplained = peak(np.minimum(room, 0.0))
        return Standing(unexplained, peak(gaps), rows, debts.max(axis=0), capped.sum(axis=0))

    def arrays(self) -> dict[str, Floats]:
        """Views of the state, by name."""
        pairs = {"slack": self.slack, "excess": self.excess, "z": self.z}
        sides = list(enumerate(("upper", "lower")))
        return {f"{side}_{name}": pair[k] for name, pair in pairs.items() for k, side in sides}
