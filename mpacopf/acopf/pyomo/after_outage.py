"""A state after an outage, added to the Pyomo model of the whole horizon."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.environ as pyo

from mpacopf.acopf.after_outage import AfterOutage
from mpacopf.acopf.pyomo.model import build_period
from mpacopf.acopf.pyomo.solution import read_period
from mpacopf.grid.solution import PeriodSolution


def add_state(
    model: Any, after: AfterOutage, period: int, outage: int
) -> Callable[[], PeriodSolution]:
    """Returns what reads the state once the model is solved."""
    m, horizon = pyo.Block(concrete=True), after.state(period, outage)
    model.add_component(f"state_{period}_{outage}", m)
    build_period(m, after.network, horizon, period, after.layout)
    m.ties = pyo.ConstraintList()
    for tie in after.ties(horizon, period):
        own = list(m.component(tie.state_part).values())
        intact = list(model.period[period].component(tie.period_part).values())
        for at, lower, upper in zip(tie.positions, tie.lower, tie.upper, strict=True):
            change = own[at] - intact[at]
            m.ties.add(change == upper if lower == upper else (lower, change, upper))
    model.objective.expr += m.cost
    return partial(read_period, m, period)
