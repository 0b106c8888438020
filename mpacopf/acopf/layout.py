"""The variables that a period shows to the coupling, on either back end."""

import numpy as np

from mpacopf.acopf.coupling.families import FAMILIES
from mpacopf.acopf.linked import linked_parts
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network

LEAST_SOFT_RANGE = 1e-8  # a variable that is fixed has no bounds to break


class Layout:
    """x holds the variables of each coupling family and then, in the paper's form, the slacks."""

    def __init__(self, network: Network, horizon: Horizon, with_slacks: bool = False) -> None:
        self.with_slacks = with_slacks
        self.labels: dict[str, Ints] = {}
        for family in FAMILIES:
            labels = family.labels(network, horizon)
            self.labels |= {family.entering: labels, family.leaving: labels}
        self.linked = linked_parts(network, horizon)  # to states after an outage
        self.labels |= {name: part.elements for name, part in self.linked.items()}
        self.first_slack = sum(map(len, self.labels.values()))
        self.slacked = [family for family in FAMILIES if with_slacks and family.slack_limits]
        self.labels |= {family.slack: self.labels[family.entering] for family in self.slacked}
        self.parts: dict[str, slice] = {}
        self.size = 0
        for name, labels in self.labels.items():
            self.parts[name] = slice(self.size, self.size + len(labels))
            self.size += len(labels)
        self.pg = self.parts["pg"]


def coupled_bounds(
    network: Network, horizon: Horizon, period: int, layout: Layout
) -> tuple[Floats, Floats]:
    """Bounds on x."""
    lower, upper = np.zeros(layout.size), np.zeros(layout.size)
    for family in FAMILIES:
        for name, bounds in family.bounds(network, horizon, period).items():
            lower[layout.parts[name]], upper[layout.parts[name]] = bounds
    for name, part in layout.linked.items():
        lower[layout.parts[name]], upper[layout.parts[name]] = part.lower, part.upper
    for family in layout.slacked:
        assert family.slack_limits
        least, most = family.slack_limits(network, horizon, period)
        room = LEAST_SOFT_RANGE * np.isfinite(family.penalty(horizon))
        width = np.maximum(np.where(np.isfinite(most), most - least, 0.0), room)
        upper[layout.parts[family.slack]] = width
    return lower, upper


def midpoint(lower: Floats, upper: Floats) -> Floats:
    """The paper's start; the point nearest zero where a bound is infinite."""
    bounded = np.isfinite(lower) & np.isfinite(upper)
    middle = (np.where(bounded, lower, 0.0) + np.where(bounded, upper, 0.0)) / 2
    return np.clip(middle, lower, upper)
