"""The whole horizon as one Pyomo model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.pyomo.model import Extension, build_period
from mpacopf.acopf.pyomo.solution import duals, read_period, values
from mpacopf.decomposition.block import BlockStatus
from mpacopf.decomposition.pyomo.solver import objective_value, solve_model
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution, RampState


@dataclass(frozen=True)
class Monolithic:
    """The last point, whatever the status. Prices are currency per unit and hour."""

    status: BlockStatus
    steps: int
    objective: float  # the sum of hourly costs, times the length of a period
    costs: list[float]  # hourly, with what an extension adds
    solutions: list[PeriodSolution]
    ramps: list[RampState]
    out_of_time: bool


def solve_monolithic(
    network: Network,
    horizon: Horizon,
    extend: Extension | None = None,
    time_limit: float | None = None,
) -> Monolithic:
    model = _build(network, horizon, extend)
    run = solve_model(model, time_limit=time_limit)
    return Monolithic(
        status=run.status,
        steps=run.steps,
        objective=objective_value(model.objective) * horizon.step_hours,
        costs=[objective_value(m.cost) for m in model.period.values()],
        solutions=[read_period(m, network, t) for t, m in model.period.items()],
        ramps=[_ramp_state(model, horizon, t) for t in horizon.periods],
        out_of_time=run.out_of_time,
    )


def _build(network: Network, horizon: Horizon, extend: Extension | None) -> Any:
    layout = Layout(len(network.generators), len(network.storage), with_slacks=False)
    model = pyo.ConcreteModel()
    model.period = pyo.Block(horizon.periods)
    for t, m in model.period.items():
        build_period(m, network, horizon, t, layout, extend)
    for t in horizon.periods:
        _add_ramps(model, network, horizon, t)
        _add_carried_energy(model, horizon, t)
    model.objective = pyo.Objective(expr=sum(m.cost for m in model.period.values()))
    return model


def _pg_before(model: Any, horizon: Horizon, t: int) -> list[Any]:
    if t > horizon.periods[0]:
        return list(model.period[t - 1].pg.values())
    if horizon.initial_pg is None:
        return [np.nan] * len(model.period[t].pg)
    return list(horizon.initial_pg)


def _add_ramps(model: Any, network: Network, horizon: Horizon, t: int) -> None:
    m, before = model.period[t], _pg_before(model, horizon, t)
    down, up = horizon.ramp_limits(network.generators, t)
    m.ramp = pyo.Constraint(m.pg.index_set())
    for k, row in enumerate(m.pg):
        if np.isfinite(down[k]) or np.isfinite(up[k]):
            m.ramp[row] = (-down[k], m.pg[row] - before[k], up[k])


def _add_carried_energy(model: Any, horizon: Horizon, t: int) -> None:
    is_first = t == horizon.periods[0]
    if is_first and not horizon.has_energy_cycle:
        return
    m, before = model.period[t], model.period[horizon.periods[-1] if is_first else t - 1]
    m.carried_energy = pyo.Constraint(m.energy_start.index_set())
    for row in m.energy_start:
        m.carried_energy[row] = m.energy_start[row] == before.energy_end[row]


def _ramp_state(model: Any, horizon: Horizon, t: int) -> RampState:
    m = model.period[t]
    before = np.array([pyo.value(pg) for pg in _pg_before(model, horizon, t)])
    return RampState(change=values(m.pg) - before, price=-duals(m.ramp))
