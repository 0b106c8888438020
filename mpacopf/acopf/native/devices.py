"""Everything attached to buses, as leaves and extra nodes. Bus i is node i of the builder."""

from typing import NamedTuple

import numpy as np

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.builder import Builder
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Costs, DcLines, Generators, Network, Storage

VM, P_ROW, Q_ROW = 1, 2, 3


class Devices(NamedTuple):
    """Leaves, except for `converters`, the nodes whose variables are ps and qs."""

    qg: Ints
    dc_pf: Ints
    dc_qf: Ints
    dc_qt: Ints
    converters: Ints
    charge: Ints
    discharge: Ints
    shed: Ints  # one a bus, in its two rows; empty without shedding


def add_devices(
    builder: Builder, network: Network, horizon: Horizon, layout: Layout, coupled: Ints
) -> Devices:
    """`coupled` are the leaves of the layout's x."""
    storage = network.storage
    qg = _add_generators(builder, network.generators, coupled[layout.pg])
    dc_lines = _add_dc_lines(builder, network.dc_lines)
    converters, charge, discharge, energy_rows = _add_storage(builder, storage)
    builder.link(energy_rows, 1.0, coupled[layout.energy_end])
    builder.link(energy_rows, -1.0, coupled[layout.energy_start])
    builder.link(energy_rows, -horizon.step_hours * storage.charge_efficiency, charge)
    builder.link(energy_rows, horizon.step_hours / storage.discharge_efficiency, discharge)
    shed = _add_shedding(builder, len(network.buses), horizon.shed_price)
    return Devices(qg, *dc_lines, converters, charge, discharge, shed)


def _add_generators(builder: Builder, generators: Generators, pg: Ints) -> Ints:
    qg = builder.add_leaves(generators.qmin, generators.qmax)
    builder.link(4 * generators.bus + P_ROW, -1.0, pg)
    builder.link(4 * generators.bus + Q_ROW, -1.0, qg)
    tied = np.flatnonzero(~np.isnan(generators.q_per_p))
    power_factor_rows = 4 * builder.add_nodes(len(tied)) + 2
    builder.link(power_factor_rows, 1.0, qg[tied])
    builder.link(power_factor_rows, -generators.q_per_p[tied], pg[tied])
    _add_costs(builder, pg, generators.p_cost)
    _add_costs(builder, qg, generators.q_cost)
    return qg


def _add_costs(builder: Builder, leaves: Ints, costs: Costs) -> None:
    builder.add_cost(leaves, costs.polynomial)
    for unit, lines in costs.lines.items():
        if len(lines) == 1:
            builder.add_cost(leaves[[unit]], lines[:, ::-1])
        else:
            _add_segments(builder, leaves[[unit]], *lines.T)


def _add_segments(builder: Builder, leaf: Ints, slopes: Floats, intercepts: Floats) -> None:
    """leaf = first corner - segment 0 + the other segments. Convexity fills them in order."""
    corners = -np.diff(intercepts) / np.diff(slopes)
    widths = np.concatenate([[np.inf], np.maximum(np.diff(corners), 0), [np.inf]])
    signs = np.append(-1.0, np.ones(len(corners)))
    segments = builder.add_leaves(np.zeros(len(slopes)), widths)
    row = 4 * builder.add_nodes(1) + 2
    builder.link(row, -1.0, leaf)
    builder.link(row, signs, segments)
    builder.add_constant(row, corners[0])
    builder.add_cost(leaf, np.array([[slopes[0] * corners[0] + intercepts[0], 0.0]]))
    builder.add_cost(segments, np.column_stack([np.zeros(len(slopes)), signs * slopes]))


def _add_dc_lines(builder: Builder, lines: DcLines) -> tuple[Ints, Ints, Ints]:
    pf = builder.add_leaves(lines.pmin, lines.pmax)
    qf = builder.add_leaves(lines.qf_min, lines.qf_max)
    qt = builder.add_leaves(lines.qt_min, lines.qt_max)
    looped = lines.from_bus == lines.to_bus  # a leaf's two rows have to differ
    builder.link(4 * lines.from_bus + P_ROW, np.where(looped, lines.loss1, 1.0), pf)
    builder.link(4 * lines.to_bus[~looped] + P_ROW, lines.loss1[~looped] - 1, pf[~looped])
    builder.add_constant(4 * lines.to_bus + P_ROW, lines.loss0)
    builder.link(4 * lines.from_bus + Q_ROW, -1.0, qf)
    builder.link(4 * lines.to_bus + Q_ROW, -1.0, qt)
    _add_costs(builder, pf, lines.cost)
    return pf, qf, qt


def _add_storage(builder: Builder, units: Storage) -> tuple[Ints, Ints, Ints, Ints]:
    """The equations of `Storage`, but for the energy's: its rows are returned empty."""
    zeros = np.zeros(len(units))
    converters = builder.add_nodes(len(units), (-np.inf, np.inf), (units.qmin, units.qmax))
    spare = 4 * builder.add_nodes(len(units))
    ps, qs, vm = 4 * converters, 4 * converters + 1, 4 * units.bus + VM
    active, reactive = 4 * converters + 2, 4 * converters + 3
    charge = builder.add_leaves(zeros, units.charge_rating)
    discharge = builder.add_leaves(zeros, units.discharge_rating)
    builder.link(active, 1.0, charge)
    builder.link(active, -1.0, discharge)
    # A unit with no reactive range has a fixed qs, which a second fixed variable would repeat.
    ranged = units.qmax > units.qmin
    inner_q = np.where(ranged, units.qmin, -np.inf), np.where(ranged, units.qmax, np.inf)
    builder.link(reactive, -1.0, builder.add_leaves(*inner_q))
    for own, other, bus_row, row, impedance, loss in (
        (ps, qs, P_ROW, active, units.r, units.p_loss),
        (qs, ps, Q_ROW, reactive, units.x, units.q_loss),
    ):
        builder.add_monomial(4 * units.bus + bus_row, -1.0, (own, 1), (other, 0))
        builder.add_monomial(row, 1.0, (own, 1), (other, 0))
        builder.add_monomial(row, impedance, (ps, 2), (vm, -2))
        builder.add_monomial(row, impedance, (qs, 2), (vm, -2))
        builder.add_constant(row, loss)
    rated = np.isfinite(units.rating)
    _add_rating(builder, spare[rated] + 3, ps[rated], qs[rated], units.rating[rated])
    return converters, charge, discharge, spare + 2


def _add_rating(builder: Builder, rows: Ints, ps: Ints, qs: Ints, rating: Floats) -> None:
    builder.add_monomial(rows, 0.5 / rating, (ps, 2), (qs, 0))
    builder.add_monomial(rows, 0.5 / rating, (qs, 2), (ps, 0))
    builder.add_constant(rows, -0.5 * rating)
    builder.link(rows, 1.0, builder.add_leaves(np.zeros(len(rows)), np.inf))


def _add_shedding(builder: Builder, buses: int, price: float | None) -> Ints:
    """Each period sets these leaves' upper bounds and their coefficients in the Q rows."""
    if price is None:
        return np.zeros(0, np.int64)
    shed = builder.add_leaves(np.zeros(buses), 1.0)
    builder.link(4 * np.arange(buses) + P_ROW, -1.0, shed)
    builder.link(4 * np.arange(buses) + Q_ROW, -1.0, shed)
    builder.add_cost(shed, np.tile([0.0, price], (buses, 1)))
    return shed
