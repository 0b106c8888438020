"""One period of the AC optimal power flow in Pyomo: the voltages, the devices and the balance."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf import Extension
from mpacopf.acopf.layout import Layout, coupled_bounds
from mpacopf.acopf.pyomo.devices import DEVICES
from mpacopf.acopf.pyomo.form import Form, variable
from mpacopf.acopf.pyomo.linked import add_copies
from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


def build_period(
    m: Any,
    network: Network,
    horizon: Horizon,
    period: int,
    layout: Layout,
    extend: Extension | None = None,
) -> None:
    """Fill the Pyomo block `m`. It gets no objective; `m.cost` is its hourly cost."""
    lower, upper = coupled_bounds(network, horizon, period, layout)
    for name, part in layout.parts.items():
        m.add_component(name, variable(layout.labels[name], lower[part], upper[part]))
    _add_voltages(m, network)
    forms = [add(m, network, horizon, period) for add in DEVICES]
    _add_balance(m, network, forms, *horizon.load.at(period))
    m.cost = pyo.Expression(expr=sum(form.cost for form in forms))
    m.quantities = {name: m.component(name) for name in ("vm", "va", *layout.parts)}
    for form in forms:
        m.quantities.update(form.quantities)
    add_copies(m, layout.linked)
    m.priced_limits = {name: limit for form in forms for name, limit in form.prices.items()}
    for name, series in horizon.fixed.items():
        for member, value in zip(m.quantities[name].values(), series.at(period), strict=True):
            if not np.isnan(value):
                member.bounds, member.value = (value, value), value
    if extend is not None:
        extend(m, period + 1)


def _add_voltages(m: Any, network: Network) -> None:
    buses = network.buses
    m.vm = variable(buses.number, buses.vmin, buses.vmax, np.clip(1.0, buses.vmin, buses.vmax))
    m.va = variable(buses.number, -np.inf, np.inf, buses.reference_angles[buses.island])
    for i, angle in zip(buses.references, buses.reference_angles, strict=True):
        m.va[buses.number[i]].fix(float(angle))


def _add_balance(m: Any, network: Network, forms: list[Form], pd: Floats, qd: Floats) -> None:
    """Net injection equals load, so each constraint's dual is the price at its bus."""
    p = [-gs * vm**2 for gs, vm in zip(network.buses.gs, m.vm.values(), strict=True)]
    q = [m.shunt[bus].expr * vm**2 for bus, vm in m.vm.items()]
    for injection in (injection for form in forms for injection in form.injections):
        for i, active, reactive in zip(*injection, strict=True):
            p[i] += active
            q[i] += reactive
    m.p_balance, m.q_balance = (pyo.Constraint(m.vm.index_set()) for _ in range(2))
    for i, bus in enumerate(m.vm):
        m.p_balance[bus], m.q_balance[bus] = (p[i], pd[i]), (q[i], qd[i])
