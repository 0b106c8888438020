"""The same model for real Ipopt with MUMPS, from the casadi wheel: the peer in the benchmarks.

One thread and Ipopt's defaults. The tolerance is 1e-8, or `matched` to the native solver's.
"""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any
from unittest import mock

import casadi as ca
import numpy as np

from benchmarks.casadi_program import Program
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Costs, Generators, Network, Storage

Start = tuple[Floats, Floats, Floats, Floats]  # vm, va, pg, qg


@dataclass(frozen=True)
class IpoptRun:
    status: str  # Ipopt's own word, such as "Solve_Succeeded"
    objective: float  # the sum of hourly costs, times the length of a period
    iterations: int
    seconds: float  # in the solver call
    seconds_without_evaluations: float
    build_seconds: float

    @property
    def solved(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def solve_with_ipopt(
    network: Network,
    horizon: Horizon,
    start: Start | None = None,
    time_limit: float | None = None,
    matched: bool = False,
) -> IpoptRun:
    """Every period starts from `start`, or else from flat voltages and mid-range outputs."""
    _load_ipopt_on_one_thread()
    began = time.perf_counter()
    program = build_program(network, horizon, start)
    solver, arguments = program.solver(time_limit, matched), program.arguments()
    built = time.perf_counter()
    result = solver(**arguments)
    seconds = time.perf_counter() - built
    stats = solver.stats()
    evaluating = sum(value for key, value in stats.items() if key.startswith("t_wall_nlp_"))
    return IpoptRun(
        status=stats["return_status"],
        objective=float(result["f"]) * horizon.step_hours,
        iterations=stats["iter_count"],
        seconds=seconds,
        seconds_without_evaluations=seconds - evaluating,
        build_seconds=built - began,
    )


@cache
def _load_ipopt_on_one_thread() -> None:
    """The wheel's own BLAS reads its thread count once, as it loads."""
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"):
        ca.has_nlpsol("ipopt")


def build_program(network: Network, horizon: Horizon, start: Start | None = None) -> Program:
    """Here and below, arrays of variable and row numbers have one row a period."""
    buses, units = network.buses, network.generators
    flat = np.clip(1.0, buses.vmin, buses.vmax), buses.reference_angles[buses.island], None, None
    vm_start, va_start, pg_start, qg_start = start or flat
    nlp = Program(len(horizon.periods))
    va_min, va_max = np.full(len(buses), -np.inf), np.full(len(buses), np.inf)
    va_min[buses.references] = va_max[buses.references] = buses.reference_angles
    vm = nlp.variables(buses.vmin, buses.vmax, vm_start)
    va = nlp.variables(va_min, va_max, va_start)
    pmin, pmax = _by_period(horizon, lambda t: horizon.pg_bounds(units, t))
    pg = nlp.variables(pmin, pmax, pg_start)
    qg = nlp.variables(units.qmin, units.qmax, qg_start)

    pd, qd = _by_period(horizon, horizon.load.at)
    drawn = pd + np.bincount(network.dc_lines.to_bus, network.dc_lines.loss0, len(buses))
    p, q = nlp.rows(drawn, drawn), nlp.rows(qd, qd)  # net injection equals load
    nlp.linear(p[:, units.bus], pg, 1.0)
    nlp.linear(q[:, units.bus], qg, 1.0)
    has = (buses.gs != 0) | (buses.bs != 0)
    nlp.nonlinear(_shunt, [p[:, has], q[:, has]], [vm[:, has]], [buses.gs[has], buses.bs[has]])
    _add_branches(nlp, network, p, q, vm, va)
    _add_dc_lines(nlp, network, p, q)
    _add_storage(nlp, network, horizon, p, q, vm)
    _add_shedding(nlp, horizon, p, q, pd, qd)
    _add_reactive_limits(nlp, units, pg, qg)
    _add_ramps(nlp, network, horizon, pg)
    _add_costs(nlp, pg, [horizon.p_cost(units, t) for t in horizon.periods])
    _add_costs(nlp, qg, [units.q_cost])
    return nlp


def _by_period(horizon: Horizon, pair: Callable[[int], tuple[Floats, Floats]]) -> Floats:
    return np.stack([pair(t) for t in horizon.periods], axis=1)


def _shunt(x: list[Any], data: list[Any]) -> list[Any]:
    (vm,), (gs, bs) = x, data
    return [-gs * vm**2, bs * vm**2]


def _branch(x: list[Any], data: list[Any]) -> list[Any]:
    """What a branch injects at its two ends: the negatives of pf, qf, pt and qt."""
    (vm_from, vt, va_from, va_to), (g, b, b_end, inverse_tap, shift) = x, data
    vf, delta = vm_from * inverse_tap, va_from - va_to - shift
    real, imaginary = vf * vt * ca.cos(delta), vf * vt * ca.sin(delta)
    return [
        g * real + b * imaginary - g * vf**2,
        g * imaginary - b * real + b_end * vf**2,
        g * real - b * imaginary - g * vt**2,
        -g * imaginary - b * real + b_end * vt**2,
    ]


def _rated_branch(x: list[Any], data: list[Any]) -> list[Any]:
    pf, qf, pt, qt = _branch(x, data)
    return [pf, qf, pt, qt, pf**2 + qf**2, pt**2 + qt**2]


def _add_branches(nlp: Program, network: Network, p: Ints, q: Ints, vm: Ints, va: Ints) -> None:
    lines = network.branches
    y = 1 / (lines.r + 1j * lines.x)
    data = np.array([y.real, y.imag, y.imag + lines.b / 2, 1 / lines.tap, lines.shift])
    rated = np.isfinite(lines.rating)
    ratings = [nlp.rows(-np.inf, lines.rating[rated] ** 2) for _ in ("from", "to")]
    for function, has, limits in ((_branch, ~rated, []), (_rated_branch, rated, ratings)):
        f, t = lines.from_bus[has], lines.to_bus[has]
        rows = [p[:, f], q[:, f], p[:, t], q[:, t], *limits]
        nlp.nonlinear(function, rows, [vm[:, f], vm[:, t], va[:, f], va[:, t]], list(data[:, has]))
    has = np.isfinite(lines.angle_min) | np.isfinite(lines.angle_max)
    angles = nlp.rows(lines.angle_min[has], lines.angle_max[has])
    nlp.linear(angles, va[:, lines.from_bus[has]], 1.0)
    nlp.linear(angles, va[:, lines.to_bus[has]], -1.0)


def _add_dc_lines(nlp: Program, network: Network, p: Ints, q: Ints) -> None:
    lines = network.dc_lines
    pf = nlp.variables(lines.pmin, lines.pmax)
    nlp.linear(p[:, lines.from_bus], pf, -1.0)
    nlp.linear(p[:, lines.to_bus], pf, 1 - lines.loss1)
    nlp.linear(q[:, lines.from_bus], nlp.variables(lines.qf_min, lines.qf_max), 1.0)
    nlp.linear(q[:, lines.to_bus], nlp.variables(lines.qt_min, lines.qt_max), 1.0)
    _add_costs(nlp, pf, [lines.cost])


def _converter(x: list[Any], data: list[Any]) -> list[Any]:
    """The active and the reactive power that enter a storage converter's impedance."""
    (ps, qs, vm), (r, reactance) = x, data
    i2 = (ps**2 + qs**2) / vm**2
    return [ps + r * i2, qs + reactance * i2]


def _squared_norm(x: list[Any], _: list[Any]) -> list[Any]:
    return [x[0] ** 2 + x[1] ** 2]


def _add_storage(
    nlp: Program, network: Network, horizon: Horizon, p: Ints, q: Ints, vm: Ints
) -> None:
    units = network.storage
    ps = nlp.variables(np.full(len(units), -np.inf), np.inf)
    qs, converter_q = (nlp.variables(units.qmin, units.qmax) for _ in range(2))
    charge = nlp.variables(0.0, units.charge_rating)
    discharge = nlp.variables(0.0, units.discharge_rating)
    nlp.linear(p[:, units.bus], ps, 1.0)
    nlp.linear(q[:, units.bus], qs, 1.0)

    active, reactive = (nlp.rows(-loss, -loss) for loss in (units.p_loss, units.q_loss))
    nlp.nonlinear(_converter, [active, reactive], [ps, qs, vm[:, units.bus]], [units.r, units.x])
    nlp.linear(active, charge, 1.0)
    nlp.linear(active, discharge, -1.0)
    nlp.linear(reactive, converter_q, -1.0)
    rated = np.isfinite(units.rating)
    rating = nlp.rows(-np.inf, units.rating[rated] ** 2)
    nlp.nonlinear(_squared_norm, [rating], [ps[:, rated], qs[:, rated]], [])
    _add_stored_energy(nlp, units, horizon, charge, discharge)


def _add_stored_energy(
    nlp: Program, units: Storage, horizon: Horizon, charge: Ints, discharge: Ints
) -> None:
    """The variable is the energy as each period ends."""
    lower, initial = np.zeros((2, *charge.shape))
    upper = lower + units.energy_rating
    if horizon.final_energy == "fixed":
        lower[-1] = upper[-1] = units.final_energy
    elif horizon.final_energy == "cyclic" and not horizon.has_energy_cycle:
        lower[-1] = upper[-1] = units.energy
    if not horizon.has_energy_cycle:
        initial[0] = units.energy
    energy, balance = nlp.variables(lower, upper), nlp.rows(initial, initial)
    nlp.linear(balance, energy, 1.0)
    nlp.linear(balance[1:], energy[:-1], -1.0)
    if horizon.has_energy_cycle:
        nlp.linear(balance[0], energy[-1], -1.0)
    nlp.linear(balance, charge, -horizon.step_hours * units.charge_efficiency)
    nlp.linear(balance, discharge, horizon.step_hours / units.discharge_efficiency)


def _add_shedding(nlp: Program, horizon: Horizon, p: Ints, q: Ints, pd: Floats, qd: Floats) -> None:
    if horizon.shed_price is None:
        return
    has = (pd > 0).any(axis=0)
    pd, qd = pd[:, has], qd[:, has]
    shed = nlp.variables(0.0, np.maximum(pd, 0.0), 0.0)
    nlp.linear(p[:, has], shed, 1.0)
    nlp.linear(q[:, has], shed, np.divide(qd, pd, out=np.zeros_like(qd), where=pd > 0))
    nlp.cost(_polynomial, [shed], [0.0, horizon.shed_price])


def _add_reactive_limits(nlp: Program, units: Generators, pg: Ints, qg: Ints) -> None:
    """Constant power factors, and the sloped sides of capability curves."""
    has = ~np.isnan(units.q_per_p) & ((units.qmin != 0) | (units.qmax != 0))
    power_factor = nlp.rows(np.zeros(has.sum()), 0.0)
    nlp.linear(power_factor, qg[:, has], 1.0)
    nlp.linear(power_factor, pg[:, has], -units.q_per_p[has])
    curves = units.capability
    sides = nlp.rows(-np.inf, curves.limit)
    nlp.linear(sides, pg[:, curves.unit], curves.p)
    nlp.linear(sides, qg[:, curves.unit], curves.q)


def _add_ramps(nlp: Program, network: Network, horizon: Horizon, pg: Ints) -> None:
    for t, period in enumerate(horizon.periods):
        down, up = horizon.ramp_limits(network.generators, period)
        has = np.isfinite(down) | np.isfinite(up)
        known = horizon.initial_pg[has] if t == 0 and horizon.initial_pg is not None else 0.0
        rows = nlp.rows(known - down[has], known + up[has], periods=1)
        nlp.linear(rows, pg[t, has], 1.0)
        if t:
            nlp.linear(rows, pg[t - 1, has], -1.0)


def _polynomial(x: list[Any], coefficients: list[Any]) -> list[Any]:
    return [sum(c * x[0] ** n for n, c in enumerate(coefficients))]


def _add_costs(nlp: Program, power: Ints, costs: list[Costs]) -> None:
    """`costs` has one entry for all periods or one for each; their lines never change."""
    coefficients = np.array([cost.polynomial for cost in costs])
    has = coefficients.any(axis=(0, 2))
    degree = max(np.flatnonzero(coefficients.any(axis=(0, 1))), default=0)
    nlp.cost(_polynomial, [power[:, has]], [coefficients[:, has, n] for n in range(degree + 1)])
    for unit, lines in costs[0].lines.items():
        steepest = np.abs(lines[:, 0]).max() or 1.0  # gives the height the scale of a power
        slope, intercept = lines.T / steepest
        at_start = np.max(slope * nlp.start[power[:, [unit]]] + intercept, axis=1, keepdims=True)
        height = nlp.variables(-np.inf, np.inf, at_start)
        above = nlp.rows(intercept, np.inf)
        nlp.linear(above, height, 1.0)
        nlp.linear(above, power[:, [unit]], -slope)
        nlp.cost(_polynomial, [height], [0.0, steepest])
