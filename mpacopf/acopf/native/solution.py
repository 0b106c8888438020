"""From the solver's point back to the network's quantities."""

import numpy as np

from mpacopf.acopf.native.builder import P_ROW, Q_ROW, VA, VM
from mpacopf.acopf.native.flows import ANGLE_MAX, ANGLE_MIN, FROM_RATING, TO_RATING
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.arrays import Floats
from mpacopf.grid.network import Network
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
        "va": unwrapped(model.network, buses[:, VA]),
        "lmp_p": model.price * buses[:, P_ROW],
        "lmp_q": model.price * buses[:, Q_ROW],
        "mu_sf": mu[FROM_RATING],
        "mu_st": mu[TO_RATING],
        "mu_angle_min": mu[ANGLE_MIN],
        "mu_angle_max": mu[ANGLE_MAX],
    }
    quantities |= {name: model.price * v[rows] for name, rows in model.priced_rows.items()}
    return PeriodSolution.of(period, quantities | {n: v[at] for n, at in model.slots.items()})


def unwrapped(network: Network, va: Floats) -> Floats:
    """A long step can add whole turns to some angles, which changes no flow."""
    branches, turn = network.branches, 2 * np.pi
    ends = branches.from_bus, branches.to_bus
    turns = np.round((va[ends[0]] - va[ends[1]] - branches.shift) / turn)
    if not turns.any() or not np.isfinite(turns).all():
        return va
    added = np.full(len(va), np.nan)
    added[network.buses.references] = 0.0
    while (is_open := np.isnan(added[ends[0]]) != np.isnan(added[ends[1]])).any():
        for near, far, sign in ((*ends, 1), (*ends[::-1], -1)):
            own = is_open & np.isnan(added[far])
            added[far[own]] = added[near[own]] + sign * turns[own]
    return va + turn * np.nan_to_num(added)


def by_branch(model: AcopfModel, values: Floats) -> Floats:
    """A value for each limit, as a table of kinds by branches."""
    table = np.zeros((4, len(model.network.branches)))
    table[model.limits.kind, model.limits.branch] = values
    return table
