"""What a device states about itself to the native model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from mpacopf.acopf.native.builder import Assembly, Builder
from mpacopf.acopf.native.flows import Grid
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.nlp.program import Linearisation, Point

NONE: Ints = np.zeros(0, np.int64)


class Flows(Protocol):
    """The kernels of flows.py, or something that adds to them."""

    def evaluate(self, grid: Grid, demand: Floats, point: Point, work: Linearisation) -> None: ...

    def differentiate(self, grid: Grid, point: Point, work: Linearisation) -> None: ...


class PeriodData:
    """One period's numbers, for the devices to change. Arrays left alone stay shared."""

    def __init__(self, assembly: Assembly, cost: Floats, price: float) -> None:
        self._place, self._price = assembly.place, price
        self.constants = assembly.constants.copy()
        self.coefficients, self.cost = assembly.eliminated_coefficients, cost
        self.bounds: list[tuple[Floats, Floats]] = []  # of each form's `varying`, in order
        self.fixed: list[tuple[Ints, Floats]] = []  # eliminated variables and their values

    def add_constant(self, rows: Ints, values: Floats) -> None:
        self.constants[self._place[rows // 4], rows % 4 - 2] += values

    def set_second_coefficient(self, eliminated: Ints, values: Floats) -> None:
        """In the second of the rows that each eliminated variable was linked to."""
        self.coefficients = self.coefficients.copy()
        self.coefficients[eliminated, 1] = values

    def add_cost(self, eliminated: Ints, degree: int, values: Floats) -> None:
        self.cost = self.cost.copy()
        self.cost[eliminated, degree] += values / self._price


@dataclass(frozen=True)
class Form:
    """What a device has added to the builder. The names are those of a PeriodSolution."""

    eliminated: Mapping[str, Ints] = field(default_factory=dict)
    variables: Mapping[str, Ints] = field(default_factory=dict)  # slots of nodes
    prices: Mapping[str, Ints] = field(default_factory=dict)  # rows, for their multipliers
    # Eliminated variables whose bounds `update` appends to PeriodData.bounds, in every period.
    varying: Ints = field(default_factory=lambda: NONE)
    update: Callable[[PeriodData, Horizon, int], None] = lambda data, horizon, period: None


# The last argument holds the coupling families' variables, by name.
Device = Callable[[Builder, Network, Horizon, Mapping[str, Ints]], Form]
