"""Tap ratios, phase shifts and shunts that may move."""

from dataclasses import dataclass, field

import numpy as np

from mpacopf.arrays import Floats, Ints

KINDS = ("tap", "shift", "shunt")
TAP, SHIFT, SHUNT = range(3)


def _none() -> Floats:
    return np.zeros(0)


def _no_indices() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Controls:
    """In the order of KINDS. A shunt's value is its bus's whole susceptance."""

    kind: Ints = field(default_factory=_no_indices)
    element: Ints = field(default_factory=_no_indices)  # indexes the branches, or the buses
    id: Ints = field(default_factory=_no_indices)  # the branch's row, or the bus's number
    lower: Floats = field(default_factory=_none)
    upper: Floats = field(default_factory=_none)
    max_change: Floats = field(default_factory=_none)  # from one period to the next
    # The solver adds weight * (value - target)^2 to the hourly cost, which results leave out.
    target: Floats = field(default_factory=_none)
    weight: Floats = field(default_factory=_none)
    positions: dict[int, Floats] = field(default_factory=dict)  # of those that move in steps
    before: Floats | None = None  # in the period before the first, if there is one

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def transformers(self) -> Ints:
        """The branches whose ratio or shift moves."""
        return np.unique(self.element[self.kind != SHUNT])

    def placed(self, kind: int, values: Floats | float, among: Floats) -> Floats:
        """A value for every branch or bus: those of one kind of control, else that in `among`."""
        result, own = among.copy(), self.kind == kind
        result[self.element[own]] = np.broadcast_to(values, own.shape)[own]
        return result

    def pull(self, values: Floats) -> float:
        return float(self.weight @ (values - self.target) ** 2)

    def scale(self, base_mva: float) -> Floats:
        """From each value to the user's: a ratio, degrees or Mvar."""
        return np.array([1.0, 180 / np.pi, base_mva])[self.kind]

    def name(self, index: int) -> str:
        element = "bus" if self.kind[index] == SHUNT else "branch"
        return f"the {KINDS[self.kind[index]]} of {element} {self.id[index]}"
