"""The in-service equipment of a case.

Powers are per unit on `base_mva`, energies per unit times hours, angles radians, and costs
currency an hour. A missing limit is infinite. `bus` fields index `Buses`; `row` fields are the
user's row numbers, from 1.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.controls import SHIFT, SHUNT, TAP, Controls


@dataclass(frozen=True)
class Buses:
    number: Ints
    row: Ints
    area: Ints
    zone: Ints
    island: Ints  # from 0; joined by branches, not by DC lines
    pd: Floats
    qd: Floats
    gs: Floats
    bs: Floats
    vmin: Floats
    vmax: Floats
    references: Ints  # the one angle reference of each island
    reference_angles: Floats

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True)
class Branches:
    row: Ints
    from_bus: Ints
    to_bus: Ints  # never the from bus
    r: Floats
    x: Floats
    b: Floats
    tap: Floats
    shift: Floats
    rating: Floats
    angle_min: Floats
    angle_max: Floats

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Costs:
    """Hourly cost of each unit: its polynomial plus, if it has any, the highest of its lines."""

    polynomial: Floats  # units x (degree + 1), constant term first; at least two columns
    lines: dict[int, Floats] = field(default_factory=dict)  # unit -> rows of (slope, intercept)

    def at(self, power: Floats) -> Floats:
        """The last axis of `power` runs over the units."""
        cost = np.polynomial.polynomial.polyval(power, self.polynomial.T, tensor=False)
        for unit, lines in self.lines.items():
            cost[..., unit] += np.max(lines[:, 0] * power[..., unit, None] + lines[:, 1], axis=-1)
        return np.asarray(cost)


@dataclass(frozen=True)
class Capability:
    """The sloped sides of PQ capability curves: p * pg[unit] + q * qg[unit] <= limit."""

    unit: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    p: Floats = field(default_factory=lambda: np.zeros(0))
    q: Floats = field(default_factory=lambda: np.zeros(0))  # p^2 + q^2 = 1
    limit: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Generators:
    row: Ints
    bus: Ints
    name: tuple[str, ...]  # empty strings where the case has none
    pg: Floats  # the case's own dispatch
    pmin: Floats
    pmax: Floats
    qmin: Floats
    qmax: Floats
    q_per_p: Floats  # qg = q_per_p * pg for a constant-power-factor load; NaN for the others
    case_ramp: Floats  # per minute, from the case's ramp columns; infinite where not given
    p_cost: Costs
    q_cost: Costs
    capability: Capability = field(default_factory=Capability)

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class DcLines:
    """pf leaves the from bus and pf - loss0 - loss1 * pf arrives; qf and qt are injections."""

    row: Ints
    from_bus: Ints
    to_bus: Ints
    pmin: Floats
    pmax: Floats
    qf_min: Floats
    qf_max: Floats
    qt_min: Floats
    qt_max: Floats
    loss0: Floats
    loss1: Floats
    cost: Costs  # of pf

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Storage:
    """PowerModels' storage, signed as an injection (ps, qs) into the bus.

    With the squared current i2 = (ps^2 + qs^2) / vm^2:
        ps = discharge - charge - p_loss - r * i2
        qs = converter_q - q_loss - x * i2,  qs and converter_q within [qmin, qmax]
        ps^2 + qs^2 <= rating^2
        energy_end = energy_start + hours * (charge_efficiency * charge
                                             - discharge / discharge_efficiency)
    """

    row: Ints
    bus: Ints
    energy: Floats  # before the first period
    final_energy: Floats  # the target when the final energy is fixed
    energy_rating: Floats
    charge_rating: Floats
    discharge_rating: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    rating: Floats
    qmin: Floats
    qmax: Floats
    r: Floats
    x: Floats
    p_loss: Floats
    q_loss: Floats
    is_exclusive: bool = False  # no unit may charge and discharge at once

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Network:
    name: str
    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators
    dc_lines: DcLines
    storage: Storage
    # What the case's own format calls its equipment: {"branches": {"circuit": ...}}, a value for
    # each element. Results carry these as further columns.
    identifiers: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    controls: Controls = field(default_factory=Controls)

    def at_controls(self, values: Floats) -> "Network":
        """With its taps, shifts and shunts at these values."""
        placed, branches = self.controls.placed, self.branches
        tap, shift = placed(TAP, values, branches.tap), placed(SHIFT, values, branches.shift)
        buses = replace(self.buses, bs=placed(SHUNT, values, self.buses.bs))
        return replace(self, buses=buses, branches=replace(branches, tap=tap, shift=shift))
