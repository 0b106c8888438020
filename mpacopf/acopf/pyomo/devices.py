"""The equations of each device in Pyomo, and the list of them. docs/model.md has the same.

Components are indexed by the user's labels: bus numbers, and row numbers for the rest. Below,
`i` and `k` are positions in the Network's arrays, and `bus` and `row` are labels.
"""

from collections.abc import Container
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf.pyomo.commitment import commitment
from mpacopf.acopf.pyomo.form import Device, Form, Injection, variable
from mpacopf.acopf.pyomo.linked import pick_up
from mpacopf.acopf.pyomo.soft_limits import soft_limits
from mpacopf.grid.controls import KINDS
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Costs, Network


def controls(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    """Every tap, shift and shunt is an expression: the case's value, or a member of m.control."""
    own, lines, buses = network.controls, network.branches, network.buses
    target = own.target if horizon.control_targets is None else horizon.control_targets.at(period)
    stated = (lines.row, lines.tap), (lines.row, lines.shift), (buses.number, buses.bs)
    for name, (labels, values) in zip(KINDS, stated, strict=True):
        by_label = dict(zip(labels.tolist(), values.tolist(), strict=True))
        m.add_component(name, pyo.Expression(list(by_label), initialize=by_label))
    pull = 0.0
    for k, member in enumerate(m.control.values()):
        m.component(KINDS[own.kind[k]])[own.id[k]], member.value = member, target[k]
        pull += own.weight[k] * (member - target[k]) ** 2
    return Form(cost=pull)


def generators(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    units, curve = network.generators, network.generators.capability
    off = set(np.flatnonzero(~horizon.is_on(units, period)).tolist())
    m.qg = variable(units.row, *horizon.qg_bounds(units, period))
    m.power_factor, m.capability = pyo.Constraint(m.qg.index_set()), pyo.ConstraintList()
    for k, (row, q_per_p) in enumerate(zip(m.qg, units.q_per_p, strict=True)):
        is_implied = k in off or m.qg[row].lb == m.qg[row].ub == q_per_p == 0  # by the bounds
        if not (np.isnan(q_per_p) or is_implied):
            m.power_factor[row] = m.qg[row] == q_per_p * m.pg[row]
    for k, p, q, limit in zip(curve.unit, curve.p, curve.q, curve.limit, strict=True):
        if k not in off:
            m.capability.add(p * m.pg[units.row[k]] + q * m.qg[units.row[k]] <= limit)
    cost = _cost(m, m.pg, horizon.p_cost(units, period), off) + _cost(m, m.qg, units.q_cost, off)
    return Form({"qg": m.qg}, [Injection(units.bus, m.pg.values(), m.qg.values())], cost)


def branches(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    lines, number = horizon.state.branches(network.branches), network.buses.number
    rows = lines.row.tolist()
    m.pf, m.qf, m.pt, m.qt = (pyo.Expression(rows) for _ in range(4))
    m.rating = pyo.Expression(rows, initialize=0.0)
    m.rating_from, m.rating_to, m.angle_limit = (pyo.Constraint(rows) for _ in range(3))
    for k, row in enumerate(rows):
        if k in horizon.state.branches_out:
            m.pf[row] = m.qf[row] = m.pt[row] = m.qt[row] = 0.0
            continue
        f, t = number[lines.from_bus[k]], number[lines.to_bus[k]]
        y = 1 / complex(lines.r[k], lines.x[k])
        g, b, b_end = y.real, y.imag, y.imag + lines.b[k] / 2
        vf, vt = m.vm[f] / m.tap[row].expr, m.vm[t]
        delta = m.va[f] - m.va[t] - m.shift[row].expr
        cos, sin = pyo.cos(delta), pyo.sin(delta)

        m.pf[row] = g * vf**2 - vf * vt * (g * cos + b * sin)
        m.qf[row] = -b_end * vf**2 - vf * vt * (g * sin - b * cos)
        m.pt[row] = g * vt**2 - vf * vt * (g * cos - b * sin)
        m.qt[row] = -b_end * vt**2 + vf * vt * (g * sin + b * cos)

        if np.isfinite(lines.rating[k]):
            m.rating[row] = lines.rating[k]
            m.rating_from[row] = m.pf[row] ** 2 + m.qf[row] ** 2 - m.rating[row] ** 2 <= 0
            m.rating_to[row] = m.pt[row] ** 2 + m.qt[row] ** 2 - m.rating[row] ** 2 <= 0
        if np.isfinite(lines.angle_min[k]) or np.isfinite(lines.angle_max[k]):
            m.angle_limit[row] = (lines.angle_min[k], m.va[f] - m.va[t], lines.angle_max[k])
    ends = (lines.from_bus, m.pf, m.qf), (lines.to_bus, m.pt, m.qt)
    return Form(injections=[Injection(bus, _negated(p), _negated(q)) for bus, p, q in ends])


def dc_lines(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    lines = network.dc_lines
    m.dc_pf = variable(lines.row, lines.pmin, lines.pmax)
    m.dc_qf = variable(lines.row, lines.qf_min, lines.qf_max)
    m.dc_qt = variable(lines.row, lines.qt_min, lines.qt_max)
    m.dc_pt = pyo.Expression(m.dc_pf.index_set())
    for k, row in enumerate(m.dc_pf):
        m.dc_pt[row] = (1 - lines.loss1[k]) * m.dc_pf[row] - lines.loss0[k]
    injections = [
        Injection(lines.from_bus, _negated(m.dc_pf), m.dc_qf.values()),
        Injection(lines.to_bus, m.dc_pt.values(), m.dc_qt.values()),
    ]
    quantities = {"dc_pf": m.dc_pf, "dc_qf": m.dc_qf, "dc_qt": m.dc_qt}
    return Form(quantities, injections, _cost(m, m.dc_pf, lines.cost))


def storage(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    units, hours = network.storage, horizon.step_hours
    rows = units.row.tolist()
    m.ps = variable(units.row, -np.inf, np.inf)
    m.qs = variable(units.row, units.qmin, units.qmax)
    m.converter_q = variable(units.row, units.qmin, units.qmax)
    m.charge = variable(units.row, 0.0, units.charge_rating)
    m.discharge = variable(units.row, 0.0, units.discharge_rating)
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
    injection = Injection(units.bus, m.ps.values(), m.qs.values())
    return Form({"ps": m.ps, "qs": m.qs, "charge": m.charge, "discharge": m.discharge}, [injection])


def shedding(m: Any, network: Network, horizon: Horizon, period: int) -> Form:
    pd, qd = horizon.load.at(period)
    at = np.flatnonzero((pd > 0) & (horizon.shed_price is not None))
    m.shed = variable(network.buses.number[at], 0.0, pd[at], start=0.0)
    shed = list(m.shed.values())
    reactive = [qd[i] / pd[i] * lost for i, lost in zip(at, shed, strict=True)]
    m.shed_by_bus = pyo.Expression(m.vm.index_set(), initialize=0.0)
    for bus in m.shed:
        m.shed_by_bus[bus] = m.shed[bus]
    cost = (horizon.shed_price or 0.0) * sum(shed)
    return Form({"shed": m.shed_by_bus}, [Injection(at, shed, reactive)], cost)


def _negated(power: Any) -> list[Any]:
    return [-term for term in power.values()]


def _cost(m: Any, power: Any, costs: Costs, off: Container[int] = ()) -> Any:
    """Each polynomial, plus a variable held above the lines of each piecewise-linear cost."""
    x = list(power.values())
    terms = np.ndenumerate(costs.polynomial)
    total = sum(c * x[k] ** n if n else c for (k, n), c in terms if c != 0 and k not in off)
    piecewise = {k: lines for k, lines in costs.lines.items() if k not in off}
    if not piecewise:
        return total
    epigraph = pyo.Block(concrete=True)
    m.add_component(f"{power.local_name}_epigraph", epigraph)
    epigraph.height, epigraph.above = pyo.Var(list(piecewise)), pyo.ConstraintList()
    for k, lines in piecewise.items():
        steepest = np.abs(lines[:, 0]).max() or 1.0  # gives the height the scale of a power
        heights = [slope * x[k] + intercept for slope, intercept in lines / steepest]
        epigraph.height[k] = max(map(pyo.value, heights))
        for height in heights:
            epigraph.above.add(epigraph.height[k] >= height)
        total += steepest * epigraph.height[k]
    return total


DEVICES: list[Device] = [
    controls,
    generators,
    branches,
    dc_lines,
    storage,
    shedding,
    commitment,
    soft_limits,
    pick_up,
]
