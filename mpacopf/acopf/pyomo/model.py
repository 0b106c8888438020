"""One period of the AC optimal power flow, in Pyomo. docs/model.md has the same equations.

Components are indexed by the user's labels: bus numbers, and row numbers for the rest. Below,
`i` and `k` are positions in the Network's arrays, and `bus` and `row` are labels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from mpacopf.acopf.layout import Layout, coupled_bounds, midpoint
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Costs, Network

# The user's hook: it gets each built period, and the period's number from 1.
Extension = Callable[[Any, int], None]


def build_period(
    m: Any,
    network: Network,
    horizon: Horizon,
    period: int,
    layout: Layout,
    extend: Extension | None = None,
) -> None:
    """Fill the Pyomo block `m`. It gets no objective; `m.cost` is its hourly cost."""
    pd, qd = horizon.load.at(period)
    _add_coupled_variables(m, network, layout, *coupled_bounds(network, horizon, period, layout))
    _add_voltages(m, network)
    _add_generators(m, network)
    _add_branches(m, network)
    _add_dc_lines(m, network)
    _add_storage(m, network, horizon.step_hours)
    _add_shedding(m, network, pd, allowed=horizon.shed_price is not None)
    _add_balance(m, network, pd, qd)
    m.cost = pyo.Expression(
        expr=_cost(m, m.pg, horizon.p_cost(network.generators, period))
        + _cost(m, m.qg, network.generators.q_cost)
        + _cost(m, m.dc_pf, network.dc_lines.cost)
        + (horizon.shed_price or 0.0) * sum(m.shed.values())
    )
    if extend is not None:
        extend(m, period + 1)


def _add_coupled_variables(
    m: Any, network: Network, layout: Layout, lower: Floats, upper: Floats
) -> None:
    def coupled(rows: Ints, part: slice) -> Any:
        return _variable(rows, lower[part], upper[part])

    m.pg = coupled(network.generators.row, layout.pg)
    m.energy_start = coupled(network.storage.row, layout.energy_start)
    m.energy_end = coupled(network.storage.row, layout.energy_end)
    if layout.with_slacks:
        m.ramp_slack = coupled(network.generators.row, layout.ramp_slack)


def _add_voltages(m: Any, network: Network) -> None:
    buses = network.buses
    m.vm = _variable(buses.number, buses.vmin, buses.vmax, np.clip(1.0, buses.vmin, buses.vmax))
    m.va = _variable(buses.number, -np.inf, np.inf, buses.reference_angles[buses.island])
    for i, angle in zip(buses.references, buses.reference_angles, strict=True):
        m.va[buses.number[i]].fix(float(angle))


def _add_generators(m: Any, network: Network) -> None:
    units = network.generators
    m.qg = _variable(units.row, units.qmin, units.qmax)
    m.power_factor = pyo.Constraint(m.qg.index_set())
    for row, q_per_p in zip(m.qg, units.q_per_p, strict=True):
        if np.isnan(q_per_p):
            continue
        if m.qg[row].lb == m.qg[row].ub == q_per_p == 0:  # the bounds say it already
            continue
        m.power_factor[row] = m.qg[row] == q_per_p * m.pg[row]


def _add_branches(m: Any, network: Network) -> None:
    lines, number = network.branches, network.buses.number
    rows = lines.row.tolist()
    m.pf, m.qf, m.pt, m.qt = (pyo.Expression(rows) for _ in range(4))
    m.rating_from, m.rating_to, m.angle_limit = (pyo.Constraint(rows) for _ in range(3))
    for k, row in enumerate(rows):
        f, t = number[lines.from_bus[k]], number[lines.to_bus[k]]
        y = 1 / complex(lines.r[k], lines.x[k])
        g, b, b_end = y.real, y.imag, y.imag + lines.b[k] / 2
        vf, vt = m.vm[f] / lines.tap[k], m.vm[t]
        delta = m.va[f] - m.va[t] - lines.shift[k]
        cos, sin = pyo.cos(delta), pyo.sin(delta)

        m.pf[row] = g * vf**2 - vf * vt * (g * cos + b * sin)
        m.qf[row] = -b_end * vf**2 - vf * vt * (g * sin - b * cos)
        m.pt[row] = g * vt**2 - vf * vt * (g * cos - b * sin)
        m.qt[row] = -b_end * vt**2 + vf * vt * (g * sin + b * cos)

        if np.isfinite(lines.rating[k]):
            m.rating_from[row] = m.pf[row] ** 2 + m.qf[row] ** 2 <= lines.rating[k] ** 2
            m.rating_to[row] = m.pt[row] ** 2 + m.qt[row] ** 2 <= lines.rating[k] ** 2
        if np.isfinite(lines.angle_min[k]) or np.isfinite(lines.angle_max[k]):
            m.angle_limit[row] = (lines.angle_min[k], m.va[f] - m.va[t], lines.angle_max[k])


def _add_dc_lines(m: Any, network: Network) -> None:
    lines = network.dc_lines
    m.dc_pf = _variable(lines.row, lines.pmin, lines.pmax)
    m.dc_qf = _variable(lines.row, lines.qf_min, lines.qf_max)
    m.dc_qt = _variable(lines.row, lines.qt_min, lines.qt_max)
    m.dc_pt = pyo.Expression(m.dc_pf.index_set())
    for k, row in enumerate(m.dc_pf):
        m.dc_pt[row] = (1 - lines.loss1[k]) * m.dc_pf[row] - lines.loss0[k]


def _add_storage(m: Any, network: Network, hours: float) -> None:
    units = network.storage
    rows = units.row.tolist()
    m.ps = _variable(units.row, -np.inf, np.inf)
    m.qs = _variable(units.row, units.qmin, units.qmax)
    m.converter_q = _variable(units.row, units.qmin, units.qmax)
    m.charge = _variable(units.row, 0.0, units.charge_rating)
    m.discharge = _variable(units.row, 0.0, units.discharge_rating)
    m.storage_p, m.storage_q, m.storage_rating, m.energy = (pyo.Constraint(rows) for _ in range(4))
    for k, row in enumerate(rows):
        ps, qs, charge, discharge = m.ps[row], m.qs[row], m.charge[row], m.discharge[row]
        i2 = (ps**2 + qs**2) / m.vm[network.buses.number[units.bus[k]]] ** 2
        inflow = units.charge_efficiency[k] * charge - discharge / units.discharge_efficiency[k]

        m.storage_p[row] = ps == discharge - charge - units.p_loss[k] - units.r[k] * i2
        m.storage_q[row] = qs == m.converter_q[row] - units.q_loss[k] - units.x[k] * i2
        m.energy[row] = m.energy_end[row] == m.energy_start[row] + hours * inflow
        if np.isfinite(units.rating[k]):
            m.storage_rating[row] = ps**2 + qs**2 <= units.rating[k] ** 2


def _add_shedding(m: Any, network: Network, pd: Floats, allowed: bool) -> None:
    sheds = (pd > 0) & allowed
    m.shed = _variable(network.buses.number[sheds], 0.0, pd[sheds], start=0.0)


def _add_balance(m: Any, network: Network, pd: Floats, qd: Floats) -> None:
    """Net injection equals load, so each constraint's dual is the price at its bus."""
    buses, lines, dc = network.buses, network.branches, network.dc_lines
    p = [-gs * vm**2 for gs, vm in zip(buses.gs, m.vm.values(), strict=True)]
    q = [bs * vm**2 for bs, vm in zip(buses.bs, m.vm.values(), strict=True)]

    def inject(balance: list[Any], at: Ints, power: Any, sign: int = 1) -> None:
        for i, term in zip(at, power.values(), strict=True):
            balance[i] += sign * term

    inject(p, network.generators.bus, m.pg)
    inject(q, network.generators.bus, m.qg)
    inject(p, network.storage.bus, m.ps)
    inject(q, network.storage.bus, m.qs)
    inject(p, dc.from_bus, m.dc_pf, -1)
    inject(q, dc.from_bus, m.dc_qf)
    inject(p, dc.to_bus, m.dc_pt)
    inject(q, dc.to_bus, m.dc_qt)
    inject(p, lines.from_bus, m.pf, -1)
    inject(q, lines.from_bus, m.qf, -1)
    inject(p, lines.to_bus, m.pt, -1)
    inject(q, lines.to_bus, m.qt, -1)

    m.p_balance, m.q_balance = (pyo.Constraint(m.vm.index_set()) for _ in range(2))
    for i, bus in enumerate(m.vm):
        shed_share = m.shed[bus] / pd[i] if bus in m.shed else 0.0
        m.p_balance[bus] = (p[i] + pd[i] * shed_share, pd[i])
        m.q_balance[bus] = (q[i] + qd[i] * shed_share, qd[i])


