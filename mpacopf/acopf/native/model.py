"""The ACOPF of one network: the structure that all periods share, and each period's numbers."""

from copy import copy
from functools import cached_property

import numpy as np

from mpacopf.acopf.layout import Layout, coupled_bounds, midpoint
from mpacopf.acopf.native import controls, flows, monomials, soft_limits
from mpacopf.acopf.native.branches import Limits, build_grid, grid_in_state
from mpacopf.acopf.native.builder import P_ROW, Q_ROW, VM, Builder
from mpacopf.acopf.native.devices import DEVICES
from mpacopf.acopf.native.form import PeriodData
from mpacopf.acopf.native.linked import add_copies
from mpacopf.acopf.native.presolve import without_implied_angle_limits
from mpacopf.acopf.native.start import even_dispatch, idle_voltages
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.state import NetworkState
from mpacopf.nlp.bounds import BoundSet
from mpacopf.nlp.pattern import indices
from mpacopf.nlp.program import Instance, Linearisation, Point, Program, Structure

# What a binding limit may add to the Hessian: more would swamp a pivot. Controls leave so little
# curvature that beyond the second figure the rounding could pass for a negative one.
_LARGEST_WEIGHT, _LARGEST_WITH_CONTROLS = 1e16, 1e11


class AcopfModel:
    """Costs are divided by `price`, so that multipliers are near 1."""

    def __init__(self, network: Network, horizon: Horizon, layout: Layout, price: float) -> None:
        self.network, self.layout, self.price = network, layout, price
        builder = Builder()
        builder.add_nodes(len(network.buses), _angle_bounds(network), _voltage_bounds(network))
        coupled = builder.add_eliminated(*_widest_bounds(network, horizon, layout))
        named = {name: coupled[part] for name, part in layout.parts.items()}
        self._forms = [add(builder, network, horizon, named) for add in DEVICES]
        add_copies(builder, network, layout.linked, named, self._forms)
        self.assembly = builder.finish(network.branches.from_bus, network.branches.to_bus)
        self.pattern = self.assembly.pattern
        self.first_eliminated = 4 * builder.nodes
        self.coupled = slice(self.first_eliminated, self.first_eliminated + layout.size)
        self.bus_nodes = self.assembly.place[: len(network.buses)]
        self.elastic_rows: Ints = np.add.outer(4 * self.bus_nodes, [P_ROW, Q_ROW]).ravel()
        self._presolved = without_implied_angle_limits(network, horizon)
        self.grid, self.limits = build_grid(self._presolved, self.assembly)
        # One ulp in a voltage moves the flow in a closed switch by that times its admittance.
        impedance = np.hypot(network.branches.r, network.branches.x).min(initial=1.0)
        self.rounding = float(4 * np.finfo(float).eps / impedance)
        self.slots = {
            name: self.first_eliminated + eliminated for name, eliminated in named.items()
        }
        for form in self._forms:
            self.slots |= {
                name: self.first_eliminated + eliminated
                for name, eliminated in form.eliminated.items()
            }
            for name, slots in form.variables.items():
                self.slots[name] = 4 * self.assembly.place[slots // 4] + slots % 4
        self.priced_rows = {
            name: 4 * self.assembly.place[rows // 4] + rows % 4
            for form in self._forms
            for name, rows in form.prices.items()
        }
        varying = (
            np.concatenate([coupled, *(f.varying for f in self._forms)]) + self.first_eliminated
        )
        self._bounds = BoundSet(self.assembly.lower, self.assembly.upper, varying)
        kernels = controls.with_transformers(flows, network, self.assembly)
        self._flows = soft_limits.with_linear_overloads(kernels, network, self.limits, self.slots)
        self._cost = self.assembly.cost / price
        self.structure = Structure(
            self.assembly.eliminated_rows,
            self.assembly.eliminated_entries,
            self._bounds.slots,
            self._bounds.signs,
            indices(4 * np.repeat(self.grid.ends, np.diff(self.grid.first_limit), axis=0)),
            np.append(
                np.zeros(len(self._bounds.slots)), _dual_regularisation(network, self.limits)
            ),
            soft_limits.elastic_bounds(self.assembly, self._bounds, self.slots),
            soft_limits.elastic_limits(network, self.grid, self.limits, self._bounds, self.slots),
        )

    def in_state(self, state: NetworkState) -> "AcopfModel":
        """The same pattern and structure, with the branches of another state."""
        other = copy(self)
        other.grid = grid_in_state(self._presolved, self.assembly, state)
        return other

    def evaluate(self, data: Floats, point: Point, work: Linearisation) -> None:
        self._flows.evaluate(self.grid, data, point, work)
        if len(self.assembly.monomials.slots):
            monomials.evaluate(self.assembly.monomials, point, work)

    def differentiate(self, point: Point, work: Linearisation) -> None:
        self._flows.differentiate(self.grid, point, work)
        if len(self.assembly.monomials.slots):
            monomials.differentiate(self.assembly.monomials, point, work)

    def program(self, horizon: Horizon, period: int) -> Program:
        data = PeriodData(self.assembly, self._cost, self.price)
        data.constants[self.bus_nodes] += np.column_stack(horizon.load.at(period))
        data.bounds.append(coupled_bounds(self.network, horizon, period, self.layout))
        for form in self._forms:
            form.update(data, horizon, period)
        bounds = self._bounds.values(*np.hstack(data.bounds))
        instance = Instance(*bounds, data.coefficients, data.cost)
        for eliminated, values in data.fixed:
            instance = self._pinned(instance, self.first_eliminated + eliminated, values)
        for name, series in horizon.fixed.items():
            given = ~np.isnan(values := series.at(period))
            instance = self._pinned(instance, self.slots[name][given], values[given])
        elastic_price = soft_limits.power_price(horizon) / self.price
        return Program(self, data.constants, instance, elastic_price=elastic_price)

    def _pinned(self, instance: Instance, slots: Ints, values: Floats) -> Instance:
        """The inequalities of a pinned variable stay, out of its way."""
        if not len(slots):
            return instance
        at = np.full(len(self.assembly.lower), np.nan)
        at[instance.pinned_slots], at[slots] = instance.pinned_values, values
        moved, pinned = at[self._bounds.slots] - self._bounds.signs, np.flatnonzero(~np.isnan(at))
        return instance._replace(
            bounds=np.where(np.isnan(moved), instance.bounds, moved),
            pinned_slots=indices(pinned),
            pinned_values=at[pinned],
        )

    @cached_property
    def _idle_voltages(self) -> tuple[Floats, Floats]:
        return idle_voltages(self.network)

    def cold_start(self, horizon: Horizon, period: int) -> Floats:
        """Variables and row multipliers that owe nothing to any solution."""
        v = midpoint(self.assembly.lower, self.assembly.upper)
        v[4 * self.bus_nodes + VM], v[4 * self.bus_nodes] = self._idle_voltages
        lower, upper = coupled_bounds(self.network, horizon, period, self.layout)
        x, pg = midpoint(lower, upper), self.layout.pg
        x[pg] = even_dispatch(lower[pg], upper[pg], float(horizon.load.at(period)[0].sum()))
        v[self.coupled] = x
        controls.start(self.network, self.assembly, self.slots, v)
        v[4 * self.bus_nodes + P_ROW] = 1.0
        return v


def _dual_regularisation(network: Network, limits: Limits) -> Floats:
    """The flows at a branch's two ends differ by less than its impedance. The more regularisation
    there is beside that, the slower a multiplier passes from one end's rating to the other's.
    """
    squares = limits.stiffness**2
    wanted = np.minimum(squares / _LARGEST_WITH_CONTROLS, 1 / limits.stiffness)
    return np.maximum(squares / _LARGEST_WEIGHT, wanted if len(network.controls) else 0.0)


def _angle_bounds(network: Network) -> tuple[Floats, Floats]:
    buses = network.buses
    lower, upper = np.full(len(buses), -np.inf), np.full(len(buses), np.inf)
    lower[buses.references] = upper[buses.references] = buses.reference_angles
    return lower, upper


def _voltage_bounds(network: Network) -> tuple[Floats, Floats]:
    return np.maximum(network.buses.vmin, 0.0), network.buses.vmax


def _widest_bounds(network: Network, horizon: Horizon, layout: Layout) -> tuple[Floats, Floats]:
    """Only their finiteness counts: a bound that any period has gets an inequality."""
    lower, upper = np.zeros(layout.size), np.ones(layout.size)
    lower[layout.pg], upper[layout.pg] = network.generators.pmin, network.generators.pmax
    for series, bounds in ((horizon.minimum, lower), (horizon.available, upper)):
        if series is not None:
            bounds[series.generators] = 0.0
    return lower, upper
