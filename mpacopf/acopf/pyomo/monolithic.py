"""The whole horizon as one Pyomo model."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mpacopf.acopf import Extension
from mpacopf.acopf.coupling.families import FAMILIES
from mpacopf.acopf.coupling.family import Family
from mpacopf.acopf.layout import Layout
from mpacopf.acopf.pyomo.model import build_period
from mpacopf.acopf.pyomo.soft_limits import loosen
from mpacopf.acopf.pyomo.solution import duals, read_period
from mpacopf.decomposition.block import BlockStatus
from mpacopf.decomposition.pyomo.solver import objective_value, solve_model
from mpacopf.decomposition.pyomo.stopping import raise_if_stopped
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution


@dataclass(frozen=True)
class Monolithic:
    """The last point, whatever the status. Prices are currency per unit and hour."""

    status: BlockStatus
    steps: int
    objective: float  # the sum of hourly costs, times the length of a period
    costs: list[float]  # hourly, with what an extension adds
    solutions: list[PeriodSolution]
    out_of_time: bool


def solve_monolithic(
    network: Network,
    horizon: Horizon,
    extend: Extension | None = None,
    time_limit: float | None = None,
    amend: Callable[[Any], None] = lambda model: None,
) -> Monolithic:
    started = time.perf_counter()
    model = _build(network, horizon, extend)
    amend(model)
    run = solve_model(model, time_limit=time_limit and time_limit - time.perf_counter() + started)
    return Monolithic(
        status=run.status,
        steps=run.steps,
        objective=objective_value(model.objective) * horizon.step_hours,
        costs=[objective_value(m.cost) for m in model.period.values()],
        solutions=[_solution(m, t) for t, m in model.period.items()],
        out_of_time=run.out_of_time,
    )


def _build(network: Network, horizon: Horizon, extend: Extension | None) -> Any:
    layout = Layout(network, horizon)
    model = pyo.ConcreteModel()
    model.period = pyo.Block(horizon.periods)
    for t, m in model.period.items():
        raise_if_stopped()
        build_period(m, network, horizon, t, layout, extend)
    for t in horizon.periods:
        for family in FAMILIES:
            _add_rows(model, family, network, horizon, t)
    model.objective = pyo.Objective(expr=sum(m.cost for m in model.period.values()))
    return model


def _add_rows(model: Any, family: Family, network: Network, horizon: Horizon, t: int) -> None:
    m, is_first = model.period[t], t == horizon.periods[0]
    entering = m.component(family.entering)
    leaving = model.period[horizon.periods[-1] if is_first else t - 1].component(family.leaving)
    has_before = not is_first or family.is_cyclic(horizon)
    rows = pyo.Constraint(entering.index_set())
    m.add_component(family.name, rows)
    for label, lower, upper in zip(entering, *family.limits(network, horizon, t), strict=True):
        change = entering[label] - leaving[label] if has_before else entering[label]
        if np.isfinite(upper):
            rows[label] = change == upper if lower == upper else (lower, change, upper)
    if math.isfinite(penalty := family.penalty(horizon)):
        m.cost = m.cost.expr + penalty * loosen(m, family.name, rows)


def _solution(m: Any, t: int) -> PeriodSolution:
    prices = {family.price: -duals(m.component(family.name)) for family in FAMILIES}
    return read_period(m, t).updated(**prices)