def _cost(m: Any, power: Any, costs: Costs) -> Any:
    """Each polynomial, plus a variable held above the lines of each piecewise-linear cost."""
    x = list(power.values())
    total = sum(
        c * x[k] ** n if n else c for (k, n), c in np.ndenumerate(costs.polynomial) if c != 0
    )
    if not costs.lines:
        return total
    epigraph = pyo.Block(concrete=True)
    m.add_component(f"{power.local_name}_epigraph", epigraph)
    epigraph.height, epigraph.above = pyo.Var(list(costs.lines)), pyo.ConstraintList()
    for k, lines in costs.lines.items():
        steepest = np.abs(lines[:, 0]).max() or 1.0  # gives the height the scale of a power
        heights = [slope * x[k] + intercept for slope, intercept in lines / steepest]
        epigraph.height[k] = max(map(pyo.value, heights))
        for height in heights:
            epigraph.above.add(epigraph.height[k] >= height)
        total += steepest * epigraph.height[k]
    return total


def _variable(
    labels: Ints, lower: ArrayLike, upper: ArrayLike, start: ArrayLike | None = None
) -> Any:
    keys = labels.tolist()
    lows, highs = np.full(len(keys), lower), np.full(len(keys), upper)
    starts = midpoint(lows, highs) if start is None else np.full(len(keys), start)
    bounds = dict(zip(keys, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
    return pyo.Var(keys, bounds=bounds, initialize=dict(zip(keys, starts.tolist(), strict=True)))
