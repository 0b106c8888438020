"""The devices at buses, as eliminated variables and extra nodes, and their list."""

from collections.abc import Mapping

import numpy as np

from mpacopf.acopf.native.builder import Builder, slots_of
from mpacopf.acopf.native.commitment import commitment
from mpacopf.acopf.native.controls import controls
from mpacopf.acopf.native.form import Device, Form, PeriodData
from mpacopf.acopf.native.linked import pick_up
from mpacopf.acopf.native.soft_limits import soft_limits
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Capability, Costs, Network

Coupled = Mapping[str, Ints]


def generators(builder: Builder, network: Network, horizon: Horizon, coupled: Coupled) -> Form:
    units, bus = network.generators, slots_of(network.generators.bus)
    pg, qg = coupled["pg"], builder.add_eliminated(units.qmin, units.qmax)
    builder.link(bus.p_row, -1.0, pg)
    builder.link(bus.q_row, -1.0, qg)
    tied = np.flatnonzero(~np.isnan(units.q_per_p))
    power_factor_rows = builder.add_rows(len(tied))
    builder.link(power_factor_rows, 1.0, qg[tied])
    builder.link(power_factor_rows, -units.q_per_p[tied], pg[tied])
    _add_costs(builder, pg, units.p_cost)
    _add_costs(builder, qg, units.q_cost)
    curve, curve_rows = units.capability, _add_capability(builder, units.capability, pg, qg)

    def update(data: PeriodData, horizon: Horizon, period: int) -> None:
        if horizon.marginal_cost is not None:
            priced, slopes = horizon.marginal_cost.generators, horizon.marginal_cost.series
            data.add_cost(pg[priced], 1, slopes.at(period) - units.p_cost.polynomial[priced, 1])
        if (off := ~horizon.is_on(units, period)).any():
            idle = np.zeros(len(units))
            data.fixed.append((qg[off], idle[off]))  # the ramp family's bounds hold pg
            data.add_cost(pg[off], 0, -(units.p_cost.at(idle) + units.q_cost.at(idle))[off])
            data.add_constant(curve_rows, off[curve.unit] * (curve.limit - 1))  # leaves room at 0

    return Form({"qg": qg}, update=update)


def _add_capability(builder: Builder, curve: Capability, pg: Ints, qg: Ints) -> Ints:
    rows = builder.add_rows(len(curve.unit))
    builder.link(rows, curve.p, pg[curve.unit])
    builder.link(rows, curve.q, qg[curve.unit])
    builder.link(rows, 1.0, builder.add_eliminated(np.zeros(len(rows)), np.inf))
    builder.add_constant(rows, -curve.limit)
    return rows


def _add_costs(builder: Builder, eliminated: Ints, costs: Costs) -> None:
    builder.add_cost(eliminated, costs.polynomial)
    for unit, lines in costs.lines.items():
        if len(lines) == 1:
            builder.add_cost(eliminated[[unit]], lines[:, ::-1])
        else:
            _add_segments(builder, eliminated[[unit]], *lines.T)


def _add_segments(builder: Builder, variable: Ints, slopes: Floats, intercepts: Floats) -> None:
    """output = first corner - segment 0 + the other segments. Convexity fills them in order."""
    corners = -np.diff(intercepts) / np.diff(slopes)
    widths = np.concatenate([[np.inf], np.maximum(np.diff(corners), 0), [np.inf]])
    signs = np.append(-1.0, np.ones(len(corners)))
    segments = builder.add_eliminated(np.zeros(len(slopes)), widths)
    row = builder.add_rows(1)
    builder.link(row, -1.0, variable)
    builder.link(row, signs, segments)
    builder.add_constant(row, corners[0])
    builder.add_cost(variable, np.array([[slopes[0] * corners[0] + intercepts[0], 0.0]]))
    builder.add_cost(segments, np.column_stack([np.zeros(len(slopes)), signs * slopes]))


