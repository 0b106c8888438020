"""From the solver's point back to the network's quantities."""

import numpy as np

from mpacopf.acopf.native.builder import P_ROW, Q_ROW, VA, VM
from mpacopf.acopf.native.flows import ANGLE_MAX, ANGLE_MIN, FROM_RATING, TO_RATING
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.arrays import Floats
from mpacopf.grid.solution import PeriodSolution
from mpacopf.nlp.program import Instance


def read_solution(
    model: AcopfModel, instance: Instance, period: int, v: Floats, limit_prices: Floats
) -> PeriodSolution:
    v = v.copy()
    v[instance.pinned_slots] = instance.pinned_values
    buses = v[: model.first_eliminated].reshape(-1, 4)[model.bus_nodes]
    mu = by_branch(model, model.price * limit_prices)
    quantities = {
        "vm": buses[:, VM],
        "va": buses[:, VA],
        "lmp_p": model.price * buses[:, P_ROW],
        "lmp_q": model.price * buses[:, Q_ROW],
        "mu_sf": mu[FROM_RATING],
        "mu_st": mu[TO_RATING],
        "mu_angle_min": mu[ANGLE_MIN],
        "mu_angle_max": mu[ANGLE_MAX],
    }
    quantities |= {name: model.price * v[rows] for name, rows in model.priced_rows.items()}
    return PeriodSolution.of(period, quantities | {n: v[at] for n, at in model.slots.items()})


def by_branch(model: AcopfModel, values: Floats) -> Floats:
    """A value for each limit, as a table of kinds by branches."""
    table = np.zeros((4, len(model.network.branches)))
    table[model.limits.kind, model.limits.branch] = values
    return table
