"""The whole secure problem for Ipopt: every outage in every period, at once. Limits are hard."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import ipopt
from benchmarks.casadi_program import Program
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Branches, Network


class SecureRun(NamedTuple):
    solved: bool
    objective: float
    iterations: int
    cpu_seconds: float  # in the solver call


class _State(NamedTuple):
    """Numbers of variables, with one row a period."""

    vm: Ints
    pg: Ints
    qg: Ints


def solve_secure(network: Network, horizon: Horizon, matched: bool = False) -> SecureRun:
    ipopt._load_ipopt_on_one_thread()
    program = _build(network, horizon)
    solver, arguments = program.solver(matched=matched), program.arguments()
    started = time.process_time()
    result = solver(**arguments)
    seconds, stats = time.process_time() - started, solver.stats()
    cost = float(result["f"]) * horizon.step_hours
    return SecureRun(stats["success"], cost, stats["iter_count"], seconds)


def _build(network: Network, horizon: Horizon) -> Program:
    security, units, nlp = horizon.security, network.generators, Program(len(horizon.periods))
    assert security
    nothing = np.zeros(len(network.buses))
    others = len(network.storage) + len(network.dc_lines) or horizon.shed_price is not None
    injected = [nlp.variables(nothing - np.inf, np.inf) for _ in "pq"] if others else []
    intact = _add_state(nlp, network, horizon, np.ones(len(units), bool), injected)
    if others:
        _add_other_devices(nlp, network, horizon, injected, intact.vm)
    ipopt._add_ramps(nlp, network, horizon, intact.pg)
    ipopt._add_costs(nlp, intact.pg, [horizon.p_cost(units, t) for t in horizon.periods])
    ipopt._add_costs(nlp, intact.qg, [units.q_cost])
    for index in np.flatnonzero(~security.is_islanded):
        _, lost_branches, lost_units = security.outages[index]
        left = replace(network, branches=_left(network.branches, security.rating, lost_branches))
        running = ~np.isin(np.arange(len(units)), lost_units)
        state = _add_state(nlp, left, horizon, running, injected)
        if security.is_preventive:
            _add_pick_up(nlp, network, horizon, running, intact, state)
        else:
            moves = nlp.rows(-security.reach_down[running], security.reach_up[running])
            _add_difference(nlp, moves, state.pg[:, running], intact.pg[:, running])
    return nlp


def _left(branches: Branches, rating: Floats, lost: list[int]) -> Branches:
    free = np.full(len(branches), np.inf)
    after = replace(branches, rating=rating, angle_min=-free, angle_max=free)
    return Branches(**{name: np.delete(values, lost) for name, values in vars(after).items()})


def _add_state(
    nlp: Program, network: Network, horizon: Horizon, running: np.ndarray, injected: list[Ints]
) -> _State:
    buses, units = network.buses, network.generators
    va_min, va_max = np.full(len(buses), -np.inf), np.full(len(buses), np.inf)
    va_min[buses.references] = va_max[buses.references] = buses.reference_angles
    vm = nlp.variables(buses.vmin, buses.vmax, np.clip(1.0, buses.vmin, buses.vmax))
    va = nlp.variables(va_min, va_max, buses.reference_angles[buses.island])
    pg, qg = (
        nlp.variables(*np.where(running, ipopt._by_period(horizon, bounds), 0.0))
        for bounds in (lambda t: horizon.pg_bounds(units, t), lambda t: horizon.qg_bounds(units, t))
    )
    p, q = (nlp.rows(load, load) for load in ipopt._by_period(horizon, horizon.load.at))
    nlp.linear(p[:, units.bus], pg, 1.0)
    nlp.linear(q[:, units.bus], qg, 1.0)
    for rows, power in zip((p, q), injected, strict=False):
        nlp.linear(rows, power, 1.0)
    has = (buses.gs != 0) | (buses.bs != 0)
    nlp.nonlinear(
        ipopt._shunt, [p[:, has], q[:, has]], [vm[:, has]], [buses.gs[has], buses.bs[has]]
    )
    ipopt._add_branches(nlp, network, p, q, vm, va)
    ipopt._add_reactive_limits(nlp, units, pg, qg)
    return _State(vm, pg, qg)


def _add_other_devices(
    nlp: Program, network: Network, horizon: Horizon, injected: list[Ints], vm: Ints
) -> None:
    """What they inject at each bus is the same in every state."""
    lost = np.bincount(network.dc_lines.to_bus, network.dc_lines.loss0, len(network.buses))
    p, q = nlp.rows(lost, lost), nlp.rows(0 * lost, 0.0)
    for rows, power in zip((p, q), injected, strict=True):
        nlp.linear(rows, power, -1.0)
    ipopt._add_dc_lines(nlp, network, p, q)
    ipopt._add_storage(nlp, network, horizon, p, q, vm)
    ipopt._add_shedding(nlp, horizon, p, q, *ipopt._by_period(horizon, horizon.load.at))


def _add_pick_up(
    nlp: Program,
    network: Network,
    horizon: Horizon,
    running: np.ndarray,
    intact: _State,
    state: _State,
) -> None:
    """For a network in one piece, whose units are all on."""
    units = network.generators
    pmin, pmax = ipopt._by_period(horizon, lambda t: horizon.pg_bounds(units, t))
    moving = running & (pmin < pmax).all(axis=0)
    moves = nlp.rows(np.zeros(moving.sum()), 0.0)
    _add_difference(nlp, moves, state.pg[:, moving], intact.pg[:, moving])
    nlp.linear(moves, nlp.variables(-np.inf, np.inf), (pmin - pmax)[:, moving])
    held = np.unique(units.bus[running & (units.qmin < units.qmax)])
    _add_difference(nlp, nlp.rows(np.zeros(len(held)), 0.0), state.vm[:, held], intact.vm[:, held])


def _add_difference(nlp: Program, rows: Ints, after: Ints, before: Ints) -> None:
    nlp.linear(rows, after, 1.0)
    nlp.linear(rows, before, -1.0)