def dc_lines(builder: Builder, network: Network, horizon: Horizon, coupled: Coupled) -> Form:
    lines = network.dc_lines
    sending, receiving = slots_of(lines.from_bus), slots_of(lines.to_bus)
    pf = builder.add_eliminated(lines.pmin, lines.pmax)
    qf = builder.add_eliminated(lines.qf_min, lines.qf_max)
    qt = builder.add_eliminated(lines.qt_min, lines.qt_max)
    looped = lines.from_bus == lines.to_bus  # an eliminated variable's two rows have to differ
    builder.link(sending.p_row, np.where(looped, lines.loss1, 1.0), pf)
    builder.link(receiving.p_row[~looped], lines.loss1[~looped] - 1, pf[~looped])
    builder.add_constant(receiving.p_row, lines.loss0)
    builder.link(sending.q_row, -1.0, qf)
    builder.link(receiving.q_row, -1.0, qt)
    _add_costs(builder, pf, lines.cost)
    return Form({"dc_pf": pf, "dc_qf": qf, "dc_qt": qt})


def storage(builder: Builder, network: Network, horizon: Horizon, coupled: Coupled) -> Form:
    """The equations of `Storage`."""
    units, bus = network.storage, slots_of(network.storage.bus)
    converters = builder.add_nodes(len(units), (-np.inf, np.inf), (units.qmin, units.qmax))
    ps, qs, active, reactive = slots_of(converters)
    _, _, energy, rating = slots_of(builder.add_nodes(len(units)))
    charge = builder.add_eliminated(np.zeros(len(units)), units.charge_rating)
    discharge = builder.add_eliminated(np.zeros(len(units)), units.discharge_rating)
    builder.link(active, 1.0, charge)
    builder.link(active, -1.0, discharge)
    # A unit with no reactive range has a fixed qs, which a second fixed variable would repeat.
    ranged = units.qmax > units.qmin
    inner_q = np.where(ranged, units.qmin, -np.inf), np.where(ranged, units.qmax, np.inf)
    builder.link(reactive, -1.0, builder.add_eliminated(*inner_q))
    for own, other, bus_row, row, impedance, loss in (
        (ps, qs, bus.p_row, active, units.r, units.p_loss),
        (qs, ps, bus.q_row, reactive, units.x, units.q_loss),
    ):
        builder.add_monomial(bus_row, -1.0, (own, 1), (other, 0))
        builder.add_monomial(row, 1.0, (own, 1), (other, 0))
        builder.add_monomial(row, impedance, (ps, 2), (bus.second, -2))
        builder.add_monomial(row, impedance, (qs, 2), (bus.second, -2))
        builder.add_constant(row, loss)
    rated = np.isfinite(units.rating)
    _add_rating(builder, rating[rated], ps[rated], qs[rated], units.rating[rated])
    builder.link(energy, 1.0, coupled["energy_end"])
    builder.link(energy, -1.0, coupled["energy_start"])
    builder.link(energy, -horizon.step_hours * units.charge_efficiency, charge)
    builder.link(energy, horizon.step_hours / units.discharge_efficiency, discharge)
    return Form({"charge": charge, "discharge": discharge}, {"ps": ps, "qs": qs})


def _add_rating(builder: Builder, rows: Ints, ps: Ints, qs: Ints, rating: Floats) -> None:
    builder.add_monomial(rows, 0.5 / rating, (ps, 2), (qs, 0))
    builder.add_monomial(rows, 0.5 / rating, (qs, 2), (ps, 0))
    builder.add_constant(rows, -0.5 * rating)
    builder.link(rows, 1.0, builder.add_eliminated(np.zeros(len(rows)), np.inf))


def shedding(builder: Builder, network: Network, horizon: Horizon, coupled: Coupled) -> Form:
    if horizon.shed_price is None:
        return Form()
    zeros, bus = np.zeros(len(network.buses)), slots_of(np.arange(len(network.buses)))
    shed = coupled["linked_shed"] if horizon.security else builder.add_eliminated(zeros, 1.0)
    builder.link(bus.p_row, -1.0, shed)
    builder.link(bus.q_row, -1.0, shed)
    builder.add_cost(shed, np.tile([0.0, horizon.shed_price], (len(shed), 1)))

    def update(data: PeriodData, horizon: Horizon, period: int) -> None:
        pd, qd = horizon.load.at(period)
        data.bounds.append((zeros, np.maximum(pd, 0)))
        data.set_second_coefficient(shed, -qd / np.where(pd > 0, pd, np.inf))

    return Form({"shed": shed}, varying=shed, update=update)


# Checkpoints hold the variables in this order, so a new device goes last. The internal nodes of
# controls have to follow the buses.
DEVICES: list[Device] = [
    controls,
    generators,
    dc_lines,
    storage,
    shedding,
    commitment,
    soft_limits,
    pick_up,
]
